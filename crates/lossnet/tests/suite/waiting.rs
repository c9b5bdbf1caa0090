//! Queues against Erlang's formulas, values from independent solvers, and their own exact chains.

use lossnet::{
    Allocator, CapacityPeriod, Declared, Distribution, ExactValue, Model, Pattern, Period, Policy,
    Pool, Request, Submitted, Waiting, Waits,
};
use lossnet_studies::{policies, random};

use crate::{Coverage, assert_close, briefly_tuned, quick, simulate};

const NEVER: f64 = f64::INFINITY;

pub fn calls(name: &str, rate: f64, holding: f64, waiting: Waiting) -> Request {
    Request::new(name, rate, vec![Pattern::new([("agents", 1)], holding)]).with_waiting(waiting)
}

pub fn centre(agents: u64, requests: Vec<Request>) -> Model {
    Model::new(vec![Pool::new("agents", agents)], requests).unwrap()
}

fn exact(model: &Model, name: &str) -> ExactValue {
    lossnet::exact(model, &policies(model, &[name], &briefly_tuned(1, None)), &())
        .unwrap()
        .policies
        .remove(0)
}

/// A type's share that waited, mean wait, abandonment and service level.
fn intervals(waits: &Waits, l: usize) -> [Option<[f64; 2]>; 4] {
    let all = [
        &waits.waited_interval,
        &waits.mean_wait_interval,
        &waits.abandonment_interval,
        &waits.service_level_interval,
    ];
    all.map(|ends| ends.get_index(l).map(|entry| *entry.1))
}

#[test]
fn one_queue_matches_independent_values_of_erlang_c_and_a() {
    let mut coverage = Coverage::default();
    for (rate, holding, agents, patience, within, truths) in [
        (200., 0.05, 14, NEVER, 1. / 180., [0.17413193, 0.00217665, 0., 0.88835002]),
        (200., 0.05, 13, 1. / 12., 1. / 180., [0.22579708, 0.00208028, 0.0249633, 0.8581777]),
        (720., 1. / 15., 55, NEVER, 1. / 240., [0.23870094, 0.00227334, 0., 0.84588309]),
        (100., 1., 90, 2., 0.1, [0.93767696, 0.20672896, 0.10336448, 0.20737545]),
    ] {
        let model = centre(
            agents,
            vec![calls("calls", rate, holding, Waiting::new(patience).with_answer_within(within))],
        );
        let (solved, simulated) = (
            exact(&model, "first-fit").waits.unwrap(),
            simulate(&model, &["first-fit"], 1, 600_000).remove(0),
        );
        coverage.revenue(&simulated, rate * (1. - truths[2]));
        for ((solved, simulated), truth) in intervals(&solved, 0)
            .into_iter()
            .zip(intervals(&simulated.waits.unwrap(), 0))
            .zip(truths)
        {
            assert_close(solved.unwrap()[0], truth, 1e-5);
            coverage.interval(simulated.unwrap(), truth);
        }
    }
    coverage.assert_honest();
}

#[test]
fn percentiles_and_general_holding_times_follow_theory() {
    // In M/M/1, P(wait > t) = ρ exp(−(μ − λ) t). With fixed holding times the mean wait is half.
    let mut request = calls("calls", 0.7, 1., Waiting::new(NEVER));
    let (found, mut coverage) = (
        simulate(&centre(1, vec![request.clone()]), &["first-fit"], 2, 1_000_000)
            .remove(0)
            .waits
            .unwrap(),
        Coverage::default(),
    );
    for (percent, ends) in &found.wait_percentiles_interval[0] {
        coverage.interval(*ends, (70. / (100. - percent.parse::<f64>().unwrap())).ln() / 0.3);
    }
    request.patterns[0].distribution = Distribution::Deterministic;
    coverage.interval(
        simulate(&centre(1, vec![request]), &["first-fit"], 3, 500_000)[0]
            .waits
            .as_ref()
            .unwrap()
            .mean_wait_interval[0],
        0.7 / 0.3 / 2.,
    );
    coverage.assert_honest();
}

