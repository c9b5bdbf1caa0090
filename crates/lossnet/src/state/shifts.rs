//! Units that are not in use, and yet are not free.
//!
//! A counter starts from its pool's highest capacity, and the units that are off duty are withheld
//! from it. Units that are in service when they go off duty are withheld as they come free. On
//! machines and devices that is done cell by cell, and the counter follows.
//!
//! A pool that holds more than its capacity, as after a restart, is withheld less than nothing. So it
//! reads as just full until it has drained.

use serde::{Deserialize, Serialize};

use super::cells::Cells;
use crate::model::{Model, Use};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Shifts {
    counters: Vec<Shift>,
    /// By cell. Empty unless a machine or a device has a schedule.
    cells: Vec<Shift>,
    /// The time at which the present period ends, once there is one.
    pub until: Option<f64>,
    pub is_overdrawn: bool,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Shift {
    /// For a counter its number, and for a cell the place of its pool's entry in `counters`.
    counter: usize,
    off_duty: i64,
    withheld: i64,
}

impl Shifts {
    /// With all units on duty.
    pub fn new(model: &Model) -> Self {
        let (network, scheduled) = (model.network(), &model.periods().capacities);
        let pools = (0..network.pool_count())
            .filter(|&pool| scheduled.contains_key(&network.pool_positions[pool]));
        let counters = pools.map(|counter| Shift { counter, ..Shift::default() }).collect();
        Self { counters, ..Self::default() }
    }

    /// Moves on to the period that `time` is in.
    pub fn follow(
        &mut self,
        model: &Model,
        time: f64,
        overtime: &[usize],
        mut cells: Option<&mut Cells>,
    ) {
        let (network, periods) = (model.network(), model.periods());
        let (period, until) = periods.around(time);
        self.until = Some(until);
        for entry in 0..self.counters.len() {
            let pool = self.counters[entry].counter;
            let Some(&position) = network.pool_positions.get(pool) else { continue };
            let Some(on_duty) = periods.capacity(position, period) else { continue };
            if on_duty == 0 && overtime.contains(&pool) {
                continue;
            }
            match cells.as_deref_mut().filter(|_| model.pools()[position].needs_placing()) {
                Some(cells) => self.put_cells_on_duty(model, entry, on_duty, cells),
                None => self.counters[entry].off_duty = (network.capacity[pool] - on_duty) as i64,
            }
        }
    }

    /// Spreads the units on duty of one pool over its first machines and devices.
    fn put_cells_on_duty(&mut self, model: &Model, entry: usize, on_duty: u64, cells: &mut Cells) {
        let position = model.network().pool_positions[self.counters[entry].counter];
        self.cells.resize(cells.free.len(), Shift::default());
        for kind in model.network().layout.iter().flat_map(|layout| &layout.kinds) {
            let Some(resource) = kind.resources.iter().find(|own| own.position == position) else {
                continue;
            };
            let by_count = model.pools()[position].capacity_schedule.is_empty();
            let each = if by_count { resource.each() } else { on_duty / kind.count as u64 };
            for machine in 0..kind.count {
                let mut left = on_duty.saturating_sub(machine as u64 * each).min(each);
                for cell in resource.cells.clone().map(|cell| kind.row(machine).start + cell) {
                    self.cells[cell].counter = entry;
                    self.cells[cell].off_duty = resource.size.saturating_sub(left) as i64;
                    left = left.saturating_sub(resource.size);
                    self.withhold_cell(cell, cells);
                }
            }
        }
    }

    fn withhold_cell(&mut self, cell: usize, cells: &mut Cells) {
        let Some(shift) = self.cells.get_mut(cell) else { return };
        let idle = cells.free[cell] as i64 + shift.withheld;
        let more = idle.clamp(0, shift.off_duty) - shift.withheld;
        if more != 0 {
            shift.withheld += more;
            self.counters[shift.counter].off_duty += more;
            cells.take(&[Use { pool: cell, units: more as u64 }]);
        }
    }

    /// Withholds what is off duty of the cells that have just come free.
    pub fn withhold_cells(&mut self, freed: &[Use], cells: &mut Cells) {
        freed.iter().for_each(|freed| self.withhold_cell(freed.pool, cells));
    }

    /// Withholds as much of what is off duty as is not in use.
    #[inline]
    pub fn withhold(&mut self, free: &mut [u64]) {
        self.is_overdrawn = false;
        for Shift { counter, off_duty, withheld } in &mut self.counters {
            let idle = free[*counter] as i64 + *withheld;
            *withheld = idle.min(*off_duty);
            free[*counter] = (idle - *withheld) as u64;
            self.is_overdrawn |= idle < 0;
        }
    }

    /// Looks after a counter that has fallen below 0.
    pub fn watch(&mut self, counter: usize) {
        if self.counters.iter().all(|shift| shift.counter != counter) {
            self.counters.push(Shift { counter, ..Shift::default() });
        }
    }

    pub fn withheld(&self, counter: usize) -> i64 {
        self.counters
            .iter()
            .find(|shift| shift.counter == counter)
            .map_or(0, |shift| shift.withheld)
    }
}
