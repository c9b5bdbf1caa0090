//! Least-squares temporal-difference learning (Bradtke and Barto, 1996), in continuous time.
//!
//! A chain has generator Q and earns at the rate r. Its value function is approximated by V = θ·φ,
//! where φ is a vector of terms. The *drift* of a function f is Qf, its expected rate of change. If V
//! were exact, r + QV would be the same in every state. The step Δ in θ leaves it uncorrelated with
//! every term:
//!
//! ```text
//! Cov(φ, Qφ) Δ = −Cov(φ, r + QV)
//! ```
//!
//! [`Moments`] sums both sides over the states seen, and [`LstdSystem`] solves for Δ.

use std::ops::Range;

use super::arithmetic::{add_times, vectorised};
use super::dense::Equations;

/// The left side outgrows the cache, so states are added to it this many at a time, row by row.
const BATCH: usize = 32;

/// Sums over some states, from which the covariances of the terms with other quantities follow.
struct Covariances {
    count: f64,
    values: Vec<f64>,
    others: Vec<f64>,
    /// By the other quantity, then by term.
    products: Vec<f64>,
}

impl Covariances {
    fn new(terms: usize, others: usize) -> Self {
        Self {
            count: 0.,
            values: vec![0.; terms],
            others: vec![0.; others],
            products: vec![0.; terms * others],
        }
    }

    /// Adds a state to all but the products.
    fn add(&mut self, values: &[f64], others: &[f64]) {
        self.count += 1.;
        add_times(&mut self.values, 1., values);
        add_times(&mut self.others, 1., others);
    }

    fn absorb(&mut self, more: &Self) {
        self.count += more.count;
        add_times(&mut self.values, 1., &more.values);
        add_times(&mut self.others, 1., &more.others);
        add_times(&mut self.products, 1., &more.products);
    }

    fn of(&self, term: usize, other: usize) -> f64 {
        let product = self.products[other * self.values.len() + term];
        (product - self.values[term] * self.others[other] / self.count) / self.count
    }
}

/// A state whose products are not yet added. Its values are a few scattered ones, and then a run to the end.
struct Pending {
    scattered: Vec<(usize, f64)>,
    run: Vec<f64>,
    drifts: Vec<f64>,
}

/// Sums over the states seen. The left side only sets the direction of a step, and is far dearer to sum, so
/// it may come from fewer of them.
pub(crate) struct Moments {
    terms: Range<usize>,
    left: Covariances,
    right: Covariances,
    pending: Vec<Pending>,
}

impl Moments {
    /// For one block of the terms.
    pub fn new(terms: Range<usize>) -> Self {
        let size = terms.len();
        Self {
            terms,
            left: Covariances::new(size, size),
            right: Covariances::new(size, 1),
            pending: Vec::new(),
        }
    }

    /// Adds a state to the right side, given the values of all terms, and r + QV.
    pub fn add_drift(&mut self, values: &[f64], drift: f64) {
        let values = &values[self.terms.clone()];
        self.right.add(values, &[drift]);
        add_times(&mut self.right.products, drift, values);
    }

    /// Adds a state to both sides, given also the drifts of all terms. Most values and drifts are 0.
    pub fn add(&mut self, values: &[f64], drifts: &[f64], drift: f64) {
        self.add_drift(values, drift);
        let (values, drifts) = (&values[self.terms.clone()], &drifts[self.terms.clone()]);
        self.left.add(values, drifts);
        let mut scattered: Vec<_> =
            values.iter().copied().enumerate().filter(|term| term.1 != 0.).collect();
        // The last terms are nearly all present, and there a plain run over them beats picking them out.
        let start = |k: usize| scattered.get(k).map_or(values.len(), |first| first.0);
        let picked =
            (0..=scattered.len()).min_by_key(|&k| 5 * k + values.len() - start(k)).unwrap_or(0);
        let run = values[start(picked)..].to_vec();
        scattered.truncate(picked);
        self.pending.push(Pending { scattered, run, drifts: drifts.to_vec() });
        if self.pending.len() == BATCH {
            self.add_pending();
        }
    }

    fn add_pending(&mut self) {
        let (states, size) = (std::mem::take(&mut self.pending), self.terms.len());
        vectorised(
            #[inline(always)]
            || {
                for (k, row) in self.left.products.chunks_mut(size.max(1)).enumerate() {
                    for Pending { scattered, run, drifts } in &states {
                        let drift = drifts[k];
                        if drift != 0. {
                            for &(term, value) in scattered {
                                row[term] += value * drift;
                            }
                            add_times(&mut row[size - run.len()..], drift, run);
                        }
                    }
                }
            },
        );
    }

