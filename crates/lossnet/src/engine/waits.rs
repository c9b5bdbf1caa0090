//! How long requests wait, as every job reports it.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// Figures by request type. Each is over all of the type's arrivals, and each interval is 95%, or a proved
/// bracket for an exact value.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Waits {
    /// The share that joined a queue.
    pub waited: IndexMap<String, f64>,
    /// The ends of each interval.
    pub waited_interval: IndexMap<String, [f64; 2]>,
    /// The share that left a queue unserved.
    pub abandonment: IndexMap<String, f64>,
    /// The ends of each interval.
    pub abandonment_interval: IndexMap<String, [f64; 2]>,
    /// The mean time in a queue, to the start or the abandonment. A request that never queues counts
    /// as 0. It is `None` for a queue that grows without limit.
    pub mean_wait: IndexMap<String, Option<f64>>,
    /// The ends of each interval.
    pub mean_wait_interval: IndexMap<String, [f64; 2]>,
    /// For a type with an `answer_within`, the share that started within that time.
    pub service_level: IndexMap<String, f64>,
    /// The ends of each interval.
    pub service_level_interval: IndexMap<String, [f64; 2]>,
    /// By type and then by percentage, the time in a queue that so many do not exceed. Only a simulation has them.
    pub wait_percentiles: IndexMap<String, IndexMap<String, f64>>,
    /// The ends of each interval.
    pub wait_percentiles_interval: IndexMap<String, IndexMap<String, [f64; 2]>>,
    /// The types whose queues grow without limit.
    pub unbounded: Vec<String>,
}

/// One type's figures, each with the ends of its interval.
pub(crate) struct TypeWaits {
    pub waited: Share,
    pub abandonment: Share,
    /// `None` for a queue that grows without limit.
    pub mean_wait: Option<Share>,
    pub service_level: Option<Share>,
    pub percentiles: Vec<(u32, Share)>,
}

impl Waits {
    pub(crate) fn add(&mut self, name: &str, of_type: TypeWaits) {
        let put = |values: &mut IndexMap<String, f64>,
                   intervals: &mut IndexMap<String, [f64; 2]>,
                   key: &str,
                   (value, ends): Share| {
            values.insert(key.into(), value);
            intervals.insert(key.into(), ends);
        };
        put(&mut self.waited, &mut self.waited_interval, name, of_type.waited);
        put(&mut self.abandonment, &mut self.abandonment_interval, name, of_type.abandonment);
        of_type.service_level.into_iter().for_each(|level| {
            put(&mut self.service_level, &mut self.service_level_interval, name, level)
        });
        self.mean_wait.insert(name.into(), of_type.mean_wait.map(|mean| mean.0));
        self.mean_wait_interval.extend(of_type.mean_wait.map(|mean| (name.into(), mean.1)));
        self.unbounded.extend(of_type.mean_wait.is_none().then(|| name.into()));
        for (percent, wait) in of_type.percentiles {
            let intervals = self.wait_percentiles_interval.entry(name.into()).or_default();
            put(
                self.wait_percentiles.entry(name.into()).or_default(),
                intervals,
                &percent.to_string(),
                wait,
            );
        }
    }
}

/// A value, with the ends of its interval.
pub(crate) type Share = (f64, [f64; 2]);
