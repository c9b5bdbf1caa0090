//! The optimum and the tight bound, for every kind of model, against independent values.

use lossnet::{
    CapacityPeriod, Distribution, Method, Model, Pattern, Period, Policy, Pool, Recommendation,
    Request, Settings, SizeOptions, Verdict, Waiting,
};
use lossnet_studies::brute_force::TinySystem;
use lossnet_studies::{policies, settings};

use crate::{Coverage, assert_close, briefly_tuned, erlang_b, quick};

const NEVER: f64 = f64::INFINITY;

fn request(name: &str, rate: f64, reward: f64, units: u64, holding: f64) -> Request {
    Request::new(name, rate, vec![Pattern::new([("units", units)], holding)]).with_reward(reward)
}

fn one_pool(capacity: u64, requests: impl Into<Vec<Request>>) -> Model {
    Model::new(vec![Pool::new("units", capacity)], requests.into()).unwrap()
}

fn run(model: &Model) -> Recommendation {
    lossnet::run(model, &briefly_tuned(1, None), &()).unwrap()
}

fn tight_bound(model: &Model) -> f64 {
    lossnet::solve(model, Method::default(), &Settings::default(), &()).unwrap().tight_bound
}

/// The bound from a chain for each pool, with none from the whole system.
fn pool_bound(model: &Model) -> f64 {
    let solved = lossnet::solve(model, Method::default(), &Settings::default(), &()).unwrap();
    solved.pool_bound.unwrap_or(solved.bound)
}

fn optimal(model: &Model) -> lossnet::ExactValue {
    lossnet::exact(model, &policies(model, &["optimal"], &quick()), &()).unwrap().policies.remove(0)
}

#[test]
fn the_optimum_of_random_mixes_is_that_of_brute_force() {
    for system in (0..16).map(TinySystem::random) {
        let (model, truth) = (system.model(), system.optimum());
        let [earned, most] = optimal(&model).revenue_bracket;
        assert!(0.99 * truth <= earned && earned <= 1.002 * truth, "{earned} {truth} {system:?}");
        assert!(0.999 * truth <= most && most <= 1.01 * truth, "{most} {truth} {system:?}");
        assert!(pool_bound(&model) >= 0.999 * truth, "{system:?}");
    }
}

#[test]
fn exact_values_over_a_cycle_agree_with_simulation() {
    let mut coverage = Coverage::default();
    let models = (100..).map(|seed| TinySystem::random(seed).model());
    for model in models.filter(|model| !model.is_markovian()).take(8) {
        let built = policies(&model, &["first-fit", "optimal"], &quick());
        let exact = lossnet::exact(&model, &built, &()).unwrap().policies;
        let simulated = lossnet::simulate(&model, &built, &settings(1, 300_000), &()).unwrap();
        for (exact, simulated) in exact.iter().zip(&simulated.policies) {
            coverage.revenue(simulated, exact.revenue_bracket[0]);
            coverage.interval(simulated.blocking_interval["0"], exact.blocking["0"]);
        }
    }
    coverage.assert_honest();
}

#[test]
fn a_peaked_schedule_has_the_values_of_the_forward_equations() {
    let call = request("call", 1., 1., 1, 1.)
        .with_schedule(vec![Period::new(2., 400.), Period::new(22., 30.)]);
    let model = one_pool(150, [call]);
    let found = lossnet::exact(&model, &policies(&model, &["first-fit"], &quick()), &()).unwrap();
    // By the matrix exponential, in another program.
    assert_close(found.policies[0].revenue, 44.00005, 1e-6);
    assert_close(found.policies[0].blocking["call"], 0.27671, 1e-4);
}

#[test]
fn an_idle_pool_may_hold_back_requests_that_never_abandon() {
    let small =
        request("small", 1., 3., 1, 1.).with_waiting(Waiting::new(NEVER).with_max_waiting(16));
    let model = one_pool(8, [request("big", 1., 10., 8, 1.), small]);
    // By value iteration on the full chain, in another program.
    assert_close(optimal(&model).revenue, 6.84465, 1e-5);
    assert_close(tight_bound(&model), 6.84465, 1e-5);
}

