//! The parameters of `adaptive` that are plain means over the log.

use crate::model::Model;
use crate::policy::{Adaptive, AdaptiveParameters, Expected, FitRule, places_on};
use crate::state::Offered;
use crate::traffic::{Known, Log, Record, Week, time_held};

/// A sum over outcomes, each with its request type.
fn total(outcomes: &[(usize, Expected)], of: impl Fn(usize, Expected) -> f64) -> f64 {
    outcomes.iter().map(|&(l, outcome)| of(l, outcome)).sum()
}

/// Everything but the placement and the weights. Also returns the records, with an estimate in place
/// of each duration and reward that is not known yet.
pub(super) fn fit_means(model: &Model, log: &Log) -> (AdaptiveParameters, Vec<Record>) {
    let network = model.network();
    // The share of the whole system that one request of each type takes.
    let size =
        |l: usize| 1. / network.routes_of(l).map(|i| places_on(network, i)).sum::<f64>().max(1.);
    let sizes: Vec<f64> = (0..network.request_count()).map(size).collect();
    let outcome = |record: &Record| {
        Some((record.request, Expected { reward: record.earns(model), duration: record.duration? }))
    };
    let ended: Vec<(usize, Expected)> = log.records().iter().filter_map(outcome).collect();

    let positive = |x: f64| if x.is_finite() && x > 0. { x } else { 1. };
    let holding = positive(total(&ended, |_, outcome| outcome.duration) / ended.len() as f64);
    let worth = positive(
        total(&ended, |_, outcome| outcome.reward)
            / total(&ended, |l, outcome| outcome.duration * sizes[l]),
    );

    // Each type's means are shrunk by one imagined request, which also serves for a type never seen.
    // Where the log has no rewards of its own, the model's are exact.
    let has_rewards = log.records().iter().any(|record| record.reward.is_some());
    let imagined = |l: usize| {
        if has_rewards { worth * sizes[l] * holding } else { model.requests()[l].reward }
    };
    let means = |outcomes: &[(usize, Expected)]| -> Vec<Expected> {
        let mut sums: Vec<[f64; 3]> =
            (0..sizes.len()).map(|l| [1., imagined(l), holding]).collect();
        outcomes.iter().for_each(|&(l, outcome)| {
            sums[l] = [sums[l][0] + 1., sums[l][1] + outcome.reward, sums[l][2] + outcome.duration]
        });
        sums.into_iter()
            .map(|[count, reward, duration]| Expected {
                reward: reward / count,
                duration: duration / count,
            })
            .collect()
    };
    let typical = means(&ended);
    let [mut dd, mut dr, mut rr] = [f64::EPSILON, 0., f64::EPSILON];
    for &(l, outcome) in ended.iter().filter(|&&(l, _)| typical[l].reward > 0.) {
        let (d, r) =
            (outcome.duration / typical[l].duration - 1., outcome.reward / typical[l].reward - 1.);
        [dd, dr, rr] = [dd + d * d, dr + d * r, rr + r * r];
    }
    let mut parameters = AdaptiveParameters {
        placement: FitRule::FirstFit,
        protected: Vec::new(),
        known: Known::default(),
        usual_worth: 1.,
        weights: None,
        validation: None,
        typical,
        reward_slope: (dr / dd).clamp(0., 1.),
        duration_slope: (dr / rr).clamp(0., 1.),
        holding,
        week: None,
        offered: vec![Offered::default(); network.pool_count()],
    };

    // A stay that has not ended is taken to last one mean more. Leaving it out would shorten the means.
    let complete = |record: &Record| {
        let duration = record.duration.unwrap_or_else(|| {
            time_held(log, record) + parameters.typical[record.request].duration
        });
        let reward = record
            .reward
            .or(record.duration.is_none().then(|| parameters.reward_for(record.request, duration)));
        Record { duration: Some(duration), reward, ..*record }
    };
    let records: Vec<Record> = log.records().iter().map(complete).collect();
    let completed: Vec<(usize, Expected)> = records.iter().filter_map(outcome).collect();
    parameters.typical = means(&completed);

    let plain = Adaptive::new(model, parameters.clone());
    parameters.usual_worth = positive(
        total(&completed, |_, outcome| outcome.reward)
            / total(&completed, |l, outcome| outcome.duration * plain.mean_parts(network, l)),
    );

    // With the clock stopped nothing fades, so a rate of 1 / span gives the means over the log.
    let (rule, span) = (Adaptive::new(model, parameters.clone()), log.span());
    for &(l, outcome) in &completed {
        rule.spread(
            &mut parameters.offered,
            network,
            l,
            outcome,
            None,
            [1. / span.max(holding); 3],
        );
    }
    let loads = records.iter().map(|record| {
        (record.time, sizes[record.request] * parameters.typical[record.request].duration)
    });
    let times = records[0].time..records[0].time + span;
    parameters.week =
        log.day.filter(|day| span >= 2. * day).map(|day| Week::fit(loads, times, day));
    (parameters, records)
}
