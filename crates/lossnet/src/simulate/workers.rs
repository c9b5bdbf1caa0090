//! Replications that travel to other processes, to be played there.

use serde::{Deserialize, Serialize};

use super::Lane;
use super::lane::Traffic;
use crate::{Model, Policy, Result};

/// Plays replications somewhere else. This serves the Python package, and is not a stable interface.
pub trait Workers: Send + Sync {
    /// Calls [`Replication::play`] on each, and returns them in order, or `None` to stop the job.
    fn play(&self, replications: Vec<Replication>) -> Option<Vec<Replication>>;
}

/// The whole state of one replication, so that where it is played changes no digit.
#[derive(Serialize, Deserialize)]
pub struct Replication {
    /// The position of its policy.
    pub policy: usize,
    pub(super) lane: Lane,
    pub(super) until: u64,
}

impl Replication {
    /// Plays its next stretch.
    pub fn play(&mut self, model: &Model, policy: &Policy) -> Result<()> {
        self.lane.play(policy, &Traffic::new(model), self.until);
        policy.take_failure()
    }
}

/// A small generator is stored as its state.
pub(super) mod generator {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(rng: &fastrand::Rng, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_u64(rng.get_seed())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<fastrand::Rng, D::Error> {
        u64::deserialize(from).map(fastrand::Rng::with_seed)
    }
}
