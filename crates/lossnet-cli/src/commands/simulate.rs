//! `lossnet simulate`: estimates the revenue and blocking of the named policies.

use clap::Args;

use crate::failure::Outcome;
use crate::flags::{Common, Source};
use crate::jobs::SimulateOptions;
use crate::policies::PolicySource;
use crate::progress::Progress;

#[derive(Args)]
pub struct Simulate {
    #[command(flatten)]
    source: Source,
    /// A policy's name, such as first-fit or index:0.01, or a file; repeat to compare
    #[arg(long, value_name = "P", required = true)]
    policy: Vec<String>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    options: SimulateOptions,
}

impl Simulate {
    pub fn execute(self, progress: &Progress) -> Outcome {
        let settings = self.common.settings()?;
        let model = self.source.read(&self.common, progress)?;
        let policies = PolicySource::all_named(&self.policy);
        let found = self.options.run(&model, &policies, None, settings, progress)?;
        self.common
            .render(&found, |found| lossnet_report::simulation(&model, found).text(self.common.all))
    }
}
