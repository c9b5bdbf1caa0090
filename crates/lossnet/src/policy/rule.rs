//! The list of all rules.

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
            _ => network.routes[route].net_reward >= 0.,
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
