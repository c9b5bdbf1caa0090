//! `lossnet replay`

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use lossnet::{Model, Monitor, Policy, Replayed, Replayer, Totals};
use lossnet_io::{ReplayLog, csv_cell};
use serde::Serialize;

use crate::failure::{Failure, Outcome};
use crate::flags::{Common, check_output, read_model, whole};
use crate::log_flags::LogFlags;
use crate::progress::Progress;
use crate::text::{count, number, page, probability, table};
use crate::{policies, tables};

#[derive(Args)]
pub struct Replay {
    /// The model file, TOML or JSON
    model: PathBuf,
    /// The requests, with the columns time, request and duration
    log: PathBuf,
    /// A policy's name or file; repeat to compare
    #[arg(long, value_name = "P", required = true)]
    policy: Vec<String>,
    /// Fit the named policies on this share of the requests, and count only the later ones
    #[arg(long, value_name = "SHARE", conflicts_with = "split_at", allow_negative_numbers = true)]
    split: Option<f64>,
    /// The same, splitting at a time or date
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    split_at: Option<String>,
    /// Write each policy's decision on each request that is counted
    #[arg(long, value_name = "FILE.csv")]
    decisions: Option<PathBuf>,
    /// Multiply the model's rates and capacities by H; the log stays as it is
    #[arg(long, value_name = "H", default_value_t = 1., allow_negative_numbers = true)]
    scale: f64,
    /// Build the policies for X times the model's rates; the log stays as it is
    #[arg(long, value_name = "X", default_value_t = 1., allow_negative_numbers = true)]
    load: f64,
    /// The most arrivals that prices and trunk-reservation may each simulate to improve themselves
    #[arg(long, value_name = "N", value_parser = whole)]
    tuning_arrivals: Option<u64>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    columns: LogFlags,
}

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    replay: lossnet::Replay,
    /// Requests before this time were fitted on, and are not counted.
    split_at: Option<f64>,
    interrupted: bool,
}

impl Replay {
    pub fn execute(self, progress: &Progress) -> Outcome {
        let mut settings = self.common.settings()?;
        settings.tuning_arrivals = self.tuning_arrivals;
        self.decisions
            .iter()
            .try_for_each(|output| check_output(output, &[&self.model, &self.log]))?;
        let model = read_model(&self.model, self.scale, self.load, &self.common, progress)?;
        progress.progress("checking the log", 0.);
        let log = ReplayLog::open(&self.log, &model, &self.columns.options())?;
        log.notes().iter().for_each(|note| progress.warn(note));

        let split_at = match (self.split, &self.split_at) {
            (Some(share), _) if !(share > 0. && share < 1.) => {
                return Err(Failure::input(format!(
                    "--split is {share}; give a share between 0 and 1"
                )));
            }
            (Some(share), _) => log
                .records()?
                .nth((share * log.count() as f64) as usize)
                .transpose()?
                .map(|record| record.time),
            (None, time) => time.as_ref().map(|time| log.time("--split-at", time)).transpose()?,
        };
        let fitted = split_at
            .map_or(Ok(model.clone()), |time| earlier_part(&model, &log, time, self.load))?;
        let policies = policies::build_all(&self.policy, &model, &fitted, &settings, progress)?;
        let mut replayer = Replayer::new(&model, &policies, settings.seed)?;
        let mut play = |out: Option<&mut dyn Write>| {
            play(&mut replayer, &model, &policies, &log, split_at, out, progress)
        };
        match &self.decisions {
            None => play(None)?,
            Some(path) => {
                let mut outcome = Ok(());
                let written = lossnet_io::write_whole(path, |out| {
                    outcome = play(Some(out));
                    if outcome.is_err() || progress.interrupted() {
                        Err(std::io::Error::other("the replay did not finish"))
                    } else {
                        Ok(())
                    }
                });
                outcome?;
                written
                    .or_else(|error| if progress.interrupted() { Ok(()) } else { Err(error) })?;
            }
        }
        let report =
            Report { replay: replayer.results(), split_at, interrupted: progress.interrupted() };
        self.common.render(&report, |report| text(report, self.common.all))
    }
}

