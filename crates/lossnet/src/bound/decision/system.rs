//! All that the decision problem needs to know of a system.

use crate::error::{Error, Result};
use crate::model::{Model, QueueTerms, Use};
use crate::state::Expansion;

/// The times that a system is given to forget its state, in those of its slowest part. e⁻⁸ is 0.03%.
const SETTLING: f64 = 8.;
/// No chain could hold a longer queue.
const LONGEST_QUEUE: usize = 400_000;

#[derive(Clone, Default)]
pub(crate) struct SmallSystem {
    /// The highest of each pool.
    pub capacity: Vec<u64>,
    pub classes: Vec<Class>,
    pub ways: Vec<Way>,
    /// By request type.
    pub lines: Vec<Line>,
    pub periods: Vec<SteadyPeriod>,
}

/// Requests that cannot be told apart once they are in service.
#[derive(Clone, PartialEq)]
pub(crate) struct Class {
    pub uses: Vec<Use>,
    /// The rate at which each leaves.
    pub leaving: f64,
}

/// One way to start a request.
#[derive(Clone)]
pub(crate) struct Way {
    pub request: usize,
    pub route: usize,
    pub reward: f64,
    pub uses: Vec<Use>,
    /// The classes that it may fall into once it has started, each with its chance. With the rest of the
    /// chance it holds nothing.
    pub classes: Vec<(usize, f64)>,
}

/// A request type's queue, which may have no places.
#[derive(Clone, Copy, Default)]
pub(crate) struct Line {
    pub terms: QueueTerms,
    /// Whether an arrival that finds it full earns its best reward, with no service.
    pub is_cut: bool,
    /// Whether one who waits may be sent away.
    pub may_discard: bool,
    /// What an arrival earns for not being blocked.
    pub bonus: f64,
}

#[derive(Clone)]
pub(crate) struct SteadyPeriod {
    pub duration: f64,
    pub rates: Vec<f64>,
    /// The units on duty. A request starts only within them, and is never interrupted.
    pub capacity: Vec<u64>,
}

impl Way {
    /// Its class, if it has only one.
    #[inline]
    pub fn sure_class(&self) -> Option<usize> {
        if let [(class, 1.)] = self.classes[..] { Some(class) } else { None }
    }
}

impl SmallSystem {
    /// A whole model, on the routes of its `expansion` if it needs placing. Each queue is cut where it
    /// is longer with a chance below `tail`.
    pub fn of(model: &Model, expansion: Option<&Expansion>, tail: f64) -> Result<Self> {
        let network = expansion.map_or(model, |own| &own.model).network();
        let mut system = Self { capacity: network.capacity.clone(), ..Self::default() };
        for (request, limit) in queue_limits(model, tail)?.into_iter().enumerate() {
            // One that can never start gains nothing by waiting, unless it must not be blocked.
            let has_target = model.requests()[request].max_blocking.is_some();
            let places =
                if network.routes_of(request).is_empty() && !has_target { 0 } else { limit };
            let terms = network.queues.get(request).copied().unwrap_or_default();
            system.lines.push(Line { terms: QueueTerms { places, ..terms }, ..Line::default() });
            for route in network.routes_of(request).filter(|&route| network.rate(route) > 0.) {
                let (own, uses) = (&network.routes[route], &network.uses[route]);
                // To block is as good as to serve at a loss, but that may be the only way out of a queue.
                if own.net_reward > 0. || places > 0 || has_target {
                    let phases = [(own.holding.recip(), 1.)];
                    system.add_way((request, route), own.net_reward, uses, &phases);
                }
            }
        }
        system.set_periods(model, |period| match expansion {
            Some(expansion) => expansion.on_duty(model, period),
            None => (0..network.pool_count()).map(|pool| model.on_duty(pool, period)).collect(),
        });
        Ok(system)
    }

    /// `phases` are the rates at which the request may leave, each with its chance.
    pub(super) fn add_way(
        &mut self,
        (request, route): (usize, usize),
        reward: f64,
        uses: &[Use],
        phases: &[(f64, f64)],
    ) {
        let mut classes = Vec::new();
        for &(leaving, chance) in phases.iter().filter(|_| !uses.is_empty()) {
            let class = Class { uses: uses.to_vec(), leaving };
            let known = self.classes.iter().position(|own| *own == class);
            classes.push((known.unwrap_or(self.classes.len()), chance));
            self.classes.extend(known.is_none().then_some(class));
        }
        self.ways.push(Way { request, route, reward, uses: uses.to_vec(), classes });
    }

    pub(super) fn set_periods(&mut self, model: &Model, capacity: impl Fn(usize) -> Vec<u64>) {
        let periods = model.periods();
        let period = |(k, ends): (usize, &[f64])| SteadyPeriod {
            duration: ends[1] - ends[0],
            rates: periods.rates[k].clone(),
            capacity: capacity(k),
        };
        self.periods = periods.changes.windows(2).enumerate().map(period).collect();
    }

    pub fn cycle(&self) -> f64 {
        self.periods.iter().map(|period| period.duration).sum()
    }

    pub fn is_steady(&self) -> bool {
        self.periods.len() == 1
    }

    /// The states of all the queues together.
    pub fn queue_states(&self) -> f64 {
        self.lines.iter().map(|line| line.terms.places as f64 + 1.).product()
    }

    /// About the time that it takes to forget its state.
    pub(super) fn settling_time(&self) -> f64 {
        let stay = self.classes.iter().map(|class| class.leaving.recip()).fold(0., f64::max);
        let wait = |line: &Line| match line.terms.places {
            0 => 0.,
            places => line.terms.impatience.recip().min(stay * (places as f64).sqrt()),
        };
        SETTLING * self.lines.iter().map(wait).fold(stay, f64::max)
    }
}

/// The length at which each type's queue may be cut. Even if nobody were served, a queue with
/// abandonment would be no longer than a Poisson count of mean λ/θ, for its highest rate λ.
pub(crate) fn queue_limits(model: &Model, tail: f64) -> Result<Vec<usize>> {
    let mut limits = vec![0; model.requests().len()];
    for (l, terms) in model.network().queues.iter().enumerate() {
        let rate = model.periods().peak_rate(l);
        if terms.is_endless() && rate > 0. {
            return Err(Error::Input(format!(
                "the queue of {:?} has no end, so this system has no finite Markov chain; give it a max_waiting, or use `simulate`",
                model.requests()[l].name
            )));
        }
        let mean = rate / terms.impatience;
        // Chernoff's bound on the Poisson tail.
        let is_beyond = |&k: &usize| {
            k as f64 > mean && k as f64 * (1. + (mean / k as f64).ln()) - mean < tail.ln()
        };
        let end = if rate > 0. { terms.places.min(LONGEST_QUEUE) } else { 0 };
        limits[l] = (1..end).find(is_beyond).unwrap_or(end);
    }
    Ok(limits)
}