#[test]
fn a_fixed_patience_follows_barrers_formula() {
    // One server at λ = μ, where nobody waits past τ, loses 1 / (2 + μτ) (Barrer, 1957).
    let mut waiting = Waiting::new(3.);
    waiting.distribution = Distribution::Deterministic;
    let model = centre(1, vec![calls("calls", 1., 1., waiting)]);
    let (waits, mut coverage) = (
        simulate(&model, &["first-fit"], 1, 500_000).remove(0).waits.unwrap(),
        Coverage::default(),
    );
    coverage.interval(waits.abandonment_interval[0], 0.2);
    coverage.interval(waits.wait_percentiles_interval[0]["90"], 3.);
    assert!(lossnet::exact(&model, &policies(&model, &["first-fit"], &quick()), &()).is_err());
}

#[test]
fn a_day_of_shifts_matches_an_independent_solution() {
    let agents = Pool::new("agents", 0)
        .with_capacity_schedule([5, 11, 6].map(|agents| CapacityPeriod::new(4., agents)).into());
    let request = calls("calls", 0., 1., Waiting::new(0.5))
        .with_schedule([3., 12., 6.].map(|rate| Period::new(4., rate)).into());
    let (model, mut coverage) =
        (Model::new(vec![agents], vec![request]).unwrap(), Coverage::default());
    for seed in 1..=3 {
        let found = simulate(&model, &["first-fit"], seed, 1_000_000).remove(0);
        coverage.interval(found.waits.as_ref().unwrap().abandonment_interval[0], 0.1696897);
        assert!(
            found.periods[1].occupancy[0] > found.periods[0].occupancy[0]
                && found.revenue <= lossnet::fluid_bound(&model).bound
        );
    }
    coverage.assert_honest();
}

#[test]
fn the_optimum_matches_independent_value_iteration() {
    for (agents, types, optimum) in [
        (4, [[2., 1., 0.3, 10.], [4., 1.5, 2., 2.]], 18.949176),
        (3, [[1., 0.5, 1., 6.], [3., 2., 0.5, 3.]], 8.1265),
    ] {
        let request = |[rate, holding, patience, reward]: [f64; 4]| {
            calls(
                &reward.to_string(),
                rate,
                holding,
                Waiting::new(patience).with_max_waiting(agents),
            )
            .with_reward(reward)
        };
        let model = centre(agents, types.map(request).into());
        assert_close(exact(&model, "optimal").revenue, optimum, 1e-5);
        let prices = Policy::named(&model, "prices", &quick(), &()).unwrap();
        assert_close(
            lossnet::exact(&model, &[prices], &()).unwrap().policies[0].revenue,
            optimum,
            0.005,
        );
    }
}

#[test]
fn every_discipline_is_simulated_as_its_chain_says_and_none_beats_the_optimum() {
    let mut coverage = Coverage::default();
    for seed in 101..107 {
        let model = random::small_with_queues(seed);
        let names = ["optimal", "priority", "c-mu-theta", "prices", "first-fit", "backfill"];
        let optimum = exact(&model, "optimal").revenue;
        assert!(optimum <= lossnet::fluid_bound(&model).bound);
        // The order of arrival makes a chain long.
        let names = &names[..if model.requests().len() == 2 { 6 } else { 4 }];
        let built = policies(&model, names, &briefly_tuned(seed, None));
        let saved: Vec<_> = built
            .iter()
            .map(|policy| {
                Policy::from_parameters(&model, policy.name(), policy.parameters().unwrap())
                    .unwrap()
            })
            .collect();
        let simulated =
            lossnet::simulate(&model, &saved, &briefly_tuned(seed, 100_000), &()).unwrap().policies;
        for (estimate, value) in
            simulated.iter().zip(lossnet::exact(&model, &built, &()).unwrap().policies)
        {
            assert!(
                value.converged && value.revenue <= optimum * (1. + 1e-6),
                "{seed} {}",
                value.name
            );
            coverage.revenue(estimate, value.revenue);
            coverage.interval(estimate.blocking_interval[0], value.blocking[0]);
            coverage.interval(
                estimate.waits.as_ref().unwrap().waited_interval[1],
                value.waits.unwrap().waited[1],
            );
        }
    }
    coverage.assert_honest();
}

