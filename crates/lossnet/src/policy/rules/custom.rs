//! A user's own rule: a function from the request and the occupancy to a pattern.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};
use crate::model::Model;
use crate::policy::decide::{Decide, Odds, Situation};
use crate::state::{Assignment, Cells, Vacancies};

/// Gives the position of a pattern, and perhaps one of its [positions](Vacancies).
type Choose = dyn Fn(usize, &Vacancies) -> Result<Option<(usize, Option<usize>)>> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Custom {
    pub model: Model,
    pub function: Arc<Choose>,
    pub failure: FirstError,
}

/// The inner loops cannot fail, so the first error of a user's function waits here. Nothing starts
/// until it has been taken.
#[derive(Clone, Default)]
pub(crate) struct FirstError(Arc<Mutex<Option<Error>>>);

impl FirstError {
    pub fn lock(&self) -> MutexGuard<'_, Option<Error>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The result of `call`, unless that or an earlier one has failed.
    pub fn guard<T>(&self, call: impl FnOnce() -> Result<T>) -> Option<T> {
        if self.lock().is_some() {
            return None;
        }
        call().map_err(|error| _ = self.lock().get_or_insert(error)).ok()
    }
}

impl Custom {
    /// The assignment that the function chooses. The counters go on with what is held of each pool.
    pub fn choose(&self, situation: &Situation, cells: Option<&Cells>) -> Option<Assignment> {
        let Situation { network, request, free, .. } = *situation;
        let vacancies = Vacancies::new(&self.model, &free[network.pool_count()..], free, cells);
        let placed = |(pattern, position)| vacancies.placed(request, pattern, position);
        self.failure.guard(|| (self.function)(request, &vacancies)?.map(placed).transpose())?
    }
}

impl Decide for Custom {
    fn decide(&self, situation: Situation, _: impl FnOnce(Odds) -> usize) -> Option<usize> {
        Some(self.choose(&situation, None)?.route)
    }
}

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Custom")
    }
}
