//! The prices of pools and of slots, in the manner of state-dependent routing (Ott and Krishnan, 1992).
//!
//! Let x be a pool's free units and y those that it usually has, both in standard deviations of its
//! occupancy. In Erlang's system the harm done by one more request falls about exponentially with
//! each. So a unit costs, for a unit of time,
//!
//! ```text
//! π = earnings × (exp(θ₀ + θ₁ x + θ₂ y + θ₃ runs + θ₄ Σ (x − y) of its substitutes) + floor) + θ₆ rent
//! ```
//!
//! A lightpath pays for the free spectrum that it spoils, which is more or less than the slots it takes:
//!
//! ```text
//! Σ π (g(run) − g(rest below) − g(rest above))   over its links
//!   + Σ (share × π of each link) × (slots lost that were free on all)   over pairs of partner links,
//!                                                                       and over a sample of long paths
//!   + a small charge for its place in the band
//! ```
//!
//! Here g is the worth of a free run: its length, less what requests could not use of it. So filling a
//! gap exactly is cheap, and so is taking slots that paths through the neighbouring links have lost already.

use std::ops::Range;
use std::sync::Arc;

use super::usual::{Partner, UsualTraffic};
use super::view::SpectrumView;
use super::weights::{SpectrumWeights, term};
use crate::numerics::Rows;
use crate::state::Bitmap;

/// An overloaded pool counts as this short of room. Its rent prices the rest of the overload.
const LEAST_USUALLY_FREE: f32 = -0.5;

/// The weights, worked out for each pool and each length of run.
#[derive(Clone, Debug)]
pub(super) struct PriceFunction {
    pub usual: Arc<UsualTraffic>,
    pub theta: [f32; term::COUNT],
    pub pools: Vec<PoolConstants>,
    /// g, for each link and each length of run.
    pub run_worths: Rows<f32>,
}

#[derive(Clone, Debug)]
pub(super) struct PoolConstants {
    /// y.
    pub usually_free: f32,
    /// The part of the exponent that no state changes.
    exponent: f32,
    /// The two parts of π that none changes, each before its weight.
    pub floor: f32,
    pub rent: f32,
}

/// The prices in one state, and the lightpaths on one route.
#[derive(Default)]
pub(super) struct StatePrices {
    /// By pool: x − y, the runs in the same measure as x, and π.
    pub spare: Vec<f32>,
    pub runs: Vec<f32>,
    pub prices: Vec<f32>,
    /// By long path: the words that are free all along it, and its terms LONG and SCARCE for one slot.
    pub long_words: Vec<u64>,
    pub long_terms: Vec<[f32; 2]>,
    /// For the pairs of partners and the long paths that the route touches: the price of a slot, and
    /// the words that are free on all their links.
    shared_prices: Vec<f32>,
    shared_words: Vec<u64>,
}

impl PriceFunction {
    /// `load_factor` is a factor on the usual load.
    pub fn new(usual: Arc<UsualTraffic>, weights: &SpectrumWeights, load_factor: f32) -> Self {
        let theta = weights.theta;
        let usually_free = usual.pools.iter().map(|pool| {
            ((pool.capacity - load_factor * pool.load) * pool.per_deviation).max(LEAST_USUALLY_FREE)
        });
        // This keeps detours over quiet links from being free, yet fades as the whole network gets quiet.
        let floor = usually_free.clone().map(|y| exp(theta[term::LEVEL] - 1.5 * y)).sum::<f32>()
            / usual.pools.len() as f32;
        let pools = usual.pools.iter().zip(usually_free).map(|(pool, y)| PoolConstants {
            usually_free: y,
            exponent: theta[term::LEVEL] + (theta[term::FREE] + theta[term::USUALLY_FREE]) * y,
            floor: floor * pool.earnings,
            rent: (weights.rents[pool.pool] / usual.money) as f32,
        });
        let run_worths = usual.run_shapes.iter().map(|shapes| {
            let worth =
                |(length, shape): (usize, &_)| length as f32 + dot(shape, &theta[term::RUN_SHAPE]);
            shapes.iter().map(|shape| &shape[..]).enumerate().map(worth).collect::<Vec<_>>()
        });
        Self { pools: pools.collect(), run_worths: run_worths.collect(), theta, usual }
    }

