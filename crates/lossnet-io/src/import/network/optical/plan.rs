//! The user's options and the standard setting, settled into one description.

use std::path::Path;

use lossnet::{OptionName, option};

use super::modulations::{self, Modulation};
use crate::error::{Error, Result};
use crate::import::network::attributes::LENGTHS;
use crate::import::network::optical_options::{Mix, OpticalOptions, OpticalSetting, PathOrder};
use crate::import::network::options::NetworkOptions;
use crate::table::key;

const MOST_SLOTS: u64 = 4096;
const SLOT_WIDTH: f64 = 12.5;
/// The paths of a demand in the standard settings. More lower the blocking hardly at all.
const STANDARD_PATHS: usize = 50;

pub(in crate::import::network) struct Plan {
    /// The options for reading the file, whose weights are then lengths, and for finding paths.
    pub network: NetworkOptions,
    pub(super) slots: Option<u64>,
    /// Whether a link that is listed in both directions is one link.
    pub(super) joins_directions: bool,
    pub(super) erlangs: Option<f64>,
    /// In Gb/s, or in slots if there are no modulations.
    pub(super) sizes: Mix,
    pub(super) modulations: Vec<Modulation>,
    pub(super) slot_width: f64,
    pub(super) guard_slots: u64,
    pub(super) cutoff: Option<f64>,
    /// Whether paths are chosen by their length, and not by their hops.
    pub(super) by_length: bool,
    pub(super) order: PathOrder,
    pub(super) notes: Vec<String>,
}

/// The parts of a standard setting.
fn standard(setting: OpticalSetting) -> OpticalOptions {
    let (slots, bit_rates, request_slots) = match setting {
        OpticalSetting::Deep => (100, "25..100", ""),
        OpticalSetting::Mask => (80, "25..50", ""),
        OpticalSetting::Ptr40 => (40, "", "1"),
        OpticalSetting::Ptr80 => (80, "", "1:70,2:15,3:10,4:5"),
    };
    let is_deep = setting == OpticalSetting::Deep;
    OpticalOptions {
        slots: Some(slots),
        bit_rates: bit_rates.parse().ok(),
        request_slots: request_slots.parse().ok(),
        guard_slots: is_deep.then_some(1),
        cutoff: is_deep.then_some(2.),
        ..OpticalOptions::default()
    }
}

impl Plan {
    /// `None` unless the options are for an optical network. Errors are laid at `path`.
    pub fn new(path: &Path, options: &NetworkOptions) -> Result<Option<Self>> {
        let Some(given) = &options.optical else { return Ok(None) };
        let usual = given.setting.map(standard).unwrap_or_default();
        let sized =
            if given.bit_rates.is_some() || given.request_slots.is_some() { given } else { &usual };
        let faults = faults(options, given, sized.bit_rates.is_some());
        if !faults.is_empty() {
            return Err(Error::about(path, faults.join(". Also, ")));
        }
        let mut notes = Vec::new();
        let modulations = match (&sized.bit_rates, &given.modulations) {
            (None, _) => Vec::new(),
            (_, None) => modulations::standard(),
            (_, Some(table)) => modulations::read(table, &options.table, &mut notes)?,
        };

        let from_file = options.capacity.is_some() || options.capacity_from.is_some();
        let slots = given.slots.or(usual.slots.filter(|_| !from_file));
        let by_length = options.weight.as_deref().is_some_and(|name| key(name) != "hops");
        let setting = given.setting.filter(|_| options.directed.is_none() && !options.duplex);
        let joins_directions = setting.is_some_and(|setting| setting != OpticalSetting::Deep);
        let length = given.length_from.clone().or(options.weight.clone().filter(|_| by_length));
        let network = NetworkOptions {
            capacity: slots.map(|slots| slots as f64).or(options.capacity),
            weight: Some(length.unwrap_or(LENGTHS[0].into())),
            paths: options.paths.or(given.setting.map(|_| STANDARD_PATHS)),
            duplex: options.duplex || setting == Some(OpticalSetting::Deep),
            directed: options.directed.or(joins_directions.then_some(false)),
            ..options.clone()
        };
        let sizes = sized.bit_rates.clone().or(sized.request_slots.clone());
        Ok(Some(Self {
            network,
            slots,
            joins_directions,
            erlangs: given.erlangs,
            sizes: sizes.unwrap_or(Mix(vec![(1., 1.)])),
            modulations,
            slot_width: given.slot_width.unwrap_or(SLOT_WIDTH),
            guard_slots: given.guard_slots.or(usual.guard_slots).unwrap_or(0),
            cutoff: given.cutoff.or(usual.cutoff).filter(|cutoff| cutoff.is_finite()),
            by_length,
            order: given.path_order.unwrap_or(if by_length {
                PathOrder::Shortest
            } else {
                PathOrder::Spectrum
            }),
            notes,
        }))
    }

