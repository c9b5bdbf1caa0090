//! The allocation store: the allocator in memory and the ledger on the disk, changed together.
//!
//! A change is made to both, inside the ledger's open transaction. `commit` makes it durable, and
//! `roll_back` rebuilds the memory from the ledger.

use std::sync::Arc;

use lossnet::{Allocation, Allocator, Declared, Policy};

use super::clock::Clock;
use super::counts::Counts;
use super::memory::{BYTES_HELD, Basis, Memory};
use super::policy::ActivePolicy;
use crate::budget::Budget;
use crate::ledger::LiveLedger;
use crate::problem::{Answer, Code, Problem};
use crate::record::{Micros, Record, SECOND, State};

const MOST_HELD: usize = 2_000_000;
/// The system is asked whether it has memory for so many more requests at a time.
const HELD_PER_CLAIM: usize = 4096;
/// The most old requests that one sweep deletes, so that it never holds up decisions for long.
const FORGOTTEN_PER_SWEEP: u32 = 10_000;
/// What a policy has learned is written at most this often, so a crash loses at most so much of it.
const LEARNING_SAVED_EVERY: Micros = SECOND as Micros;
/// The most pools that the reason for a block names.
const POOLS_NAMED: usize = 3;

/// All the state that decisions change. Only the thread behind the `Queue` touches it.
pub struct AllocationStore {
    pub ledger: LiveLedger,
    pub counts: Counts,
    pub clock: Clock,
    pub active: Arc<ActivePolicy>,
    memory: Memory,
    committed: Committed,
    /// Whether the memory may have a change that the ledger has not committed.
    changed: bool,
    retention: Micros,
    budget: Budget,
    /// How many requests there is known to be memory for.
    room: usize,
    /// Since when the ledger lacks something that the policy has learned.
    unsaved_since: Option<Micros>,
    /// What will be counted if the open transaction commits.
    uncommitted: Vec<(String, State)>,
}

/// The store as of the last commit.
struct Committed {
    active: Arc<ActivePolicy>,
    in_force: Policy,
    held: usize,
}

fn lease_end(now: Micros, seconds: f64) -> Micros {
    now + (seconds * SECOND) as Micros
}

fn unknown(id: &str) -> Problem {
    Code::NotFound.because(format!(
        "no request has the id {id:?}; it was never sent, or ended before the retention began"
    ))
}

impl AllocationStore {
    pub fn new(
        ledger: LiveLedger,
        active: ActivePolicy,
        basis: Basis,
        retention: Micros,
        budget: Budget,
    ) -> Answer<Self> {
        let clock = Clock::resume(&ledger, retention)?;
        ledger.expire(clock.now())?;
        let (in_force, held) = (active.in_force()?, ledger.count_held()? as usize);
        budget.claim(held as u64 * BYTES_HELD, &format!("its {held} held requests"), Code::Busy)?;
        let (active, mut memory) = (Arc::new(active), Memory::new(in_force.clone(), basis));
        memory.read(&ledger, in_force.clone(), clock.skew())?;
        Ok(Self {
            ledger,
            counts: Counts::new(),
            clock,
            active: active.clone(),
            memory,
            committed: Committed { active, in_force, held },
            changed: false,
            retention,
            budget,
            room: held,
            unsaved_since: None,
            uncommitted: Vec::new(),
        })
    }

    pub fn allocator(&self) -> &Allocator {
        &self.memory.allocator
    }

    pub fn held(&self) -> usize {
        self.memory.len()
    }

    /// The time before which an ended request is forgotten.
    pub fn horizon(&self) -> Micros {
        self.clock.horizon(self.retention)
    }

    pub fn forget_old(&self) -> Answer<()> {
        Ok(self.ledger.forget(self.horizon(), FORGOTTEN_PER_SWEEP)?)
    }

    /// Notices a step of the system's clock, and ends the leases that have run out.
    pub fn keep_time(&mut self) -> Answer<()> {
        self.clock.notice_step(&self.ledger)?;
        let policy = self.allocator().policy();
        // An allocator's time never goes back, and it would learn a step forward as long stays.
        if self.memory.skew != self.clock.skew() && policy.reads_clock() {
            self.rebuild(policy.clone())?;
        }
        self.tick().map(drop)
    }

