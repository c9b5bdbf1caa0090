use lossnet::{Method, Model, Pattern, Pool, Request, Settings};
use lossnet_studies::{policies, random, reference};

use crate::{assert_close, erlang_b, solve};

#[test]
fn both_bounds_equal_the_reference_at_every_scale() {
    let cases = reference::cases();
    assert!(cases.len() >= 17);
    for (case, model) in cases {
        let solution = solve(&model, Method::FixedPoint);
        assert!(solution.converged);
        assert_close(solution.bound, case.bound, 1e-6);
        assert_close(solution.relaxed_bound.unwrap(), case.relaxed_bound, 1e-6);
    }
}

#[test]
fn prices_equal_the_reference() {
    let prices = solve(&reference::example("paper-fig1b", 1.), Method::Lp).prices;
    for (found, expected) in prices.values().zip([233.754, 232.189, 0., 1.905, 0., 0.]) {
        assert!((found - expected).abs() < 1e-3, "{prices:?}");
    }
}

#[test]
fn a_price_lies_between_the_worth_of_the_next_unit_and_of_the_last() {
    for seed in 0..20 {
        let model = random::paper_sized(seed);
        let base = solve(&model, Method::FixedPoint);
        for (j, price) in base.prices.values().enumerate() {
            let bound_with = |change: i64| {
                let mut pools = model.pools().to_vec();
                pools[j].capacity = pools[j].capacity.map(|c| c.saturating_add_signed(change));
                solve(&Model::new(pools, model.requests().to_vec()).unwrap(), Method::FixedPoint)
                    .bound
            };
            let slack = 1e-6 * base.bound;
            assert!(bound_with(1) - base.bound <= price + slack);
            assert!(base.bound - bound_with(-1) >= price - slack);
        }
    }
}

#[test]
fn an_empty_pool_is_priced_at_what_a_unit_would_earn() {
    let request = Request::new("r", 5., vec![Pattern::new([("empty", 1)], 2.)]).with_reward(6.);
    let model = Model::new(vec![Pool::new("empty", 0)], vec![request]).unwrap();
    assert_eq!(solve(&model, Method::Lp).prices["empty"], 3.);
}

#[test]
fn sizes_that_differ_by_many_orders_are_solved() {
    let pools = vec![Pool::new("bits", 1_000_000_000_000), Pool::new("slot", 1)];
    let requests = vec![
        Request::new("bulk", 1e9, vec![Pattern::new([("bits", 1_000_000)], 10.)]).with_reward(1e-3),
        Request::new("rare", 1e-3, vec![Pattern::new([("slot", 1)], 1e4)]).with_reward(1e5),
    ];
    let solution = solve(&Model::new(pools, requests).unwrap(), Method::Lp);
    assert_close(solution.bound, 1e5 * 1e-3 + 1e-4 * 1e5, 1e-7);
}

#[test]
fn the_pool_bound_is_within_a_thousandth_of_its_lp() {
    for (case, model) in reference::cases() {
        if let Some(optimum) = case.pool_bound {
            let solution =
                lossnet::solve(&model, Method::FixedPoint, &Settings::default(), &()).unwrap();
            assert!(
                (0.99999..=1.001).contains(&(solution.pool_bound.unwrap() / optimum)),
                "{}: {}",
                case.file,
                solution.pool_bound.unwrap()
            );
            // The reference's exact optimum, or its best simulated policy, owes nothing to this code.
            let attained = case.bound * (1. - case.best_known_gap - 0.002);
            assert!(solution.tight_bound >= attained, "{}", case.file);
        }
    }
}

#[test]
fn the_pool_bound_is_above_the_optimum_on_any_budget_and_mostly_below_the_fluid_bound() {
    let mut tightened = 0;
    for seed in 0..80 {
        let (model, mut settings) = (random::small(seed), Settings::default());
        settings.bound_seconds = [0.002, 0.02, 0.2][seed as usize % 3];
        let solution = lossnet::solve(&model, Method::FixedPoint, &settings, &()).unwrap();
        let optimal =
            lossnet::exact(&model, &policies(&model, &["optimal"], &settings), &()).unwrap();
        let optimum = optimal.policies[0].revenue_bracket[0];
        // `tight_bound` is the optimum itself on systems this small, so it would prove nothing here.
        assert!(optimum <= solution.pool_bound.unwrap(), "seed {seed}");
        tightened += usize::from(solution.pool_bound.unwrap() < 0.99 * solution.bound);
    }
    assert!(tightened > 60, "{tightened}");
}

fn solved_in(model: &Model, seconds: f64) -> lossnet::Solution {
    let mut settings = Settings::default();
    settings.bound_seconds = seconds;
    lossnet::solve(model, Method::Lp, &settings, &()).unwrap()
}

