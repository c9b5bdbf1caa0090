//! Sets prices, modules, limits and targets on a model that is already made.

use super::capacities::{change_kinds, kinds_of, set_capacities};
use super::definition::Model;
use super::pool::Pool;
use super::request::Request;
use super::waiting::AtClosing;
use crate::error::{Error, Result};

/// Values for all pools or request types where the name is `None`, and otherwise for one. A named
/// value wins over one for all, and both over the model's own.
pub type ByName<T> = Vec<(Option<String>, T)>;

/// What planning needs beside the system itself. Each is a key of the model file too.
#[derive(Clone, Debug, Default, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Terms {
    /// [`Pool::capacity`]
    pub capacity: ByName<u64>,
    /// [`Pool::capacity_price`]
    pub price: ByName<f64>,
    /// [`Pool::module`]
    pub module: ByName<u64>,
    /// [`Pool::min_capacity`]
    pub min_capacity: ByName<u64>,
    /// [`Pool::max_capacity`]
    pub max_capacity: ByName<u64>,
    /// [`Request::max_blocking`](super::Request::max_blocking)
    pub max_blocking: ByName<f64>,
    /// [`Waiting::answer_within`](super::Waiting::answer_within), for the types that may wait.
    pub answer_within: ByName<f64>,
    /// [`Waiting::short_abandonment`](super::Waiting::short_abandonment), likewise.
    pub short_abandonment: ByName<f64>,
    /// [`Waiting::at_closing`](super::Waiting::at_closing), for all of them.
    pub at_closing: Option<AtClosing>,
}

/// The last value that is given for `name`, or else for all.
pub(crate) fn value_for<T: Copy>(values: &ByName<T>, name: &str) -> Option<T> {
    let last = |name: Option<&str>| values.iter().rfind(|entry| entry.0.as_deref() == name);
    last(Some(name)).or(last(None)).map(|entry| entry.1)
}

/// `position` gives `None` for a name that is valid but no part's.
fn apply<P, T: Copy>(
    values: &ByName<T>,
    parts: &mut [P],
    among_all: impl Fn(&P) -> bool,
    position: impl Fn(&str) -> Result<Option<usize>>,
    field: fn(&mut P) -> &mut Option<T>,
) -> Result<()> {
    for (_, value) in values.iter().filter(|entry| entry.0.is_none()) {
        parts
            .iter_mut()
            .filter(|part| among_all(part))
            .for_each(|part| *field(part) = Some(*value));
    }
    for (name, value) in values.iter().filter_map(|(name, value)| Some((name.as_ref()?, value))) {
        position(name)?.into_iter().for_each(|k| *field(&mut parts[k]) = Some(*value));
    }
    Ok(())
}

impl Model {
    /// The same system on these terms. A value for all pools passes over those with no limit,
    /// unless none has one. For machines, a capacity or a limit is a count of them, and goes by the
    /// name of their kind, as their price does.
    pub fn with_terms(&self, terms: &Terms) -> Result<Self> {
        let Terms {
            capacity,
            price,
            module,
            min_capacity,
            max_capacity,
            max_blocking,
            answer_within,
            short_abandonment,
            at_closing,
        } = terms;
        let counts = [capacity, module, min_capacity, max_capacity];
        if counts.iter().all(|values| values.is_empty())
            && [price, max_blocking, answer_within, short_abandonment]
                .iter()
                .all(|values| values.is_empty())
            && at_closing.is_none()
        {
            return Ok(self.clone());
        }
        let (mut pools, mut requests) = (self.pools().to_vec(), self.requests().to_vec());
        change_kinds(&mut pools, |kind| {
            if let Some(count) = value_for(capacity, &kind.name) {
                kind.count = count;
                kind.count_schedule.clear();
            }
            kind.price = value_for(price, &kind.name).or(kind.price);
            kind.min_count = value_for(min_capacity, &kind.name).or(kind.min_count);
            kind.max_count = value_for(max_capacity, &kind.name).or(kind.max_count);
        });
        let (kinds, limitless) =
            (kinds_of(self.pools()), pools.iter().all(|pool| pool.capacity.is_none()));
        let sized = |pool: &Pool| pool.on.is_none() && (limitless || pool.capacity.is_some());
        let position = |name: &str| self.pool_position(name).map(Some);
        let position_or_kind =
            |name: &str| position(name).or_else(|error| kinds.get(name).map(|_| None).ok_or(error));
        let mut resized: Vec<_> = pools.iter().map(|pool| (sized(pool), None)).collect();
        apply(capacity, &mut resized, |pool| pool.0, position_or_kind, |pool| &mut pool.1)?;
        let changes = resized.into_iter().map(|pool| pool.1).enumerate();
        set_capacities(&mut pools, changes.filter(|change| change.1.is_some()))?;
        apply(price, &mut pools, sized, position_or_kind, |pool| &mut pool.capacity_price)?;
        apply(module, &mut pools, sized, position, |pool| &mut pool.module)?;
        apply(min_capacity, &mut pools, sized, position_or_kind, |pool| &mut pool.min_capacity)?;
        apply(max_capacity, &mut pools, sized, position_or_kind, |pool| &mut pool.max_capacity)?;
        let request = |name: &str| self.request_position(name).map(Some);
        apply(max_blocking, &mut requests, |_| true, request, |request| &mut request.max_blocking)?;
        for name in
            answer_within.iter().chain(short_abandonment).filter_map(|entry| entry.0.as_ref())
        {
            if requests[self.request_position(name)?].waiting.is_none() {
                return Err(Error::Input(format!(
                    "{name:?} does not wait, so it has no time to be answered or to abandon within; give it a patience"
                )));
            }
        }
        for Request { name, waiting, .. } in &mut requests {
            let Some(waiting) = waiting else { continue };
            waiting.answer_within = value_for(answer_within, name).or(waiting.answer_within);
            waiting.short_abandonment =
                value_for(short_abandonment, name).or(waiting.short_abandonment);
            waiting.at_closing = at_closing.unwrap_or(waiting.at_closing);
        }
        self.rebuilt(pools, requests)
    }
}
