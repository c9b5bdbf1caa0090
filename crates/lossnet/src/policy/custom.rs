//! Policies made from a user's function.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, PoisonError};

use super::definition::Policy;
use super::rule::Rule;
use super::rules::Custom;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::state::Vacancies;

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
        Self::custom_placing(model, name, move |request, vacancies| {
            Ok(choose(request, vacancies.held())?.map(|pattern| (pattern, None)))
        })
    }

    /// [`Self::custom`] for spectrum, devices and machines. Beside a pattern, `choose` may return one of
    /// its [positions](Vacancies). Without one, the request takes the first that is open.
    pub fn custom_placing(
        model: &Model,
        name: &str,
        choose: impl Fn(usize, &Vacancies) -> Result<Option<(usize, Option<usize>)>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let rule =
            Custom { model: model.clone(), function: Arc::new(choose), failure: Arc::default() };
        Self::new(name, model, Rule::Custom(rule))
    }

    /// A copy of a custom rule that fails if it gives two answers in one state, since it would then
    /// have no Markov chain.
    pub(crate) fn checked_for_determinism(&self) -> Option<Self> {
        let Rule::Custom(rule) = self.rule() else { return None };
        let (inner, hasher, answers) =
            (rule.clone(), RandomState::new(), Mutex::new(HashMap::new()));
        let choose = move |request: usize, vacancies: &Vacancies| {
            let (choice, held) = ((inner.function)(request, vacancies)?, vacancies.held());
            let mut answers = answers.lock().unwrap_or_else(PoisonError::into_inner);
            if *answers.entry(hasher.hash_one((request, held, &vacancies.cells))).or_insert(choice)
                == choice
            {
                return Ok(choice);
            }
            Err(Error::Input(format!(
                "{:?} got two different answers with {held:?} held; `exact` needs a policy that uses no chance and keeps no state, so use `simulate`",
                inner.model.requests()[request].name
            )))
        };
        let rule = Custom { function: Arc::new(choose), ..rule.clone() };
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