    /// Works out π for every pool, and the prices on the long paths.
    #[inline(always)]
    pub fn price_pools<B: Bitmap>(&self, view: &SpectrumView, current: &mut StatePrices) {
        let (usual, theta, StatePrices { spare, runs, prices, .. }) =
            (&*self.usual, &self.theta, &mut *current);
        for values in [&mut *spare, runs, prices] {
            values.resize(self.pools.len(), 0.);
        }
        let pools = || usual.pools.iter().zip(&self.pools);
        for (spare, (pool, constants)) in spare.iter_mut().zip(pools()) {
            *spare =
                view.free[pool.pool] as i64 as f32 * pool.per_deviation - constants.usually_free;
        }
        let bitmaps = view.cells.chunks_exact(words::<B>()).take(usual.partners.len());
        runs[usual.partners.len()..].fill(0.);
        for ((runs, bitmap), pool) in runs.iter_mut().zip(bitmaps).zip(&usual.pools) {
            let (mut starts, mut carry) = (0, 0);
            for word in bitmap {
                starts += (word & !(word << 1 | carry)).count_ones();
                carry = word >> 63;
            }
            *runs = starts as i32 as f32 * usual.end_waste * pool.per_deviation;
        }
        for (number, (price, constants)) in prices.iter_mut().zip(&self.pools).enumerate() {
            *price = constants.exponent
                + theta[term::FREE] * spare[number]
                + theta[term::RUNS] * runs[number]
                + theta[term::SUBSTITUTES] * self.spare_of_substitutes(number, spare);
        }
        // Apart from the rest, so that it is done for many pools at once.
        prices.iter_mut().for_each(|price| *price = exp(*price));
        for (price, (pool, constants)) in prices.iter_mut().zip(pools()) {
            *price = *price * pool.earnings + self.fixed_price(constants);
        }
        self.price_long_paths::<B>(view, current);
    }

    #[inline(always)]
    fn price_long_paths<B: Bitmap>(&self, view: &SpectrumView, current: &mut StatePrices) {
        let (usual, StatePrices { prices, long_words, long_terms, .. }) = (&*self.usual, current);
        long_words.clear();
        long_words.resize(usual.long_shares.len() * words::<B>(), u64::MAX);
        long_terms.clear();
        let width = usual.end_waste + 1.;
        for (path, free) in long_words.chunks_exact_mut(words::<B>()).enumerate() {
            let mut price = 0.;
            for (&link, share) in usual.long_paths.paths[path].iter().zip(&usual.long_shares[path])
            {
                price += share * prices[link as usize];
                free.iter_mut().zip(bitmap::<B>(view, link)).for_each(|(free, word)| *free &= word);
            }
            let count: u32 = free.iter().map(|word| word.count_ones()).sum();
            long_terms.push([price, price * (usual.slots * width).sqrt() / (count as f32 + width)]);
        }
    }

    #[inline(always)]
    pub fn spare_of_substitutes(&self, pool: usize, spare: &[f32]) -> f32 {
        let [a, b, c, d] = self.usual.pools[pool].substitutes;
        let part = |(other, share): (u32, f32)| share * spare[other as usize];
        (part(a) + part(b)) + (part(c) + part(d))
    }

    #[inline(always)]
    pub fn fixed_price(&self, pool: &PoolConstants) -> f32 {
        self.theta[term::FLOOR] * pool.floor + self.theta[term::RENT] * pool.rent
    }

