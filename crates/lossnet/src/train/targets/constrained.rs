//! The best policy that meets the targets, for a system small enough for its Markov chain.
//!
//! The optimum is a mixture of a few deterministic policies k, with weights w that solve
//!
//! ```text
//! maximise Σ wₖ revenueₖ   where   Σ wₖ servedₖₗ ≥ 1 − targetₗ for each type ℓ,   Σ wₖ ≤ 1
//! ```
//!
//! The policies come from column generation (Dantzig and Wolfe, 1960): the multipliers of this
//! program are bonuses on the rewards, and the optimal policy for those is the next column. In state n
//! the result follows policy k with odds proportional to wₖ πₖ(n), where πₖ is that policy's stationary
//! distribution. That one rule earns and blocks just as the mixture does (Altman, 1999).
//!
//! A first phase looks for any mixture that meets the targets. If there is none, it finds the nearest:
//! the types in conflict each get the same fraction of the service that they asked for.

use crate::engine::policy_iteration;
use crate::error::{Error, Result};
use crate::model::{Model, Network, Technique};
use crate::monitor::Monitor;
use crate::numerics::{Edge, minimise_dense, stationary};
use crate::policy::{Policy, Rule, Table};
use crate::state::twin_routes;

const MOST_COLUMNS: usize = 120;
/// A phase ends when no policy could improve its objective by this share.
const TOLERANCE: f64 = 1e-5;
/// The program aims this share below each target, so that rounding does not leave it missed.
const MARGIN: f64 = 1e-4;
/// A shortfall in service, or a weight, below this is the solver's noise.
const NOISE: f64 = 1e-9;

pub(super) struct ConstrainedOptimum {
    pub policy: Policy,
    /// On the revenue of any policy that meets the targets: −∞ if it is proved that none does.
    pub bound: f64,
    /// The states of all the chains solved.
    pub states: usize,
}

/// A deterministic policy, with its long-run behaviour.
struct Column {
    table: Table,
    stationary: Vec<f64>,
    revenue: f64,
    /// The share of each request type that it serves.
    served: Vec<f64>,
}

impl Column {
    fn new(network: &Network, table: Table) -> Self {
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
                chosen(state)
                    .map(move |route| edge(classes.of_route[route]?, 1, network.rate(route))),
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
        Self { table, stationary, revenue, served }
    }
}

/// What one request type is to get.
struct Need {
    request: usize,
    target: f64,
    /// The share to serve, and whether the first phase may still lower it.
    share: f64,
    open: bool,
}

struct Master<'a> {
    network: &'a Network,
    most_states: usize,
    monitor: &'a dyn Monitor,
    needs: Vec<Need>,
    columns: Vec<Column>,
    /// The last solution: the columns' weights, and each need's multiplier.
    weights: Vec<f64>,
    multipliers: Vec<f64>,
}

