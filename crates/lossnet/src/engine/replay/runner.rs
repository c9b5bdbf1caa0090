//! One policy on a log: its engine, and the account of its events.

use super::results::{Replayed, Settled};
use super::timeline::Snapshot;
use crate::engine::account::{Account, Counts, Ending, Fate, Figures};
use crate::engine::events::Engine;
use crate::engine::simulate::MOST_PERIOD_COUNTS;
use crate::engine::system::Event;
use crate::model::{Model, Request};
use crate::policy::{Context, Policy, Rule};
use crate::state::{Assignment, Placement, State};
use crate::traffic::{Declared, Logged, Record, Recorded};

pub(super) const HOURS: usize = 24;
/// With more routes than this, prices are too slow to work out for each snapshot.
const MOST_ROUTES_PRICED: usize = 20_000;

pub(super) struct Runner {
    pub policy: Policy,
    engine: Engine<Logged>,
    pub takings: Takings,
}

/// What is kept of the requests that are counted.
pub(super) struct Takings {
    pub account: Account,
    pub rows: Rows,
    earned: f64,
    /// The cost per unit of time of the requests that never end, and that times their start.
    open_costs: [f64; 2],
    peak: Vec<f64>,
    /// Those that were settled since the last was offered.
    pub latest: Vec<Outcome>,
}

/// What an account counts apart.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rows {
    None,
    /// The hours of a day of this length.
    Hours(f64),
    /// The periods of the model's schedule.
    Periods,
}

pub(super) struct Outcome {
    pub arrival: Logged,
    ending: Ending,
    pub time: f64,
    pub assignment: Option<Assignment>,
}

impl Takings {
    #[inline]
    fn count(&mut self, model: &Model, state: &State, event: Event<Logged>) {
        let (arrival, fate, held, stay) = match event {
            Event::Joined(_) | Event::Left(_) => return,
            Event::Blocked(arrival) => (arrival, Fate::Blocked, None, None),
            Event::Abandoned(arrival) => (arrival, Fate::Abandoned, None, None),
            Event::Started(arrival, held, stay) => (arrival, Fate::Started, Some(held), stay),
        };
        let assignment = held.map(|held| state.assignment(held));
        let ending = Ending { fate, wait: wait_of(&arrival.record, state), stay };
        self.settle(model, state, Outcome { arrival, ending, time: state.now(), assignment });
    }

    #[inline]
    fn settle(&mut self, model: &Model, state: &State, outcome: Outcome) {
        let Outcome { arrival: Logged { number, ref record }, ending, time, .. } = outcome;
        if number.is_some() {
            let network = model.network();
            let row = match self.rows {
                Rows::None => None,
                // A time on the hour belongs to the hour that it starts, whatever the rounding.
                Rows::Hours(day) => {
                    Some((record.time.rem_euclid(day) / day * HOURS as f64 + 1e-9) as usize % HOURS)
                }
                Rows::Periods => Some(model.periods().around(record.time).0),
            };
            self.account.count(record.request, row, ending);
            let cost = network.queues.get(record.request).map_or(0., |terms| terms.cost);
            self.earned -= cost * ending.wait;
            if let Some(Assignment { route, .. }) = outcome.assignment {
                self.earn(model, record, route, time);
                for u in &network.uses[route] {
                    let held = state.stock.held(network, u.pool) as f64;
                    self.peak[u.pool] = self.peak[u.pool].max(held);
                }
            }
        }
        self.latest.push(outcome);
    }

    fn earn(&mut self, model: &Model, record: &Record, route: usize, start: f64) {
        let (stay, cost_rate) = (record.holding(model, route), model.cost_rates()[route]);
        self.earned += record.earns(model) - cost_rate * stay.unwrap_or(0.);
        if stay.is_none() {
            self.open_costs[0] += cost_rate;
            self.open_costs[1] += cost_rate * start;
        }
    }
}

/// How long a request has waited. The clock may be a rounding error past the instant of its arrival.
#[inline(always)]
pub(super) fn wait_of(record: &Record, state: &State) -> f64 {
    let wait = state.now() - record.time;
    if wait > 4. * f64::EPSILON * record.time.abs() { wait } else { 0. }
}

impl Runner {
    pub fn new(model: &Model, policy: &Policy, seed: u64) -> Self {
        let periods = model.cycle().map(|_| model.periods().rates.len());
        let periods = periods.filter(|count| {
            model.has_waiting() && count * model.requests().len() <= MOST_PERIOD_COUNTS
        });
        let takings = Takings {
            account: Account::exact(model, periods.unwrap_or(0)),
            rows: if periods.is_some() { Rows::Periods } else { Rows::None },
            earned: 0.,
            open_costs: [0.; 2],
            peak: vec![0.; model.network().pool_count()],
            latest: Vec::new(),
        };
        Self { policy: policy.clone(), engine: Engine::new(policy, seed), takings }
    }

