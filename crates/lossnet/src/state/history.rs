//! How long recent requests stayed, by their user and by their shape, and what that foretells.
//!
//! A user's last few jobs say more of the next than its time limit does (Tsafrir, Etsion and Feitelson,
//! 2007). Two means are kept of each run r, which is raised to the slowdown's floor f: of ln r, and of
//! f / r. Each is drawn towards the wider one, from the job's shape to its user to a prior:
//!
//! ```text
//! mean = (Σₖ aᵏ xₖ + n × wider mean) / (Σₖ aᵏ + n),   k = 0 for the latest run
//! ```

use std::collections::BTreeMap;

use fnv::FnvHashMap;
use serde::{Deserialize, Serialize, Serializer};

use crate::model::Model;
use crate::traffic::Declared;

// These were set on the logs of the queue benchmark, where results change little within a factor of 2.
/// a: the weight that a run keeps with each later one.
const MEMORY: f64 = 0.6;
/// n, for a user and for a shape.
const PRIOR_RUNS: [f64; 2] = [0.3, 0.5];
/// The prior: a job runs for 1 / e of its limit, and f / r is this.
const PRIOR_BREVITY: f64 = 0.05;
/// Past so many users and shapes, the half that ended a job longest ago is forgotten.
const MOST_KEPT: usize = 20_000;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RunHistory {
    #[serde(serialize_with = "in_order")]
    runs: FnvHashMap<u64, Runs>,
    ended: u64,
}

/// So that one history is always saved as the same bytes.
fn in_order<S: Serializer>(runs: &FnvHashMap<u64, Runs>, to: S) -> Result<S::Ok, S::Error> {
    BTreeMap::from_iter(runs).serialize(to)
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Runs {
    weight: f64,
    /// The weighted sums of ln r and of f / r.
    sums: [f64; 2],
    /// How many requests had ended before the latest of these.
    latest: u64,
}

/// The keys of a request's user, and of its shape: that user, its type and its limit together. Requests
/// with no user count as one user of their type.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Signature([u64; 2]);

impl Signature {
    pub fn of(request: usize, declared: &Declared) -> Self {
        let mixed = |a: u64, b: u64| fastrand::Rng::with_seed(a ^ b.rotate_left(32)).u64(..);
        let user = declared.user.map_or(request as u64, |user| user.number());
        // Single precision hides the rounding of a change of unit.
        let limit = (declared.time_limit.unwrap_or(0.) as f32).to_bits();
        Self([user, mixed(mixed(user, request as u64), limit.into())])
    }
}

/// What is expected of a request's run.
pub(crate) struct Forecast {
    /// Its declared limit, or else its type's mean.
    pub limit: f64,
    /// The mean of ln r.
    pub log_run: f64,
    /// The mean of f / r, which is what a unit of waiting adds to its slowdown, times f.
    pub brevity: f64,
}

impl RunHistory {
    /// `run` is on the type's first pattern.
    pub fn learn(&mut self, signature: Signature, run: f64, floor: f64) {
        let run = run.max(floor);
        let seen = [run.ln(), floor / run];
        for key in signature.0 {
            let runs = self.runs.entry(key).or_default();
            runs.weight = MEMORY * runs.weight + 1.;
            runs.sums = [0, 1].map(|k| MEMORY * runs.sums[k] + seen[k]);
            runs.latest = self.ended;
        }
        self.ended += 1;
        if self.runs.len() > MOST_KEPT {
            let mut latest: Vec<u64> = self.runs.values().map(|runs| runs.latest).collect();
            let middle = *latest.select_nth_unstable(MOST_KEPT / 2).1;
            self.runs.retain(|_, runs| runs.latest >= middle);
        }
    }

    pub fn forecast(
        &self,
        model: &Model,
        request: usize,
        declared: &Declared,
        floor: f64,
    ) -> Forecast {
        let usual = model.requests()[request].patterns.first().map(|first| first.mean_holding);
        let limit = declared.longest_stay().or(usual).unwrap_or(floor).max(floor);
        if let Some(run) = declared.duration.map(|run| run.max(floor)) {
            return Forecast { limit, log_run: run.ln(), brevity: floor / run };
        }
        let log_limit = limit.ln();
        let mut means = [log_limit - 1., PRIOR_BREVITY];
        for (key, prior) in Signature::of(request, declared).0.iter().zip(PRIOR_RUNS) {
            if let Some(runs) = self.runs.get(key) {
                means = [0, 1].map(|k| (runs.sums[k] + prior * means[k]) / (runs.weight + prior));
            }
        }
        let log_run =
            if declared.time_limit.is_some() { means[0].min(log_limit) } else { means[0] };
        // No run is longer than its limit, so a short limit is itself a sign.
        Forecast { limit, log_run, brevity: means[1] + floor / limit }
    }
}
