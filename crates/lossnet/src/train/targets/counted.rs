//! The policies to mix, for a loss system at constant rates.
//!
//! In state n the mixture follows policy k with odds proportional to wₖ πₖ(n), where πₖ is that policy's
//! stationary distribution.

use super::mixture::{Column, Solver};
use crate::engine::policy_iteration;
use crate::error::Result;
use crate::model::{Model, Network};
use crate::monitor::Monitor;
use crate::numerics::{Edge, stationary};
use crate::policy::{Policy, Rule, Table};
use crate::state::twin_routes;

pub(super) struct Counted<'a> {
    pub model: &'a Model,
    pub most_states: usize,
    pub monitor: &'a dyn Monitor,
}

/// A table, with its stationary distribution.
type Detail = (Table, Vec<f64>);

fn column(network: &Network, table: Table) -> Column<Detail> {
    let (Table { classes, states, choices, .. }, types) = (&table, network.request_count());
    let chosen = |state: usize| {
        choices[state * types..][..types]
            .iter()
            .filter(|&&route| route != Table::BLOCK)
            .map(|&route| route as usize)
    };
    let edges = |state: usize| {
        let table = &table;
        let edge = move |class: usize, change: i64, rate: f64| {
            let mut key = states.key(state).to_vec();
            classes.add(&mut key, class, change);
            Some(Edge { to: table.find(&key)?.0 as u32, rate })
        };
        let down = classes.held(states.key(state)).map(move |(class, count)| {
            edge(class, -1, count as f64 / network.routes[classes.list[class].route].holding)
        });
        down.chain(
            chosen(state).map(move |route| edge(classes.of_route[route]?, 1, network.rate(route))),
        )
        .flatten()
    };
    let stationary = stationary(&(0..states.len()).map(edges).collect());
    let (mut revenue, mut served) = (0., vec![0.; types]);
    for (state, share) in stationary.iter().enumerate() {
        for route in chosen(state) {
            revenue += share * network.gain(route);
            served[network.routes[route].request] += share;
        }
    }
    Column { states: stationary.len(), detail: (table, stationary), revenue, served }
}

impl Solver for Counted<'_> {
    type Detail = Detail;

    fn best(&mut self, revenue_weight: f64, bonuses: &[f64]) -> Result<(Column<Detail>, f64)> {
        let (network, mut rewarded) = (self.model.network(), self.model.network().clone());
        for route in &mut rewarded.routes {
            route.net_reward = revenue_weight * route.net_reward + bonuses[route.request];
        }
        // The same routes are usable for any bonuses, so all the tables have the same states.
        let targets = self.model.targets();
        let usable = |i: usize| {
            network.gain(i) > 0. || targets.iter().any(|own| own.0 == network.routes[i].request)
        };
        let twins = twin_routes(network);
        let (table, optimum) =
            policy_iteration(&rewarded, &twins, usable, false, self.most_states, self.monitor)?;
        Ok((column(network, table), optimum.high))
    }

    fn mix(&self, used: &[(&Detail, f64)], idle: Option<f64>) -> Policy {
        let (first, stationary) = used[0].0;
        let odds = |state: usize| {
            let shares = used.iter().map(|(detail, weight)| weight * detail.1[state].max(1e-200));
            let shares: Vec<f64> =
                shares.chain(idle.map(|idle| if state == 0 { idle } else { 0. })).collect();
            let total: f64 = shares.iter().sum();
            shares.into_iter().map(move |share| share / total)
        };
        let blocking = idle.map(|_| vec![Table::BLOCK; first.choices.len()]);
        let choices = used.iter().flat_map(|used| used.0.0.choices.iter().copied());
        let table = Table {
            choices: choices.chain(blocking.into_iter().flatten()).collect(),
            odds: (0..stationary.len()).flat_map(odds).collect(),
            ..first.clone()
        };
        Policy::new("protecting", self.model, Rule::Table(table))
    }
}
