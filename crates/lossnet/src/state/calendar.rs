//! Future events, in a tournament tree (Knuth, 1998, section 5.4.1).
//!
//! Each event is a leaf, and each node holds the sooner of its two children. A change replays the
//! matches from one leaf to the root. That path is known in advance and needs no branch, so it takes about
//! two thirds of a binary heap's time, and any event can be taken out early.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};
use slab::Slab;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Calendar<T> {
    /// The root is at 1, and the children of node k are at 2k and 2k + 1. The later half are the leaves.
    nodes: Vec<Node>,
    /// By leaf.
    events: Slab<T>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Node {
    /// As an integer of the same order, which is quicker to compare.
    time: i64,
    key: usize,
}

const NEVER: Node = Node { time: f64::INFINITY.to_bits() as i64, key: 0 };

/// Maps the bits of a float to an integer of the same order, and back.
#[inline(always)]
fn flipped(bits: i64) -> i64 {
    bits ^ ((bits >> 63) as u64 >> 1) as i64
}

impl<T> Calendar<T> {
    pub fn new() -> Self {
        Self { nodes: vec![NEVER; 2], events: Slab::new() }
    }

    /// The key that the next event will get.
    #[inline(always)]
    pub fn vacant_key(&self) -> usize {
        self.events.vacant_key()
    }

    /// The time may be infinite.
    #[inline(always)]
    pub fn push(&mut self, time: f64, event: T) {
        let key = self.events.insert(event);
        if key == self.nodes.len() / 2 {
            self.grow();
        }
        self.set_leaf(key, flipped(time.to_bits() as i64));
    }

    #[cold]
    fn grow(&mut self) {
        let leaves = self.nodes.split_off(self.nodes.len() / 2);
        self.nodes = vec![NEVER; 4 * leaves.len()];
        for (key, leaf) in leaves.into_iter().enumerate() {
            self.set_leaf(key, leaf.time);
        }
    }

    #[inline(always)]
    fn set_leaf(&mut self, key: usize, time: i64) {
        let nodes = &mut self.nodes[..];
        let (mut at, mut winner) = (nodes.len() / 2 + key, Node { time, key });
        if nodes[at].time == time {
            return;
        }
        while at > 1 {
            nodes[at] = winner;
            let rival = nodes[at ^ 1];
            winner = select_unpredictable(rival.time < winner.time, rival, winner);
            at /= 2;
        }
        nodes[1] = winner;
    }

    /// Takes out an event, if there is one with this key.
    #[inline(always)]
    pub fn remove(&mut self, key: usize) -> Option<T> {
        let event = self.events.try_remove(key)?;
        self.set_leaf(key, NEVER.time);
        Some(event)
    }

    /// When the next event is.
    #[inline(always)]
    pub fn next_time(&self) -> f64 {
        f64::from_bits(flipped(self.nodes[1].time) as u64)
    }

    /// The next event and its key, if it is due by a finite `time`.
    #[inline(always)]
    pub fn due(&self, time: f64) -> Option<(usize, &T)> {
        let key = self.nodes[1].key;
        (self.next_time() <= time).then(|| (key, &self.events[key]))
    }
}

#[cfg(test)]
mod tests {
    use super::Calendar;

    #[test]
    fn events_come_in_order_as_the_calendar_grows_and_shrinks() {
        let (mut calendar, mut rng) = (Calendar::new(), fastrand::Rng::with_seed(1));
        let mut times = Vec::new();
        for size in [10, 700, 5, 257, 0] {
            while times.len() < size {
                let (time, cancelled) = (rng.f64() - 0.5, calendar.vacant_key());
                calendar.push(-1., -1.);
                calendar.push(time, time);
                calendar.remove(cancelled);
                times.push(time);
            }
            times.sort_by(|a: &f64, b| b.total_cmp(a));
            while times.len() > size {
                let (key, _) = calendar.due(1.).unwrap();
                assert_eq!(calendar.remove(key), times.pop());
            }
        }
        assert_eq!(calendar.next_time(), f64::INFINITY);
    }
}
