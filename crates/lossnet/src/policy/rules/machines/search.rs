//! Finds the machines for a request, among all kinds, through their indexes.

use super::rule::MachineRule;
use crate::model::{CellLayout, Use};
use crate::policy::decide::MachineScratch;
use crate::state::{Cells, MachineIndex, take_difference};

pub(crate) struct MachineSearch<'a> {
    pub rule: &'a MachineRule,
    pub layout: &'a CellLayout,
    pub cells: &'a Cells,
    pub scratch: &'a mut MachineScratch,
}

impl MachineSearch<'_> {
    /// Brings the index of a part up to date, and returns the number of machines that have room for it.
    #[inline]
    fn refresh(&mut self, entry: usize) -> usize {
        let (part, MachineScratch { indexes, after, .. }) =
            (&self.layout.parts.items()[entry], &mut *self.scratch);
        let (kind, changes) = (&self.layout.kinds[part.kind], &self.cells.changes[part.kind]);
        indexes.resize_with(self.layout.parts.items().len(), MachineIndex::default);
        let reach = kind.count.min(changes.touched + part.nodes);
        let cost =
            |machine: usize| self.rule.best_on(part, kind, machine, &self.cells.free, after) as f32;
        indexes[entry].refresh(changes, reach, cost);
        indexes[entry].roomy() + kind.count - reach
    }

    /// The machines that have room for the first part of a route, or 0 unless all its parts have enough.
    #[inline]
    pub fn choices(&mut self, route: usize) -> usize {
        let entries = self.layout.parts.span(route);
        let roomy = |entry: usize| {
            Some(self.refresh(entry))
                .filter(|&roomy| roomy >= self.layout.parts.items()[entry].nodes)
        };
        entries
            .map(roomy)
            .reduce(|first, next| next.and(first))
            .map_or(1, |first| first.unwrap_or(0))
    }

    /// The cost of a route on its cheapest machines, if enough have room.
    #[inline]
    pub fn cost(&mut self, route: usize) -> Option<f64> {
        (self.choices(route) > 0).then_some(())?;
        let MachineScratch { indexes, found, .. } = self.scratch;
        let of_part = |entry: usize| {
            indexes[entry].cheapest(self.layout.parts.items()[entry].nodes, found);
            found.iter().map(|machine| f64::from(machine.1)).sum::<f64>()
        };
        Some(self.layout.parts.span(route).map(of_part).sum())
    }

    /// Adds to `taken` a route's placement on its cheapest machines, which must have been looked for
    /// in this state. With `nth`, its first part starts instead at that one of its [`Self::choices`].
    pub fn take(&mut self, route: usize, mut nth: Option<usize>, taken: &mut Vec<Use>) {
        let MachineScratch { indexes, found, after } = self.scratch;
        for entry in self.layout.parts.span(route) {
            let (part, index) = (&self.layout.parts.items()[entry], &mut indexes[entry]);
            let kind = &self.layout.kinds[part.kind];
            index.cheapest(part.nodes, found);
            if let Some(nth) = nth.take() {
                let all = index.roomy() + kind.count - index.reach;
                let machine = |k: usize| {
                    k.checked_sub(index.roomy())
                        .map_or_else(|| index.nth_roomy(k), |unused| index.reach + unused)
                };
                found.iter_mut().zip(nth..).for_each(|(found, k)| found.0 = machine(k % all));
            }
            for &(machine, _) in &*found {
                self.rule.best_on(part, kind, machine, &self.cells.free, after);
                take_difference(kind, machine, &self.cells.free, after, taken);
            }
        }
    }
}
