//! `lossnet sweep`: simulates policies over a grid of scales, loads and headrooms, or over single
//! failures.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use lossnet::{Estimate, Failures, Grid, Model, Monitor, Outage, Point, Simulation};

use crate::failure::{Failure, Outcome};
use crate::flags::{Common, Fitting, Stopping, read_model, share, warn_of_log};
use crate::progress::Progress;
use crate::reporting::Reporting;

#[derive(Args)]
pub struct Sweep {
    /// The model file, TOML or JSON
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    /// Factors on rates and capacities, such as 1,2,5
    #[arg(
        long,
        value_name = "H,...",
        value_delimiter = ',',
        default_value = "1",
        allow_hyphen_values = true
    )]
    scale: Vec<f64>,
    /// Factors on rates alone, such as 0.8,1,1.2
    #[arg(
        long,
        value_name = "X,...",
        value_delimiter = ',',
        default_value = "1",
        allow_hyphen_values = true
    )]
    load: Vec<f64>,
    /// Headrooms for index and index-lp, such as 0,0.01,0.05
    #[arg(long, value_name = "EPS,...", value_delimiter = ',', allow_hyphen_values = true)]
    epsilon: Vec<f64>,
    /// Instead, fail each link or pool in turn, and rank them by the revenue lost; with
    /// --failures=pools a link's two directions fail apart
    #[arg(long, value_name = "WHAT", value_parser = ["links", "pools"], num_args = 0..=1, require_equals = true, default_missing_value = "links", conflicts_with = "epsilon")]
    failures: Option<String>,
    /// Instead, search for the load at which each policy blocks this share of all requests, such as 0.1%
    #[arg(long, value_name = "P", value_parser = share, conflicts_with_all = ["failures", "epsilon", "scale", "load"])]
    at_blocking: Option<f64>,
    /// A policy's name or file; repeat to compare [default: first-fit and index; first-fit and prices on spectrum or with queues; first-fit with --failures]
    #[arg(long, value_name = "P")]
    policy: Vec<String>,
    /// Print CSV, with a row for each point and policy
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    reporting: Reporting,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    stopping: Stopping,
    #[command(flatten)]
    fitting: Fitting,
}

impl Sweep {
    pub fn execute(mut self, arguments: &[OsString], progress: &Progress) -> Outcome {
        let mut settings = self.common.settings()?;
        self.stopping.apply(&mut settings);
        self.fitting.apply(&mut settings);
        self.reporting.check(None, &[&self.path])?;
        let model = read_model(&self.path, 1., 1., &self.common, progress)?;
        warn_of_log(&model, progress);
        if self.policy.is_empty() {
            let rival =
                if model.has_spectrum() || model.has_waiting() { "prices" } else { "index" };
            self.policy = ["first-fit"]
                .into_iter()
                .chain(self.failures.is_none().then_some(rival))
                .map(String::from)
                .collect();
        }
        let build = |model: &Model, name: &str, monitor: &dyn Monitor| {
            lossnet_io::find_policy(name, model, &settings, monitor)
        };
        if let Some(what) = &self.failures {
            let (&[scale], &[load]) = (&self.scale[..], &self.load[..]) else {
                return Err(Failure::input(
                    "--failures takes one --scale and one --load; give one of each",
                ));
            };
            let (model, outage) = (
                model.scaled(scale, load)?,
                if what == "pools" { Outage::Pool } else { Outage::Link },
            );
            let found =
                lossnet::sweep_failures(&model, outage, &self.policy, build, &settings, progress)?;
            let report = lossnet_report::failures(&model, &found);
            self.reporting.write(&report, &self.path, arguments, progress)?;
            return match self.csv {
                true => Ok(failures_csv(&model, &found)),
                false => self.common.render(&found, |_| report.text(self.common.all)),
            };
        }
        let mut grid = Grid::default();
        (grid.scales, grid.loads, grid.headrooms) = (self.scale, self.load, self.epsilon);
        let sweep = match self.at_blocking {
            Some(blocking) => lossnet::sweep_to_blocking(
                &model,
                blocking,
                &self.policy,
                build,
                &settings,
                progress,
            )?,
            None => lossnet::sweep(&model, &grid, &self.policy, build, &settings, progress)?,
        };
        if sweep.points.iter().any(|point| !point.simulation.complete) || sweep.interrupted {
            progress.warn("the sweep was cut short, or a point did not reach the precision");
        }
        let report = lossnet_report::sweep(&model, &sweep);
        self.reporting.write(&report, &self.path, arguments, progress)?;
        if self.csv {
            Ok(points_csv(&model, &sweep.points))
        } else {
            self.common.render(&sweep, |_| report.text(self.common.all))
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
