use lossnet::{Method, Model, PatternName, Regime, check};
use lossnet_studies::random;
use lossnet_studies::reference::example;

use crate::{assert_close, quick, solve};

fn solve_in(model: &Model, method: Method, regime: Regime) -> lossnet::Result<lossnet::Solution> {
    let mut settings = quick();
    settings.fixed_point.regime = regime;
    lossnet::solve(model, method, &settings, &())
}

#[test]
fn a_fixed_point_is_not_taken_for_a_proof() {
    let model = example("false-fixed-point", 1.);
    let solution = solve(&model, Method::FixedPoint);
    assert!(solution.fixed_point.unwrap().reached && !solution.ranking_optimal);
    assert_eq!((solution.ranking_revenue, solution.bound), (190., 230.));
    assert_close(solution.multipliers["scarce"], 1., 1e-8);
    assert_eq!(solution.active[0].flow.pattern, PatternName::new("flexible", "w1"));
    assert_eq!(solution.active[0].critical_pool.as_deref(), Some("scarce"));
    assert!(solve(&model, Method::Lp).ranking_optimal);
}

#[test]
fn damping_rounds_and_start_set_the_course() {
    let model = example("false-fixed-point", 1.);
    let mut settings = quick();
    settings.fixed_point.damping = 0.25;
    settings.fixed_point.rounds = 3;
    settings.fixed_point.start = vec![("scarce".into(), 0.2)];
    let trace =
        lossnet::solve(&model, Method::FixedPoint, &settings, &()).unwrap().fixed_point.unwrap();
    // T is 1 all the way, so each round closes a quarter of the distance to it.
    assert_eq!(trace.rounds.len(), 3);
    for (round, expected) in trace.rounds.iter().zip([0.2, 0.4, 0.55]) {
        assert_close(round.prices["scarce"], expected, 1e-12);
    }
}

#[test]
fn the_third_system_reaches_a_fixed_point_that_meets_the_lp() {
    let solution = solve(&example("paper-fig2", 1.), Method::FixedPoint);
    assert!(solution.fixed_point.unwrap().reached && solution.ranking_optimal);
}

#[test]
fn no_ranking_beats_its_lp_and_the_lp_ranking_is_never_worse_than_the_fixed_point() {
    for seed in 0..60 {
        let model = random::paper_sized(seed);
        for regime in [Regime::Limit, Regime::Finite] {
            let [lp, fixed] =
                [Method::Lp, Method::FixedPoint].map(|m| solve_in(&model, m, regime).unwrap());
            let bound = if regime == Regime::Limit { lp.bound } else { lp.relaxed_bound.unwrap() };
            assert!(fixed.ranking_revenue <= lp.ranking_revenue * (1. + 1e-11), "seed {seed}");
            assert!(lp.ranking_revenue <= bound * (1. + 1e-12), "seed {seed}");
            let best =
                fixed.fixed_point.unwrap().rounds.iter().map(|r| r.revenue).fold(0., f64::max);
            assert_close(fixed.ranking_revenue, best, 1e-7);
        }
    }
}

#[test]
fn the_closed_form_meets_the_lp_and_its_multipliers_prove_it() {
    let mut tried = 0;
    for (seed, regime) in (0..300).flat_map(|seed| [(seed, Regime::Limit), (seed, Regime::Finite)])
    {
        let model = random::weakly_coupled(seed);
        let summary = check(&model, regime);
        assert!(summary.weakly_coupled);
        let outcome = solve_in(&model, Method::ClosedForm, regime);
        assert_eq!(outcome.is_ok(), summary.heavy_traffic);
        let Ok(solution) = outcome else { continue };
        tried += 1;
        assert!(solution.ranking_optimal, "seed {seed}");
        assert!(solution.multipliers.values().all(|&price| price >= -1e-9), "seed {seed}");
        if regime == Regime::Limit {
            // With ν = 0, the dual value is Σ γC alone.
            let rents = model
                .pools()
                .iter()
                .map(|p| solution.multipliers[&p.name] * p.capacity.unwrap() as f64);
            assert_close(rents.sum(), solution.bound, 1e-6);
        }
    }
    assert!(tried >= 400);
}

#[test]
fn check_names_what_breaks_each_condition() {
    let summary = check(&example("paper-links", 1.), Regime::Limit);
    let coupling: Vec<_> =
        summary.coupling_patterns.iter().map(|c| c.pattern.to_string()).collect();
    assert_eq!(
        coupling,
        [r#"pattern "detour" of "one-channel""#, r#"pattern "detour" of "two-channel""#]
    );

    let summary = check(&example("false-fixed-point", 1.), Regime::Limit);
    assert!(summary.weakly_coupled);
    assert_eq!(summary.light_requests, ["flexible"]);
    let loads: Vec<_> =
        summary.loads.iter().map(|load| (load.offered, load.most_offered)).collect();
    assert_eq!(loads, [(40., 40.), (0., 20.)]);
}