    /// Gives the next change an instant of its own, and ends the leases that have run out by then.
    fn tick(&mut self) -> Answer<Micros> {
        let now = self.clock.tick();
        while let Some((end, key)) = self.memory.first_lease().filter(|&(end, _)| end <= now) {
            self.finish(key, State::Expired, end.max(key + 1))?;
        }
        self.memory.set_time(now).map(|()| now)
    }

    /// Fails unless one more request may be held.
    fn make_room(&mut self) -> Answer<()> {
        if self.held() >= MOST_HELD {
            return Err(Code::Busy.because(format!(
                "{MOST_HELD} requests are held, which is the limit; release some"
            )));
        } else if self.held() >= self.room {
            let work = format!("holding more than {} requests", self.held());
            self.budget.claim(HELD_PER_CLAIM as u64 * BYTES_HELD, &work, Code::Busy)?;
            self.room = self.held() + HELD_PER_CLAIM;
        }
        Ok(())
    }

    /// Decides on a request. A repeated id gets the earlier decision, so that a retry is safe.
    pub fn admit(
        &mut self,
        id: String,
        request: String,
        declared: Declared,
        lease: Option<f64>,
    ) -> Answer<Record> {
        let now = self.tick()?;
        match self.ledger.find(&id)? {
            Some(earlier) if earlier.request == request => return Ok(self.clock.show(earlier)),
            Some(earlier) => {
                let error = format!(
                    "the id {id:?} belongs to a request of type {:?}; give each request its own id",
                    earlier.request
                );
                return Err(Code::Conflict.because(error).about(self.clock.show(earlier)));
            }
            None => self.make_room()?,
        }
        // A policy that learns from this request might explain its decision differently afterwards.
        let early =
            self.allocator().policy().reads_clock().then(|| self.reason(&request, declared));
        let allocation = self.memory.allocator.admit_declared(&request, declared)?;
        self.changed = true;
        let admitted = allocation.as_ref();
        let record = Record {
            id,
            admitted: admitted.is_some(),
            state: admitted.map_or(State::Blocked, |_| State::Held),
            pattern: admitted.map(|allocation| allocation.pattern().pattern),
            uses: admitted.iter().flat_map(|allocation| allocation.uses()).cloned().collect(),
            reason: admitted
                .is_none()
                .then(|| early.unwrap_or_else(|| self.reason(&request, declared)))
                .transpose()?,
            decided_at: now,
            expires_at: admitted.and(lease).map(|seconds| lease_end(now, seconds)),
            ended_at: admitted.is_none().then_some(now),
            reward: declared.reward,
            duration: declared.duration,
            stretch: admitted.map_or(1., Allocation::stretch),
            request,
        };
        self.ledger.insert(&record)?;
        self.uncommitted.push((record.request.clone(), record.state));
        allocation.into_iter().for_each(|allocation| self.memory.add(allocation, &record));
        Ok(self.clock.show(record))
    }

    /// Why a request of this type is blocked now.
    fn reason(&self, request: &str, declared: Declared) -> Answer<String> {
        let why = self.allocator().explain_declared(request, declared)?;
        let short: indexmap::IndexSet<&str> =
            why.patterns.iter().filter_map(|pattern| pattern.short_of.as_deref()).collect();
        let (named, more) = (
            Vec::from_iter(short.iter().copied().take(POOLS_NAMED)).join(", "),
            if short.len() > POOLS_NAMED { " and others" } else { "" },
        );
        Ok(if short.is_empty() {
            why.reason.clone()
        } else {
            format!("{} Too little is free of {named}{more}.", why.reason)
        })
    }

    /// Releasing what is no longer held changes nothing.
    pub fn release(&mut self, id: &str) -> Answer<Record> {
        let now = self.tick()?;
        let mut record = self.find(id)?;
        if record.state == State::Held {
            self.finish(record.decided_at, State::Released, now)?;
            (record.state, record.ended_at) = (State::Released, Some(now));
        }
        Ok(self.clock.show(record))
    }

