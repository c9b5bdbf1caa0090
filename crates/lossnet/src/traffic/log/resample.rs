//! Other logs that the same system might have recorded: the block bootstrap (Carlstein, 1986).
//!
//! The log is cut into blocks of whole weeks, whole days or equal lengths. A resampled log is as many
//! blocks, drawn with replacement. Each keeps its own bursts and peaks, so the spread of a result over
//! such logs estimates how much another stretch of the same length would differ.

use serde::Serialize;

use super::record::Record;
use super::recorded::Log;
use crate::model::Model;
use crate::numerics::Student;

/// A log needs this many blocks for that spread to be trusted, and is cut into at most so many.
const FEWEST_BLOCKS: usize = 8;
const MOST_BLOCKS: f64 = 64.;
/// Without days to follow, it is cut into this many.
const PLAIN_BLOCKS: f64 = 16.;
/// A block lasts at least this many mean holding times, so that little depends on the one before.
const HOLDINGS_A_BLOCK: f64 = 10.;
/// Whole days are used from this many on.
const FEWEST_DAYS: f64 = 2.;
/// The log drifts if the loads of its halves differ by this factor, and this many standard errors.
const DRIFT: f64 = 1.25;
const DRIFT_ERRORS: f64 = 2.;

/// How a log was resampled, and how far that can be trusted.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Resampling {
    /// The requests in the log, or in the part of it that was used.
    pub requests: usize,
    /// Its traffic as a multiple of what was recorded.
    pub load: f64,
    /// The length of a day, if it is known or could be guessed.
    pub day: Option<f64>,
    /// The number of blocks.
    pub blocks: usize,
    /// The length of each.
    pub block_length: f64,
    /// Whether there are too few blocks for reliable intervals.
    pub too_short: bool,
    /// The load in the later half of the blocks over that in the earlier, if the difference is large
    /// and beyond chance. Resampling assumes that there is none.
    pub drift: Option<f64>,
    /// How the intervals were made, and what was assumed, in sentences.
    pub notes: Vec<String>,
}

pub(crate) struct Resampler<'a> {
    log: &'a Log,
    length: f64,
    blocks: Vec<&'a [Record]>,
    /// "week", "day" or "cycle" with its length, if a block is a whole number of those.
    unit: Option<(&'static str, f64)>,
}

impl<'a> Resampler<'a> {
    /// Blocks keep their place in the `model`'s cycle, if its capacities have one.
    pub fn new(log: &'a Log, model: &Model) -> Self {
        let (records, span) = (log.records(), log.span());
        let holding =
            records.iter().map(|record| time_held(log, record)).sum::<f64>() / records.len() as f64;
        let unit = log.day.filter(|day| span >= FEWEST_DAYS * day);
        let unit = unit.map(|day| {
            if span >= 7. * day * FEWEST_BLOCKS as f64 { ("week", 7. * day) } else { ("day", day) }
        });
        let cycle = model.cycle().filter(|_| model.has_shifts() || model.has_waiting());
        let unit = match cycle {
            Some(cycle)
                if unit.is_none_or(|unit| !is_multiple(unit.1, cycle)) && span >= 2. * cycle =>
            {
                Some(("cycle", cycle))
            }
            _ => unit,
        };
        let length = match unit {
            Some((_, unit)) => {
                unit * ((HOLDINGS_A_BLOCK * holding).max(span / MOST_BLOCKS) / unit)
                    .ceil()
                    .min((span / 2. / unit).floor())
            }
            None => (HOLDINGS_A_BLOCK * holding).clamp(span / PLAIN_BLOCKS, span / 2.),
        };
        let start = |block: usize| {
            records.partition_point(|record| record.time < records[0].time + block as f64 * length)
        };
        let blocks = (0..(span / length + 1e-9) as usize)
            .map(|block| &records[start(block)..start(block + 1)])
            .collect();
        Self { log, length, blocks, unit }
    }

    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    /// `None` if every block drawn is empty.
    pub fn draw(&self, seed: u64) -> Option<Log> {
        let (mut rng, mut records) = (fastrand::Rng::with_seed(seed), Vec::<Record>::new());
        for place in 0..self.blocks.len() {
            let block = rng.usize(..self.blocks.len());
            let (shift, earliest) = (
                (place as f64 - block as f64) * self.length,
                records.last().map_or(f64::MIN, |last| last.time),
            );
            // A request that never left would pile up with each copy, so it stays only as long as it was seen to.
            let moved = |record: &Record| Record {
                time: earliest.max(record.time + shift),
                duration: if record.abandoned {
                    record.duration
                } else {
                    Some(time_held(self.log, record))
                },
                ..*record
            };
            records.extend(self.blocks[block].iter().map(moved));
        }
        (!records.is_empty()).then(|| self.log.with_records(records))
    }

    fn drift(&self, model: &Model) -> Option<f64> {
        let work = |record: &Record| {
            model.requests()[record.request].size() * time_held(self.log, record).min(self.length)
        };
        let loads: Vec<f64> =
            self.blocks.iter().map(|block| block.iter().map(work).sum()).collect();
        let halves = Some(loads.split_at(loads.len() / 2)).filter(|halves| halves.0.len() >= 2)?;
        let [early, late] =
            [halves.0, halves.1].map(|half| Student { quantile: DRIFT_ERRORS }.mean(half));
        let ratio = late.value / early.value.max(1e-6 * late.value);
        let is_clear = (late.value - early.value).abs() > early.half_width.hypot(late.half_width);
        (is_clear && ratio.max(1. / ratio) > DRIFT).then_some(ratio)
    }

    pub fn summary(&self, model: &Model) -> Resampling {
        let Self { log, length, .. } = *self;
        let (blocks, drift) = (self.blocks.len(), self.drift(model));
        let each = match self.unit.map(|(name, unit)| (name, (length / unit).round())) {
            Some((name, 1.)) => format!("one {name}"),
            Some((name, count)) => format!("{count} {name}s"),
            None => "equal length".into(),
        };
        let notes = [
            Some(format!("Intervals show how much another stretch as long would differ, from resampling {blocks} blocks of {each}.")),
            log.day.filter(|_| log.day_is_guessed).map(|day| format!("The arrivals repeat every {day}, which is taken to be a day; time_unit in the model settles that.")),
            (log.load != 1.).then(|| format!("Requests were copied or dropped at random to make {} times the recorded load.", log.load as f32)),
        ];
        Resampling {
            requests: log.records().len(),
            load: log.load,
            day: log.day,
            blocks,
            block_length: length,
            too_short: blocks < FEWEST_BLOCKS,
            drift,
            notes: notes.into_iter().flatten().collect(),
        }
    }
}

fn is_multiple(length: f64, part: f64) -> bool {
    let count = length / part;
    count > 0.5 && (count - count.round()).abs() < 1e-6
}

/// A request's duration, or how long it was seen to stay if it never left.
pub(crate) fn time_held(log: &Log, record: &Record) -> f64 {
    let seen = if record.abandoned { 0. } else { (log.end - record.start()).max(0.) };
    record.duration.unwrap_or(seen)
}
