//! Decides which targets need splitting, because their blocking is too rare to count.

use indexmap::IndexMap;

use crate::engine::{Estimate, Share, rare_blocking};
use crate::error::Result;
use crate::model::{Model, Technique};
use crate::monitor::Monitor;
use crate::policy::Policy;

/// A target is rare if a type at its target has less than this share of all arrivals blocked.
const RARE: f64 = 2e-5;
/// Each set of pools needs its own ensemble. Past this many, the rare targets stay undecided.
const MOST_ENSEMBLES: usize = 12;

pub(crate) fn is_rare(model: &Model, request: usize, target: f64) -> bool {
    model.supports(Technique::Immediate)
        && target <= 1e-3
        && target * model.network().rates[request] < RARE * model.network().total_rate()
}

pub(crate) struct RareBlocking {
    /// The arrivals to spend on each set of pools.
    pub arrivals: u64,
    pub seed: u64,
    pub every_period: bool,
}

impl RareBlocking {
    /// The blocking to hold against each type's target, and the arrivals that splitting took. It is
    /// the estimate's own, unless that leaves a rare target undecided.
    pub fn against_targets(
        &self,
        policy: &Policy,
        estimate: &Estimate,
        monitor: &dyn Monitor,
    ) -> Result<(Vec<Share>, u64)> {
        let (model, network) = (policy.model(), policy.model().network());
        let mut shares: Vec<Share> = (0..network.request_count())
            .map(|l| estimate.worst_blocking(l, self.every_period))
            .collect();
        let mut by_pools = IndexMap::<_, Vec<(usize, f64)>>::new();
        for (l, target) in model.targets() {
            let [low, high] = shares[l].1;
            if is_rare(model, l, target) && low <= target && target < high {
                let pools: std::collections::BTreeSet<usize> =
                    network.uses.joined(network.routes_of(l)).iter().map(|u| u.pool).collect();
                by_pools.entry(pools).or_default().push((l, target));
            }
        }
        if by_pools.len() > MOST_ENSEMBLES
            || estimate.unstable
            || (self.every_period && model.cycle().is_some())
        {
            return Ok((shares, 0));
        }
        monitor.progress("splitting for rare blocking", 0.);
        for types in by_pools.values() {
            // The smallest requests are the last to be blocked, so their room reaches furthest.
            let guide = types
                .iter()
                .map(|of| of.0)
                .min_by(|&a, &b| model.requests()[a].size().total_cmp(&model.requests()[b].size()))
                .unwrap_or(0);
            let least = types.iter().map(|of| of.1).fold(1., f64::min);
            let found = rare_blocking(policy, guide, least, self.arrivals, self.seed, monitor)?;
            for &(l, _) in
                types.iter().filter(|&&(l, _)| found[l].1[1] < estimate.blocking_interval[l][1])
            {
                shares[l] = found[l];
            }
        }
        Ok((shares, self.arrivals * by_pools.len() as u64))
    }
}
