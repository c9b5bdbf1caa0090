//! From names, files and what Python hands over, to policies.

use lossnet::{Model, Monitor, Policy, Result, Settings};
use lossnet_io::find_policy;

use crate::front::Front;

type Reorder = dyn Fn(&Policy) -> Result<Policy> + Send + Sync;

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
    /// Another of these, and what gives it the user's own order of service.
    Ordered(Box<Self>, Box<Reorder>),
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
            Self::Built(_) | Self::Custom(_) | Self::Ordered(..) => None,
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
            Self::Ordered(base, order) => order(&base.build(model, settings, monitor)?),
        }
    }

    /// The same without the user's own order of service.
    pub(crate) fn base(&self) -> &Self {
        if let Self::Ordered(base, _) = self { base } else { self }
    }

    /// Adds that order to a policy that was made from [`Self::base`].
    pub(crate) fn ordered(&self, base: Policy) -> Result<Policy> {
        if let Self::Ordered(_, order) = self { order(&base) } else { Ok(base) }
    }

    /// Whether it was fitted before this job.
    pub(crate) fn is_saved(&self) -> bool {
        !matches!(self.base(), Self::Custom(_)) && self.base().built_in().is_none()
    }

    /// The policy for `model`, which a sweep has made from the `origins`. A saved policy that was made
    /// for one of those is carried over, and not fitted again.
    pub(crate) fn carried(
        &self,
        model: &Model,
        origins: &[&Model],
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<Policy> {
        let made_for = |model: &Model| {
            let policy = self.base().build(model, settings, monitor)?;
            policy.check_applies_to(model).map(|()| policy)
        };
        let mut found = made_for(model);
        for origin in origins {
            if found.is_err() && self.is_saved() {
                found = made_for(origin).and_then(|policy| policy.carried_to(model));
            }
        }
        self.ordered(found?)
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

/// The names by which the core asks for policies. One that has none goes by its position.
pub(crate) fn keys(sources: &[PolicySource]) -> Vec<String> {
    let key = |(position, source): (usize, &PolicySource)| {
        source.name().map_or(position.to_string(), String::from)
    };
    sources.iter().enumerate().map(key).collect()
}

/// The source that has one of the [`keys`].
pub(crate) fn with_key<'a>(sources: &'a [PolicySource], key: &str) -> Option<&'a PolicySource> {
    keys(sources).iter().position(|own| own == key).map(|position| &sources[position])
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
