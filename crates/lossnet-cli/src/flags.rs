//! Flags that several commands share, for what Python does in other ways: reading the model, and
//! printing.
//!
//! The doc comments on the fields are the text of `--help`.

use std::path::{Path, PathBuf};

use clap::Args;
use lossnet::{Model, Settings};
use lossnet_io::ModelFile;

use crate::failure::{Failure, Outcome};
use crate::options::Running;
use crate::progress::Progress;

pub const NOT_MET: &str = "not every target on blocking is shown to be met";

/// The most warnings about a model that are printed with `--all`, and without it.
const ALL_WARNINGS: usize = 1000;
const FEW_WARNINGS: usize = 5;

#[derive(Args)]
pub struct Source {
    /// The model file, TOML or JSON
    #[arg(value_name = "MODEL")]
    pub path: PathBuf,
    /// Multiply rates and capacities by H
    #[arg(long, value_name = "H", default_value_t = 1., allow_negative_numbers = true)]
    scale: f64,
    /// Multiply rates alone by X
    #[arg(long, value_name = "X", default_value_t = 1., allow_negative_numbers = true)]
    load: f64,
}

impl Source {
    /// The model, for a command that cannot answer for its log.
    pub fn read(&self, common: &Common, progress: &Progress) -> Outcome<Model> {
        let model = self.read_quietly(common, progress)?;
        warn_of_log(&model, progress);
        Ok(model)
    }

    pub fn read_quietly(&self, common: &Common, progress: &Progress) -> Outcome<Model> {
        read_model(&self.path, self.scale, self.load, common, progress)
    }
}

/// For a command that cannot answer for the model's log.
pub fn warn_of_log(model: &Model, progress: &Progress) {
    if model.provenance().log.is_some() {
        progress.warn("this answer is for Poisson traffic; run, size and replay answer for the model's log, which may differ");
    }
}

/// Reads and scales a model, and prints the warnings about it.
pub fn read_model(
    path: &Path,
    scale: f64,
    load: f64,
    common: &Common,
    progress: &Progress,
) -> Outcome<Model> {
    let file = ModelFile::read(path)?;
    let model = file.model().scaled(scale, load)?;
    let (shown, count) =
        file.warnings(&model, if common.all { ALL_WARNINGS } else { FEW_WARNINGS });
    shown.iter().for_each(|warning| progress.warn(warning));
    if count > shown.len() {
        let more = count - shown.len();
        progress.warn(format!("and {more} more; `lossnet check --json` lists them all"));
    }
    Ok(model)
}

#[derive(Args)]
pub struct Common {
    /// Print JSON instead of text
    #[arg(long)]
    pub json: bool,
    /// Print long tables in full
    #[arg(long)]
    pub all: bool,
    #[command(flatten)]
    running: Running,
}

impl Common {
    /// Starts the threads, and returns the settings for the other flags to fill in.
    pub fn settings(&self) -> Outcome<Settings> {
        let threads =
            rayon::ThreadPoolBuilder::new().num_threads(self.running.threads.unwrap_or(0).into());
        threads
            .build_global()
            .map_err(|error| Failure::other(format!("cannot start threads: {error}")))?;
        Ok(self.running.settings())
    }

    /// The result as JSON under `--json`, and otherwise as `text` gives it.
    pub fn render<T: serde::Serialize>(
        &self,
        result: &T,
        text: impl FnOnce(&T) -> String,
    ) -> Outcome {
        if !self.json {
            return Ok(text(result));
        }
        serde_json::to_string_pretty(result).map(|json| json + "\n").map_err(Failure::other)
    }
}

/// Refuses, before any work, an output that cannot be written or would replace an input.
pub fn check_output(output: &Path, inputs: &[&Path]) -> Outcome<()> {
    lossnet_io::check_not_an_input(output, inputs)?;
    Ok(lossnet_io::check_writable(output)?)
}
