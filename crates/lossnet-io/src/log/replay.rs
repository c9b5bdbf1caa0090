//! Gives a log file to the core's replay.

use std::path::Path;

use lossnet::{Log, Model, Monitor, Policy, Record, Recording, Replay, ReplayJob, Settings};

use super::decisions;
use super::file::ReplayLog;
use super::traffic::find_log;
use crate::error::{Error, Result};

impl Recording for ReplayLog {
    type Error = Error;

    fn count(&self) -> usize {
        ReplayLog::count(self)
    }

    fn stream(&self) -> impl Iterator<Item = Result<Record>> {
        self.in_order()
    }

    fn underway(&self) -> &[Record] {
        &self.underway
    }

    fn load(&self) -> Result<Log> {
        ReplayLog::load(self)
    }

    /// The log that the model remembers, unless it is this one.
    fn other_log(&self) -> Result<(Option<Log>, Vec<String>)> {
        let Some(path) = &self.model.provenance().log else { return Ok((None, Vec::new())) };
        let remembered = path.canonicalize().ok();
        if remembered.is_none() || remembered == self.log.table.path.canonicalize().ok() {
            return Ok((None, Vec::new()));
        }
        find_log(&self.model, Some(path))
    }
}

impl ReplayLog {
    fn job(&self, split_at: Option<f64>) -> ReplayJob<'_, Self> {
        ReplayJob { model: &self.model, log: self, split_at }
    }

    /// Takes from `settings` what requests declare, and the time to spend on the bound.
    pub fn with_settings(mut self, settings: &Settings) -> Self {
        self.settings = settings.clone();
        self
    }

    /// The time before which this share of the requests come.
    pub fn time_of_share(&self, share: f64) -> Result<f64> {
        self.job(None).time_of_share(share)
    }

    /// The model with its traffic fitted to the requests before `split_at`.
    pub fn fitted_before(&self, split_at: f64) -> Result<Model> {
        self.job(None).fitted_before(split_at)
    }

    /// What the policies of these names are to be trained on before a replay, with any warning.
    ///
    /// That is the part before the split. With no split, it is the model's log or else this one.
    pub fn training_log<'a>(
        &self,
        names: impl IntoIterator<Item = &'a str>,
        split_at: Option<f64>,
    ) -> Result<(Option<Log>, Vec<String>)> {
        self.job(split_at).training_log(&Vec::from_iter(names))
    }

    /// Offers each request to each policy, and counts those from `split_at` on. The `decisions` on
    /// them are written as CSV, unless the monitor interrupts.
    pub fn replay(
        &self,
        policies: &[Policy],
        seed: u64,
        split_at: Option<f64>,
        decisions: Option<&Path>,
        monitor: &dyn Monitor,
    ) -> Result<Replay> {
        let job = self.job(split_at);
        let mut settings = self.settings.clone();
        settings.seed = seed;
        match decisions {
            Some(path) => decisions::write(path, &self.model, policies, |on_step| {
                job.run(policies, &settings, on_step, monitor)
            }),
            None => job.run(policies, &settings, |_| Ok(()), monitor),
        }
    }
}
