//! The one thread that decides, and the queue that leads to it.
//!
//! It uses group commit: all changes that are waiting share one transaction, and so one sync of the
//! disk. No client is answered before that commit, and reads run after it.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot, watch};

use super::allocations::AllocationStore;
use crate::error::tell_operator;
use crate::problem::{Answer, Code, Problem};

const MOST_QUEUED: usize = 4096;
const LARGEST_GROUP: usize = 1024;
/// Leases, the retention and the ledger's files are attended to this often, even with no traffic.
const SWEEP_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Change,
    /// A change that is taken even when the queue is full. Operators make one at a time.
    Operation,
    Read,
    /// A read of the memory that runs even while the ledger has failed.
    Inspect,
}

/// A `Task` with its types erased, so that one channel carries them all.
trait Job: Send {
    fn kind(&self) -> Kind;
    /// Fails only if the ledger does.
    fn work(&mut self, store: &mut AllocationStore) -> Answer<()>;
    /// Answers the client. If the commit of the `group` failed, that error replaces the result.
    fn reply(self: Box<Self>, group: &Answer<()>);
}

struct Task<F, T> {
    kind: Kind,
    /// Its place among the `MOST_QUEUED`.
    _place: Option<OwnedSemaphorePermit>,
    work: Option<F>,
    result: Option<Answer<T>>,
    client: oneshot::Sender<Answer<T>>,
}

impl<T: Send, F: FnOnce(&mut AllocationStore) -> Answer<T> + Send> Job for Task<F, T> {
    fn kind(&self) -> Kind {
        self.kind
    }

    fn work(&mut self, store: &mut AllocationStore) -> Answer<()> {
        self.result = self.work.take().map(|work| work(store));
        match &self.result {
            Some(Err(problem)) if problem.code == Code::LedgerFailed => Err(problem.clone()),
            _ => Ok(()),
        }
    }

    fn reply(self: Box<Self>, group: &Answer<()>) {
        // A client that has gone can ask again with its id.
        let _ = self.client.send(group.clone().and(self.result.unwrap_or_else(|| Err(stopped()))));
    }
}

fn stopped() -> Problem {
    Code::Busy.because("the service is stopping; try again with the same id when it is back")
}

#[derive(Clone)]
pub struct Queue {
    jobs: Sender<Box<dyn Job>>,
    places: Arc<Semaphore>,
    health: watch::Receiver<Answer<()>>,
}

impl Queue {
    /// Starts the thread, which ends when the last clone of the queue is dropped. Also returns what
    /// `open` gave beside the store.
    ///
    /// The store is made on that thread, since memory that one thread took is not reused by another:
    /// the first change of policy would double what the held requests take.
    pub fn start<T: Send + 'static>(
        open: impl FnOnce() -> Answer<(AllocationStore, T)> + Send + 'static,
    ) -> Answer<(Self, JoinHandle<()>, T)> {
        let ((jobs, waiting), (reports, health)) = (channel(), watch::channel(Ok(())));
        let (opened, outcome) = channel();
        let thread = std::thread::spawn(move || match open() {
            Ok((store, more)) => {
                let _ = opened.send(Ok(more));
                Writer { store, health: reports, consistent: Ok(()), last_sweep: Instant::now() }
                    .run(&waiting);
            }
            Err(problem) => drop(opened.send(Err(problem))),
        });
        let more = outcome.recv().map_err(|_| stopped())??;
        Ok((Self { jobs, places: Semaphore::new(MOST_QUEUED).into(), health }, thread, more))
    }

    /// Why changes cannot be made now, if they cannot.
    pub fn health(&self) -> Answer<()> {
        self.health.has_changed().map_err(|_| stopped())?;
        self.health.borrow().clone()
    }

    /// Answers once the change is on the disk. `work` must leave all as it was if it refuses.
    pub async fn change<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut AllocationStore) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        self.send(Kind::Change, work).await
    }

    /// A change by an operator, which no number of clients can crowd out.
    pub async fn operate<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut AllocationStore) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        self.send(Kind::Operation, work).await
    }

    /// Runs after the commit of its group, so that it never sees a change that may yet be undone.
    pub async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&AllocationStore) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        self.send(Kind::Read, |store| work(store)).await
    }

    /// Reads the memory even if the ledger has failed, which is when metrics are needed most.
    pub async fn inspect<T: Send + 'static>(&self, work: fn(&AllocationStore) -> T) -> Answer<T> {
        self.send(Kind::Inspect, move |store| Ok(work(store))).await
    }

    async fn send<T: Send + 'static>(
        &self,
        kind: Kind,
        work: impl FnOnce(&mut AllocationStore) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let place = self.places.clone().try_acquire_owned().ok();
        if place.is_none() && kind != Kind::Operation {
            return Err(Code::Busy.because(format!(
                "{MOST_QUEUED} requests are waiting, which is the limit; try again shortly"
            )));
        }
        let (client, reply) = oneshot::channel();
        let task = Task { kind, _place: place, work: Some(work), result: None, client };
        self.jobs.send(Box::new(task)).map_err(|_| stopped())?;
        reply.await.map_err(|_| stopped())?
    }
}

