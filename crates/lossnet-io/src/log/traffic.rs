//! A log as a source of traffic, for `run`, `size` and the policies that are trained on one.

use std::path::Path;

use lossnet::{Log, Model};

use super::file::{MOST_ROWS, ReplayLog};
use super::options::LogOptions;
use crate::error::{Error, Result};

/// The log at `path`, or else the one that the model remembers, with any warnings. If the model's
/// log is missing, that is only a warning.
pub fn find_log(model: &Model, path: Option<&Path>) -> Result<(Option<Log>, Vec<String>)> {
    let path = match (path, &model.provenance().log) {
        (Some(path), _) => path,
        (None, Some(_)) if model.has_waiting() => {
            let warning = "a log cannot be replayed where requests wait, so this answer is for Poisson traffic, and real traffic may wait longer";
            return Ok((None, vec![warning.into()]));
        }
        (None, Some(path)) if path.exists() => path,
        (None, missing) => {
            let warning = |path: &std::path::PathBuf| {
                format!(
                    "the model's log {} is missing, so this answer is for Poisson traffic, and real traffic may block far more; give --log FILE, or --no-log",
                    path.display()
                )
            };
            return Ok((None, missing.iter().map(warning).collect()));
        }
    };
    let opened = ReplayLog::open(path, model, &LogOptions::default()).map_err(|error| {
        lossnet::Error::Input(format!("{error}. `lossnet import log --model` rewrites a log for a model, and --no-log answers without one"))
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

    /// What the policies of these names are to be trained on before a replay, with any warning.
    ///
    /// That is the part before the split. With no split, it is the model's log or else this one.
    pub fn training_log<'a>(
        &self,
        names: impl IntoIterator<Item = &'a str>,
        split_at: Option<f64>,
    ) -> Result<(Option<Log>, Vec<String>)> {
        let Some(learner) =
            names.into_iter().find(|name| ["adaptive", "protecting"].contains(name))
        else {
            return Ok((None, Vec::new()));
        };
        if let Some(time) = split_at {
            return Ok((self.load()?.before(time), Vec::new()));
        }
        let remembered =
            self.model.provenance().log.as_ref().and_then(|log| log.canonicalize().ok());
        if remembered.is_some() && remembered != self.log.table.path.canonicalize().ok() {
            return find_log(&self.model, None);
        }
        let warning = format!(
            "{learner} is trained on the requests that it is then scored on, which flatters it; give --split 0.5 for a fair test"
        );
        Ok((Some(self.load()?), vec![warning]))
    }
}