    /// What a route's slots and its ordinary units cost for a unit of time, at π each.
    #[inline(always)]
    pub fn plain_prices(&self, view: &SpectrumView, route: usize, prices: &[f32]) -> [f32; 2] {
        let (mut links, mut ordinary) = (0., 0.);
        view.layout.paths[route].iter().for_each(|&link| links += prices[link as usize]);
        if prices.len() > self.usual.partners.len() {
            let uses = self.usual.ordinary[route].iter();
            uses.for_each(|&(pool, units)| ordinary += prices[pool as usize] * units);
        }
        [links * view.layout.widths[route] as f32, ordinary]
    }

    /// Tells `found` the first slot and the price for a unit of time of the lightpaths at both ends of
    /// each free run. It returns a price above which it needs no more, and `limit` is the first such.
    #[inline(always)]
    pub fn price_lightpaths<B: Bitmap>(
        &self,
        view: &SpectrumView,
        (route, starts): (usize, B),
        current: &mut StatePrices,
        mut limit: f32,
        mut found: impl FnMut(u32, f32) -> f32,
    ) {
        let (path, width) = (&view.layout.paths[route], view.layout.widths[route]);
        let [of_slots, ordinary] = self.plain_prices(view, route, &current.prices);
        let StatePrices { prices, long_words, long_terms, shared_prices, shared_words, .. } =
            current;
        let bitmap = |link: u32| bitmap::<B>(view, link);
        shared_prices.clear();
        shared_words.clear();
        self.for_each_pair(
            path,
            #[inline(always)]
            |link, Partner { link: other, shares }| {
                let price = shares[0] * prices[link as usize] + shares[1] * prices[other as usize];
                shared_prices.push(self.theta[term::PAIR] * price);
                shared_words.extend(bitmap(link).iter().zip(bitmap(other)).map(|(a, b)| a & b));
            },
        );
        self.usual.long_paths.for_each_crossing(
            path,
            #[inline(always)]
            |long| {
                let free = &long_words[long * words::<B>()..][..words::<B>()];
                if free.iter().any(|&word| word != 0) {
                    shared_prices.push(dot(&long_terms[long], &self.theta[term::LONG..]));
                    shared_words.extend_from_slice(free);
                }
            },
        );
        let split = self.theta[term::SPLIT] * self.usual.end_waste;
        let (gaps, mut next) = (starts.not(), starts.next(0));
        while let Some(first) = next {
            // From the low end of a run go to its high end, and from there to the next run.
            let last = gaps.next(first).unwrap_or(64 * words::<B>() as u32) - 1;
            next = if last > first { Some(last) } else { starts.next(first + 1) };
            let slots = first..first + width;
            let position = self.position_terms(&slots, path.len());
            let mut price = ordinary + of_slots * dot(&position, &self.theta[term::POSITION]);
            for &link in path {
                let (worths, [below, above]) =
                    (&self.run_worths[link as usize], rests(bitmap(link), &slots));
                let spoilt = worths[below + slots.len() + above] - worths[below] - worths[above];
                price += prices[link as usize] * spoilt;
            }
            if price > limit {
                continue;
            }
            for (word, mask) in masks(&slots) {
                let (mut lost, mut joints) = (0., 0.);
                for (each, free) in
                    shared_prices.iter().zip(shared_words.chunks_exact(words::<B>()))
                {
                    let counts = losses(free[word], mask);
                    (lost, joints) = (lost + each * counts[0], joints + each * counts[1]);
                }
                price += lost + split * (joints - lost);
            }
            limit = found(first, price);
        }
    }

    /// Visits each pair of partners of which a path takes one or both.
    #[inline(always)]
    pub fn for_each_pair(&self, path: &[u32], mut visit: impl FnMut(u32, Partner)) {
        for (hop, &link) in path.iter().enumerate() {
            for &partner in &self.usual.partners[link as usize] {
                if path[..hop].iter().all(|&earlier| earlier != partner.link) {
                    visit(link, partner);
                }
            }
        }
    }

    /// With these, long paths can gather at one end of the band, where their free slots line up.
    #[inline(always)]
    pub fn position_terms(&self, slots: &Range<u32>, hops: usize) -> [f32; 3] {
        let height = (slots.start + slots.end) as f32 / (2. * self.usual.slots) - 0.5;
        let shortness = 1. / hops.max(1) as f32;
        [height, height * shortness, shortness]
    }
}

