//! Options that choose between a model's traffic and a log's.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use lossnet::{Error, Model, Settings, option};
use lossnet_io::{ReplayLog, Result};
use serde::Deserialize;

use super::declared::defaults;
use super::log::LogReading;
use super::settings::Declaring;
use crate::front::Front;

/// What messages call a log that Python had as a DataFrame.
pub const FRAME: &str = "the frame";

/// Where a log is.
#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "give a path or a pandas frame")]
pub enum LogSource {
    File(PathBuf),
    /// A DataFrame, in a temporary file that the user knows nothing of.
    Frame {
        frame: PathBuf,
    },
}

impl From<OsString> for LogSource {
    fn from(path: OsString) -> Self {
        Self::File(path.into())
    }
}

impl LogSource {
    pub fn path(&self) -> &Path {
        match self {
            Self::File(path) | Self::Frame { frame: path } => path,
        }
    }

    /// Checks it against the model, and warns of what had to be guessed.
    pub fn open(
        &self,
        model: &Model,
        reading: &LogReading,
        front: &dyn Front,
    ) -> Result<ReplayLog> {
        let log = match self {
            Self::File(path) => ReplayLog::open(path, model, &reading.options())?,
            Self::Frame { frame } => ReplayLog::open_as(FRAME, frame, model, &reading.options())?,
        };
        for note in log.notes() {
            front.warn(note);
        }
        Ok(log)
    }
}

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
#[command(next_help_heading = "Traffic")]
// The jobs that take these have `--start` already, for the prices that a ranking starts from.
#[command(mut_arg("columns.start", |start| start.long("start-column")))]
pub struct Traffic {
    /// Answer for this log [default: the one that the model remembers]
    #[arg(long, value_name = "FILE", value_hint = ValueHint::AnyPath)]
    log: Option<LogSource>,
    /// Answer for the model's Poisson traffic, even if it remembers a log
    #[arg(long, conflicts_with_all = ["log", "known"])]
    no_log: bool,
    #[command(flatten)]
    #[serde(flatten)]
    declaring: Declaring,
    #[command(flatten)]
    #[serde(flatten)]
    reading: LogReading,
}

impl Traffic {
    /// The log that the job may read, which no output may replace.
    pub fn path<'a>(&'a self, model: &'a Model) -> Option<&'a Path> {
        self.log.as_ref().map(LogSource::path).or(model.provenance().log.as_deref())
    }

    pub fn apply(&self, model: &Model, settings: &mut Settings, front: &dyn Front) -> Result<()> {
        let (log, no_log) = (option("log"), option("no-log"));
        if self.no_log && self.log.is_some() {
            return Err(Error::Input(format!(
                "{log} and {no_log} contradict each other; give one"
            ))
            .into());
        }
        if self.no_log {
            return Ok(());
        }
        front.progress("reading the log", 0.);
        settings.log = self.read(model, front)?;
        self.declaring.apply(settings);
        if settings.log.is_none() {
            let cure = format!("without a log; give {}", log.with("FILE"));
            if self.declaring.known.is_some() {
                front.warn(&format!("{} changes nothing {cure}", option("known")));
            }
            if self.reading != LogReading::default() {
                front.warn(&format!("the options for reading a log change nothing {cure}"));
            }
        }
        Ok(())
    }

    fn read(&self, model: &Model, front: &dyn Front) -> Result<Option<lossnet::Log>> {
        if let Some(source) = &self.log {
            return source.open(model, &self.reading, front)?.load().map(Some);
        }
        let (log, warnings) = lossnet_io::remembered_log(model, &self.reading.options())?;
        for warning in &warnings {
            front.warn(warning);
        }
        Ok(log)
    }
}
