//! A report with a row for each interval, such as calls and mean handling time by half hour, as a
//! schedule of rates.

use std::collections::BTreeMap;

use lossnet::{CapacityPeriod, Family, Model, Period, Provenance, option};

use super::account::Account;
use super::empty_days::empty_days;
use super::imported::{Imported, invalid, renumber};
use super::options::HistoryOptions;
use super::patience::Waited;
use crate::error::{Error, Result};
use crate::log::{Log, Stay, WaitColumns};
use crate::table::{CellError, DAY, Row, TYPE_SAMPLE, is_total};

/// The most periods in a schedule. A longer report is folded onto one week.
const MOST_PERIODS: usize = 10_000;
/// The most periods over all request types, which is what a model allows.
const MOST_RATES: usize = 5_000_000;
/// How far a time may lie from the grid of intervals, as a share of one.
const OFF_GRID: f64 = 1e-3;

/// A period's mean duration gets a note if it is this many times the mean of all, or the reverse.
const NOTABLE_SPREAD: f64 = 1.2;

struct Interval {
    start: f64,
    request: usize,
    count: f64,
    mean_holding: f64,
    reward: Option<f64>,
    abandoned: f64,
    mean_wait: f64,
    agents: Option<f64>,
}

impl Interval {
    /// An interval in which no call was answered shows a handling time of 0 or none.
    fn holding(&self) -> Option<f64> {
        Some(self.mean_holding).filter(|&holding| holding > 0.)
    }
}

/// The mean of a value over the requests that were served, in the rows that have it.
fn mean_over_served(rows: &[&Interval], value: fn(&Interval) -> Option<f64>) -> Option<f64> {
    let served = |row: &Interval| row.count - row.abandoned;
    let weighted = rows.iter().filter_map(|row| Some((served(row), served(row) * value(row)?)));
    let (count, sum) = weighted.fold((0., 0.), |a, b| (a.0 + b.0, a.1 + b.1));
    (count > 0.).then(|| sum / count)
}

/// The columns of a report beside its times and types.
#[derive(Clone, Copy)]
pub(super) struct ReportColumns<'a> {
    pub count: usize,
    /// The units on duty.
    pub agents: Option<usize>,
    pub waits: Option<&'a WaitColumns>,
}

pub(super) struct Intervals {
    rows: Vec<Interval>,
    count: usize,
    account: Account,
}

/// The length of an interval: the least step between `starts`, if all lie on a grid of that step
/// and it is also the usual one.
fn width(mut starts: Vec<f64>) -> Option<f64> {
    starts.sort_by(f64::total_cmp);
    starts.dedup();
    let steps: Vec<f64> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let width = steps.iter().copied().reduce(f64::min)?;
    let on_grid = |step: &f64| (step / width - (step / width).round()).abs() < OFF_GRID;
    let single = steps.iter().filter(|&step| step / width < 1. + OFF_GRID).count();
    (steps.iter().all(on_grid) && 3 * single >= steps.len()).then_some(width)
}

impl Intervals {
    /// The column of counts, if one has a usual name and the rows start at even steps.
    pub fn usual_count(log: &Log) -> Result<Option<usize>> {
        let rows: Vec<Row> = log.rows().map_while(Result::ok).take(TYPE_SAMPLE).collect();
        let starts = rows.iter().filter_map(|row| Some(log.arrival_and_duration(row).ok()?.0));
        let even = width(starts.collect()).is_some();
        if !even && !log.has_mean_durations() {
            return Ok(None);
        }
        // A flag such as `answered` is no count.
        let counts = |&column: &usize| {
            rows.iter()
                .any(|row| log.table.try_number(row, column).is_ok_and(|count| count > Some(1.)))
        };
        match Log::usual_count(&log.table)?.filter(counts) {
            None if log.has_mean_durations() => Err(log.table.missing(option("count"), "calls")),
            column => Ok(column),
        }
    }

