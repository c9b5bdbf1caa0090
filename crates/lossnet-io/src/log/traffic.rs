//! A log as a source of traffic, for `run`, `size` and the policies that are trained on one.

use std::path::Path;

use lossnet::{Log, Model, option};

use super::file::{MOST_ROWS, ReplayLog};
use super::options::LogOptions;
use crate::error::{Error, Result};

/// The log at `path`, or else the one that the model remembers, with any warnings. If the model's
/// log is missing, that is only a warning.
pub fn find_log(model: &Model, path: Option<&Path>) -> Result<(Option<Log>, Vec<String>)> {
    match path {
        Some(path) => load_for_model(model, path, &LogOptions::default(), ""),
        None => remembered_log(model, &LogOptions::default()),
    }
}

/// The log that the model remembers, if there is one that can be used, with any warnings.
#[doc(hidden)]
pub fn remembered_log(model: &Model, options: &LogOptions) -> Result<(Option<Log>, Vec<String>)> {
    let Some(path) = &model.provenance().log else { return Ok((None, Vec::new())) };
    if !path.exists() {
        let warning = format!(
            "the model's log {} is missing, so this answer is for Poisson traffic, and real traffic may block far more; give {}, or {}",
            path.display(),
            option("log").with("FILE"),
            option("no-log")
        );
        return Ok((None, vec![warning]));
    }
    let or_else = format!(", and {} answers without one", option("no-log"));
    load_for_model(model, path, options, &or_else)
}

/// An error says how to make a log that suits the model, and ends with `or_else`.
fn load_for_model(
    model: &Model,
    path: &Path,
    options: &LogOptions,
    or_else: &str,
) -> Result<(Option<Log>, Vec<String>)> {
    let opened = ReplayLog::open(path, model, options).map_err(|error| {
        let cure = "`lossnet import log --model` rewrites a log for a model";
        lossnet::Error::Input(format!("{error}. {cure}{or_else}"))
    })?;
    Ok((Some(opened.load()?), opened.notes().to_vec()))
}

impl ReplayLog {
    /// All of it in memory.
    pub fn load(&self) -> Result<Log> {
        if self.count() > MOST_ROWS {
            return Err(Error::about(
                &self.log.table.path,
                format!(
                    "is over the limit of {MOST_ROWS} rows that are held in memory; use a part of it"
                ),
            ));
        }
        Ok(Log::new(&self.model, self.records()?.collect::<Result<_>>()?)?
            .with_underway(self.underway.clone()))
    }
}
