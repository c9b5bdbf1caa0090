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

use super::dense::Equations;

/// Sums over the states seen.
pub(crate) struct Moments {
    terms: Range<usize>,
    count: f64,
    /// Of each term, and of each term's drift followed by the drift of V.
    values: Vec<f64>,
    drifts: Vec<f64>,
    /// Of each drift times each value. Fewer values than drifts are scattered, so those run along a row.
    products: Vec<f64>,
    present: Vec<(usize, f64)>,
}

impl Moments {
    pub fn new(terms: Range<usize>) -> Self {
        let size = terms.len();
        let (values, drifts, products) =
            (vec![0.; size], vec![0.; size + 1], vec![0.; size * (size + 1)]);
        Self { terms, count: 0., values, drifts, products, present: Vec::new() }
    }

    /// Adds a state, given the values and drifts of all terms, most of which are 0.
    pub fn add(&mut self, values: &[f64], drifts: &[f64], drift: f64) {
        self.count += 1.;
        let values = &values[self.terms.clone()];
        self.present.clear();
        self.present.extend(values.iter().copied().enumerate().filter(|term| term.1 != 0.));
        self.present.iter().for_each(|&(term, value)| self.values[term] += value);
        // The last terms are nearly all present, and there a plain run over them beats picking them out.
        let start = |k: usize| self.present.get(k).map_or(values.len(), |first| first.0);
        let picked =
            (0..=self.present.len()).min_by_key(|&k| 5 * k + values.len() - start(k)).unwrap_or(0);
        let (head, from) = (&self.present[..picked], start(picked));
        let rows = self.products.chunks_mut(values.len().max(1)).zip(&mut self.drifts);
        let drifts = drifts[self.terms.clone()].iter().copied().chain([drift]);
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for ((row, sum), drift) in rows.zip(drifts) {
                    if drift == 0. {
                        continue;
                    }
                    *sum += drift;
                    for &(term, value) in head {
                        row[term] += value * drift;
                    }
                    for (sum, value) in row[from..].iter_mut().zip(&values[from..]) {
                        *sum += value * drift;
                    }
                }
            },
        );
    }

    pub fn absorb(&mut self, other: &Self) {
        self.count += other.count;
        for (sum, more) in [
            (&mut self.values, &other.values),
            (&mut self.drifts, &other.drifts),
            (&mut self.products, &other.products),
        ] {
            sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        }
    }

    pub fn system(&self) -> LstdSystem {
        let size = self.terms.len();
        let covariance = |a: usize, b: usize| {
            (self.products[b * size + a] - self.values[a] * self.drifts[b] / self.count)
                / self.count
        };
        LstdSystem {
            first: self.terms.start,
            matrix: Equations::new(size, |a, b| -covariance(a, b), |a| covariance(a, size)),
        }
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
        all.absorb(&more);
        let values: Vec<f64> = [0.].into_iter().chain(all.system().solve()).collect();
        // One more request with n busy displaces B(C) / B(n) of a request.
        let blocking = |n: usize| crate::numerics::erlang::erlang_b(load, n as u64);
        for n in 0..servers {
            assert!((values[n] - values[n + 1] - blocking(servers) / blocking(n)).abs() < 1e-10);
        }
    }
}