    /// `classify` gives a row's request type and the mean reward of its requests.
    pub fn read(
        log: &Log,
        options: &HistoryOptions,
        ReportColumns { count, agents, waits }: ReportColumns,
        mut classify: impl FnMut(&Row) -> Result<(usize, Option<f64>), CellError>,
    ) -> Result<Self> {
        if log.has_ends() {
            let name = log.table.name(count);
            let message = format!(
                "each row is an interval with {name:?} requests, whose end is not theirs; name their mean duration with {}",
                option("duration")
            );
            return Err(Error::about(&log.table.path, message));
        }
        let (window, mut rows, mut outside, mut totals) = (options.window(log)?, Vec::new(), 0, 0);
        let mut account = Account::of(log, |row| {
            let Stay::From(start, ending) = log.stay(row)? else { return Err(log.no_start(row)) };
            if log.request.is_some_and(|column| is_total(&row.cells[column])) {
                totals += 1;
            } else if window.contains(&start) {
                let none = ["", "-"].contains(&row.cells[count].as_str());
                let count = if none { 0. } else { log.table.amount(row, count)? };
                let lost = waits.and_then(|waits| waits.abandoned);
                let abandoned = log.table.optional_amount(row, lost)?.unwrap_or(0.);
                if let Some(column) = lost.filter(|_| abandoned > count) {
                    return Err(log.table.invalid(
                        row,
                        column,
                        "a count that is at most that of all the requests",
                    ));
                }
                let mean_wait = waits.map_or(Ok(None), |waits| waits.time(log, row))?.unwrap_or(0.);
                let agents = log.table.optional_amount(row, agents)?;
                let (request, reward) = classify(row)?;
                let mean_holding = ending.duration().unwrap_or(0.);
                rows.push(Interval {
                    start,
                    request,
                    count,
                    mean_holding,
                    reward,
                    abandoned,
                    mean_wait,
                    agents,
                });
            } else {
                outside += 1;
            }
            Ok(rows.len())
        })?;
        account
            .leave_out(outside, &format!("are outside {} and {}", option("from"), option("until")));
        account.leave_out(totals, "are totals");
        account.check(log)?;
        rows.sort_by(|a, b| a.start.total_cmp(&b.start));
        Ok(Self { rows, count, account })
    }

    /// Sorts the `kinds` that the rows are numbered by, and leaves out any that none has.
    pub fn sorted_kinds<K: Ord + Clone>(&mut self, kinds: &[K]) -> Vec<K> {
        renumber(self.rows.iter_mut().map(|row| &mut row.request).collect(), kinds)
    }

    /// The waits of each of so many request types.
    pub fn waited(&self, types: usize) -> Vec<Waited> {
        let mut waited = vec![Waited::default(); types];
        for row in &self.rows {
            let own = &mut waited[row.request];
            own.arrivals += row.count;
            own.abandoned += row.abandoned;
            own.total += row.count * row.mean_wait;
        }
        waited
    }

    /// The mean of the agents in each of so many `periods`, over the intervals that give them. It is
    /// empty if none does.
    fn staff(&self, log: &Log, periods: usize, period: impl Fn(f64) -> usize) -> Result<Vec<u64>> {
        let mut sums = vec![(0., 0.); periods];
        for rows in self.rows.chunk_by(|a, b| a.start == b.start) {
            let mut given = rows.iter().filter_map(|row| row.agents);
            let Some(agents) = given.next() else { continue };
            if let Some(other) = given.find(|&other| other != agents) {
                let message = format!(
                    "the rows at {} have both {agents} and {other} agents, and all types share one pool; give each row the total, or import one type with {}",
                    log.show(rows[0].start),
                    option("where")
                );
                return Err(Error::about(&log.table.path, message));
            }
            let sum = &mut sums[period(rows[0].start)];
            *sum = (sum.0 + agents, sum.1 + 1.);
        }
        sums.truncate(if sums.iter().any(|sum| sum.1 > 0.) { periods } else { 0 });
        Ok(sums
            .into_iter()
            .map(|(agents, count): (f64, f64)| (agents / count.max(1.)).round() as u64)
            .collect())
    }

