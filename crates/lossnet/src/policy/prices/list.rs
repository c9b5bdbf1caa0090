//! The curves' prices worked out ahead, where the pools are small enough, and laid out so that
//! vector instructions score four routes at once.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::Worth;
use crate::model::{Network, Use};
use crate::rows::Rows;

/// The most prices that are listed: enough to fill a second-level cache.
const MOST_LISTED: u64 = 1 << 16;
pub(super) const LANES: usize = 4;

/// A gauge and some units of it, with all bits set for each of four routes that takes just that.
#[derive(Clone, Copy, Debug)]
struct Term {
    takers: [u64; LANES],
    gauge: u32,
    start: u32,
}

#[derive(Clone, Debug)]
pub(super) struct PriceList {
    prices: Vec<f64>,
    /// For each request type its routes' margins, four at a time, and for each such four their terms.
    margins: Rows<[f64; LANES]>,
    terms: Rows<Term>,
}

impl PriceList {
    pub fn new(
        network: &Network,
        footprints: &Rows<Use>,
        full: &[u64],
        worths: &[Worth],
        margins: &[f64],
    ) -> Option<Self> {
        let (mut prices, mut starts) = (Vec::new(), HashMap::new());
        for &u in footprints.items() {
            if let Entry::Vacant(start) = starts.entry(u) {
                if prices.len() as u64 + full[u.pool] > MOST_LISTED {
                    return None;
                }
                start.insert(prices.len() as u32);
                prices.extend(
                    (0..=full[u.pool]).map(|reading| worths[u.pool].price(reading, u.units)),
                );
            }
        }
        let mut list = Self { prices, margins: Rows::new(), terms: Rows::new() };
        for request in 0..network.request_count() {
            let routes: Vec<usize> = network.routes_of(request).collect();
            list.margins.push(routes.chunks(LANES).map(|four| {
                std::array::from_fn(|k| {
                    four.get(k).map_or(f64::NEG_INFINITY, |&route| margins[route])
                })
            }));
            for four in routes.chunks(LANES) {
                let mut uses: Vec<Use> =
                    four.iter().flat_map(|&route| &footprints[route]).copied().collect();
                uses.sort_unstable();
                uses.dedup();
                let takes = |k: usize, u: &Use| {
                    if four.get(k).is_some_and(|&route| footprints[route].contains(u)) {
                        u64::MAX
                    } else {
                        0
                    }
                };
                list.terms.push(uses.iter().map(|u| Term {
                    takers: std::array::from_fn(|k| takes(k, u)),
                    gauge: u.pool as u32,
                    start: starts[u],
                }));
            }
        }
        Some(list)
    }

    /// The margins less the curves' prices of the type's routes, in order, four at a time.
    #[inline(always)]
    pub fn surpluses(&self, request: usize, free: &[u64], mut each: impl FnMut([f64; LANES])) {
        for (four, mut left) in
            self.margins.span(request).zip(self.margins[request].iter().copied())
        {
            for term in &self.terms[four] {
                let price =
                    self.prices[term.start as usize + free[term.gauge as usize] as usize].to_bits();
                for (left, taker) in left.iter_mut().zip(term.takers) {
                    *left -= f64::from_bits(price & taker);
                }
            }
            each(left);
        }
    }
}
