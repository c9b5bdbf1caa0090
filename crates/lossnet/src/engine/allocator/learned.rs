//! Saves and restores what a policy has learned from live traffic.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::live::Allocator;
use crate::state::{Offered, RunHistory};

/// What an [`Allocator`] has learned since its policy was trained. It is opaque, and is there to be
/// serialised.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Learned {
    /// A time of the policy's own, which tells one training from another.
    holding: f64,
    /// By name, so that they outlast a change of capacities.
    pools: IndexMap<String, Offered>,
    durations: IndexMap<String, f64>,
    /// Under a learned order of service, which has none of the above.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    runs: Option<Box<RunHistory>>,
}

impl Allocator {
    /// What it has learned, if its policy adapts.
    pub fn learned(&self) -> Option<Learned> {
        if let Some(order) = self.policy.learned_order() {
            let (pools, durations) = Default::default();
            let runs = self.system.state.history.clone();
            return Some(Learned { holding: order.guard, pools, durations, runs });
        }
        let (model, recent) = (self.policy.model(), self.system.state.recent.as_ref()?);
        let names = model.network().pool_positions.iter().map(|&j| model.pools()[j].name.clone());
        Some(Learned {
            holding: self.policy.adapting()?.parameters.holding,
            pools: names.zip(recent.pools.iter().cloned()).collect(),
            durations: model.by_request(recent.durations.iter().copied()),
            runs: None,
        })
    }

    /// Goes on from what another allocator learned under the same policy. What was learned under
    /// another policy is ignored. Returns whether it was taken.
    pub fn set_learned(&mut self, learned: &Learned) -> bool {
        if let Some(order) = self.policy.learned_order() {
            let is_ours = order.guard == learned.holding && learned.runs.is_some();
            if is_ours {
                self.system.state.history.clone_from(&learned.runs);
            }
            return is_ours;
        }
        let model = self.policy.model();
        let holding = self.policy.adapting().map(|rule| rule.parameters.holding);
        let recent = self.system.state.recent.as_mut();
        let Some(recent) = recent.filter(|_| holding == Some(learned.holding)) else {
            return false;
        };
        for (offered, &j) in recent.pools.iter_mut().zip(&model.network().pool_positions) {
            if let Some(saved) = learned.pools.get(&model.pools()[j].name) {
                offered.clone_from(saved);
            }
        }
        for (duration, request) in recent.durations.iter_mut().zip(model.requests()) {
            *duration = learned.durations.get(&request.name).copied().unwrap_or(*duration);
        }
        true
    }
}
