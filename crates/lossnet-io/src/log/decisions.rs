//! The decisions of a replay, as a table.

use std::io;
use std::path::Path;

use lossnet::{Fate, Model, Policy, Replay, Replayer, Settled};

use crate::error::{Error, Result};
use crate::file::write_whole;
use crate::names::csv_cell;

type OnStep<'a> = &'a mut dyn FnMut(&Replayer) -> Result<()>;

/// Runs `replay`, and writes a row whenever a policy settles a request's fate. A replay that fails
/// or is interrupted leaves no file.
pub(super) fn write(
    path: &Path,
    model: &Model,
    policies: &[Policy],
    replay: impl FnOnce(OnStep) -> Result<Replay>,
) -> Result<Replay> {
    let mut outcome = None;
    let written = write_whole(path, |out| {
        let mut writer = csv::Writer::from_writer(out);
        let mut header = vec!["time", "request", "duration", "policy", "admitted", "pattern"];
        if model.needs_placing() {
            header.extend(["first_slot", "devices"]);
        }
        if model.has_waiting() {
            header.extend(["number", "fate", "wait"]);
        }
        writer.write_record(header)?;
        let found = outcome.insert(replay(&mut |replayer| {
            for (position, policy) in policies.iter().enumerate() {
                for settled in replayer.settled(position) {
                    writer.write_record(row(model, policy, &settled)).map_err(|error| {
                        Error::Write { path: path.into(), source: error.into() }
                    })?;
                }
            }
            Ok(())
        }));
        match found {
            Ok(found) if !found.interrupted => writer.flush(),
            // An error here makes `write_whole` discard the partial file.
            _ => Err(io::Error::other("the replay did not finish")),
        }
    });
    match (outcome, written) {
        (Some(Err(error)), _) => Err(error),
        (Some(Ok(found)), written) if found.interrupted || written.is_ok() => Ok(found),
        (_, written) => Err(written.expect_err("a file is written only after a whole replay")),
    }
}

fn row(model: &Model, policy: &Policy, settled: &Settled) -> Vec<String> {
    let Settled { record, pattern: decision, placement, .. } = settled;
    let request = &model.requests()[record.request];
    let pattern = decision.map(|pattern| csv_cell(&placement.pattern_name(request, pattern)));
    let mut cells = vec![
        record.time.to_string(),
        csv_cell(&request.name),
        record.duration.map(|duration| duration.to_string()).unwrap_or_default(),
        csv_cell(policy.name()),
        decision.is_some().to_string(),
        pattern.unwrap_or_default(),
    ];
    if model.needs_placing() {
        let devices = placement
            .devices
            .iter()
            .map(|devices| Vec::from_iter(devices.numbers.iter().map(usize::to_string)).join(" "));
        cells.push(placement.first_slot.map(|slot| slot.to_string()).unwrap_or_default());
        cells.push(Vec::from_iter(devices).join("; "));
    }
    if model.has_waiting() {
        let fate = match settled.fate {
            Fate::Started => "started",
            Fate::Blocked => "blocked",
            Fate::Abandoned => "abandoned",
            _ => "unserved",
        };
        cells.extend([(settled.number + 1).to_string(), fate.into(), settled.wait.to_string()]);
    }
    cells
}
