//! `size`: chooses the capacities to buy.

use std::path::PathBuf;

use clap::Args;
use lossnet::{Aim, AtClosing, ByName, Error, Model, Settings, SizeOptions, Sizing, Terms, option};
use lossnet_io::Result;
use serde::Deserialize;

use crate::front::Front;
use crate::options::flag::{amount, share, target, target_below_all, time, units, whole};
use crate::options::{Fitting, Stopping, Targets, Traffic, defaults, keyword};

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
pub struct SizingOptions {
    /// What to choose capacities for [default: revenue with a budget, cost with a target, else profit]
    #[arg(long, value_parser = ["profit", "revenue", "cost"])]
    aim: Option<String>,
    /// The most that all capacity may cost per unit of time
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    budget: Option<f64>,
    #[command(flatten)]
    #[serde(flatten)]
    targets: Targets,
    /// For requests that wait, the least share to start within their answer_within, in every period
    #[arg(long, value_name = "[TYPE=]P", value_parser = target_below_all, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::numbers")]
    service_level: Vec<(Option<String>, f64)>,
    /// The longest wait that counts towards the service level, such as 20s
    #[arg(long, value_name = "[TYPE=]TIME", value_parser = time, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::times")]
    answer_within: Vec<(Option<String>, String)>,
    /// For requests that wait, the largest share to abandon, in every period
    #[arg(long, value_name = "[TYPE=]P", value_parser = target_below_all, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::numbers")]
    max_abandonment: Vec<(Option<String>, f64)>,
    /// For requests that wait, the longest mean wait in every period, such as 30s: of all together, or of a type
    #[arg(long, value_name = "[TYPE=]TIME", value_parser = time, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::times")]
    max_mean_wait: Vec<(Option<String>, String)>,
    /// A service level or an abandonment is for all requests together [default: for each type, except batch jobs]
    #[arg(long)]
    overall: bool,
    /// On a log, the targets hold over each whole day, on this share of the days, and not in every period
    #[arg(long, value_name = "P", value_parser = share)]
    days: Option<f64>,
    /// One capacity for all periods, as for beds
    #[arg(long)]
    constant: bool,
    /// Opening hours, such as 8:00-18:00; may be repeated [default: the periods in which requests arrive]
    #[arg(long, value_name = "FROM-UNTIL")]
    #[serde(deserialize_with = "keyword::texts")]
    open: Vec<String>,
    /// What becomes of the queue at closing: serve, drop or wait [default: the model's]
    #[arg(long, value_name = "WHAT")]
    at_closing: Option<AtClosing>,
    /// Leave those who abandon within this time out of the service level and the abandonment
    #[arg(long, value_name = "[TYPE=]TIME", value_parser = time, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::times")]
    short_abandonment: Vec<(Option<String>, String)>,
    /// With a target on waiting, the largest share of the units on duty to be busy
    #[arg(long, value_name = "[POOL=]P", value_parser = target, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::numbers")]
    max_occupancy: Vec<(Option<String>, f64)>,
    /// With a target on waiting, the share of scheduled staff who are not on duty, as in breaks
    #[arg(long, value_name = "[POOL=]P", value_parser = target_below_all, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::numbers")]
    shrinkage: Vec<(Option<String>, f64)>,
    /// With a target on waiting, write the staff for each period as CSV
    #[arg(long, value_name = "FILE")]
    pub(crate) table: Option<PathBuf>,
    /// What a unit of capacity costs per unit of time [default: 1]
    #[arg(long, value_name = "[POOL=]PRICE", value_parser = amount, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::numbers")]
    price: Vec<(Option<String>, f64)>,
    /// Buy only multiples of N units
    #[arg(long, value_name = "[POOL=]N", value_parser = units, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::units")]
    module: Vec<(Option<String>, u64)>,
    /// The least capacity to choose
    #[arg(long, value_name = "[POOL=]N", value_parser = units, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::units")]
    min_capacity: Vec<(Option<String>, u64)>,
    /// The most capacity to choose
    #[arg(long, value_name = "[POOL=]N", value_parser = units, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::units")]
    max_capacity: Vec<(Option<String>, u64)>,
    /// The built-in policy that will run [default: the one that `run` recommends; for targets on waiting, first-fit, or backfill on batch jobs]
    #[arg(long, value_name = "P")]
    policy: Option<String>,
    /// The budget of the last stage of the search, which tries one change at a time
    #[arg(long, value_name = "N", value_parser = whole, default_value_t = SizeOptions::default().search_arrivals)]
    search_arrivals: u64,
    #[command(flatten)]
    #[serde(flatten)]
    pub(crate) traffic: Traffic,
    #[command(flatten)]
    #[serde(flatten)]
    stopping: Stopping,
    #[command(flatten)]
    #[serde(flatten)]
    fitting: Fitting,
}

