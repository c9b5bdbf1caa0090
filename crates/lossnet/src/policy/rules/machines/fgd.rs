//! Fragmentation gradient descent (Weng et al., 2023).
//!
//! With pₘ the share of the requests that have the shape m, a machine's fragmentation is
//!
//! ```text
//! F = Σₘ pₘ × (free parts of devices that a request of shape m cannot use)
//! ```
//!
//! A request that does not fit, or that needs no device, can use none. One that fits cannot use a
//! device with less free than its share, or than a whole device. The policy takes the machine and the
//! device on which F grows least. As in its authors' scheduler, the rarest shapes are left out, and
//! machines are ranked by the whole number ⌊100 / (1 + exp ΔF)⌋. The ties that this makes matter: they
//! fill machines in order, and so keep others idle.

use super::workload::{Workload, free_amounts, heaviest_types};
use crate::model::{CellLayout, MachineKind, Network};
use crate::state::{free_of, resource_has_room};

/// The shapes that count are the commonest that make up this share of the requests.
const TYPICAL: f64 = 0.95;

#[derive(Clone, Debug)]
pub(crate) struct Fragmentation {
    kinds: Vec<Workload>,
}

impl Fragmentation {
    pub fn new(network: &Network, layout: &CellLayout) -> Self {
        Self { kinds: Workload::by_kind(network, layout, &heaviest_types(&network.rates, TYPICAL)) }
    }

    /// F, in devices, for a machine of the kind at `position`.
    #[inline]
    pub fn of(&self, position: usize, kind: &MachineKind, row: &[u64]) -> f64 {
        let Workload { devices: Some(devices), shapes } = &self.kinds[position] else { return 0. };
        let (resource, free) = (&kind.resources[*devices], free_amounts(kind, row));
        let alike = shapes
            .chunk_by(|a, b| a.of_devices == b.of_devices)
            .filter(|alike| alike[0].of_devices > 0);
        let usable = alike
            .take_while(|alike| resource_has_room(resource, alike[0].of_devices, row))
            .map(|alike| {
                let least = alike[0].of_devices.min(resource.size);
                let units: u64 =
                    row[resource.cells.clone()].iter().filter(|&&free| free >= least).sum();
                units as f64
                    * alike
                        .iter()
                        .filter(|shape| shape.fits(&free))
                        .map(|shape| shape.weight)
                        .sum::<f64>()
            });
        (free_of(resource, row) as f64 - usable.sum::<f64>()) / resource.size as f64
    }

    /// The cost of a machine on which F grows by `growth`. `place` is from 0 to 1 among the machines
    /// of its kind, so that a tie takes the kinds in turn, as a shuffled list would.
    pub fn cost(growth: f64, place: f64) -> f64 {
        place / 2. - (100. / (1. + growth.exp())).floor()
    }
}
