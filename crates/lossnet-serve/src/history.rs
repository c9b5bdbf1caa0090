//! The ledger as a log that `import log` and `replay` read.

use std::collections::HashMap;
use std::path::PathBuf;

use lossnet::Model;
use lossnet_io::csv_cell;

use crate::ledger::Ledger;
use crate::problem::Answer;
use crate::record::{Micros, Record, SECOND, State};
use crate::store::AllocationStore;

/// The records that are read from the ledger at a time.
const PAGE: usize = 2000;

/// What the ledger's settings say of its history.
#[derive(Clone)]
pub struct History {
    pub file: PathBuf,
    /// The midnight before the ledger was made, so that a daily cycle starts at time 0.
    pub origin: Micros,
    /// The model's unit of time, in seconds.
    pub time_unit: f64,
}

/// The history as it stood at one instant, a page at a time. It has the ledger open only while it
/// reads one, so a slow client holds no descriptor and delays no checkpoint.
pub struct Export {
    history: History,
    model: Model,
    after: Micros,
    until: Micros,
    with_blocked: bool,
    /// The duration that a blocked request of each type is given.
    stays: HashMap<String, f64>,
    /// Whether there are columns of waits, of declared rewards, and of limits and users.
    waits: bool,
    rewards: bool,
    jobs: bool,
    started: bool,
}

impl History {
    pub fn export(mut self, store: &AllocationStore, with_blocked: bool) -> Export {
        // One skew for all rows keeps their order and their gaps, and gives today's times of day.
        self.origin -= store.clock.skew();
        Export {
            history: self,
            model: store.allocator().policy().model().clone(),
            // The export starts where the retention does. Of older requests only the long ones are
            // left, and they would bias a fit.
            after: store.horizon(),
            until: store.clock.now(),
            with_blocked,
            stays: HashMap::new(),
            waits: false,
            rewards: false,
            jobs: false,
            started: false,
        }
    }
}

impl Export {
    /// Reads what the rows depend on. A blocked request that declared no duration is given the observed
    /// mean, which leaves a fit of the mean unchanged, or the model's if none of its type has ended.
    fn survey(&mut self, ledger: &Ledger) -> Answer<()> {
        self.waits = self.model.has_waiting() || ledger.has_waits()?;
        self.rewards = ledger.has_rewards()?;
        self.jobs = ledger.has_jobs()?;
        if self.with_blocked {
            let modelled = self.model.requests().iter().filter_map(|request| {
                Some((request.name.clone(), request.patterns.first()?.mean_holding))
            });
            let observed = ledger
                .mean_stays(self.after, self.until)?
                .into_iter()
                .map(|(request, stay)| (request, stay / SECOND / self.history.time_unit));
            self.stays = modelled.chain(observed).collect();
        }
        Ok(())
    }

    /// The most memory that it takes while a page waits for the client.
    pub fn bytes(&self) -> usize {
        let requests = self.model.requests().iter();
        (4 << 20) + requests.map(|request| 96 + request.name.len()).sum::<usize>()
    }

    pub fn next_page(&mut self) -> Answer<Option<Vec<u8>>> {
        let ledger = Ledger::reader(&self.history.file)?;
        if !self.started {
            self.survey(&ledger)?;
        }
        let (mut page, _) = ledger.page(false, self.after, PAGE)?;
        page.retain(|record| record.decided_at <= self.until);
        let header = (!std::mem::replace(&mut self.started, true)).then(|| {
            [
                "time",
                "request",
                "duration",
                "id",
                "state",
                "pattern",
                "wait",
                "reward",
                "time_limit",
                "user",
            ]
            .map(String::from)
        });
        if page.is_empty() && header.is_none() {
            return Ok(None);
        }
        self.after = page.last().map_or(self.until, |last| last.decided_at);
        let mut writer = csv::Writer::from_writer(Vec::new());
        header.into_iter().chain(page.iter().filter_map(|record| self.row(record))).for_each(
            |row| {
                let [cells @ .., wait, reward, limit, user] = &row;
                let more = [
                    self.waits.then_some(wait),
                    self.rewards.then_some(reward),
                    self.jobs.then_some(limit),
                    self.jobs.then_some(user),
                ];
                writer
                    .write_record(cells.iter().chain(more.into_iter().flatten()))
                    .expect("rows are of one length")
            },
        );
        Ok(Some(writer.into_inner().expect("memory takes any write")))
    }

    fn row(&self, record: &Record) -> Option<[String; 10]> {
        let units = |time: Micros| time as f64 / SECOND / self.history.time_unit;
        let ended = record.ended_at.filter(|&end| end <= self.until);
        let started =
            Some(record.held_since()).filter(|&start| record.admitted && start <= self.until);
        let (state, duration) = match (started, ended) {
            _ if record.state == State::Blocked && !self.with_blocked => return None,
            _ if record.state == State::Blocked => {
                let mean = self.stays.get(&record.request).copied();
                (State::Blocked, record.duration.or(mean).or(Some(0.)))
            }
            (Some(start), Some(end)) => (record.state, Some(units(end - start) / record.stretch)),
            (Some(_), None) => (State::Held, None),
            (None, Some(_)) => (record.state, None),
            (None, None) => (State::Waiting, None),
        };
        Some([
            units(record.decided_at - self.history.origin).to_string(),
            csv_cell(&record.request),
            duration.map(|duration| duration.to_string()).unwrap_or_default(),
            csv_cell(&record.id),
            state.name().into(),
            csv_cell(record.pattern.as_deref().unwrap_or_default()),
            units(started.or(ended).unwrap_or(self.until) - record.decided_at).to_string(),
            record.reward.map(|reward| reward.to_string()).unwrap_or_default(),
            record.time_limit.map(|limit| limit.to_string()).unwrap_or_default(),
            csv_cell(record.user.as_deref().unwrap_or_default()),
        ])
    }
}
