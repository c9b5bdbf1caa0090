//! Finds pools and routes that play the same part, such as those of identical machines.
//!
//! This is colour refinement: two pools keep one colour while the colours of their routes are the
//! same, and likewise two routes. The colours are hashes, so what rests on them must stay right,
//! if slower or looser, should two ever collide.

use std::hash::{DefaultHasher, Hash, Hasher};

use indexmap::IndexSet;

use super::Network;

/// Refinement that is not stable by then is given up, and nothing counts as alike.
const MOST_ROUNDS: usize = 6;
/// A model with fewer pools gains too little.
const FEWEST_POOLS: usize = 64;

/// The class of each pool and of each route, numbered in order of appearance.
#[derive(Clone, Debug)]
pub(crate) struct Likeness {
    pub pools: Vec<usize>,
    pub routes: Vec<usize>,
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn numbered<T: Hash + Eq>(colours: impl Iterator<Item = T>) -> (Vec<usize>, usize) {
    let mut seen = IndexSet::new();
    (colours.map(|colour| seen.insert_full(colour).0).collect(), seen.len())
}

impl Likeness {
    /// `None` unless at least half of the pools are copies of others.
    pub fn of(network: &Network) -> Option<Self> {
        if network.pool_count() < FEWEST_POOLS {
            return None;
        }
        let (mut pools, mut count) = numbered(network.capacity.iter());
        for _ in 0..MOST_ROUNDS {
            let route = |(route, uses): (&super::network::Route, &[super::Use])| {
                let around = uses
                    .iter()
                    .fold(0u64, |sum, u| sum.wrapping_add(hash((pools[u.pool], u.units))));
                (route.request, route.net_reward.to_bits(), route.holding.to_bits(), around)
            };
            let routes = numbered(network.routes.iter().zip(network.uses.iter()).map(route)).0;
            let around = |users: &[(usize, u64)]| {
                users.iter().fold(0u64, |sum, &(route, units)| {
                    sum.wrapping_add(hash((routes[route], units)))
                })
            };
            let (finer, finer_count) = numbered(pools.iter().zip(network.users.iter().map(around)));
            if 2 * finer_count > network.pool_count() {
                return None;
            } else if finer_count == count {
                return Some(Self { pools, routes });
            }
            (pools, count) = (finer, finer_count);
        }
        None
    }
}
