//! The list of rules on queues. Within a type, requests always start in the order of their arrival.

use serde::{Deserialize, Serialize};

use super::in_order::next_in_order;
use super::prices::{Counts, QueuePrices, QueueWeights};
use super::table::{QueueTable, StoredQueueTable};
use super::view::{QueueView, Reception};
use crate::model::{Network, QueueTerms};

#[derive(Clone, Debug)]
pub(crate) enum Discipline {
    FirstCome,
    Backfill,
    /// The first of these types that has a request waiting and a route.
    Priority(Vec<usize>),
    Prices(Box<QueuePrices>),
    Table(Box<QueueTable>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum StoredDiscipline {
    FirstCome,
    Backfill,
    Priority(Vec<usize>),
    Prices(QueueWeights),
    Table(StoredQueueTable),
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

    /// Whether it looks at the order of arrival among the types.
    pub fn reads_order(&self) -> bool {
        matches!(self, Self::FirstCome | Self::Backfill)
    }

    /// `ask` gives the route that the policy's rule and placer choose for a type, at some counters. A
    /// placement is that of the last route that it gave. `rng` is used only while prices are fitted.
    #[inline]
    pub fn receive(
        &self,
        view: QueueView,
        request: usize,
        mut ask: impl FnMut(usize, &[u64]) -> Option<usize>,
        rng: &mut fastrand::Rng,
    ) -> Reception {
        let chosen = match self {
            Self::FirstCome | Self::Backfill if view.queues.total > 0 => {
                return view.start_or_join(
                    request,
                    next_in_order(view, Some(request), matches!(self, Self::Backfill), ask),
                );
            }
            Self::Prices(prices) if explores(prices, rng) => {
                Some(view.start_or_join(request, any_route(view, request, rng)))
            }
            Self::Prices(prices) => {
                Some(prices.receive(view.network, &mut Counts::of(view), request))
            }
            Self::Table(table) => table.choice(view, Some(request)).map(|choice| match choice {
                QueueTable::JOIN => view.start_or_join(request, None),
                _ => usize::try_from(choice).map_or(Reception::Block, Reception::Start),
            }),
            _ => None,
        };
        match chosen {
            // Only the placer knows where a request has room.
            Some(Reception::Start(_)) if view.network.layout.is_some() => {
                view.start_or_join(request, ask(request, view.free))
            }
            Some(Reception::Start(route)) if !view.network.fits(route, view.free) => {
                view.start_or_join(request, None)
            }
            Some(reception) => reception,
            None => view.start_or_join(request, ask(request, view.free)),
        }
    }

    /// The route on which the oldest waiting request of its type starts now, if any does.
    #[inline]
    pub fn next(
        &self,
        view: QueueView,
        mut ask: impl FnMut(usize, &[u64]) -> Option<usize>,
        rng: &mut fastrand::Rng,
    ) -> Option<usize> {
        let QueueView { network, queues, free } = view;
        queues.heads().find(|head| view.fits(head.1))?;
        match self {
            Self::FirstCome | Self::Backfill => {
                next_in_order(view, None, matches!(self, Self::Backfill), ask)
            }
            Self::Priority(order) => {
                order.iter().filter(|&&l| queues.len(l) > 0).find_map(|&l| ask(l, free))
            }
            Self::Prices(prices) if explores(prices, rng) => {
                let request = queues.heads().nth(rng.usize(..queues.heads().count()))?.1;
                any_route(view, request, rng)
            }
            Self::Prices(prices) if network.layout.is_none() => {
                prices.next(network, &mut Counts::of(view), |_| true)
            }
            Self::Prices(prices) => {
                let (mut counts, mut unplaced) = (Counts::of(view), Vec::new());
                loop {
                    let request = network.routes
                        [prices.next(network, &mut counts, |l| !unplaced.contains(&l))?]
                    .request;
                    match ask(request, free) {
                        None => unplaced.push(request),
                        route => return route,
                    }
                }
            }
            Self::Table(table) => match table.choice(view, None) {
                Some(choice) => usize::try_from(choice).ok().filter(|&route| {
                    queues.len(network.routes[route].request) > 0 && network.fits(route, free)
                }),
                None => next_in_order(view, None, false, ask),
            },
        }
    }

    pub fn stored(&self) -> StoredDiscipline {
        match self {
            Self::FirstCome => StoredDiscipline::FirstCome,
            Self::Backfill => StoredDiscipline::Backfill,
            Self::Priority(order) => StoredDiscipline::Priority(order.clone()),
            Self::Prices(prices) => StoredDiscipline::Prices(prices.weights.clone()),
            Self::Table(table) => StoredDiscipline::Table(table.stored()),
        }
    }
}

fn explores(prices: &QueuePrices, rng: &mut fastrand::Rng) -> bool {
    prices.exploration > 0 && rng.usize(..prices.exploration) == 0
}

/// Any of a type's routes if it fits, or none, each as likely.
fn any_route(view: QueueView, request: usize, rng: &mut fastrand::Rng) -> Option<usize> {
    let mut routes = view.network.routes_of(request);
    routes.nth(rng.usize(..=routes.len())).filter(|&route| view.network.fits(route, view.free))
}

impl StoredDiscipline {
    /// `None` unless it suits the network.
    pub fn restore(self, network: &Network) -> Option<Discipline> {
        (!network.queues.is_empty()).then_some(())?;
        Some(match self {
            Self::FirstCome => Discipline::FirstCome,
            Self::Backfill => Discipline::Backfill,
            Self::Priority(order) if order.iter().all(|&l| l < network.request_count()) => {
                Discipline::Priority(order)
            }
            Self::Priority(_) => return None,
            Self::Prices(weights) => {
                Discipline::Prices(QueuePrices::new(network).with_weights(weights)?.into())
            }
            Self::Table(table) => Discipline::Table(table.restore(network)?.into()),
        })
    }
}
