//! How many states a chain has, told without listing them.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::layout::{Layout, Visit};
use crate::error::Error;
use crate::state::Class;

/// The most choices of a count that are followed up for one class.
const MOST_BRANCHES: u64 = 50_000;

impl Layout<'_> {
    /// A number of states that the chain is sure to have. Counting stops once it is past `enough`.
    pub fn fewest_states(&self, admit: &impl Fn(&mut Visit), enough: f64) -> f64 {
        let below_one =
            if self.twins.is_empty() { self.states_below_a_full_one(admit, enough) } else { 1. };
        if self.fills && below_one <= enough {
            below_one.max(self.states_that_fit(enough))
        } else {
            below_one
        }
    }

    /// Twins that have m states each have (m + n − 1) choose n between n of them. Each block is given an equal
    /// part of any pool that several use, so the count is never too high.
    fn states_that_fit(&self, enough: f64) -> f64 {
        let blocks: Vec<&Vec<usize>> = self.twins.classes.iter().flatten().collect();
        let others: Vec<usize> = (0..self.classes.list.len())
            .filter(|class| blocks.iter().all(|block| !block.contains(class)))
            .collect();
        let mut sharers = vec![0; self.network.pool_count()];
        for block in blocks.into_iter().chain([&others]) {
            let uses =
                block.iter().flat_map(|&class| &self.network.uses[self.classes.list[class].route]);
            let mut pools: Vec<usize> = uses.map(|u| u.pool).collect();
            pools.sort_unstable();
            pools.dedup();
            pools.into_iter().for_each(|pool| sharers[pool] += 1);
        }
        let parts: Vec<u64> = self
            .network
            .capacity
            .iter()
            .zip(sharers)
            .map(|(units, sharers)| units / u64::max(sharers, 1))
            .collect();
        let of_group = |blocks: &Vec<Vec<usize>>| {
            let each = blocks
                .iter()
                .map(|block| self.packings(block, &parts, enough))
                .fold(f64::MAX, f64::min);
            (1..=blocks.len()).map(|k| (each + k as f64 - 1.) / k as f64).product::<f64>().round()
        };
        self.twins.classes.iter().map(of_group).product::<f64>()
            * self.packings(&others, &parts, enough)
    }

    /// The ways to hold requests of some classes, counted class by class. Ways that leave the same units
    /// free are followed up together. Where there are too many to follow, the result is too low.
    fn packings(&self, classes: &[usize], capacity: &[u64], enough: f64) -> f64 {
        let uses = |class: usize| &self.network.uses[self.classes.list[class].route];
        let (mut ways, mut found) = (BTreeMap::from([(capacity.to_vec(), 1f64)]), 1f64);
        let branches = MOST_BRANCHES / (1 + (capacity.len() * classes.len()) as u64 / 100);
        for &class in classes {
            let most = |free: &[u64]| {
                uses(class).iter().map(|u| free[u.pool] / u.units).min().unwrap_or(0)
            };
            found = found.max(ways.iter().map(|(free, ways)| ways * (most(free) + 1) as f64).sum());
            if found > enough {
                break;
            }
            let (mut next, mut left) = (BTreeMap::new(), branches);
            for (free, ways) in ways.into_iter().rev() {
                for count in (0..=most(&free)).take(left as usize) {
                    let mut after = free.clone();
                    uses(class).iter().for_each(|u| after[u.pool] -= count * u.units);
                    *next.entry(after).or_insert(0.) += ways;
                    left -= 1;
                }
            }
            ways = next;
        }
        found
    }

    /// Any part of a reachable state is reachable, so a full one shows at once that there are many.
    fn states_below_a_full_one(&self, admit: &impl Fn(&mut Visit), enough: f64) -> f64 {
        let (mut visit, mut key) = (self.visitor(), vec![0; self.classes.words]);
        let mut fewest = 1.;
        for _ in 0..100_000 {
            self.unpack(&key, &mut visit);
            fewest = visit.held.iter().map(|held| held.1 as f64 + 1.).product();
            admit(&mut visit);
            let count = |class: &&usize| {
                visit.held.iter().find(|held| held.0 == **class).map(|held| held.1)
            };
            let Some(&class) = visit.entered.iter().min_by_key(count).filter(|_| fewest <= enough)
            else {
                break;
            };
            self.classes.add(&mut key, class, 1);
        }
        fewest
    }

    /// Knuth's estimate of the number of states that fit in the pools, as its decimal logarithm.
    fn log_size(&self, work: usize) -> f64 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let probes = (work / (self.classes.list.len() + 1)).clamp(1, 20_000);
        let mut probe = || {
            let mut free = self.network.capacity.clone();
            let choose = |(k, class): (usize, &Class)| {
                let uses = &self.network.uses[class.route];
                let most = uses.iter().map(|u| free[u.pool] / u.units).min().unwrap_or(0) as f64;
                // Leaning to small counts leaves room for the classes to come.
                let lean = 1. + ((self.classes.list.len() - k - 1) as f64).sqrt();
                let below = |count: f64| 1. - (1. - count / (most + 1.)).powf(lean);
                let count = ((most + 1.) * (1. - (1. - rng.random::<f64>()).powf(1. / lean)))
                    .floor()
                    .min(most);
                uses.iter().for_each(|u| free[u.pool] -= u.units * count as u64);
                -(below(count + 1.) - below(count)).max(1e-18).log10()
            };
            self.classes.list.iter().enumerate().map(choose).sum::<f64>()
        };
        let logs: Vec<f64> = (0..probes).map(|_| probe()).collect();
        let top = logs.iter().copied().fold(0., f64::max);
        top + (logs.iter().map(|log| 10f64.powf(log - top)).sum::<f64>() / probes as f64).log10()
    }

    /// The error for a chain that is known to have `fewest` states.
    pub fn too_large(&self, policy: &str, limit: usize, what: &str, fewest: f64) -> Error {
        let size = self.log_size(limit / 4);
        let known = if size > fewest.log10() + 0.3 {
            format!(
                "the pools have room for roughly {:.0}e{} states",
                10f64.powf(size.fract()).floor(),
                size.floor()
            )
        } else {
            format!("it has at least {fewest:.0} states")
        };
        Error::Limit(format!(
            "the Markov chain of {policy} is past the limit of {limit} {what}: {known}; use `simulate`, or `run` \
             for a proved bound on the optimum"
        ))
    }
}
