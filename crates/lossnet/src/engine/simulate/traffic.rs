//! What the replications of an experiment draw their requests from.

use crate::model::{Model, Technique};
use crate::numerics::sort_descending;
use crate::policy::Policy;
use crate::traffic::{JumpRates, PoissonTraffic};

/// The rare request types are probed after every so many arrivals.
pub(super) const PROBE_EVERY: u64 = 64;
/// A type is rare if probing gives it this many times more decisions than its own arrivals do.
const LEAST_PROBE_GAIN: f64 = 10.;
const MOST_PROBED: usize = 16;
/// Where more types than that are rare, only those worth this many average requests are probed.
const VALUABLE: f64 = 10.;
/// The most pairs of a period and a request type that are counted apart.
pub(crate) const MOST_PERIOD_COUNTS: usize = 50_000;

pub(super) struct SharedTraffic {
    /// Present if the counts of the requests held are a Markov chain.
    pub jump: Option<JumpRates>,
    /// Present if they are not, or if some policy needs a clock.
    pub poisson: Option<PoissonTraffic>,
}

impl SharedTraffic {
    /// `load` is a factor on all arrival rates.
    pub fn new(model: &Model, policies: &[Policy], load: u64) -> Self {
        let counted = model.supports(Technique::MarkovChain);
        let timed = !counted || policies.iter().any(Policy::needs_system);
        Self {
            jump: counted.then(|| JumpRates::new(model.network()).times(load)),
            poisson: timed.then(|| PoissonTraffic::new(model).times(load)),
        }
    }
}

/// The request types that are too rare to wait for. In the states that a replication passes through,
/// the policy is asked what it would do with one. At constant rates those are the states that a
/// real arrival would find (Wolff, 1982), so the answers estimate its blocking without bias.
pub(super) fn probed_types(model: &Model, policy: &Policy) -> Vec<usize> {
    let (network, total) = (model.network(), model.network().total_rate());
    let is_rare = |&l: &usize| {
        network.rates[l] > 0. && network.rates[l] * PROBE_EVERY as f64 * LEAST_PROBE_GAIN <= total
    };
    let mut rare: Vec<usize> = (0..network.request_count()).filter(is_rare).collect();
    if model.cycle().is_some() || model.has_waiting() || policy.needs_events() {
        rare.clear();
    } else if rare.len() > MOST_PROBED {
        let reward = |l: usize| model.requests()[l].reward;
        let mean =
            (0..network.request_count()).map(|l| network.rates[l] * reward(l)).sum::<f64>() / total;
        rare.retain(|&l| reward(l) > VALUABLE * mean);
        sort_descending(&mut rare, |l| network.rates[l] * reward(l));
        rare.truncate(MOST_PROBED);
    }
    rare
}
