//! The counts of an account.

use serde::{Deserialize, Serialize};

use crate::model::{Model, Request};

/// Waits are counted in bins, so many to a factor of 2, over a range around the mean holding time.
const BINS_AN_OCTAVE: usize = 8;
const OCTAVES: usize = 40;
pub(super) const BINS: usize = BINS_AN_OCTAVE * OCTAVES;
/// With more pairs of a period and a type than this, only the whole cycle has bins.
const MOST_BINNED: usize = 2000;
/// An exact account keeps up to so many waits, which is 64 MB. Past that its percentiles come from the bins.
const MOST_KEPT: usize = 8_000_000;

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

/// How one request's wait ended.
#[derive(Clone, Copy)]
pub(crate) struct Ending {
    pub fate: Fate,
    pub wait: f64,
    /// How long it stays, if it started and will ever leave.
    pub stay: Option<f64>,
}

impl Ending {
    #[inline(always)]
    pub fn unstarted(fate: Fate, wait: f64) -> Self {
        Self { fate, wait, stay: None }
    }

    /// max(1, (wait + stay) / max(stay, floor)), by Feitelson and others (1997).
    #[inline(always)]
    pub fn slowdown(&self, floor: f64) -> f64 {
        self.stay.map_or(1., |stay| ((self.wait + stay) / stay.max(floor)).max(1.))
    }
}

/// The times by which one type's requests are judged.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Standards {
    answer_within: f64,
    /// Below 0 if no abandonment is short.
    short_abandonment: f64,
    slowdown_floor: f64,
}

impl Standards {
    pub fn by_type(model: &Model) -> Vec<Self> {
        let slowdown_floor = model.slowdown_floor();
        let of = |request: &Request| {
            let waiting = request.waiting.as_ref();
            // A log of whole seconds has waits of just these times, whatever its unit makes of them.
            let widened = |time: f64| time * (1. + 1e-7);
            Self {
                answer_within: waiting.and_then(|own| own.answer_within).map_or(0., widened),
                short_abandonment: waiting
                    .and_then(|own| own.short_abandonment)
                    .map_or(-1., widened),
                slowdown_floor,
            }
        };
        model.requests().iter().map(of).collect()
    }
}

/// Some requests, counted once their fate is known.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Counts {
    pub all: u64,
    pub blocked: u64,
    pub started: u64,
    pub waited: u64,
    /// Those that abandoned soon are counted apart.
    pub abandoned: u64,
    pub short: u64,
    pub in_time: u64,
    pub time_waited: f64,
    /// Over those that started: their waits, and their slowdowns less 1.
    pub time_to_start: f64,
    pub slowed: f64,
    pub longest: f64,
}

impl Counts {
    /// Returns whether the request waited.
    #[inline(always)]
    pub fn add(&mut self, standards: &Standards, ending: Ending) -> bool {
        let Ending { fate, wait, .. } = ending;
        self.all += 1;
        match fate {
            Fate::Started => {
                self.started += 1;
                self.in_time += u64::from(wait <= standards.answer_within);
                if wait <= 0. {
                    return false;
                }
                self.time_to_start += wait;
                self.slowed += ending.slowdown(standards.slowdown_floor) - 1.;
            }
            Fate::Blocked => {
                self.blocked += 1;
                return false;
            }
            Fate::Abandoned if wait <= standards.short_abandonment => self.short += 1,
            Fate::Abandoned => self.abandoned += 1,
            Fate::Unserved => {}
        }
        self.waited += 1;
        self.time_waited += wait;
        self.longest = self.longest.max(wait);
        true
    }

    /// The requests that the service level and the abandonment are shares of.
    pub fn judged(&self) -> u64 {
        self.all - self.short
    }
}

/// The waits above 0 of the requests behind one [`Counts`].
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Spread {
    /// Empty until one has waited.
    pub bins: Box<[u32]>,
    pub kept: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Account {
    /// By type for all the time, and then the same for each period. Each of those is a *row*.
    counts: Vec<Counts>,
    spreads: Vec<Spread>,
    standards: Vec<Standards>,
    /// The lower end of the bins.
    pub(super) shortest: f64,
    /// How many more waits it may keep.
    room: usize,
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
        let entries = (1 + periods) * model.requests().len();
        Self {
            counts: vec![Counts::default(); entries],
            spreads: vec![Spread::default(); if model.has_waiting() { entries } else { 0 }],
            standards: Standards::by_type(model),
            shortest: model.mean_holding() / 2f64.powi(OCTAVES as i32 / 2),
            room: 0,
        }
    }

    /// The same, keeping each wait, so that its percentiles are exact.
    pub fn exact(model: &Model, periods: usize) -> Self {
        Self { room: MOST_KEPT, ..Self::new(model, periods) }
    }

    pub fn clear(&mut self) {
        self.counts.fill(Counts::default());
        self.spreads.fill(Spread::default());
    }

    #[inline]
    pub fn has_periods(&self) -> bool {
        self.counts.len() > self.standards.len()
    }

    /// The number of periods that are counted apart.
    pub fn periods(&self) -> usize {
        (self.counts.len() / self.standards.len().max(1)).saturating_sub(1)
    }

    /// The counts of each type in a row: 0 for all the time, and otherwise 1 more than a period.
    pub fn row(&self, row: usize) -> &[Counts] {
        &self.counts[row * self.standards.len()..][..self.standards.len()]
    }

    pub(super) fn spread(&self, row: usize, request: usize) -> &Spread {
        &self.spreads[row * self.standards.len() + request]
    }

    /// Counts a request that arrived in `period`, if periods are counted apart.
    #[inline(always)]
    pub fn count(&mut self, request: usize, period: Option<usize>, ending: Ending) {
        self.count_in(0, request, ending);
        if let Some(period) = period {
            self.count_in(1 + period, request, ending);
        }
    }

    #[inline(always)]
    fn count_in(&mut self, row: usize, request: usize, ending: Ending) {
        let entry = row * self.standards.len() + request;
        if self.counts[entry].add(&self.standards[request], ending)
            && let Some(Spread { bins, kept }) = self.spreads.get_mut(entry)
        {
            if row == 0 || self.counts.len() <= MOST_BINNED {
                if bins.is_empty() {
                    *bins = vec![0; BINS].into();
                }
                bins[bin(ending.wait / self.shortest)] += 1;
            }
            if self.room > 0 {
                self.room -= 1;
                kept.push(ending.wait);
            }
        }
    }
}
