//! `lossnet replay`: runs policies on a recorded log.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;

use crate::failure::Outcome;
use crate::flags::{Common, read_model};
use crate::jobs::ReplayOptions;
use crate::options::LogSource;
use crate::policies::PolicySource;
use crate::progress::Progress;
use crate::reporting::Reporting;

#[derive(Args)]
pub struct Replay {
    /// The model file, TOML or JSON
    model: PathBuf,
    /// The requests, with the columns time, request and duration
    log: PathBuf,
    /// A policy's name or file; repeat to compare
    #[arg(long, value_name = "P", required = true)]
    policy: Vec<String>,
    /// Multiply the model's rates and capacities by H; the log stays as it is
    #[arg(long, value_name = "H", default_value_t = 1., allow_negative_numbers = true)]
    scale: f64,
    /// Build the policies for X times the model's rates; the log stays as it is
    #[arg(long, value_name = "X", default_value_t = 1., allow_negative_numbers = true)]
    load: f64,
    #[command(flatten)]
    options: ReplayOptions,
    #[command(flatten, next_help_heading = None)]
    reporting: Reporting,
    #[command(flatten)]
    common: Common,
}

impl Replay {
    pub fn execute(self, arguments: &[OsString], progress: &Progress) -> Outcome {
        let settings = self.common.settings()?;
        let seed = settings.seed;
        self.reporting.check(self.options.decisions.as_ref(), &[&self.model, &self.log])?;
        let model = read_model(&self.model, self.scale, self.load, &self.common, progress)?;
        let log = LogSource::File(self.log.clone());
        let policies = PolicySource::all_named(&self.policy);
        let found = self.options.run(&model, self.load, &log, &policies, settings, progress)?;
        let report = lossnet_report::replay(&found, seed);
        self.reporting.write(&report, &self.log, arguments, progress)?;
        self.common.render(&found, |_| report.text(self.common.all))
    }
}