impl Master<'_> {
    /// Adds the best policy for `revenue_weight` × revenue + Σ multiplier × share served, and returns
    /// a proved limit on that sum.
    fn add_column(&mut self, revenue_weight: f64) -> Result<f64> {
        let (network, mut rewarded) = (self.network, self.network.clone());
        rewarded.routes.iter_mut().for_each(|route| route.net_reward *= revenue_weight);
        for (need, multiplier) in self.needs.iter().zip(&self.multipliers) {
            let routes = &mut rewarded.routes[network.routes_of(need.request)];
            routes
                .iter_mut()
                .for_each(|route| route.net_reward += multiplier / network.rates[need.request]);
        }
        // The same routes are usable for any bonuses, so all the tables have the same states.
        let usable = |i: usize| {
            network.gain(i) > 0.
                || self.needs.iter().any(|need| need.request == network.routes[i].request)
        };
        let (table, optimum) = policy_iteration(
            &rewarded,
            &twin_routes(network),
            usable,
            false,
            self.most_states,
            self.monitor,
        )?;
        self.columns.push(Column::new(network, table));
        Ok(optimum.high)
    }

    /// Solves the program over the columns so far. Its last variable z is the fraction of their
    /// service that the open needs go without. Returns the least cost.
    fn solve(&mut self, cost: impl Fn(&Column) -> f64, cost_of_z: f64) -> f64 {
        let row = |need: &Need| {
            let served = self.columns.iter().map(|column| -column.served[need.request]);
            (served.chain([if need.open { -need.share } else { 0. }]).collect(), -need.share)
        };
        let total = (self.columns.iter().map(|_| 1.).chain([0.]).collect(), 1.);
        let rows: Vec<(Vec<f64>, f64)> = self.needs.iter().map(row).chain([total]).collect();
        let costs: Vec<f64> = self.columns.iter().map(cost).chain([cost_of_z]).collect();
        let (x, y) = minimise_dense(&costs, &rows);
        self.multipliers = y[..self.needs.len()].iter().map(|y| y.max(0.)).collect();
        self.weights = x[..self.columns.len()].to_vec();
        costs.iter().zip(&x).map(|(cost, x)| cost * x).sum()
    }

    /// What the multipliers pay to a policy that serves each need this share.
    fn owed(&self, share: impl Fn(&Need) -> f64) -> f64 {
        self.needs
            .iter()
            .zip(&self.multipliers)
            .map(|(need, multiplier)| multiplier * share(need))
            .sum()
    }

    /// The first phase. It lowers the needs to what can be had, and returns whether it is proved that
    /// the targets cannot all be met.
    fn make_feasible(&mut self) -> Result<bool> {
        let mut impossible = false;
        while self.needs.iter().any(|need| need.open) {
            let shortfall = self.solve(|_| 0., 1.);
            if shortfall > NOISE && self.columns.len() < MOST_COLUMNS {
                let most = self.add_column(0.)?;
                impossible |= most < self.owed(|need| 1. - need.target) * (1. - 1e-12);
                if self.owed(|need| need.share) - most < shortfall * (1. - TOLERANCE) - NOISE {
                    continue;
                }
            }
            // The needs that hold z up are settled. The others may yet get all that they asked for.
            let open = self.needs.iter().zip(&self.multipliers).filter(|need| need.0.open);
            let strongest = open.map(|need| *need.1).fold(0., f64::max);
            for (need, &multiplier) in
                self.needs.iter_mut().zip(&self.multipliers).filter(|need| need.0.open)
            {
                if shortfall <= NOISE {
                    need.open = false;
                } else if multiplier >= MARGIN * strongest {
                    (need.share, need.open) =
                        (need.share * (1. - shortfall) * (1. - 10. * NOISE), false);
                }
            }
        }
        Ok(impossible)
    }

    /// The second phase. Returns a bound on the revenue of policies that meet the targets.
    fn maximise_revenue(&mut self, scale: f64) -> Result<f64> {
        let mut bound = f64::INFINITY;
        loop {
            let revenue = -self.solve(|column| -column.revenue / scale, 1.);
            let most = self.add_column(1. / scale)?;
            bound = bound.min(most - self.owed(|need| 1. - need.target) * (1. - 1e-12));
            let room = most - self.owed(|need| need.share) - revenue;
            if room <= TOLERANCE * revenue.abs() + NOISE || self.columns.len() >= MOST_COLUMNS {
                return Ok(bound * scale);
            }
        }
    }

    fn mixture(&self) -> Table {
        let used: Vec<(&Column, f64)> = self
            .columns
            .iter()
            .zip(self.weights.iter().copied())
            .filter(|used| used.1 > NOISE)
            .collect();
        let Some((first, _)) = used.first() else { return self.columns[0].table.clone() };
        // What is left of the weights goes to blocking everything, which holds the system empty.
        let idle = 1. - used.iter().map(|used| used.1).sum::<f64>();
        let idle = (idle > 100. * NOISE).then_some(idle);
        let odds = |state: usize| {
            let shares =
                used.iter().map(|(column, weight)| weight * column.stationary[state].max(1e-200));
            let shares: Vec<f64> =
                shares.chain(idle.map(|idle| if state == 0 { idle } else { 0. })).collect();
            let total: f64 = shares.iter().sum();
            shares.into_iter().map(move |share| share / total)
        };
        let blocking = idle.map(|_| vec![Table::BLOCK; first.table.choices.len()]);
        let choices = used
            .iter()
            .flat_map(|used| used.0.table.choices.iter().copied())
            .chain(blocking.into_iter().flatten());
        Table {
            choices: choices.collect(),
            odds: (0..first.stationary.len()).flat_map(odds).collect(),
            ..first.table.clone()
        }
    }
}

/// `None` if the chain is too large or does not exist. With `feasible_only`, any policy that meets
/// the targets will do.
pub(super) fn constrained_optimum(
    model: &Model,
    most_states: usize,
    feasible_only: bool,
    monitor: &dyn Monitor,
) -> Result<Option<ConstrainedOptimum>> {
    let network = model.network();
    let need = |(request, target): (usize, f64)| Need {
        request,
        target,
        share: 1. - target * (1. - MARGIN),
        open: true,
    };
    let needs: Vec<Need> = model.targets().into_iter().map(need).collect();
    let mut master = Master {
        network,
        most_states,
        monitor,
        needs,
        columns: Vec::new(),
        weights: Vec::new(),
        multipliers: Vec::new(),
    };
    match model.require(Technique::MarkovChain, "").and_then(|()| master.add_column(1.)) {
        Err(Error::Input(_) | Error::Limit(_)) => return Ok(None),
        first => first?,
    };
    let impossible = master.make_feasible()?;
    let stake = || {
        (0..network.routes.len()).map(|i| network.gain(i).abs()).fold(f64::MIN_POSITIVE, f64::max)
    };
    let scale =
        Some(master.columns[0].revenue).filter(|&revenue| revenue > 0.).unwrap_or_else(stake);
    let bound = if feasible_only { f64::INFINITY } else { master.maximise_revenue(scale)? };
    Ok(Some(ConstrainedOptimum {
        policy: Policy::new("protecting", model, Rule::Table(master.mixture())),
        bound: if impossible { f64::NEG_INFINITY } else { bound },
        states: master.columns.iter().map(|column| column.stationary.len()).sum(),
    }))
}
