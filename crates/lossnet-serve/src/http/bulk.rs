//! Limits the memory of replies that grow with the model or the ledger, however slowly they are read.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use axum::body::{Body, Bytes, to_bytes};
use axum::extract::{Request, State};
use axum::middleware::Next;
use axum::response::Response;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::tasks::run_to_the_end;
use crate::problem::{Answer, Code};

/// Replies that are being made share so many turns, and further requests wait. A reply takes one turn
/// for so many bytes, and at most a quarter of them all.
const TURNS: u32 = 256;
const BYTES_A_TURN: u64 = 256 << 10;
const MOST_TURNS: u32 = TURNS / 4;
/// A reply of up to this size is covered by its connection's own allowance.
const SMALL: usize = 16 << 10;

#[derive(Clone)]
pub struct Bulk {
    turns: Arc<Semaphore>,
    turns_each: Arc<AtomicU32>,
    /// A permit for each KiB that waits for a reader.
    space: Arc<Semaphore>,
    all_space: usize,
}

impl Bulk {
    pub fn new(bytes: u64) -> Self {
        let all_space = (bytes >> 10) as usize;
        Self::sharing(Semaphore::new(all_space).into(), all_space)
    }

    fn sharing(space: Arc<Semaphore>, all_space: usize) -> Self {
        let turns = Semaphore::new(TURNS as usize).into();
        Self { turns, turns_each: AtomicU32::new(MOST_TURNS).into(), space, all_space }
    }

    /// For another kind of reply, with turns of its own and the same space.
    pub fn beside(&self) -> Self {
        Self::sharing(self.space.clone(), self.all_space)
    }

    /// Says how many bytes it takes to make one reply. Until then, each counts as very large.
    pub fn expect(&self, bytes: u64) {
        let turns = (bytes / BYTES_A_TURN).clamp(1, MOST_TURNS.into());
        self.turns_each.store(turns as u32, Ordering::Relaxed);
    }

    /// Runs `work` in its turn. It keeps the turn to its end, even if its client goes.
    pub async fn in_turn<T: Send + 'static>(
        &self,
        work: impl Future<Output = Answer<T>> + Send + 'static,
    ) -> Answer<T> {
        let turns = self.turns_each.load(Ordering::Relaxed);
        let turn = self.turns.clone().acquire_many_owned(turns).await;
        run_to_the_end(async move { (work.await, turn).0 }).await
    }

    pub fn reserve(&self, bytes: usize) -> Answer<OwnedSemaphorePermit> {
        let permits = (bytes >> 10).min(self.all_space) as u32;
        self.space.clone().try_acquire_many_owned(permits).map_err(|_| {
            Code::Busy.because("too many large replies are waiting to be read; try again shortly")
        })
    }
}

/// A reply's bytes, which give back their space when they have been sent.
struct Reserved {
    bytes: Bytes,
    _space: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for Reserved {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// The middleware for a route whose reply is made whole, and may be large.
pub async fn limit(State(bulk): State<Bulk>, request: Request, next: Next) -> Answer<Response> {
    let (head, body) = bulk.in_turn(async { Ok(next.run(request).await) }).await?.into_parts();
    let mut bytes = to_bytes(body, usize::MAX).await.map_err(|error| Code::Busy.because(error))?;
    if bytes.len() > SMALL {
        // The buffer that it was written to may be twice as long.
        bytes = Bytes::from_owner(Reserved { _space: bulk.reserve(2 * bytes.len())?, bytes });
    }
    Ok(Response::from_parts(head, Body::from(bytes)))
}
