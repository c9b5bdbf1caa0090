//! What is known of one request.

use std::collections::BTreeMap;
use std::time::SystemTime;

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
    /// The decision, which never changes; `state` says whether the units are still held.
    pub admitted: bool,
    pub state: State,
    /// The pattern that serves it.
    pub pattern: Option<String>,
    /// The units that it was given, by pool.
    pub uses: BTreeMap<String, u64>,
    /// Why it was blocked.
    pub reason: Option<String>,
    #[serde(serialize_with = "seconds")]
    #[schema(value_type = f64)]
    pub decided_at: Micros,
    /// When its lease runs out, if it has one.
    #[serde(serialize_with = "optional_seconds")]
    #[schema(value_type = Option<f64>)]
    pub expires_at: Option<Micros>,
    /// When it was blocked, released or expired.
    #[serde(serialize_with = "optional_seconds")]
    #[schema(value_type = Option<f64>)]
    pub ended_at: Option<Micros>,
    /// The reward that it declared.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reward: Option<f64>,
    /// The duration that it declared, in the model's unit of time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duration: Option<f64>,
    /// Its pattern's mean holding time over that of its type's first.
    #[serde(skip)]
    pub stretch: f64,
}

impl Record {
    /// About what its names take in memory. Only they have no limit.
    pub fn bytes(&self) -> usize {
        let pools: usize = self.uses.keys().map(|pool| 64 + pool.len()).sum();
        let texts: usize =
            [&self.pattern, &self.reason].into_iter().flatten().map(String::len).sum();
        self.request.len() + pools + texts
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
}

impl State {
    pub const ALL: [Self; 4] = [Self::Held, Self::Blocked, Self::Released, Self::Expired];

    pub fn name(self) -> &'static str {
        ["held", "blocked", "released", "expired"][self as usize]
    }
}

fn seconds<S: Serializer>(time: &Micros, out: S) -> Result<S::Ok, S::Error> {
    out.serialize_f64(*time as f64 / SECOND)
}

fn optional_seconds<S: Serializer>(time: &Option<Micros>, out: S) -> Result<S::Ok, S::Error> {
    time.map(|time| time as f64 / SECOND).serialize(out)
}
