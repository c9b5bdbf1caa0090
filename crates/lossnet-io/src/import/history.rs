//! Reads a log's rows for fitting: what is skipped, what is still running, and what is fitted.

use std::collections::{HashMap, HashSet};

use lossnet::{FitSettings, Model, Provenance, Record, User, option};

use super::account::Account;
use super::empty_days::empty_days;
use super::imported::{Imported, invalid, renumber};
use super::options::HistoryOptions;
use super::patience::drop_hang_ups_in_menus;
use crate::error::{Error, Result};
use crate::log::{Ending, Log, Stay, WaitColumns};
use crate::table::{CellError, DAY, Row};

/// Times that differ by less than this share are equal but for rounding.
const SAME_INSTANT: f64 = 1e-12;
/// A log is taken to be cut off if its last instant has this many times the usual number of ends.
const CUT_OFF_RATIO: f64 = 5.;
/// A missing time is taken as lost if its request would have run this many times as long as any
/// that finished. Few finished requests say less, so for n of them it is at least the second over n.
const LOST_RATIO: f64 = 3.;
const LOST_RATIO_OF_ONE: f64 = 100.;

/// The usable requests of a log, in order of time, with the settings for fitting a model to them.
pub(super) struct History {
    pub records: Vec<Record>,
    users: HashMap<User, String>,
    /// Those that were running at the first arrival, with what was then left of their stays.
    underway: Vec<Record>,
    pub notes: Vec<String>,
    account: Account,
    settings: FitSettings,
}

/// A request that began before the log or the part of it that is read.
struct Earlier {
    record: Record,
    end: Option<f64>,
    /// Why its row is skipped if its start was only lost. `None` if it surely began earlier.
    doubt: Option<String>,
}

impl History {
    /// `classify` gives a row's request type and reward. Waits are read only if requests may queue: from
    /// the columns that were named, or else from the usual ones.
    pub fn read(
        log: &Log,
        options: &HistoryOptions,
        (queues, waits): (bool, Option<&WaitColumns>),
        mut classify: impl FnMut(&Row) -> Result<(usize, Option<f64>), CellError>,
    ) -> Result<Self> {
        let window = options.window(log)?;
        let (mut records, mut earlier, mut users) = (Vec::new(), Vec::new(), HashMap::new());
        // The requests with no end, as their places in `records` and their lines.
        let (mut open, mut overnight, mut outside, mut begun) = (Vec::new(), 0, 0, false);
        let mut account = Account::of(log, |row| {
            let mut record = |time, duration| {
                let (request, reward) = classify(row)?;
                let record =
                    log.with_job(row, Record::new(time, request, duration).with_reward(reward))?;
                if let Some((user, name)) = record.user.zip(log.user(row)) {
                    users.entry(user).or_insert_with(|| name.to_string());
                }
                Ok::<_, CellError>(record)
            };
            match log.stay(row)? {
                Stay::Until(end) => {
                    // Exports list what was already running before the first arrival.
                    let doubt = begun.then(|| Error::from(log.no_start(row)).to_string());
                    earlier.push(Earlier { record: record(0., None)?, end, doubt });
                }
                Stay::From(start, ending) if log.is_underway(row) || start < window.start => {
                    let end = ending.duration().map(|duration| start + duration);
                    begun |= !log.is_underway(row);
                    if log.is_underway(row)
                        || end.map_or(ending == Ending::Running || options.keep_open, |end| {
                            end > window.start
                        })
                    {
                        earlier.push(Earlier { record: record(0., None)?, end, doubt: None });
                    } else {
                        outside += 1;
                    }
                }
                Stay::From(start, _) if start >= window.end => outside += 1,
                Stay::From(start, ending) => {
                    begun = true;
                    let record = record(start, ending.duration())?;
                    let record = match waits {
                        Some(waits) => waits.read(log, row, record)?,
                        None if queues || log.has_later_starts() => log.with_wait(row, record)?,
                        None => record,
                    };
                    if ending == Ending::Missing && !record.abandoned {
                        open.push((records.len(), row.line));
                    }
                    records.push(record);
                    overnight += usize::from(matches!(ending, Ending::Overnight(_)));
                }
            }
            Ok(records.len() + earlier.len())
        })?;
        account
            .leave_out(outside, &format!("are outside {} and {}", option("from"), option("until")));
        let mut notes = Vec::from_iter((overnight > 0).then(|| {
            format!("{overnight} requests end earlier in the day than they start, and are taken to run past midnight.")
        }));

        let mut settings = FitSettings::default();
        let ends_at = options
            .ends_at
            .as_ref()
            .map(|text| log.flag_time(option("ends-at"), text))
            .transpose()?;
        let longest = if options.keep_open { f64::INFINITY } else { longest_believed(&records) };
        drop_lost(log, &mut records, &open, ends_at, longest, &mut account);
        records.sort_by(|a, b| a.time.total_cmp(&b.time));
        let in_menus = drop_hang_ups_in_menus(&mut records);
        account.leave_out(
            in_menus,
            "hung up with no wait at all, as in a menu, and so never joined the queue",
        );
        let underway = underway(&records, earlier, longest, &mut account);
        account.check(log)?;
        let served = records.iter().filter(|record| !record.abandoned).count();
        if served < 2 && records.len() > served {
            let message = format!(
                "only {} of {} requests were served, which gives no holding time; check {} and {}",
                served,
                records.len(),
                option("abandoned"),
                option("answered-at")
            );
            return Err(Error::about(&log.table.path, message));
        }
        notes.extend((!underway.is_empty()).then(|| {
            format!("{} requests were already running at the start. They hold their units in a replay, and are not fitted or counted.", underway.len())
        }));

        settings.end = ends_at.or_else(|| cut_off(&records, &mut notes));
        if let Some(end) = settings.end {
            records.iter_mut().for_each(|record| {
                let start = record.start();
                _ = record
                    .duration
                    .take_if(|duration| start + *duration >= end - SAME_INSTANT * end.abs())
            });
        }
        let running = records.iter().filter(|record| is_running(record)).count();
        if running > 0 && running == served && !options.keep_open {
            let cure = format!(
                "check the column of ends or durations, or give {} if all are still running",
                option("keep-open")
            );
            return Err(Error::about(
                &log.table.path,
                format!("no request ends; {cure}. {}", log.description()),
            ));
        }
        notes.extend((running > 0).then(|| format!("{running} requests are still running at the end. Their time so far counts as censored.")));
        settings.family = options.distribution;
        settings.day = log.unit.map(|unit| DAY / unit.seconds);
        settings.cycle = options.cycle_length(log)?;
        settings.periods = options.periods.unwrap_or(settings.periods);
        let times =
            records.first().zip(records.last()).map(|(first, last)| [first.time, last.time]);
        let arrivals = records.iter().map(|record| (record.time, 1.));
        let (days, note) = empty_days(log, options, arrivals, queues);
        settings.days_left_out = days;
        notes.extend(note);
        notes.splice(..0, account.notes(log, times));
        Ok(Self { records, users, underway, notes, account, settings })
    }

