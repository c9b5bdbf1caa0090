//! What is known of one request.

use std::collections::BTreeMap;
use std::time::SystemTime;

use lossnet::{Allocation, Placement};
use serde::{Deserialize, Serialize, Serializer};
use utoipa::ToSchema;

/// Microseconds since 1970 in UTC, by the system's clock or by the ledger's own.
pub type Micros = i64;
pub const SECOND: f64 = 1e6;

/// The system's time, which may jump in either direction.
pub fn wall_clock() -> Micros {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as Micros)
}

/// A request, and what became of it. Times are in seconds since 1970 in UTC.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Allocation)]
pub struct Record {
    pub id: String,
    /// The request type.
    pub request: String,
    /// Whether it was given units; `state` says whether they are still held. It changes only when a
    /// request that was waiting starts.
    pub admitted: bool,
    pub state: State,
    /// The pattern that serves it.
    pub pattern: Option<String>,
    /// The units that it was given, by pool.
    pub uses: BTreeMap<String, u64>,
    /// Its `first_slot`, `machines` and `devices`, where its pools have such.
    #[serde(skip_serializing_if = "Placement::is_empty")]
    #[schema(value_type = Object, required = false)]
    pub placement: Placement,
    /// While it waits, how many of its type wait ahead of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ahead: Option<usize>,
    /// Why it was blocked.
    pub reason: Option<String>,
    #[serde(serialize_with = "seconds")]
    #[schema(value_type = f64)]
    pub decided_at: Micros,
    /// When it started, if it had to wait.
    #[serde(serialize_with = "optional_seconds", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<f64>)]
    pub started_at: Option<Micros>,
    /// When its lease runs out, if it has one. While it waits, when it gives up.
    #[serde(serialize_with = "optional_seconds")]
    #[schema(value_type = Option<f64>)]
    pub expires_at: Option<Micros>,
    /// When it was blocked, released, expired, cancelled or abandoned.
    #[serde(serialize_with = "optional_seconds")]
    #[schema(value_type = Option<f64>)]
    pub ended_at: Option<Micros>,
    /// The reward that it declared.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reward: Option<f64>,
    /// The duration that it declared, in the model's unit of time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duration: Option<f64>,
    /// The time limit that it declared, likewise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_limit: Option<f64>,
    /// Whose it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user: Option<String>,
    /// Its pattern's mean holding time over that of its type's first.
    #[serde(skip)]
    pub stretch: f64,
    /// For one that was queued, the length of the lease that begins with its start.
    #[serde(skip)]
    pub lease: Option<Micros>,
}

/// About what a placement takes in memory, in lists that may be half empty.
pub fn placement_bytes(placement: &Placement) -> usize {
    let machines = placement.machines.iter().map(|name| 96 + name.len());
    let devices = placement.devices.iter().map(|devices| {
        let names = devices.pool.len() + devices.machine.as_ref().map_or(0, String::len);
        384 + names + 48 * devices.numbers.len()
    });
    machines.chain(devices).sum()
}

impl Record {
    /// Makes it a request that is held from `now`, with these units.
    pub fn start(&mut self, allocation: &Allocation, now: Micros) {
        (self.admitted, self.state) = (true, State::Held);
        self.pattern = Some(allocation.pattern().pattern);
        self.uses = allocation.uses().iter().cloned().collect();
        self.placement = allocation.placement().clone();
        self.expires_at = self.lease.map(|lease| now + lease);
        self.stretch = allocation.stretch();
    }

    /// From when it held its units, if it was admitted.
    pub fn held_since(&self) -> Micros {
        self.started_at.unwrap_or(self.decided_at)
    }

    /// About what its names take in memory. Only they have no limit.
    pub fn bytes(&self) -> usize {
        let pools: usize = self.uses.keys().map(|pool| 64 + pool.len()).sum();
        let texts: usize =
            [&self.pattern, &self.reason, &self.user].into_iter().flatten().map(String::len).sum();
        self.request.len() + pools + texts + placement_bytes(&self.placement)
    }
}

/// The numbers are those that the ledger stores.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(description = "Where a request stands.")]
pub enum State {
    Held = 0,
    Blocked = 1,
    Released = 2,
    Expired = 3,
    Waiting = 4,
    /// Its client took it out of the queue.
    Cancelled = 5,
    /// It waited for as long as its client allowed, or was dropped at closing.
    Abandoned = 6,
}

impl State {
    pub const ALL: [Self; 7] = [
        Self::Held,
        Self::Blocked,
        Self::Released,
        Self::Expired,
        Self::Waiting,
        Self::Cancelled,
        Self::Abandoned,
    ];

    pub fn name(self) -> &'static str {
        ["held", "blocked", "released", "expired", "waiting", "cancelled", "abandoned"]
            [self as usize]
    }

    /// Whether it has yet to end.
    pub fn is_live(self) -> bool {
        matches!(self, Self::Held | Self::Waiting)
    }

    pub fn was_admitted(self) -> bool {
        matches!(self, Self::Held | Self::Released | Self::Expired)
    }
}

fn seconds<S: Serializer>(time: &Micros, out: S) -> Result<S::Ok, S::Error> {
    out.serialize_f64(*time as f64 / SECOND)
}

fn optional_seconds<S: Serializer>(time: &Option<Micros>, out: S) -> Result<S::Ok, S::Error> {
    time.map(|time| time as f64 / SECOND).serialize(out)
}
