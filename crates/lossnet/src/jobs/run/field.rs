//! The policies that a run compares: the built-in ones, or those that its caller names.

use crate::error::{Error, Result};
use crate::model::{Model, Technique};
use crate::monitor::Monitor;
use crate::policy::Policy;
use crate::settings::Settings;
use crate::train::{Candidates, tuned_ranking};

/// Gains are measured against this policy, which is the first of a field that has it.
pub(super) const BASELINE: &str = "first-fit";

type Build<'a> = dyn Fn(&Model, &str, &Settings, &dyn Monitor) -> Result<Policy> + Sync + 'a;

#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    /// Empty for the built-in policies.
    pub names: &'a [String],
    pub build: &'a Build<'a>,
}

impl Field<'_> {
    pub fn is_named(&self) -> bool {
        !self.names.is_empty()
    }

    /// The built-in ones include the `optimal` policy, if that has been found.
    pub fn candidates(
        &self,
        model: &Model,
        uncontended: bool,
        optimal: Option<Policy>,
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<Candidates> {
        if self.is_named() {
            return Ok(Candidates {
                policies: self.named(model, settings, monitor)?,
                ..Default::default()
            });
        }
        let mut found = Candidates::built_in(model, uncontended, settings, monitor)?;
        let technique =
            if settings.log.is_some() { Technique::SteadyChain } else { Technique::ExactValues };
        match (optimal, model.obstacle(technique)) {
            (Some(optimal), _) => found.policies.push(optimal),
            (None, Some(obstacle)) => {
                found.leave_out(&["optimal"], &format!("no exact method takes {obstacle}"))
            }
            (None, None) if uncontended => {}
            (None, None) => found.leave_out(&["optimal"], "the system has too many states"),
        }
        Ok(found)
    }

    fn named(
        &self,
        model: &Model,
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<Vec<Policy>> {
        let mut policies: Vec<Policy> = Vec::new();
        for name in self.names {
            let policy = (self.build)(model, name, settings, monitor)?;
            // Results go by name, and two files may hold policies of one name.
            let is_taken = |name: &str| policies.iter().any(|other| other.name() == name);
            if is_taken(policy.name()) && is_taken(name) {
                return Err(Error::Input(format!(
                    "two of the policies are called {name:?}; give it once, and before any file"
                )));
            }
            policies.push(if is_taken(policy.name()) { policy.renamed(name) } else { policy });
        }
        policies.sort_by_key(|policy| policy.name() != BASELINE);
        Ok(policies)
    }

    /// The ranking whose headroom a policy tunes, if it is raced only for that.
    pub fn tuned_ranking<'p>(&self, policy: &'p Policy) -> Option<&'p str> {
        tuned_ranking(policy.name()).filter(|_| !self.is_named())
    }
}
