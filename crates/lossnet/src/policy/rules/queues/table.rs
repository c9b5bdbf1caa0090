//! A decision for every state of a small system with queues, which is the form of its optimal policy.

use serde::{Deserialize, Serialize};

use super::view::QueueView;
use crate::model::Network;
use crate::numerics::States;

/// A state is the requests in service on each route, followed by those waiting of each type.
#[derive(Clone, Debug)]
pub(crate) struct QueueTable {
    pub states: States,
    /// By state: the route on which a waiting request starts, and then the reception of each type. Each
    /// is a route, or else one of the constants.
    pub choices: Vec<i32>,
}

/// The same as a file keeps it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StoredQueueTable {
    counts: Vec<u64>,
    choices: Vec<i32>,
}

impl QueueTable {
    /// Nobody starts, or the arrival is blocked.
    pub const NONE: i32 = -1;
    pub const JOIN: i32 = -2;

    /// The choice on an `arrival`, or else on who starts next. `None` for a state that it does not have.
    pub fn choice(
        &self,
        QueueView { network, queues, .. }: QueueView,
        arrival: Option<usize>,
    ) -> Option<i32> {
        let serving = queues
            .serving
            .iter()
            .zip(network.uses.iter())
            .map(|(&count, uses)| if uses.is_empty() { 0 } else { u64::from(count) });
        let key: Vec<u64> =
            serving.chain((0..network.request_count()).map(|l| queues.len(l) as u64)).collect();
        Some(
            self.choices[self.states.find(&key)? * (1 + network.request_count())
                + arrival.map_or(0, |l| 1 + l)],
        )
    }

    pub fn stored(&self) -> StoredQueueTable {
        let counts =
            (0..self.states.len()).flat_map(|state| self.states.key(state).to_vec()).collect();
        StoredQueueTable { counts, choices: self.choices.clone() }
    }
}

impl StoredQueueTable {
    /// `None` unless it suits the network.
    pub fn restore(self, network: &Network) -> Option<QueueTable> {
        let (width, mut states) = (
            1 + network.request_count(),
            States::new(network.routes.len() + network.request_count()),
        );
        self.counts
            .chunks_exact(network.routes.len() + network.request_count())
            .for_each(|key| _ = states.insert(key));
        let is_valid = |(k, &choice): (usize, &i32)| {
            let routes = (k % width)
                .checked_sub(1)
                .map_or(0..network.routes.len(), |l| network.routes_of(l));
            choice < 0 || routes.contains(&(choice as usize))
        };
        let valid = self.choices.len() == states.len() * width
            && self.choices.iter().enumerate().all(is_valid);
        valid.then_some(QueueTable { states, choices: self.choices })
    }
}
