//! Identical pools are merged in exact chains, which changes no value.

use lossnet::{Error, ExactValue, Model, Monitor, Pattern, Policy, Pool, Request, Settings};
use lossnet_studies::{policies, settings};

use crate::assert_close;

/// Machines with processors and memory, and licences that they share. A `difference` in their costs hides
/// that they are alike.
fn machines(count: usize, licences: u64, difference: f64) -> Model {
    let names = |machine: usize| [format!("cpu{machine}"), format!("memory{machine}")];
    let pools = (0..count).flat_map(|machine| {
        let [cpu, memory] = names(machine);
        [Pool::new(cpu, 3).with_cost(difference * machine as f64), Pool::new(memory, 4)]
    });
    let request = |name: &str, needs: [u64; 2], licence: u64, holding: f64| {
        let pattern = |machine| {
            Pattern::new(
                names(machine).into_iter().zip(needs).chain([("licences".into(), licence)]),
                holding,
            )
        };
        Request::new(name, 0.9 * count as f64, (0..count).map(pattern).collect())
            .with_reward(needs[0] as f64 * 3. - 1.)
    };
    let requests = vec![request("small", [1, 2], 0, 1.), request("large", [2, 1], 1, 1.5)];
    Model::new(pools.chain([Pool::new("licences", licences)]).collect(), requests).unwrap()
}

fn exact(policy: &Policy) -> ExactValue {
    lossnet::exact(policy.model(), std::slice::from_ref(policy), &()).unwrap().policies.remove(0)
}

fn named(model: &Model, name: &str) -> Policy {
    policies(model, &[name], &Settings::default()).remove(0)
}

#[test]
fn merged_machines_earn_what_distinct_ones_do() {
    for (name, licences) in
        [("optimal", 2), ("optimal", 9), ("optimal-reserving", 2), ("random", 2)]
    {
        let [merged, distinct] =
            [0., 1e-11].map(|difference| exact(&named(&machines(4, licences, difference), name)));
        assert!(
            merged.converged && 5 * merged.states.unwrap() < distinct.states.unwrap(),
            "{name}"
        );
        assert_close(merged.revenue, distinct.revenue, 1e-7);
        assert_close(merged.blocking["large"], distinct.blocking["large"], 1e-5);
    }
}

#[test]
fn thirty_pools_of_two_are_one_pool_of_sixty() {
    let names = Vec::from_iter((0..30).map(|j| format!("p{j}")));
    let request = |name: &str, pools: &[String], reward: f64| {
        Request::new(name, 35., pools.iter().map(|pool| Pattern::new([(pool, 1)], 1.)).collect())
            .with_reward(reward)
    };
    let optimum = |pools: &[String], each: u64| {
        let requests = vec![request("cheap", pools, 1.), request("dear", pools, 4.)];
        exact(&named(
            &Model::new(pools.iter().map(|name| Pool::new(name, each)).collect(), requests)
                .unwrap(),
            "optimal",
        ))
    };
    assert_close(optimum(&names, 2).revenue, optimum(&names[..1], 60).revenue, 1e-7);
}

#[test]
fn a_merged_table_decides_on_the_real_machines() {
    let policy = named(&machines(6, 3, 0.), "optimal");
    let stored =
        Policy::from_parameters(policy.model(), "optimal", policy.parameters().unwrap()).unwrap();
    let simulated =
        lossnet::simulate(policy.model(), &[stored], &settings(1, 400_000), &()).unwrap();
    let estimate = &simulated.policies[0];
    assert!((estimate.revenue - exact(&policy).revenue).abs() < 2. * estimate.ci95, "{estimate:?}");
}

#[test]
fn a_target_is_met_on_merged_machines_as_on_distinct_ones() {
    let [merged, distinct] = [0., 1e-11].map(|difference| {
        let model = machines(3, 3, difference);
        let mut requests = model.requests().to_vec();
        requests[0].max_blocking = Some(0.15);
        exact(&named(&Model::new(model.pools().to_vec(), requests).unwrap(), "protecting"))
    });
    assert!((0.149..=0.15).contains(&merged.blocking["small"]), "{merged:?}");
    assert_close(merged.revenue, distinct.revenue, 1e-4);
}

#[test]
fn a_chain_that_is_only_just_too_large_is_refused_before_any_state_is_listed() {
    struct Unlisted;
    impl Monitor for Unlisted {
        fn progress(&self, task: &str, _: f64) {
            assert_ne!(task, "listing states");
        }
    }
    let request = |l: u32| {
        Request::new(format!("r{l}"), 5., vec![Pattern::new([("p", 1)], 1. + f64::from(l) / 7.)])
    };
    let six_types = Model::new(vec![Pool::new("p", 39)], (0..6).map(request).collect()).unwrap();
    // The first has 45 choose 6 states.
    for (model, size) in
        [(six_types, "at least 8145060 states"), (machines(150, 300, 0.), "states")]
    {
        let refused = Policy::named(&model, "optimal", &Settings::default(), &Unlisted);
        assert!(
            matches!(&refused, Err(Error::Limit(message)) if message.contains(size)),
            "{:?}",
            refused.err()
        );
    }
}
