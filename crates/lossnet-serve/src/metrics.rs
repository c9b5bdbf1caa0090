//! What Prometheus scrapes.

use std::sync::atomic::AtomicU64;

use indexmap::IndexMap;
use lossnet::Model;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::record::{SECOND, State};
use crate::store::{AllocationStore, Counts};

/// What is measured outside the store.
pub struct Meters {
    /// Decision times, in buckets that double from 0.1 ms to about 3 s.
    pub latency: Histogram,
    displaced: Counter,
}

impl Meters {
    pub fn new(displaced: Counter) -> Self {
        Self { latency: Histogram::new(exponential_buckets(1e-4, 2., 16)), displaced }
    }
}

/// A copy of what the metrics need. It is taken on the deciding thread and formatted on another, so
/// that a scrape holds up no decision.
pub struct Snapshot {
    model: Model,
    occupancy: IndexMap<String, u64>,
    capacities: Vec<Option<u64>>,
    prices: IndexMap<String, f64>,
    queues: Vec<(String, usize)>,
    held: usize,
    skew: f64,
    counts: Counts,
}

type Labels = Vec<(&'static str, String)>;

impl Snapshot {
    pub fn of(store: &AllocationStore) -> Self {
        let allocator = store.allocator();
        Self {
            model: allocator.policy().model().clone(),
            occupancy: allocator.occupancy(),
            capacities: allocator
                .policy()
                .model()
                .pools()
                .iter()
                .map(|pool| store.capacity_now(pool))
                .collect(),
            prices: allocator.prices(),
            queues: store.queues().collect(),
            held: store.held(),
            skew: store.clock.skew() as f64 / SECOND,
            counts: store.counts.clone(),
        }
    }

    pub fn text(&self, time_unit: f64, writable: bool, meters: &Meters) -> String {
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
            &mut pools()
                .zip(&self.capacities)
                .filter_map(|((labels, _), &units)| Some((labels, units? as f64))),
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
            &mut requests().map(|(labels, request)| (labels, tally(&request.name).rate(now))),
        );
        gauge(
            "modelled_rate",
            "Arrivals a second in the policy's model",
            &mut requests().map(|(labels, request)| (labels, request.rate / time_unit)),
        );
        let queues = || self.queues.iter().map(|queue| (vec![("request", queue.0.clone())], queue));
        if !self.queues.is_empty() {
            gauge(
                "requests_waiting",
                "Requests in the queue",
                &mut queues().map(|(labels, queue)| (labels, queue.1 as f64)),
            );
            let (exits, waited) =
                (Family::<Labels, Counter>::default(), Family::<Labels, Counter<f64>>::default());
            for (labels, (request, _)) in queues() {
                let tally = tally(request);
                waited.get_or_create(&labels).inc_by(tally.waited);
                for state in [State::Held, State::Cancelled, State::Abandoned] {
                    let outcome = if state == State::Held { "started" } else { state.name() };
                    let labels = [labels.clone(), vec![("outcome", outcome.into())]].concat();
                    exits.get_or_create(&labels).inc_by(tally.dequeued[state as usize]);
                }
            }
            registry.register(
                "queue_exits",
                "Requests that have left the queue since the start",
                exits,
            );
            registry.register(
                "waited_seconds",
                "The time that those requests waited in all",
                waited,
            );
        }

        for (name, help, value) in [
            ("allocations_held", "Requests held", self.held as i64),
            ("ledger_writable", "1 if the ledger is whole and can be written", writable.into()),
            (
                "clock_skew_seconds",
                "The sum of the steps of the system's clock",
                self.skew.round() as i64,
            ),
        ] {
            let gauge: Gauge = Gauge::default();
            gauge.set(value);
            registry.register(name, help, gauge);
        }
        let decisions = (
            "decisions",
            "Decisions since the start, not counting retries",
            &[("admitted", State::Held), ("blocked", State::Blocked), ("queued", State::Waiting)][..],
        );
        let releases = (
            "releases",
            "Requests that have ended since the start",
            &[("released", State::Released), ("expired", State::Expired)][..],
        );
        for (name, help, outcomes) in [decisions, releases] {
            let family = Family::<Labels, Counter>::default();
            for ((mut labels, request), (outcome, state)) in requests()
                .flat_map(|request| outcomes.iter().map(move |&outcome| (request.clone(), outcome)))
            {
                if state == State::Waiting && request.waiting.is_none() {
                    continue;
                }
                labels.push(("outcome", outcome.into()));
                family.get_or_create(&labels).inc_by(tally(&request.name).entered[state as usize]);
            }
            registry.register(name, help, family);
        }
        registry.register(
            "decision_seconds",
            "The time from a request to its durable decision",
            meters.latency.clone(),
        );
        registry.register(
            "connections_displaced",
            "Connections that were closed to make room for others",
            meters.displaced.clone(),
        );
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &registry)
            .expect("memory takes any write");
        text
    }
}
