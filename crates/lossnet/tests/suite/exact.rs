use lossnet::{Error, ExactValue, Model, Pattern, Policy, Pool, Request, Settings};
use lossnet_studies::reference::{self, example, fixed_routes};
use lossnet_studies::{policies, random, settings};

use crate::{Coverage, POLICIES, assert_close, solve};

fn exact(model: &Model, name: &str) -> ExactValue {
    let value = lossnet::exact(model, &policies(model, &[name], &Settings::default()), &())
        .unwrap()
        .policies
        .remove(0);
    assert!(value.converged, "{value:?}");
    value
}

#[test]
fn every_exact_value_of_the_reference_is_met() {
    let mut met = 0;
    for (case, model) in reference::cases() {
        for (name, &revenue) in &case.exact {
            assert_close(exact(&model, name).revenue, revenue, 1e-5);
            met += 1;
        }
    }
    assert_eq!(met, 21);
}

/// A second copy of each pattern changes nothing, but hides the closed form.
fn without_closed_form(model: &Model) -> Model {
    let mut requests = model.requests().to_vec();
    requests.iter_mut().for_each(|request| request.patterns.push(request.patterns[0].clone()));
    Model::new(model.pools().to_vec(), requests).unwrap()
}

#[test]
fn published_blocking_is_met_to_its_digits_by_the_closed_form_and_lies_in_the_chains_bracket() {
    for (model, blocking) in reference::published_blocking() {
        let (closed, chain) =
            (exact(&model, "first-fit"), exact(&without_closed_form(&model), "first-fit"));
        assert!(closed.states.is_none() && chain.states.is_some());
        for (l, published) in blocking.iter().enumerate() {
            let decimals = published.to_string().len() - 2;
            // One source is out in its last digit: it has 173/453 = 0.381898455 as 0.3818984,
            // and 4/109 = 0.036697248 as 0.0366973.
            let off = (closed.blocking[l] - published) * 10f64.powi(decimals.max(7) as i32);
            assert!(off.abs() < 0.55, "{published}");
            let [low, high] = chain.blocking_bracket[l];
            assert!((low - 1e-15..=high + 1e-15).contains(&closed.blocking[l]));
        }
    }
}

#[test]
fn closed_forms_are_stable_at_a_million_units() {
    let servers = 1_000_000;
    let erlang = |load: f64| (1..=servers).fold(1., |b, n| load * b / (n as f64 + load * b));
    for load in [9.97e5, 1e6, 3e6] {
        assert_close(
            exact(&fixed_routes(&[servers], &[vec![1]], &[load]), "optimal").blocking[0],
            erlang(load),
            1e-9,
        );
        // A wide stream of almost no traffic makes it a recursion, and leaves the answer Erlang's.
        let mixed = exact(&fixed_routes(&[servers], &[vec![1, 7]], &[load, 1e-12]), "first-fit");
        assert!(mixed.states.is_none() && mixed.blocking[1] > mixed.blocking[0]);
        assert_close(mixed.blocking[0], erlang(load), 1e-8);
    }
}

#[test]
fn the_optimum_on_one_pool_is_the_best_trunk_reservation() {
    // Miller's theorem: with equal sizes and holding times, a threshold is optimal.
    let (capacity, dear, cheap) = (12, 6., 14.);
    let with_threshold = |threshold| {
        let (mut weight, mut total, mut revenue) = (1., 0., 0.);
        for busy in 0..=capacity {
            let (dear, cheap) = (
                if busy < capacity { dear } else { 0. },
                if busy < threshold { cheap } else { 0. },
            );
            total += weight;
            revenue += weight * (5. * dear + cheap);
            weight *= (dear + cheap) / f64::from(busy + 1);
        }
        revenue / total
    };
    let best = (0..=capacity).map(with_threshold).fold(0., f64::max);
    let unit = || vec![Pattern::new([("pool", 1)], 1.)];
    let requests = vec![
        Request::new("dear", dear, unit()).with_reward(5.),
        Request::new("cheap", cheap, unit()),
    ];
    let found = exact(&Model::new(vec![Pool::new("pool", 12)], requests).unwrap(), "optimal");
    assert!(found.revenue_bracket[0] <= best && best <= found.revenue_bracket[1]);
    assert_eq!(found.states, Some(13), "the two types are one class");
}

