//! Replays policies on a log, and writes their decisions.

use std::io::{self, Write};
use std::path::Path;

use lossnet::Error::Input;
use lossnet::{
    Model, Monitor, Policy, Record, Replay, Replayer, Settings, Totals, hindsight_bound,
};

use super::file::ReplayLog;
use crate::error::Result;
use crate::file::write_whole;
use crate::names::csv_cell;

/// The requests between two reports of progress.
const PROGRESS_EVERY: usize = 4096;

/// A longer log is only streamed, so it has no bound and no blocking by the hour.
const MOST_IN_MEMORY: usize = 1_000_000;

impl ReplayLog {
    /// Takes from `settings` what requests declare, and the time to spend on the bound.
    pub fn with_settings(mut self, settings: &Settings) -> Self {
        (self.known, self.bound_seconds) = (settings.known, settings.bound_seconds);
        self
    }

    /// The time before which this share of the requests come.
    pub fn time_of_share(&self, share: f64) -> Result<f64> {
        let record = if share > 0. && share < 1. {
            self.records()?.nth((share * self.count() as f64) as usize).transpose()?
        } else {
            None
        };
        Ok(record
            .ok_or_else(|| Input(format!("the split is {share}; give a share between 0 and 1")))?
            .time)
    }

    /// The model with its traffic fitted to the requests before `split_at`.
    pub fn fitted_before(&self, split_at: f64) -> Result<Model> {
        let mut totals = Totals::new(&self.model, split_at);
        for record in self.records()? {
            match record? {
                record if record.time < split_at => totals.add(&record.as_of(split_at))?,
                _ => {
                    return Ok(totals
                        .model()
                        .map_err(|error| Input(format!("before the split, {error}")))?);
                }
            }
        }
        Err(Input(format!("no request comes at or after the split at {split_at}; split earlier"))
            .into())
    }

    /// Offers each request to each policy, and counts those from `split_at` on. The `decisions` on
    /// them are written as CSV, unless the monitor interrupts.
    pub fn replay(
        &self,
        policies: &[Policy],
        seed: u64,
        split_at: Option<f64>,
        decisions: Option<&Path>,
        monitor: &dyn Monitor,
    ) -> Result<Replay> {
        let whole = (self.count() <= MOST_IN_MEMORY).then(|| self.load()).transpose()?;
        let mut replayer = Replayer::new(&self.model, policies, seed)?.with_known(self.known);
        if let Some(whole) = &whole {
            replayer = replayer.with_day_of(whole);
        }
        self.underway.iter().try_for_each(|record| replayer.offer(record, false).map(drop))?;
        // `on_decision` sees each counted request, and stops the replay by returning false.
        let mut offer_all =
            |on_decision: &mut dyn FnMut(&Record, &Replayer) -> bool| -> Result<()> {
                for (done, record) in
                    self.records()?.enumerate().take_while(|_| !monitor.interrupted())
                {
                    let record = record?;
                    if done % PROGRESS_EVERY == 0 {
                        monitor.progress("replaying", done as f64 / self.count() as f64);
                    }
                    let counted = split_at.is_none_or(|split_at| record.time >= split_at);
                    replayer.offer(&record, counted)?;
                    if counted && !on_decision(&record, &replayer) {
                        break;
                    }
                }
                Ok(())
            };
        if let Some(path) = decisions {
            let mut offered = Ok(());
            let written = write_whole(path, |out| {
                let mut writer = csv::Writer::from_writer(out);
                let placing = self.model.needs_placing().then_some(["first_slot", "devices"]);
                writer.write_record(
                    ["time", "request", "duration", "policy", "admitted", "pattern"]
                        .into_iter()
                        .chain(placing.into_iter().flatten()),
                )?;
                let mut row_written = Ok(());
                offered = offer_all(&mut |record, replayer| {
                    row_written = self.write_rows(&mut writer, policies, record, replayer);
                    row_written.is_ok()
                });
                row_written?;
                // An error here makes `write_whole` discard the partial file.
                if offered.is_err() || monitor.interrupted() {
                    Err(io::Error::other("the replay did not finish"))
                } else {
                    writer.flush()
                }
            });
            offered?;
            written.or_else(|error| if monitor.interrupted() { Ok(()) } else { Err(error) })?;
        } else {
            offer_all(&mut |_, _| true)?;
        }
        let mut replay = replayer.results();
        if let Some(whole) = whole.filter(|_| replay.requests > 0 && !monitor.interrupted()) {
            let counted = split_at.map_or_else(|| whole.clone(), |time| whole.since(time));
            replay.hindsight_bound =
                Some(hindsight_bound(&self.model, &counted, self.bound_seconds, monitor));
        }
        (replay.split_at, replay.interrupted) = (split_at, monitor.interrupted());
        Ok(replay)
    }

    fn write_rows(
        &self,
        writer: &mut csv::Writer<impl Write>,
        policies: &[Policy],
        record: &Record,
        replayer: &Replayer,
    ) -> csv::Result<()> {
        let request = &self.model.requests()[record.request];
        policies.iter().zip(replayer.decisions()).enumerate().try_for_each(
            |(k, (policy, decision))| {
                let placement = replayer.placement(k);
                let duration =
                    record.duration.map(|duration| duration.to_string()).unwrap_or_default();
                let pattern = decision
                    .map(|position| csv_cell(&placement.pattern_name(request, position)))
                    .unwrap_or_default();
                let devices = placement.devices.iter().map(|devices| {
                    Vec::from_iter(devices.numbers.iter().map(usize::to_string)).join(" ")
                });
                let placing = self.model.needs_placing().then(|| {
                    [
                        placement.first_slot.map(|slot| slot.to_string()).unwrap_or_default(),
                        Vec::from_iter(devices).join("; "),
                    ]
                });
                writer.write_record(
                    [
                        record.time.to_string(),
                        csv_cell(&request.name),
                        duration,
                        csv_cell(policy.name()),
                        decision.is_some().to_string(),
                        pattern,
                    ]
                    .into_iter()
                    .chain(placing.into_iter().flatten()),
                )
            },
        )
    }
}
