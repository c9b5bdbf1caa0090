//! Carries a policy over to other capacities, without fitting it again.

use super::definition::Policy;
use super::renumber::Renumbering;
use super::rule::Rule;
use super::rules::{Adaptive, Discipline, Prices, Reserving, ScheduledPrices};
use crate::model::Model;

impl Policy {
    /// The policy on `model`, which is its own with other capacities. `None` for a table of
    /// decisions, which says nothing of other states.
    pub(crate) fn resized(&self, model: &Model) -> Option<Self> {
        let network = model.network();
        let numbers = Renumbering::new(self.model.network(), network);
        let rule = match self.rule() {
            Rule::Table(_) | Rule::Custom(_) => return None,
            Rule::Reserving(rule) => {
                let ranking = numbers.kept(&rule.ranking).chain(numbers.opened.iter().copied());
                Rule::Reserving(Reserving::new(network, ranking.collect(), rule.headroom))
            }
            Rule::Thresholds(rule) => Rule::Thresholds(rule.renumbered(&numbers)),
            Rule::Prices(rule) => {
                Rule::Prices(Prices::new(network, rule.weights.renumbered(&numbers)).into())
            }
            Rule::Scheduled(rule) => {
                let mut weights = rule.weights();
                weights.sets.iter_mut().for_each(|set| *set = set.renumbered(&numbers));
                Rule::Scheduled(ScheduledPrices::new(network, weights)?)
            }
            Rule::Adaptive(rule) => {
                Rule::Adaptive(Adaptive::new(model, rule.parameters.renumbered(&numbers)).into())
            }
            plain => plain.clone(),
        };
        let mut policy = Self::new(&self.name, model, rule);
        if let Some(discipline) = self.discipline() {
            // Weights on other routes or pools would mean nothing.
            let is_alike = numbers.routes.iter().chain(&numbers.pools).all(Option::is_some)
                && numbers.opened.is_empty();
            let carried = match discipline {
                Discipline::Table(_) => return None,
                Discipline::Prices(_) if !is_alike => None,
                Discipline::Custom(_) => Some(discipline.clone()),
                _ => discipline.stored()?.restore(model),
            };
            policy =
                policy.with_discipline(carried.unwrap_or_else(|| Discipline::c_mu_theta(network)));
        }
        if let Some(placer) = self.placer() {
            policy = policy.with_placer(placer.resized(&numbers)?.into());
            policy.placer_leads = self.placer_leads;
        }
        Some(policy)
    }
}
