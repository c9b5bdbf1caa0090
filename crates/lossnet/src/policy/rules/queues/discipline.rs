//! The list of orders of service, which queueing theory calls disciplines.

use serde::{Deserialize, Serialize};

use super::backfill::backfill;
use super::custom::CustomOrder;
use super::first_come::first_come;
use super::learned::LearnedOrder;
use super::prices::{QueuePrices, QueueWeights};
use super::table::{DecisionTable, TableEntries};
use super::view::{Ask, Offer, QueueView, Reception, Start};
use crate::model::{Model, Network, QueueTerms, Use};
use crate::state::{Counters, Customer};

#[derive(Clone, Debug)]
pub(crate) enum Discipline {
    FirstCome,
    Backfill,
    /// The first of these types that has a request waiting and a route.
    Priority(Vec<usize>),
    Prices(Box<QueuePrices>),
    /// It makes every decision, even where nobody waits. The policy asks it first, and the methods here
    /// are for the states that it lacks.
    Table(Box<DecisionTable>),
    Learned(Box<LearnedOrder>),
    Custom(CustomOrder),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum StoredDiscipline {
    FirstCome,
    Backfill,
    Priority(Vec<usize>),
    Prices(QueueWeights),
    Table(Box<TableEntries>),
    Learned(Box<LearnedOrder>),
}

impl Discipline {
    /// The cμ/θ rule (Atar, Giat and Shimkin, 2010). An abandonment loses the reward r, so a type's
    /// cost of waiting is c + θr, and its index (c/θ + r) μ for each unit that it takes. Types that never
    /// abandon come first in the order of cμ if their waiting costs anything, and otherwise last.
    pub fn c_mu_theta(network: &Network) -> Self {
        let index = |l: usize| {
            let QueueTerms { places, impatience, cost } = network.queues[l];
            let of_route = |route: usize| {
                let units = network.uses[route].iter().map(|u| u.units).max().unwrap_or(1) as f64;
                let (mu, reward) = (
                    1. / (network.routes[route].holding * units),
                    network.routes[route].net_reward,
                );
                match (places, impatience, cost) {
                    (0, ..) => (1, reward * mu),
                    (_, 0., 0.) => (0, reward * mu),
                    (_, 0., _) => (2, cost * mu),
                    _ => (1, (cost / impatience + reward) * mu),
                }
            };
            network.routes_of(l).map(of_route).fold((0, f64::MIN), |a, b| if b > a { b } else { a })
        };
        let mut order: Vec<usize> = (0..network.request_count()).collect();
        order
            .sort_by(|&a, &b| index(b).partial_cmp(&index(a)).unwrap_or(std::cmp::Ordering::Equal));
        Self::Priority(order)
    }

    /// What schedulers do when nobody has chosen: backfilling if any request takes several units.
    pub fn usual(model: &Model) -> Self {
        let is_narrow = |uses: &[Use]| matches!(uses, [] | [Use { units: 1, .. }]);
        if model.network().uses.iter().all(is_narrow) { Self::FirstCome } else { Self::Backfill }
    }

    /// Its name among the parts of a policy.
    pub fn name(&self) -> &'static str {
        match self {
            Self::FirstCome => "first-come",
            Self::Backfill => "backfill",
            Self::Priority(order) if order.is_sorted() => "priority",
            Self::Priority(_) => "c-mu-theta",
            Self::Prices(_) => "prices",
            Self::Table(_) => "optimal",
            Self::Learned(_) => "adaptive",
            Self::Custom(_) => "custom",
        }
    }

    /// Whether it looks at the order of arrival among the types.
    pub fn reads_order(&self) -> bool {
        matches!(self, Self::FirstCome | Self::Backfill | Self::Learned(_) | Self::Custom(_))
    }

    /// What becomes of an arrival. One that joins may still be the next to start.
    #[inline(always)]
    pub fn receive(
        &self,
        view: QueueView,
        own: (&Model, &Counters),
        newcomer: &Customer,
        mut ask: impl Ask,
    ) -> Reception {
        let (queues, request) = (&view.state.queues, newcomer.ticket.request);
        let assignment = match self {
            Self::Prices(prices) => return prices.receive(view, newcomer, ask),
            _ if queues.len(request) > 0 => None,
            Self::FirstCome | Self::Backfill if queues.total == 0 => ask(Offer::of(newcomer)),
            Self::Priority(_) | Self::Table(_) => ask(Offer::of(newcomer)),
            _ if !view.has_units_for(request) => None,
            _ => {
                let view = QueueView { newcomer: Some(newcomer), ..view };
                self.choose(view, own, ask).map(|start| start.1)
            }
        };
        view.start_or_join(request, assignment)
    }

    /// The request that starts now, if any does. `own` are the policy's model and counters.
    #[inline(always)]
    pub fn next(
        &self,
        view: QueueView,
        own: (&Model, &Counters),
        mut ask: impl Ask,
    ) -> Option<Start> {
        // The commonest case is inlined into the engine's loop.
        if let (Self::FirstCome, Some(oldest)) = (self, view.state.queues.only_head()) {
            return Some((oldest.ticket, ask(Offer::of(oldest))?));
        }
        if !view.state.queues.types().any(|request| view.has_units_for(request)) {
            return None;
        }
        self.choose(view, own, ask)
    }

    #[inline(never)]
    fn choose(
        &self,
        view: QueueView,
        own: (&Model, &Counters),
        mut ask: impl Ask,
    ) -> Option<Start> {
        match self {
            Self::FirstCome | Self::Table(_) => first_come(view, ask),
            Self::Backfill => backfill(view, own, ask),
            Self::Priority(order) => {
                let mut heads = order.iter().filter_map(|&l| view.state.queues.line(l).front());
                heads.find_map(|head| Some((head.ticket, ask(Offer::of(head))?)))
            }
            Self::Prices(prices) => prices.next(view, ask),
            Self::Learned(order) => order.next(view, own, ask),
            Self::Custom(order) => order.next(view, own.0, ask),
        }
    }

    /// `None` for one that is code.
    pub fn stored(&self) -> Option<StoredDiscipline> {
        Some(match self {
            Self::FirstCome => StoredDiscipline::FirstCome,
            Self::Backfill => StoredDiscipline::Backfill,
            Self::Priority(order) => StoredDiscipline::Priority(order.clone()),
            Self::Prices(prices) => StoredDiscipline::Prices(prices.weights.clone()),
            Self::Table(table) => StoredDiscipline::Table(table.stored().into()),
            Self::Learned(order) => StoredDiscipline::Learned(order.clone()),
            Self::Custom(_) => return None,
        })
    }
}

impl StoredDiscipline {
    /// `None` unless it suits the model.
    pub fn restore(self, model: &Model) -> Option<Discipline> {
        let network = model.network();
        Some(match self {
            Self::Table(table) => Discipline::Table(table.restore(model)?.into()),
            _ if !model.has_waiting() => return None,
            Self::FirstCome => Discipline::FirstCome,
            Self::Backfill => Discipline::Backfill,
            Self::Priority(order) if order.iter().all(|&l| l < network.request_count()) => {
                Discipline::Priority(order)
            }
            Self::Priority(_) => return None,
            Self::Prices(weights) => {
                Discipline::Prices(QueuePrices::with_weights(network, weights)?.into())
            }
            Self::Learned(order) if order.is_valid() => Discipline::Learned(order),
            Self::Learned(_) => return None,
        })
    }
}
