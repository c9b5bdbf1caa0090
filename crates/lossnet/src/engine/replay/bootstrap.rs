//! Estimates from a log: what happened on it, with intervals from resampled copies of it.
//!
//! An interval is the log's own value ± t × the standard deviation over the copies, where t is Student's
//! quantile for the number of blocks (Efron and Tibshirani, 1993).

use std::collections::HashMap;

use rayon::prelude::*;

use super::replayer::Replayer;
use super::results::{Replay, Replayed};
use crate::engine::estimate::{Estimate, PeriodBlocking};
use crate::engine::simulate::Purpose;
use crate::engine::waits::{Share, Waits};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::numerics::{Mean, Student};
use crate::policy::Policy;
use crate::settings::Settings;
use crate::traffic::{Log, Resampler, Resampling};

/// The most and the fewest resampled logs, and the decisions that they may take in all.
const MOST_COPIES: usize = 48;
const FEWEST_COPIES: usize = 12;
const DECISIONS: usize = 40_000_000;

/// A replay of a log in memory.
pub(crate) struct LogRun {
    pub replay: Replay,
    /// By policy, then by pool: the mean share held over the span.
    utilisation: Vec<Vec<f64>>,
}

/// Replays policies on `log`, and counts the requests from `split_at` on. Only with `timeline` does it
/// take snapshots.
pub(crate) fn replay_log(
    model: &Model,
    policies: &[Policy],
    log: &Log,
    split_at: Option<f64>,
    timeline: bool,
    settings: &Settings,
) -> Result<LogRun> {
    let replayer =
        Replayer::new(model, policies, settings.seed)?.with_known(settings.known).with_day_of(log);
    let mut replayer = if timeline { replayer } else { replayer.without_timeline() };
    let (network, records) = (model.network(), log.records());
    let (start, end) = (split_at.unwrap_or(records[0].time), records[records.len() - 1].time);
    let mut utilisation = vec![vec![0.; network.pool_count()]; policies.len()];
    log.underway.iter().try_for_each(|record| replayer.offer(record, false).map(drop))?;
    let capacities = network.pool_positions.iter().map(|&j| model.pools()[j].mean_capacity());
    let capacities: Vec<f64> = capacities.map(|units| units.unwrap_or(1.)).collect();
    let mut count_use = |replayer: &Replayer| {
        for (policy, shares) in utilisation.iter_mut().enumerate().filter(|_| end > start) {
            for (record, time, route) in replayer.started(policy) {
                let leaves = record.holding(model, route).map_or(end, |stay| end.min(time + stay));
                let part = (leaves - time.max(start)).max(0.) / (end - start);
                for u in &network.uses[route] {
                    shares[u.pool] += part * u.units as f64 / capacities[u.pool];
                }
            }
        }
    };
    for record in records {
        replayer.offer(record, record.time >= start)?;
        count_use(&replayer);
    }
    replayer.finish()?;
    Ok(LogRun { replay: Replay { split_at, ..replayer.results() }, utilisation })
}

/// Some policies on a log, and on resampled copies of the part that is counted.
pub(crate) struct Bootstrap {
    pub actual: LogRun,
    pub copies: Vec<LogRun>,
    pub resampling: Resampling,
    model: Model,
    quantile: f64,
}

impl Bootstrap {
    pub fn new(
        model: &Model,
        policies: &[Policy],
        log: &Log,
        split_at: Option<f64>,
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        monitor.progress("replaying resampled logs", 0.);
        let counted = split_at.map_or_else(|| log.clone(), |time| log.since(time));
        let resampler = Resampler::new(&counted, model);
        let effort: usize = policies.iter().map(Policy::effort).sum();
        let count =
            (DECISIONS / (effort * counted.records().len())).clamp(FEWEST_COPIES, MOST_COPIES);
        let mut seeds = fastrand::Rng::with_seed(Purpose::Resampling.seed(settings.seed));
        let seeds: Vec<u64> = (0..count).map(|_| seeds.u64(..)).collect();
        let copy = |seed: u64| match monitor.interrupted() {
            true => Some(Err(Error::Interrupted)),
            false => {
                Some(replay_log(model, policies, &resampler.draw(seed)?, None, false, settings))
            }
        };
        let actual = replay_log(model, policies, log, split_at, true, settings)?;
        let mut resampling = resampler.summary(model);
        resampling.notes.extend(actual.replay.drawn.clone());
        Ok(Self {
            copies: seeds
                .into_par_iter()
                .with_max_len(1)
                .filter_map(copy)
                .collect::<Result<_>>()?,
            actual,
            resampling,
            model: model.clone(),
            quantile: Student::new(resampler.block_count().max(2)).quantile,
        })
    }

