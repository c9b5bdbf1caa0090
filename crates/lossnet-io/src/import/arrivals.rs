//! Every request of a log with waits, whether it was served or not. They give the rates and the
//! patience, while only those that were served give holding times and rewards.

use lossnet::{FitSettings, Fitted, Model, Record};

use super::patience::Waited;
use crate::log::{Outcome, Wait};

pub(super) struct Arrival {
    pub time: f64,
    pub request: usize,
    pub wait: Wait,
}

/// The waits of each of so many request types.
pub(super) fn waited(arrivals: &[Arrival], types: usize) -> Vec<Waited> {
    let mut waited = vec![Waited::default(); types];
    for Arrival { request, wait, .. } in arrivals {
        waited[*request].add(wait.time, wait.outcome == Outcome::Abandoned);
    }
    waited
}

/// Gives the rates of all `arrivals` to a `model` that was fitted to those `served`.
pub(super) fn fit_rates(
    model: &Model,
    arrivals: &[Arrival],
    served: &[Record],
    settings: &FitSettings,
) -> lossnet::Result<Fitted> {
    // The diagnosis wants a duration for each arrival, so they take those of their type in turn.
    let mut durations = vec![Vec::new(); model.requests().len()];
    served.iter().for_each(|record| durations[record.request].extend(record.duration));
    let mut turns: Vec<_> = durations.iter().map(|own| own.iter().copied().cycle()).collect();
    let record = |own: &Arrival| Record::new(own.time, own.request, turns[own.request].next());
    let records: Vec<Record> = arrivals.iter().map(record).collect();
    let mut settings = settings.clone();
    settings.end = None;
    let mut fitted = lossnet::fit(model, &records, &settings)?;
    let mut requests = fitted.model.requests().to_vec();
    for (request, own) in requests.iter_mut().zip(model.requests()) {
        request.patterns.clone_from(&own.patterns);
    }
    fitted.model = Model::new(model.pools().to_vec(), requests)?;
    Ok(fitted)
}
