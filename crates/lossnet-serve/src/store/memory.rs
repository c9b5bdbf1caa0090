//! The part of the store that is in memory: the allocator, and the requests that are held or waiting.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use lossnet::{Allocation, Allocator, Declared, PatternName, Policy, Ticket};
use tokio::sync::watch;

use crate::ledger::Ledger;
use crate::problem::{Answer, Code};
use crate::record::{Micros, Record, SECOND, State, placement_bytes};

/// The most bytes that a held request takes here, whatever its id and its pattern, if it has no placement.
pub const BYTES_HELD: u64 =
    2 * (size_of::<(Micros, Held)>() + size_of::<(Micros, Micros)>()) as u64 + 32;
/// The same for one that waits, with its place in the allocator and the channel to its clients.
pub const BYTES_WAITING: u64 = 768;

/// What every allocator of one service starts from.
#[derive(Clone, Copy)]
pub struct Basis {
    pub seed: u64,
    /// Time 0, and the unit of time in seconds, for a policy whose model does not state them.
    pub origin: Micros,
    pub time_unit: f64,
}

struct Held {
    allocation: Allocation,
    expires_at: Option<Micros>,
}

struct Waiter {
    ticket: Ticket,
    gives_up_at: Option<Micros>,
    /// Nothing is sent on it. Clients that poll are woken by its closing, however the waiter goes.
    wake_up: OnceCell<watch::Sender<()>>,
}

/// What a held request takes, with its placement and the allocator's note of what that occupies.
fn bytes_of(allocation: &Allocation) -> u64 {
    let placement = allocation.placement();
    let cells = allocation.uses().len() * placement.machines.len().max(1);
    let placed =
        if placement.is_empty() { 0 } else { 128 + 64 * cells + placement_bytes(placement) };
    BYTES_HELD + placed as u64
}

/// The live requests, with only what it takes to free them: the ledger has the rest. After a
/// failed write this is thrown away, and read again from the ledger.
pub(super) struct Memory {
    pub allocator: Allocator,
    basis: Basis,
    /// What is added to the ledger's time to give the policy the time of day.
    pub skew: Micros,
    /// By the time of the decision, which is the ledger's key. A tree grows with no second copy.
    held: BTreeMap<Micros, Held>,
    waiting: BTreeMap<Micros, Waiter>,
    /// The key of each waiting request, by the number of its ticket.
    tickets: BTreeMap<u64, Micros>,
    /// When each lease or wait runs out, and the key of its request.
    deadlines: BTreeSet<(Micros, Micros)>,
    /// What all the requests take.
    pub bytes: u64,
}

impl Memory {
    pub fn new(policy: Policy, basis: Basis) -> Self {
        Self {
            allocator: Allocator::new(policy, basis.seed),
            basis,
            skew: 0,
            held: BTreeMap::new(),
            waiting: BTreeMap::new(),
            tickets: BTreeMap::new(),
            deadlines: BTreeSet::new(),
            bytes: 0,
        }
    }

