//! `lossnet paper`: the experiments of Fu, Moran and Taylor.

use clap::Args;
use lossnet::{Estimate, Grid, Model, Monitor, Point, Policy, RoundEstimate, Settings};
use lossnet_io::ModelFile;
use serde::Serialize;

use crate::failure::Outcome;
use crate::flags::{Common, Stopping};
use crate::progress::Progress;
use crate::tables;
use crate::text::{number, page, percent, table};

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
    pub fn execute(self, progress: &Progress) -> Outcome {
        let mut settings = self.common.settings()?;
        self.stopping.apply(&mut settings);
        let mut grid = Grid::default();
        grid.scales = self.scale;
        self.common.render(&experiments(&grid, settings, progress)?, |found| {
            let estimates = found
                .systems
                .iter()
                .flat_map(|system| &system.points)
                .map(|point| &point.simulation);
            let widest = estimates
                .flat_map(|s| s.policies.iter().map(|p| p.ci95 / s.bound))
                .fold(0., f64::max);
            let caveat = if found.interrupted { tables::INTERRUPTED } else { "" };
            let foot = format!("Each gap has a 95% interval of at most ± {}.", percent(widest));
            page(
                [caveat.into()]
                    .into_iter()
                    .chain(found.systems.iter().map(by_scale))
                    .chain([by_round(found), foot]),
            )
        })
    }
}

fn experiments(grid: &Grid, mut settings: Settings, progress: &Progress) -> Outcome<Experiments> {
    let read = |name| -> Outcome<Model> {
        Ok(ModelFile::parse(name, super::example::text(name)?)?.model().clone())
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

fn by_scale(system: &System) -> String {
    let row = |point: &Point| {
        [number(point.scale)]
            .into_iter()
            .chain(point.simulation.policies.iter().map(|p| percent(p.gap)))
            .collect()
    };
    let table =
        table(&[&["scale"], &POLICIES[..]].concat(), 0, system.points.iter().map(row), true);
    format!("{}: gap to the fluid bound\n{table}", system.name)
}

fn by_round(found: &Experiments) -> String {
    let row = |round: &RoundEstimate| {
        let gaps = round
            .policies
            .iter()
            .chain(&found.baselines)
            .map(|p| percent(1. - p.revenue / round.ranking_revenue));
        [round.round.to_string(), number(round.ranking_revenue)].into_iter().chain(gaps).collect()
    };
    let table =
        table(&[&["round", "R(o)"], &POLICIES[..]].concat(), 0, found.rounds.iter().map(row), true);
    format!("{} at scale {ROUNDS_SCALE}: gap to the R(o) of each round\n{table}", SYSTEMS[2])
}
