//! Capacity that follows a schedule.
//!
//! A pool's counter starts from its highest capacity, and the units that are off duty are withheld
//! from it. Units that are in service when they go off duty are withheld as they come free.

use serde::{Deserialize, Serialize};

use crate::model::Model;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Shifts {
    pools: Vec<Shift>,
    /// The time at which the period ends.
    pub until: f64,
}

/// One of the network's pools that has a schedule.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Shift {
    pool: usize,
    off_duty: u64,
    withheld: u64,
}

impl Shifts {
    /// `None` if all capacities are constant.
    pub fn new(model: &Model) -> Option<Self> {
        let positions = model.has_shifts().then(|| &model.network().pool_positions)?;
        let scheduled = (0..positions.len())
            .filter(|&pool| model.periods().capacities.contains_key(&positions[pool]));
        Some(Self {
            pools: scheduled.map(|pool| Shift { pool, off_duty: 0, withheld: 0 }).collect(),
            until: f64::NEG_INFINITY,
        })
    }

    /// Moves on to `time`, and withholds as much of what is off duty then as is `free`.
    pub fn update(&mut self, model: &Model, time: f64, free: &mut [u64]) {
        if time >= self.until {
            let (network, periods) = (model.network(), model.periods());
            // A time that is a rounding error short of a change belongs to the period after it.
            let inside = time + 1e-12 * periods.cycle.max(time.abs());
            let period = periods.at(inside);
            for Shift { pool, off_duty, .. } in &mut self.pools {
                *off_duty = network.capacity[*pool]
                    - periods.capacity(network.pool_positions[*pool], period).unwrap_or(0);
            }
            self.until = (inside - inside.rem_euclid(periods.cycle) + periods.changes[period + 1])
                .max(time.next_up());
        }
        for Shift { pool, off_duty, withheld } in &mut self.pools {
            let idle = free[*pool] + *withheld;
            *withheld = idle.min(*off_duty);
            free[*pool] = idle - *withheld;
        }
    }

    pub fn withheld(&self, pool: usize) -> u64 {
        self.pools.iter().find(|shift| shift.pool == pool).map_or(0, |shift| shift.withheld)
    }
}
