//! Saves and restores what a policy has learned from live traffic.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::live::Allocator;
use crate::state::Offered;

/// What an [`Allocator`] has learned since its policy was trained. It is opaque, and is there to be
/// serialised.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Learned {
    /// The policy's unit of time, which tells one training from another.
    holding: f64,
    /// By name, so that they outlast a change of capacities.
    pools: IndexMap<String, Offered>,
    durations: IndexMap<String, f64>,
}

impl Allocator {
    /// What it has learned, if its policy adapts.
    pub fn learned(&self) -> Option<Learned> {
        let (model, recent) = (self.policy.model(), self.system.state.recent.as_ref()?);
        let names = model.network().pool_positions.iter().map(|&j| model.pools()[j].name.clone());
        Some(Learned {
            holding: self.policy.adapting()?.parameters.holding,
            pools: names.zip(recent.pools.iter().cloned()).collect(),
            durations: model.by_request(recent.durations.iter().copied()),
        })
    }

    /// Goes on from what another allocator learned under the same policy. What was learned under
    /// another policy is ignored. Returns whether it was taken.
    pub fn set_learned(&mut self, learned: &Learned) -> bool {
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
