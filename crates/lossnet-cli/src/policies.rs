//! From names, files and what Python hands over, to policies.

use lossnet::{Model, Monitor, Policy, Result, Settings};
use lossnet_io::find_policy;

use crate::front::Front;

/// A policy as a job is given it.
pub enum PolicySource {
    /// The name of a built-in policy, or a file.
    Named(String),
    /// A built-in policy that is fitted to the model alone, and reads no file, not even its log.
    FromModel(String),
    /// One that is made already.
    Built(Policy),
    /// The user's own code, for any model.
    Custom(Box<dyn Fn(&Model) -> Policy + Send + Sync>),
}

impl PolicySource {
    /// The policies of `--policy`.
    pub fn all_named(names: &[String]) -> Vec<Self> {
        names.iter().cloned().map(Self::Named).collect()
    }

    /// Its name or file, if it was given by one.
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Named(name) | Self::FromModel(name) => Some(name),
            Self::Built(_) | Self::Custom(_) => None,
        }
    }

    /// Its name, if it is a built-in policy that is yet to be fitted.
    pub(crate) fn built_in(&self) -> Option<&str> {
        self.name().filter(|name| Policy::check_name(name).is_ok())
    }

    /// Reads it, or fits it to `model`.
    pub fn build(
        &self,
        model: &Model,
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<Policy> {
        match self {
            Self::Named(name) => find_policy(name, model, settings, monitor),
            Self::FromModel(name) => Policy::named(model, name, settings, monitor),
            Self::Built(policy) => Ok(policy.clone()),
            Self::Custom(make) => Ok(make(model)),
        }
    }

    /// The same for one that needs no fitting, with a warning about a file for other traffic.
    pub(crate) fn read(
        &self,
        model: &Model,
        settings: &Settings,
        front: &dyn Front,
    ) -> Result<Policy> {
        let policy = self.build(model, settings, front)?;
        let rates = |model: &Model| Vec::from_iter(model.requests().iter().map(|r| r.rate));
        if self.name().is_some() && rates(policy.model()) != rates(model) {
            let name = policy.name();
            front.warn(&format!("the saved policy {name:?} was made for other arrival rates"));
        }
        Ok(policy)
    }
}

/// Reads or builds each policy for `model`.
pub fn build_all(
    sources: &[PolicySource],
    model: &Model,
    settings: &Settings,
    front: &dyn Front,
) -> Result<Vec<Policy>> {
    // Files and misspelt names go first, so that a mistake does not wait for a long fit.
    let mut read = Vec::new();
    for source in sources {
        read.push(match source.built_in() {
            Some(_) => None,
            None => Some(source.read(model, settings, front)?),
        });
    }
    let finish = |(source, read): (&PolicySource, Option<Policy>)| match read {
        Some(policy) => Ok(policy),
        None => source.build(model, settings, front),
    };
    sources.iter().zip(read).map(finish).collect()
}
