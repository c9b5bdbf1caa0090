//! All that a policy may see of a system at one moment.

use serde::{Deserialize, Serialize};
use slab::Slab;

use super::history::{RunHistory, Signature};
use super::queues::Queues;
use super::recent::{Admission, RecentTraffic};
use super::stock::{Assignment, Stock};
use super::vacancies::Vacancies;
use crate::model::Model;

/// A request in service, as whoever will release it knows it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Held {
    pub route: usize,
    /// Its key among the holdings, if those are kept.
    pub key: usize,
}

/// What is remembered of a request in service.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Holding {
    pub assignment: Assignment,
    /// When it started, if the time was known, and when it said that it would end.
    pub since: Option<f64>,
    pub due: Option<f64>,
    /// Present if the policy adapts and the time was known.
    pub admission: Option<Admission>,
    /// Present if the policy learns how long requests stay.
    pub signature: Option<Signature>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct State {
    /// The latest time that it was told.
    pub time: Option<f64>,
    pub stock: Stock,
    /// The requests in service, by route.
    pub serving: Vec<u32>,
    /// Each of them, if the model needs placing or the policy looks at them one by one.
    pub holdings: Option<Slab<Holding>>,
    /// The key of each of those that has said when it will end, soonest first, if the policy backfills.
    pub dues: Vec<(f64, usize)>,
    /// A model in which nobody waits has no queues at all.
    pub queues: Queues,
    /// Present if the policy adapts.
    pub recent: Option<Box<RecentTraffic>>,
    /// Present if its order of service is learned.
    pub history: Option<Box<RunHistory>>,
    /// The request types that take no arrivals now, and whether staff are staying on for any of them.
    pub closed: Vec<usize>,
    pub is_overtime: bool,
}

impl State {
    /// The time, or 0 if it is not known.
    #[inline(always)]
    pub fn now(&self) -> f64 {
        self.time.unwrap_or(0.)
    }

    /// Where each request in service sits, if holdings are kept.
    pub fn assignments(&self) -> impl Iterator<Item = &Assignment> {
        self.holdings.iter().flatten().map(|(_, holding)| &holding.assignment)
    }

    /// A copy of what is free, for a policy or an agent outside this crate.
    pub fn vacancies(&self, model: &Model) -> Vacancies {
        let mut held = vec![0; model.pools().len()];
        for (route, &count) in self.serving.iter().enumerate().filter(|route| *route.1 > 0) {
            for (pool, units) in model.held(model.source(route).1) {
                held[pool] += units * u64::from(count);
            }
        }
        Vacancies::new(model, &held, &self.stock.free, self.stock.cells.as_deref())
    }

    /// Where a request in service sits.
    #[inline]
    pub fn assignment(&self, held: Held) -> Assignment {
        match &self.holdings {
            Some(holdings) => holdings[held.key].assignment.clone(),
            None => Assignment::on(held.route),
        }
    }
}
