//! Feeds Poisson traffic to the event engine, for models that are not Markovian.

use serde::{Deserialize, Serialize};

use super::tally::Tally;
use crate::engine::account::{Ending, Fate};
use crate::engine::events::Engine;
use crate::model::Model;
use crate::policy::Policy;
use crate::traffic::{Drawn, PoissonStream, PoissonTraffic, Source};

/// A staggered start looks back over this many of the longest mean holding time. Under an exponential
/// law, that finds 95% of those who would be present.
const STAGGERED_HOLDINGS: f64 = 3.;
/// A queue that nobody leaves unserved is kept up to this length. It has then long been growing without limit.
const LONGEST_QUEUE: usize = 100_000;

/// A replication on the event engine.
#[derive(Serialize, Deserialize)]
pub(super) struct General {
    pub engine: Engine<Drawn>,
    stream: PoissonStream,
    /// It is drawn one turn early, so that the processor works that out beside the events before it.
    next: Drawn,
}

impl General {
    /// Starts near the steady state. Requests are drawn for a while with no decisions, and those that
    /// would still be present are then offered in random order.
    ///
    /// An empty system would instead fill in one wave. With nearly constant holding times, that wave
    /// leaves and returns together for thousands of holding times, and biases every estimate.
    pub fn staggered(
        model: &Model,
        policy: &Policy,
        traffic: &PoissonTraffic,
        [seed, chance]: [u64; 2],
    ) -> Self {
        let network = model.network();
        let arriving = (0..network.request_count()).filter(|&l| network.rates[l] > 0.);
        let longest = arriving.map(|l| network.longest_holding(l)).fold(0., f64::max);
        // The stream starts where a random arrival would find the cycle, and only whole cycles keep
        // that so. Any other length would carry most replications from a peak to the same later point.
        let length = STAGGERED_HOLDINGS * longest;
        let length = model.cycle().map_or(length, |cycle| cycle * (length / cycle).ceil());

        let mut stream = PoissonStream::new(traffic, seed);
        let mut present = vec![stream.next(traffic)];
        let (mut now, end) = (present[0].time, present[0].time + length);
        while now < end {
            let arrival = stream.next(traffic);
            now = arrival.time;
            let stays =
                |route| traffic.holding(&arrival, route).is_some_and(|time| now + time > end);
            if network.routes_of(arrival.request).any(stays) {
                present.push(arrival);
            }
        }
        fastrand::Rng::with_seed(present[0].seed).shuffle(&mut present);
        let mut engine = Engine::new(policy, chance);
        engine.system.set_time(policy, now);
        for arrival in present {
            if let Some(assignment) = engine.system.probe(policy, arrival.request) {
                engine.hold(policy, traffic, arrival, assignment);
            }
        }
        Self { engine, next: stream.next(traffic), stream }
    }

    /// Runs until the tally has `until` arrivals.
    pub fn advance(
        &mut self,
        tally: &mut Tally,
        model: &Model,
        policy: &Policy,
        traffic: &PoissonTraffic,
        until: u64,
    ) {
        let (Self { engine, stream, next }, periods, network) =
            (self, model.periods(), model.network());
        tally.stays.resize(tally.routes, 0.);
        while tally.arrivals < until {
            let arrival = std::mem::replace(next, traffic.with_stay(stream.next(traffic), network));
            engine.advance(policy, traffic, arrival.time, &mut tally.observer(periods));
            if tally.is_due_a_probe() {
                tally.probe(&mut engine.system, policy);
            }
            tally.count_arrival(periods, &engine.system.state, arrival.request);
            if engine.system.state.queues.len(arrival.request) >= LONGEST_QUEUE
                && network.queues[arrival.request].is_endless()
            {
                tally.settle(periods, arrival, Ending::unstarted(Fate::Unserved, 0.));
                continue;
            }
            engine.arrive(policy, traffic, arrival, &mut tally.observer(periods));
        }
    }
}
