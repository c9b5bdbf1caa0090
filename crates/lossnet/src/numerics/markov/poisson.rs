//! Poisson's equation for a chain's long-run reward g and relative values h (Puterman, 1994):
//!
//! ```text
//! r + Qh = g
//! ```
//!
//! It is solved directly where the chain is narrow enough, and otherwise by iteration.

use rayon::prelude::*;

use super::banded::BandedLu;
use super::bicgstab::{Bicgstab, CHUNK};
use super::bracket::{Bracket, Drift};
use super::chain::Chain;
use crate::monitor::Monitor;

/// Up to this cost a chain is factored at once, and up to the next if iteration stalls.
const CHEAP_FACTORING: f64 = 2e8;
const DEAREST_FACTORING: f64 = 5e10;
const MOST_BAND_ENTRIES: usize = 100_000_000;

enum Solver<'a> {
    Direct(BandedLu),
    Iterative(Bicgstab<'a>),
}

pub(crate) struct PoissonEquation<'a> {
    chain: Chain<'a>,
    width: usize,
    solver: Solver<'a>,
}

impl<'a> PoissonEquation<'a> {
    pub fn new(chain: Chain<'a>) -> Self {
        let reach =
            |state: usize| chain.edges(state).map(|edge| state.abs_diff(edge.to as usize)).max();
        let width = (0..chain.len())
            .into_par_iter()
            .with_min_len(CHUNK)
            .filter_map(reach)
            .max()
            .unwrap_or(0);
        let direct = factor(chain, width, CHEAP_FACTORING);
        Self {
            chain,
            width,
            solver: direct.unwrap_or_else(|| Solver::Iterative(Bicgstab::new(chain))),
        }
    }

    fn residual(&self, rewards: &[f64], values: &[f64]) -> (Vec<f64>, Bracket) {
        let mut residual = vec![0.; values.len()];
        let entries =
            residual.par_iter_mut().enumerate().with_min_len(CHUNK).map(|(state, entry)| {
                let mut drift = Drift::default();
                drift.add(rewards[state]);
                self.chain.edges(state).for_each(|edge| {
                    drift.add(edge.rate * (values[edge.to as usize] - values[state]))
                });
                *entry = drift.value;
                Bracket::of(drift)
            });
        let bracket = entries.reduce(|| Bracket::EMPTY, Bracket::hull);
        (residual, bracket)
    }

    /// Improves `values` until the bracket is no wider than `wanted` says for it, or stops narrowing.
    pub fn solve(
        &mut self,
        rewards: &[f64],
        values: &mut [f64],
        wanted: impl Fn(Bracket) -> f64,
        monitor: &dyn Monitor,
    ) -> Bracket {
        let mut best = (values.to_vec(), self.residual(rewards, values).1);
        let (mut stalls, mut rounds) = (0, 40);
        while best.1.width() > wanted(best.1) && !monitor.interrupted() {
            let (mut residual, bracket) = self.residual(rewards, values);
            match &self.solver {
                Solver::Iterative(bicgstab) => {
                    bicgstab.improve(values, residual, 0.8 * wanted(best.1), rounds, monitor)
                }
                Solver::Direct(band) => {
                    residual.iter_mut().for_each(|entry| *entry -= bracket.middle());
                    band.solve(&mut residual);
                    let origin = residual[0];
                    values
                        .iter_mut()
                        .zip(residual)
                        .for_each(|(value, step)| *value += step - origin);
                }
            }
            let bracket = self.residual(rewards, values).1;
            let progress = bracket.width() < 0.7 * best.1.width();
            if bracket.width() < best.1.width() {
                best.0.copy_from_slice(values);
                best.1 = bracket;
            } else if !bracket.width().is_finite() {
                values.copy_from_slice(&best.0);
            }
            if progress {
                continue;
            }
            (stalls, rounds) = (stalls + 1, 2 * rounds);
            if stalls >= 2
                && matches!(self.solver, Solver::Iterative(_))
                && let Some(direct) = factor(self.chain, self.width, DEAREST_FACTORING)
            {
                (self.solver, stalls) = (direct, 0);
                values.copy_from_slice(&best.0);
            } else if stalls >= 5 {
                break;
            }
        }
        values.copy_from_slice(&best.0);
        best.1
    }
}

fn factor(chain: Chain<'_>, width: usize, affordable: f64) -> Option<Solver<'_>> {
    if BandedLu::cost(chain.len(), width) > affordable
        || chain.len() * (2 * width + 1) > MOST_BAND_ENTRIES
    {
        return None;
    }
    let mut band = BandedLu::new(chain.len(), width);
    (0..chain.len()).for_each(|state| {
        chain.edges(state).for_each(|edge| band.add(state, edge.to as usize, edge.rate))
    });
    band.factor(
        1e-8 * chain.down.items().iter().map(|edge| edge.rate).reduce(f64::min).unwrap_or(1.),
    );
    Some(Solver::Direct(band))
}
