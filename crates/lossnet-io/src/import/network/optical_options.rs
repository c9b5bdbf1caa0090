//! What an optical network needs beside its topology.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;

/// The most values in a [`Mix`].
const MOST_VALUES: usize = 10_000;

/// Makes `import_network` build links of numbered slots. Each part overrides that of the `setting`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OpticalOptions {
    /// A standard setting to start from.
    pub setting: Option<OpticalSetting>,
    /// The slots of every link. The default is the setting's, or else each link's capacity in the file.
    pub slots: Option<u64>,
    /// The load of all demands together, as stated before any cut-off. The default takes the file's
    /// demands for erlangs.
    pub erlangs: Option<f64>,
    /// The requests' bit rates in Gb/s. Their slots follow from each path's modulation.
    pub bit_rates: Option<Mix>,
    /// In place of bit rates, the requests' slots, which are the same on every path.
    pub request_slots: Option<Mix>,
    /// A table with the `bits` of a symbol and the `reach` in km of each modulation.
    pub modulations: Option<PathBuf>,
    /// In GHz. The default is 12.5.
    pub slot_width: Option<f64>,
    /// The slots added to every lightpath.
    pub guard_slots: Option<u64>,
    /// A holding time of this many means or more is drawn again. It is infinite for none.
    pub cutoff: Option<f64>,
    /// The attribute or column that holds lengths in km.
    pub length_from: Option<String>,
    /// The order of a demand's paths. The default is `Shortest` if they are chosen by length, and
    /// otherwise `Spectrum`.
    pub path_order: Option<PathOrder>,
}

/// The settings on which methods are usually compared (Doherty et al., 2025).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OpticalSetting {
    /// DeepRMSA's: 100 slots each way, 25 to 100 Gb/s, a guard slot, and holding times cut off at 2 means.
    Deep,
    /// MaskRSA's: 80 shared slots, and 25 to 50 Gb/s.
    Mask,
    /// PtrNet-RSA's first: 40 shared slots, and requests for one.
    Ptr40,
    /// PtrNet-RSA's second: 80 shared slots, and requests for 1 to 4.
    Ptr80,
}

/// The order in which first-fit tries the paths of a demand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PathOrder {
    /// By the measure that chose them.
    Shortest,
    /// By hops over the bits of a symbol, which is about the spectrum that a path takes.
    Spectrum,
}

/// Sizes with their shares, parsed from text such as `25..100` or `100:0.6,400:0.4`. A range stands for
/// its whole numbers, each as likely. Without shares, all sizes are as likely.
#[derive(Clone, Debug, PartialEq)]
pub struct Mix(
    /// In rising order, with shares that sum to 1.
    pub(super) Vec<(f64, f64)>,
);

impl FromStr for OpticalSetting {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "deep" => Ok(Self::Deep),
            "mask" => Ok(Self::Mask),
            "ptr40" => Ok(Self::Ptr40),
            "ptr80" => Ok(Self::Ptr80),
            _ => Err(format!("there is no setting {text:?}; give deep, mask, ptr40 or ptr80")),
        }
    }
}

impl FromStr for Mix {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const FORM: &str = "write sizes above 0 as 25..100, as 100,200,400, or each with its share as 100:0.6,400:0.4";
        let positive = |text: &str| text.trim().parse().ok().filter(|x| (1e-9..=1e9).contains(x));
        // The bits of floats above 0 are in the same order as the floats.
        let mut shares = BTreeMap::<u64, f64>::new();
        for item in text.split(',') {
            let invalid = || format!("{item:?} is not valid; {FORM}");
            let (sizes, share) = item.split_once(':').map_or((item, None), |(a, b)| (a, Some(b)));
            if share.is_some() != text.contains(':') {
                return Err(format!(
                    "{item:?} has no share, but others do; give one to all or to none"
                ));
            }
            let range = sizes.split_once("..").or(sizes.split_once('-'));
            let ends = range.map_or([sizes; 2], Into::into).map(positive);
            let [Some(low), Some(high)]: [Option<f64>; 2] = ends else { return Err(invalid()) };
            if range.is_some() && (low > high || low.fract() != 0. || high.fract() != 0.) {
                return Err(format!(
                    "{item:?} is not valid; a range rises from one whole number to another"
                ));
            }
            let count = (high - low) as usize + 1;
            if shares.len() + count > MOST_VALUES {
                return Err(format!("{text:?} has over {MOST_VALUES} sizes; list fewer"));
            }
            let share =
                share.map(|share| positive(share.trim().trim_end_matches('%')).ok_or_else(invalid));
            let each = share.transpose()?.map_or(1., |share: f64| share / count as f64);
            (0..count)
                .for_each(|step| *shares.entry((low + step as f64).to_bits()).or_default() += each);
        }
        let total: f64 = shares.values().sum();
        Ok(Self(
            shares.into_iter().map(|(size, share)| (f64::from_bits(size), share / total)).collect(),
        ))
    }
}
