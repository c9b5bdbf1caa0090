//! The measure behind fragmentation gradient descent (Weng et al., 2023).
//!
//! With pₘ the share of the requests that have the shape m, a machine's fragmentation is
//!
//! ```text
//! F = Σₘ pₘ × (free parts of devices that a request of shape m cannot use)
//! ```
//!
//! A request that does not fit, or that needs no device, can use none. One that fits cannot use a
//! device with less free than its share, or than a whole device. The policy `fgd` takes the machine
//! and the device on which F grows least. As in the paper, the rarest shapes are left out.

use super::workload::Workload;
use crate::model::{CellLayout, MachineKind, Network};
use crate::state::free_of;

/// The shapes that count are the commonest that make up this share of the requests.
const TYPICAL: f64 = 0.95;

#[derive(Clone, Debug)]
pub(crate) struct Fragmentation {
    /// By kind of machine, unless it has no devices.
    kinds: Vec<Option<Workload>>,
}

impl Fragmentation {
    pub fn new(network: &Network, layout: &CellLayout) -> Self {
        Self { kinds: Workload::by_kind(network, layout, TYPICAL) }
    }

    /// F, in devices.
    #[inline]
    pub fn of(&self, position: usize, kind: &MachineKind, row: &[u64]) -> f64 {
        let Some(workload) = &self.kinds[position] else { return 0. };
        let resource = &kind.resources[workload.resource];
        let usable = |(need, share): (u64, f64)| {
            let devices =
                row[resource.cells.clone()].iter().filter(|&&free| free >= need.min(resource.size));
            share * devices.sum::<u64>() as f64
        };
        (free_of(resource, row) as f64 - workload.fitting(kind, row).map(usable).sum::<f64>())
            / resource.size as f64
    }
}
