//! Feeds a log to the event engine, and keeps an account for each policy.

use super::account::{Decision, Replay, Replayed};
use super::timeline::{Snapshot, Timeline};
use crate::engine::estimate::PeriodBlocking;
use crate::engine::events::EventEngine;
use crate::error::Result;
use crate::model::{Model, Technique};
use crate::policy::{Policy, Rule};
use crate::state::Placement;
use crate::traffic::{Arrival, Known, Log, MOST_TYPES_BY_HOUR, Record, Window};

const HOURS: usize = 24;
/// With more routes than this, prices are too slow to work out for each snapshot.
const MOST_ROUTES_PRICED: usize = 20_000;

struct Account {
    policy: Policy,
    engine: EventEngine,
    earned: f64,
    /// The cost per unit of time of the requests that never end, and that times their arrival.
    open_costs: [f64; 2],
    /// By request type, and then the same for each hour of the day.
    blocked: Vec<u64>,
    peak: Vec<f64>,
}

impl Account {
    fn snapshot(&mut self, time: f64, types: usize, with_cells: bool) -> Snapshot {
        self.engine.release_until(self.policy.counters(), time, |_, _| ());
        self.engine.follow_shifts(&self.policy, time);
        let (free, network) = (&self.engine.controller.free, self.policy.model().network());
        let context = self.engine.context(time);
        Snapshot {
            held: (0..network.pool_count()).map(|pool| self.engine.held(network, pool)).collect(),
            prices: (network.routes.len() <= MOST_ROUTES_PRICED)
                .then(|| self.policy.own_unit_prices(free, &context))
                .flatten(),
            blocked: self.blocked[..types].iter().sum(),
            cells: self
                .engine
                .controller
                .cells
                .as_ref()
                .filter(|_| with_cells)
                .map(|cells| cells.free.clone()),
        }
    }
}

/// Feeds requests to several policies, in memory that follows only what is held.
///
/// At one instant departures come first, and then arrivals in the order given.
pub struct Replayer {
    model: Model,
    accounts: Vec<Account>,
    decisions: Vec<Decision>,
    /// In the order of `Account::blocked`.
    offered: Vec<u64>,
    day: Option<f64>,
    latest: f64,
    counted: Window,
    timeline: Option<Timeline>,
}

impl Replayer {
    /// Starts with nothing held. Only `random` uses the seed.
    pub fn new(model: &Model, policies: &[Policy], seed: u64) -> Result<Self> {
        // A log does not say how long a request that was served would have waited, or one that left would have stayed.
        model.require(Technique::Immediate, "replay of a log")?;
        let account = |policy: &Policy| {
            policy.check_structure(model)?;
            Ok(Account {
                policy: policy.clone(),
                engine: EventEngine::for_policy(policy, seed),
                earned: 0.,
                open_costs: [0.; 2],
                blocked: vec![0; model.requests().len()],
                peak: vec![0.; model.network().pool_count()],
            })
        };
        Ok(Self {
            model: model.clone(),
            accounts: policies.iter().map(account).collect::<Result<_>>()?,
            decisions: vec![None; policies.len()],
            offered: vec![0; model.requests().len()],
            latest: f64::NEG_INFINITY,
            counted: Window::EMPTY,
            timeline: Some(Timeline::default()),
            day: None,
        })
    }

    /// Lets the policies see what requests declare.
    pub fn with_known(mut self, known: Known) -> Self {
        self.accounts.iter_mut().for_each(|account| account.engine.known = known);
        self
    }

    /// Counts blocking by the hour too, taking the length of a day from `log`.
    pub fn with_day_of(mut self, log: &Log) -> Self {
        let types = self.model.requests().len();
        self.day = log.day.filter(|_| types <= MOST_TYPES_BY_HOUR);
        let counts = types * if self.day.is_some() { 1 + HOURS } else { 1 };
        self.accounts.iter_mut().for_each(|account| account.blocked.resize(counts, 0));
        self.offered.resize(counts, 0);
        self
    }

    /// For a search, which has no use for snapshots.
    pub(crate) fn without_timeline(self) -> Self {
        Self { timeline: None, ..self }
    }

