use lossnet::Settings;
use lossnet_studies::policies;
use lossnet_studies::reference::{example, fixed_routes};

#[test]
fn the_winner_is_near_the_optimum_and_its_gain_is_the_true_one() {
    let model = example("gpu-placement", 1.);
    let small = example("call-centre", 0.5);
    for model in [small, model] {
        let found = lossnet::run(&model, &Settings::default(), &()).unwrap();
        let mut built = policies(&model, &["first-fit"], &Settings::default());
        built.extend(found.policy.clone());
        let values = lossnet::exact(&model, &built, &()).unwrap().policies;
        let gain = found.gain.unwrap();
        assert!((gain.revenue - (values[1].revenue - values[0].revenue)).abs() < 2. * gain.ci95);
        assert!(found.guarantee.unwrap() > 0.9 && values[1].revenue <= found.tight_bound);
        assert!(
            found.dropped.contains(&"random".into())
                && !found.dropped.contains(&"first-fit".into())
        );
    }
}

#[test]
fn of_policies_that_cannot_be_told_apart_the_simplest_wins() {
    let found =
        lossnet::run(&fixed_routes(&[10], &[vec![1]], &[9.]), &Settings::default(), &()).unwrap();
    assert_eq!(found.recommended.as_deref(), Some("first-fit"));
    assert!(found.tied.contains(&"optimal".into()));
}

#[test]
fn a_units_worth_is_near_what_the_optimum_gains_from_it() {
    let model = lossnet_studies::reference::example("call-centre", 1.);
    let found = lossnet::run(&model, &crate::briefly_tuned(1, 10_000), &()).unwrap();
    for (j, pool) in model.pools().iter().enumerate() {
        let optimum = |more: i64| {
            let mut pools = model.pools().to_vec();
            pools[j].capacity = pool.capacity.and_then(|units| units.checked_add_signed(more));
            let own = lossnet::Model::new(pools, model.requests().to_vec()).unwrap();
            let optimal = lossnet_studies::policies(&own, &["optimal"], &crate::quick());
            lossnet::exact(&own, &optimal, &()).unwrap().policies[0].revenue
        };
        crate::assert_close(found.implied_costs[j], (optimum(1) - optimum(-1)) / 2., 0.2);
    }
}
