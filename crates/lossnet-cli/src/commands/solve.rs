//! `lossnet solve`: bounds, prices and a ranking, with no simulation.

use clap::Args;
use lossnet::Method;

use crate::failure::{Failure, Outcome};
use crate::flags::{Common, Source};
use crate::jobs::SolveOptions;
use crate::progress::Progress;

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    source: Source,
    /// Print each round of the fixed-point iteration; the JSON always has them
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    options: SolveOptions,
}

impl Solve {
    pub fn execute(self, progress: &Progress) -> Outcome {
        let settings = self.common.settings()?;
        if self.trace && self.options.method() != Method::FixedPoint {
            return Err(Failure::input(
                "--trace shows the fixed-point iteration; add --method fixed-point",
            ));
        }
        let model = self.source.read(&self.common, progress)?;
        let found = self.options.run(&model, settings, progress)?;
        self.common.render(&found, |found| {
            lossnet_report::solution(&model, found, self.trace).text(self.common.all)
        })
    }
}
