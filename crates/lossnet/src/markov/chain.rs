//! A chain whose states stand in levels, with transitions only between neighbouring levels.

use crate::rows::Rows;

// Packed, because a large chain has a hundred million of these.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub(crate) struct Edge {
    pub to: u32,
    pub rate: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Chain<'a> {
    /// Each state's transitions to the level below and to the level above.
    pub down: &'a Rows<Edge>,
    pub up: &'a Rows<Edge>,
    /// The first state of each level, and then the number of states.
    pub levels: &'a [usize],
}

impl Chain<'_> {
    pub fn len(&self) -> usize {
        self.down.len()
    }

    #[inline]
    pub fn edges(&self, state: usize) -> impl Iterator<Item = Edge> {
        self.down[state].iter().chain(&self.up[state]).copied()
    }
}

/// One entry of r + Qh, with a bound on its rounding error.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Drift {
    pub value: f64,
    magnitude: f64,
    terms: f64,
}

impl Drift {
    #[inline]
    pub fn add(&mut self, term: f64) {
        self.add_difference(term, term.abs());
    }

    /// Adds a term that was computed from parts as large as `magnitude`.
    #[inline]
    pub fn add_difference(&mut self, term: f64, magnitude: f64) {
        self.value += term;
        self.magnitude += magnitude;
        self.terms += 1.;
    }

    /// Each term carries a few roundings of its own, and each addition one more.
    #[inline]
    pub fn error(&self) -> f64 {
        (self.terms + 8.) * f64::EPSILON * self.magnitude
    }
}
