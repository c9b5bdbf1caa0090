//! Whether a policy made for one model can run on another.

use super::definition::Model;
use super::pool::Pool;
use super::request::{Pattern, Request};

impl Model {
    /// The first way in which `self` differs from the model that a policy was `made` for, leaving
    /// aside the rates, the distributions of holding times and the order of the pools. Unless `means` is
    /// set, it leaves aside the rewards and the mean holding times too.
    pub(crate) fn difference_from(&self, made: &Self, means: bool) -> Option<String> {
        let units = |pool: &Pool| pool.capacity.map_or("inf".into(), |units| units.to_string());
        for old in made.pools() {
            let name = &old.name;
            let Ok(new) = self.pool_position(name).map(|j| &self.pools()[j]) else {
                return Some(format!("the model has no pool {name:?}"));
            };
            if new.capacity != old.capacity {
                return Some(format!(
                    "pool {name:?} has capacity {} in the model, and {} in the policy",
                    units(new),
                    units(old)
                ));
            } else if (new.kind, new.devices, new.each()) != (old.kind, old.devices, old.each()) {
                return Some(format!(
                    "pool {name:?} has other slots, devices or machines in the model than in the policy"
                ));
            } else if new.shifts() != old.shifts() {
                return Some(format!(
                    "pool {name:?} has another schedule in the model than in the policy"
                ));
            } else if new.cost != old.cost {
                return Some(format!(
                    "pool {name:?} costs {} in the model, and {} in the policy",
                    new.cost, old.cost
                ));
            }
        }
        let counts = |model: &Self| {
            format!("{} pools and {} request types", model.pools().len(), model.requests().len())
        };
        if counts(self) != counts(made) {
            return Some(format!(
                "the model has {}, and the policy {}",
                counts(self),
                counts(made)
            ));
        }
        let sorted = |pattern: &Pattern| {
            let mut uses = pattern.uses.clone();
            uses.sort();
            (
                pattern.name.clone(),
                uses,
                pattern.machines.clone(),
                means.then_some(pattern.mean_holding),
            )
        };
        let queue = |request: &Request| {
            request.waiting.as_ref().map(|waiting| {
                (waiting.patience, waiting.max_waiting, waiting.cost, waiting.at_closing)
            })
        };
        self.requests().iter().zip(made.requests()).find_map(|(new, old)| {
            let name = &new.name;
            if *name != old.name {
                Some(format!(
                    "the model has request type {name:?} where the policy has {:?}",
                    old.name
                ))
            } else if means && new.reward != old.reward {
                Some(format!(
                    "{name:?} earns {} in the model, and {} in the policy",
                    new.reward, old.reward
                ))
            } else if queue(new) != queue(old) {
                Some(format!("{name:?} waits on other terms in the model than in the policy"))
            } else if !new.patterns.iter().map(sorted).eq(old.patterns.iter().map(sorted)) {
                Some(format!("the patterns or holding times of {name:?} are not the policy's"))
            } else {
                None
            }
        })
    }
}
