//! A chain whose states stand in levels, with transitions only between neighbouring levels.

use crate::numerics::rows::Rows;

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

/// The order of some states by their `levels`, the place of each in it, and where each level starts.
pub(crate) fn by_level(levels: &[usize]) -> (Vec<usize>, Vec<u32>, Vec<usize>) {
    let mut order: Vec<usize> = (0..levels.len()).collect();
    order.sort_by_key(|&state| levels[state]);
    let (mut places, mut starts) = (vec![0; levels.len()], vec![0]);
    order.iter().zip(0..).for_each(|(&state, place)| places[state] = place);
    order
        .chunk_by(|&a, &b| levels[a] == levels[b])
        .for_each(|level| starts.push(starts[starts.len() - 1] + level.len()));
    (order, places, starts)
}
