//! Carries a policy over to other capacities, without fitting it again.

use std::collections::HashMap;

use super::{Builder, Policy, Prices, Reserving, Rule};
use crate::model::Network;
use crate::{Error, Model, Result, Settings};

/// How the routes and pools of a network are numbered in one with other capacities, where some
/// patterns may have ceased or begun to fit.
pub(super) struct Renumbering<'a> {
    pub old: &'a Network,
    pub new: &'a Network,
    /// The new number of each old route and pool.
    pub routes: Vec<Option<usize>>,
    pub pools: Vec<Option<usize>>,
    /// The routes that have begun to fit, and do not lose money.
    pub opened: Vec<usize>,
}

impl<'a> Renumbering<'a> {
    fn new(old: &'a Network, new: &'a Network) -> Self {
        let pools: HashMap<usize, usize> = new.pool_positions.iter().copied().zip(0..).collect();
        let is_new =
            |&i: &usize| old.route_at(new.routes[i].request, new.routes[i].position).is_none();
        Self {
            old,
            new,
            routes: old
                .routes
                .iter()
                .map(|route| new.route_at(route.request, route.position))
                .collect(),
            pools: old.pool_positions.iter().map(|position| pools.get(position).copied()).collect(),
            opened: new.paying_routes().filter(is_new).collect(),
        }
    }

    pub fn kept<'b>(&'b self, routes: &'b [usize]) -> impl Iterator<Item = usize> + 'b {
        routes.iter().filter_map(|&route| self.routes[route])
    }
}

impl Policy {
    /// The policy with other capacities for the named pools, where `None` is no limit.
    ///
    /// Its ranking, levels or prices are carried over, not fitted again. An optimal policy is found
    /// anew if that is quick, and otherwise gives way to `prices` from the model alone. A small
    /// `protecting` policy is found anew too, for the same targets.
    pub fn with_capacities<'a>(
        &self,
        capacities: impl IntoIterator<Item = (&'a str, Option<u64>)>,
    ) -> Result<Self> {
        let mut all: Vec<_> = self.model.pools().iter().map(|pool| pool.capacity).collect();
        for (pool, capacity) in capacities {
            all[self.model.pool_position(pool)?] = capacity;
        }
        if self.model.pools().iter().map(|pool| &pool.capacity).eq(&all) {
            return Ok(self.clone());
        } else if matches!(self.rule(), Rule::Custom(_)) {
            return Err(Error::Input(
                "a custom policy cannot be resized; make one for the new model".into(),
            ));
        }
        let (model, settings) = (
            self.model.resized(all)?,
            Settings { tuning_arrivals: Some(0), ..Settings::default() },
        );
        let builder = Builder::new(&model, &settings, &())?;
        match self.resized(&model) {
            Some(carried) => Ok(carried),
            None if self.name == "protecting" && !model.targets().is_empty() => {
                builder.build("protecting")
            }
            None => builder.optimal_if_cheap().map_or_else(|| builder.build("prices"), Ok),
        }
    }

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
                Rule::Prices(Prices::new(network, rule.tariff.renumbered(&numbers)).into())
            }
            plain => plain.clone(),
        };
        Some(Self::new(&self.name, model, rule))
    }
}
