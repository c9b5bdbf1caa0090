//! The counts of an account.

use serde::{Deserialize, Serialize};

use crate::model::{Model, Request};

/// Waits are counted in bins, so many to a factor of 2, over a range around the type's holding time.
const BINS_AN_OCTAVE: usize = 8;
const OCTAVES: usize = 32;
pub(super) const BINS: usize = BINS_AN_OCTAVE * OCTAVES;
/// With more pairs of a period and a type than this, only the whole cycle has bins.
const MOST_BINNED: usize = 2000;

/// What became of a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Fate {
    /// It was served, at once or after a wait.
    Started,
    /// It was turned away on arrival.
    Blocked,
    /// It left its queue unserved.
    Abandoned,
    /// It was still waiting when nothing more could happen.
    Unserved,
}

/// The requests of one type that arrived in one period, counted once their fate is known.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Counts {
    pub all: u64,
    pub blocked: u64,
    pub waited: u64,
    pub abandoned: u64,
    pub in_time: u64,
    pub time_waited: f64,
    pub longest: f64,
    /// Empty until one has waited.
    pub bins: Box<[u32]>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Account {
    /// By type for all the time, and then the same for each period. Each of those is a *row*.
    counts: Vec<Counts>,
    /// By type, the time that the service level counts, and the lower end of the bins.
    answer_within: Vec<f64>,
    pub(super) shortest: Vec<f64>,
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

impl Account {
    /// `periods` is the number that are counted apart, which may be 0.
    pub fn new(model: &Model, periods: usize) -> Self {
        let within = |request: &Request| {
            request.waiting.as_ref().and_then(|waiting| waiting.answer_within).unwrap_or(0.)
        };
        let shortest = |request: &Request| {
            let holding = request.patterns.first().map_or(1., |first| first.mean_holding);
            holding / 2f64.powi(OCTAVES as i32 / 2)
        };
        Self {
            counts: vec![Counts::default(); (1 + periods) * model.requests().len()],
            answer_within: model.requests().iter().map(within).collect(),
            shortest: model.requests().iter().map(shortest).collect(),
        }
    }

    pub fn clear(&mut self) {
        self.counts.fill(Counts::default());
    }

    #[inline]
    pub fn has_periods(&self) -> bool {
        self.counts.len() > self.shortest.len()
    }

    /// The number of periods that are counted apart.
    pub fn periods(&self) -> usize {
        (self.counts.len() / self.shortest.len().max(1)).saturating_sub(1)
    }

    /// The counts of each type in a row: 0 for all the time, and otherwise 1 more than a period.
    pub fn row(&self, row: usize) -> &[Counts] {
        &self.counts[row * self.shortest.len()..][..self.shortest.len()]
    }

    /// Counts a request that arrived in `period`, if periods are counted apart.
    #[inline]
    pub fn count(&mut self, request: usize, period: Option<usize>, fate: Fate, wait: f64) {
        self.count_in(0, request, fate, wait);
        if let Some(period) = period {
            self.count_in(1 + period, request, fate, wait);
        }
    }

    #[inline(always)]
    fn count_in(&mut self, row: usize, request: usize, fate: Fate, wait: f64) {
        let is_binned = row == 0 || self.counts.len() <= MOST_BINNED;
        let counts = &mut self.counts[row * self.shortest.len() + request];
        counts.all += 1;
        counts.blocked += u64::from(fate == Fate::Blocked);
        counts.abandoned += u64::from(fate == Fate::Abandoned);
        counts.in_time += u64::from(fate == Fate::Started && wait <= self.answer_within[request]);
        if wait > 0. || matches!(fate, Fate::Abandoned | Fate::Unserved) {
            counts.waited += 1;
            counts.time_waited += wait;
            counts.longest = counts.longest.max(wait);
            if is_binned {
                if counts.bins.is_empty() {
                    counts.bins = vec![0; BINS].into();
                }
                counts.bins[bin(wait / self.shortest[request])] += 1;
            }
        }
    }
}
