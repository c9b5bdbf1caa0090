//! The options that become a job's `Settings`.

use clap::Args;
use lossnet::{Known, Regime, Settings};
use serde::Deserialize;

use super::declared::defaults;
use super::flag::{assignment, target, whole};
use super::keyword;

/// Every setting. Python's functions all take all of them, so that one dict serves many calls.
#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
pub struct CommonSettings {
    #[command(flatten)]
    #[serde(flatten)]
    running: Running,
    #[command(flatten)]
    #[serde(flatten)]
    stopping: Stopping,
    #[command(flatten)]
    #[serde(flatten)]
    fitting: Fitting,
    #[command(flatten)]
    #[serde(flatten)]
    bounding: Bounding,
    #[command(flatten)]
    #[serde(flatten)]
    periods: EveryPeriod,
    #[command(flatten)]
    #[serde(flatten)]
    declaring: Declaring,
}

impl CommonSettings {
    /// The settings that a job starts from.
    pub fn settings(&self) -> Settings {
        let mut settings = self.running.settings();
        self.stopping.apply(&mut settings);
        self.fitting.apply(&mut settings);
        self.bounding.apply(&mut settings);
        settings.every_period = self.periods.every_period;
        self.declaring.apply(&mut settings);
        settings
    }

    /// The number of threads, or `None` for one on each core.
    pub fn threads(&self) -> Option<u16> {
        self.running.threads
    }
}

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
pub struct Running {
    /// The same seed gives the same output, on any number of threads
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

impl Running {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.seed = self.seed;
        settings
    }
}

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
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

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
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
    #[serde(deserialize_with = "keyword::assignments")]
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

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
#[command(next_help_heading = "Fitting")]
pub struct Fitting {
    /// The most arrivals that prices and trunk-reservation may each simulate to improve themselves
    /// [default: 2 to 8 million, and more for a large model]
    #[arg(long, value_name = "N", value_parser = whole, allow_negative_numbers = true)]
    tuning_arrivals: Option<u64>,
    #[command(flatten)]
    #[serde(flatten)]
    ranking: Ranking,
}

impl Fitting {
    pub fn apply(&self, settings: &mut Settings) {
        settings.tuning_arrivals = self.tuning_arrivals;
        self.ranking.apply(settings);
    }
}

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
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

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
pub struct Declaring {
    /// What a request declares on arrival: reward, duration, or reward,duration [default: neither]
    #[arg(long, value_name = "FACTS")]
    #[serde(deserialize_with = "keyword::parsed")]
    pub known: Option<Known>,
}

impl Declaring {
    pub fn apply(&self, settings: &mut Settings) {
        settings.known = self.known.unwrap_or_default();
    }
}

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
pub struct Targets {
    /// The largest share to block, such as 0.01 or 1%, of every request type or of one; may be repeated
    #[arg(long, value_name = "[TYPE=]P", value_parser = target, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::numbers")]
    pub max_blocking: Vec<(Option<String>, f64)>,
    #[command(flatten)]
    #[serde(flatten)]
    periods: EveryPeriod,
}

impl Targets {
    pub fn apply(&self, settings: &mut Settings) {
        settings.every_period = self.periods.every_period;
    }
}

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
struct EveryPeriod {
    /// Hold the targets in each period of the schedule, or each hour of a log's day, not only on average
    #[arg(long)]
    every_period: bool,
}

pub fn regime(finite: bool) -> Regime {
    if finite { Regime::Finite } else { Regime::Limit }
}
