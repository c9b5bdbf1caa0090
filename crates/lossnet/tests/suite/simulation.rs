use std::sync::atomic::{AtomicUsize, Ordering};

use lossnet::{Method, Model, Monitor, Pattern, Policy, Pool, Request};
use lossnet_studies::reference::{self, example};
use lossnet_studies::{policies, settings};

use crate::{Coverage, POLICIES, simulate, solve};

#[test]
fn revenue_agrees_with_the_reference_chains() {
    let mut coverage = Coverage::default();
    for (seed, (case, model)) in reference::cases().into_iter().enumerate() {
        for (name, &truth) in case.exact.iter().filter(|exact| exact.0 != "optimal") {
            let estimate = &simulate(&model, &[name], seed as u64, None)[0];
            assert!(estimate.ci95 <= 0.002 * estimate.revenue);
            coverage.revenue(estimate, truth);
        }
    }
    coverage.assert_honest();
}

#[test]
fn gaps_agree_with_the_reference_simulations() {
    let names = ["first-fit", "random", "max-reward", "min-cost"];
    for (case, model) in reference::cases() {
        for estimate in simulate(&model, &names, 1, 500_000) {
            let allowed = 0.0045 + 2. * estimate.ci95 / case.bound;
            let found = (&case.file, case.scale, &estimate.name, estimate.gap);
            assert!(
                (estimate.gap - case.simulated_gap[&estimate.name]).abs() <= allowed,
                "{found:?}"
            );
        }
    }
}

#[test]
fn blocking_agrees_with_published_values() {
    let mut coverage = Coverage::default();
    for (seed, (model, blocking)) in reference::published_blocking().into_iter().enumerate() {
        let estimate = &simulate(&model, &["first-fit"], seed as u64, None)[0];
        estimate
            .blocking_interval
            .values()
            .zip(blocking)
            .for_each(|(&ends, truth)| coverage.interval(ends, truth));
    }
    coverage.assert_honest();
}

#[test]
fn headroom_brings_the_index_policy_within_five_percent_at_scale_100() {
    for name in ["paper-fig1a", "paper-fig1b", "paper-fig2"] {
        let estimate = &simulate(&example(name, 100.), &["index:0.01"], 1, None)[0];
        assert!(estimate.gap + estimate.ci95 / estimate.revenue < 0.05, "{name}: {}", estimate.gap);
    }
}

#[test]
fn the_index_policy_tends_to_r_even_for_a_poor_ranking() {
    let base = example("paper-fig1a", 1.);
    let mut unpriced = crate::quick();
    unpriced.fixed_point.rounds = 1;
    let (good, poor) = (
        solve(&base, Method::Lp),
        lossnet::solve(&base, Method::FixedPoint, &unpriced, &()).unwrap(),
    );
    assert!(poor.ranking_revenue < 0.9 * good.ranking_revenue);
    for solution in [good, poor] {
        let errors = [(4., 0.2), (40., 0.08), (400., 0.03)].map(|(scale, headroom)| {
            let model = base.scaled(scale, 1.).unwrap();
            let policy = Policy::from_ranking(&model, "own", &solution.ranking, headroom).unwrap();
            let found = lossnet::simulate(&model, &[policy], &settings(1, 1_000_000), &()).unwrap();
            (found.policies[0].revenue / scale / solution.ranking_revenue - 1.).abs()
        });
        assert!(errors[0] > errors[1] && errors[1] > errors[2] && errors[2] < 0.02, "{errors:?}");
    }
}

#[test]
fn each_pattern_keeps_its_own_holding_time() {
    // Overflow leaves the first pool an Erlang system, and the second is never full.
    for (first, second) in [(1., 30.), (30., 1.), (1., 1.5), (1.5, 1.)] {
        let patterns =
            vec![Pattern::new([("first", 1)], first), Pattern::new([("second", 1)], second)];
        let pools = vec![Pool::new("first", 1), Pool::new("second", 1000)];
        let model = Model::new(pools, vec![Request::new("r", 2., patterns)]).unwrap();
        let estimate = &simulate(&model, &["first-fit"], 1, 2_000_000)[0];
        let busy = 2. * first / (1. + 2. * first);
        for (pool, truth) in [("first", busy), ("second", 2. * busy * second / 1000.)] {
            assert!(
                (estimate.utilisation[pool] - truth).abs() < 2. * estimate.utilisation_ci95[pool]
            );
        }
    }
}

#[test]
fn threads_and_company_change_no_digit() {
    let model = example("gpu-placement", 1.);
    let on = |threads, names| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        serde_json::to_value(pool.install(|| simulate(&model, names, 7, None))).unwrap()
    };
    let together = on(1, POLICIES);
    assert_eq!(together, on(5, POLICIES));
    assert_eq!(together[1], on(2, &POLICIES[1..2])[0]);
}

#[test]
fn policies_see_the_same_requests() {
    // With one pattern a type, these two decide alike, so only the traffic could part them.
    let found =
        simulate(&reference::published_blocking()[0].0, &["first-fit", "random"], 3, 10_001);
    assert_eq!((found[0].revenue, found[0].arrivals), (found[1].revenue, 10_001));
}

#[test]
fn an_interrupted_run_returns_what_it_has() {
    struct Impatient(AtomicUsize);
    impl Monitor for Impatient {
        fn interrupted(&self) -> bool {
            self.0.fetch_add(1, Ordering::Relaxed) > 2
        }
    }
    let (model, settings) = (example("call-centre", 1.), settings(1, 1_000_000_000_000));
    let policies = policies(&model, &["first-fit"], &settings);
    let found = lossnet::simulate(&model, &policies, &settings, &Impatient(0.into())).unwrap();
    assert!(found.interrupted && !found.complete && found.policies[0].revenue > 0.);
}
