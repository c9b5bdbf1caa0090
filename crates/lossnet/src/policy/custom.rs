//! Policies made from a user's function.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, PoisonError};

use super::definition::Policy;
use super::rule::Rule;
use super::rules::{Custom, CustomOrder, Discipline, FirstError, WaitingRequest};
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
        let rule = Custom {
            model: model.clone(),
            function: Arc::new(choose),
            failure: FirstError::default(),
        };
        Self::new(name, model, Rule::Custom(rule))
    }

    /// The policy with your own order of service, under a new name.
    ///
    /// Whenever a request might start, `choose` is given those that wait, oldest first and at most 256
    /// of each type. A request that has just arrived is among them. It returns the positions of some,
    /// best first. The first of those that the policy admits and places starts, and it is asked again.
    /// Those left out go on waiting. It must depend on its arguments alone, and its error ends the job.
    pub fn with_order(
        &self,
        name: &str,
        choose: impl Fn(&[WaitingRequest], &Vacancies) -> Result<Vec<usize>> + Send + Sync + 'static,
    ) -> Result<Self> {
        self.model().require_waiting(name)?;
        if matches!(self.discipline(), Some(Discipline::Prices(_) | Discipline::Table(_))) {
            return Err(Error::Input(format!(
                "the policy {:?} admits and orders in one decision, so it takes no other order; give \"prices+first-come\" or another policy",
                self.name
            )));
        }
        let order = CustomOrder { function: Arc::new(choose), failure: FirstError::default() };
        Ok(self.clone().with_discipline(Discipline::Custom(order)).renamed(name))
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

    /// Where the errors of its parts that are a user's code wait.
    fn failures(&self) -> impl Iterator<Item = &FirstError> {
        let of_rule = if let Rule::Custom(rule) = self.rule() { Some(&rule.failure) } else { None };
        match self.discipline() {
            Some(Discipline::Custom(order)) => of_rule.into_iter().chain(Some(&order.failure)),
            _ => of_rule.into_iter().chain(None),
        }
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.failures().any(|failure| failure.lock().is_some())
    }

    /// Reports the error of a user's function, once.
    pub(crate) fn take_failure(&self) -> Result<()> {
        match self.failures().find_map(|failure| failure.lock().take()) {
            Some(Error::Input(fault)) => {
                Err(Error::Input(format!("under the policy {:?}, {fault}", self.name)))
            }
            failure => failure.map_or(Ok(()), Err),
        }
    }
}