#[test]
fn a_queue_that_grows_without_limit_is_named_and_has_no_mean() {
    let endless = |name, rate| calls(name, rate, 1., Waiting::new(NEVER));
    for (rate, grows) in [(12., true), (10., true), (9.5, false)] {
        let model = centre(10, vec![endless("calls", rate)]);
        for waits in [
            exact(&model, "first-fit").waits,
            simulate(&model, &["first-fit"], 1, 400_000).remove(0).waits,
        ]
        .into_iter()
        .flatten()
        {
            assert_eq!(
                (waits.unbounded.len(), waits.mean_wait[0].is_none()),
                (grows.into(), grows),
                "{rate}"
            );
        }
    }
    let found = simulate(
        &centre(10, vec![endless("first", 6.), endless("second", 6.)]),
        &["priority", "first-fit"],
        1,
        400_000,
    );
    assert_eq!(found[0].waits.as_ref().unwrap().unbounded, ["second"]);
    assert_eq!(found[1].waits.as_ref().unwrap().unbounded.len(), 2);
    assert_close(found[1].revenue, 10., 0.01);
}

/// Which of some jobs start as they come one after another. A job is its units and its holding time.
fn starts(policy: &str, jobs: &[(u64, f64)]) -> Vec<bool> {
    let job = |(k, &(units, holding)): (usize, &(u64, f64))| {
        Request::new(k.to_string(), 0.01, vec![Pattern::new([("agents", units)], holding)])
            .with_waiting(Waiting::new(NEVER))
    };
    let model = centre(8, jobs.iter().enumerate().map(job).collect());
    let mut allocator = Allocator::new(Policy::named(&model, policy, &quick(), &()).unwrap(), 1);
    (0..jobs.len())
        .map(|k| {
            matches!(
                allocator.submit(&k.to_string(), Declared::default()).unwrap(),
                Submitted::Started(_)
            )
        })
        .collect()
}

#[test]
fn only_a_job_that_will_not_delay_the_oldest_is_backfilled() {
    // The second job needs 7 units, which it gets when the first ends. One unit is then left over.
    let jobs = [(4, 10.), (7, 10.), (2, 100.), (1, 100.), (2, 1.)];
    assert_eq!(starts("first-fit", &jobs), [true, false, false, false, false]);
    assert_eq!(starts("backfill", &jobs), [true, false, false, true, true]);
    assert_eq!(starts("priority", &jobs), [true, false, true, true, false]);
}

#[test]
fn an_allocator_queues_cancels_and_starts_in_order_and_follows_its_shifts() {
    let agents = Pool::new("agents", 0)
        .with_capacity_schedule(vec![CapacityPeriod::new(1., 1), CapacityPeriod::new(1., 2)]);
    let types = ["a", "b"].map(|name| calls(name, 1., 1., Waiting::new(5.).with_max_waiting(2)));
    let model = Model::new(vec![agents], types.into()).unwrap();
    let mut desk = Allocator::new(Policy::named(&model, "first-fit", &quick(), &()).unwrap(), 1);
    desk.set_time(0.).unwrap();
    let submitted =
        ["a", "b", "a", "b", "b"].map(|name| desk.submit(name, Declared::default()).unwrap());
    let [
        Submitted::Started(first),
        Submitted::Waiting(b),
        Submitted::Waiting(a),
        Submitted::Waiting(last),
        Submitted::Blocked,
    ] = submitted
    else {
        panic!("{submitted:?}");
    };
    assert_eq!(
        (desk.ahead_of(last), desk.cancel(b), desk.cancel(b), desk.ahead_of(last)),
        (Some(1), true, false, Some(0))
    );
    desk.set_time(1.).unwrap();
    let (ticket, second) = desk.start_waiting().unwrap().remove(0);
    assert_eq!((ticket, desk.waiting()["b"]), (a, 1));
    // Back at one agent, the first to finish goes off duty.
    desk.set_time(2.).unwrap();
    desk.release(first).unwrap();
    assert!(desk.start_waiting().unwrap().is_empty());
    desk.release(second).unwrap();
    assert_eq!(desk.start_waiting().unwrap()[0].0, last);
}