impl SizingOptions {
    /// Returns the model on the given terms too, with the capacities that it had.
    pub fn run(
        &self,
        model: &Model,
        mut settings: Settings,
        front: &dyn Front,
    ) -> Result<(Model, Sizing)> {
        let has_shares = !(self.service_level.is_empty() && self.max_abandonment.is_empty());
        if self.table.is_some() && !has_shares && self.max_mean_wait.is_empty() {
            let message = format!(
                "{} writes a staffing plan; give {} or {} too",
                option("table"),
                option("service-level"),
                option("max-abandonment")
            );
            return Err(Error::Input(message).into());
        }
        self.targets.apply(&mut settings);
        self.stopping.apply(&mut settings);
        self.fitting.apply(&mut settings);
        let model = model.with_terms(&self.terms(model)?)?;
        self.traffic.apply(&model, &mut settings, front)?;
        let found = lossnet::size(&model, &self.options(&model)?, &settings, front)?;
        if let Some(table) = &self.table {
            lossnet_io::write_staffing(table, &found)?;
        }
        Ok((model, found))
    }

    fn terms(&self, model: &Model) -> Result<Terms> {
        let mut terms = Terms::default();
        terms.max_blocking = self.targets.max_blocking.clone();
        terms.price = self.price.clone();
        terms.module = self.module.clone();
        terms.min_capacity = self.min_capacity.clone();
        terms.max_capacity = self.max_capacity.clone();
        terms.answer_within = lengths(model, &self.answer_within)?;
        terms.short_abandonment = lengths(model, &self.short_abandonment)?;
        terms.at_closing = self.at_closing;
        Ok(terms)
    }

    fn options(&self, model: &Model) -> Result<SizeOptions> {
        let mut options = SizeOptions::default();
        options.aim = Aim::choose(self.aim.as_deref(), self.budget, model)?;
        options.search_arrivals = self.search_arrivals;
        options.policy = self.policy.clone();
        options.service_level = self.service_level.clone();
        options.max_abandonment = self.max_abandonment.clone();
        options.max_mean_wait = lengths(model, &self.max_mean_wait)?;
        options.overall = self.overall;
        options.days = self.days;
        options.constant = self.constant;
        options.open = self.open.iter().map(|text| hours(model, text)).collect::<Result<_>>()?;
        options.max_occupancy = self.max_occupancy.clone();
        options.shrinkage = self.shrinkage.clone();
        Ok(options)
    }
}

/// Times such as `20s`, in the model's unit.
fn lengths(model: &Model, texts: &ByName<String>) -> Result<ByName<f64>> {
    let length = |(name, text): &(Option<String>, String)| {
        Ok((name.clone(), lossnet_io::length_of_time(model, text)?))
    };
    texts.iter().map(length).collect()
}

/// Two times of day such as `8:00-18:00`, in the model's unit.
fn hours(model: &Model, text: &str) -> Result<[f64; 2]> {
    let seconds = |clock: &str| {
        let (hour, minute) = clock.trim().split_once(':').unwrap_or((clock.trim(), "0"));
        let (hour, minute) =
            (hour.parse::<u8>().ok()?, minute.parse::<u8>().ok().filter(|&own| own < 60)?);
        Some(3600. * f64::from(hour) + 60. * f64::from(minute))
            .filter(|&seconds| seconds <= 86_400.)
    };
    let ends =
        text.split_once('-').and_then(|(from, until)| Some([seconds(from)?, seconds(until)?]));
    let fault = || {
        Error::Input(format!(
            "{} is {text:?}; give two times of day, such as 8:00-18:00",
            option("open")
        ))
    };
    // The job refuses a model with no unit of time.
    let unit = model.provenance().time_unit.unwrap_or(1.);
    Ok(ends.ok_or_else(fault)?.map(|seconds| seconds / unit))
}