    #[inline]
    pub fn offer(&mut self, source: Recorded, arrival: Logged) {
        let tell = &mut |state: &State, event| self.takings.count(source.model, state, event);
        self.engine.offer(&self.policy, &source, arrival, tell);
    }

    pub fn finish(&mut self, source: Recorded) {
        let tell = &mut |state: &State, event| self.takings.count(source.model, state, event);
        for arrival in self.engine.drain(&self.policy, &source, tell) {
            let state = &self.engine.system.state;
            let ending = Ending::unstarted(Fate::Unserved, wait_of(&arrival.record, state));
            let outcome = Outcome { arrival, ending, time: state.now(), assignment: None };
            self.takings.settle(source.model, state, outcome);
        }
    }

    /// Runs up to a time. Cells are copied only if they are `wanted`.
    pub fn snapshot(&mut self, source: Recorded, time: f64, wants_cells: bool) -> Snapshot {
        let tell = &mut |state: &State, event| self.takings.count(source.model, state, event);
        self.engine.advance(&self.policy, &source, time, tell);
        let (state, network) = (&self.engine.system.state, self.policy.model().network());
        let context = Context::of(state, Declared::NOTHING);
        Snapshot {
            held: (0..network.pool_count()).map(|pool| state.stock.held(network, pool)).collect(),
            prices: (network.routes.len() <= MOST_ROUTES_PRICED)
                .then(|| self.policy.own_unit_prices(&state.stock.free, &context))
                .flatten(),
            blocked: self.blocked(),
            cells: state.stock.cells.as_ref().filter(|_| wants_cells).map(|own| own.free.clone()),
        }
    }

    fn blocked(&self) -> u64 {
        self.takings.account.row(0).iter().map(|counts| counts.blocked).sum()
    }

    pub fn placement(&self, outcome: &Outcome) -> Placement {
        let taken = outcome.assignment.as_ref().map_or(&[][..], |own| &own.taken);
        Placement::of(self.policy.model(), taken)
    }

    /// An outcome as users see it, if its request is counted.
    pub fn settled(&self, outcome: &Outcome) -> Option<Settled> {
        let (Logged { number, record }, routes) =
            (outcome.arrival, &self.policy.model().network().routes);
        Some(Settled {
            number: number?,
            record,
            fate: outcome.ending.fate,
            wait: outcome.ending.wait,
            pattern: outcome.assignment.as_ref().map(|own| routes[own.route].position),
            placement: self.placement(outcome),
        })
    }

    /// Its account of the `span` from the time `first`, with no timeline.
    pub fn replayed(&self, source: Recorded, first: f64, span: f64) -> Replayed {
        let (model, Takings { account, rows, earned, open_costs, peak, .. }) =
            (source.model, &self.takings);
        let figures =
            Figures { model, accounts: vec![account], sampling: None, unbounded: Vec::new() };
        let open =
            if open_costs[0] > 0. { open_costs[0] * (first + span) - open_costs[1] } else { 0. };
        let earned = earned - open.max(0.);
        let types = 0..model.requests().len();
        let (mut hours, mut periods) = (Vec::new(), Vec::new());
        match rows {
            Rows::Periods => periods = figures.periods(&model.periods().changes),
            _ => hours = figures.periods(&Vec::from_iter((0..=HOURS).map(|hour| hour as f64))),
        }
        // All requests of a log of dates come in one hour of the day.
        if hours.iter().filter(|hour| !hour.blocking.is_empty()).count() <= 1 {
            hours.clear();
        }
        let unserved = |own: &Counts| own.judged() - own.blocked - own.started - own.abandoned;
        Replayed {
            name: self.policy.name().into(),
            parts: self.policy.untold_parts(),
            note: match self.policy.rule() {
                Rule::Adaptive(rule) => {
                    Some(rule.parameters.outcome_with(source.known, self.policy.placer().is_some()))
                }
                _ => self.policy.note.clone(),
            },
            revenue: earned / span,
            earned,
            blocked: self.blocked(),
            blocking: model.by_request(types.clone().map(|l| figures.blocked(0, [(l, 1.)]).0)),
            overall_blocking: figures.blocked(0, types.map(|l| (l, 1.))).0,
            unit_blocking: figures
                .blocked(0, model.requests().iter().map(Request::size).enumerate())
                .0,
            waits: figures.waits(0),
            hours,
            periods,
            unserved: account.row(0).iter().map(unserved).sum(),
            peak: model.by_pool(peak),
            stranded: Vec::new(),
            occupancy: Default::default(),
        }
    }
}
