//! Families of random systems. A seed always gives the same system.

use std::sync::Arc;

use lossnet::{
    CapacityPeriod, Distribution, Machines, Model, Pattern, Period, Pool, Request, Waiting,
};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

fn pool_name(j: usize) -> String {
    format!("p{j}")
}

fn shuffled(count: usize, rng: &mut Rng) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    order.shuffle(rng);
    order
}

/// Like the paper's: 2 to 5 types on 10 to 20 pools of 5 to 9 units, at 5 erlangs a type. A request
/// has three parts of 1 to 4 units, and each part has 1 to 3 pools to choose from.
pub fn paper_sized(seed: u64) -> Model {
    let rng = &mut Rng::seed_from_u64(seed);
    let pool_count = rng.random_range(10..=20);
    let pool =
        |j| Pool::new(pool_name(j), rng.random_range(5..=9)).with_cost(rng.random_range(0.0..10.));
    let pools = (0..pool_count).map(pool).collect();
    let requests = (0..rng.random_range(2..=5)).map(|l| {
        let rate: f64 = rng.random_range(1.0..1.4);
        let mut spare = shuffled(pool_count, rng);
        let mut uses: Vec<Vec<(String, u64)>> = vec![Vec::new()];
        for _ in 0..3 {
            let units = rng.random_range(1..=4);
            let choices = spare.split_off(spare.len() - rng.random_range(1..=3));
            let extended = |old: &Vec<_>, j| [old.clone(), vec![(pool_name(j), units)]].concat();
            uses = uses
                .iter()
                .flat_map(|old| choices.iter().map(move |&j| extended(old, j)))
                .collect();
        }
        let patterns = uses.into_iter().map(|uses| Pattern::new(uses, 5. / rate)).collect();
        Request::new(format!("t{l}"), rate, patterns).with_reward(rng.random_range(3000.0..4100.))
    });
    Model::new(pools, requests.collect()).expect("valid by construction")
}

/// Small enough for the Markov chain: 2 to 4 types on 2 to 4 pools of 3 to 8 units. A type has 1 to
/// 3 patterns, each of 1 to 3 units of 1 or 2 pools. Rewards span a factor of 10. Holding times span
/// a factor of 4 between types, and in half the types a factor of 4 between patterns too.
pub fn small(seed: u64) -> Model {
    let rng = &mut Rng::seed_from_u64(seed);
    let pool_count = rng.random_range(2..=4);
    let pool =
        |j| Pool::new(pool_name(j), rng.random_range(3..=8)).with_cost(rng.random_range(0.0..0.2));
    let pools = (0..pool_count).map(pool).collect();
    let requests = (0..rng.random_range(2..=4)).map(|l| {
        let holding = 2f64.powf(rng.random_range(-1.0..1.));
        let spread = if rng.random() { 1. } else { 0. };
        let patterns = (0..rng.random_range(1..=3)).map(|_| {
            let used = shuffled(pool_count, rng).into_iter().take(rng.random_range(1..=2));
            let uses: Vec<_> = used.map(|j| (pool_name(j), rng.random_range(1..=3))).collect();
            Pattern::new(uses, holding * 2f64.powf(spread * rng.random_range(-1.0..1.)))
        });
        let patterns = patterns.collect();
        Request::new(format!("t{l}"), rng.random_range(0.5..4.) / holding, patterns)
            .with_reward(10f64.powf(rng.random_range(0.0..1.)))
    });
    Model::new(pools, requests.collect()).expect("valid by construction")
}

/// Weakly coupled, and mostly in heavy traffic: each pattern uses at most one of up to 4 shared
/// pools, and up to 2 pools of its own.
pub fn weakly_coupled(seed: u64) -> Model {
    let rng = &mut Rng::seed_from_u64(seed);
    let shared = rng.random_range(1..=4);
    let mut pool_count = shared;
    let requests = (0..rng.random_range(2..=5)).map(|l| {
        let patterns = (0..rng.random_range(1..=4)).map(|_| {
            let private_pools = rng.random_range(0..=2);
            let mut used: Vec<usize> = (pool_count..pool_count + private_pools).collect();
            pool_count += private_pools;
            if private_pools == 0 || rng.random_bool(0.8) {
                used.push(rng.random_range(0..shared));
            }
            let uses: Vec<_> =
                used.into_iter().map(|j| (pool_name(j), rng.random_range(1..=4))).collect();
            Pattern::new(uses, rng.random_range(0.5..2.))
        });
        let patterns = patterns.collect();
        Request::new(format!("t{l}"), rng.random_range(30.0..100.), patterns)
            .with_reward(rng.random_range(1.0..10.))
    });
    let requests = requests.collect();
    let pool = |j| {
        let capacity = rng.random_range(4..=if j < shared { 30 } else { 12 });
        Pool::new(pool_name(j), capacity).with_cost(rng.random_range(0.0..0.3))
    };
    Model::new((0..pool_count).map(pool).collect(), requests).expect("valid by construction")
}

