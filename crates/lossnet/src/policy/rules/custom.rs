//! A user's own rule: a function from the request and the occupancy to a pattern.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};
use crate::model::{Model, Network, Use};
use crate::policy::decide::{Decide, Odds, Situation};
use crate::state::{Cells, Vacancies};

/// Gives the position of a pattern, and perhaps one of its [positions](Vacancies).
type Choose = dyn Fn(usize, &Vacancies) -> Result<Option<(usize, Option<usize>)>> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Custom {
    pub model: Model,
    pub function: Arc<Choose>,
    /// The inner loops cannot fail, so the first error waits here while all else is blocked.
    pub failure: Arc<Mutex<Option<Error>>>,
}

impl Custom {
    pub fn failure(&self) -> MutexGuard<'_, Option<Error>> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The route that the function chooses. What it takes from the cells is left in `placement`.
    pub fn choose(
        &self,
        network: &Network,
        request: usize,
        free: &[u64],
        cells: Option<&Cells>,
        placement: &mut Vec<Use>,
    ) -> Option<usize> {
        if self.failure().is_some() {
            return None;
        }
        let mut held = free[network.pool_count()..][..self.model.pools().len()].to_vec();
        // Units that are off duty, or kept for a request that came earlier, count as held.
        for (pool, &j) in network.pool_positions.iter().enumerate() {
            held[j] = held[j].max(network.capacity[pool] - free[pool]);
        }
        let vacancies = Vacancies::new(&self.model, held, cells);
        let placed = |(pattern, position)| vacancies.placed(request, pattern, position);
        let choice =
            (self.function)(request, &vacancies).and_then(|choice| choice.map(placed).transpose());
        let (route, taken) =
            choice.map_err(|error| _ = self.failure().get_or_insert(error)).ok()??;
        *placement = taken;
        Some(route)
    }
}

impl Decide for Custom {
    fn decide(&self, situation: Situation, _: impl FnOnce(Odds) -> usize) -> Option<usize> {
        let Situation { network, request, free, scratch, .. } = situation;
        self.choose(network, request, free, None, &mut scratch.placement)
    }
}

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Custom")
    }
}
