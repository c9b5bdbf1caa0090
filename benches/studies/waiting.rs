//! Queues: `prices` against the optimum, staffing plans against Erlang C, and speed against SimPy.

use lossnet::{
    CapacityPeriod, Model, Pattern, Period, Pool, Request, Result, Settings, SizeOptions, Waiting,
};
use lossnet_studies::{policies, random, settings};
use rayon::prelude::*;

use crate::measure::{heading, mean, peer, percent, timed};

/// Time is in minutes. Calls last a quarter of an hour, and 80% are to be answered in 20 seconds.
const HOLDING: f64 = 15.;
const WITHIN: f64 = 1. / 3.;
const LEVEL: f64 = 0.8;

pub fn small() -> Result<()> {
    const NAMES: [&str; 5] = ["optimal", "first-fit", "priority", "c-mu-theta", "prices"];
    let shortfalls = |seed: u64| {
        let model = random::small_with_queues(seed);
        let values = |name: &&str| {
            Some(
                lossnet::exact(&model, &policies(&model, &[name], &Settings::default()), &())
                    .ok()?
                    .policies[0]
                    .revenue,
            )
        };
        let revenues: Vec<Option<f64>> = NAMES.iter().map(values).collect();
        let optimum = revenues[0].expect("the system is small");
        assert!(
            optimum <= lossnet::fluid_bound(&model).bound,
            "the bound is below the optimum at seed {seed}"
        );
        Vec::from_iter(revenues.iter().map(|revenue| revenue.map(|revenue| 1. - revenue / optimum)))
    };
    let all: Vec<_> = (1..=50).into_par_iter().map(shortfalls).collect();
    heading(&["policy", "systems solved", "mean shortfall", "worst"]);
    for (k, name) in NAMES.iter().enumerate().skip(1) {
        let of: Vec<f64> = all.iter().filter_map(|system| system[k]).collect();
        println!(
            "| {name} | {} | {} | {} |",
            of.len(),
            percent(mean(of.iter().copied())),
            percent(of.iter().copied().fold(0., f64::max))
        );
    }
    Ok(())
}

/// A day of 48 half hours with a morning and an afternoon peak, which are `shift` hours late.
fn calls(name: &str, erlangs: f64, shift: f64, pools: &[&str]) -> Request {
    let peak = |hour: f64, at: f64| (-((hour - at - shift) / 2.2).powi(2)).exp();
    let period = |k: i32| {
        Period::new(
            30.,
            erlangs / HOLDING
                * (0.08 + peak(f64::from(k) / 2., 10.) + 0.75 * peak(f64::from(k) / 2., 15.5)),
        )
    };
    let patterns = pools.iter().map(|&pool| Pattern::new([(pool, 1)], HOLDING)).collect();
    Request::new(name, 0., patterns)
        .with_schedule((0..48).map(period).collect())
        .with_waiting(Waiting::new(f64::INFINITY).with_answer_within(WITHIN))
}

/// The fewest agents for a steady load, by Erlang C.
fn erlang_c(load: f64) -> u64 {
    let mut b = 1.;
    let suffices = |&agents: &u64| {
        let s = agents as f64;
        b = load * b / (s + load * b);
        s > load
            && 1. - b / (1. - load / s * (1. - b)) * (-(s - load) * WITHIN / HOLDING).exp() >= LEVEL
    };
    (1..).find(suffices).unwrap_or(0)
}

fn sized(model: &Model) -> Result<(Model, Option<f64>)> {
    let mut options = SizeOptions::default();
    options.service_level = vec![(None, LEVEL)];
    let (found, seconds) = timed(1, || lossnet::size(model, &options, &Settings::default(), &()));
    Ok((found?.model, Some(seconds)))
}

pub fn staffing() -> Result<()> {
    let pool = |name: &str, price: f64| {
        let mut pool = Pool::new(name, 50);
        pool.capacity_price = Some(price);
        pool
    };
    let one = Model::new(vec![pool("agents", 1.)], vec![calls("calls", 80., 0., &["agents"])])?;
    let steady = one.requests()[0]
        .schedule
        .iter()
        .map(|period| CapacityPeriod::new(30., erlang_c(period.rate * HOLDING)));
    let by_erlang = Model::new(
        vec![pool("agents", 1.).with_capacity_schedule(steady.collect())],
        one.requests().to_vec(),
    )?;
    let skills = [("sales", 30., 0.), ("billing", 20., 1.), ("repairs", 12., -1.)];
    let teams = |shared: &[&str]| {
        let pools = skills
            .iter()
            .map(|skill| pool(skill.0, 1.))
            .chain(shared.iter().map(|name| pool(name, 1.1)));
        Model::new(
            pools.collect(),
            skills
                .map(|(name, erlangs, shift)| {
                    calls(name, erlangs, shift, &[&[name], shared].concat())
                })
                .into(),
        )
    };
    let plans = [
        ("one skill, Erlang C period by period", (by_erlang, None)),
        ("one skill, `size`", sized(&one)?),
        ("three skills, separate teams", sized(&teams(&[])?)?),
        ("three skills, with shared agents at 1.1", sized(&teams(&["shared"])?)?),
    ];
    heading(&["plan", "cost in agent hours", "worst period", "periods below 80%", "CPU s"]);
    for (name, (model, seconds)) in plans {
        let cost: f64 = model
            .pools()
            .iter()
            .filter_map(|pool| Some(24. * pool.mean_capacity()? * pool.capacity_price?))
            .sum();
        let fresh = settings(1001, 20_000_000);
        let found =
            lossnet::simulate(&model, &policies(&model, &["first-fit"], &fresh), &fresh, &())?;
        let worst = |period: &lossnet::PeriodBlocking| {
            period
                .waits
                .iter()
                .flat_map(|waits| waits.service_level.values())
                .copied()
                .fold(1., f64::min)
        };
        let levels: Vec<f64> = found.policies[0].periods.iter().map(worst).collect();
        let (least, missed) = (
            levels.iter().copied().fold(1., f64::min),
            levels.iter().filter(|&&level| level < LEVEL).count(),
        );
        println!(
            "| {name} | {cost:.1} | {} | {missed} | {} |",
            percent(least),
            seconds.map_or("-".into(), |seconds| format!("{seconds:.0}"))
        );
    }
    Ok(())
}

pub fn speed() -> Result<()> {
    const ARRIVALS: u64 = 20_000_000;
    let calls = Request::new("calls", 95., vec![Pattern::new([("agents", 1)], 1.)])
        .with_waiting(Waiting::new(2.));
    let (model, settings) =
        (Model::new(vec![Pool::new("agents", 100)], vec![calls])?, settings(1, ARRIVALS));
    let (found, seconds) = timed(1, || {
        lossnet::simulate(&model, &policies(&model, &["first-fit"], &settings), &settings, &())
    });
    let ours =
        (ARRIVALS + found.map(|found| found.warm_up * found.replications as u64)?) as f64 / seconds;
    heading(&["SimPy's style", "its arrivals a second", "lossnet's", "ratio"]);
    for (style, command) in
        [("processes and a Resource", "simpy-resource"), ("callbacks and a deque", "simpy-queue")]
    {
        peer(&[command]).into_iter().for_each(|theirs| {
            println!("| {style} | {:.0} | {ours:.0} | {:.0} |", theirs[0], ours / theirs[0])
        });
    }
    Ok(())
}