    fn half_width(&self, figures: &[f64]) -> f64 {
        let of_mean = Student { quantile: self.quantile }.mean(figures).half_width;
        let differ =
            figures.windows(2).any(|pair| (pair[0] - pair[1]).abs() > 1e-12 * pair[0].abs());
        if differ { of_mean * (figures.len() as f64).sqrt() } else { 0. }
    }

    /// What its first policy earns over that of another system, on the same copies of the same log.
    pub fn gain_over(&self, other: &Self) -> Mean {
        let gain = |(a, b): (&LogRun, &LogRun)| {
            a.replay.policies[0].revenue - b.replay.policies[0].revenue
        };
        let gains: Vec<f64> = self.copies.iter().zip(&other.copies).map(gain).collect();
        Mean { value: gain((&self.actual, &other.actual)), half_width: self.half_width(&gains) }
    }

    /// Any figure of a run, with its interval. It is `None` in runs where it is not defined.
    pub fn measure(&self, figure: impl Fn(&LogRun) -> Option<f64>) -> Mean {
        let figures: Vec<f64> = self.copies.iter().filter_map(&figure).collect();
        Mean { value: figure(&self.actual).unwrap_or(0.), half_width: self.half_width(&figures) }
    }

    /// A share of `offered` requests. Its interval is never narrower than that of independent trials,
    /// since resampling cannot show blocking that the log lacks.
    fn share(&self, offered: u64, figure: impl Fn(&LogRun) -> Option<f64>) -> Share {
        let Mean { value, half_width } = self.measure(figure);
        let halves = [(value * offered as f64 / 2., offered as f64 / 2.); 2];
        let [low, high] = Student { quantile: self.quantile }.proportion(&halves, 1.).1;
        (
            value,
            [
                (value - half_width).clamp(0., low.min(value)),
                (value + half_width).clamp(high.max(value), 1.),
            ],
        )
    }

    /// Gives the waits of the log itself their intervals. `of_copy` picks the same from another replay.
    fn widen(&self, waits: &mut Option<Waits>, of_copy: impl Fn(&Replay) -> Option<Waits>) {
        let Some(waits) = waits else { return };
        let mut figures = HashMap::<_, Vec<f64>>::new();
        for mut copy in self.copies.iter().filter_map(|run| of_copy(&run.replay)) {
            copy.visit(&mut |key, _, ends| figures.entry(key).or_default().push(ends[0]));
        }
        waits.visit(&mut |key, [least, most], ends| {
            let half_width = figures.get(&key).map_or(0., |figures| self.half_width(figures));
            *ends = [(ends[0] - half_width).max(least), (ends[1] + half_width).min(most)];
        });
    }

    /// What policy `a` earns over `b`, per unit of time.
    pub fn difference(&self, a: usize, b: usize) -> Mean {
        self.measure(|run| Some(run.replay.policies[a].revenue - run.replay.policies[b].revenue))
    }

    pub fn estimate(&self, policy: usize) -> Estimate {
        let (model, replay) = (&self.model, &self.actual.replay);
        let blocking = |l: usize| {
            self.share(replay.offered[l], |run| {
                (run.replay.offered[l] > 0).then(|| run.replay.policies[policy].blocking[l])
            })
        };
        let (blocking, intervals): (Vec<_>, Vec<_>) =
            (0..model.requests().len()).map(blocking).unzip();
        let used = (0..model.network().pool_count())
            .map(|pool| self.measure(|run| Some(run.utilisation[policy][pool])));
        let (used, half_widths): (Vec<_>, Vec<_>) =
            used.map(|mean| (mean.value, mean.half_width)).unzip();
        let revenue = self.measure(|run| Some(run.replay.policies[policy].revenue));
        let overall =
            self.share(replay.requests, |run| Some(run.replay.policies[policy].overall_blocking));
        let by_units =
            self.share(replay.requests, |run| Some(run.replay.policies[policy].unit_blocking));
        let Replayed { name, parts, note, mut waits, hours, periods, .. } =
            replay.policies[policy].clone();
        let mut periods = [hours, periods].concat();
        self.widen(&mut waits, |run| run.policies[policy].waits.clone());
        for (k, period) in periods.iter_mut().enumerate() {
            self.widen(&mut period.waits, |run| {
                let Replayed { hours, periods, .. } = &run.policies[policy];
                hours.iter().chain(periods).nth(k)?.waits.clone()
            });
        }
        Estimate {
            name,
            parts,
            revenue: revenue.value,
            ci95: revenue.half_width,
            arrivals: replay.requests,
            blocking: model.by_request(blocking),
            blocking_interval: model.by_request(intervals),
            utilisation: model.by_pool(&used),
            utilisation_ci95: model.by_pool(&half_widths),
            overall_blocking: Some(overall.0),
            overall_blocking_interval: Some(overall.1),
            unit_blocking: Some(by_units.0),
            unit_blocking_interval: Some(by_units.1),
            worst_period: PeriodBlocking::worst(&periods),
            periods,
            waits,
            note,
            ..Estimate::default()
        }
    }
}