#[test]
fn rates_a_millionfold_apart_give_the_right_answer() {
    // Blocking under first-fit depends on the loads alone, so the closed form gives the truth.
    let base = fixed_routes(&[14, 12], &[vec![1, 0, 2, 1], vec![0, 1, 1, 2]], &[5., 4., 2., 2.]);
    let mut requests = without_closed_form(&base).requests().to_vec();
    for (request, speed) in requests.iter_mut().zip([1e3, 1e-3, 1., 1e-3]) {
        request.rate *= speed;
        request.patterns.iter_mut().for_each(|pattern| pattern.mean_holding /= speed);
    }
    let stiff = Model::new(base.pools().to_vec(), requests).unwrap();
    let (found, truth) = (exact(&stiff, "first-fit"), exact(&base, "first-fit"));
    for ([low, high], truth) in found.blocking_bracket.values().zip(truth.blocking.values()) {
        assert!(low <= truth && truth <= high);
    }
    assert!(exact(&stiff, "optimal").revenue > found.revenue);
}

#[test]
fn simulation_agrees_for_every_policy_and_none_beats_its_optimum() {
    let names = [POLICIES, &["optimal-reserving", "optimal"]].concat();
    let (mut revenue, mut blocking) = (Coverage::default(), Coverage::default());
    for seed in 0..30 {
        let model = random::small(seed);
        let built = policies(&model, &names, &crate::briefly_tuned(seed, None));
        let values = lossnet::exact(&model, &built, &()).unwrap().policies;
        let [.., reserving, optimal] = &values[..] else { unreachable!() };
        assert!(
            reserving.revenue_bracket[0]
                <= solve(&model, lossnet::Method::FixedPoint).relaxed_bound.unwrap()
        );
        for (k, (policy, value)) in built.into_iter().zip(&values).enumerate() {
            let reserves = value.name.starts_with(['i', 'm']);
            assert!(
                value.converged
                    && value.revenue_bracket[0]
                        <= if reserves { reserving } else { optimal }.revenue_bracket[1]
            );
            // A seed for each, so that the intervals miss independently.
            let found = lossnet::simulate(
                &model,
                &[policy],
                &settings(100 * seed + k as u64, 100_000),
                &(),
            )
            .unwrap();
            revenue.revenue(&found.policies[0], value.revenue);
            let request = k % model.requests().len();
            blocking
                .interval(found.policies[0].blocking_interval[request], value.blocking[request]);
        }
    }
    revenue.assert_honest();
    blocking.assert_honest();
}

#[test]
fn reserving_costs_what_theory_says() {
    // One server cannot be reserved for both types, so the best such policy serves one: 3 × 1/2.
    let unit = || vec![Pattern::new([("pool", 1)], 1.)];
    let requests = vec![
        Request::new("a", 1., unit()).with_reward(3.),
        Request::new("b", 1., unit()).with_reward(2.),
    ];
    let model = Model::new(vec![Pool::new("pool", 1)], requests).unwrap();
    assert_close(exact(&model, "optimal-reserving").revenue, 1.5, 1e-7);
    assert_close(exact(&model, "optimal").revenue, 5. / 3., 1e-7);
}

#[test]
fn a_chain_past_the_limit_is_refused_with_its_size() {
    let refused = Policy::named(&example("paper-fig1a", 10.), "optimal", &Settings::default(), &());
    assert!(
        matches!(refused, Err(Error::Limit(message)) if message.contains("roughly") && message.contains("simulate"))
    );
}

#[test]
fn the_reduced_load_is_exact_on_one_pool_and_solves_erlangs_equations_on_two() {
    let (one_pool, published) = &reference::published_blocking()[1];
    assert_close(lossnet::reduced_load(one_pool).unwrap().blocking[1], published[1], 1e-6);
    // Two single links in series at 2 erlangs: B = ρ/(1 + ρ) with ρ = 2(1 − B), so B = 1/2.
    let series = fixed_routes(&[1, 1], &[vec![1], vec![1]], &[2.]);
    assert_close(lossnet::reduced_load(&series).unwrap().blocking[0], 0.75, 1e-9);
    assert!(lossnet::reduced_load(&example("call-centre", 1.)).is_err());
}
