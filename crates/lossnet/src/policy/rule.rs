//! The list of rules for admission. On ordinary pools a rule chooses the pattern too, unless its
//! policy has a placer.

use super::decide::{Context, Decide, Odds, Situation, once};
use super::rules::{
    Adaptive, BestFit, Custom, FirstFit, LeastLoaded, Prices, Random, Reserving, ScheduledPrices,
    Table, Thresholds,
};
use crate::model::Network;

#[derive(Clone, Debug)]
pub(crate) enum Rule {
    FirstFit(FirstFit),
    Random(Random),
    Reserving(Reserving),
    Table(Table),
    Prices(Box<Prices>),
    Scheduled(ScheduledPrices),
    Adaptive(Box<Adaptive>),
    LeastLoaded(LeastLoaded),
    BestFit(BestFit),
    Thresholds(Thresholds),
    Custom(Custom),
}

/// Evaluates `$body` with `$rule` as the concrete type, so that a loop in it is compiled for each.
macro_rules! with_rule {
    ($any:expr, $rule:ident => $body:expr) => {
        match $any {
            $crate::policy::Rule::FirstFit($rule) => $body,
            $crate::policy::Rule::Random($rule) => $body,
            $crate::policy::Rule::Reserving($rule) => $body,
            $crate::policy::Rule::Table($rule) => $body,
            $crate::policy::Rule::LeastLoaded($rule) => $body,
            $crate::policy::Rule::BestFit($rule) => $body,
            $crate::policy::Rule::Thresholds($rule) => $body,
            $crate::policy::Rule::Custom($rule) => $body,
            $crate::policy::Rule::Scheduled($rule) => $body,
            $crate::policy::Rule::Adaptive(boxed) => {
                let $rule = &**boxed;
                $body
            }
            $crate::policy::Rule::Prices(boxed) => {
                let $rule = &**boxed;
                $body
            }
        }
    };
}
pub(crate) use with_rule;

impl Rule {
    /// Whether a route that fits is worth taking, for a placer to choose among those that are.
    #[inline]
    pub fn accepts(
        &self,
        network: &Network,
        route: usize,
        free: &[u64],
        context: &Context,
    ) -> bool {
        match self {
            Self::FirstFit(_) | Self::Random(_) => true,
            Self::Prices(prices) => prices.surplus(route, free) > 0.,
            Self::Scheduled(prices) => prices.at(context.time).surplus(route, free) > 0.,
            Self::Adaptive(rule) => {
                let expected = rule.expect(network.routes[route].request, context);
                rule.net_reward(route, expected)
                    >= rule.price(network, route, expected, free, context)
            }
            Self::Thresholds(rule) => {
                rule.orders[network.routes[route].request].contains(&route)
                    && rule.leaves_enough(network, route, free)
            }
            Self::Reserving(rule) => rule.accepts(network, route, free),
            _ => network.routes[route].net_reward >= 0.,
        }
    }

    /// A type's routes in the order in which the rule tries them, if it has a fixed one.
    pub fn preference(&self, request: usize) -> Option<Vec<usize>> {
        match self {
            Self::Thresholds(rule) => Some(rule.orders[request].clone()),
            Self::Reserving(rule) => Some(rule.routes_of(request)),
            _ => None,
        }
    }
}

/// For callers that decide too seldom to gain from a loop compiled for each rule.
impl Decide for Rule {
    fn decide(&self, situation: Situation, draw: impl FnOnce(Odds) -> usize) -> Option<usize> {
        self.decide_with(situation, &mut once(draw))
    }
}

impl Rule {
    /// It is not generic, so that the rules are not compiled again for each caller.
    #[inline(never)]
    fn decide_with(
        &self,
        situation: Situation,
        draw: &mut dyn FnMut(Odds) -> usize,
    ) -> Option<usize> {
        with_rule!(self, rule => rule.decide(situation, draw))
    }
}
