//! The counts from which estimates are made.

use serde::{Deserialize, Serialize};

use super::traffic::{MOST_PERIOD_COUNTS, PROBE_EVERY, probed_types};
use crate::engine::account::{Account, Ending, Fate};
use crate::engine::system::{Event, Observer, System};
use crate::model::{Model, Periods};
use crate::policy::Policy;
use crate::state::State;
use crate::traffic::Drawn;

/// With more pools than this, their occupancy is not counted by period.
const MOST_POOLS: usize = 64;

/// What a replication has counted since it began to measure.
#[derive(Serialize, Deserialize)]
pub(super) struct Tally {
    /// The requests admitted on each route, followed by those lost of each type: blocked, or abandoned.
    pub outcomes: Vec<u64>,
    pub routes: usize,
    pub arrivals: u64,
    /// The time at which measuring began.
    pub began: f64,
    /// For each route, the sum of its release times less the sum of its admission times, both counted
    /// from `began`. With the requests still held, that gives the time held. The jump chain keeps its own.
    pub stays: Vec<f64>,
    /// The request types that are probed, the outcomes of that in the order of `outcomes`, and how often
    /// it was done.
    pub probed: Vec<usize>,
    pub probe_outcomes: Vec<u64>,
    pub probes: u64,
    /// Present if requests may wait, or periods are counted apart.
    pub account: Option<Account>,
    /// If requests may wait: by type, those that joined a queue less those that left it.
    pub growth: Vec<i64>,
    /// If they may, by period: the arrivals, and then the free units that they found of each pool.
    pub free_seen: Vec<Vec<u64>>,
}

impl Tally {
    pub fn new(model: &Model, policy: &Policy) -> Self {
        let network = model.network();
        let (routes, types) = (network.routes.len(), network.request_count());
        let probed = probed_types(model, policy);
        let periods = model.cycle().map(|_| model.periods().rates.len());
        let periods = periods.filter(|count| count * types <= MOST_PERIOD_COUNTS).unwrap_or(0);
        let sees_pools = model.has_waiting() && network.pool_count() <= MOST_POOLS;
        Self {
            outcomes: vec![0; routes + types],
            routes,
            arrivals: 0,
            began: 0.,
            stays: Vec::new(),
            probe_outcomes: vec![0; if probed.is_empty() { 0 } else { routes + types }],
            probed,
            probes: 0,
            account: (model.has_waiting() || periods > 0).then(|| Account::new(model, periods)),
            growth: vec![0; network.queues.len()],
            free_seen: vec![
                vec![0; 1 + network.pool_count()];
                if sees_pools { periods } else { 0 }
            ],
        }
    }

    /// Forgets what has happened before `now`.
    pub fn clear(&mut self, now: f64) {
        self.began = now;
        self.arrivals = 0;
        self.probes = 0;
        self.outcomes.fill(0);
        self.stays.fill(0.);
        self.probe_outcomes.fill(0);
        self.growth.fill(0);
        self.free_seen.iter_mut().for_each(|seen| seen.fill(0));
        if let Some(account) = &mut self.account {
            account.clear();
        }
    }

    #[inline(always)]
    pub fn is_due_a_probe(&self) -> bool {
        !self.probed.is_empty() && self.arrivals.is_multiple_of(PROBE_EVERY)
    }

    /// Asks the policy what it would do now with a request of each probed type.
    #[inline(never)]
    pub fn probe(&mut self, system: &mut System, policy: &Policy) {
        self.probes += 1;
        for &request in &self.probed {
            let route = system.probe(policy, request).map(|assignment| assignment.route);
            self.probe_outcomes[route.unwrap_or(self.routes + request)] += 1;
        }
    }

    /// Counts an arrival, which finds the system in `state`.
    #[inline(always)]
    pub fn count_arrival(&mut self, periods: &Periods, state: &State, request: usize) {
        self.arrivals += 1;
        if let Some(growth) = self.growth.get_mut(request) {
            *growth += 1;
        }
        if !self.free_seen.is_empty() {
            let sums = self.free_seen[periods.at(state.now())].iter_mut();
            sums.zip([1].iter().chain(&state.stock.free)).for_each(|(sum, units)| *sum += units);
        }
    }

    #[inline(always)]
    pub fn observer(&mut self, periods: &Periods) -> impl Observer<Drawn> {
        #[inline(always)]
        move |state: &State, event| self.count(periods, state.now(), event)
    }

    #[inline(always)]
    fn count(&mut self, periods: &Periods, now: f64, event: Event<Drawn>) {
        let (arrival, outcome, fate, stay) = match event {
            Event::Joined(_) => return,
            Event::Left(held) => return self.stays[held.route] += now - self.began,
            Event::Started(arrival, held, stay) => {
                self.stays[held.route] -= now - self.began;
                (arrival, held.route, Fate::Started, stay)
            }
            Event::Blocked(arrival) => {
                (arrival, self.routes + arrival.request, Fate::Blocked, None)
            }
            Event::Abandoned(arrival) => {
                (arrival, self.routes + arrival.request, Fate::Abandoned, None)
            }
        };
        self.outcomes[outcome] += 1;
        if let Some(growth) = self.growth.get_mut(arrival.request) {
            *growth -= 1;
        }
        self.settle(periods, arrival, Ending { fate, wait: now - arrival.time, stay });
    }

    /// Enters the fate of a request in the account, if there is one.
    #[inline(always)]
    pub fn settle(&mut self, periods: &Periods, arrival: Drawn, ending: Ending) {
        if let Some(account) = &mut self.account {
            let period = account.has_periods().then(|| periods.at(arrival.time));
            account.count(arrival.request, period, ending);
        }
    }
}
