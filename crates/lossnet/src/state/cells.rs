//! The free slots, devices and machines.

use serde::{Deserialize, Serialize};

use crate::model::{CellLayout, MachineKind, Use};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cells {
    /// In the order of the [`CellLayout`]. The cell of a machine that holds more than it has wraps below 0.
    pub free: Vec<u64>,
    /// By kind of machine.
    pub changes: Vec<MachineChanges>,
}

/// Which machines of a kind have changed, so that an index of them need look at no others.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct MachineChanges {
    first_cell: usize,
    row_length: usize,
    /// The machines from this one on have never held anything.
    pub touched: usize,
    /// The number of changes so far, and a ring of the latest machines.
    pub total: usize,
    latest: Vec<u32>,
}

/// An index that is further behind than this many changes is made anew.
const RING: usize = 8192;

impl MachineChanges {
    /// The machines that have changed after the first `seen` changes, unless it is quicker to look at all.
    pub fn since(&self, seen: usize) -> Option<impl Iterator<Item = usize>> {
        let changed = (seen..self.total).map(|change| self.latest[change % RING] as usize);
        (self.total - seen <= RING.min(self.touched)).then_some(changed)
    }

    fn note(&mut self, machine: usize) {
        self.latest.resize(self.latest.len().max(self.total % RING + 1), 0);
        self.latest[self.total % RING] = machine as u32;
        (self.total, self.touched) = (self.total + 1, self.touched.max(machine + 1));
    }
}

impl Cells {
    /// With nothing held.
    pub fn new(layout: &CellLayout) -> Self {
        let changes = |kind: &MachineKind| MachineChanges {
            first_cell: kind.first_cell,
            row_length: kind.idle.len(),
            touched: 0,
            total: 0,
            latest: Vec::new(),
        };
        let changes = layout.kinds.iter().map(changes).collect();
        Self { free: layout.empty(), changes }
    }

    /// The same layout with these cells free.
    pub fn with_free(&self, free: Vec<u64>) -> Self {
        let mut cells = Self { free, changes: self.changes.clone() };
        let mut end = cells.free.len();
        for kind in cells.changes.iter_mut().rev() {
            (kind.touched, end) = ((end - kind.first_cell) / kind.row_length, kind.first_cell);
        }
        cells
    }

    #[inline]
    pub fn take(&mut self, taken: &[Use]) {
        self.apply(taken, u64::wrapping_sub);
    }

    #[inline]
    pub fn give_back(&mut self, taken: &[Use]) {
        self.apply(taken, u64::wrapping_add);
    }

    #[inline(always)]
    fn apply(&mut self, taken: &[Use], change: impl Fn(u64, u64) -> u64) {
        taken.iter().for_each(|u| self.free[u.pool] = change(self.free[u.pool], u.units));
        let Some(first) = self.changes.first().map(|kind| kind.first_cell) else { return };
        let mut last = None;
        for u in taken.iter().filter(|u| u.pool >= first) {
            let kind = self.changes.partition_point(|kind| kind.first_cell <= u.pool) - 1;
            let machine = (u.pool - self.changes[kind].first_cell) / self.changes[kind].row_length;
            if last.replace((kind, machine)) != Some((kind, machine)) {
                self.changes[kind].note(machine);
            }
        }
    }
}

/// Whether all that a placement takes is free.
pub(crate) fn is_free(layout: &CellLayout, free: &[u64], taken: &[Use]) -> bool {
    taken.iter().all(|&Use { pool, units }| match pool < layout.spectrum_cells() {
        true => free[pool] & units == units,
        false => free[pool] as i64 >= units as i64,
    })
}
