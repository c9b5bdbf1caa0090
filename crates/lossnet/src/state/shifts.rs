//! Capacity that follows a schedule.
//!
//! A pool's counter starts from its highest capacity, and the units that are off duty are withheld
//! from it. Units that are in service when they go off duty are withheld as they come free.

use serde::{Deserialize, Serialize};

use crate::model::Model;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Shifts {
    /// The network's pools that have a schedule, with the units withheld of each.
    withheld: Vec<(usize, u64)>,
    /// The period, and the time at which it ends.
    period: usize,
    pub until: f64,
}

impl Shifts {
    /// `None` if all capacities are constant.
    pub fn new(model: &Model) -> Option<Self> {
        let positions = model.has_shifts().then(|| &model.network().pool_positions)?;
        let scheduled = (0..positions.len())
            .filter(|&pool| model.periods().capacities.contains_key(&positions[pool]));
        Some(Self {
            withheld: scheduled.map(|pool| (pool, 0)).collect(),
            period: 0,
            until: f64::NEG_INFINITY,
        })
    }

    /// Moves on to `time`, and withholds as much of what is off duty then as is `free`.
    pub fn update(&mut self, model: &Model, time: f64, free: &mut [u64]) {
        let (network, periods) = (model.network(), model.periods());
        if time >= self.until {
            // A time that is a rounding error short of a change belongs to the period after it.
            let inside = time + 1e-12 * periods.cycle.max(time.abs());
            self.period = periods.at(inside);
            self.until = (inside - inside.rem_euclid(periods.cycle)
                + periods.changes[self.period + 1])
                .max(time.next_up());
        }
        for (pool, withheld) in &mut self.withheld {
            let on_duty = periods.capacity(network.pool_positions[*pool], self.period).unwrap_or(0);
            let idle = free[*pool] + *withheld;
            *withheld = idle.min(network.capacity[*pool] - on_duty);
            free[*pool] = idle - *withheld;
        }
    }

    pub fn withheld(&self, pool: usize) -> u64 {
        self.withheld.iter().find(|entry| entry.0 == pool).map_or(0, |entry| entry.1)
    }
}
