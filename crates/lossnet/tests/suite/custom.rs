use std::sync::atomic::{AtomicU64, Ordering};

use lossnet::{Allocator, Episode, Model, Policy};
use lossnet_studies::reference::{example, fixed_routes};
use lossnet_studies::{policies, random, settings};

use crate::assert_close;

fn first_fit(model: &Model) -> Policy {
    let own = model.clone();
    Policy::custom(model, "first-fit", move |request, held| {
        let room = |(name, units): &(String, u64)| {
            own.pools()
                .iter()
                .zip(held)
                .all(|(pool, held)| pool.name != *name || Some(held + units) <= pool.capacity)
        };
        Ok(own.requests()[request]
            .patterns
            .iter()
            .position(|pattern| pattern.uses.iter().all(room)))
    })
}

#[test]
fn a_custom_first_fit_equals_the_built_in_one() {
    for model in (0..5).map(random::small) {
        let both =
            [first_fit(&model), policies(&model, &["first-fit"], &settings(1, None)).remove(0)];
        let found = lossnet::simulate(&model, &both, &settings(1, 20_000), &()).unwrap().policies;
        assert_eq!((found[0].revenue, &found[0].blocking), (found[1].revenue, &found[1].blocking));
        let exact = lossnet::exact(&model, &both, &()).unwrap().policies;
        assert_close(exact[0].revenue, exact[1].revenue, 2e-6);
    }
}

#[test]
fn a_choice_that_does_not_fit_ends_each_job_with_an_error() {
    let model = example("call-centre", 1.);
    let greedy = [Policy::custom(&model, "greedy", |_, _| Ok(Some(0)))];
    let errors = [
        lossnet::simulate(&model, &greedy, &settings(1, 10u64.pow(12)), &()).unwrap_err(),
        lossnet::exact(&model, &greedy, &()).unwrap_err(),
    ];
    assert!(errors.iter().all(|error| error.to_string().contains("\"greedy\"")
        && error.to_string().contains("does not fit")));
    let mut absent = Allocator::new(Policy::custom(&model, "absent", |_, _| Ok(Some(7))), 1);
    assert!(absent.admit("sales").unwrap_err().to_string().contains("no pattern at position 7"));
}

#[test]
fn an_episode_loses_what_erlang_b_says() {
    let (mut episode, mut earned) =
        (Episode::new(&fixed_routes(&[2], &[vec![1]], &[2.]), 1).unwrap(), 0.);
    for _ in 0..200_000 {
        let fits = episode.fits()[0];
        assert!(fits || episode.step(Some(0)).is_err());
        earned += episode.step(fits.then_some(0)).unwrap();
    }
    assert_close(earned / episode.time(), 2. * (1. - 0.4), 0.01);
}

#[test]
fn a_chain_refuses_a_policy_that_changes_its_mind() {
    let (model, calls) = (fixed_routes(&[10], &[vec![1]], &[8.]), AtomicU64::new(1));
    let fickle = Policy::custom(&model, "fickle", move |_, held| {
        Ok((held[0] < 10 && calls.fetch_add(1, Ordering::Relaxed) < 15).then_some(0))
    });
    let error = lossnet::exact(&model, &[fickle], &()).unwrap_err().to_string();
    assert!(error.contains("\"fickle\"") && error.contains("two different answers"), "{error}");
}
