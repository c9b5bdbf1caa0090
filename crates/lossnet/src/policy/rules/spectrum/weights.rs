//! What is fitted and saved of the price policy on spectrum.

use serde::{Deserialize, Serialize};

use crate::model::Network;
use crate::policy::renumber::Renumbering;

/// The place of each weight in θ. `price_function.rs` has the equations. None has a unit, so the same values
/// are a fair start on any network.
pub(crate) mod term {
    /// In the logarithm of a pool's price: a constant, its free units, those that it usually has, the
    /// runs that they are broken into, and how much freer than usual its substitutes are.
    pub const LEVEL: usize = 0;
    pub const FREE: usize = 1;
    pub const USUALLY_FREE: usize = 2;
    pub const RUNS: usize = 3;
    pub const SUBSTITUTES: usize = 4;
    /// Added to a pool's price: a share of the network's usual price, and of the pool's rent.
    pub const FLOOR: usize = 5;
    pub const RENT: usize = 6;
    /// The worth of a slot that is free on two partner links, or all along a long path. The third is
    /// the extra worth on a long path that has few, and the last is the loss from splitting a run of any.
    pub const PAIR: usize = 7;
    pub const LONG: usize = 8;
    pub const SCARCE: usize = 9;
    pub const SPLIT: usize = 10;
    /// The charges for high slots, for high slots on a short path, and for a short path.
    pub const POSITION: std::ops::Range<usize> = 11..14;
    /// The worth of a free run on one link, beside its length.
    pub const RUN_SHAPE: std::ops::Range<usize> = 14..18;
    pub const COUNT: usize = 18;
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SpectrumWeights {
    pub theta: [f32; term::COUNT],
    /// A factor on all prices. The lower it is, the fewer requests are refused.
    pub scale: f32,
    /// The fluid price of a unit of each of the network's pools, per unit of time.
    pub rents: Vec<f64>,
    /// By request type, what it counts on top of the reward in order to meet targets. May be empty.
    pub bonuses: Vec<f64>,
}

impl SpectrumWeights {
    /// Whether weights read from a file have the shape that this network needs.
    pub fn has_shape_for(&self, network: &Network) -> bool {
        self.rents.len() == network.pool_count()
            && [0, network.request_count()].contains(&self.bonuses.len())
            && self.scale > 0.
    }

    /// The weights for the same model at other capacities.
    pub fn renumbered(&self, numbers: &Renumbering) -> Self {
        let mut rents = vec![0.; numbers.new.pool_count()];
        for (new, &rent) in numbers.pools.iter().zip(&self.rents) {
            if let Some(new) = *new {
                rents[new] = rent;
            }
        }
        Self { rents, ..self.clone() }
    }
}
