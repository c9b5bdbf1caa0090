//! Poisson arrivals at rates that follow a schedule, with holding times of any distribution.
//!
//! Arrivals are drawn by inversion (Çinlar, 1975). With Λ(t) the mean number of arrivals by time t,
//! the k-th comes at
//!
//! ```text
//! tₖ = Λ⁻¹(E₁ + … + Eₖ),   each E exponential with mean 1
//! ```

use std::sync::Arc;

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution as _, Exp1, Gamma, LogNormal, Pareto};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use serde::{Deserialize, Serialize};

use super::arrival::{Declared, Source};
use crate::model::{Distribution, Model, Network, Periods};

/// A part of the cycle in which no rate changes, and something arrives.
struct Segment {
    start: f64,
    /// The mean arrivals in the cycle before it.
    before: f64,
    rate: f64,
    types: WeightedAliasIndex<f64>,
}

/// A distribution with a mean of 1.
enum Sampler {
    Exponential,
    Fixed,
    Lognormal(LogNormal<f64>),
    Gamma(Gamma<f64>),
    Pareto(Pareto<f64>),
    Empirical(Arc<[f64]>, f64),
    /// The cut-off, and the mean of the times below it.
    Truncated(f64, f64),
}

pub(crate) struct PoissonTraffic {
    varies: bool,
    /// A factor on all arrival rates.
    load: f64,
    cycle: f64,
    /// The mean arrivals in a cycle.
    per_cycle: f64,
    segments: Vec<Segment>,
    /// Each route's distribution and mean.
    samplers: Vec<(Sampler, f64)>,
    /// The same for the patience of each request type that may abandon.
    patience: Vec<Option<(Sampler, f64)>>,
    /// The model, if its holding times go by period.
    by_period: Option<Model>,
}

impl PoissonTraffic {
    pub fn new(model: &Model) -> Self {
        let Periods { cycle, changes, rates, .. } = model.periods();
        let (mut segments, mut per_cycle) = (Vec::new(), 0.);
        for (ends, rates) in changes.windows(2).zip(rates) {
            let rate: f64 = rates.iter().sum();
            segments.extend(WeightedAliasIndex::new(rates.clone()).map(|types| Segment {
                start: ends[0],
                before: per_cycle,
                rate,
                types,
            }));
            per_cycle += rate * (ends[1] - ends[0]);
        }
        let patterns = (0..model.network().routes.len()).map(|route| model.source(route).1);
        let patience = model.requests().iter().map(|request| {
            let waiting =
                request.waiting.as_ref().filter(|waiting| waiting.patience.is_finite())?;
            Some((Sampler::new(&waiting.distribution), waiting.patience))
        });
        Self {
            patience: patience.collect(),
            by_period: model.has_holding_by_period().then(|| model.clone()),
            load: 1.,
            varies: model.cycle().is_some(),
            cycle: *cycle,
            per_cycle,
            segments,
            samplers: patterns
                .map(|pattern| (Sampler::new(&pattern.distribution), pattern.mean_holding))
                .collect(),
        }
    }

    /// The same with arrivals so many times as frequent.
    pub fn times(self, load: u64) -> Self {
        Self { load: load as f64, ..self }
    }

    /// The same request with its holding time drawn, if it has no choice of route.
    #[inline(always)]
    pub fn with_stay(&self, arrival: Drawn, network: &Network) -> Drawn {
        let routes = network.routes_of(arrival.request);
        Drawn {
            stay: if routes.len() == 1 { self.holding(&arrival, routes.start) } else { None },
            ..arrival
        }
    }

    /// The time by which `expected` requests arrive on average, and the type of one arriving then.
    #[inline(always)]
    fn arrival(&self, expected: f64, rng: &mut Xoshiro256PlusPlus) -> (f64, usize) {
        if let (false, [segment]) = (self.varies, &self.segments[..]) {
            let has_one_type = self.patience.len() == 1;
            let request = if has_one_type { 0 } else { segment.types.sample(rng) };
            return (expected / segment.rate, request);
        }
        let cycles = (expected / self.per_cycle) as i64 as f64;
        let within = (expected - cycles * self.per_cycle).max(0.);
        let segment =
            &self.segments[self.segments.partition_point(|segment| segment.before <= within) - 1];
        (
            cycles * self.cycle + segment.start + (within - segment.before) / segment.rate,
            segment.types.sample(rng),
        )
    }
}

