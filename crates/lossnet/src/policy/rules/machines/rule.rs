//! The list of rules on machines. Each gives a machine a cost, and the cheapest is taken.

use super::fgd::Fragmentation;
use super::leftover::Leftover;
use crate::model::{MachineKind, Part};
use crate::state::{free_of, subtract};

#[derive(Clone, Debug)]
pub(crate) enum MachineRule {
    FirstFit,
    /// Any machine that has room, each as likely.
    Random,
    /// The sum of the shares left free of the resources that the request uses.
    BestFit,
    /// The share held of the fullest of them.
    LeastLoaded,
    /// Kubernetes' `LeastAllocated` and `MostAllocated`: the mean share held of them, or left free.
    LeastAllocated,
    MostAllocated,
    Fgd(Box<Fragmentation>),
    Packing(Box<Leftover>),
}

impl MachineRule {
    /// The measure of a machine that holds a part, and has the cells `after`.
    #[inline]
    fn cost(&self, part: &Part, kind: &MachineKind, after: &[u64]) -> f64 {
        let used = kind.resources.iter().zip(&part.needs).filter(|need| *need.1 > 0);
        let left =
            used.map(|(resource, _)| free_of(resource, after) as f64 / resource.each() as f64);
        let mean = || left.clone().sum::<f64>() / left.clone().count() as f64;
        match self {
            Self::FirstFit | Self::Random => 0.,
            Self::BestFit => left.sum(),
            Self::LeastLoaded => -left.clone().fold(1., f64::min) - TIE * mean(),
            Self::LeastAllocated => -mean(),
            Self::MostAllocated => mean(),
            Self::Fgd(fragmentation) => fragmentation.of(part.kind, kind, after),
            Self::Packing(leftover) => FAINT_TIE * mean() - leftover.of(part.kind, kind, after),
        }
    }

    /// The least cost of a part on a machine, given the `free` cells of all. It is infinite if there is
    /// no room. Its cells with the part on it are left in `after`.
    #[inline]
    pub fn best_on(
        &self,
        part: &Part,
        kind: &MachineKind,
        machine: usize,
        free: &[u64],
        after: &mut Vec<u64>,
    ) -> f64 {
        let before = &free[kind.row(machine)];
        before.clone_into(after);
        // Unless the cost says otherwise, a share goes to the fullest device that has room.
        let rank = |_, free: u64| if matches!(self, Self::FirstFit) { 0 } else { free };
        if !subtract(kind, &part.needs, after, rank) {
            return f64::INFINITY;
        }
        let mut least = self.cost(part, kind, after);
        if !matches!(self, Self::Fgd(_) | Self::Packing(_)) {
            return least;
        }
        for (resource, &need) in
            kind.resources.iter().zip(&part.needs).filter(|need| need.0.is_shared_by(*need.1))
        {
            let cells = resource.cells.clone();
            let Some(first) = cells.clone().find(|&cell| after[cell] != before[cell]) else {
                continue;
            };
            // Of devices that are equally free, only one is tried.
            let is_new = |&cell: &usize| {
                before[cell] > before[first] && !before[cells.start..cell].contains(&before[cell])
            };
            let mut best = first;
            after[first] += need;
            for cell in cells.clone().filter(is_new) {
                after[cell] -= need;
                let cost = self.cost(part, kind, after);
                if cost < least - ROUNDING {
                    (best, least) = (cell, cost);
                }
                after[cell] += need;
            }
            after[best] -= need;
        }
        match self {
            Self::Packing(leftover) => least + leftover.of(part.kind, kind, before),
            _ => Fragmentation::cost(
                least - self.cost(part, kind, before),
                (machine as f64 + 0.5) / kind.count as f64,
            ),
        }
    }

    /// Why it takes a machine.
    pub fn reason(&self) -> &'static str {
        match self {
            Self::FirstFit => "It is the first machine that has room.",
            Self::Random => "It was drawn from the machines that have room.",
            Self::BestFit | Self::MostAllocated => "It leaves least of its machine free.",
            Self::LeastLoaded | Self::LeastAllocated => "It leaves its machine least full.",
            Self::Packing(_) => "It leaves its machine worth most to other requests.",
            Self::Fgd(_) => "It adds least to the fragments of devices.",
        }
    }
}

/// A second measure, times this, only breaks a tie in the first.
const TIE: f64 = 1e-4;
const FAINT_TIE: f64 = 1e-5;
/// A share leaves the fullest device only for a gain above this, so that a tie keeps devices whole.
const ROUNDING: f64 = 1e-9;