#[test]
fn jobs_wait_for_devices_too() {
    // Two devices hold one share each, so this is M/M/2.
    let job = Request::new("job", 1., vec![Pattern::new([("gpu", 6)], 1.)])
        .with_waiting(Waiting::new(NEVER));
    let (model, mut coverage) = (
        Model::new(vec![Pool::new("gpu", 20).with_devices(2)], vec![job]).unwrap(),
        Coverage::default(),
    );
    for found in simulate(&model, &["first-fit", "packing", "prices"], 1, 200_000) {
        coverage.interval(found.waits.unwrap().waited_interval[0], 1. / 3.);
    }
}

#[test]
fn jobs_wait_for_devices_where_the_placement_matters() {
    // Two devices of 2. Spreading the halves leaves no whole device, so whole jobs wait longer.
    let job = |name: &str, units: u64| {
        Request::new(name, 0.5, vec![Pattern::new([("gpu", units)], 1.)])
            .with_waiting(Waiting::new(NEVER).with_max_waiting(3))
    };
    let model = Model::new(
        vec![Pool::new("gpu", 4).with_devices(2)],
        vec![job("half", 1), job("whole", 2)],
    )
    .unwrap();
    let packed = Policy::named(&model, "priority+packing", &quick(), &()).unwrap();
    let spread = Policy::custom_placing(&model, "spread", |request, vacancies| {
        let (open, free) = (vacancies.positions(request, 0), vacancies.free_units(0));
        Ok(open.into_iter().max_by_key(|&device| free[device]).map(|device| (0, Some(device))))
    });
    let policies = [Policy::named(&model, "packing", &quick(), &()).unwrap(), packed, spread];
    let exact = lossnet::exact(&model, &policies, &()).unwrap().policies;
    let waited = |k: usize| exact[k].waits.as_ref().unwrap().waited["whole"];
    assert!(waited(2) > 1.1 * waited(0), "{} {}", waited(2), waited(0));
    let mut coverage = Coverage::default();
    let simulated = lossnet::simulate(&model, &policies, &briefly_tuned(1, 200_000), &()).unwrap();
    for (k, found) in simulated.policies.into_iter().enumerate() {
        coverage.interval(found.waits.unwrap().waited_interval["whole"], waited(k));
    }
    coverage.assert_honest();
}

#[test]
fn overload_allows_for_overtime_and_for_units_that_no_request_can_use() {
    let unbounded = |pool: Pool, units: u64, rate: f64, holding: f64| {
        let job = Request::new("job", rate, vec![Pattern::new([("agents", units)], holding)])
            .with_waiting(Waiting::new(NEVER));
        simulate(&Model::new(vec![pool], vec![job]).unwrap(), &["first-fit"], 1, 100_000)
            .remove(0)
            .waits
            .unwrap()
            .unbounded
            .len()
    };
    // Calls far outlast the breaks, so 6 erlangs fit on a mean of 5 agents.
    let breaks = Pool::new("agents", 0)
        .with_capacity_schedule(vec![CapacityPeriod::new(1., 10), CapacityPeriod::new(1., 0)]);
    assert_eq!(
        (unbounded(breaks, 1, 0.6, 10.), unbounded(Pool::new("agents", 20), 6, 3.03, 1.)),
        (0, 1)
    );
}

#[test]
fn a_target_on_blocking_does_not_bound_the_share_that_abandons() {
    let model = centre(2, vec![calls("calls", 4., 1., Waiting::new(1.)).with_max_blocking(0.01)]);
    let targets = lossnet::run(&model, &briefly_tuned(1, 50_000), &()).unwrap().targets.unwrap();
    assert!(targets.met && !targets.impossible);
}