    pub fn absorb(&mut self, mut other: Self) {
        other.add_pending();
        self.left.absorb(&other.left);
        self.right.absorb(&other.right);
    }

    pub fn system(mut self) -> LstdSystem {
        self.add_pending();
        let matrix =
            Equations::new(self.terms.len(), |a, b| -self.left.of(a, b), |a| self.right.of(a, 0));
        LstdSystem { first: self.terms.start, matrix }
    }
}

/// The linear equations for the change in a block's weights.
#[derive(Clone)]
pub(crate) struct LstdSystem {
    first: usize,
    matrix: Equations,
}

impl LstdSystem {
    /// Equations that were set up in another way.
    pub fn new(matrix: Equations) -> Self {
        Self { first: 0, matrix }
    }

    /// Keeps a share of an earlier matrix. It only sets the step's direction, not where the steps
    /// end, so older states can calm its noise at no cost in bias.
    pub fn recall(&mut self, earlier: &Self, share: f64) {
        let size = self.matrix.size();
        (0..size).for_each(|a| {
            (0..size).for_each(|b| {
                self.matrix[(a, b)] += share * (earlier.matrix[(a, b)] - self.matrix[(a, b)])
            })
        });
    }

    /// Adds `weight` times the square of a combination of the changes to what is minimised.
    pub fn penalise(&mut self, weight: f64, terms: &[(usize, f64)]) {
        for &(a, x) in terms {
            terms.iter().for_each(|&(b, y)| {
                self.matrix[(a - self.first, b - self.first)] += weight * x * y
            });
        }
    }

    /// Raises each diagonal entry by a share of itself. A term that never varied gets no change.
    pub fn ridge(&mut self, share: f64) {
        for k in 0..self.matrix.size() {
            let entry = self.matrix[(k, k)];
            self.matrix[(k, k)] =
                if entry.abs() > 1e-200 { entry + share * entry.abs() } else { 1. };
        }
    }

    /// The changes, or none at all if the equations are singular.
    pub fn solve(self) -> Vec<f64> {
        let mut matrix = self.matrix;
        let size = matrix.size();
        // The terms are in different units, so the equations are scaled to a unit diagonal.
        let scales: Vec<f64> = (0..size).map(|k| matrix[(k, k)].abs().sqrt().recip()).collect();
        (0..size).for_each(|a| (0..size).for_each(|b| matrix[(a, b)] *= scales[a] * scales[b]));
        (0..size).for_each(|a| matrix[(a, size)] *= scales[a]);
        let changes: Vec<f64> =
            matrix.solve().iter().zip(scales).map(|(change, scale)| change * scale).collect();
        if changes.iter().all(|change| change.is_finite()) { changes } else { vec![0.; size] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With an indicator for each state but the first, one step from V = 0 must give the exact
    /// relative values, however often each state was sampled.
    #[test]
    fn it_finds_the_relative_values_of_erlangs_system() {
        let (servers, load) = (6, 4.);
        let indicator = |n: usize, term: usize| f64::from(n == term + 1);
        let mut moments = [Moments::new(0..servers), Moments::new(0..servers)];
        for n in (0..=servers).flat_map(|n| std::iter::repeat_n(n, 1 + n * n % 5)) {
            let arrivals = if n < servers { load } else { 0. };
            let drift = |term| {
                arrivals * (indicator(n + 1, term) - indicator(n, term))
                    + n as f64 * (indicator(n.saturating_sub(1), term) - indicator(n, term))
            };
            let values: Vec<f64> = (0..servers).map(|term| indicator(n, term)).collect();
            moments[n % 2].add(&values, &Vec::from_iter((0..servers).map(drift)), arrivals);
        }
        let [mut all, more] = moments;
        all.absorb(more);
        let values: Vec<f64> = [0.].into_iter().chain(all.system().solve()).collect();
        // One more request with n busy displaces B(C) / B(n) of a request.
        let blocking = |n: usize| crate::numerics::erlang::erlang_b(load, n as u64);
        for n in 0..servers {
            assert!((values[n] - values[n + 1] - blocking(servers) / blocking(n)).abs() < 1e-10);
        }
    }
}
