//! A user's own rule: a function from the request and the occupancy to a pattern.

use std::collections::HashMap;
use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Arrival, Decide, Gauges, Policy, Rule};
use crate::{Error, Model, Result};

type Choose = dyn Fn(usize, &[u64]) -> Result<Option<usize>> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Custom {
    model: Model,
    choose: Arc<Choose>,
    /// The inner loops cannot fail, so the first error waits here while all else is blocked.
    failure: Arc<Mutex<Option<Error>>>,
}

impl Custom {
    /// Its own gauges are the units held of every pool of the model.
    pub fn gauges(&self) -> Gauges {
        let model = &self.model;
        model.gauges().with_counters(model.pools().len(), |route| model.held(model.source(route).1))
    }

    fn failure(&self) -> MutexGuard<'_, Option<Error>> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Decide for Custom {
    fn decide(&self, arrival: Arrival, _: impl FnOnce(usize) -> usize) -> Option<usize> {
        if self.failure().is_some() {
            return None;
        }
        let held = &arrival.free[arrival.network.pool_count()..][..self.model.pools().len()];
        let route = |position| self.model.fitting_route(arrival.request, position, held);
        let choice =
            (self.choose)(arrival.request, held).and_then(|choice| choice.map(route).transpose());
        choice.unwrap_or_else(|error| {
            self.failure().get_or_insert(error);
            None
        })
    }
}

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Custom")
    }
}

impl Policy {
    /// Your own policy. `choose` is given the position of the request's type and the units held of
    /// each pool, and returns the position of a pattern, or `None` to block the request.
    ///
    /// It must depend on its arguments alone. Its error, or a choice that does not fit, ends the job.
    pub fn custom(
        model: &Model,
        name: &str,
        choose: impl Fn(usize, &[u64]) -> Result<Option<usize>> + Send + Sync + 'static,
    ) -> Self {
        let rule =
            Custom { model: model.clone(), choose: Arc::new(choose), failure: Arc::default() };
        Self::new(name, model, Rule::Custom(rule))
    }

    /// A custom rule that fails if it gives two answers in one state, as a chain must not.
    pub(crate) fn held_to_its_word(&self) -> Option<Self> {
        let Rule::Custom(rule) = self.rule() else { return None };
        let (own, hasher, answers) = (rule.clone(), RandomState::new(), Mutex::new(HashMap::new()));
        let choose = move |request: usize, held: &[u64]| {
            let choice = (own.choose)(request, held)?;
            let mut answers = answers.lock().unwrap_or_else(PoisonError::into_inner);
            if *answers.entry(hasher.hash_one((request, held))).or_insert(choice) == choice {
                return Ok(choice);
            }
            Err(Error::Input(format!(
                "{:?} got two different answers with {held:?} held; `exact` needs a policy that uses no chance and keeps no state, so use `simulate`",
                own.model.requests()[request].name
            )))
        };
        let rule = Custom { choose: Arc::new(choose), ..rule.clone() };
        Some(Self::new(&self.name, self.model(), Rule::Custom(rule)))
    }

    pub(crate) fn has_failed(&self) -> bool {
        matches!(self.rule(), Rule::Custom(rule) if rule.failure().is_some())
    }

    /// Reports a custom rule's error, once.
    pub(crate) fn take_failure(&self) -> Result<()> {
        let Rule::Custom(rule) = self.rule() else { return Ok(()) };
        match rule.failure().take() {
            Some(Error::Input(fault)) => {
                Err(Error::Input(format!("under the policy {:?}, {fault}", self.name)))
            }
            failure => failure.map_or(Ok(()), Err),
        }
    }
}