    /// Offers the next request to each policy, and returns their decisions. One that is not
    /// `counted` takes up capacity but stays out of the accounts, as an earlier part of a log should.
    pub fn offer(&mut self, record: &Record, counted: bool) -> Result<&[Decision]> {
        record.check(&self.model, self.latest)?;
        self.latest = record.time;
        let (model, network, types) =
            (&self.model, self.model.network(), self.model.requests().len());
        // A time on the hour belongs to the hour that it starts, whatever the rounding.
        let hour = self
            .day
            .map(|day| (record.time.rem_euclid(day) / day * HOURS as f64 + 1e-9) as usize % HOURS);
        let tallies =
            [Some(0), hour.map(|hour| 1 + hour)].into_iter().flatten().filter(|_| counted);
        let tallies = tallies.map(|row| row * types + record.request);
        if counted {
            self.counted.add(record.time);
            while let Some(timeline) = &mut self.timeline
                && let Some(time) = timeline.due(self.counted.first, record.time)
            {
                let with_cells = timeline.wants_cells();
                let snapshots = self
                    .accounts
                    .iter_mut()
                    .map(|account| account.snapshot(time, types, with_cells));
                timeline.add(self.counted.count - 1, snapshots.collect());
            }
        }
        tallies.clone().for_each(|tally| self.offered[tally] += 1);
        for (account, decision) in self.accounts.iter_mut().zip(&mut self.decisions) {
            let route = account.engine.offer(model, &account.policy, record);
            account.policy.take_failure()?;
            *decision = route.map(|route| network.routes[route].position);
            let Some(route) = route else {
                tallies.clone().for_each(|tally| account.blocked[tally] += 1);
                continue;
            };
            if counted {
                let (duration, cost_rate) =
                    (record.holding(model, route), model.cost_rates()[route]);
                account.earned += record.earns(model) - cost_rate * duration.unwrap_or(0.);
                if duration.is_none() {
                    account.open_costs[0] += cost_rate;
                    account.open_costs[1] += cost_rate * (record.time - self.counted.first);
                }
                for u in &network.uses[route] {
                    account.peak[u.pool] =
                        account.peak[u.pool].max(account.engine.held(network, u.pool) as f64);
                }
            }
        }
        Ok(&self.decisions)
    }

    /// The decisions on the last request that was offered.
    pub fn decisions(&self) -> &[Decision] {
        &self.decisions
    }

    /// Where the policy at `position` put the last request that it was offered, if it admitted it.
    pub fn placement(&self, position: usize) -> Placement {
        let Account { policy, engine, .. } = &self.accounts[position];
        let admitted = self.decisions[position]
            .map(|_| Placement::of(policy.model(), &engine.controller.scratch.placement));
        admitted.unwrap_or_default()
    }

    /// Empty if all requests come in one hour of the day, as they do in a log of dates.
    fn hours(&self, account: &Account) -> Vec<PeriodBlocking> {
        let types = self.model.requests().len();
        let share = |blocked: u64, offered: u64| {
            (offered > 0).then(|| blocked as f64 / offered as f64).map(|share| (share, [share; 2]))
        };
        let hour = |(hour, (blocked, offered)): (usize, (&[u64], &[u64]))| {
            let overall = share(blocked.iter().sum(), offered.iter().sum()).unwrap_or_default();
            let by_type =
                blocked.iter().zip(offered).map(|(&blocked, &offered)| share(blocked, offered));
            PeriodBlocking::new(&self.model, [hour as f64, hour as f64 + 1.], overall, by_type)
        };
        let hours: Vec<_> = account
            .blocked
            .chunks(types.max(1))
            .zip(self.offered.chunks(types.max(1)))
            .skip(1)
            .enumerate()
            .map(hour)
            .collect();
        if hours.iter().filter(|hour| !hour.blocking.is_empty()).count() > 1 {
            hours
        } else {
            Vec::new()
        }
    }

    /// The accounts so far. A request that never ends is charged up to the end of the span.
    pub fn results(&self) -> Replay {
        let (model, span) = (&self.model, self.counted.span().unwrap_or(1.));
        let types = model.requests().len();
        let replayed = |(place, account): (usize, &Account)| {
            let earned = account.earned - (account.open_costs[0] * span - account.open_costs[1]);
            let counts = account.blocked.iter().zip(&self.offered).take(types);
            let shares = counts.map(|(&blocked, &offered)| {
                (blocked as f64 / offered.max(1) as f64, offered as f64)
            });
            let [overall_blocking, unit_blocking] = model.overall_blocking(shares.clone());
            Replayed {
                name: account.policy.name().into(),
                note: match account.policy.rule() {
                    Rule::Adaptive(rule) => Some(
                        rule.parameters
                            .outcome_with(account.engine.known, account.policy.placer().is_some()),
                    ),
                    _ => None,
                },
                revenue: earned / span,
                earned,
                blocked: account.blocked[..types].iter().sum(),
                blocking: model.by_request(shares.map(|share| share.0)),
                overall_blocking,
                unit_blocking,
                hours: self.hours(account),
                peak: model.by_pool(&account.peak),
                stranded: self
                    .timeline
                    .as_ref()
                    .map(|timeline| timeline.stranded(account.policy.model(), place))
                    .unwrap_or_default(),
                occupancy: self
                    .timeline
                    .as_ref()
                    .map(|timeline| timeline.occupancy(model, place))
                    .unwrap_or_default(),
            }
        };
        Replay {
            requests: self.counted.count,
            span,
            offered: model.by_request(self.offered.iter().copied()),
            policies: self.accounts.iter().enumerate().map(replayed).collect(),
            times: self.timeline.as_ref().map(Timeline::times).unwrap_or_default(),
            split_at: None,
            hindsight_bound: None,
            day: self.day,
            interrupted: false,
        }
    }
}