fn earlier_part(model: &Model, log: &ReplayLog, split_at: f64, load: f64) -> Outcome<Model> {
    let mut totals = Totals::new(model, split_at);
    for record in log.records()? {
        match record? {
            record if record.time < split_at => totals.add(&record)?,
            _ => {
                return totals
                    .model()
                    .and_then(|fitted| fitted.scaled(1., load))
                    .map_err(|error| Failure::input(format!("before the split, {error}")));
            }
        }
    }
    Err(Failure::input(format!(
        "no request comes at or after the split at {split_at}; split earlier"
    )))
}

fn play(
    replayer: &mut Replayer,
    model: &Model,
    policies: &[Policy],
    log: &ReplayLog,
    split_at: Option<f64>,
    out: Option<&mut dyn Write>,
    progress: &Progress,
) -> Outcome<()> {
    let mut writer = out.map(csv::Writer::from_writer);
    let unwritten = |error| Failure::other(format!("cannot write the decisions: {error}"));
    writer
        .iter_mut()
        .try_for_each(|writer| {
            writer.write_record(["time", "request", "duration", "policy", "admitted", "pattern"])
        })
        .map_err(unwritten)?;
    for (done, record) in log.records()?.enumerate().take_while(|_| !progress.interrupted()) {
        let record = record?;
        if done % 4096 == 0 {
            progress.progress("replaying", done as f64 / log.count() as f64);
        }
        let counted = split_at.is_none_or(|split_at| record.time >= split_at);
        let decisions = replayer.offer(&record, counted)?;
        let (Some(writer), request) =
            (writer.as_mut().filter(|_| counted), &model.requests()[record.request])
        else {
            continue;
        };
        for (policy, decision) in policies.iter().zip(decisions) {
            let duration = record.duration.map(|duration| duration.to_string()).unwrap_or_default();
            let pattern = decision
                .map(|position| csv_cell(&request.pattern_name(position)))
                .unwrap_or_default();
            let row = [
                record.time.to_string(),
                csv_cell(&request.name),
                duration,
                csv_cell(policy.name()),
                decision.is_some().to_string(),
                pattern,
            ];
            writer.write_record(row).map_err(unwritten)?;
        }
    }
    writer.map_or(Ok(()), |mut writer| writer.flush().map_err(|error| unwritten(error.into())))
}

fn text(Report { replay, split_at, interrupted }: &Report, all: bool) -> String {
    let mut policies: Vec<&Replayed> = replay.policies.iter().collect();
    policies.sort_by(|a, b| b.earned.total_cmp(&a.earned));
    let row = |policy: &&Replayed| {
        vec![
            policy.name.clone(),
            number(policy.revenue),
            number(policy.earned),
            probability(policy.blocked as f64 / replay.requests.max(1) as f64),
        ]
    };
    let mut requests: Vec<_> = replay.offered.iter().filter(|request| *request.1 > 0).collect();
    requests.sort_by_key(|request| std::cmp::Reverse(request.1));
    let blocking = requests.into_iter().map(|(name, &offered)| {
        [name.clone(), number(offered as f64)]
            .into_iter()
            .chain(policies.iter().map(|policy| probability(policy.blocking[name])))
            .collect()
    });
    let header: Vec<&str> = ["request type", "offered"]
        .into_iter()
        .chain(policies.iter().map(|policy| policy.name.as_str()))
        .collect();
    let fitted = split_at.map(|time| {
        format!(
            ", after those before time {}, on which the named policies were fitted",
            number(time)
        )
    });
    page([
        if *interrupted { tables::INTERRUPTED.into() } else { String::new() },
        format!("Replayed {} over a span of {}{}.", count(replay.requests as usize, "request"), number(replay.span), fitted.unwrap_or_default()),
        table(&["policy", "revenue", "earned in all", "blocked"], 1, policies.iter().map(row), true),
        format!("Blocking, commonest types first:\n{}", table(&header, 1, blocking, all)),
        "Revenue is per unit of time. The figures are exact for this log; another stretch of time would differ.".into(),
    ])
}
