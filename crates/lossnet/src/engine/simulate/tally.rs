//! The counts from which estimates are made.

use serde::{Deserialize, Serialize};

use super::traffic::{MOST_PERIOD_COUNTS, PROBE_EVERY, probed_types};
use super::wait_tally::WaitTally;
use crate::engine::controller::Controller;
use crate::model::Model;
use crate::policy::{Context, Policy};

/// What a replication has counted since it began to measure.
#[derive(Serialize, Deserialize)]
pub(super) struct Tally {
    /// The requests admitted on each route, followed by those lost of each type: blocked, or abandoned.
    pub outcomes: Vec<u64>,
    /// The requests that each route holds now, with a spare entry for those that hold nothing.
    pub held: Vec<u32>,
    pub arrivals: u64,
    /// The request types that are probed, the outcomes of that in the order of `outcomes`, and how often
    /// it was done.
    pub probed: Vec<usize>,
    pub probe_outcomes: Vec<u64>,
    pub probes: u64,
    /// Under a schedule, the requests blocked and offered: by period, then by request type.
    pub by_period: Vec<[u64; 2]>,
    /// Present if requests may wait. It then counts the periods too.
    pub waits: Option<Box<WaitTally>>,
}

impl Tally {
    pub fn new(model: &Model, policy: &Policy) -> Self {
        let (routes, types) = (model.network().routes.len(), model.requests().len());
        let probed = probed_types(model, policy);
        let periods = model
            .cycle()
            .map(|_| model.periods().rates.len())
            .filter(|count| count * types <= MOST_PERIOD_COUNTS)
            .unwrap_or(0);
        Self {
            outcomes: vec![0; routes + types],
            held: vec![0; routes + 1],
            arrivals: 0,
            probe_outcomes: vec![0; if probed.is_empty() { 0 } else { routes + types }],
            probed,
            probes: 0,
            by_period: vec![[0; 2]; if model.has_waiting() { 0 } else { periods * types }],
            waits: model.has_waiting().then(|| WaitTally::new(model, periods).into()),
        }
    }

    /// Forgets what has happened, but not what is held.
    pub fn clear(&mut self) {
        (self.arrivals, self.probes) = (0, 0);
        self.outcomes.fill(0);
        self.probe_outcomes.fill(0);
        self.by_period.fill([0; 2]);
        self.waits.iter_mut().for_each(|waits| waits.clear());
    }

    pub fn is_due_a_probe(&self) -> bool {
        !self.probed.is_empty() && self.arrivals.is_multiple_of(PROBE_EVERY)
    }

    /// Asks the policy what it would do now with a request of each probed type.
    #[inline(never)]
    pub fn probe(&mut self, controller: &mut Controller, policy: &Policy) {
        self.probes += 1;
        for &request in &self.probed {
            let choice =
                controller.decide_and_place(policy.rule(), policy, request, &Context::NONE);
            self.probe_outcomes[choice.unwrap_or(self.held.len() - 1 + request)] += 1;
        }
    }
}