/// Two or three types with queues of 2 to 5 places, on one to three pools that are somewhat overloaded.
/// Some types never abandon, some pay for their waiting, and some take two units.
pub fn small_with_queues(seed: u64) -> Model {
    let rng = &mut Rng::seed_from_u64(seed);
    let (pool_count, types) = (rng.random_range(1..=3), rng.random_range(2..=3));
    let pools: Vec<_> = (0..pool_count)
        .map(|j| Pool::new(pool_name(j), rng.random_range(2..=8 - 2 * pool_count as u64 + 1)))
        .collect();
    let erlangs = pools.iter().filter_map(|pool| pool.capacity).sum::<u64>() as f64
        * rng.random_range(0.7..1.6)
        / f64::from(types);
    let request = |l: i32| {
        let (holding, units) = (rng.random_range(0.4..2.5), 1 + u64::from(rng.random_bool(0.2)));
        let usable =
            shuffled(pool_count, rng).into_iter().take(rng.random_range(1..=2)).enumerate();
        let patterns = usable
            .map(|(k, j)| Pattern::new([(pool_name(j), units)], holding * (1. + 0.3 * k as f64)))
            .collect();
        let (reward, patience) = (
            rng.random_range(1.0..10.),
            if rng.random_bool(0.2) { f64::INFINITY } else { rng.random_range(0.2..3.) },
        );
        let cost = if rng.random_bool(0.4) { reward * rng.random_range(0.0..0.5) } else { 0. };
        let waiting =
            Waiting::new(patience).with_max_waiting(rng.random_range(2..=5)).with_cost(cost);
        Request::new(
            format!("r{l}"),
            erlangs * rng.random_range(0.5..1.5) / (holding * units as f64),
            patterns,
        )
        .with_reward(reward)
        .with_waiting(waiting)
    };
    Model::new(pools, (0..types).map(request).collect()).expect("a valid model")
}

/// A small, busy system with a random mix of features: two stocks that are ordinary pools, spectrum,
/// devices or machines, perhaps with shifts, and three types, perhaps with schedules, general holding
/// times and queues. Every schedule has a cycle of 4.
pub fn mixed(seed: u64) -> Model {
    let rng = &mut Rng::seed_from_u64(seed);
    let (family, has_shifts) = (rng.random_range(0..5), rng.random_bool(0.4));
    let shifts = |high: u64, low: u64| match has_shifts {
        true => vec![CapacityPeriod::new(2.5, high), CapacityPeriod::new(1.5, low)],
        false => Vec::new(),
    };
    let stock = |j: usize| {
        let (name, kind) = (pool_name(j), Machines::new(format!("m{j}"), 2));
        match family {
            0 => Pool::new(name, 7).with_capacity_schedule(shifts(7, 3)),
            1 => Pool::spectrum(name, 9),
            2 => Pool::new(name, 8).with_devices(2).with_capacity_schedule(shifts(8, 4)),
            3 => Pool::on_machines(name, &Arc::new(kind.with_count_schedule(shifts(2, 1))), 5),
            _ => Pool::on_machines(name, &Arc::new(kind), 6)
                .with_devices(2)
                .with_capacity_schedule(shifts(6, 3)),
        }
    };
    let pools = vec![stock(0).with_cost(rng.random_range(0.0..0.3)), stock(1)];
    let (has_schedule, has_queues) = (rng.random_bool(0.4), rng.random_bool(0.7));
    let request = |l: u64| {
        let (holding, rate) = (rng.random_range(0.5..2.), rng.random_range(1.0..3.));
        let law = match rng.random_range(0..6) {
            0 => Distribution::Lognormal { cv: 1.5 },
            1 => Distribution::Deterministic,
            _ => Distribution::Exponential,
        };
        let pattern =
            |j| Pattern::new([(pool_name(j), 1 + l)], holding).with_distribution(law.clone());
        let patterns = shuffled(2, rng).into_iter().take(rng.random_range(1..=2)).map(pattern);
        let mut request = Request::new(format!("t{l}"), rate, patterns.collect())
            .with_reward(rng.random_range(1.0..10.));
        if has_schedule {
            request =
                request.with_schedule(vec![Period::new(1., 2. * rate), Period::new(3., rate / 2.)]);
        }
        let patience = if rng.random_bool(0.3) { f64::INFINITY } else { rng.random_range(0.3..3.) };
        let waiting = Waiting::new(patience).with_max_waiting(rng.random_range(1..=6));
        let waits = has_queues && (l == 2 || rng.random_bool(0.6));
        request.with_waiting(waits.then(|| waiting.with_cost(rng.random_range(0.0..0.5))))
    };
    Model::new(pools, (0..3).map(request).collect()).expect("valid by construction")
}