    /// Sorts the `kinds` that the requests are numbered by, and leaves out any that none has.
    pub fn sorted_kinds<K: Ord + Clone>(&mut self, kinds: &[K]) -> Vec<K> {
        let records = self.records.iter_mut().chain(&mut self.underway);
        renumber(records.map(|record| &mut record.request).collect(), kinds)
    }

    /// How long a request has been held by the end of the log.
    pub fn time_held(&self) -> impl Fn(&Record) -> f64 + use<> {
        let end = self.settings.end.unwrap_or_else(|| {
            self.records
                .iter()
                .map(|r| r.start() + r.duration.unwrap_or(0.))
                .fold(f64::MIN, f64::max)
        });
        move |record| record.duration.unwrap_or((end - record.start()).max(0.))
    }

    /// The template, in which a type of which nobody was served has the mean stay of all the others.
    fn with_usual_stays(&mut self, template: &Model) -> lossnet::Result<Model> {
        let mut is_unserved = vec![None; template.requests().len()];
        for record in &self.records {
            *is_unserved[record.request].get_or_insert(true) &= record.abandoned;
        }
        let stays = || self.records.iter().filter_map(|record| record.duration);
        let usual = stays().sum::<f64>() / stays().count() as f64;
        if !(is_unserved.contains(&Some(true)) && usual > 0.) {
            return Ok(template.clone());
        }
        let mut requests = template.requests().to_vec();
        for (request, _) in requests.iter_mut().zip(is_unserved).filter(|own| own.1 == Some(true)) {
            let factor = request.patterns.first().map_or(1., |first| usual / first.mean_holding);
            request.patterns.iter_mut().for_each(|pattern| pattern.mean_holding *= factor);
            self.notes.push(format!(
                "No request of {:?} was served, so it has the mean holding time of the others.",
                request.name
            ));
        }
        Ok(Model::new(template.pools().to_vec(), requests)?
            .with_provenance(template.provenance().clone()))
    }

