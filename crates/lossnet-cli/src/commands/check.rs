//! `lossnet check`: validates a model and summarises it.

use clap::Args;
use lossnet::{PoolLoad, Summary};
use lossnet_report::Table;
use lossnet_report::format::{capacity, count, names, number, page, percent, significant};
use serde::Serialize;

use crate::failure::Outcome;
use crate::flags::{Common, Source};
use crate::options::regime;
use crate::progress::Progress;

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    source: Source,
    /// Test heavy traffic at the model's own size, not in the limit of large scale
    #[arg(long)]
    finite: bool,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Checked {
    #[serde(flatten)]
    summary: Summary,
    warnings: Vec<String>,
}

impl Check {
    pub fn execute(self, progress: &Progress) -> Outcome {
        let model = self.source.read(&self.common, progress)?;
        let warnings = model.warnings().into_iter().map(|warning| warning.message).collect();
        let checked = Checked { summary: lossnet::check(&model, regime(self.finite)), warnings };
        self.common.render(&checked, |Checked { summary, .. }| {
            let sizes = format!(
                "The model is valid: {}, {} and {}. Requests arrive at a rate of {}.",
                count(summary.pools, "pool"),
                count(summary.requests, "request type"),
                count(summary.patterns, "pattern"),
                number(summary.rate)
            );
            page([sizes, loads(summary, self.common.all), conditions(summary)])
        })
    }
}

fn loads(summary: &Summary, all: bool) -> String {
    let share = |load: &PoolLoad| load.capacity.filter(|&c| c > 0).map(|c| load.offered / c as f64);
    let mut loads: Vec<&PoolLoad> = summary.loads.iter().collect();
    loads.sort_by(|a, b| share(b).unwrap_or(0.).total_cmp(&share(a).unwrap_or(0.)));
    let row = |load: &PoolLoad| {
        vec![
            load.pool.clone(),
            capacity(load.capacity),
            significant(load.offered, 4),
            share(load).map_or("-".into(), percent),
            significant(load.most_offered, 4),
        ]
    };
    let header = ["pool", "capacity", "on first patterns", "of capacity", "at most"];
    format!(
        "Offered load, in units:\n{}",
        Table::new(&header, 1, loads.into_iter().map(row)).text(all)
    )
}

fn conditions(summary: &Summary) -> String {
    let coupling = match summary.coupling_patterns.first() {
        None => "yes".into(),
        Some(first) => format!(
            "no. It is broken by {}, such as {}, which shares {} with others",
            count(summary.coupling_patterns.len(), "pattern"),
            first.pattern,
            names(first.pools.iter())
        ),
    };
    let traffic = match &summary.light_requests[..] {
        [] => "yes".into(),
        light => format!("no. There is room to serve all of {}", names(light.iter())),
    };
    let holds = summary.weakly_coupled && summary.heavy_traffic;
    let verdict = if holds { "applies" } else { "needs both, so it does not apply" };
    format!(
        "Weak coupling: {coupling}.\nHeavy traffic: {traffic}.\nThe closed-form ranking {verdict}."
    )
}
