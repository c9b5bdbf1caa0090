//! The stationary distribution π of a chain, which solves πQ = 0.
//!
//! Narrow chains are solved directly, and others by the method of Gauss and Seidel. Neither result is
//! proved, so whatever is built on it is checked with a bracket afterwards.

use super::banded::BandedLu;
use super::chain::Edge;
use crate::numerics::rows::Rows;

const DEAREST_FACTORING: f64 = 1e9;
const MOST_SWEEPS: usize = 2000;
/// The sweeps stop when they move less than this much probability.
const TOLERANCE: f64 = 1e-13;

/// `edges` has each state's transitions. State 0 must be reachable from all others.
pub(crate) fn stationary(edges: &Rows<Edge>) -> Vec<f64> {
    let (count, all) = (edges.len(), || {
        (0..edges.len()).flat_map(|from| edges[from].iter().map(move |&edge| (from, edge)))
    });
    let width = all().map(|(from, edge)| from.abs_diff(edge.to as usize)).max().unwrap_or(0);
    let mut pi = vec![1. / count as f64; count];
    if BandedLu::cost(count, width) <= DEAREST_FACTORING {
        let mut band = BandedLu::new(count, width);
        all().for_each(|(from, edge)| band.add(from, edge.to as usize, edge.rate));
        // A smaller discount than the solver's usual one keeps rare blocking accurate.
        band.factor(1e-14 * all().map(|(_, edge)| edge.rate).reduce(f64::min).unwrap_or(1.));
        band.stationary(&mut pi);
        return pi;
    }
    let (mut incoming, mut leaving) = (vec![Vec::new(); count], vec![0.; count]);
    for (from, Edge { to, rate }) in all() {
        incoming[to as usize].push((from, rate));
        leaving[from] += rate;
    }
    for _ in 0..MOST_SWEEPS {
        let mut moved = 0.;
        for state in (0..count).chain((0..count).rev()) {
            let inflow: f64 = incoming[state].iter().map(|&(from, rate)| pi[from] * rate).sum();
            // A state that is never left takes all the probability.
            let share = if leaving[state] > 0. { inflow / leaving[state] } else { 1. };
            moved += (share - std::mem::replace(&mut pi[state], share)).abs();
        }
        let total: f64 = pi.iter().sum();
        pi.iter_mut().for_each(|share| *share /= total);
        if moved < TOLERANCE {
            break;
        }
    }
    pi
}
