use lossnet::{Model, Pattern, Pool, Request};
use lossnet_studies::reference::{Case, cases, example};
use lossnet_studies::{policies, random, settings};

/// How far `prices` falls short of the optimum, both from the Markov chain.
fn shortfall(model: &Model) -> f64 {
    let built = policies(model, &["prices", "optimal"], &settings(1, 100));
    let values = lossnet::exact(model, &built, &()).unwrap().policies;
    1. - values[0].revenue / values[1].revenue
}

#[test]
fn prices_come_near_the_optimum_on_small_systems() {
    let shortfalls: Vec<f64> = (0..10).map(|seed| shortfall(&random::small(seed))).collect();
    assert!(
        shortfalls.iter().sum::<f64>() < 10. * 0.005 && shortfalls.iter().all(|&s| s < 0.02),
        "{shortfalls:?}"
    );
}

#[test]
fn prices_tell_a_slow_request_from_a_fast_one() {
    // The slow type pays twenty times as much, but holds its unit a hundred times as long.
    let unit = |holding| vec![Pattern::new([("pool", 1)], holding)];
    let requests = vec![
        Request::new("fast", 8., unit(1.)),
        Request::new("slow", 0.1, unit(100.)).with_reward(20.),
    ];
    assert!(shortfall(&Model::new(vec![Pool::new("pool", 12)], requests).unwrap()) < 0.005);
}

#[test]
fn the_tables_do_not_grow_with_the_capacity() {
    let mut unfitted = settings(1, None);
    unfitted.tuning_arrivals = Some(0);
    let size = |scale| {
        let policy = &policies(&example("routed-network", scale), &["prices"], &unfitted)[0];
        serde_json::to_string(&policy.parameters()).unwrap().matches(',').count()
    };
    assert!(size(1e4) < 600 && size(1e9) == size(1e4));
}

#[test]
fn a_tuning_budget_buys_revenue() {
    let model = example("paper-fig1a", 10.);
    let gaps = [0, 2_000_000].map(|budget| {
        let mut settings = settings(1, 500_000);
        settings.tuning_arrivals = Some(budget);
        lossnet::simulate(&model, &policies(&model, &["prices"], &settings), &settings, &())
            .unwrap()
            .policies[0]
            .gap
    });
    assert!(gaps[1] < gaps[0] - 0.01, "{gaps:?}");
}

#[test]
fn on_large_pools_prices_reach_the_best_known_gap_whatever_the_seed() {
    let is_large = |case: &Case| case.file == "paper-fig1a.toml" && case.scale == 100.;
    let (case, model) = cases().into_iter().find(|case| is_large(&case.0)).unwrap();
    for seed in 1..=2 {
        let settings = settings(seed, 1_000_000);
        let found =
            lossnet::simulate(&model, &policies(&model, &["prices"], &settings), &settings, &())
                .unwrap();
        assert!(found.policies[0].gap < case.best_known_gap, "{seed}: {}", found.policies[0].gap);
    }
}
