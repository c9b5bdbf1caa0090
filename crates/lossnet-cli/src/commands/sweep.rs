//! `lossnet sweep`: simulates policies over a grid of scales, loads and headrooms, or over single
//! failures.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use lossnet::{Estimate, Failures, Model, Point, Simulation};

use crate::failure::Outcome;
use crate::flags::{Common, read_model, warn_of_log};
use crate::jobs::{SweepOptions, Swept};
use crate::policies::PolicySource;
use crate::progress::Progress;
use crate::reporting::Reporting;

#[derive(Args)]
pub struct Sweep {
    /// The model file, TOML or JSON
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    /// A policy's name or file; repeat to compare [default: first-fit and index; first-fit and prices on spectrum or with queues; first-fit with --failures]
    #[arg(long, value_name = "P")]
    policy: Vec<String>,
    /// Print CSV, with a row for each point and policy
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    options: SweepOptions,
    #[command(flatten, next_help_heading = None)]
    reporting: Reporting,
    #[command(flatten)]
    common: Common,
}

impl Sweep {
    pub fn execute(self, arguments: &[OsString], progress: &Progress) -> Outcome {
        let settings = self.common.settings()?;
        self.reporting.check(None, &[&self.path])?;
        let model = read_model(&self.path, 1., 1., &self.common, progress)?;
        warn_of_log(&model, progress);
        let policies = PolicySource::all_named(&self.policy);
        match self.options.run(&model, &policies, settings, progress)? {
            Swept::Failures(model, found) => {
                let report = lossnet_report::failures(&model, &found);
                self.reporting.write(&report, &self.path, arguments, progress)?;
                if self.csv {
                    return Ok(failures_csv(&model, &found));
                }
                self.common.render(&found, |_| report.text(self.common.all))
            }
            Swept::Points(sweep) => {
                if sweep.points.iter().any(|point| !point.simulation.complete) || sweep.interrupted
                {
                    progress
                        .warn("the sweep was cut short, or a point did not reach the precision");
                }
                let report = lossnet_report::sweep(&model, &sweep);
                self.reporting.write(&report, &self.path, arguments, progress)?;
                if self.csv {
                    return Ok(points_csv(&model, &sweep.points));
                }
                self.common.render(&sweep, |_| report.text(self.common.all))
            }
        }
    }
}

fn points_csv(model: &Model, points: &[Point]) -> String {
    let places = points.iter().map(|point| {
        let place = [Some(point.scale), Some(point.load), point.epsilon];
        (place.map(optional), &point.simulation)
    });
    csv(model, ["scale", "load", "epsilon"], places)
}

/// The first rows, with a blank failure, are of the intact system.
fn failures_csv(model: &Model, found: &Failures) -> String {
    let failures = found.failures.iter().map(|failure| {
        let pools = lossnet_io::csv_cell(&failure.pools.join(" and "));
        ([pools, failure.lost.to_string(), failure.lost_ci95.to_string()], &failure.simulation)
    });
    let intact = (["", "0", "0"].map(String::from), &found.intact);
    csv(model, ["failure", "lost", "lost_ci95"], [intact].into_iter().chain(failures))
}

fn optional(figure: Option<f64>) -> String {
    figure.map(|figure| figure.to_string()).unwrap_or_default()
}

/// A row for each policy at each of the `places`, which the first three columns tell apart.
fn csv<'a>(
    model: &Model,
    first: [&str; 3],
    places: impl Iterator<Item = ([String; 3], &'a Simulation)>,
) -> String {
    let fixed = first.into_iter().chain(["policy", "bound", "revenue", "ci95", "gap", "arrivals"]);
    let with_ends =
        |what: &str, of: &str| ["", "_low", "_high"].map(|end| format!("{what}{end}{of}"));
    let by_type =
        model.requests().iter().map(|request| with_ends("blocking", &format!(":{}", request.name)));
    let overall = ["overall_blocking", "unit_blocking"].map(|what| with_ends(what, ""));
    let waiting = || {
        model
            .requests()
            .iter()
            .filter(|request| request.waiting.is_some())
            .map(|request| &request.name)
    };
    let waits = waiting().flat_map(|name| {
        ["service_level", "waited", "abandonment", "mean_wait"]
            .map(|what| with_ends(what, &format!(":{name}")))
    });
    let mut rows: Vec<Vec<String>> = vec![
        fixed.map(String::from).chain(by_type.chain(overall).chain(waits).flatten()).collect(),
    ];
    for (place, simulation) in places {
        let row = |policy: &Estimate| {
            let figures =
                [simulation.bound, policy.revenue, policy.ci95, policy.gap, policy.arrivals as f64];
            let by_type = policy.blocking.values().zip(policy.blocking_interval.values());
            let shares = by_type.map(|(&share, &ends)| (Some(share), Some(ends))).chain([
                (policy.overall_blocking, policy.overall_blocking_interval),
                (policy.unit_blocking, policy.unit_blocking_interval),
            ]);
            let waits = policy.waits.iter().flat_map(|waits| {
                waiting().flat_map(move |name| {
                    [
                        (
                            waits.service_level.get(name).copied(),
                            waits.service_level_interval.get(name).copied(),
                        ),
                        (waits.waited.get(name).copied(), waits.waited_interval.get(name).copied()),
                        (
                            waits.abandonment.get(name).copied(),
                            waits.abandonment_interval.get(name).copied(),
                        ),
                        (waits.mean_wait[name], waits.mean_wait_interval.get(name).copied()),
                    ]
                })
            });
            let shares = shares.chain(waits).flat_map(|(share, ends)| {
                [share, ends.map(|ends| ends[0]), ends.map(|ends| ends[1])]
            });
            let figures = figures.map(Some).into_iter().chain(shares).map(optional);
            place
                .iter()
                .cloned()
                .chain([lossnet_io::csv_cell(&policy.name)])
                .chain(figures)
                .collect()
        };
        rows.extend(simulation.policies.iter().map(row));
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).expect("rows are as long as the header");
    }
    String::from_utf8(writer.into_inner().expect("memory takes any write"))
        .expect("the cells are text")
}
