//! What a replication counts of requests that may wait.

use serde::{Deserialize, Serialize};

use crate::engine::waiting::Event;
use crate::model::{Model, Network, Periods, Request};

/// Waits are counted in bins, so many to a factor of 2, over a range around the type's holding time.
const BINS_AN_OCTAVE: usize = 8;
const OCTAVES: usize = 32;
pub(super) const BINS: usize = BINS_AN_OCTAVE * OCTAVES;
/// With more pairs of a period and a type than this, only the whole cycle has bins.
const MOST_BINNED: usize = 2000;
/// With more pools than this, their occupancy is not counted by period.
const MOST_POOLS: usize = 64;

/// The requests of one type that arrived in one period, counted when they start or leave.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct WaitCounts {
    pub all: u64,
    pub blocked: u64,
    pub waited: u64,
    pub abandoned: u64,
    pub in_time: u64,
    pub time_waited: f64,
    pub longest: f64,
    /// Empty until one has waited.
    pub bins: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct WaitTally {
    /// By type for the whole cycle, and then the same for each period.
    pub counts: Vec<WaitCounts>,
    /// By type, the requests that joined a queue less those that left it.
    pub growth: Vec<i64>,
    /// By period: the arrivals, and then the free units that they found of each pool.
    pub free_seen: Vec<Vec<u64>>,
    /// By type, the time that the service level counts, and the lower end of the bins.
    answer_within: Vec<f64>,
    pub shortest: Vec<f64>,
}

/// The bin of a wait, in multiples of the shortest. The bits of a float rise with its logarithm.
fn bin(wait: f64) -> usize {
    let bits = wait.max(1.).to_bits() - 1f64.to_bits();
    ((bits >> (f64::MANTISSA_DIGITS - 1 - BINS_AN_OCTAVE.ilog2())) as usize).min(BINS - 1)
}

/// The wait at which a bin starts, in multiples of the shortest.
pub(super) fn bin_start(bin: usize) -> f64 {
    let start = 2f64.powi((bin / BINS_AN_OCTAVE) as i32)
        * (1. + (bin % BINS_AN_OCTAVE) as f64 / BINS_AN_OCTAVE as f64);
    if bin == 0 { 0. } else { start }
}

impl WaitTally {
    /// `periods` is the number that are counted apart, which may be 0.
    pub fn new(model: &Model, periods: usize) -> Self {
        let (network, types) = (model.network(), model.requests().len());
        let within = |request: &Request| {
            request.waiting.as_ref().and_then(|waiting| waiting.answer_within).unwrap_or(0.)
        };
        Self {
            counts: vec![WaitCounts::default(); (1 + periods) * types],
            growth: vec![0; types],
            free_seen: vec![
                vec![0; 1 + network.pool_count()];
                if network.pool_count() <= MOST_POOLS { periods } else { 0 }
            ],
            answer_within: model.requests().iter().map(within).collect(),
            shortest: model
                .requests()
                .iter()
                .map(|request| {
                    request.patterns.first().map_or(1., |first| first.mean_holding)
                        / 2f64.powi(OCTAVES as i32 / 2)
                })
                .collect(),
        }
    }

    pub fn clear(&mut self) {
        self.counts.fill(WaitCounts::default());
        self.growth.fill(0);
        self.free_seen.iter_mut().for_each(|seen| seen.fill(0));
    }

    /// Counts the end of a request's wait at `time`. Any other event is no such end.
    #[inline]
    pub fn count(&mut self, network: &Network, periods: &Periods, time: f64, event: Event) {
        let (request, since, queued) = match event {
            Event::Left { .. } => return,
            Event::Started { route, since, queued } => {
                (network.routes[route].request, since, queued)
            }
            Event::Abandoned { request, since } => (request, since, true),
            Event::Blocked { request } => (request, time, false),
            Event::Overflowed { request } => (request, time, true),
        };
        let (types, wait, all_binned) =
            (self.growth.len(), time - since, self.counts.len() <= MOST_BINNED);
        self.growth[request] -= i64::from(!matches!(event, Event::Overflowed { .. }));
        let period = (self.counts.len() > types).then(|| 1 + periods.at(since));
        for row in [0].into_iter().chain(period) {
            let counts = &mut self.counts[row * types + request];
            counts.all += 1;
            counts.blocked += u64::from(matches!(event, Event::Blocked { .. }));
            counts.abandoned += u64::from(matches!(event, Event::Abandoned { .. }));
            counts.in_time += u64::from(
                matches!(event, Event::Started { .. }) && wait <= self.answer_within[request],
            );
            if queued {
                (counts.waited, counts.time_waited) =
                    (counts.waited + 1, counts.time_waited + wait);
                counts.longest = counts.longest.max(wait);
                if counts.bins.is_empty() && (row == 0 || all_binned) {
                    counts.bins = vec![0; BINS];
                }
                counts
                    .bins
                    .get_mut(bin(wait / self.shortest[request]))
                    .into_iter()
                    .for_each(|count| *count += 1);
            }
        }
    }

    /// Counts an arrival, which finds so many units `free`.
    #[inline]
    pub fn count_arrival(&mut self, periods: &Periods, time: f64, request: usize, free: &[u64]) {
        self.growth[request] += 1;
        if !self.free_seen.is_empty() {
            self.free_seen[periods.at(time)]
                .iter_mut()
                .zip([1].iter().chain(free))
                .for_each(|(sum, units)| *sum += units);
        }
    }
}
