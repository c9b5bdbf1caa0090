//! The order of service of `adaptive`: backfilling in the order of a score that is learned from a log.
//!
//! On one machine it is best to serve first the least of size × stay / worth (Smith, 1956). The score
//! gives each of those a weight of its own, and the lowest goes first:
//!
//! ```text
//! score = θ · (ln limit, ln size, ln stay, −ln worth, ln patience) − age × wait / guard
//! ```
//!
//! The stay is forecast from the user's recent runs. A request that has waited past the guard goes
//! before all that have not, in order of arrival and under the strict rule of EASY, so none starves.

use serde::{Deserialize, Serialize};

use super::promise::Promise;
use super::view::{Ask, Offer, QueueView, Start};
use crate::model::{Model, QueueTerms, Use};
use crate::state::{Counters, Customer, Forecast, Rank, RunHistory};
use crate::traffic::Declared;

/// About so many requests are ranked, the oldest of each type, so that an overloaded queue cannot stall a
/// job. Slurm's backfilling looks at as many by default.
const MOST_RANKED: usize = 500;
/// No request is worth less than this share of its reward, so that its logarithm is finite.
const LEAST_WORTH: f64 = 1e-3;

/// What an order is learned for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Objective {
    /// Where requests can be lost, or waiting costs something.
    Revenue,
    /// Where all are served.
    Slowdown,
}

impl Objective {
    pub fn of(model: &Model) -> Self {
        let is_at_stake = |terms: &QueueTerms| !terms.is_endless() || terms.cost > 0.;
        let queues = &model.network().queues;
        if queues.is_empty() || queues.iter().any(is_at_stake) {
            Self::Revenue
        } else {
            Self::Slowdown
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct OrderWeights {
    pub limit: f64,
    pub size: f64,
    pub stay: f64,
    pub worth: f64,
    pub patience: f64,
    pub age: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LearnedOrder {
    pub objective: Objective,
    pub weights: OrderWeights,
    pub guard: f64,
    /// The share of each pool that only favoured requests may take.
    pub reserve: f64,
    /// A request is favoured if its forecast stay is below this, or for revenue its stay over its worth.
    pub favoured_below: f64,
    /// From 0, where a request passes by its limit, to 1, where it does by its forecast.
    pub trust: f64,
    /// The model's floor of a slowdown, and its mean holding time.
    pub floor: f64,
    pub mean_holding: f64,
    /// The runs at the end of its training, from which it goes on learning.
    pub history: RunHistory,
}

impl LearnedOrder {
    pub fn is_valid(&self) -> bool {
        [self.guard, self.floor, self.mean_holding].iter().all(|&time| time > 0.)
            && [self.reserve, self.trust].iter().all(|share| (0.0..=1.).contains(share))
    }

    /// What is lost if a request is kept waiting for about a holding time: its reward if it would leave,
    /// and its cost of waiting.
    fn stake(&self, model: &Model, request: usize, declared: &Declared) -> f64 {
        let QueueTerms { places, impatience, cost } = model.network().queues[request];
        let reward = declared.reward.unwrap_or(model.requests()[request].reward);
        let wait = self.mean_holding.min(impatience.recip());
        let leaves = if places == 0 { 1. } else { (wait * impatience).max(LEAST_WORTH) };
        (reward * leaves + cost * wait).max(f64::MIN_POSITIVE)
    }

    #[inline(never)]
    pub fn rank(
        &self,
        history: &RunHistory,
        model: &Model,
        request: usize,
        declared: &Declared,
    ) -> Rank {
        let (network, weights) = (model.network(), self.weights);
        let Forecast { limit, log_run, brevity } =
            history.forecast(model, request, declared, self.floor);
        let stay = log_run.exp();
        let (worth, slowness) = match self.objective {
            Objective::Slowdown => (brevity, stay),
            Objective::Revenue => {
                let worth = self.stake(model, request, declared);
                (worth, stay / worth)
            }
        };
        // Its size is its largest share of any pool on its first route.
        let share = |u: &Use| u.units as f64 / network.capacity[u.pool] as f64;
        let uses = network.routes_of(request).take(1).flat_map(|route| &network.uses[route]);
        let size = uses.map(share).reduce(f64::max).unwrap_or(1.);
        let patience = network.queues[request].impatience.recip().min(self.guard);
        let score = weights.limit * limit.ln() + weights.size * size.ln() + weights.stay * log_run
            - weights.worth * worth.ln()
            + weights.patience * patience.ln();
        Rank {
            score: score as f32,
            stay: (limit + self.trust * (stay - limit)) as f32,
            is_favoured: slowness <= self.favoured_below,
        }
    }

    pub fn next(
        &self,
        view: QueueView,
        (model, counters): (&Model, &Counters),
        mut ask: impl Ask,
    ) -> Option<Start> {
        let (now, queues) = (view.state.now(), &view.state.queues);
        let is_overdue = |customer: &Customer| now - customer.since > self.guard;
        let key = |customer: &Customer| match is_overdue(customer) {
            true => f64::MIN,
            false => {
                f64::from(customer.rank.score)
                    - self.weights.age * (now - customer.since) / self.guard
            }
        };
        let share = MOST_RANKED.div_ceil(queues.types().count().max(1));
        let of_each = if queues.total > MOST_RANKED { share } else { MOST_RANKED };
        let waiting = queues.types().flat_map(|l| queues.line(l).iter().take(of_each));
        let mut ranked = Vec::with_capacity(queues.total.min(MOST_RANKED) + 1);
        ranked.extend(waiting.chain(view.newcomer).map(|customer| (key(customer), customer)));
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.ticket.cmp(&b.1.ticket)));

        let mut ask = |offer: Offer| {
            let is_free_to = offer.customer.rank.is_favoured || is_overdue(offer.customer);
            ask(offer).filter(|own| is_free_to || self.leaves_reserve(view, own.route))
        };
        let mut ranked = ranked.into_iter().map(|own| own.1);
        let first = loop {
            let customer = ranked.next()?;
            if view.may_start(customer)
                && let Some(assignment) = ask(Offer::of(customer))
            {
                return Some((customer.ticket, assignment));
            } else if view.is_held_up(customer) {
                break customer;
            }
        };
        let mut promise = None;
        ranked.filter(|customer| view.may_start(customer)).find_map(|customer| {
            let stay = match is_overdue(first) {
                true => customer.declared.longest_stay(),
                false => Some(customer.rank.stay.into()),
            };
            let promise = promise.get_or_insert_with(|| Promise::to(first, view, counters));
            promise.pass(customer, stay, model, &mut ask)
        })
    }

    /// An idle pool keeps nothing back, or a request could wait with no event to come.
    fn leaves_reserve(&self, view: QueueView, route: usize) -> bool {
        let (network, stock) = (view.network, &view.state.stock);
        network.uses[route].iter().all(|u| {
            let capacity = network.capacity[u.pool];
            let kept = ((self.reserve * capacity as f64) as u64).min(capacity - u.units);
            stock.free[u.pool] >= u.units + kept || stock.held(network, u.pool) == 0
        })
    }
}
