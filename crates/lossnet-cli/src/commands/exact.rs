//! `lossnet exact`: solves a small system's Markov chain.

use clap::Args;
use lossnet::{Approximation, Error, Model};
use lossnet_report::Table;
use lossnet_report::format::{page, probability, significant};
use serde_json::json;

use crate::failure::{Failure, Outcome};
use crate::flags::{Common, Source};
use crate::jobs::ExactOptions;
use crate::policies::PolicySource;
use crate::progress::Progress;

#[derive(Args)]
pub struct Exact {
    #[command(flatten)]
    source: Source,
    /// A policy's name or file; optimal-reserving is the best that reserves as the paper's do
    #[arg(long, value_name = "P", default_value = "optimal")]
    policy: Vec<String>,
    /// Instead, approximate fixed routes by the reduced-load (Erlang) fixed point, at any size
    #[arg(long, conflicts_with = "policy")]
    reduced_load: bool,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    options: ExactOptions,
}

impl Exact {
    pub fn execute(self, progress: &Progress) -> Outcome {
        let settings = self.common.settings()?;
        let model = self.source.read(&self.common, progress)?;
        if self.reduced_load {
            return self.approximate(&model, &lossnet::reduced_load(&model)?);
        }
        let policies = PolicySource::all_named(&self.policy);
        let exact = self.options.run(&model, &policies, settings, progress).map_err(|error| match error {
            Error::Limit(_) if model.requests().iter().all(|request| request.patterns.len() <= 1) => Failure::input(format!(
                "{error}. With these fixed routes, --policy first-fit may have a closed form, and --reduced-load approximates it"
            )),
            _ => error.into(),
        })?;
        for value in exact.policies.iter().filter(|value| !value.converged) {
            progress.warn(format!(
                "{:?} did not converge: rely on its brackets, not on their middles",
                value.name
            ));
        }
        self.common
            .render(&exact, |exact| lossnet_report::exact(&model, exact).text(self.common.all))
    }

    fn approximate(&self, model: &Model, found: &Approximation) -> Outcome {
        let policy = json!({ "name": "first-fit", "revenue": found.revenue, "blocking": found.blocking, "overall_blocking": found.overall_blocking, "unit_blocking": found.unit_blocking, "converged": found.converged });
        self.common.render(
            &json!({ "approximation": "reduced-load", "policies": [policy] }),
            |_| {
                let mut requests: Vec<_> =
                    model.requests().iter().map(|r| (&r.name, found.blocking[&r.name])).collect();
                requests.sort_by(|a, b| b.1.total_cmp(&a.1));
                let rows = requests
                    .into_iter()
                    .map(|(name, share)| vec![name.clone(), probability(share)]);
                page([
                    "APPROXIMATION by the reduced-load fixed point, with no bound on its error."
                        .into(),
                    if found.converged {
                        String::new()
                    } else {
                        "The iteration did not settle.".into()
                    },
                    format!(
                        "first-fit earns about {} per unit of time.",
                        significant(found.revenue, 4)
                    ),
                    Table::new(&["request type", "blocked, about"], 1, rows).text(self.common.all),
                ])
            },
        )
    }
}
