//! Runs policies on recorded requests, and scores them on those that they were not fitted to.

use crate::bound::hindsight_bound;
use crate::engine::{Replay, Replayer};
use crate::error::{Error, option};
use crate::model::{Model, Technique};
use crate::monitor::Monitor;
use crate::policy::Policy;
use crate::settings::Settings;
use crate::traffic::{Log, Record, Totals};

/// The requests between two reports of progress.
const PROGRESS_EVERY: usize = 4096;

/// Requests that can be read again and again, and may be too many to hold in memory.
pub trait Recording {
    /// Why they could not be read.
    type Error: From<Error>;
    /// A longer recording is streamed, so its replay has no bound and no blocking by the hour.
    const MOST_IN_MEMORY: usize = 1_000_000;

    /// The number of requests.
    fn count(&self) -> usize;
    /// The requests in order of time.
    fn stream(&self) -> impl Iterator<Item = Result<Record, Self::Error>>;
    /// The requests that were running when it began.
    fn underway(&self) -> &[Record];
    /// All of it in memory.
    fn load(&self) -> Result<Log, Self::Error>;
    /// Other traffic of the same system to train on, if there is any, with warnings about it.
    fn other_log(&self) -> Result<(Option<Log>, Vec<String>), Self::Error>;
}

/// A policy to replay.
pub enum Contender<'a> {
    /// The built-in policy of this name, which is yet to be fitted.
    BuiltIn(&'a str),
    /// One that is made already. It is carried over to the capacities of the replay.
    Saved(Policy),
}

/// A replay of one log: call [`policies`](Self::policies), and then [`run`](Self::run).
pub struct ReplayJob<'a, R> {
    /// The system, with the capacities to try.
    pub model: &'a Model,
    /// The requests.
    pub log: &'a R,
    /// Policies are fitted to the requests before this time, and scored on the rest.
    pub split_at: Option<f64>,
}

impl<R: Recording> ReplayJob<'_, R> {
    /// The time before which this share of the requests come.
    pub fn time_of_share(&self, share: f64) -> Result<f64, R::Error> {
        let position = (share * self.log.count() as f64) as usize;
        if share > 0.
            && share < 1.
            && let Some(record) = self.log.stream().nth(position)
        {
            return Ok(record?.time);
        }
        Err(Error::Input(format!("the split is {share}; give a share between 0 and 1")).into())
    }

    /// The model with its traffic fitted to the requests before `time`.
    pub fn fitted_before(&self, time: f64) -> Result<Model, R::Error> {
        let mut totals = Totals::new(self.model, time);
        for record in self.log.stream() {
            let record = record?;
            if record.time >= time {
                let too_early = |error| Error::Input(format!("before the split, {error}"));
                return Ok(totals.model().map_err(too_early)?);
            }
            totals.add(&record.as_of(time))?;
        }
        let message = format!("no request comes at or after the split at {time}; split earlier");
        Err(Error::Input(message).into())
    }

    /// What the policies of these names are trained on, if any learns from a log, with warnings.
    pub fn training_log(&self, names: &[&str]) -> Result<(Option<Log>, Vec<String>), R::Error> {
        let learns = |name: &str| Policy::name_has(name, "adaptive") || name == "protecting";
        let Some(learner) = names.iter().find(|name| learns(name)) else {
            return Ok((None, Vec::new()));
        };
        if let Some(time) = self.split_at {
            return Ok((self.log.load()?.before(time), Vec::new()));
        }
        if let other @ (Some(_), _) = self.log.other_log()? {
            return Ok(other);
        }
        let warning = format!(
            "{learner} is trained on the requests that it is then scored on, which flatters it; give {} for a fair test",
            option("split").with(0.5)
        );
        Ok((Some(self.log.load()?), vec![warning]))
    }

    /// Makes the policies, with no sight of the requests after the split. The rates that are
    /// fitted before a split are multiplied by `load`.
    pub fn policies(
        &self,
        contenders: &[Contender],
        load: f64,
        settings: &Settings,
        warn: impl Fn(&str),
        monitor: &dyn Monitor,
    ) -> Result<Vec<Policy>, R::Error> {
        let fitted = match self.split_at {
            Some(time) => self.fitted_before(time)?.scaled(1., load)?,
            None => self.model.clone(),
        };
        let names = contenders.iter().filter_map(|contender| match contender {
            Contender::BuiltIn(name) => Some(*name),
            Contender::Saved(_) => None,
        });
        let (log, warnings) = self.training_log(&Vec::from_iter(names))?;
        for warning in &warnings {
            warn(warning);
        }
        let settings = Settings { log, ..settings.clone() };
        let make = |contender: &Contender| match contender {
            Contender::BuiltIn(name) => Policy::named(&fitted, name, &settings, monitor),
            Contender::Saved(policy) => policy.with_capacities_of(self.model),
        };
        Ok(contenders.iter().map(make).collect::<Result<_, _>>()?)
    }

    /// Offers each request to each policy. After each, and once nobody waits, `on_step` sees the
    /// replayer, which has the requests that were settled.
    pub fn run(
        &self,
        policies: &[Policy],
        settings: &Settings,
        mut on_step: impl FnMut(&Replayer) -> Result<(), R::Error>,
        monitor: &dyn Monitor,
    ) -> Result<Replay, R::Error> {
        let count = self.log.count();
        let whole = if count <= R::MOST_IN_MEMORY { Some(self.log.load()?) } else { None };
        let mut replayer =
            Replayer::new(self.model, policies, settings.seed)?.with_known(settings.known);
        if let Some(whole) = &whole {
            replayer = replayer.with_day_of(whole);
        }
        for record in self.log.underway() {
            replayer.offer(record, false)?;
        }
        for (done, record) in self.log.stream().take_while(|_| !monitor.interrupted()).enumerate() {
            let record = record?;
            if done % PROGRESS_EVERY == 0 {
                monitor.progress("replaying", done as f64 / count as f64);
            }
            let counted = self.split_at.is_none_or(|time| record.time >= time);
            replayer.offer(&record, counted)?;
            on_step(&replayer)?;
        }
        replayer.finish()?;
        on_step(&replayer)?;
        let mut replay = replayer.results();
        let has_bound = replay.requests > 0 && self.model.supports(Technique::Immediate);
        if let Some(whole) = whole.filter(|_| has_bound && !monitor.interrupted()) {
            let counted = self.split_at.map_or(whole.clone(), |time| whole.since(time));
            let bound = hindsight_bound(self.model, &counted, settings.bound_seconds, monitor);
            replay.hindsight_bound = Some(bound);
        }
        replay.split_at = self.split_at;
        replay.interrupted = monitor.interrupted();
        Ok(replay)
    }
}
