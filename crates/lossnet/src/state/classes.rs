//! The state of a Markov chain: how many requests of each class are held.
//!
//! Routes form one class if they are held for the same mean time and take the same from every counter
//! that the policy reads. Once admitted, their requests cannot be told apart, so merging them makes
//! the chain smaller and changes no result.

use std::collections::HashMap;

use crate::model::{Network, Use};
use crate::numerics::Rows;

#[derive(Clone, Debug)]
pub(crate) struct Class {
    /// Any of its routes.
    pub route: usize,
    /// The most that the pools can hold.
    pub most: u64,
    /// Where its count stands in a state's key.
    pub word: usize,
    pub shift: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Classes {
    pub list: Vec<Class>,
    /// `None` for a route that is never used or that leaves no trace.
    pub of_route: Vec<Option<usize>>,
    /// The length of a key.
    pub words: usize,
}

impl Classes {
    /// Merges the `usable` routes by their `footprints` on the counters that are `read`.
    pub fn merging(
        network: &Network,
        footprints: &Rows<Use>,
        read: &[bool],
        usable: impl Fn(usize) -> bool,
    ) -> Self {
        let mut known = HashMap::new();
        let class = |route: usize| {
            let trace: Vec<Use> =
                footprints[route].iter().filter(|u| read[u.pool]).copied().collect();
            let next = known.len();
            let counts = usable(route) && !trace.is_empty() && !network.uses[route].is_empty();
            counts.then(|| {
                *known.entry((trace, network.routes[route].holding.to_bits())).or_insert(next)
            })
        };
        Self::new(network, (0..network.routes.len()).map(class).collect())
    }

    /// Classes must be numbered in the order of their first routes.
    pub fn new(network: &Network, of_route: Vec<Option<usize>>) -> Self {
        let (mut list, mut word, mut shift) = (Vec::new(), 0, 0);
        for (route, class) in of_route.iter().enumerate() {
            if *class != Some(list.len()) {
                continue;
            }
            let most = network.uses[route]
                .iter()
                .map(|u| network.capacity[u.pool] / u.units)
                .min()
                .unwrap_or(1);
            let bits = most.ilog2() + 1;
            if shift + bits > u64::BITS {
                (word, shift) = (word + 1, 0);
            }
            list.push(Class { route, most, word, shift });
            shift += bits;
        }
        Self { list, of_route, words: word + 1 }
    }

    /// The classes that a state holds, with their counts.
    #[inline]
    pub fn held<'a>(&'a self, key: &'a [u64]) -> impl Iterator<Item = (usize, u64)> {
        (0..self.list.len()).map(|class| (class, self.count(key, class))).filter(|held| held.1 > 0)
    }

    #[inline]
    pub fn count(&self, key: &[u64], class: usize) -> u64 {
        let class = &self.list[class];
        (key[class.word] >> class.shift) & (u64::MAX >> class.most.leading_zeros())
    }

    #[inline]
    pub fn add(&self, key: &mut [u64], class: usize, count: i64) {
        let class = &self.list[class];
        key[class.word] = key[class.word].wrapping_add_signed(count << class.shift);
    }
}
