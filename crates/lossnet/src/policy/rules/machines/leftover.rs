//! The worth of what is left on a machine, by which `packing`, `prices` and `adaptive` place.
//!
//! A request type m has the share wₘ of all rewards, and Nₘ places in the empty system. A machine on
//! which it has nₘ places left is worth
//!
//! ```text
//! W = Σₘ wₘ nₘ / Nₘ,   nₘ = min over the resources of (free / need)
//! ```
//!
//! A request goes where W falls least. Units that another resource strands count for nothing, and
//! machines that few others can stand in for count for more. The devices' free units are valued by
//! [`DeviceWorth`]. For a type that takes no device nₘ is rounded down, and for one that takes several it is in part.

use std::collections::HashMap;

use super::device_worth::DeviceWorth;
use super::workload::{Amounts, Shape, Workload, free_amounts, heaviest_types, parts_of};
use crate::model::{CellLayout, MachineKind, Network, Part};

/// The types that count are the best earners that make up this share of all rewards.
const TYPICAL: f64 = 0.99;
/// For a type that takes several devices, the weight of its whole places. At 1, machines are kept idle for it
/// while other requests strand the devices of the rest.
const WHOLE_PLACES: f64 = 0.2;

#[derive(Clone, Debug)]
pub(crate) struct Leftover {
    kinds: Vec<KindWorth>,
    /// The worth of the dearest idle machine, which is the unit of W.
    unit: f64,
}

#[derive(Clone, Debug)]
struct KindWorth {
    workload: Workload,
    /// For each shape, the inverse of each need.
    inverses: Vec<Amounts>,
    device: Option<DeviceWorth>,
}

fn inverse(shape: &Shape) -> Amounts {
    shape.needs.map(f64::recip)
}

/// nₘ for a shape that fits. The devices' entry in `free` must be what they are worth to it.
#[inline(always)]
fn places(inverse: &Amounts, free: &Amounts) -> f64 {
    // A resource that is neither needed nor free gives 0 × ∞, which this comparison passes over.
    inverse
        .iter()
        .zip(free)
        .map(|(inverse, free)| inverse * free)
        .fold(f64::MAX, |least, n| if n < least { n } else { least })
}

impl Leftover {
    pub fn new(network: &Network, layout: &CellLayout) -> Self {
        let gain =
            |l: usize| network.routes_of(l).map(|route| network.gain(route)).fold(0., f64::max);
        let gains: Vec<f64> = (0..network.request_count()).map(gain).collect();
        let mut types = heaviest_types(
            if gains.iter().any(|&gain| gain > 0.) { &gains } else { &network.rates },
            TYPICAL,
        );
        for (l, weight) in &mut types {
            let on_kind = |part: &Part| {
                let kind = &layout.kinds[part.kind];
                kind.count as f64
                    * places(
                        &inverse(&Shape::of(kind, &part.needs, 0.)),
                        &free_amounts(kind, &kind.idle),
                    )
            };
            *weight /= parts_of(network, layout, *l).map(on_kind).sum::<f64>();
        }
        let mut by_size = HashMap::new();
        let mut device_worth = |size: u64| {
            let share = |l: usize| {
                let mut needs = parts_of(network, layout, l)
                    .flat_map(|part| layout.kinds[part.kind].resources.iter().zip(&part.needs));
                let need = needs.find(|(resource, need)| {
                    resource.is_devices && resource.size == size && (1..size).contains(need)
                })?;
                Some((*need.1, network.rates[l]))
            };
            by_size
                .entry(size)
                .or_insert_with(|| {
                    DeviceWorth::new(size, (0..network.request_count()).filter_map(share))
                })
                .clone()
        };
        let worth = |(kind, workload): (&MachineKind, Workload)| KindWorth {
            inverses: workload.shapes.iter().map(inverse).collect(),
            device: workload.devices.map(|devices| device_worth(kind.resources[devices].size)),
            workload,
        };
        let kinds = layout
            .kinds
            .iter()
            .zip(Workload::by_kind(network, layout, &types))
            .map(worth)
            .collect();
        let raw = Self { kinds, unit: 1. };
        let idle = layout
            .kinds
            .iter()
            .enumerate()
            .map(|(position, kind)| raw.of(position, kind, &kind.idle));
        Self { unit: idle.fold(f64::MIN_POSITIVE, f64::max), ..raw }
    }

    /// W, for a machine of the kind at `position`.
    #[inline]
    pub fn of(&self, position: usize, kind: &MachineKind, row: &[u64]) -> f64 {
        let KindWorth { workload, inverses, device } = &self.kinds[position];
        let free = free_amounts(kind, row);
        let (mut for_shares, mut for_wholes, mut size) = (free, free, 0);
        if let (Some(k), Some(device)) = (workload.devices.filter(|&k| k < free.len()), device) {
            let cells = &row[kind.resources[k].cells.clone()];
            size = kind.resources[k].size;
            for_shares[k] = cells.iter().map(|&free| device.of(free)).sum();
            for_wholes[k] = cells.iter().filter(|&&free| free == size).sum::<u64>() as f64;
        }
        let mut others = free;
        workload
            .devices
            .and_then(|k| others.get_mut(k))
            .into_iter()
            .for_each(|devices| *devices = f64::MAX);
        let whole = |inverse: &Amounts| (places(inverse, &for_wholes) + 1e-9) as u64 as f64;
        let worth = |(shape, inverse): (&Shape, &Amounts)| match shape.of_devices {
            _ if !shape.fits(&others) => 0.,
            need if (1..=size).contains(&need) => shape.weight * places(inverse, &for_shares),
            0 => shape.weight * whole(inverse),
            _ => {
                shape.weight
                    * (WHOLE_PLACES * whole(inverse)
                        + (1. - WHOLE_PLACES) * places(inverse, &for_shares))
            }
        };
        workload.shapes.iter().zip(inverses).map(worth).sum::<f64>() / self.unit
    }
}
