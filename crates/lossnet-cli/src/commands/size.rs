//! `lossnet size`: chooses the capacities to buy.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use lossnet::{Aim, SizeOptions, Terms};

use crate::failure::{Failure, Outcome};
use crate::flags::{
    Common, Fitting, NOT_MET, Source, Stopping, Traffic, by_name, target, time, units, whole,
};
use crate::progress::Progress;
use crate::reporting::Reporting;

#[derive(Args)]
#[command(
    after_help = "A flag that takes [POOL=] or [TYPE=] applies to all unless one is named, and may be repeated. For machines, name their kind and count machines."
)]
pub struct Size {
    #[command(flatten)]
    source: Source,
    /// Write the resized model
    #[arg(short, long, value_name = "MODEL")]
    output: Option<PathBuf>,
    /// What to choose capacities for [default: revenue with a budget, cost with a target, else profit]
    #[arg(long, value_parser = ["profit", "revenue", "cost"])]
    aim: Option<String>,
    /// The most that all capacity may cost per unit of time
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    budget: Option<f64>,
    /// The largest share to block, such as 0.01 or 1%, of every request type or of one; may be repeated
    #[arg(long, value_name = "[TYPE=]P", value_parser = target, allow_hyphen_values = true)]
    max_blocking: Vec<(Option<String>, f64)>,
    /// For requests that wait, the least share to start within their answer_within, in every period
    #[arg(long, value_name = "[TYPE=]P", value_parser = target, allow_hyphen_values = true)]
    service_level: Vec<(Option<String>, f64)>,
    /// The longest wait that counts towards the service level, such as 20s
    #[arg(long, value_name = "[TYPE=]TIME", value_parser = time, allow_hyphen_values = true)]
    answer_within: Vec<(Option<String>, String)>,
    /// For requests that wait, the largest share to abandon, in every period
    #[arg(long, value_name = "[TYPE=]P", value_parser = target, allow_hyphen_values = true)]
    max_abandonment: Vec<(Option<String>, f64)>,
    /// With either of those, the largest share of the units on duty to be busy
    #[arg(long, value_name = "[POOL=]P", value_parser = target, allow_hyphen_values = true)]
    max_occupancy: Vec<(Option<String>, f64)>,
    /// With either of those, the share of scheduled staff who are not on duty, as in breaks
    #[arg(long, value_name = "[POOL=]P", value_parser = target, allow_hyphen_values = true)]
    shrinkage: Vec<(Option<String>, f64)>,
    /// With either of those, write the staff for each period as CSV
    #[arg(long, value_name = "FILE")]
    table: Option<PathBuf>,
    /// Hold the targets in each period of the schedule, or each hour of a log's day, not only on average
    #[arg(long)]
    every_period: bool,
    /// What a unit of capacity costs per unit of time [default: 1]
    #[arg(long, value_name = "[POOL=]PRICE", value_parser = amount, allow_hyphen_values = true)]
    price: Vec<(Option<String>, f64)>,
    /// Buy only multiples of N units
    #[arg(long, value_name = "[POOL=]N", value_parser = units, allow_hyphen_values = true)]
    module: Vec<(Option<String>, u64)>,
    /// The least capacity to choose
    #[arg(long, value_name = "[POOL=]N", value_parser = units, allow_hyphen_values = true)]
    min_capacity: Vec<(Option<String>, u64)>,
    /// The most capacity to choose
    #[arg(long, value_name = "[POOL=]N", value_parser = units, allow_hyphen_values = true)]
    max_capacity: Vec<(Option<String>, u64)>,
    /// The built-in policy that will run [default: the one that `run` recommends; first-fit for targets on waiting]
    #[arg(long, value_name = "P")]
    policy: Option<String>,
    /// The budget of the last stage of the search, which tries one change at a time
    #[arg(long, value_name = "N", value_parser = whole, default_value_t = SizeOptions::default().search_arrivals)]
    search_arrivals: u64,
    #[command(flatten)]
    reporting: Reporting,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    traffic: Traffic,
    #[command(flatten)]
    stopping: Stopping,
    #[command(flatten)]
    fitting: Fitting,
}

fn amount(text: &str) -> Result<(Option<String>, f64), String> {
    by_name(text, |text| text.parse().map_err(|_| "give a number, such as 2.5 or west=2.5".into()))
}

impl Size {
    pub fn execute(self, arguments: &[OsString], progress: &Progress) -> Outcome {
        let mut settings = self.common.settings()?;
        self.stopping.apply(&mut settings);
        self.fitting.apply(&mut settings);
        settings.every_period = self.every_period;

        let mut terms = Terms::default();
        (terms.price, terms.module, terms.max_blocking) =
            (self.price, self.module, self.max_blocking);
        (terms.min_capacity, terms.max_capacity) = (self.min_capacity, self.max_capacity);
        let model = self.source.read_quietly(&self.common, progress)?;
        for (name, text) in self.answer_within {
            terms.answer_within.push((name, lossnet_io::length_of_time(&model, &text)?));
        }
        let model = model.with_terms(&terms)?;
        let inputs =
            Vec::from_iter([&*self.source.path].into_iter().chain(self.traffic.path(&model)));
        self.reporting.check(self.output.as_ref(), &inputs)?;
        self.reporting.check(
            self.table.as_ref(),
            &[&inputs[..], &Vec::from_iter(self.output.as_deref())].concat(),
        )?;
        if self.table.is_some() && self.service_level.is_empty() && self.max_abandonment.is_empty()
        {
            return Err(Failure::input(
                "--table writes a staffing plan; give --service-level or --max-abandonment too",
            ));
        }
        self.traffic.apply(&model, &mut settings, progress)?;
        let mut options = SizeOptions::default();
        options.aim = Aim::choose(self.aim.as_deref(), self.budget, &model)?;
        (options.policy, options.search_arrivals) = (self.policy, self.search_arrivals);
        (options.service_level, options.max_abandonment) =
            (self.service_level, self.max_abandonment);
        (options.max_occupancy, options.shrinkage) = (self.max_occupancy, self.shrinkage);
        let found = lossnet::size(&model, &options, &settings, progress)?;
        if !found.met && !found.interrupted {
            progress.warn(if found.staffing.is_some() {
                "not every target is shown to be met"
            } else {
                NOT_MET
            });
        }
        if let Some(table) = &self.table {
            lossnet_io::write_staffing(table, &found)?;
            progress.say(&format!("Wrote the staffing table to {}.", table.display()));
        }
        match &self.output {
            Some(output) if found.interrupted => progress.warn(format!(
                "the search was interrupted, so {} is not written",
                output.display()
            )),
            Some(output) => {
                let mut provenance = found.model.provenance().clone();
                provenance.log = self.traffic.path(&model).map(PathBuf::from);
                lossnet_io::write_model(output, &found.model.with_provenance(provenance))?;
                progress.say(&format!("Wrote the resized model to {}.", output.display()));
            }
            None => {}
        }
        let report = lossnet_report::sizing(&model, &found);
        self.reporting.write(&report, &self.source.path, arguments, progress)?;
        self.common.render(&found, |_| report.text(self.common.all))
    }
}
