//! The requests that wait, in a queue for each type.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::traffic::Declared;

/// A request that has arrived, as a policy may see it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Customer {
    pub ticket: Ticket,
    /// When it arrived.
    pub since: f64,
    pub declared: Declared,
    pub rank: Rank,
    /// The caller's own number for it, which no policy reads.
    pub key: usize,
}

/// What a learned order of service made of a request on its arrival.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Rank {
    /// The lowest goes first, among requests of one age.
    pub score: f32,
    /// The stay that backfilling expects of it.
    pub stay: f32,
    /// Whether it may take the units that are kept in reserve.
    pub is_favoured: bool,
}

/// A request's place in the queues. Tickets are ordered as their requests joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Ticket {
    /// How many requests joined before it.
    pub number: u64,
    pub request: usize,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Queues {
    /// By request type, oldest first.
    lines: Vec<VecDeque<Customer>>,
    /// The oldest of each type that has a request waiting, oldest first.
    heads: Vec<Ticket>,
    /// The requests that wait, and those that ever joined.
    pub total: usize,
    pub joined: u64,
    /// Those that wait and have declared how long they will stay.
    pub declaring: usize,
}

impl Queues {
    /// Empty queues for so many request types, which may be none.
    pub fn new(types: usize) -> Self {
        Self { lines: vec![VecDeque::new(); types], ..Self::default() }
    }

    #[inline]
    pub fn len(&self, request: usize) -> usize {
        self.lines.get(request).map_or(0, VecDeque::len)
    }

    /// The requests of a type, oldest first.
    #[inline]
    pub fn line(&self, request: usize) -> &VecDeque<Customer> {
        &self.lines[request]
    }

    /// The oldest of each type that has a request waiting, oldest first.
    #[inline]
    pub fn heads(&self) -> impl Iterator<Item = &Customer> + Clone {
        self.heads.iter().map(|head| &self.lines[head.request][0])
    }

    /// The oldest request, if all that wait are of one type.
    #[inline(always)]
    pub fn only_head(&self) -> Option<&Customer> {
        if let [head] = self.heads[..] { self.lines[head.request].front() } else { None }
    }

    /// The types that have a request waiting.
    #[inline(always)]
    pub fn types(&self) -> impl Iterator<Item = usize> {
        self.heads.iter().map(|head| head.request)
    }

    /// The `most` oldest of each type, oldest first.
    pub fn in_order(&self, most: usize) -> Vec<&Customer> {
        let lines = self.heads.iter().flat_map(|head| self.lines[head.request].iter().take(most));
        let mut all: Vec<&Customer> = lines.collect();
        all.sort_by_key(|customer| customer.ticket);
        all
    }

    /// Adds a request, whose ticket must have the number `joined`.
    #[inline(always)]
    pub fn join(&mut self, customer: Customer) {
        let line = &mut self.lines[customer.ticket.request];
        if line.is_empty() {
            self.heads.push(customer.ticket);
        }
        line.push_back(customer);
        self.total += 1;
        self.joined += 1;
        self.declaring += usize::from(customer.declared.longest_stay().is_some());
    }

    /// How many of its type are ahead of a request, if it still waits.
    #[inline(always)]
    pub fn ahead_of(&self, ticket: Ticket) -> Option<usize> {
        let line = &self.lines[ticket.request];
        // Most questions are about the oldest, or about one that has gone before it.
        match ticket.cmp(&line.front()?.ticket) {
            std::cmp::Ordering::Less => None,
            std::cmp::Ordering::Equal => Some(0),
            _ => line.binary_search_by_key(&ticket.number, |other| other.ticket.number).ok(),
        }
    }

    /// Takes out a request, if it still waits.
    #[inline(always)]
    pub fn remove(&mut self, ticket: Ticket) -> Option<Customer> {
        let ahead = self.ahead_of(ticket)?;
        let line = &mut self.lines[ticket.request];
        self.total -= 1;
        self.declaring -= usize::from(line[ahead].declared.longest_stay().is_some());
        if ahead > 0 {
            return line.remove(ahead);
        }
        let place = self.heads.partition_point(|&head| head < ticket);
        let Some(next) = line.get(1) else {
            self.heads.remove(place);
            return line.pop_front();
        };
        let passed = self.heads[place + 1..].partition_point(|&head| head < next.ticket);
        self.heads[place] = next.ticket;
        if passed > 0 {
            self.heads[place..=place + passed].rotate_left(1);
        }
        line.pop_front()
    }
}
