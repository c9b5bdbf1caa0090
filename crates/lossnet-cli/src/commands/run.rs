//! `lossnet run`

use clap::Args;

use crate::failure::Outcome;
use crate::flags::{Common, Ranking, Source, Stopping};
use crate::progress::Progress;
use crate::tables;
use crate::text::{estimate, number, page};

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    stopping: Stopping,
    #[command(flatten)]
    ranking: Ranking,
}

impl Run {
    pub fn execute(self, progress: &Progress) -> Outcome {
        let mut settings = self.common.settings()?;
        self.stopping.apply(&mut settings);
        self.ranking.apply(&mut settings);
        let model = self.source.read(&self.common, progress)?;
        let all = self.common.all;
        self.common.render(&lossnet::run(&model, &settings, progress)?, |found| {
            let simulation = &found.simulation;
            let best =
                simulation.policies.iter().find(|p| Some(&p.name) == found.recommended.as_ref());
            page([
                tables::caveat(simulation),
                best.map(|p| format!("Use {}. It earns {}.", p.name, estimate(p.revenue, p.ci95)))
                    .unwrap_or_default(),
                format!("No policy earns more than {}, the fluid bound.", number(simulation.bound)),
                tables::policies(simulation),
                tables::pools(&model, best, Some(&|pool| found.prices[pool]), all),
                best.map(|best| tables::blocking(&model, best, all)).unwrap_or_default(),
                tables::method(simulation),
            ])
        })
    }
}
