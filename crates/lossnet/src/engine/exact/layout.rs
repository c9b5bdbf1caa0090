//! What defines the states of a chain, and how one is unpacked.

use crate::model::Network;
use crate::policy::Scratch;
use crate::state::{Classes, Counters, Twins};

/// What defines the states, before any is listed.
#[derive(Clone, Copy)]
pub(super) struct Layout<'a> {
    pub network: &'a Network,
    pub counters: &'a Counters,
    pub classes: &'a Classes,
    pub twins: &'a Twins,
    /// Whether every state that fits can be reached.
    pub fills: bool,
}

/// One state unpacked, with room to work.
pub(super) struct Visit {
    pub key: Vec<u64>,
    /// The key of the last neighbour asked for.
    pub next: Vec<u64>,
    pub held: Vec<(usize, u64)>,
    pub free: Vec<u64>,
    pub scratch: Scratch,
    /// The classes that an arrival can join.
    pub entered: Vec<usize>,
}

impl Layout<'_> {
    pub fn visitor(&self) -> Visit {
        let (key, free) = (vec![0; self.classes.words], self.counters.empty.clone());
        Visit {
            next: key.clone(),
            key,
            held: Vec::new(),
            free,
            scratch: Scratch::new(self.network),
            entered: Vec::new(),
        }
    }

    pub fn unpack(&self, key: &[u64], visit: &mut Visit) {
        visit.key.copy_from_slice(key);
        visit.entered.clear();
        visit.held.clear();
        visit.held.extend(self.classes.held(key));
        visit.free.copy_from_slice(&self.counters.empty);
        for &(class, count) in &visit.held {
            self.counters.take_many(self.classes.list[class].route, count, &mut visit.free);
        }
    }

    /// Sets `visit.next` to the state with `change` more of a class than the visited one.
    #[inline]
    pub fn step(&self, visit: &mut Visit, class: usize, change: i64) {
        visit.next.iter_mut().zip(&visit.key).for_each(|(next, word)| *next = *word);
        self.classes.add(&mut visit.next, class, change);
        if !self.twins.is_empty() {
            self.twins.sort(self.classes, &mut visit.next);
        }
    }
}
