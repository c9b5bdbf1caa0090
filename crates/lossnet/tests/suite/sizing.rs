use lossnet::{Aim, Model, Pattern, Pool, Request, SizeOptions, Sizing, Terms};
use lossnet_studies::reference::{example, fixed_routes};
use lossnet_studies::{exhaustive, random};

use crate::{assert_close, briefly_tuned};

fn size(model: &Model, aim: Aim, change: impl FnOnce(&mut Terms)) -> Sizing {
    let (mut terms, mut options) = (Terms::default(), SizeOptions::default());
    change(&mut terms);
    (options.aim, options.search_arrivals) = (aim, 3_000_000);
    lossnet::size(&model.with_terms(&terms).unwrap(), &options, &briefly_tuned(1, 100_000), &())
        .unwrap()
}

/// Erlang's recursion, from no servers on.
fn erlang_b(load: f64) -> impl Iterator<Item = (u64, f64)> {
    std::iter::successors(Some((0, 1.)), move |&(n, b)| {
        Some((n + 1, load * b / ((n + 1) as f64 + load * b)))
    })
}

fn one_pool(load: f64) -> Model {
    fixed_routes(&[10], &[vec![1]], &[load])
}

#[test]
fn one_pool_is_sized_by_inverse_erlang_b() {
    let least = |load, target| {
        size(&one_pool(load), Aim::Cost, |terms| terms.max_blocking = vec![(None, target)])
    };
    assert_eq!(least(8.108, 0.0101).capacities[0], 15);
    for (load, target) in [
        (0.01, 0.05),
        (0.5, 1e-6),
        (3., 0.5),
        (40., 0.02),
        (95., 0.001),
        (1000., 0.3),
        (5000., 1e-4),
    ] {
        let (found, servers) =
            (least(load, target), erlang_b(load).find(|own| own.1 <= target).unwrap().0);
        assert!(
            found.met && found.capacities[0] == servers,
            "{load} at {target}: {:?}",
            found.capacities
        );
        assert!(
            found.bound.unwrap() <= servers as f64
                && found.model.pools()[0].capacity == Some(servers)
        );
    }
}

#[test]
fn one_pool_is_bought_while_a_server_carries_more_than_its_price() {
    for (load, price) in [(5., 0.3), (60., 0.05), (400., 0.7), (2., 0.9)] {
        let profit = |&(n, blocking): &(u64, f64)| load * (1. - blocking) - price * n as f64;
        let best = erlang_b(load).take(600).max_by(|a, b| profit(a).total_cmp(&profit(b))).unwrap();
        let found = size(&one_pool(load), Aim::Profit, |terms| terms.price = vec![(None, price)]);
        assert_eq!(found.capacities[0], best.0, "{load} at {price}");
        assert!(found.bound.unwrap() >= profit(&best));
    }
}

#[test]
fn small_systems_are_within_one_percent_of_exhaustive_search() {
    for model in (0..).map(random::small).filter(|model| model.pools().len() == 2).take(4) {
        let shortfalls = exhaustive::shortfalls(&model, 9).unwrap();
        assert!(shortfalls.iter().flatten().all(|&share| share <= 0.01), "{shortfalls:?}");
    }
}

#[test]
fn modules_and_limits_hold_and_a_target_out_of_reach_is_reported() {
    let within = |module, most| {
        size(&one_pool(8.108), Aim::Cost, |terms| {
            (terms.max_blocking, terms.module, terms.max_capacity) =
                (vec![(None, 0.0101)], vec![(None, module)], vec![(None, most)]);
        })
    };
    let verdict = |found: Sizing| (found.capacities[0], found.met, found.impossible);
    assert_eq!(verdict(within(6, 100)), (18, true, false));
    assert_eq!(verdict(within(6, 17)), (12, false, true));
    assert_eq!(verdict(within(1, 7)), (7, false, true));
}

#[test]
fn two_types_that_share_a_pool_need_what_their_sum_does() {
    let request = |name, rate| Request::new(name, rate, vec![Pattern::new([("beds", 1)], 1.)]);
    let model =
        Model::new(vec![Pool::new("beds", None)], vec![request("a", 9.), request("b", 11.)])
            .unwrap();
    let found = size(&model, Aim::Cost, |terms| terms.max_blocking = vec![(None, 0.01)]);
    assert_eq!(found.capacities["beds"], erlang_b(20.).find(|own| own.1 <= 0.01).unwrap().0);
}

#[test]
fn a_simulated_search_moves_capacity_to_where_it_earns() {
    let given = example("routed-network", 1.);
    let mut pools = given.pools().to_vec();
    let total: u64 = pools.iter().filter_map(|pool| pool.capacity).sum();
    pools.iter_mut().for_each(|pool| pool.capacity = Some(4));
    pools[0].capacity = Some(total - 4 * (pools.len() as u64 - 1));
    let lopsided = Model::new(pools, given.requests().to_vec()).unwrap();
    let found = size(&lopsided, Aim::Revenue(total as f64), |_| {});
    let (after, as_given) =
        (found.after.unwrap(), &crate::simulate(&given, &["prices"], 1, 100_000)[0]);
    assert_close(after.cost.unwrap(), total as f64, 0.02);
    assert!(found.capacities.values().sum::<u64>() <= total);
    assert!(
        after.policy.revenue > as_given.revenue - as_given.ci95
            && after.policy.revenue <= found.bound.unwrap()
    );
}

#[test]
fn a_target_out_of_reach_buys_nothing_for_the_others() {
    let found =
        size(&fixed_routes(&[1, 1], &[vec![1, 0], vec![0, 1]], &[3.5, 20.]), Aim::Cost, |terms| {
            (terms.max_blocking, terms.max_capacity) =
                (vec![(None, 0.02)], vec![(Some("p0".into()), 6)]);
        });
    let enough = erlang_b(20.).find(|own| own.1 <= 0.02).unwrap().0;
    assert!(
        found.impossible && found.capacities.values().eq(&[6, enough]),
        "{:?}",
        found.capacities
    );
    assert_eq!(found.out_of_reach.len(), 1);
    assert_close(found.out_of_reach[0], erlang_b(3.5).nth(6).unwrap().1, 1e-9);
}

#[test]
fn types_are_drawn_into_one_pool_of_whole_requests() {
    let request = |name, pools: [&str; 2]| {
        Request::new(name, 10., pools.map(|pool| Pattern::new([(pool, 12)], 1.)).into())
    };
    let pools = ["a", "b", "both"].map(|name| Pool::new(name, None)).into();
    let model =
        Model::new(pools, vec![request("a", ["a", "both"]), request("b", ["b", "both"])]).unwrap();
    let found = size(&model, Aim::Cost, |terms| terms.max_blocking = vec![(None, 0.01)]);
    let servers = erlang_b(20.).find(|own| own.1 <= 0.01).unwrap().0;
    assert_eq!(found.capacities.values().sum::<u64>(), 12 * servers, "{:?}", found.capacities);
}