#[test]
fn one_who_waits_may_start_just_as_a_shift_ends() {
    // A long job that starts at the last moment runs through the night, and displaces next to nothing.
    let shifts = [(2., 1), (20., 0)].map(|(duration, units)| CapacityPeriod::new(duration, units));
    let long = request("long", 3., 1., 1, 2.).with_waiting(Waiting::new(NEVER).with_max_waiting(1));
    let requests = vec![request("short", 3., 1., 1, 0.2), long];
    let pool = Pool::new("units", 1).with_capacity_schedule(shifts.into());
    let [earned, most] = optimal(&Model::new(vec![pool], requests).unwrap()).revenue_bracket;
    assert!(earned >= 0.98 * most, "{earned} {most}");
}

#[test]
fn a_saved_table_keeps_its_clock_and_a_damaged_one_is_refused() {
    let dear = request("dear", 1., 10., 2, 1.)
        .with_schedule(vec![Period::new(3., 0.), Period::new(3., 4.)]);
    let model = one_pool(2, [dear, request("cheap", 2., 1., 1, 1.)]);
    let policy = Policy::named(&model, "optimal", &quick(), &()).unwrap();
    let text = serde_json::to_string(&policy.parameters().unwrap()).unwrap();
    let restored = |text: &str| {
        Policy::from_parameters(&model, "optimal", serde_json::from_str(text).unwrap())
    };
    let admits_at = |time: f64| {
        let mut live = lossnet::Allocator::new(restored(&text).unwrap(), 1);
        live.set_time(time).unwrap();
        live.admit("cheap").unwrap().is_some()
    };
    assert_eq!([0.2, 4., 6.2].map(admits_at), [true, false, true]);
    assert!(restored(&text.replace("\"classes\":[", "\"classes\":[7,")).is_err());
}

fn with_law(request: Request, law: &Distribution) -> Request {
    let patterns = request.patterns.iter().map(|own| own.clone().with_distribution(law.clone()));
    Request::new(request.name, request.rate, patterns.collect()).with_reward(request.reward)
}

#[test]
fn shorter_phases_bound_any_law_from_above_and_closely() {
    for (law, within) in [
        (Distribution::Lognormal { cv: 2. }, 1.04),
        (Distribution::Lognormal { cv: 0.3 }, 1.25),
        (Distribution::Gamma { cv: 2. }, 1.04),
        (Distribution::Pareto { shape: 1.5 }, 1.25),
    ] {
        // With one type it is best to admit all, and Erlang's formula holds for any law.
        let model = one_pool(12, [with_law(request("call", 12., 1., 1, 1.), &law)]);
        let (bound, truth) = (tight_bound(&model), 12. * (1. - erlang_b(12., 12)));
        assert!(truth <= bound && bound <= within * truth, "{law:?} {bound} {truth}");
    }
}

#[test]
fn one_pool_has_a_guarantee_of_95_percent_under_each_feature() {
    let types = || [request("gold", 9., 3., 1, 1.), request("bronze", 8., 1., 1, 1.5)];
    let lognormal = types().map(|own| with_law(own, &Distribution::Lognormal { cv: 2. }));
    let shifts = [(8., 20), (8., 10)].map(|(duration, units)| CapacityPeriod::new(duration, units));
    let on_shifts = Pool::new("units", 20).with_capacity_schedule(shifts.into());
    let queued = types().map(|own| {
        let schedule = [1.5, 0.5].map(|factor| Period::new(8., factor * own.rate));
        own.with_schedule(schedule.into()).with_waiting(Waiting::new(0.5))
    });
    for model in [
        one_pool(16, lognormal),
        Model::new(vec![on_shifts], types().into()).unwrap(),
        one_pool(16, queued),
    ] {
        let found = lossnet::run(&model, &Settings::default(), &()).unwrap();
        let best = found.estimate().unwrap();
        assert!(found.guarantee.unwrap() >= 0.95, "{:?}", found.guarantee);
        assert!(found.tight_bound >= best.revenue - 2. * best.ci95);
    }
}

#[test]
fn targets_are_met_by_mixing_under_each_feature() {
    let types =
        |cheap: Request| vec![cheap.with_max_blocking(0.5), request("dear", 3., 12., 2, 1.)];
    let cheap = || request("cheap", 0.7, 5., 2, 1.);
    let revenue = |model: &Model| {
        let found = run(model);
        let (targets, revenue) =
            (found.targets.as_ref().unwrap(), found.estimate().unwrap().revenue);
        assert!(targets.met && found.recommended.as_deref() == Some("protecting"), "{targets:?}");
        let bound = targets.bound_under_targets.unwrap();
        assert!(0.985 * bound <= revenue && revenue <= 1.002 * bound, "{revenue} {bound}");
        revenue
    };
    let link = Pool::spectrum("units", 4);
    // The Lagrangian dual of another program.
    assert_close(revenue(&Model::new(vec![link], types(cheap())).unwrap()), 14.272, 2e-4);
    revenue(&one_pool(4, types(cheap().with_waiting(Waiting::new(NEVER).with_max_waiting(1)))));
    revenue(&one_pool(
        4,
        types(cheap().with_schedule(vec![Period::new(2., 1.2), Period::new(2., 0.2)])),
    ));
}

