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
