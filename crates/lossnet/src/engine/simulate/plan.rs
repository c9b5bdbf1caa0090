//! How long and how wide a simulation must be, and which models are past its limits.

use crate::bound::{Overload, overload};
use crate::error::{Error, Result};
use crate::model::{Distribution, Model, PatternName};

const MOST_ERLANGS: f64 = 5e6;
const LEAST_ERLANGS: f64 = 1e-15;
const MOST_WARM_UP: f64 = 5e8;
/// The most arrivals that a queue is taken to need in order to settle.
const LONGEST_SETTLING: f64 = 5e5;
/// A pool with less load than this clears its queues at the speed of its capacity, not of its traffic.
const LIGHT_LOAD: f64 = 0.25;
/// The warm-up lasts at least this many of the longest mean holding time.
const WARM_UP_HOLDINGS: f64 = 10.;

/// The lengths that a model calls for, in arrivals for each replication.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RunPlan {
    pub replications: usize,
    pub warm_up: u64,
    /// The arrivals in the longest mean holding time or cycle. States further apart than this are
    /// nearly independent.
    pub memory: u64,
    /// About how long a rare spell of congestion lasts: a holding time over the square root of the
    /// load that causes it.
    pub spell: f64,
}

impl RunPlan {
    pub fn new(model: &Model) -> Result<Self> {
        let network = model.network();
        let load: f64 = (0..network.request_count())
            .map(|l| network.rates[l] * network.longest_holding(l))
            .sum();
        if load > MOST_ERLANGS {
            return Err(Error::Limit(format!(
                "{load:.3e} erlangs are offered, and the simulator takes up to {MOST_ERLANGS:e}; \
                 at this size the bound from `solve` is close, or simulate at a smaller scale"
            )));
        }
        let arriving = (0..network.request_count()).filter(|&l| network.rates[l] > 0.);
        // The work in a pool's queues takes a step of one request in about Σ λx² / (Σ λx)², where a request
        // brings the work x (Kingman, 1961). So a rare type waits behind the others, and sets no time of its own.
        let of_pool = |(users, &capacity): (&[(usize, u64)], &u64)| {
            let moment = |power: i32| -> f64 {
                let work = |&(i, units): &(usize, u64)| units as f64 * network.routes[i].holding;
                users.iter().map(|user| network.rate(user.0) * work(user).powi(power)).sum()
            };
            moment(2) / moment(1).max(LIGHT_LOAD * capacity as f64).powi(2)
        };
        let step_times: Vec<f64> =
            network.users.iter().zip(&network.capacity).map(of_pool).collect();
        let step_time = |request: usize| {
            let uses = network.uses.joined(network.routes_of(request));
            uses.iter().map(|u| step_times[u.pool]).fold(0., f64::max)
        };
        // For each type: the time for which it keeps states correlated, and the time that it needs to
        // fill an empty system.
        let time_scales = |request: usize| {
            let holding = network.longest_holding(request);
            let mut distributions: Vec<_> = model.requests()[request]
                .patterns
                .iter()
                .map(|pattern| &pattern.distribution)
                .collect();
            distributions.dedup();
            let (memory, horizon) = distributions
                .into_iter()
                .map(Distribution::memory_and_horizon)
                .fold((1f64, 0f64), |a, b| (a.0.max(b.0), a.1.max(b.1)));
            // A queue settles within its patience, or in the time that it takes to diffuse over its length.
            let settling =
                network.queues.get(request).filter(|terms| terms.places > 0).map_or(0., |terms| {
                    let Overload { of_all, of_endless, .. } = *overload(model);
                    // One that grows without limit never settles, and need not be waited for.
                    let load = of_all.or(terms.is_endless().then(|| of_endless.unwrap_or(0.)));
                    let length =
                        load.map_or(f64::MAX, |load| 2. / (1. - load)).min(terms.places as f64);
                    (length * length * step_time(request))
                        .min(terms.impatience.recip())
                        .min(LONGEST_SETTLING / network.total_rate())
                });
            let holding = holding.max(settling);
            // The empty start fades as load × e^(−t), and must end far below the √load of the noise.
            (
                holding * memory,
                holding * horizon.max(WARM_UP_HOLDINGS + (1. + load).ln() / 2.),
                request,
            )
        };
        let time_scales: Vec<(f64, f64, usize)> = arriving.clone().map(time_scales).collect();
        let (_, holding, slowest) =
            time_scales.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        let cycle = model.cycle().unwrap_or(0.);
        let memory =
            network.total_rate() * time_scales.iter().map(|times| times.0).fold(cycle, f64::max);
        // A count of arrivals may pass in a peak, so whole cycles make sure that the time passes too.
        let warm_up = network.total_rate() * (holding + 2. * cycle);
        if warm_up > MOST_WARM_UP {
            return Err(Error::Limit(format!(
                "{:?} takes a time of {holding:.3e} to settle, so with any schedule the warm-up needs {warm_up:.3e} \
                 arrivals, past the limit of {MOST_WARM_UP:e}; lighten its tail, or take so slow a type \
                 out of the model along with the capacity that it holds",
                model.requests()[slowest].name
            )));
        }
        let mut routes = (0..network.routes.len()).filter(|&route| network.rate(route) > 0.);
        if let Some(route) =
            routes.find(|&i| network.total_rate() * network.routes[i].holding < LEAST_ERLANGS)
        {
            return Err(Error::Limit(format!(
                "{} is held for under {LEAST_ERLANGS:e} of the time between arrivals, which is too \
                 brief to simulate; check that rates and holding times are in the same unit",
                PatternName::of(model, route)
            )));
        }
        // Each replication pays for its own warm-up and its own tallies.
        let replications = match warm_up.max(10. * network.routes.len() as f64) {
            ..2e5 => 32,
            ..1e6 => 16,
            _ => 8,
        };
        let spell = |l| {
            network.longest_holding(l)
                / (network.rates[l] * network.longest_holding(l)).max(1.).sqrt()
        };
        let spell = arriving.map(spell).fold(0., f64::max);
        Ok(Self { replications, warm_up: warm_up as u64 + 100, memory: memory as u64 + 1, spell })
    }
}