#[inline(always)]
const fn words<B>() -> usize {
    size_of::<B>() / 8
}

#[inline(always)]
fn bitmap<'a, B>(view: &SpectrumView<'a>, link: u32) -> &'a [u64] {
    &view.cells[link as usize * words::<B>()..][..words::<B>()]
}

/// The free slots that directly precede and follow some slots, on one link.
#[inline(always)]
pub(super) fn rests(bitmap: &[u64], slots: &Range<u32>) -> [usize; 2] {
    let (start, end) = (slots.start as usize, slots.end as usize);
    let (mut below, mut above) = (start, end);
    while below > 0 {
        let within = (below - 1) % 64 + 1;
        let free = (bitmap[(below - 1) / 64] << (64 - within)).leading_ones() as usize;
        below -= free;
        if free < within {
            break;
        }
    }
    while let Some(word) = bitmap.get(above / 64) {
        let (within, free) = (64 - above % 64, (word >> (above % 64)).trailing_ones() as usize);
        above += free;
        if free < within {
            break;
        }
    }
    [start - below, above - end]
}

/// Each word that some slots lie in, with their bits in it.
#[inline(always)]
pub(super) fn masks(slots: &Range<u32>) -> impl Iterator<Item = (usize, u64)> {
    let Range { start, end } = *slots;
    (start / 64..end.div_ceil(64)).map(move |word| {
        let below = |slot: u32| !u64::MAX.unbounded_shl(slot.saturating_sub(64 * word));
        (word as usize, below(end) & !below(start))
    })
}

/// The free slots that a mask takes, and the joints between two free slots that it breaks. The joint
/// between two words is overlooked, for speed.
#[inline(always)]
pub(super) fn losses(free: u64, mask: u64) -> [f32; 2] {
    let joints = free & free >> 1 & (mask | mask >> 1);
    [(free & mask).count_ones() as i32 as f32, joints.count_ones() as i32 as f32]
}

#[inline(always)]
pub(super) fn dot(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The exponential, to 0.02%. It is several times quicker than the library's, and the same on every machine.
#[inline(always)]
fn exp(x: f32) -> f32 {
    // Adding this rounds to a whole number, which is then in the lowest bits.
    const ROUNDING: f32 = 12_582_912. + 127.;
    let power = (x * std::f32::consts::LOG2_E).clamp(-60., 60.);
    let rounded = power + ROUNDING;
    let rest = power - (rounded - ROUNDING);
    f32::from_bits(rounded.to_bits() << 23)
        * (1. + rest * (0.693_25 + rest * (0.242_2 + rest * 0.055_2)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_exponential_is_close() {
        for x in (-4000..4000).map(|step| step as f32 / 100.) {
            assert!((exp(x) / x.exp() - 1.).abs() < 2e-4, "{x}");
        }
    }

    #[test]
    fn rests_and_masks_agree_with_a_scan() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let density = 1. - rng.f64().powi(8);
            let free: Vec<bool> = (0..256).map(|_| rng.f64() < density).collect();
            let word =
                |bits: &[bool]| bits.iter().rev().fold(0, |word, &bit| word << 1 | u64::from(bit));
            let bitmap: Vec<u64> = free.chunks(64).map(word).collect();
            let start = rng.usize(..256);
            let end = rng.usize(start + 1..=256);
            let below = free[..start].iter().rev().take_while(|&&bit| bit).count();
            let above = free[end..].iter().take_while(|&&bit| bit).count();
            let slots = start as u32..end as u32;
            assert_eq!(rests(&bitmap, &slots), [below, above]);
            let taken: f32 = masks(&slots).map(|(word, mask)| losses(bitmap[word], mask)[0]).sum();
            assert_eq!(taken as usize, free[start..end].iter().filter(|&&bit| bit).count());
        }
    }
}
