//! `replay`: runs policies on a recorded log.

use std::path::PathBuf;

use clap::Args;
use lossnet::{Contender, Error, Model, Policy, Replay, ReplayJob, Settings, Terms, option};
use lossnet_io::{ReplayLog, Result};
use serde::Deserialize;

use crate::front::Front;
use crate::options::flag::{units, whole};
use crate::options::{Bounding, Declaring, LogReading, LogSource, defaults, keyword};
use crate::policies::PolicySource;

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
pub struct ReplayOptions {
    /// Fit the named policies on this share of the requests, and count only the later ones
    #[arg(long, value_name = "SHARE", conflicts_with = "split_at", allow_negative_numbers = true)]
    split: Option<f64>,
    /// The same, splitting at a time or date
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    #[serde(deserialize_with = "keyword::parsed")]
    split_at: Option<String>,
    /// Write each policy's decision on each request that is counted
    #[arg(long, value_name = "FILE.csv")]
    pub(crate) decisions: Option<PathBuf>,
    /// Try another capacity, for every pool or for one; may be repeated
    #[arg(long, value_name = "[POOL=]N", value_parser = units, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::units")]
    capacity: Vec<(Option<String>, u64)>,
    #[command(flatten)]
    #[serde(flatten)]
    declaring: Declaring,
    /// The most arrivals that prices and trunk-reservation may each simulate to improve themselves
    #[arg(long, value_name = "N", value_parser = whole)]
    tuning_arrivals: Option<u64>,
    #[command(flatten)]
    #[serde(flatten)]
    bounding: Bounding,
    #[command(flatten)]
    #[serde(flatten)]
    reading: LogReading,
}

impl ReplayOptions {
    /// `given` has its rates multiplied by `load` already, and so will a model that is fitted to the log.
    pub fn run(
        &self,
        given: &Model,
        load: f64,
        source: &LogSource,
        policies: &[PolicySource],
        mut settings: Settings,
        front: &dyn Front,
    ) -> Result<Replay> {
        settings.tuning_arrivals = self.tuning_arrivals;
        self.declaring.apply(&mut settings);
        self.bounding.apply(&mut settings);
        if let Some(decisions) = &self.decisions {
            lossnet_io::check_not_an_input(decisions, &[source.path()])?;
        }
        let mut terms = Terms::default();
        terms.capacity = self.capacity.clone();
        let model = given.with_terms(&terms)?;

        front.progress("checking the log", 0.);
        let log = source.open(&model, &self.reading, front)?.with_settings(&settings);
        let job = ReplayJob { model: &model, log: &log, split_at: self.split_time(&log)? };
        let mut contenders = Vec::new();
        for policy in policies.iter().map(PolicySource::base) {
            contenders.push(match (policy.built_in(), policy) {
                (Some(name), _) => Contender::BuiltIn(name),
                (None, PolicySource::Custom(make)) => Contender::Saved(make(&model)),
                (None, _) => Contender::Saved(self.saved(policy, given, &settings, front)?),
            });
        }
        let made =
            job.policies(&contenders, load, &settings, |warning| front.warn(warning), front)?;
        let ordered = policies.iter().zip(made).map(|(source, base)| source.ordered(base));
        let policies = ordered.collect::<lossnet::Result<Vec<_>>>()?;
        log.replay(&policies, settings.seed, job.split_at, self.decisions.as_deref(), front)
    }

    fn split_time(&self, log: &ReplayLog) -> Result<Option<f64>> {
        let (split, split_at) = (option("split"), option("split-at"));
        match (self.split, &self.split_at) {
            (None, None) => Ok(None),
            (Some(share), None) => log.time_of_share(share).map(Some),
            (None, Some(time)) => log.time(&split_at.to_string(), time).map(Some),
            (Some(_), Some(_)) => {
                Err(Error::Input(format!("{split} and {split_at} say the same thing; give one"))
                    .into())
            }
        }
    }

    /// A policy for other capacities is a mistake, unless the user asked to try others.
    fn saved(
        &self,
        source: &PolicySource,
        given: &Model,
        settings: &Settings,
        front: &dyn Front,
    ) -> Result<Policy> {
        let policy = source.read(given, settings, front)?;
        let capacities =
            |model: &Model| Vec::from_iter(model.pools().iter().map(|pool| pool.capacity));
        if self.capacity.is_empty() && capacities(policy.model()) != capacities(given) {
            policy.check_applies_to(given)?;
        }
        Ok(policy)
    }
}