    /// Gives each request type of `template` a schedule, and the mean holding time of its requests. Where
    /// requests wait in `queues`, the schedule keeps closed hours and each period's holding time.
    pub fn fit(
        mut self,
        log: &Log,
        options: &HistoryOptions,
        template: &Model,
        queues: bool,
    ) -> Result<Imported> {
        let fault = |message: &str| Error::about(&log.table.path, message);
        let width = width(self.rows.iter().map(|row| row.start).collect()).ok_or_else(|| {
            fault(&format!("the rows count requests, but are not two or more intervals of one length; check {} and {}", option("start"), option("count")))
        })?;
        if options.distribution != Family::Exponential || options.ends_at.is_some() {
            return Err(fault(&format!(
                "a report by interval has only mean durations; leave out {} and {}",
                option("distribution"),
                option("ends-at")
            )));
        }
        let (days_left_out, note_on_days) =
            empty_days(log, options, self.rows.iter().map(|row| (row.start, row.count)), queues);
        let day = log.unit.map(|unit| DAY / unit.seconds);
        let is_counted = |time: f64, day: f64| {
            days_left_out.binary_search(&((time / day + 1e-9).floor() as i64)).is_err()
        };
        self.rows.retain(|row| day.is_none_or(|day| is_counted(row.start, day)));
        let (first, last) = (self.rows[0].start, self.rows[self.rows.len() - 1].start);
        let slot = |time: f64| (time / width + OFF_GRID).floor() as i64;
        let covered = ((last - first) / width + 1.).round() as usize;
        let week = log.unit.map(|unit| 7. * DAY / unit.seconds).filter(|_| covered > MOST_PERIODS);
        let cycle = options.cycle_length(log)?.or(week);
        // A cycle counts from time 0, as that of a log does. With none, the report is its own cycle.
        let (slots, origin) =
            cycle.map_or((covered as f64, slot(first)), |cycle| (cycle / width, 0));
        let periods = options.periods.unwrap_or(slots.round() as usize);
        let merged = slots / periods as f64;
        if !(1..=MOST_PERIODS).contains(&periods)
            || merged < 0.5
            || (merged - merged.round()).abs() > OFF_GRID
        {
            return Err(fault(&format!(
                "the cycle has {slots} intervals in {periods} periods; give a {} and up to {MOST_PERIODS} {} that hold whole intervals",
                option("cycle"),
                option("periods")
            )));
        }
        if periods * template.requests().len() > MOST_RATES {
            return Err(fault(&format!(
                "the schedules are past the limit of {MOST_RATES} rates in all; give a {} or fewer {}",
                option("cycle"),
                option("periods")
            )));
        }
        let (slots, merged) = (slots.round() as i64, merged.round() as i64);
        let period = |slot: i64| (slot.saturating_sub(origin).rem_euclid(slots) / merged) as usize;
        // The time that the report spends in a period, from how often it passes each part of it.
        let exposure = |period: usize| {
            let passes = |slot: i64| {
                let (whole, part) = (slot.div_euclid(slots), slot.rem_euclid(slots));
                whole as f64 * merged as f64
                    + (part - period as i64 * merged).clamp(0, merged) as f64
            };
            let between = |from: i64, to: i64| {
                passes(to.saturating_sub(origin)) - passes(from.saturating_sub(origin))
            };
            let midnight = |number: i64| slot(number as f64 * day.unwrap_or(0.));
            let left_out = days_left_out.iter().map(|&k| between(midnight(k), midnight(k + 1)));
            (between(slot(first), slot(last).saturating_add(1)) - left_out.sum::<f64>()).max(1.)
                * width
        };
        let exposures: Vec<f64> = (0..periods).map(exposure).collect();
        // A queue would otherwise pass straight from the report's last interval to its first.
        let span = covered as f64 * width;
        let ends_open = self.rows.iter().any(|row| row.start == last && row.count > 0.);
        let night = day
            .filter(|_| queues && ends_open && cycle.is_none())
            .map(|day| (span / day - OFF_GRID).ceil() * day - span);
        let night = night.filter(|&night| night > OFF_GRID * width);
        let by_period = queues && template.pools().iter().all(|pool| pool.cost == 0.);
        let mut spread = 1f64;

        let mut requests = template.requests().to_vec();
        let mut by_type: BTreeMap<usize, Vec<&Interval>> =
            (0..requests.len()).map(|k| (k, Vec::new())).collect();
        self.rows.iter().for_each(|row| by_type.entry(row.request).or_default().push(row));
        for (request, rows) in requests.iter_mut().zip(by_type.values()) {
            let mut schedule = vec![Period::new(merged as f64 * width, 0.); periods];
            for row in rows {
                let period = period(slot(row.start));
                schedule[period].rate += row.count / exposures[period];
            }
            let holding = mean_over_served(rows, Interval::holding);
            let mut rows_by_period = vec![Vec::new(); periods];
            rows.iter().for_each(|&row| rows_by_period[period(slot(row.start))].push(row));
            for (period, rows) in schedule.iter_mut().zip(rows_by_period) {
                let Some((own, usual)) = mean_over_served(&rows, Interval::holding).zip(holding)
                else {
                    continue;
                };
                spread = spread.max(own / usual).max(usual / own);
                period.mean_holding = (by_period && (own / usual - 1.).abs() > 1e-9).then_some(own);
            }
            schedule.extend(night.map(|night| Period::new(night, 0.)));
            if holding.is_none() && rows.iter().any(|row| row.count > 0.) {
                return Err(fault(&format!(
                    "{:?} has requests but no duration; check {}",
                    request.name,
                    option("duration")
                )));
            }
            let factor = holding
                .zip(request.patterns.first())
                .map_or(1., |(mean, first)| mean / first.mean_holding);
            request.patterns.iter_mut().for_each(|pattern| pattern.mean_holding *= factor);
            request.reward = mean_over_served(rows, |row| row.reward).unwrap_or(request.reward);
            *request = request.clone().with_schedule(schedule);
        }

        let mut notes = self.account.notes(log, Some([first, last]));
        let length = log.unit.map_or(width.to_string(), |unit| {
            format!("{} minutes", (width * unit.seconds / 60.) as f32)
        });
        let repeats = match cycle {
            Some(_) => "their means over the cycle".into(),
            None => format!(
                "the report as it stands, which then repeats; {} day or week averages it",
                option("cycle")
            ),
        };
        notes.push(format!(
            "Each row is an interval of {length} with {:?} requests, and one with no row has none. The schedule's {periods} periods are {repeats}. There are no single requests to replay.",
            log.table.name(self.count)
        ));
        notes.extend(note_on_days);
        notes.extend(
            night.map(|_| "The rest of its last day is one more period, which is closed.".into()),
        );
        if spread > NOTABLE_SPREAD {
            let what = if by_period {
                "Each period keeps its own."
            } else {
                "The model has one mean; only one with queues and no costs keeps each period's."
            };
            notes.push(format!("Mean durations differ between periods, by up to {spread:.1} times their mean. {what}"));
        }
        let mut source = self.account.counts(self.rows.iter().map(|row| row.count).sum());
        source.extend([("censored", 0.), ("span", covered as f64 * width)]);
        let (mut pools, staff) =
            (template.pools().to_vec(), self.staff(log, periods, |start| period(slot(start)))?);
        let dated = queues || !staff.is_empty();
        if !staff.is_empty() {
            let shifts =
                staff.into_iter().map(|agents| CapacityPeriod::new(merged as f64 * width, agents));
            pools[0] = pools[0].clone().with_capacity_schedule(
                shifts.chain(night.map(|night| CapacityPeriod::new(night, 0))).collect(),
            );
            notes.push("The capacity in each period is the mean of its agents to the nearest whole one, or 0 if no row gives them.".into());
        }
        let mut provenance = Provenance::default();
        if dated {
            let (unit, midnight) = log.unit_and_origin();
            let zero = if cycle.is_some() { 0. } else { first };
            provenance.time_unit = unit;
            provenance.time_origin =
                midnight.zip(unit).map(|(midnight, unit)| midnight + zero * unit);
            notes.push(format!("The model's time 0 is {}.", log.show(zero)));
        }
        let model = Model::new(pools, requests).map_err(invalid(&log.table.path))?;
        Ok(Imported::new(model.with_provenance(provenance), source, notes))
    }
}