    pub fn held(&self) -> usize {
        self.held.len()
    }

    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }

    /// The first time at which a lease or a wait runs out, and the key of its request.
    pub fn first_deadline(&self) -> Option<(Micros, Micros)> {
        self.deadlines.first().copied()
    }

    /// An instant on the model's clock.
    pub fn model_time(&self, instant: Micros) -> f64 {
        let provenance = self.allocator.policy().model().provenance();
        let origin = provenance
            .time_origin
            .map_or(self.basis.origin, |seconds| (seconds * SECOND) as Micros);
        let unit = provenance.time_unit.unwrap_or(self.basis.time_unit);
        (instant + self.skew - origin) as f64 / SECOND / unit
    }

    pub fn set_time(&mut self, instant: Micros) -> Answer<()> {
        Ok(self.allocator.set_time(self.model_time(instant))?)
    }

    pub fn save_learned(&self, ledger: &Ledger) -> Answer<()> {
        Ok(self
            .allocator
            .learned()
            .map_or(Ok(()), |learned| ledger.set_json("learned", &learned))?)
    }

    pub fn add(&mut self, allocation: Allocation, record: &Record) {
        self.bytes += bytes_of(&allocation);
        self.deadlines.extend(record.expires_at.map(|end| (end, record.decided_at)));
        self.held.insert(record.decided_at, Held { allocation, expires_at: record.expires_at });
    }

    pub fn remove(&mut self, key: Micros) -> Option<Allocation> {
        let Held { allocation, expires_at } = self.held.remove(&key)?;
        self.bytes -= bytes_of(&allocation);
        expires_at.map(|end| self.deadlines.remove(&(end, key)));
        Some(allocation)
    }

    pub fn add_waiter(&mut self, ticket: Ticket, record: &Record) {
        let (key, gives_up_at) = (record.decided_at, record.expires_at);
        self.bytes += BYTES_WAITING;
        self.deadlines.extend(gives_up_at.map(|end| (end, key)));
        self.tickets.insert(ticket.number(), key);
        self.waiting.insert(key, Waiter { ticket, gives_up_at, wake_up: OnceCell::new() });
    }

    /// Forgets a request that was waiting, and takes it out of its queue if it is still there.
    pub fn remove_waiter(&mut self, key: Micros) -> Option<()> {
        let Waiter { ticket, gives_up_at, .. } = self.waiting.remove(&key)?;
        self.bytes -= BYTES_WAITING;
        gives_up_at.map(|end| self.deadlines.remove(&(end, key)));
        self.tickets.remove(&ticket.number());
        self.allocator.cancel(ticket);
        Some(())
    }

    pub fn is_waiting(&self, key: Micros) -> bool {
        self.waiting.contains_key(&key)
    }

    pub fn key_of(&self, ticket: Ticket) -> Micros {
        self.tickets[&ticket.number()]
    }

    pub fn ahead_of(&self, key: Micros) -> Option<usize> {
        self.allocator.ahead_of(self.waiting.get(&key)?.ticket)
    }

    /// For a request that waits, a channel that closes when it may have stopped waiting.
    pub fn wake_up(&self, key: Micros) -> Option<watch::Receiver<()>> {
        Some(self.waiting.get(&key)?.wake_up.get_or_init(|| watch::Sender::new(())).subscribe())
    }

    /// Returns whether the request was given a placement that the ledger lacks.
    fn restore(&mut self, record: &Record) -> Answer<bool> {
        let conflict = |error| {
            let (id, state) = (&record.id, record.state.name());
            Code::Conflict.because(format!("the policy cannot account for {id:?}, which is {state}: {error}. Or release that request first"))
        };
        let declared = Declared::new(record.reward, record.duration)?
            .with_job(record.time_limit, record.user.as_deref())?;
        if record.state == State::Waiting {
            let since = self.model_time(record.decided_at);
            let ticket = self.allocator.restore_waiting_since(&record.request, since, declared);
            let ticket = ticket.map_err(conflict)?;
            self.add_waiter(ticket, record);
            return Ok(false);
        }
        let name = PatternName::new(&record.request, record.pattern.as_deref().unwrap_or_default());
        let since = self.model_time(record.held_since());
        let uses = Vec::from_iter(record.uses.clone());
        let allocation = self
            .allocator
            .restore_placed(&name, &uses, &record.placement, Some(since), declared)
            .map_err(conflict)?;
        let newly_placed = *allocation.placement() != record.placement;
        self.add(allocation, record);
        Ok(newly_placed)
    }

    /// Forgets all, and then takes what the ledger holds, so that two copies are never in memory. The
    /// ledger's order is that of the queues.
    pub fn read(&mut self, ledger: &Ledger, policy: Policy, skew: Micros) -> Answer<()> {
        // Those with a placement go first, so that no other is put where one of them is.
        let passes: &[Option<bool>] =
            if policy.model().needs_placing() { &[Some(false), Some(true)] } else { &[None] };
        *self = Self { skew, ..Self::new(policy, self.basis) };
        if let Some(learned) = ledger.json_setting("learned")? {
            self.allocator.set_learned(&learned);
        }
        let mut newly_placed = Vec::new();
        for unplaced in passes {
            ledger.each(true, Micros::MIN, |record| {
                let is_due =
                    unplaced.is_none_or(|unplaced| unplaced == record.placement.is_empty());
                if is_due && self.restore(&record)? {
                    newly_placed.push(record.decided_at);
                }
                Answer::Ok(true)
            })?;
        }
        // A new model may have slots or devices where the old had plain units. Unless they are written,
        // the next start would hand them out afresh.
        for key in newly_placed {
            ledger.place(key, self.held[&key].allocation.placement())?;
        }
        Ok(())
    }
}
