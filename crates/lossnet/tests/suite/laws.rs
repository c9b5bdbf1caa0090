use lossnet::{
    Distribution, Error, Method, Model, Pattern, Period, Policy, Pool, Request, Settings,
};
use lossnet_studies::policies;

use crate::{Coverage, assert_close, simulate, solve};

fn servers(capacity: u64, request: Request) -> Model {
    Model::new(vec![Pool::new("servers", capacity)], vec![request]).unwrap()
}

fn unit(holding: f64, law: Distribution) -> Vec<Pattern> {
    vec![Pattern::new([("servers", 1)], holding).with_distribution(law)]
}

#[test]
fn on_one_pool_blocking_is_erlangs_under_every_law() {
    let erlang = (1..=8).fold(1., |b, n| 7. * b / (f64::from(n) + 7. * b));
    let laws = [
        Distribution::Deterministic,
        Distribution::Lognormal { cv: 2. },
        Distribution::Gamma { cv: 0.4 },
        Distribution::Gamma { cv: 3. },
        Distribution::Pareto { shape: 2.1 },
        Distribution::Empirical([0., 1., 1., 30.].into()),
    ];
    let (mut blocking, mut revenue) = (Coverage::default(), Coverage::default());
    for (k, law) in laws.into_iter().enumerate() {
        let model = servers(8, Request::new("r", 3.5, unit(2., law)));
        for seed in 0..10 {
            let estimate = &simulate(&model, &["first-fit"], 10 * k as u64 + seed, 300_000)[0];
            blocking.interval(estimate.blocking_interval[0], erlang);
            revenue.revenue(estimate, 3.5 * (1. - erlang));
        }
        let closed =
            lossnet::exact(&model, &policies(&model, &["first-fit"], &Settings::default()), &())
                .unwrap();
        assert_close(closed.policies[0].blocking[0], erlang, 1e-12);
    }
    blocking.assert_honest();
    revenue.assert_honest();
}

#[test]
fn a_schedule_gives_its_arrivals_and_its_peaks() {
    let schedule = vec![Period::new(5., 0.05), Period::new(5., 100.)];
    let request = |holding| {
        Request::new("r", 0., unit(holding, Distribution::Deterministic))
            .with_schedule(schedule.clone())
    };
    // By Little's law the units held over the holding time are the rate: 500.25 a cycle.
    let roomy = &simulate(&servers(1000, request(1.)), &["first-fit"], 1, 2_000_000)[0];
    assert!((10_000. * roomy.utilisation[0] - 500.25).abs() < 20_000. * roomy.utilisation_ci95[0]);
    assert!(10_000. * roomy.utilisation_ci95[0] < 5.);

    // Stays are so short beside a period that each period is Erlang's system at its own rate.
    let blocking = (500. * 0.5 + 0.25 * 0.0005 / 1.0005) / 500.25;
    let mut coverage = Coverage::default();
    for seed in 0..40 {
        let estimate = &simulate(&servers(1, request(0.01)), &["first-fit"], seed, 50_000)[0];
        coverage.revenue(estimate, 50.025 * (1. - blocking));
    }
    coverage.assert_honest();
}

#[test]
fn intervals_cover_under_a_sharp_peak_however_short_the_run() {
    let schedule = vec![Period::new(2., 400.), Period::new(22., 30.)];
    let call =
        Request::new("call", 0., unit(1., Distribution::Exponential)).with_schedule(schedule);
    let model = servers(150, call);
    for arrivals in [20_000, 100_000] {
        let (mut revenue, mut blocking) = (Coverage::default(), Coverage::default());
        for seed in 0..60 {
            // These are from the forward equations over the cycle, by matrix exponential.
            let estimate = &simulate(&model, &["first-fit"], seed, arrivals)[0];
            revenue.revenue(estimate, 44.00005);
            blocking.interval(estimate.blocking_interval[0], 0.27671);
        }
        revenue.assert_honest();
        blocking.assert_honest();
    }
}

#[test]
fn what_needs_a_markov_chain_says_that_it_does_not_apply() {
    let steady =
        Request::new("steady", 3., unit(1., Distribution::Gamma { cv: 2. })).with_reward(5.);
    let peaked = Request::new("peaked", 0., unit(1., Distribution::Exponential))
        .with_schedule(vec![Period::new(4., 0.), Period::new(2., 20.)]);
    let model = Model::new(vec![Pool::new("servers", 6)], vec![steady, peaked]).unwrap();
    let (solution, settings) = (solve(&model, Method::Lp), Settings::default());
    assert!(
        solution.relaxed_bound.is_none()
            && solution.pool_bound.is_none()
            && solution.tight_bound == solution.bound
    );
    let refusals = [
        Policy::named(&model, "optimal", &settings, &()).err(),
        lossnet::exact(&model, &policies(&model, &["first-fit"], &settings), &()).err(),
        lossnet::reduced_load(&model).err(),
    ];
    assert!(refusals.iter().all(
        |error| matches!(error, Some(Error::Input(message)) if message.contains("does not apply"))
    ));
    let found = lossnet::run(&model, &crate::briefly_tuned(1, None), &()).unwrap();
    assert!(found.gain.is_some_and(|gain| gain.revenue > gain.ci95) && found.guarantee < Some(1.));
}
