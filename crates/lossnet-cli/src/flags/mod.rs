//! Flags that several commands share, and the settings that they resolve to.
//!
//! The doc comments on the fields are the text of `--help`.

mod log;
mod traffic;

use std::path::{Path, PathBuf};

use clap::Args;
pub use log::{HistoryFlags, LogFlags, TableFlags, pair};
use lossnet::{Model, Regime, Settings};
use lossnet_io::ModelFile;
pub use traffic::{Declaring, Traffic};

use crate::failure::{Failure, Outcome};
use crate::progress::Progress;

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
    /// The same seed gives the same output, on any number of threads
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Common {
    /// Starts the threads, and returns the settings for the other flags to fill in.
    pub fn settings(&self) -> Outcome<Settings> {
        let threads = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into());
        threads
            .build_global()
            .map_err(|error| Failure::other(format!("cannot start threads: {error}")))?;
        let mut settings = Settings::default();
        settings.seed = self.seed;
        Ok(settings)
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

#[derive(Args)]
#[command(next_help_heading = "Simulation")]
pub struct Stopping {
    /// Stop when revenue's 95% half-width is this share of the revenue
    #[arg(long, value_name = "SHARE", default_value_t = Settings::default().precision, allow_negative_numbers = true)]
    precision: f64,
    /// Instead, measure each policy on N arrivals over all replications
    #[arg(long, value_name = "N", value_parser = whole, conflicts_with = "precision", allow_negative_numbers = true)]
    arrivals: Option<u64>,
}

impl Stopping {
    pub fn apply(&self, settings: &mut Settings) {
        settings.precision = self.precision;
        settings.arrivals = self.arrivals;
    }
}

#[derive(Args)]
#[command(next_help_heading = "The paper's ranking")]
pub struct Ranking {
    /// The weight of the new prices in each round of the fixed-point iteration
    #[arg(long, value_name = "C", default_value_t = Settings::default().fixed_point.damping, allow_negative_numbers = true)]
    damping: f64,
    /// The most rounds of the iteration
    #[arg(long, value_name = "N", default_value_t = Settings::default().fixed_point.rounds)]
    rounds: usize,
    /// Starting prices, such as west=2,east=0.5 [default: all 0]
    #[arg(long, value_name = "POOL=PRICE", value_delimiter = ',', value_parser = assignment)]
    start: Vec<(String, f64)>,
    /// Rank for the model's own size, not for the limit of large scale
    #[arg(long)]
    finite: bool,
}

impl Ranking {
    pub fn apply(&self, settings: &mut Settings) {
        settings.fixed_point.damping = self.damping;
        settings.fixed_point.rounds = self.rounds;
        settings.fixed_point.start.clone_from(&self.start);
        settings.fixed_point.regime = regime(self.finite);
    }
}

#[derive(Args)]
#[command(next_help_heading = "Fitting")]
pub struct Fitting {
    /// The most arrivals that prices and trunk-reservation may each simulate to improve themselves
    /// [default: 2 to 8 million, and more for a large model]
    #[arg(long, value_name = "N", value_parser = whole, allow_negative_numbers = true)]
    tuning_arrivals: Option<u64>,
    #[command(flatten)]
    ranking: Ranking,
}

impl Fitting {
    pub fn apply(&self, settings: &mut Settings) {
        settings.tuning_arrivals = self.tuning_arrivals;
        self.ranking.apply(settings);
    }
}

#[derive(Args)]
pub struct Bounding {
    /// Processor time for the tight bound, counted in operations so that the result repeats
    #[arg(long, value_name = "S", default_value_t = Settings::default().bound_seconds, allow_negative_numbers = true)]
    bound_seconds: f64,
}

impl Bounding {
    pub fn apply(&self, settings: &mut Settings) {
        settings.bound_seconds = self.bound_seconds;
    }
}

/// Refuses, before any work, an output that cannot be written or would replace an input.
pub fn check_output(output: &Path, inputs: &[&Path]) -> Outcome<()> {
    if let Ok(target) = output.canonicalize()
        && inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == target))
    {
        let output = output.display();
        return Err(Failure::input(format!(
            "{output} is an input too; choose another name for the output"
        )));
    }
    Ok(lossnet_io::check_writable(output)?)
}

pub fn regime(finite: bool) -> Regime {
    if finite { Regime::Finite } else { Regime::Limit }
}

/// A count, which may be written `1e6` or `1_000_000`.
pub fn whole(text: &str) -> Result<u64, String> {
    match text.replace('_', "").parse::<f64>() {
        Ok(number) if number.fract() == 0. && (0.0..1e19).contains(&number) => Ok(number as u64),
        _ => Err("give a whole number, such as 1000000 or 1e6".into()),
    }
}

/// Parses `NAME=NUMBER`.
pub fn assignment(text: &str) -> Result<(String, f64), String> {
    let parsed = text
        .rsplit_once('=')
        .and_then(|(name, value)| Some((name.into(), value.trim().parse().ok()?)));
    parsed.ok_or_else(|| "give a name and a number, such as west=2.5".into())
}

/// Parses `VALUE`, which applies to all pools or types, or `NAME=VALUE`, which applies to one.
pub fn by_name<T>(
    text: &str,
    value: impl Fn(&str) -> Result<T, String>,
) -> Result<(Option<String>, T), String> {
    let (name, text) =
        text.rsplit_once('=').map_or((None, text), |(name, text)| (Some(name.into()), text));
    Ok((name, value(text.trim())?))
}

/// A share: `0.01` or `1%`.
pub fn share(text: &str) -> Result<f64, String> {
    let share =
        text.strip_suffix('%').map_or(text.into(), |percent| format!("{}e-2", percent.trim()));
    share
        .parse()
        .ok()
        .filter(|share| (0.0..=1.).contains(share))
        .ok_or_else(|| "give a share from 0 to 1, such as 0.01 or 1%".into())
}

/// A target on a share of requests: `0.01`, `1%` or `TYPE=1%`.
pub fn target(text: &str) -> Result<(Option<String>, f64), String> {
    by_name(text, |text| match text {
        "1" => Err("a share of 1 is all requests; write 1% or 100%".into()),
        _ => {
            share(text).map_err(|_| "give a share from 0 to 1, such as 0.01, 1% or sales=1%".into())
        }
    })
}

pub const NOT_MET: &str = "not every target on blocking is shown to be met";

/// A number of units: `12` or `POOL=12`.
pub fn units(text: &str) -> Result<(Option<String>, u64), String> {
    by_name(text, whole)
}

/// A time, which is read once the model's unit is known.
pub fn time(text: &str) -> Result<(Option<String>, String), String> {
    by_name(text, |time| Ok(time.into()))
}
