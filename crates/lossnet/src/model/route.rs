//! Routes: the patterns that can fit, in the numbered form that algorithms read.

use serde::{Deserialize, Serialize};

/// Some units of one pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Use {
    pub pool: usize,
    pub units: u64,
}

/// A pattern that can fit.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Route {
    pub request: usize,
    /// Its position among the patterns of its request type.
    pub position: usize,
    /// The reward less the mean cost of holding: the paper's v.
    pub net_reward: f64,
    /// Its mean holding time. If that goes by period it is the shortest, so that every bound holds.
    pub holding: f64,
}