#[test]
fn pools_that_stand_in_for_each_other_are_bounded_as_one() {
    for (count, each) in [(2, 50), (3, 200)] {
        let (names, load) =
            (Vec::from_iter((0..count).map(|j| format!("p{j}"))), (count * each) as f64);
        let patterns = names.iter().map(|name| Pattern::new([(name, 1)], 1.)).collect();
        let pools = names.iter().map(|name| Pool::new(name, each)).collect();
        let solution =
            solved_in(&Model::new(pools, vec![Request::new("call", load, patterns)]).unwrap(), 3.);
        let (optimum, by_cuts) =
            (load * (1. - erlang_b(load, count * each)), solution.cut_bound.unwrap());
        assert!((optimum..1.001 * optimum).contains(&by_cuts), "{by_cuts} against {optimum}");
        assert!(solution.pool_bound.unwrap() > 1.02 * optimum);
    }
}

/// One to three pools, any of which may serve a type, with requests of mixed sizes and holding times.
fn substitutes(seed: u64) -> Model {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (count, most, types) = [(1, 40, 3), (2, 9, 2), (3, 5, 2)][seed as usize % 3];
    let pools: Vec<_> =
        (0..count).map(|j| Pool::new(format!("p{j}"), rng.u64(most / 2 + 1..=most))).collect();
    let units: u64 = pools.iter().filter_map(|pool| pool.capacity).sum();
    let request = |l: u64| {
        let (size, holding) = (rng.u64(1..=3), [1., 1., 0.8, 5.][rng.usize(..4)]);
        let pattern = |j: usize| {
            let detour = (j > 0 && rng.u8(..4) == 0).then(|| ("p0".to_string(), 1));
            Pattern::new([(format!("p{j}"), size)].into_iter().chain(detour), holding)
        };
        let patterns = (0..count).map(pattern).collect();
        let erlangs = (0.3 + 2.5 * rng.f64()) * units as f64 / (types * size) as f64;
        Request::new(format!("r{l}"), erlangs / holding, patterns)
            .with_reward(size as f64 * holding * (1. + 2. * rng.f64()))
    };
    Model::new(pools, (0..types).map(request).collect()).unwrap()
}

/// The smaller budgets leave the pools only the small forms of chain.
#[test]
fn the_cut_bound_is_above_the_optimum_on_any_budget_and_often_below_the_pool_bound() {
    let mut tightened = 0;
    for seed in 0..90 {
        let model = substitutes(seed);
        let optimal =
            lossnet::exact(&model, &policies(&model, &["optimal"], &Settings::default()), &());
        let optimum = optimal.unwrap().policies[0].revenue_bracket[0];
        let solution = solved_in(&model, [0.001, 0.005, 0.02, 0.2][seed as usize % 4]);
        assert!(optimum <= solution.cut_bound.unwrap(), "seed {seed}");
        tightened +=
            usize::from(solution.cut_bound.unwrap() < 0.995 * solution.pool_bound.unwrap());
    }
    assert!(tightened >= 15, "{tightened}");
}

/// Every unit earns 1 while it is held, so first-fit is nearly optimal, and Kaufman and Roberts give its revenue.
#[test]
fn a_pool_too_large_for_its_exact_chain_still_tightens_the_bound() {
    let request = |size: u64, holding: f64| {
        Request::new(
            format!("{size}"),
            500. / (size as f64 * holding),
            vec![Pattern::new([("link", size)], holding)],
        )
        .with_reward(size as f64 * holding)
    };
    let model = Model::new(
        vec![Pool::new("link", 1500)],
        vec![request(1, 1.), request(2, 1.1), request(3, 0.9)],
    )
    .unwrap();
    let first_fit =
        lossnet::exact(&model, &policies(&model, &["first-fit"], &Settings::default()), &());
    let (earned, solution) = (first_fit.unwrap().policies[0].revenue, solved_in(&model, 3.));
    let closed = (solution.bound - solution.tight_bound) / (solution.bound - earned);
    assert!((0.5..=1.).contains(&closed), "{closed}");
}

#[test]
fn units_that_no_large_request_can_use_are_not_counted_as_sold() {
    let request = |size: u64, rate: f64, reward: f64| {
        Request::new(
            format!("{size}"),
            rate,
            vec![Pattern::new([("link", size)], 1. + size as f64 / 100.)],
        )
        .with_reward(reward)
    };
    let requests = vec![request(1, 1., 0.01), request(3, 1., 0.01), request(100, 400., 100.)];
    // Ten large requests fit, and each earns 50 per unit of time. The fluid bound sells 10.9 places.
    let solution = solved_in(&Model::new(vec![Pool::new("link", 1090)], requests).unwrap(), 3.);
    let earned = 400. * 100. * (1. - erlang_b(800., 10));
    assert!((earned..1.005 * earned).contains(&solution.tight_bound), "{}", solution.tight_bound);
}