    /// Fits the rates and holding times of `template`.
    pub fn fit(mut self, log: &Log, template: &Model) -> Result<Imported> {
        let template = self.with_usual_stays(template).map_err(invalid(&log.table.path))?;
        let fitted = lossnet::fit(&template, &self.records, &self.settings)
            .map_err(invalid(&log.table.path))?;
        self.notes.extend(fitted.notes);
        let censored = self.records.iter().filter(|record| is_running(record)).count();
        let mut source = self.account.counts(self.records.len() as f64);
        source.extend(
            (!self.underway.is_empty()).then_some(("underway", self.underway.len() as f64)),
        );
        source.extend([("censored", censored as f64), ("span", fitted.span)]);
        let mut provenance = Provenance::default();
        (provenance.time_unit, provenance.time_origin) = log.unit_and_origin();
        provenance.time_unit = provenance.time_unit.or(template.provenance().time_unit);
        Ok(Imported {
            records: self.records,
            underway: self.underway,
            users: self.users,
            diagnosis: Some(fitted.diagnosis),
            ..Imported::new(fitted.model.with_provenance(provenance), source, self.notes)
        })
    }
}

fn is_running(record: &Record) -> bool {
    record.duration.is_none() && !record.abandoned
}

/// How long a request may have run, for a missing start or end to mean that it outlasts the log.
fn longest_believed(records: &[Record]) -> f64 {
    let finished = || records.iter().filter_map(|record| record.duration);
    let factor = LOST_RATIO.max(LOST_RATIO_OF_ONE / finished().count() as f64);
    finished()
        .reduce(f64::max)
        .filter(|&longest| longest > 0.)
        .map_or(f64::INFINITY, |longest| factor * longest)
}

/// Leaves out the `open` requests that would have run for more than `longest` by the log's end.
fn drop_lost(
    log: &Log,
    records: &mut Vec<Record>,
    open: &[(usize, usize)],
    ends_at: Option<f64>,
    longest: f64,
    account: &mut Account,
) {
    let last =
        records.iter().map(|r| r.start() + r.duration.unwrap_or(0.)).fold(f64::MIN, f64::max);
    let mut lost = HashSet::new();
    for &(place, line) in open {
        if ends_at.unwrap_or(last) - records[place].time > longest {
            lost.insert(place);
            account.skip(format!("{}:{line}: it has no end, and began far longer ago than any finished request lasted; its end is taken as lost, unless {} counts it as still running", log.table.path.display(), option("keep-open")));
        }
    }
    let mut places = 0..;
    records.retain(|_| places.next().is_some_and(|place| !lost.contains(&place)));
}

/// Those of the `earlier` requests that are running at the first arrival, from then on.
fn underway(
    records: &[Record],
    earlier: Vec<Earlier>,
    longest: f64,
    account: &mut Account,
) -> Vec<Record> {
    let (Some(first), Some(last)) = (records.first(), records.last()) else {
        earlier.into_iter().for_each(|request| {
            account.skip(
                request.doubt.unwrap_or("a request with no start; give the time of arrival".into()),
            )
        });
        return Vec::new();
    };
    let too_long = |request: &&Earlier| request.end.unwrap_or(last.time) - first.time > longest;
    // If most blank starts are lost ones, so are the rest. A row with neither time, and no others
    // like it, is more likely a total.
    let doubtful = || earlier.iter().filter(|request| request.doubt.is_some());
    let believed = 2 * doubtful().filter(too_long).count() <= doubtful().count()
        && earlier.iter().any(|request| request.end.is_some() || request.doubt.is_none());
    let (mut underway, mut over) = (Vec::new(), 0);
    for request in &earlier {
        match (&request.doubt, request.end) {
            (Some(doubt), _) if !believed || too_long(&request) => account.skip(doubt.clone()),
            (_, Some(end)) if end <= first.time => over += 1,
            (_, end) => underway.push(
                Record::new(first.time, request.record.request, end.map(|end| end - first.time))
                    .with_job(request.record.time_limit, request.record.user),
            ),
        }
    }
    account.leave_out(over, "ended before the first arrival");
    underway
}

/// Some exports give every running request the time of the export as its end. That shows as far
/// more ends at the last instant than at a typical one.
fn cut_off(records: &[Record], notes: &mut Vec<String>) -> Option<f64> {
    let mut ends: Vec<f64> =
        records.iter().filter_map(|record| Some(record.start() + record.duration?)).collect();
    ends.sort_by(f64::total_cmp);
    let instants: Vec<&[f64]> = ends.chunk_by(|a, b| b - a <= SAME_INSTANT * b.abs()).collect();
    let (last, earlier) = instants.split_last()?;
    let typical = (ends.len() - last.len()) as f64 / earlier.len() as f64;
    (last.len() as f64 >= CUT_OFF_RATIO * typical).then(|| {
        notes.push(format!("{} requests end at the log's last instant, so it is taken to be cut off there; {} sets another time.", last.len(), option("ends-at")));
        last[0]
    })
}
