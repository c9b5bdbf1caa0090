//! The requests that are held, in order of when they leave.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Departures(BinaryHeap<Reverse<(i64, u32, u32)>>);

/// Maps a float to an integer of the same order, and back.
fn flipped(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

impl Departures {
    /// `tag` is any number by which the caller knows the request.
    pub fn push(&mut self, time: f64, route: usize, tag: usize) {
        self.0.push(Reverse((flipped(time.to_bits() as i64), route as u32, tag as u32)));
    }

    /// Keeps the entries that `keep` accepts by their route and tag, if there are more than `most`.
    #[inline]
    pub fn thin(&mut self, most: usize, keep: impl Fn(usize, usize) -> bool) {
        if self.0.len() > most {
            self.0.retain(|&Reverse((_, route, tag))| keep(route as usize, tag as usize));
        }
    }

    /// When the next request leaves.
    #[inline]
    pub fn next_time(&self) -> f64 {
        self.0.peek().map_or(f64::INFINITY, |next| f64::from_bits(flipped(next.0.0) as u64))
    }

    /// The next request that leaves by `time`: when, from which route, and its tag.
    pub fn due(&mut self, time: f64) -> Option<(f64, usize, usize)> {
        let &Reverse((key, route, tag)) = self.0.peek()?;
        let leaves = f64::from_bits(flipped(key) as u64);
        (leaves <= time).then(|| self.0.pop()).map(|_| (leaves, route as usize, tag as usize))
    }
}
