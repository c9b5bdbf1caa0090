//! What is free: the only place where units are taken and given back.

use serde::{Deserialize, Serialize};

use super::cells::Cells;
use super::counters::Counters;
use super::positions::placed_at;
use super::shifts::Shifts;
use crate::model::{Model, Network, Use};

/// Where a request is to be served.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Assignment {
    pub route: usize,
    /// What it takes from the cells. Empty on ordinary pools.
    pub taken: Vec<Use>,
}

impl Assignment {
    /// On a route that needs no placing.
    #[inline(always)]
    pub fn on(route: usize) -> Self {
        Self { route, taken: Vec::new() }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stock {
    /// The readings of the policy's counters, which begin with the free units of each pool.
    pub free: Vec<u64>,
    /// Present if the model has spectrum, devices or machines.
    pub cells: Option<Box<Cells>>,
    /// Present if capacities follow a schedule, or a pool has been overdrawn.
    shifts: Option<Box<Shifts>>,
}

impl Stock {
    /// With nothing held, and everything on duty.
    pub fn new(model: &Model, counters: &Counters) -> Self {
        Self {
            free: counters.readings(),
            cells: model.network().layout.as_ref().map(|layout| Cells::new(layout).into()),
            shifts: model.has_shifts().then(|| Shifts::new(model).into()),
        }
    }

    /// Takes the units of an assignment that fits.
    #[inline(always)]
    pub fn take(&mut self, counters: &Counters, route: usize, taken: &[Use]) {
        counters.changes.view().take(route, &mut self.free);
        if let Some(cells) = &mut self.cells {
            cells.take(taken);
        }
    }

    #[inline(always)]
    pub fn give_back(&mut self, counters: &Counters, route: usize, taken: &[Use]) {
        counters.changes.view().release(route, &mut self.free);
        if let Some(cells) = &mut self.cells {
            cells.give_back(taken);
        }
        if self.shifts.is_some() {
            self.withhold(taken);
        }
    }

    /// Takes units that may not have been free, or with negative `units` gives them back. They are
    /// held on no route, as a pattern is that the capacities have become too small for.
    pub fn set_aside(&mut self, counters: &Counters, units: &[Use], taken: &[Use]) {
        units.iter().for_each(|u| self.free[u.pool] = self.free[u.pool].wrapping_sub(u.units));
        if let Some(cells) = &mut self.cells {
            cells.take(taken);
        }
        self.allow_overdraft(counters, taken);
    }

    /// Puts the readings right after units were taken that may not have been free.
    pub fn allow_overdraft(&mut self, counters: &Counters, taken: &[Use]) {
        // The counters that start from 0 count upwards, and may use their highest bit.
        for (counter, &empty) in counters.empty.iter().enumerate() {
            if empty > 0 && self.free[counter] > empty {
                self.shifts.get_or_insert_default().watch(counter);
            }
        }
        self.withhold(taken);
    }

    #[inline(never)]
    fn withhold(&mut self, changed: &[Use]) {
        let Some(shifts) = &mut self.shifts else { return };
        if let Some(cells) = &mut self.cells {
            shifts.withhold_cells(changed, cells);
        }
        shifts.withhold(&mut self.free);
    }

    /// Whether the capacities may have changed by a time.
    #[inline(always)]
    pub fn is_shift_due(&self, time: f64) -> bool {
        self.shifts.as_ref().is_some_and(|shifts| shifts.until.is_none_or(|until| time >= until))
    }

    /// Gives the pools the capacities of a time. Those on `overtime` do not fall to 0.
    pub fn follow_shifts(&mut self, model: &Model, time: f64, overtime: &[usize]) {
        if let Some(shifts) = &mut self.shifts {
            shifts.follow(model, time, overtime, self.cells.as_deref_mut());
            shifts.withhold(&mut self.free);
        }
    }

    /// Makes a time count as a change of shift, so that those who wait are looked at then.
    pub fn review_at(&mut self, time: f64) {
        let until = &mut self.shifts.get_or_insert_default().until;
        *until = Some(until.map_or(time, |own| own.min(time)));
    }

    /// When the capacities may next change.
    #[inline(always)]
    pub fn next_shift(&self) -> f64 {
        self.shifts.as_ref().and_then(|shifts| shifts.until).unwrap_or(f64::INFINITY)
    }

    /// Whether any pool holds more than its highest capacity.
    #[inline(always)]
    pub fn is_overdrawn(&self) -> bool {
        self.shifts.as_ref().is_some_and(|shifts| shifts.is_overdrawn)
    }

    /// The units held of one of the network's pools.
    pub fn held(&self, network: &Network, pool: usize) -> u64 {
        let withheld = self.shifts.as_ref().map_or(0, |shifts| shifts.withheld(pool));
        (network.capacity[pool] - self.free[pool]).wrapping_add_signed(-withheld)
    }

    /// A copy of the counters, for a caller that narrows them and leaves the cells as they are.
    pub fn counters_alone(&self) -> Self {
        Self { free: self.free.clone(), cells: None, shifts: None }
    }

    /// What is free both here and in `other`.
    pub fn free_in_both(&self, network: &Network, mut other: Self) -> Self {
        let mut both = Self { free: std::mem::take(&mut other.free), cells: None, shifts: None };
        for (counter, (free, &ours)) in both.free.iter_mut().zip(&self.free).enumerate() {
            *free = if counter < network.pool_count() { ours.min(*free) } else { ours };
        }
        if let (Some(layout), Some(ours), Some(theirs)) =
            (&network.layout, &self.cells, &other.cells)
        {
            let lesser = |(cell, (&a, &b)): (usize, (&u64, &u64))| {
                if cell < layout.spectrum_cells() { a & b } else { (a as i64).min(b as i64) as u64 }
            };
            let free = ours.free.iter().zip(&theirs.free).enumerate().map(lesser);
            both.cells = Some(ours.with_free(free.collect()).into());
        }
        both
    }

    /// The first route and place that has room for a request of this type, whatever a policy would say.
    #[inline]
    pub fn first_room(&self, network: &Network, request: usize) -> Option<Assignment> {
        let mut fitting = network.routes_of(request).filter(|&i| network.fits(i, &self.free));
        let Some((layout, cells)) = network.layout.as_ref().zip(self.cells.as_ref()) else {
            return fitting.next().map(Assignment::on);
        };
        fitting.find_map(|route| {
            Some(Assignment { route, taken: placed_at(layout, &cells.free, route, None)? })
        })
    }
}