    /// Takes a request that the ledger holds out of the memory.
    fn take(&mut self, key: Micros) -> Answer<Allocation> {
        self.changed = true;
        self.memory.remove(key).ok_or_else(|| {
            Problem::damage("the ledger holds a request that the service does not".into())
        })
    }

    /// Frees the units of the request with this key.
    fn finish(&mut self, key: Micros, state: State, time: Micros) -> Answer<()> {
        let allocation = self.take(key)?;
        self.uncommitted.push((allocation.pattern().request, state));
        self.memory.set_time(time)?;
        self.memory.allocator.release(allocation)?;
        Ok(self.ledger.finish(key, state, time)?)
    }

    pub fn renew(&mut self, id: &str, seconds: f64) -> Answer<Record> {
        let now = self.tick()?;
        let record = Record { expires_at: Some(lease_end(now, seconds)), ..self.find_held(id)? };
        let allocation = self.take(record.decided_at)?;
        self.ledger.renew(&record)?;
        self.memory.add(allocation, &record);
        Ok(self.clock.show(record))
    }

    pub fn look_up(&self, id: &str) -> Answer<Record> {
        self.find_held(id).map(|record| self.clock.show(record))
    }

    fn find(&self, id: &str) -> Answer<Record> {
        self.ledger.find(id)?.ok_or_else(|| unknown(id))
    }

    fn find_held(&self, id: &str) -> Answer<Record> {
        match self.find(id)? {
            record if record.state == State::Held => Ok(record),
            record => Err(Code::NotFound
                .because(format!(
                    "{id:?} is not held, but {}; ask again under a new id",
                    record.state.name()
                ))
                .about(self.clock.show(record))),
        }
    }

    /// Moves all that is held to `in_force`, which is made from `active`, or changes nothing.
    pub fn adopt(&mut self, active: ActivePolicy, in_force: Policy) -> Answer<()> {
        self.tick()?;
        let before = self.allocator().policy().clone();
        if let Err(refusal) = self.rebuild(in_force) {
            // Half a memory must not serve, so a second failure has to fail the whole group.
            self.rebuild(before)
                .map_err(|problem| Problem { code: Code::LedgerFailed, ..problem })?;
            return Err(refusal);
        }
        active.store(&self.active, &self.ledger)?;
        self.active = active.into();
        Ok(())
    }

    fn rebuild(&mut self, policy: Policy) -> Answer<()> {
        self.changed = true;
        self.save_learning()?;
        self.memory.read(&self.ledger, policy, self.clock.skew())?;
        self.memory.set_time(self.clock.now())
    }

    /// Writes what the policy has learned, if the ledger lacks any of it.
    pub fn save_learning(&mut self) -> Answer<()> {
        self.unsaved_since.take().map_or(Ok(()), |_| self.memory.save_learned(&self.ledger))
    }

    /// Makes the changes so far durable. Returns whether there were any.
    pub fn commit(&mut self) -> Answer<bool> {
        let now = self.clock.now();
        self.unsaved_since = self.unsaved_since.or((!self.uncommitted.is_empty()).then_some(now));
        if self.unsaved_since.is_some_and(|since| now - since >= LEARNING_SAVED_EVERY) {
            self.save_learning()?;
        }
        if !self.clock.saved {
            self.ledger.set_json("clock", &self.clock)?;
        }
        if !self.ledger.is_writing() {
            return Ok(false);
        }
        self.ledger.commit()?;
        let (active, in_force) = (self.active.clone(), self.allocator().policy().clone());
        self.committed = Committed { active, in_force, held: self.held() };
        (self.changed, self.clock.saved) = (false, true);
        self.uncommitted.drain(..).for_each(|(request, state)| self.counts.add(request, state));
        self.ledger.acknowledge().map(|()| true)
    }

    /// Goes back to the last commit, on the disk and in memory.
    pub fn roll_back(&mut self) -> Answer<()> {
        self.uncommitted.clear();
        self.active = self.committed.active.clone();
        self.ledger.roll_back(self.committed.held)?;
        if self.changed {
            self.memory.read(&self.ledger, self.committed.in_force.clone(), self.clock.skew())?;
            self.changed = false;
        }
        Ok(())
    }
}
