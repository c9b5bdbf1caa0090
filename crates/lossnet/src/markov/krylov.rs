//! BiCGSTAB for a chain too large to factor, preconditioned by an incomplete LU.
//!
//! States of one level do not touch, so a sweep can do a level on all cores, and give the same
//! digits on any number of them.

use rayon::prelude::*;

use super::{Chain, Edge};
use crate::Monitor;

/// The states that one task takes. Sums are split here too, whatever the number of threads.
pub(super) const CHUNK: usize = 4096;

fn fill(values: &mut [f64], update: impl Fn(usize, f64) -> f64 + Sync) {
    let part = |(chunk, values): (usize, &mut [f64])| {
        values
            .iter_mut()
            .enumerate()
            .for_each(|(k, value)| *value = update(chunk * CHUNK + k, *value));
    };
    if values.len() <= CHUNK {
        part((0, values))
    } else {
        values.par_chunks_mut(CHUNK).enumerate().for_each(part)
    }
}

fn sum(count: usize, term: impl Fn(usize) -> f64 + Sync) -> f64 {
    let part =
        |chunk: usize| (chunk * CHUNK..count.min((chunk + 1) * CHUNK)).map(&term).sum::<f64>();
    (0..count.div_ceil(CHUNK)).into_par_iter().map(part).collect::<Vec<_>>().iter().sum()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum(a.len(), |s| a[s] * b[s])
}

fn centre(values: &mut [f64]) {
    let mean = sum(values.len(), |s| values[s]) / values.len() as f64;
    fill(values, |_, value| value - mean);
}

#[inline]
fn flow(edges: &[Edge], value: impl Fn(usize) -> f64) -> f64 {
    edges.iter().map(|edge| edge.rate * value(edge.to as usize)).sum()
}

pub(super) struct Krylov<'a> {
    chain: Chain<'a>,
    pivots: Vec<f64>,
}

impl<'a> Krylov<'a> {
    pub fn new(chain: Chain<'a>) -> Self {
        let mut pivots = vec![0.; chain.len()];
        for level in chain.levels.windows(2) {
            let (below, own) = pivots[..level[1]].split_at_mut(level[0]);
            fill(own, |k, _| {
                let state = level[0] + k;
                let back =
                    |from: usize| flow(&chain.up[from], |to| f64::from(to == state)) / below[from];
                let out: f64 = chain.edges(state).map(|edge| edge.rate).sum();
                // The chain is singular, so a pivot may vanish.
                (out - flow(&chain.down[state], back)).max(1e-3 * out).max(1e-300)
            });
        }
        Self { chain, pivots }
    }

    /// Sets `step` to M⁻¹ `residual`, and `effect` to −Q `step` less its mean.
    fn precondition(&self, residual: &[f64], step: &mut [f64], effect: &mut [f64]) {
        let Self { chain, pivots } = self;
        for level in chain.levels.windows(2) {
            let (below, own) = step[..level[1]].split_at_mut(level[0]);
            fill(own, |k, _| {
                (residual[level[0] + k] + flow(&chain.down[level[0] + k], |to| below[to]))
                    / pivots[level[0] + k]
            });
        }
        for level in chain.levels.windows(2).rev() {
            let (own, above) = step[level[0]..].split_at_mut(level[1] - level[0]);
            fill(own, |k, value| {
                value
                    + flow(&chain.up[level[0] + k], |to| above[to - level[1]])
                        / pivots[level[0] + k]
            });
        }
        fill(effect, |state, _| {
            let fall = |to: usize| step[state] - step[to];
            flow(&chain.down[state], fall) + flow(&chain.up[state], fall)
        });
        centre(effect);
    }

    /// Changes `values` so that `residual`, which is r + Q `values`, spans at most `span`. It gives
    /// up after `rounds`, or on a breakdown.
    pub fn improve(
        &self,
        values: &mut [f64],
        mut residual: Vec<f64>,
        span: f64,
        rounds: usize,
        monitor: &dyn Monitor,
    ) {
        centre(&mut residual);
        let shadow = residual.clone();
        let mut direction = residual.clone();
        let [mut step, mut first, mut second] = [(); 3].map(|()| vec![0.; values.len()]);
        let mut overlap = dot(&shadow, &residual);
        for _ in 0..rounds {
            self.precondition(&direction, &mut step, &mut first);
            let along = overlap / dot(&shadow, &first);
            if !along.is_finite() || monitor.interrupted() {
                return;
            }
            fill(values, |s, value| value + along * step[s]);
            fill(&mut residual, |s, value| value - along * first[s]);

            self.precondition(&residual, &mut step, &mut second);
            let smoothing = dot(&second, &residual) / dot(&second, &second);
            if !smoothing.is_normal() {
                return;
            }
            fill(values, |s, value| value + smoothing * step[s]);
            fill(&mut residual, |s, value| value - smoothing * second[s]);
            if residual.par_iter().with_min_len(CHUNK).all(|value| value.abs() <= span / 2.) {
                return;
            }

            let next = dot(&shadow, &residual);
            let kept = next / overlap * along / smoothing;
            fill(&mut direction, |s, value| residual[s] + kept * (value - smoothing * first[s]));
            overlap = next;
        }
    }
}
