use std::collections::HashMap;

use lossnet::{Allocation, Allocator, Method, Model, Pool};
use lossnet_studies::{policies, random};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{POLICIES, briefly_tuned, simulate, solve};

fn models() -> impl Strategy<Value = Model> {
    prop_oneof![any::<u64>().prop_map(random::small), any::<u64>().prop_map(random::paper_sized)]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_pool_is_over_capacity_and_no_policy_over_the_bound(model in models(), load in 0.1..20.0) {
        let model = model.scaled(1., load).unwrap();
        let solution = solve(&model, Method::FixedPoint);
        for policy in policies(&model, POLICIES, &briefly_tuned(1, None)) {
            // Nothing is released, so each pool fills. What is held is counted here, from the patterns.
            let (mut allocator, mut held) = (Allocator::new(policy, 1), HashMap::new());
            for request in model.requests().iter().cycle().take(200) {
                for (pool, units) in allocator.admit(&request.name).unwrap().iter().flat_map(Allocation::uses) {
                    *held.entry(pool.clone()).or_insert(0) += units;
                }
            }
            prop_assert!(model.pools().iter().all(|pool| held.get(&pool.name).copied() <= pool.capacity));
        }
        for estimate in simulate(&model, POLICIES, 1, 30_000) {
            prop_assert!(estimate.utilisation.values().all(|share| (0.0..=1.).contains(share)));
            let reserves = estimate.name.starts_with(['i', 'm']);
            let bound = if reserves { solution.relaxed_bound.unwrap() } else { solution.bound };
            prop_assert!(estimate.revenue <= bound + 2. * estimate.ci95, "{}", estimate.name);
        }
    }

    #[test]
    fn renaming_and_reordering_pools_changes_no_digit(model in models(), turn in 0..20usize) {
        let renamed = |name: &str| format!("{}x", name.chars().rev().collect::<String>());
        let mut pools: Vec<Pool> = model.pools().iter().rev().map(|p| Pool::new(renamed(&p.name), p.capacity).with_cost(p.cost)).collect();
        pools.rotate_left(turn % model.pools().len());
        let mut requests = model.requests().to_vec();
        for pattern in requests.iter_mut().flat_map(|request| &mut request.patterns) {
            pattern.uses.reverse();
            pattern.uses.iter_mut().for_each(|(pool, _)| *pool = renamed(pool));
        }
        let other = Model::new(pools, requests).unwrap();

        let (a, b) = (solve(&model, Method::Lp), solve(&other, Method::Lp));
        prop_assert_eq!((a.bound, a.relaxed_bound, &a.ranking), (b.bound, b.relaxed_bound, &b.ranking));
        prop_assert!(a.prices.iter().all(|(pool, price)| b.prices[&renamed(pool)] == *price));
        for (a, b) in simulate(&model, POLICIES, 1, 5000).iter().zip(simulate(&other, POLICIES, 1, 5000)) {
            prop_assert_eq!((a.revenue, &a.blocking), (b.revenue, &b.blocking));
            prop_assert!(a.utilisation.iter().all(|(pool, share)| b.utilisation[&renamed(pool)] == *share));
        }
    }
}
