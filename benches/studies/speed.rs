//! The speed of simulation, as ratios measured side by side.

use std::hint::black_box;

use lossnet::{Model, Period, Policy, Record, Replayer, Result, Settings};
use lossnet_studies::reference::{self, example, fixed_routes};
use lossnet_studies::{large, policies, settings};
use rand::{Rng, RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use crate::measure::{heading, mean, peer, timed};

/// Other work on the machine only ever slows a run, so the best of so many counts.
const TURNS: usize = 7;

/// The least that a simulation of 100 servers at 95 erlangs can do: one counter, one random number
/// an event, and no branches. Returns its arrivals a second.
pub fn floor() -> f64 {
    const ARRIVALS: u64 = 50_000_000;
    let run = || {
        let (mut rng, mut busy, mut arrivals) = (Xoshiro256PlusPlus::seed_from_u64(1), 0u64, 0);
        let (load, servers) = black_box((95, 100));
        while arrivals < ARRIVALS {
            let arrived =
                (u128::from(rng.next_u64()) * u128::from(load + busy)) >> 64 < u128::from(load);
            arrivals += u64::from(arrived);
            busy = busy + u64::from(arrived & (busy < servers)) - u64::from(!arrived);
        }
        black_box(busy)
    };
    (0..TURNS).map(|_| ARRIVALS as f64 / timed(1, run).1).fold(0., f64::max)
}

/// Arrivals a second through `simulate`, warm-up included: the best of several runs.
pub fn speed(model: &Model, policy: &str, settings: &Settings, threads: usize) -> Result<f64> {
    let policies = policies(model, &[policy], settings);
    let mut best: f64 = 0.;
    for _ in 0..TURNS {
        let (found, seconds) =
            timed(threads, || lossnet::simulate(model, &policies, settings, &()));
        best = best.max(
            found.map(|found| {
                found.policies[0].arrivals + found.warm_up * found.replications as u64
            })? as f64
                / seconds,
        );
    }
    Ok(best)
}

/// An endless log of the model's traffic, drawn without the simulator.
fn poisson_log(model: &Model) -> impl Iterator<Item = Record> {
    let total: f64 = model.requests().iter().map(|request| request.rate).sum();
    let (mut rng, mut time) = (Xoshiro256PlusPlus::seed_from_u64(1), 0.);
    std::iter::repeat_with(move || {
        let [gap, stay] = [(); 2].map(|()| -(1. - rng.random::<f64>()).ln());
        let mut point = rng.random::<f64>() * total;
        let request = model.requests().iter().position(|request| {
            point -= request.rate;
            point < 0.
        });
        let request = request.unwrap_or(0);
        time += gap / total;
        Record::new(time, request, Some(stay * model.requests()[request].patterns[0].mean_holding))
    })
}

/// Requests a second through a `Replayer`, from a log in memory: the best of several runs.
fn replay_speed(model: &Model, policy: &str) -> Result<f64> {
    let log: Vec<Record> = poisson_log(model).take(2_000_000).collect();
    let policies = policies(model, &[policy], &Settings::default());
    let mut best: f64 = 0.;
    for _ in 0..TURNS {
        let mut replayer = Replayer::new(model, &policies, 1)?;
        let (replayed, seconds) =
            timed(1, || log.iter().try_for_each(|record| replayer.offer(record, true).map(drop)));
        best = best.max(replayed.map(|()| log.len() as f64 / seconds)?);
    }
    Ok(best)
}

pub fn simulation() -> Result<()> {
    let (floor, usual) = (floor(), settings(1, 6_000_000));
    let mut unfitted = usual.clone();
    unfitted.tuning_arrivals = Some(0);
    let (servers, paper) = (fixed_routes(&[100], &[vec![1]], &[95.]), example("paper-fig1a", 100.));
    let network = reference::cases()
        .into_iter()
        .find(|case| case.0.file == "nobel-us-120.toml")
        .map(|case| case.1);
    let mut cases = vec![("100 servers at 95 erlangs", &servers, "first-fit", &usual)];
    cases.extend(
        ["index:0.01", "prices"].map(|policy| ("paper-fig1a at scale 100", &paper, policy, &usual)),
    );
    if let Some(network) = &network {
        cases.extend([
            ("nobel-us-120", network, "prices", &usual),
            ("the same, from the model alone", network, "prices", &unfitted),
        ]);
    }
    heading(&["work", "policy", "million arrivals a second", "of the floor"]);
    let row = |work: &str, policy: &str, speed: f64| {
        println!("| {work} | {policy} | {:.3} | {:.4} |", speed / 1e6, speed / floor)
    };
    row("the floor", "", floor);
    for (work, model, policy, settings) in cases {
        row(work, &format!("`{policy}`"), speed(model, policy, settings, 1)?);
    }
    let by_day = Vec::from([85., 105.].map(|rate| Period::new(12., rate)));
    let requests = vec![servers.requests()[0].clone().with_schedule(by_day)];
    let scheduled = Model::new(servers.pools().to_vec(), requests)?;
    row("100 servers, on a schedule", "`first-fit`", speed(&scheduled, "first-fit", &usual, 1)?);
    row("100 servers, on a log", "`first-fit`", replay_speed(&servers, "first-fit")?);
    row("paper-fig1a at scale 100, on a log", "`prices`", replay_speed(&paper, "prices")?);
    let [one, two] =
        [1, 2].map(|threads| speed(&servers, "first-fit", &settings(1, 30_000_000), threads));
    let (one, mut ratios) = (one?, Vec::new());
    ratios.push(("two threads over one".to_string(), two? / one));
    for name in ["simpy", "ciw"] {
        if let Some(theirs) = peer(&[name]).map(|figures| figures[0]) {
            row("100 servers at 95 erlangs", name, theirs);
            ratios.push((format!("lossnet over {name}"), one / theirs));
        }
    }
    let [few, many] = [100, 10_000].map(|types| large::sparse(types, 3, 20, 1));
    unfitted.arrivals = Some(2_000_000);
    for policy in ["first-fit", "least-loaded", "trunk-reservation", "prices"] {
        ratios.push((
            format!("cost of an arrival, 10,000 types over 100, `{policy}`"),
            speed(&few, policy, &unfitted, 1)? / speed(&many, policy, &unfitted, 1)?,
        ));
    }
    heading(&["ratio", ""]);
    ratios.iter().for_each(|(what, ratio)| println!("| {what} | {ratio:.2} |"));
    Ok(())
}

/// The variance of the plain estimator, the mean reward of an arrival, times the arrivals. It comes
/// from batch means on a replay, so it owes nothing to the simulator.
fn plain_variance(model: &Model, policy: &Policy) -> Result<f64> {
    let total: f64 = model.requests().iter().map(|request| request.rate).sum();
    let batch = (200. * total * model.requests()[0].patterns[0].mean_holding) as usize;
    let mut replayer = Replayer::new(model, std::slice::from_ref(policy), 1)?;
    let (mut log, mut earned, mut revenues) = (poisson_log(model), 0., Vec::new());
    for _ in 0..=(12_000_000 / batch).clamp(150, 600) {
        for record in log.by_ref().take(batch) {
            replayer.offer(&record, true)?;
        }
        let so_far = replayer.results().policies[0].earned;
        revenues.push((so_far - std::mem::replace(&mut earned, so_far)) * total / batch as f64);
    }
    let centre = mean(revenues[1..].iter().copied());
    Ok(batch as f64 * mean(revenues[1..].iter().map(|revenue| (revenue - centre).powi(2))))
}

pub fn variance() -> Result<()> {
    const SCALES: [f64; 3] = [1., 10., 50.];
    heading(&["arrivals needed, over the plain estimator's", "scale 1", "10", "50"]);
    for name in ["paper-fig1a", "paper-fig1b", "paper-fig2"] {
        let ratio = |scale: f64| {
            let model = example(name, scale);
            let built = policies(&model, &["index:0.01"], &Settings::default());
            let runs = (0..10)
                .map(|seed| lossnet::simulate(&model, &built, &settings(seed, 1_000_000), &()))
                .collect::<Result<Vec<_>>>()?;
            // Each is judged by the interval that it gives, so Student's factor counts against ours.
            let ours = mean(runs.iter().map(|run| 1e6 * (run.policies[0].ci95 / 1.96).powi(2)));
            Ok(format!("{:.3}", ours / plain_variance(&model, &built[0])?))
        };
        println!(
            "| {name} | {} |",
            SCALES.into_par_iter().map(ratio).collect::<Result<Vec<_>>>()?.join(" | ")
        );
    }
    Ok(())
}

/// On nsfnet in the setting `deep`, from the folder optical in LOSSNET_DATA.
pub fn spectrum() -> Result<()> {
    let data = std::path::PathBuf::from(std::env::var_os("LOSSNET_DATA").unwrap_or_default());
    let (floor, mut brief) = (floor(), settings(1, 1_000_000));
    brief.tuning_arrivals = Some(0);
    heading(&["paths", "`first-fit`, of the floor", "`prices`, of first-fit"]);
    for paths in [5, 20, 50] {
        let mut options = lossnet_io::NetworkOptions::default();
        let optical = options.optical.insert(Default::default());
        (optical.setting, optical.erlangs, options.paths) =
            (Some(lossnet_io::OpticalSetting::Deep), Some(250.), Some(paths));
        let imported = lossnet_io::import_network(data.join("optical/nsfnet.csv"), &options);
        let model = imported.map_err(|error| lossnet::Error::Input(error.to_string()))?.model;
        let (first_fit, prices) =
            (speed(&model, "first-fit", &brief, 1)?, speed(&model, "prices", &brief, 1)?);
        println!("| {paths} | {:.3} | {:.2} |", first_fit / floor, prices / first_fit);
    }
    Ok(())
}
