//! The part of the store that is in memory: the allocator, and the requests that it holds.

use std::collections::{BTreeMap, BTreeSet};

use lossnet::{Allocation, Allocator, Declared, PatternName, Policy};

use crate::ledger::Ledger;
use crate::problem::{Answer, Code};
use crate::record::{Micros, Record, SECOND};

/// The most bytes that a held request takes here, whatever its id and its pattern.
pub const BYTES_HELD: u64 =
    2 * (size_of::<(Micros, Held)>() + size_of::<(Micros, Micros)>()) as u64 + 32;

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

/// The requests that are held, with only what it takes to free them: the ledger has the rest. After a
/// failed write this is thrown away, and read again from the ledger.
pub(super) struct Memory {
    pub allocator: Allocator,
    basis: Basis,
    /// What is added to the ledger's time to give the policy the time of day.
    pub skew: Micros,
    /// By the time of the decision, which is the ledger's key. A tree grows with no second copy.
    held: BTreeMap<Micros, Held>,
    /// The end of each lease, and the key of its request.
    leases: BTreeSet<(Micros, Micros)>,
}

impl Memory {
    pub fn new(policy: Policy, basis: Basis) -> Self {
        Self {
            allocator: Allocator::new(policy, basis.seed),
            basis,
            skew: 0,
            held: BTreeMap::new(),
            leases: BTreeSet::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.held.len()
    }

    /// The end of the first lease to run out, and the key of its request.
    pub fn first_lease(&self) -> Option<(Micros, Micros)> {
        self.leases.first().copied()
    }

    /// An instant on the model's clock.
    fn model_time(&self, instant: Micros) -> f64 {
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
        self.leases.extend(record.expires_at.map(|end| (end, record.decided_at)));
        self.held.insert(record.decided_at, Held { allocation, expires_at: record.expires_at });
    }

    pub fn remove(&mut self, key: Micros) -> Option<Allocation> {
        let Held { allocation, expires_at } = self.held.remove(&key)?;
        expires_at.map(|end| self.leases.remove(&(end, key)));
        Some(allocation)
    }

    fn restore(&mut self, record: Record) -> Answer<()> {
        let name = PatternName::new(&record.request, record.pattern.as_deref().unwrap_or_default());
        let (since, declared) =
            (self.model_time(record.decided_at), Declared::new(record.reward, record.duration)?);
        let allocation = self.allocator.restore_since(&name, &Vec::from_iter(record.uses.clone()), Some(since), declared).map_err(|error| {
            Code::Conflict.because(format!("the policy cannot account for {:?}, which is held: {error}. Or release that request first", record.id))
        })?;
        self.add(allocation, &record);
        Ok(())
    }

    /// Forgets all, and then takes what the ledger holds, so that two copies are never in memory.
    pub fn read(&mut self, ledger: &Ledger, policy: Policy, skew: Micros) -> Answer<()> {
        *self = Self { skew, ..Self::new(policy, self.basis) };
        if let Some(learned) = ledger.json_setting("learned")? {
            self.allocator.set_learned(&learned);
        }
        ledger.each(true, Micros::MIN, |record| self.restore(record).map(|()| true))
    }
}
