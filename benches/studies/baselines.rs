//! lossnet beside C++ programs that were each written for one system.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

use lossnet::{Distribution, Model, Pattern, Pool, Record, Replayer, Request, Result, Waiting};
use lossnet_io::{LogImportOptions, import_log};
use lossnet_studies::{policies, settings};

use crate::measure::{heading, timed};

/// Other work on the machine only ever slows a run, so the two take turns and the best of each counts.
const TURNS: usize = 7;

/// Compiles a program of the folder `baselines`, and returns a command that runs it.
fn compiled(name: &str) -> Command {
    let source = format!("{}/baselines/{name}.cpp", env!("CARGO_MANIFEST_DIR"));
    let program = format!("{}/{name}", env!("CARGO_TARGET_TMPDIR"));
    let status = Command::new("g++").args(["-O2", "-std=c++20", &source, "-o", &program]).status();
    assert!(status.is_ok_and(|status| status.success()), "this study needs g++");
    Command::new(program)
}

pub fn engine() -> Result<()> {
    const ARRIVALS: u64 = 20_000_000;
    heading(&["system", "plain.cpp, million arrivals a second", "lossnet", "ratio", "shares lost"]);
    for (system, rate, waiting) in [("loss", 95., None), ("queue", 100., Some(Waiting::new(1.)))] {
        let pattern = Pattern::new([("servers", 1)], 1.)
            .with_distribution(Distribution::Lognormal { cv: 1. });
        let mut calls = Request::new("calls", rate, vec![pattern]);
        calls.waiting = waiting;
        let model = Model::new(vec![Pool::new("servers", 100)], vec![calls])?;
        let settings = settings(1, ARRIVALS);
        let policies = policies(&model, &["first-fit"], &settings);
        let mut plain = compiled("plain");
        plain.args([system, &ARRIVALS.to_string()]);
        let (mut theirs, mut ours, mut lost) = (0f64, 0f64, String::new());
        for _ in 0..TURNS {
            let (output, seconds) = timed(1, || plain.output().expect("it was just compiled"));
            theirs = theirs.max(ARRIVALS as f64 / seconds);
            let (found, seconds) =
                timed(1, || lossnet::simulate(&model, &policies, &settings, &()));
            let found = found?;
            let estimate = &found.policies[0];
            let arrivals = estimate.arrivals + found.warm_up * found.replications as u64;
            ours = ours.max(arrivals as f64 / seconds);
            let abandoned = estimate.waits.as_ref().map_or(0., |waits| waits.abandonment["calls"]);
            let share = estimate.blocking["calls"] + abandoned;
            lost = format!("{} and {share:.5}", String::from_utf8_lossy(&output.stdout).trim());
        }
        let [theirs, ours] = [theirs / 1e6, ours / 1e6];
        println!("| {system} | {theirs:.1} | {ours:.1} | {:.2} | {lost} |", ours / theirs);
    }
    Ok(())
}

/// On the KTH log, from the folder queues in LOSSNET_DATA.
pub fn easy() -> Result<()> {
    const REPLAYS: usize = 20;
    let Some(data) = std::env::var_os("LOSSNET_DATA") else { return Ok(()) };
    let mut options = LogImportOptions::default();
    options.waiting.patience = vec![(None, "inf".into())];
    let kth =
        import_log(Path::new(&data).join("queues/kth.swf.gz"), &options).expect("it is there");
    let (model, jobs) = (&kth.model, &kth.records);
    let mut users = HashMap::new();
    let mut row = |job: &Record| {
        let (size, count) = (model.requests()[job.request].patterns[0].uses[0].1, users.len());
        let user = *users.entry(job.user).or_insert(count);
        let [run, limit] = [job.duration, job.time_limit].map(|time| time.expect("all have one"));
        format!("{} {run} {size} {limit} {user}\n", job.time)
    };
    let rows = format!("{}/kth.txt", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(&rows, jobs.iter().map(&mut row).collect::<String>()).expect("it is ours");
    let mut order = compiled("order");
    order.args([&rows, "100"]);

    let policies = policies(model, &["backfill"], &settings(1, None));
    let replay = |_| {
        let mut replayer = Replayer::new(model, &policies, 1)?;
        jobs.iter().try_for_each(|job| replayer.offer(job, true).map(drop))?;
        replayer.finish()
    };
    let (mut theirs, mut ours) = (0f64, 0f64);
    for _ in 0..TURNS {
        let said = String::from_utf8(order.output().expect("it was just compiled").stderr);
        let rate = said
            .ok()
            .and_then(|said| said.split("EASY at ").nth(1)?.split(' ').next()?.parse().ok());
        theirs = theirs.max(rate.expect("it gives its rate"));
        let (done, seconds) = timed(1, || (0..REPLAYS).try_for_each(replay));
        done?;
        ours = ours.max((REPLAYS * jobs.len()) as f64 / seconds / 1e6);
    }
    heading(&["order.cpp, million jobs a second", "lossnet", "ratio"]);
    println!("| {theirs:.1} | {ours:.1} | {:.2} |", ours / theirs);
    Ok(())
}
