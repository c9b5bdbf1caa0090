//! How long requests wait, as every job reports it.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::model::Model;

pub(crate) const PERCENTILES: [u32; 5] = [50, 80, 90, 95, 99];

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
    /// The mean wait of those that were served, which call centres know as the average speed of answer.
    #[serde(default)]
    pub speed_of_answer: IndexMap<String, f64>,
    /// The ends of each interval.
    #[serde(default)]
    pub speed_of_answer_interval: IndexMap<String, [f64; 2]>,
    /// For a type with an `answer_within`, the share that started within that time.
    pub service_level: IndexMap<String, f64>,
    /// The ends of each interval.
    pub service_level_interval: IndexMap<String, [f64; 2]>,
    /// By type and then by percentage, the time in a queue that so many do not exceed. `exact` has none.
    pub wait_percentiles: IndexMap<String, IndexMap<String, f64>>,
    /// The ends of each interval.
    pub wait_percentiles_interval: IndexMap<String, IndexMap<String, [f64; 2]>>,
    /// The types whose queues grow without limit.
    pub unbounded: Vec<String>,
    /// The figures of all requests together, if any arrive.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub overall: Option<Overall>,
    /// The same for each class of size, smallest first. Empty unless requests differ in size.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub by_size: Vec<SizeClass>,
}

/// The waits of several request types together. The figures are defined as in [`Waits`]. A figure that
/// does not apply is `None`, and so is a time where a queue grows without limit.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Overall {
    /// The requests counted, unless the figures are exact values.
    pub requests: Option<u64>,
    /// Over the types that have an `answer_within`.
    pub service_level: Option<f64>,
    /// The ends of its interval.
    pub service_level_interval: Option<[f64; 2]>,
    /// The share that left a queue unserved.
    pub abandonment: f64,
    /// The ends of its interval.
    pub abandonment_interval: [f64; 2],
    /// The share that joined a queue.
    pub waited: f64,
    /// The ends of its interval.
    pub waited_interval: [f64; 2],
    /// The mean time in a queue, over all arrivals.
    pub mean_wait: Option<f64>,
    /// The ends of its interval.
    pub mean_wait_interval: Option<[f64; 2]>,
    /// The same over those that were served.
    pub speed_of_answer: Option<f64>,
    /// The ends of its interval.
    pub speed_of_answer_interval: Option<[f64; 2]>,
    /// The longest wait on a log. It is one request's, and so has no interval.
    pub max_wait: Option<f64>,
    /// The mean of max(1, (wait + stay) / max(stay, 10 s)) over those that were served.
    pub slowdown: Option<f64>,
    /// The ends of its interval.
    pub slowdown_interval: Option<[f64; 2]>,
    /// By percentage, the time in a queue that so many do not exceed.
    pub wait_percentiles: IndexMap<String, f64>,
    /// The ends of each interval.
    pub wait_percentiles_interval: IndexMap<String, [f64; 2]>,
}

/// The requests whose sizes lie between two powers of two.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SizeClass {
    /// The pool, or the resource of machines, that sizes are counted in. It is the one with most load.
    pub resource: String,
    /// The fewest units that one of them takes.
    pub least: u64,
    /// The most.
    pub most: u64,
    /// How they waited.
    #[serde(flatten)]
    pub figures: Overall,
}

/// The figures of one request type or of several together, each with the ends of its interval.
#[derive(Default)]
pub(crate) struct GroupWaits {
    pub waited: Share,
    pub abandonment: Share,
    /// `None` for a queue that grows without limit.
    pub mean_wait: Option<Share>,
    pub speed_of_answer: Option<Share>,
    pub slowdown: Option<Share>,
    pub max_wait: Option<f64>,
    pub service_level: Option<Share>,
    pub percentiles: Vec<(u32, Share)>,
}

