//! The laws of traffic that is not Markovian: schedules, and holding times of any law.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution as _, Exp1, Gamma, LogNormal, Pareto};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use crate::{Distribution, Model};

/// A part of the cycle in which no rate changes, and something arrives.
struct Stretch {
    start: f64,
    /// The mean arrivals in the cycle before it.
    before: f64,
    rate: f64,
    types: WeightedAliasIndex<f64>,
}

/// A law with a mean of 1.
enum Law {
    Exponential,
    Fixed,
    Lognormal(LogNormal<f64>),
    Gamma(Gamma<f64>),
    Pareto(Pareto<f64>),
    Empirical(Arc<[f64]>, f64),
}

pub(super) struct Timetable {
    cycle: f64,
    /// The mean arrivals in a cycle.
    pub per_cycle: f64,
    stretches: Vec<Stretch>,
    /// Each route's law and mean.
    laws: Vec<(Law, f64)>,
}

impl Timetable {
    pub fn new(model: &Model) -> Self {
        let cycle = model.cycle().unwrap_or(1.);
        let mut changes = vec![0., cycle];
        for request in model.requests().iter().filter(|request| !request.schedule.is_empty()) {
            let repeats = (cycle / request.cycle()).round() as usize;
            let periods = request.schedule.iter().cycle().take(repeats * request.schedule.len());
            changes.extend(
                periods
                    .scan(0., |end, period| Some(std::mem::replace(end, *end + period.duration))),
            );
        }
        changes.sort_by(f64::total_cmp);
        changes.dedup_by(|next, last| *next - *last < 1e-12 * cycle);

        let mut rates = vec![Vec::new(); changes.len() - 1];
        for request in model.requests() {
            let mut periods = request.schedule.iter().cycle();
            let (mut end, mut rate) = (0., request.rate);
            for (ends, rates) in changes.windows(2).zip(&mut rates) {
                while end <= (ends[0] + ends[1]) / 2.
                    && let Some(period) = periods.next()
                {
                    (end, rate) = (end + period.duration, period.rate);
                }
                rates.push(rate);
            }
        }
        let (mut stretches, mut per_cycle) = (Vec::new(), 0.);
        for (ends, rates) in changes.windows(2).zip(rates) {
            let rate: f64 = rates.iter().sum();
            stretches.extend(WeightedAliasIndex::new(rates).map(|types| Stretch {
                start: ends[0],
                before: per_cycle,
                rate,
                types,
            }));
            per_cycle += rate * (ends[1] - ends[0]);
        }
        let patterns = (0..model.network().routes.len()).map(|route| model.source(route).1);
        Self {
            cycle,
            per_cycle,
            stretches,
            laws: patterns
                .map(|pattern| (Law::new(&pattern.distribution), pattern.mean_holding))
                .collect(),
        }
    }

    /// The time by which `expected` requests arrive on average, and the type of one arriving then.
    pub fn arrival(&self, expected: f64, rng: &mut Xoshiro256PlusPlus) -> (f64, usize) {
        let cycles = (expected / self.per_cycle).floor();
        let within = (expected - cycles * self.per_cycle).max(0.);
        let stretch =
            &self.stretches[self.stretches.partition_point(|stretch| stretch.before <= within) - 1];
        (
            cycles * self.cycle + stretch.start + (within - stretch.before) / stretch.rate,
            stretch.types.sample(rng),
        )
    }

    /// A holding time from the request's own seed, so that it is the same under every policy.
    pub fn holding(&self, route: usize, seed: u64) -> f64 {
        let ((law, mean), rng) = (&self.laws[route], &mut SplitMix64::seed_from_u64(seed));
        mean * match law {
            Law::Exponential => Exp1.sample(rng),
            Law::Fixed => 1.,
            Law::Lognormal(law) => law.sample(rng),
            Law::Gamma(law) => law.sample(rng),
            Law::Pareto(law) => law.sample(rng),
            Law::Empirical(samples, mean) => samples[rng.random_range(0..samples.len())] / mean,
        }
    }
}

impl Law {
    fn new(distribution: &Distribution) -> Self {
        const CHECKED: &str = "the model checks the parameters";
        match *distribution {
            Distribution::Exponential => Self::Exponential,
            Distribution::Deterministic => Self::Fixed,
            Distribution::Lognormal { cv } => {
                Self::Lognormal(LogNormal::from_mean_cv(1., cv).expect(CHECKED))
            }
            Distribution::Gamma { cv } => {
                Self::Gamma(Gamma::new(1. / (cv * cv), cv * cv).expect(CHECKED))
            }
            Distribution::Pareto { shape } => {
                Self::Pareto(Pareto::new((shape - 1.) / shape, shape).expect(CHECKED))
            }
            Distribution::Empirical(ref samples) => {
                Self::Empirical(samples.clone(), samples.iter().sum::<f64>() / samples.len() as f64)
            }
        }
    }
}
