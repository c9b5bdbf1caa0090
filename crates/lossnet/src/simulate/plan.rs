//! How long and how wide a simulation must be, and which models are past its limits.

use crate::{Error, Model, PatternName, Result};

const MOST_ERLANGS: f64 = 5e6;
const LEAST_ERLANGS: f64 = 1e-15;
const MOST_WARM_UP: f64 = 5e8;

/// The lengths that a model calls for, in arrivals for each replication.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plan {
    pub replications: usize,
    pub warm_up: u64,
    /// Arrivals in the longest mean holding time: how long the system remembers.
    pub memory: u64,
    /// About how long a rare spell of congestion lasts, in time: a holding time over the square
    /// root of the load that causes it.
    pub spell: f64,
}

impl Plan {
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
        let slowest = arriving
            .clone()
            .map(|l| (network.longest_holding(l), l))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let (holding, slowest) = slowest.unwrap_or_default();
        let memory = network.total_rate() * holding;
        // The empty start fades as load × e^(−t), and must end far below the √load of the noise.
        let warm_up = memory * (10. + (1. + load).ln() / 2.);
        if warm_up > MOST_WARM_UP {
            return Err(Error::Limit(format!(
                "{:?} is held for {holding}, during which {memory:.3e} requests arrive, so the \
                 warm-up would pass the limit of {MOST_WARM_UP:e} arrivals; take so slow a type \
                 out of the model, along with the capacity that it holds",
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