/// Names one figure of a [`Waits`]: its field, its type or class of size, and its percentage.
pub(crate) type FigureKey = (&'static str, String, String);
/// The least and the most that a figure can be.
pub(crate) type Limits = [f64; 2];
const SHARE: Limits = [0., 1.];
const TIME: Limits = [0., f64::MAX];
const SLOWDOWN: Limits = [1., f64::MAX];

impl Overall {
    pub(crate) fn new(requests: Option<u64>, group: GroupWaits) -> Self {
        let (service_level, service_level_interval) = group.service_level.unzip();
        let (mean_wait, mean_wait_interval) = group.mean_wait.unzip();
        let (speed_of_answer, speed_of_answer_interval) = group.speed_of_answer.unzip();
        let (slowdown, slowdown_interval) = group.slowdown.unzip();
        let named = |&(percent, (wait, ends)): &(u32, Share)| {
            ((percent.to_string(), wait), (percent.to_string(), ends))
        };
        let (wait_percentiles, wait_percentiles_interval) =
            group.percentiles.iter().map(named).unzip();
        Self {
            requests,
            service_level,
            service_level_interval,
            abandonment: group.abandonment.0,
            abandonment_interval: group.abandonment.1,
            waited: group.waited.0,
            waited_interval: group.waited.1,
            mean_wait,
            mean_wait_interval,
            speed_of_answer,
            speed_of_answer_interval,
            max_wait: group.max_wait,
            slowdown,
            slowdown_interval,
            wait_percentiles,
            wait_percentiles_interval,
        }
    }

    fn visit(&mut self, group: &str, visit: &mut impl FnMut(FigureKey, Limits, &mut [f64; 2])) {
        let figures = [
            ("all in time", SHARE, self.service_level_interval.as_mut()),
            ("all abandoned", SHARE, Some(&mut self.abandonment_interval)),
            ("all waited", SHARE, Some(&mut self.waited_interval)),
            ("all mean", TIME, self.mean_wait_interval.as_mut()),
            ("all speed", TIME, self.speed_of_answer_interval.as_mut()),
            ("all slowdown", SLOWDOWN, self.slowdown_interval.as_mut()),
        ];
        for (field, limits, ends) in figures {
            if let Some(ends) = ends {
                visit((field, group.into(), String::new()), limits, ends);
            }
        }
        for (percent, ends) in &mut self.wait_percentiles_interval {
            visit(("all percentiles", group.into(), percent.clone()), TIME, ends);
        }
    }
}

impl Waits {
    pub(crate) fn add(&mut self, name: &str, of_type: GroupWaits) {
        let put = |values: &mut IndexMap<String, f64>,
                   intervals: &mut IndexMap<String, [f64; 2]>,
                   key: &str,
                   (value, ends): Share| {
            values.insert(key.into(), value);
            intervals.insert(key.into(), ends);
        };
        put(&mut self.waited, &mut self.waited_interval, name, of_type.waited);
        put(&mut self.abandonment, &mut self.abandonment_interval, name, of_type.abandonment);
        if let Some(level) = of_type.service_level {
            put(&mut self.service_level, &mut self.service_level_interval, name, level);
        }
        if let Some(speed) = of_type.speed_of_answer {
            put(&mut self.speed_of_answer, &mut self.speed_of_answer_interval, name, speed);
        }
        self.mean_wait.insert(name.into(), of_type.mean_wait.map(|mean| mean.0));
        self.mean_wait_interval.extend(of_type.mean_wait.map(|mean| (name.into(), mean.1)));
        self.unbounded.extend(of_type.mean_wait.is_none().then(|| name.into()));
        self.add_percentiles(name, &of_type.percentiles);
    }

    pub(crate) fn add_percentiles(&mut self, name: &str, percentiles: &[(u32, Share)]) {
        for &(percent, (wait, ends)) in percentiles {
            let intervals = self.wait_percentiles_interval.entry(name.into()).or_default();
            intervals.insert(percent.to_string(), ends);
            self.wait_percentiles.entry(name.into()).or_default().insert(percent.to_string(), wait);
        }
    }

    /// Sets those overall figures that are means of the types' own, weighted by their rates.
    pub(crate) fn pool_types(&mut self, model: &Model) {
        let pooled = |intervals: &IndexMap<String, [f64; 2]>| {
            let (mut sums, mut rate) = ([0.; 2], 0.);
            for request in model.requests() {
                if let Some(ends) = intervals.get(&request.name) {
                    sums = [0, 1].map(|end| sums[end] + request.rate * ends[end]);
                    rate += request.rate;
                }
            }
            (rate > 0.).then(|| ((sums[0] + sums[1]) / 2. / rate, sums.map(|sum| sum / rate)))
        };
        let overall = self.overall.get_or_insert_default();
        (overall.waited, overall.waited_interval) =
            pooled(&self.waited_interval).unwrap_or_default();
        (overall.abandonment, overall.abandonment_interval) =
            pooled(&self.abandonment_interval).unwrap_or_default();
        (overall.mean_wait, overall.mean_wait_interval) =
            pooled(&self.mean_wait_interval).filter(|_| self.unbounded.is_empty()).unzip();
        // Only the closed form of one queue has these exactly.
        if model.requests().len() == 1 && !self.speed_of_answer.is_empty() {
            (overall.speed_of_answer, overall.speed_of_answer_interval) =
                pooled(&self.speed_of_answer_interval).unzip();
        }
        if model.requests().len() == 1 && !self.wait_percentiles.is_empty() {
            overall.wait_percentiles = self.wait_percentiles[0].clone();
            overall.wait_percentiles_interval = self.wait_percentiles_interval[0].clone();
        }
        if overall.service_level.is_none() || self.service_level.len() == 1 {
            overall.service_level = self.service_level.values().next().copied();
            overall.service_level_interval = self.service_level_interval.values().next().copied();
        }
    }

    /// Shows `visit` the interval of every figure.
    pub(crate) fn visit(&mut self, visit: &mut impl FnMut(FigureKey, Limits, &mut [f64; 2])) {
        let figures = [
            ("in time", SHARE, &mut self.service_level_interval),
            ("abandoned", SHARE, &mut self.abandonment_interval),
            ("waited", SHARE, &mut self.waited_interval),
            ("mean", TIME, &mut self.mean_wait_interval),
            ("speed", TIME, &mut self.speed_of_answer_interval),
        ];
        for (field, limits, by_type) in figures {
            for (name, ends) in by_type {
                visit((field, name.clone(), String::new()), limits, ends);
            }
        }
        for (name, of_type) in &mut self.wait_percentiles_interval {
            for (percent, ends) in of_type {
                visit(("percentiles", name.clone(), percent.clone()), TIME, ends);
            }
        }
        if let Some(overall) = &mut self.overall {
            overall.visit("", visit);
        }
        for class in &mut self.by_size {
            class.figures.visit(&class.most.next_power_of_two().to_string(), visit);
        }
    }
}

/// A value, with the ends of its interval.
pub(crate) type Share = (f64, [f64; 2]);
