//! The allocation store: the allocator in memory and the ledger on the disk, changed together.
//!
//! A change is made to both, inside the ledger's open transaction. `commit` makes it durable, and
//! `roll_back` rebuilds the memory from the ledger.

use std::sync::Arc;

use lossnet::{Allocation, Allocator, Declared, Placement, Policy, Pool, Submitted};
use tokio::sync::watch;

use super::clock::Clock;
use super::counts::Counts;
use super::memory::{BYTES_HELD, BYTES_WAITING, Basis, Memory};
use super::policy::ActivePolicy;
use crate::budget::Budget;
use crate::ledger::LiveLedger;
use crate::problem::{Answer, Code, Problem};
use crate::record::{Micros, Record, SECOND, State};

const MOST_HELD: usize = 2_000_000;
const MOST_WAITING: usize = 100_000;
/// The system is asked whether it has so many more bytes for requests at a time.
const BYTES_PER_CLAIM: u64 = 4096 * BYTES_HELD;
/// About what a request with a placement takes in memory for each byte of its text in the ledger.
const PLACED_PER_BYTE: f64 = 10.;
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
    /// The bytes of requests that there is known to be memory for.
    room: u64,
    /// Since when the ledger lacks something that the policy has learned.
    unsaved_since: Option<Micros>,
    /// What will be counted if the open transaction commits.
    uncommitted: Vec<(String, State, Option<Micros>)>,
}

/// The store as of the last commit.
struct Committed {
    active: Arc<ActivePolicy>,
    in_force: Policy,
    live: usize,
}

/// What a client asks for beside its units. Times are in seconds.
pub struct Terms {
    pub declared: Declared,
    /// The name behind the declared user.
    pub user: Option<String>,
    pub lease: Option<f64>,
    pub max_wait: Option<f64>,
}

fn micros(seconds: f64) -> Micros {
    (seconds * SECOND) as Micros
}