    /// The slots that a request of some size takes at so many bits a symbol, with the guard.
    pub(super) fn width(&self, size: f64, bits: f64) -> u64 {
        let slots =
            if self.modulations.is_empty() { size } else { size / (self.slot_width * bits) };
        // The small factor keeps a quotient such as 0.9 / 0.3 from rounding up to 4.
        ((slots * (1. - 1e-12)).ceil() as u64).saturating_add(self.guard_slots)
    }

    /// The bits a symbol of the best modulation that reaches so far, if any does.
    pub(super) fn bits(&self, km: f64) -> Option<f64> {
        let reaching =
            self.modulations.iter().find(|modulation| km <= modulation.reach * (1. + 1e-12));
        reaching.map(|modulation| modulation.bits).or(self.modulations.is_empty().then_some(1.))
    }
}

/// Names every flag that is wrong at once.
fn faults(options: &NetworkOptions, given: &OpticalOptions, in_bit_rates: bool) -> Vec<String> {
    let outside = |flag: OptionName, value: Option<f64>, [low, high]: [f64; 2], also: &str| {
        let value = value.filter(|value| !(low..=high).contains(value))?;
        Some(format!("{flag} is {value}; give from {low} to {high}{also}"))
    };
    let most = MOST_SLOTS as f64;
    let mut sizes = given.request_slots.iter().flat_map(|mix| &mix.0);
    let is_length = |name: &String| {
        let named = given.length_from.as_deref().map(key);
        key(name) == "hops" || LENGTHS.contains(&key(name).as_str()) || Some(key(name)) == named
    };
    let values = [
        outside(option("slots"), given.slots.map(|slots| slots as f64), [1., most], ""),
        outside(option("guard-slots"), given.guard_slots.map(|slots| slots as f64), [0., most - 1.], ""),
        outside(option("erlangs"), given.erlangs, [1e-6, 1e9], ""),
        outside(option("slot-width"), given.slot_width, [0.001, 1e4], " GHz"),
        outside(option("cutoff"), given.cutoff.filter(|&c| c != f64::INFINITY), [0.001, 100.], ", or inf for none"),
        sizes.find(|size| size.0.fract() != 0.).map(|size| format!("{} has {}; give whole numbers", option("request-slots"), size.0)),
        options.weight.as_ref().filter(|name| !is_length(name)).map(|name| {
            format!("{} is {name:?}, but lightpaths go by hops or km; give one of those, and name a column of km with {}", option("weight"), option("length-from"))
        }),
    ];
    let conflicts = [
        (
            given.bit_rates.is_some() && given.request_slots.is_some(),
            format!(
                "{} and {} both size the requests; give one",
                option("bit-rates"),
                option("request-slots")
            ),
        ),
        (
            !in_bit_rates && (given.modulations.is_some() || given.slot_width.is_some()),
            format!(
                "{} and {} turn bit rates into slots; give {} too",
                option("modulations"),
                option("slot-width"),
                option("bit-rates")
            ),
        ),
        (
            given.slots.is_some()
                && (options.capacity.is_some() || options.capacity_from.is_some()),
            format!(
                "{} sizes every link; leave out {} and {}",
                option("slots"),
                option("capacity"),
                option("capacity-from")
            ),
        ),
        (
            options.load.is_some(),
            format!("{} is not for an optical network; give {}", option("load"), option("erlangs")),
        ),
        (
            options.unit.is_some() || !options.classes.is_empty(),
            format!(
                "{} and {} are not for an optical network; give {} or {}",
                option("unit"),
                option("class"),
                option("bit-rates"),
                option("request-slots")
            ),
        ),
        (
            options.bundle,
            format!("{} cannot join the slots of parallel fibres; leave it out", option("bundle")),
        ),
    ];
    let conflicts = conflicts.into_iter().filter(|fault| fault.0).map(|fault| fault.1);
    values.into_iter().flatten().chain(conflicts).collect()
}
