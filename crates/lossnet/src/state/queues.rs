//! The requests that wait, in a queue for each type.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use crate::model::Network;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Waiter {
    /// Its place in the order in which all requests joined.
    pub number: u64,
    pub since: f64,
    /// The seed of its holding time.
    pub seed: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Queues {
    /// By request type, oldest first.
    lines: Vec<VecDeque<Waiter>>,
    /// The requests that wait, and those that ever joined.
    pub total: usize,
    pub joined: u64,
    /// The requests in service, by route.
    pub serving: Vec<u32>,
}

impl Queues {
    pub fn new(network: &Network) -> Self {
        let lines = vec![VecDeque::new(); network.request_count()];
        Self { lines, total: 0, joined: 0, serving: vec![0; network.routes.len()] }
    }

    #[inline]
    pub fn len(&self, request: usize) -> usize {
        self.lines[request].len()
    }

    /// The types that have a request waiting, each with the number of its oldest.
    #[inline]
    pub fn heads(&self) -> impl Iterator<Item = (u64, usize)> + Clone {
        self.lines
            .iter()
            .enumerate()
            .filter_map(|(request, line)| Some((line.front()?.number, request)))
    }

    /// The type of each request that waits, oldest first.
    pub fn order(&self) -> Vec<usize> {
        let lines = self.lines.iter().enumerate();
        let all: BTreeMap<u64, usize> = lines
            .flat_map(|(request, line)| line.iter().map(move |waiter| (waiter.number, request)))
            .collect();
        all.into_values().collect()
    }

    /// Adds a request to its queue, and returns its number.
    #[inline]
    pub fn join(&mut self, request: usize, since: f64, seed: u64) -> u64 {
        self.lines[request].push_back(Waiter { number: self.joined, since, seed });
        (self.total, self.joined) = (self.total + 1, self.joined + 1);
        self.joined - 1
    }

    /// Takes out the oldest of a type.
    #[inline]
    pub fn pop(&mut self, request: usize) -> Option<Waiter> {
        self.lines[request].pop_front().inspect(|_| self.total -= 1)
    }

    /// How many of its type are ahead of a request, if it still waits.
    #[inline]
    pub fn ahead_of(&self, request: usize, number: u64) -> Option<usize> {
        self.lines[request].binary_search_by_key(&number, |waiter| waiter.number).ok()
    }

    /// The number of a recent request, from its low 32 bits.
    #[inline]
    pub fn number_of(&self, tag: usize) -> u64 {
        self.joined - u64::from((self.joined as u32).wrapping_sub(tag as u32))
    }

    /// Takes out a request, if it still waits.
    #[inline]
    pub fn remove(&mut self, request: usize, number: u64) -> Option<Waiter> {
        let place = self.ahead_of(request, number)?;
        self.lines[request].remove(place).inspect(|_| self.total -= 1)
    }
}
