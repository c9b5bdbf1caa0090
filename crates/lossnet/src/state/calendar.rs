//! Future events in order of time, each with two numbers that say what it is about.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Calendar(BinaryHeap<Reverse<Entry>>);

/// A time and its two numbers in one integer, so that the heap compares two with no branch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Entry(i128);

/// Maps a float to an integer of the same order, and back.
fn flipped(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

impl Entry {
    #[inline(always)]
    fn parts(self) -> (f64, usize, usize) {
        let time = f64::from_bits(flipped((self.0 >> 64) as i64) as u64);
        (time, (self.0 >> 32) as u32 as usize, self.0 as u32 as usize)
    }
}

impl Calendar {
    /// The two numbers keep only their low 32 bits.
    #[inline]
    pub fn push(&mut self, time: f64, first: usize, second: usize) {
        let key = i128::from(flipped(time.to_bits() as i64));
        self.0.push(Reverse(Entry(
            key << 64 | i128::from(first as u32) << 32 | i128::from(second as u32),
        )));
    }

    /// Keeps the entries that `keep` accepts by their numbers, if there are more than `most`.
    #[inline]
    pub fn thin(&mut self, most: usize, keep: impl Fn(usize, usize) -> bool) {
        if self.0.len() > most {
            self.0.retain(|entry| {
                let (_, first, second) = entry.0.parts();
                keep(first, second)
            });
        }
    }

    /// When the next event is.
    #[inline]
    pub fn next_time(&self) -> f64 {
        self.0.peek().map_or(f64::INFINITY, |next| next.0.parts().0)
    }

    /// Takes out the next event, if it is due by `time`.
    #[inline]
    pub fn due(&mut self, time: f64) -> Option<(f64, usize, usize)> {
        let next = self.0.peek()?.0.parts();
        if next.0 > time {
            return None;
        }
        self.0.pop();
        Some(next)
    }
}