struct Writer {
    store: AllocationStore,
    health: watch::Sender<Answer<()>>,
    /// An error while memory may differ from the disk.
    consistent: Answer<()>,
    last_sweep: Instant,
}

impl Writer {
    fn run(mut self, waiting: &Receiver<Box<dyn Job>>) {
        loop {
            let first = match waiting.recv_timeout(SWEEP_INTERVAL) {
                Err(RecvTimeoutError::Disconnected) => break,
                first => first.ok(),
            };
            self.serve(first.into_iter().chain(waiting.try_iter()).take(LARGEST_GROUP));
        }
        // Every decision is on the disk already, so a failure here loses only a moment's learning.
        if self.consistent.is_ok() && self.store.ledger.check(false).is_ok() {
            drop(self.store.save_learning().and_then(|()| self.store.commit()));
        }
    }

    /// Runs one group: the changes, their commit, the replies to them, and then the reads.
    fn serve(&mut self, jobs: impl Iterator<Item = Box<dyn Job>>) {
        if let Err(problem) = self.consistent.clone().and_then(|()| self.store.ledger.check(false))
        {
            self.recover(problem);
        }
        let (mut group, mut changes, mut reads) =
            (self.consistent.clone().and_then(|()| self.sweep()), Vec::new(), Vec::new());
        for mut job in jobs {
            if matches!(job.kind(), Kind::Change | Kind::Operation) {
                group = group.and_then(|()| job.work(&mut self.store));
                changes.push(job);
            } else {
                reads.push(job);
            }
        }
        let wrote = group.and_then(|()| self.store.commit());
        match &wrote {
            Ok(true) => self.report(Ok(())),
            Err(problem) if self.consistent.is_ok() => self.recover(problem.clone()),
            _ => {}
        }
        let group = wrote.clone().map(drop);
        changes.into_iter().for_each(|job| job.reply(&group));
        for mut job in reads {
            let allowed =
                if job.kind() == Kind::Inspect { Ok(()) } else { self.consistent.clone() };
            let outcome = allowed.and_then(|()| job.work(&mut self.store));
            if let Err(problem @ Problem { damage: true, .. }) = &outcome
                && self.consistent.is_ok()
            {
                self.recover(problem.clone());
            }
            job.reply(&outcome);
        }
        self.store.ledger.tidy(wrote.unwrap_or(false));
    }

    /// Goes back to the last commit. The service is unhealthy from now until a write has succeeded.
    fn recover(&mut self, problem: Problem) {
        if problem.damage {
            self.store.ledger.doubt_files();
        }
        self.report(Err(problem));
        self.consistent = self.store.roll_back();
        if self.consistent.is_err() {
            self.report(self.consistent.clone());
        }
    }

    /// Sets the health, and tells the operator if that is news.
    fn report(&self, health: Answer<()>) {
        let news = |health: &Answer<()>| health.as_ref().err().map(|problem| problem.error.clone());
        if news(&health) != news(&self.health.borrow()) {
            tell_operator(news(&health).map_or_else(
                || "The ledger can be written again.".into(),
                |error| format!("error: {error}"),
            ));
            drop(self.health.send_replace(health));
        }
    }

    /// Attends to deadlines and changes of shift, and forgets requests older than the retention.
    fn sweep(&mut self) -> Answer<()> {
        self.store.keep_time()?;
        if self.last_sweep.elapsed() >= SWEEP_INTERVAL {
            self.last_sweep = Instant::now();
            self.store.forget_old()?;
            // After a failure, a trial write finds out when the disk works again, even with no
            // traffic.
            if self.health.borrow().is_err() {
                self.store.ledger.set("probed_at", self.store.clock.now())?;
            }
        }
        Ok(())
    }
}
