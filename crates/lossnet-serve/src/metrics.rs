//! What Prometheus scrapes.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::time::Instant;

use indexmap::IndexMap;
use lossnet::Model;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::keeper::Keeper;
use crate::record::State;

/// The observed rate forgets by a factor of e in this many seconds.
const MEMORY: f64 = 300.;

/// What has happened to each request type since the start.
#[derive(Clone)]
pub struct Counts {
    started: Instant,
    requests: HashMap<String, Tally>,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    /// By the state entered.
    entered: [u64; 4],
    /// Arrivals, each discounted to the second `at`.
    recent: f64,
    at: f64,
}

impl Tally {
    fn recent(&self, now: f64) -> f64 {
        self.recent * ((self.at - now) / MEMORY).exp()
    }

    /// Arrivals a second, over the weight that the time since the start has had.
    fn rate(&self, now: f64) -> f64 {
        self.recent(now) / (-MEMORY * (-now / MEMORY).exp_m1())
    }

    fn add(&mut self, state: State, now: f64) {
        self.entered[state as usize] += 1;
        if matches!(state, State::Held | State::Blocked) {
            (self.recent, self.at) = (self.recent(now) + 1., now);
        }
    }
}

impl Counts {
    pub fn new() -> Self {
        Self { started: Instant::now(), requests: HashMap::new() }
    }

    pub fn add(&mut self, request: String, state: State) {
        self.requests.entry(request).or_default().add(state, self.started.elapsed().as_secs_f64());
    }
}

pub fn latency() -> Histogram {
    Histogram::new(exponential_buckets(1e-4, 2., 16))
}

/// Taken on the deciding thread, and written out on another.
pub struct Snapshot {
    model: Model,
    occupancy: IndexMap<String, u64>,
    prices: IndexMap<String, f64>,
    held: usize,
    counts: Counts,
}

type Labels = Vec<(&'static str, String)>;

impl Snapshot {
    pub fn of(keeper: &Keeper) -> Self {
        let allocator = keeper.allocator();
        Self {
            model: allocator.policy().model().clone(),
            occupancy: allocator.occupancy(),
            prices: allocator.prices(),
            held: keeper.held(),
            counts: keeper.counts.clone(),
        }
    }

    pub fn text(&self, time_unit: f64, writable: bool, latency: &Histogram) -> String {
        let mut registry = Registry::with_prefix("lossnet");
        let mut gauge =
            |name: &str, help: &str, values: &mut dyn Iterator<Item = (Labels, f64)>| {
                let family = Family::<Labels, Gauge<f64, AtomicU64>>::default();
                values.for_each(|(labels, value)| _ = family.get_or_create(&labels).set(value));
                registry.register(name, help, family);
            };
        let pools =
            || self.model.pools().iter().map(|pool| (vec![("pool", pool.name.clone())], pool));
        gauge(
            "pool_held_units",
            "Units held",
            &mut pools().map(|(labels, pool)| (labels, self.occupancy[&pool.name] as f64)),
        );
        gauge(
            "pool_capacity_units",
            "The capacity in force, where there is a limit",
            &mut pools().filter_map(|(labels, pool)| Some((labels, pool.capacity? as f64))),
        );
        gauge(
            "pool_price",
            "What a unit is worth now, per unit of the model's time",
            &mut pools().map(|(labels, pool)| (labels, self.prices[&pool.name])),
        );
        let (now, tally) = (self.counts.started.elapsed().as_secs_f64(), |name: &String| {
            self.counts.requests.get(name).copied().unwrap_or_default()
        });
        let requests = || {
            self.model
                .requests()
                .iter()
                .map(|request| (vec![("request", request.name.clone())], request))
        };
        gauge(
            "observed_rate",
            "Arrivals a second, weighted towards the last five minutes",
            &mut requests().map(|(labels, own)| (labels, tally(&own.name).rate(now))),
        );
        gauge(
            "modelled_rate",
            "Arrivals a second in the policy's model",
            &mut requests().map(|(labels, own)| (labels, own.rate / time_unit)),
        );

        for (name, help, value) in [
            ("allocations_held", "Requests held", self.held as i64),
            ("ledger_writable", "1 if the last write reached the disk", writable.into()),
        ] {
            let gauge: Gauge = Gauge::default();
            gauge.set(value);
            registry.register(name, help, gauge);
        }
        let decisions = (
            "decisions",
            "Decisions since the start, not counting retries",
            [("admitted", State::Held), ("blocked", State::Blocked)],
        );
        let releases = (
            "releases",
            "Requests that have ended since the start",
            [("released", State::Released), ("expired", State::Expired)],
        );
        for (name, help, outcomes) in [decisions, releases] {
            let family = Family::<Labels, Counter>::default();
            for ((mut labels, own), (outcome, state)) in
                requests().flat_map(|request| outcomes.map(|outcome| (request.clone(), outcome)))
            {
                labels.push(("outcome", outcome.into()));
                family.get_or_create(&labels).inc_by(tally(&own.name).entered[state as usize]);
            }
            registry.register(name, help, family);
        }
        registry.register(
            "decision_seconds",
            "The time from a request to its durable decision",
            latency.clone(),
        );
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &registry)
            .expect("memory takes any write");
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_stream_shows_its_rate_from_the_start() {
        let mut tally = Tally::default();
        for arrival in 1..=40_000 {
            let now = f64::from(arrival) / 20.;
            tally.add(State::Blocked, now);
            tally.add(State::Released, now);
            assert!((tally.rate(now) / 20. - 1.).abs() < 1e-3);
        }
    }
}
