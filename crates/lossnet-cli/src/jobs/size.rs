//! `size`: chooses the capacities to buy.

use std::path::PathBuf;

use clap::Args;
use lossnet::{Aim, Error, Model, Settings, SizeOptions, Sizing, Terms, option};
use lossnet_io::Result;
use serde::Deserialize;

use crate::front::Front;
use crate::options::flag::{amount, target, time, units, whole};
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
    #[arg(long, value_name = "[TYPE=]P", value_parser = target, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::numbers")]
    service_level: Vec<(Option<String>, f64)>,
    /// The longest wait that counts towards the service level, such as 20s
    #[arg(long, value_name = "[TYPE=]TIME", value_parser = time, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::times")]
    answer_within: Vec<(Option<String>, String)>,
    /// For requests that wait, the largest share to abandon, in every period
    #[arg(long, value_name = "[TYPE=]P", value_parser = target, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::numbers")]
    max_abandonment: Vec<(Option<String>, f64)>,
    /// With either of those, the largest share of the units on duty to be busy
    #[arg(long, value_name = "[POOL=]P", value_parser = target, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::numbers")]
    max_occupancy: Vec<(Option<String>, f64)>,
    /// With either of those, the share of scheduled staff who are not on duty, as in breaks
    #[arg(long, value_name = "[POOL=]P", value_parser = target, allow_hyphen_values = true)]
    #[serde(deserialize_with = "keyword::numbers")]
    shrinkage: Vec<(Option<String>, f64)>,
    /// With either of those, write the staff for each period as CSV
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
    /// The built-in policy that will run [default: the one that `run` recommends; first-fit for targets on waiting]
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
        if self.table.is_some() && self.service_level.is_empty() && self.max_abandonment.is_empty()
        {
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
        for (name, text) in &self.answer_within {
            terms.answer_within.push((name.clone(), lossnet_io::length_of_time(model, text)?));
        }
        Ok(terms)
    }

    fn options(&self, model: &Model) -> Result<SizeOptions> {
        let mut options = SizeOptions::default();
        options.aim = Aim::choose(self.aim.as_deref(), self.budget, model)?;
        options.search_arrivals = self.search_arrivals;
        options.policy = self.policy.clone();
        options.service_level = self.service_level.clone();
        options.max_abandonment = self.max_abandonment.clone();
        options.max_occupancy = self.max_occupancy.clone();
        options.shrinkage = self.shrinkage.clone();
        Ok(options)
    }
}