impl Sampler {
    #[inline(always)]
    fn draw(&self, seed: u64) -> f64 {
        let rng = &mut SplitMix64::seed_from_u64(seed);
        match self {
            Sampler::Exponential => Exp1.sample(rng),
            Sampler::Fixed => 1.,
            // An exponential time has no memory, so what is over the cut-off is a fresh draw.
            Sampler::Truncated(cutoff, mean) => {
                let time: f64 = Exp1.sample(rng);
                (time - cutoff * f64::from((time / cutoff) as u32)) / mean
            }
            Sampler::Lognormal(sampler) => sampler.sample(rng),
            Sampler::Gamma(sampler) => sampler.sample(rng),
            Sampler::Pareto(sampler) => sampler.sample(rng),
            Sampler::Empirical(samples, mean) => samples[rng.random_range(0..samples.len())] / mean,
        }
    }

    fn new(distribution: &Distribution) -> Self {
        const CHECKED: &str = "the model checks the parameters";
        match *distribution {
            Distribution::Exponential => Self::Exponential,
            Distribution::Deterministic => Self::Fixed,
            Distribution::Truncated { cutoff } => {
                Self::Truncated(cutoff, Distribution::truncated_mean(cutoff))
            }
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

/// One realisation of a [`PoissonTraffic`]: the random numbers, and how far they have got.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PoissonStream {
    rng: Xoshiro256PlusPlus,
    /// Λ(t) at the last arrival.
    expected: f64,
}

/// A request from a [`PoissonStream`].
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Drawn {
    pub time: f64,
    pub request: usize,
    /// The seed of its holding time and its patience, so that they are the same under every policy.
    pub seed: u64,
    /// Its holding time, if it has only one route and that was drawn ahead.
    stay: Option<f64>,
}

impl Drawn {
    pub fn new(time: f64, request: usize, seed: u64) -> Self {
        Self { time, request, seed, stay: None }
    }
}

impl PoissonStream {
    /// Under a schedule it starts where a random arrival would find the cycle, so that stopping
    /// after a count of arrivals favours no part of it.
    pub fn new(traffic: &PoissonTraffic, seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let expected = if traffic.varies { rng.random::<f64>() * traffic.per_cycle } else { 0. };
        Self { rng, expected }
    }

    /// The same past, with a future of its own.
    pub fn fork(&self, seed: u64) -> Self {
        Self { rng: Xoshiro256PlusPlus::seed_from_u64(seed), expected: self.expected }
    }

    #[inline(always)]
    pub fn next(&mut self, traffic: &PoissonTraffic) -> Drawn {
        self.expected += self.rng.sample::<f64, _>(Exp1) / traffic.load;
        let (time, request) = traffic.arrival(self.expected, &mut self.rng);
        Drawn::new(time, request, self.rng.next_u64())
    }
}

impl Source for PoissonTraffic {
    type Arrival = Drawn;

    #[inline(always)]
    fn announce(&self, arrival: &Drawn) -> (f64, usize, Declared) {
        (arrival.time, arrival.request, Declared::NOTHING)
    }

    #[inline(always)]
    fn holding(&self, arrival: &Drawn, route: usize) -> Option<f64> {
        if arrival.stay.is_some() {
            return arrival.stay;
        }
        let (sampler, mean) = &self.samplers[route];
        let factor = self.by_period.as_ref().map_or(1., |model| {
            model.periods().holding_factor(model.periods().at(arrival.time), arrival.request)
        });
        Some(sampler.draw(arrival.seed) * mean * factor)
    }

    #[inline(always)]
    fn patience(&self, arrival: &Drawn) -> Option<f64> {
        let (sampler, mean) = self.patience[arrival.request].as_ref()?;
        Some(sampler.draw(!arrival.seed) * mean)
    }
}
