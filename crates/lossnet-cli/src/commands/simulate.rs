//! `lossnet simulate`

use clap::Args;

use crate::failure::Outcome;
use crate::flags::{Common, Fitting, Source, Stopping};
use crate::progress::Progress;
use crate::text::{name, number, page};
use crate::{policies, tables};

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
    stopping: Stopping,
    #[command(flatten)]
    fitting: Fitting,
}

impl Simulate {
    pub fn execute(self, progress: &Progress) -> Outcome {
        let mut settings = self.common.settings()?;
        self.stopping.apply(&mut settings);
        self.fitting.apply(&mut settings);
        let model = self.source.read(&self.common, progress)?;
        let policies = policies::build_all(&self.policy, &model, &model, &settings, progress)?;
        let all = self.common.all;
        self.common.render(
            &lossnet::simulate(&model, &policies, &settings, progress)?,
            |simulation| {
                let bound = format!(
                    "No policy earns more than {}, the fluid bound.",
                    number(simulation.bound)
                );
                let details = simulation.policies.iter().flat_map(|policy| {
                    let blocking = tables::blocking(&model, policy, all);
                    [
                        format!("Under {}:\n{blocking}", name(&policy.name)),
                        tables::pools(&model, Some(policy), None, all),
                    ]
                });
                let head = [tables::caveat(simulation), bound, tables::policies(simulation)];
                page(head.into_iter().chain(details).chain([tables::method(simulation)]))
            },
        )
    }
}
