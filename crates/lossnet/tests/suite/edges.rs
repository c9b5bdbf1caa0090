use lossnet::{Error, Method, Model, Pattern, Pool, Request, Settings};
use lossnet_studies::policies;

use crate::{assert_close, simulate, solve};

fn one_pool(capacity: Option<u64>, cost: f64, rate: f64, units: &[u64]) -> Model {
    let patterns = units.iter().map(|&units| Pattern::new([("pool", units)], 1.)).collect();
    Model::new(
        vec![Pool::new("pool", capacity).with_cost(cost)],
        vec![Request::new("r", rate, patterns)],
    )
    .unwrap()
}

#[test]
fn degenerate_models_give_the_plain_answer() {
    let cases = [
        ("no capacity", one_pool(Some(0), 0., 3., &[1]), 0.),
        ("a vast pool", one_pool(Some(1_000_000_000), 0., 3., &[1]), 3.),
        ("the largest pool", one_pool(Some(1 << 53), 0., 3., &[1 << 40]), 3.),
        ("no limit", one_pool(None, 0.25, 3., &[1]), 2.25),
        ("no traffic", one_pool(Some(5), 0., 0., &[1]), 0.),
        ("no patterns", one_pool(Some(5), 0., 3., &[]), 0.),
        ("never fits", one_pool(Some(5), 0., 3., &[6]), 0.),
        ("uses nothing", one_pool(Some(5), 0., 3., &[0]), 3.),
        ("loses money", one_pool(Some(5), 2., 3., &[1]), 0.),
        ("nothing at all", Model::new(vec![], vec![]).unwrap(), 0.),
    ];
    for (name, model, revenue) in cases {
        for method in [Method::Lp, Method::FixedPoint] {
            let solution = solve(&model, method);
            assert_close(solution.bound, revenue, 1e-7);
            assert!(solution.ranking_optimal && !format!("{solution:?}").contains("NaN"), "{name}");
        }
        let found = lossnet::run(&model, &Settings::default(), &()).unwrap();
        assert!(found.simulation.complete && !format!("{found:?}").contains("NaN"), "{name}");
        let best =
            found.simulation.policies.iter().find(|p| Some(&p.name) == found.recommended.as_ref());
        assert_close(best.unwrap().revenue, revenue, 1e-7);
    }
}

#[test]
fn a_type_that_never_arrives_reserves_nothing() {
    let model = one_pool(Some(1), 0., 1., &[1]);
    let idle = Request::new("idle", 0., vec![Pattern::new([("pool", 1)], 1.)]).with_reward(100.);
    let model =
        Model::new(model.pools().to_vec(), vec![idle, model.requests()[0].clone()]).unwrap();
    for estimate in simulate(&model, &["max-reward", "index"], 1, None) {
        assert!((estimate.revenue - 0.5).abs() < 2. * estimate.ci95);
        assert_eq!(estimate.blocking_interval["idle"], [0., 1.]);
    }
}

#[test]
fn a_load_past_the_limit_is_refused_but_still_solved() {
    let model = one_pool(Some(1_000_000_000), 0., 2e9, &[1]);
    let settings = Settings::default();
    let refused =
        lossnet::simulate(&model, &policies(&model, &["first-fit"], &settings), &settings, &());
    assert!(matches!(refused, Err(Error::Limit(_))));
    assert_close(solve(&model, Method::Lp).bound, 1e9, 1e-7);
}
