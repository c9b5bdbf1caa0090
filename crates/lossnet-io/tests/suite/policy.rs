use lossnet_io::{read_policy, write_policy};
use proptest::prelude::*;

use crate::{assert_refused, file, sample, seeded, spliced};

const SAMPLES: [&str; 15] = [
    "policy-v1-prices.json",
    "policy-v1-table.json",
    "policy-v1-index.json",
    "policy-v1-thresholds.json",
    "policy-v1-plain.json",
    "policy-v1-mixed.json",
    "policy-v1-scheduled.json",
    "policy-v1-adaptive.json",
    "policy-v1-twins.json",
    "policy-v1-queue-table.json",
    "policy-v1-queue-prices.json",
    "policy-v1-spectrum.json",
    "policy-v1-machines.json",
    "policy-v1-joined.json",
    "policy-v1-order.json",
];

#[test]
fn version_1_opens_whole() {
    for name in SAMPLES {
        let (policy, copy) = (read_policy(sample(name)).unwrap(), file(""));
        write_policy(&copy, &policy).unwrap();
        assert_eq!(std::fs::read(&copy).unwrap(), std::fs::read(sample(name)).unwrap(), "{name}");
    }
}

#[test]
fn version_1_still_numbers_pools_and_routes_as_it_did() {
    // Parameters applied to the wrong pools or routes would not come near the optimum.
    let plain = SAMPLES.into_iter().zip([0.99, 1. - 1e-7, 0.85, 0.9, 0.7]);
    let twins_and_queues = SAMPLES[8..].iter().copied().zip([1. - 1e-7, 1. - 1e-7, 0.99]);
    for (name, share) in plain.chain(twins_and_queues) {
        let policy = read_policy(sample(name)).unwrap();
        let optimal =
            lossnet::Policy::named(policy.model(), "optimal", &lossnet::Settings::default(), &())
                .unwrap();
        let values =
            lossnet::exact(&policy.model().clone(), &[policy, optimal], &()).unwrap().policies;
        assert!(
            values[0].revenue >= share * values[1].revenue,
            "{name}: {}",
            values[0].revenue / values[1].revenue
        );
    }
}

#[test]
fn another_version_or_another_kind_of_file_is_refused() {
    let text = std::fs::read_to_string(sample(SAMPLES[2])).unwrap();
    assert_refused(
        read_policy(file(text.replacen("\"version\":1", "\"version\":2", 1))),
        &["version is 2", "upgrade"],
    );
    assert_refused(
        read_policy(file(text.replace("\"ranking\":[", "\"ranking\":[99,"))),
        &["do not fit"],
    );
    assert_refused(read_policy(sample("model-v1.json")), &["not a saved policy"]);
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_damaged_policy_is_refused_or_still_keeps_the_capacities(which in 0..4usize, back in 0..3000usize, cut in 0..3usize, put in "[-0-9,]{0,3}") {
        let text = std::fs::read_to_string(sample(SAMPLES[which])).unwrap();
        let tail = text.find("parameters").unwrap();
        if let Ok(policy) = read_policy(file(spliced(&text, tail + back % (text.len() - tail), cut, &put))) {
            let (model, mut live) = (policy.model().clone(), lossnet::Allocator::new(policy, 1));
            model.requests().iter().cycle().take(60).for_each(|request| drop(live.admit(&request.name).unwrap()));
            prop_assert!(model.pools().iter().all(|pool| Some(live.occupancy()[&pool.name]) <= pool.capacity));
        }
    }
}

#[test]
fn prices_far_below_zero_overbook_nothing() {
    fn sink(value: &mut serde_json::Value, within: bool) {
        match value {
            serde_json::Value::Number(_) if within => *value = (-1e32).into(),
            serde_json::Value::Array(items) => items.iter_mut().for_each(|item| sink(item, within)),
            serde_json::Value::Object(fields) => {
                fields.iter_mut().for_each(|(key, item)| sink(item, key == "slopes"))
            }
            _ => {}
        }
    }
    let mut document = serde_json::from_str(include_str!("samples/policy-v1-prices.json")).unwrap();
    sink(&mut document, false);
    assert!(document.to_string().contains("e+32") || document.to_string().contains("e32"));
    let policy = lossnet_io::parse_policy("edited", &document.to_string()).unwrap();
    let (model, mut settings) = (policy.model().clone(), lossnet::Settings::default());
    settings.arrivals = Some(10_000);
    let found = lossnet::simulate(&model, &[policy], &settings, &()).unwrap();
    assert!(found.policies[0].utilisation.values().all(|&share| share <= 1.));
}