#[test]
fn those_who_stay_for_ever_in_a_queue_count_against_a_target() {
    let gold = request("gold", 4., 10., 1, 1.).with_waiting(Waiting::new(1.));
    let mail = request("mail", 3., 1., 1, 1.).with_waiting(Waiting::new(NEVER));
    let model = one_pool(4, [gold, mail.with_max_blocking(0.05)]);
    let found = lossnet::run(&model, &briefly_tuned(1, 200_000), &()).unwrap();
    let (targets, best) = (found.targets.as_ref().unwrap(), found.estimate().unwrap());
    assert!(!targets.met || best.revenue - best.ci95 <= targets.bound_under_targets.unwrap());
    let names = ["priority".to_string()];
    let found = lossnet::run_among(&model, &names, Policy::named, &briefly_tuned(1, 200_000), &());
    assert_eq!(found.unwrap().targets.unwrap().requests[0].verdict, Verdict::Missed);
}

#[test]
fn a_revenue_below_0_has_a_distance_and_no_share() {
    let job = request("job", 0.8, 1., 1, 1.).with_waiting(Waiting::new(NEVER).with_cost(1.));
    let names = ["first-fit".to_string()];
    let found =
        lossnet::run_among(&one_pool(1, [job]), &names, Policy::named, &settings(1, 400_000), &());
    let found = found.unwrap();
    // M/M/1 has 3.2 waiting, so it earns −2.4. The best policy admits only to an idle server.
    assert_eq!(found.guarantee, None);
    assert!((2.4 + 0.8 / 1.8..3.4).contains(&found.distance.unwrap()), "{:?}", found.distance);
}

#[test]
fn a_rare_type_sets_neither_the_warm_up_nor_the_staff() {
    let job =
        |name, rate, units| request(name, rate, 1., units, 1.).with_waiting(Waiting::new(NEVER));
    let warm_up = |rate: f64| {
        let model = one_pool(16, [job("serial", 12., 1), job("rare", rate, 3)]);
        let built = policies(&model, &["first-fit"], &quick());
        lossnet::simulate(&model, &built, &settings(1, 20_000), &()).unwrap().warm_up
    };
    assert!(warm_up(5e-4) < 2 * warm_up(0.1) && warm_up(5e-4) < 5000);

    let calls = |name, rates: [f64; 2], patience| {
        request(name, 1., 1., 1, 0.05)
            .with_schedule(rates.map(|rate| Period::new(4., rate)).into())
            .with_waiting(Waiting::new(patience).with_answer_within(0.00556))
    };
    let plan = |patience: f64, named: Option<&str>| {
        let model =
            one_pool(8, [calls("general", [60., 80.], 0.1), calls("rare", [0.5, 0.002], patience)]);
        let mut options = SizeOptions::default();
        options.service_level = vec![(named.map(Into::into), 0.8)];
        let plan =
            lossnet::size(&model, &options, &settings(1, 200_000), &()).unwrap().staffing.unwrap();
        (plan.periods[1].on_duty["units"], plan.targets.iter().any(|target| target.thin))
    };
    let needed = plan(0.1, Some("general")).0;
    assert_eq!(plan(0.1, None), (needed, false));
    // With another patience it does not share their fate, and its own sample is thin.
    assert_eq!(plan(0.2, None), (needed, true));
}

#[test]
fn a_target_on_blocking_that_no_staff_would_meet_is_refused() {
    let calls = request("calls", 8., 1., 1, 1.).with_waiting(Waiting::new(0.5));
    let model = one_pool(10, [calls.with_max_blocking(0.02)]);
    let mut options = SizeOptions::default();
    options.aim = lossnet::Aim::Cost;
    let refusal = lossnet::size(&model, &options, &quick(), &()).unwrap_err().to_string();
    assert!(refusal.contains("abandon"), "{refusal}");
}