fn not_in_memory() -> Problem {
    Problem::damage("the ledger holds a request that the service does not".into())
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
        let (in_force, (live, waiting, placed)) = (active.in_force()?, ledger.count_live()?);
        let bytes = u64::from(live - waiting) * BYTES_HELD
            + u64::from(waiting) * BYTES_WAITING
            + (placed * PLACED_PER_BYTE) as u64;
        budget.claim(bytes, &format!("its {live} held requests"), Code::Busy)?;
        let (active, mut memory) = (Arc::new(active), Memory::new(in_force.clone(), basis));
        memory.read(&ledger, in_force.clone(), clock.skew())?;
        Ok(Self {
            ledger,
            counts: Counts::new(),
            clock,
            active: active.clone(),
            room: memory.bytes,
            memory,
            committed: Committed { active, in_force, live: live as usize },
            changed: false,
            retention,
            budget,
            unsaved_since: None,
            uncommitted: Vec::new(),
        })
    }

    pub fn allocator(&self) -> &Allocator {
        &self.memory.allocator
    }

    pub fn held(&self) -> usize {
        self.memory.held()
    }

    pub fn waiting(&self) -> usize {
        self.memory.waiting()
    }

    /// The length of the queue of each type that may wait.
    pub fn queues(&self) -> impl Iterator<Item = (String, usize)> {
        let model = self.allocator().policy().model();
        let lengths = model.has_waiting().then(|| self.allocator().waiting()).into_iter().flatten();
        lengths
            .zip(model.requests())
            .filter_map(|(length, request)| request.waiting.as_ref().map(|_| length))
    }

    /// The units of a pool that are on duty.
    pub fn capacity_now(&self, pool: &Pool) -> Option<u64> {
        let shifts = pool.shifts();
        let cycle: f64 = shifts.iter().map(|period| period.duration).sum();
        let mut left = self.memory.model_time(self.clock.now()).rem_euclid(cycle);
        let present = shifts.iter().find(|period| {
            left -= period.duration;
            left < 0.
        });
        present.map(|period| period.capacity).or(pool.capacity)
    }

    /// The time before which an ended request is forgotten.
    pub fn horizon(&self) -> Micros {
        self.clock.horizon(self.retention)
    }

    pub fn forget_old(&self) -> Answer<()> {
        Ok(self.ledger.forget(self.horizon(), FORGOTTEN_PER_SWEEP)?)
    }

    /// Notices a step of the system's clock, and does what has fallen due.
    pub fn keep_time(&mut self) -> Answer<()> {
        self.clock.notice_step(&self.ledger)?;
        let policy = self.allocator().policy();
        // An allocator's time never goes back, and it would learn a step forward as long stays.
        if self.memory.skew != self.clock.skew() && policy.reads_clock() {
            self.rebuild(policy.clone())?;
        }
        self.tick().map(drop)
    }

    /// Gives the next change an instant of its own. By then the leases and waits that have run out are
    /// ended, and whoever can start has started.
    fn tick(&mut self) -> Answer<Micros> {
        let now = self.clock.tick();
        while let Some((end, key)) = self.memory.first_deadline().filter(|&(end, _)| end <= now) {
            if self.memory.is_waiting(key) {
                self.leave_queue(key, State::Abandoned, end)?;
            } else {
                self.finish(key, State::Expired, end.max(key + 1))?;
            }
        }
        self.memory.set_time(now)?;
        self.start_waiting(now).map(|()| now)
    }

    /// Starts the waiting requests that the policy would start now.
    fn start_waiting(&mut self, now: Micros) -> Answer<()> {
        if self.waiting() == 0 {
            return Ok(());
        }
        for (ticket, allocation) in self.memory.allocator.start_waiting()? {
            self.changed = true;
            let key = self.memory.key_of(ticket);
            self.memory.remove_waiter(key);
            let mut record = Record { started_at: Some(now), ..self.ledger.at(key)? };
            record.start(&allocation, now);
            self.ledger.start(&record)?;
            self.memory.add(allocation, &record);
            self.uncommitted.push((record.request, State::Held, Some(now - key)));
        }
        for ticket in self.memory.allocator.take_dropped() {
            self.leave_queue(self.memory.key_of(ticket), State::Abandoned, now)?;
        }
        Ok(())
    }

    /// Ends a waiting request unserved.
    fn leave_queue(&mut self, key: Micros, state: State, time: Micros) -> Answer<()> {
        self.changed = true;
        self.memory.remove_waiter(key).ok_or_else(not_in_memory)?;
        self.uncommitted.push((self.ledger.at(key)?.request, state, Some(time - key)));
        Ok(self.ledger.finish(key, state, time)?)
    }

    /// Fails unless one more request may be held. Those that wait count, as they will be.
    fn make_room(&mut self) -> Answer<()> {
        let live = self.held() + self.waiting();
        if live >= MOST_HELD {
            return Err(Code::Busy.because(format!(
                "{MOST_HELD} requests are held, which is the limit; release some"
            )));
        } else if self.memory.bytes >= self.room {
            let work = format!("holding more than {live} requests");
            self.budget.claim(BYTES_PER_CLAIM, &work, Code::Busy)?;
            self.room = self.memory.bytes + BYTES_PER_CLAIM;
        }
        Ok(())
    }

    /// Decides on a request. A repeated id gets the earlier decision, so that a retry is safe.
    pub fn admit(&mut self, id: String, request: String, terms: Terms) -> Answer<Record> {
        let (now, declared) = (self.tick()?, terms.declared);
        match self.ledger.find(&id)? {
            Some(earlier) if earlier.request == request => return Ok(self.show(earlier)),
            Some(earlier) => {
                let error = format!(
                    "the id {id:?} belongs to a request of type {:?}; give each request its own id",
                    earlier.request
                );
                return Err(Code::Conflict.because(error).about(self.show(earlier)));
            }
            None => self.make_room()?,
        }
        // A policy that learns from this request might explain its decision differently afterwards.
        let early =
            self.allocator().policy().reads_clock().then(|| self.reason(&request, declared));
        let submitted = self.submit(&request, &terms)?;
        self.changed = true;
        let mut record = Record {
            id,
            request,
            admitted: false,
            state: State::Blocked,
            pattern: None,
            uses: Default::default(),
            placement: Placement::default(),
            ahead: None,
            reason: None,
            decided_at: now,
            started_at: None,
            expires_at: None,
            ended_at: None,
            reward: declared.reward,
            duration: declared.duration,
            time_limit: declared.time_limit,
            user: terms.user,
            stretch: 1.,
            lease: terms.lease.map(micros),
        };
        match submitted {
            Submitted::Started(allocation) => {
                record.start(&allocation, now);
                self.memory.add(allocation, &record);
            }
            Submitted::Waiting(ticket) => {
                record.state = State::Waiting;
                record.expires_at = terms.max_wait.map(|seconds| now + micros(seconds));
                self.memory.add_waiter(ticket, &record);
            }
            Submitted::Blocked => {
                record.reason =
                    Some(early.unwrap_or_else(|| self.reason(&record.request, declared))?);
                record.ended_at = Some(now);
            }
        }
        self.ledger.insert(&record)?;
        self.uncommitted.push((record.request.clone(), record.state, None));
        self.start_waiting(now)?;
        if record.state == State::Waiting {
            record = self.ledger.at(now)?;
        }
        Ok(self.show(record))
    }

    /// Puts a request to the policy, which may queue it unless its client will not wait.
    fn submit(&mut self, request: &str, terms: &Terms) -> Answer<Submitted> {
        let (is_full, allocator) = (self.waiting() >= MOST_WAITING, &mut self.memory.allocator);
        if terms.max_wait == Some(0.) {
            let allocation = allocator.admit_declared(request, terms.declared)?;
            return Ok(allocation.map_or(Submitted::Blocked, Submitted::Started));
        }
        match allocator.submit(request, terms.declared)? {
            Submitted::Waiting(ticket) if is_full => {
                allocator.cancel(ticket);
                Err(Code::Busy.because(format!(
                    "{MOST_WAITING} requests are in the queues, which is the limit; try again later"
                )))
            }
            submitted => Ok(submitted),
        }
    }

    /// A record as clients see it.
    pub fn show(&self, record: Record) -> Record {
        self.clock.show(Record { ahead: self.memory.ahead_of(record.decided_at), ..record })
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
        let full = if self.has_full_queue(request) { " Its queue is full." } else { "" };
        Ok(if short.is_empty() {
            format!("{}{full}", why.reason)
        } else {
            format!("{} Too little is free of {named}{more}.{full}", why.reason)
        })
    }

    fn has_full_queue(&self, request: &str) -> bool {
        let model = self.allocator().policy().model();
        let own = || model.requests().iter().find(|own| own.name == request);
        let places = model
            .has_waiting()
            .then(own)
            .flatten()
            .and_then(|own| own.waiting.as_ref()?.max_waiting);
        places.is_some_and(|places| self.allocator().waiting()[request] as u64 >= places)
    }

    /// Frees a request's units, or cancels it if it is waiting. For one that has ended it changes nothing.
    pub fn release(&mut self, id: &str) -> Answer<Record> {
        let now = self.tick()?;
        let record = self.find(id)?;
        let (key, waits) = (record.decided_at, record.state == State::Waiting);
        if !record.state.is_live() {
            return Ok(self.show(record));
        }
        let state = if waits { State::Cancelled } else { State::Released };
        if waits { self.leave_queue(key, state, now) } else { self.finish(key, state, now) }?;
        self.start_waiting(now)?;
        Ok(self.show(Record { state, ended_at: Some(now), ..record }))
    }

    /// Takes a request that the ledger holds out of the memory.
    fn take(&mut self, key: Micros) -> Answer<Allocation> {
        self.changed = true;
        self.memory.remove(key).ok_or_else(not_in_memory)
    }

    /// Frees the units of the request with this key.
    fn finish(&mut self, key: Micros, state: State, time: Micros) -> Answer<()> {
        let allocation = self.take(key)?;
        self.uncommitted.push((allocation.pattern().request, state, None));
        self.memory.set_time(time)?;
        self.memory.allocator.release(allocation)?;
        Ok(self.ledger.finish(key, state, time)?)
    }

    pub fn renew(&mut self, id: &str, seconds: f64) -> Answer<Record> {
        let now = self.tick()?;
        let record = self.find_live(id)?;
        if record.state == State::Waiting {
            let error =
                format!("{id:?} is waiting, and a lease counts from the start; renew it then");
            return Err(Code::Conflict.because(error).about(self.show(record)));
        }
        let record = Record { expires_at: Some(now + micros(seconds)), ..record };
        let allocation = self.take(record.decided_at)?;
        self.ledger.renew(&record)?;
        self.memory.add(allocation, &record);
        Ok(self.show(record))
    }

    /// A live request. If it is waiting, the channel closes when that may have changed.
    pub fn look_up(&self, id: &str) -> Answer<(Record, Option<watch::Receiver<()>>)> {
        let record = self.find_live(id)?;
        let wake_up = self.memory.wake_up(record.decided_at);
        Ok((self.show(record), wake_up))
    }

    fn find(&self, id: &str) -> Answer<Record> {
        self.ledger.find(id)?.ok_or_else(|| unknown(id))
    }

    fn find_live(&self, id: &str) -> Answer<Record> {
        match self.find(id)? {
            record if record.state.is_live() => Ok(record),
            record => Err(Code::NotFound
                .because(format!(
                    "{id:?} is not held, but {}; ask again under a new id",
                    record.state.name()
                ))
                .about(self.show(record))),
        }
    }

    /// Moves all that is held or waiting to `in_force`, which is made from `active`, or changes nothing.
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
        self.tick().map(drop)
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
        self.committed = Committed { active, in_force, live: self.held() + self.waiting() };
        (self.changed, self.clock.saved) = (false, true);
        self.uncommitted
            .drain(..)
            .for_each(|(request, state, waited)| self.counts.add(request, state, waited));
        self.ledger.acknowledge().map(|()| true)
    }

    /// Goes back to the last commit, on the disk and in memory.
    pub fn roll_back(&mut self) -> Answer<()> {
        self.uncommitted.clear();
        self.active = self.committed.active.clone();
        self.ledger.roll_back(self.committed.live)?;
        if self.changed {
            self.memory.read(&self.ledger, self.committed.in_force.clone(), self.clock.skew())?;
            self.changed = false;
        }
        Ok(())
    }
}
