//! `lossnet paper`: the experiments of Fu, Moran and Taylor.

use std::ffi::OsString;

use clap::Args;
use lossnet::{Estimate, Grid, Model, Monitor, Point, Policy, RoundEstimate, Settings};
use lossnet_io::ModelFile;
use serde::Serialize;

use crate::failure::Outcome;
use crate::flags::Common;
use crate::options::Stopping;
use crate::progress::Progress;
use crate::reporting::Reporting;

const SYSTEMS: [&str; 3] = ["paper-fig1a", "paper-fig1b", "paper-fig2"];
const POLICIES: [&str; 5] = ["index", "index:0.01", "max-reward", "min-cost", "random"];
const ROUNDS_SCALE: f64 = 50.;
const ROUNDS: usize = 50;

#[derive(Args)]
pub struct Paper {
    /// The scales to run
    #[arg(
        long,
        value_name = "H,...",
        value_delimiter = ',',
        default_value = "1,2,5,10,20,30,40,50,60,70,80,90,100"
    )]
    scale: Vec<f64>,
    #[command(flatten)]
    reporting: Reporting,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    stopping: Stopping,
}

#[derive(Serialize)]
struct Experiments {
    systems: Vec<System>,
    /// The third system at scale 50, round by round, and the policies that no round changes.
    rounds: Vec<RoundEstimate>,
    baselines: Vec<Estimate>,
    interrupted: bool,
}

#[derive(Serialize)]
struct System {
    name: &'static str,
    points: Vec<Point>,
}

impl Paper {
    pub fn execute(self, arguments: &[OsString], progress: &Progress) -> Outcome {
        let mut settings = self.common.settings()?;
        self.stopping.apply(&mut settings);
        let mut grid = Grid::default();
        grid.scales = self.scale;
        self.reporting.check(None, &[])?;
        let found = experiments(&grid, settings, progress)?;
        let systems: Vec<_> =
            found.systems.iter().map(|system| (system.name, &system.points[..])).collect();
        let iterated = format!("{} at scale {ROUNDS_SCALE}", SYSTEMS[2]);
        let report = lossnet_report::paper(
            &systems,
            &iterated,
            &found.rounds,
            &found.baselines,
            found.interrupted,
        );
        self.reporting.write(&report, "Fu, Moran and Taylor".as_ref(), arguments, progress)?;
        self.common.render(&found, |_| report.text(self.common.all))
    }
}

fn experiments(grid: &Grid, mut settings: Settings, progress: &Progress) -> Outcome<Experiments> {
    let read = |name| -> Outcome<Model> {
        Ok(ModelFile::parse(name, lossnet_io::example(name)?)?.model().clone())
    };
    let build = |model: &Model, name: &str, monitor: &dyn Monitor| {
        Policy::named(model, name, &settings, monitor)
    };
    let mut systems = Vec::new();
    for name in SYSTEMS {
        let points = lossnet::sweep(
            &read(name)?,
            grid,
            &POLICIES.map(String::from),
            build,
            &settings,
            progress,
        )?
        .points;
        systems.push(System { name, points });
    }
    let model = read(SYSTEMS[2])?.scaled(ROUNDS_SCALE, 1.)?;
    let baselines = POLICIES[2..]
        .iter()
        .map(|name| build(&model, name, progress))
        .collect::<Result<Vec<_>, _>>()?;
    let baselines = lossnet::simulate(&model, &baselines, &settings, progress)?.policies;
    settings.fixed_point.rounds = ROUNDS;
    let rounds = lossnet::simulate_rounds(&model, &[0., 0.01], &settings, progress)?;
    Ok(Experiments { systems, rounds, baselines, interrupted: progress.interrupted() })
}
