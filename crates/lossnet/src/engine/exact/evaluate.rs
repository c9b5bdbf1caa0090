//! The revenue and blocking of a given policy, from its Markov chain.

use rayon::prelude::*;

use super::brackets::{AIM, Brackets};
use super::layout::{Layout, Visit};
use super::space::Space;
use crate::error::Result;
use crate::model::Network;
use crate::monitor::Monitor;
use crate::numerics::{Bracket, Chain, Drift, Edge, PoissonEquation};
use crate::policy::{Context, Decide, Odds, Policy, Rule, Situation};
use crate::state::{Classes, Counters, TwinRoutes, Twins, twin_routes};

/// What the chain needs of a policy.
pub(super) struct Subject<'a, R> {
    pub name: &'a str,
    pub rule: &'a R,
    pub counters: &'a Counters,
    /// Which counters can change a decision.
    pub read: Vec<bool>,
    /// The twins that it treats alike.
    pub twins: TwinRoutes,
    /// Whether it can reach every state that fits.
    pub fills: bool,
}

impl<'a> Subject<'a, Policy> {
    pub fn of(policy: &'a Policy) -> Self {
        Self {
            name: policy.name(),
            rule: policy,
            counters: policy.counters(),
            read: policy.counters_read(),
            // The other rules break ties by the order of the patterns.
            twins: match policy.rule() {
                Rule::Random(_) => twin_routes(policy.model().network()),
                Rule::Table(table) => table.twins.routes.clone(),
                _ => Vec::new(),
            },
            fills: matches!(policy.rule(), Rule::Random(_)),
        }
    }
}

/// Calls `outcome` with each decision that the policy may make, and its probability.
fn outcomes(
    policy: &Subject<impl Decide>,
    network: &Network,
    visit: &mut Visit,
    request: usize,
    mut outcome: impl FnMut(&mut Visit, Option<usize>, f64),
) {
    let (mut drawn, mut choices, mut chance) = (0, 1, 1.);
    while drawn < choices {
        let situation = Situation {
            shortlist: policy.counters.shortlist.as_ref(),
            network,
            request,
            free: &visit.free,
            context: &Context::NONE,
            scratch: &mut visit.scratch,
        };
        let draw = |odds: Odds| {
            (choices, chance) = match odds {
                Odds::Even(count) => (count, 1. / count as f64),
                Odds::Weighted(chances) => (chances.len(), chances[drawn]),
            };
            drawn
        };
        let route = policy.rule.decide(situation, draw);
        if chance > 0. {
            outcome(visit, route, chance);
        }
        drawn += 1;
    }
}

/// Calls `admitted` with each route that takes arrivals in this state, and their rate.
fn admissions(
    policy: &Subject<impl Decide>,
    network: &Network,
    visit: &mut Visit,
    mut admitted: impl FnMut(&mut Visit, usize, f64),
) {
    for (request, &rate) in network.rates.iter().enumerate().filter(|request| *request.1 > 0.) {
        outcomes(policy, network, visit, request, |visit, route, chance| {
            route.into_iter().for_each(|route| admitted(visit, route, rate * chance));
        });
    }
}

pub(super) fn evaluate(
    network: &Network,
    policy: &Subject<impl Decide + Sync>,
    limit: usize,
    monitor: &dyn Monitor,
) -> Result<Brackets> {
    let (counters, read) = (policy.counters, &policy.read);
    let classes =
        Classes::merging(network, &counters.footprints, read, |route| network.rate(route) > 0.);
    let twins = Twins::new(&policy.twins, &classes);
    let layout =
        Layout { network, counters, classes: &classes, twins: &twins, fills: policy.fills };
    let admit = |visit: &mut Visit| {
        admissions(policy, network, visit, |visit, route, _| {
            visit.entered.extend(classes.of_route[route])
        })
    };
    let space = Space::explore(layout, policy.name, limit, admit, monitor)?;
    let down = space.departures();
    let up = space.rows(|_, visit, edges| {
        admissions(policy, network, visit, |visit, route, rate| {
            edges.extend(
                classes.of_route[route]
                    .map(|class| Edge { to: space.neighbour(visit, class, 1), rate }),
            );
        });
    });
    let mut poisson = PoissonEquation::new(Chain { down: &down, up: &up, levels: &space.levels });

    let mut average = |reward: &(dyn Fn(&mut Visit, &mut Drift) + Sync), floor: f64| {
        let state_reward = |visit: &mut Visit, state| {
            let mut sum = Drift::default();
            layout.unpack(space.states.key(state), visit);
            reward(visit, &mut sum);
            (sum.value, sum.error())
        };
        let states = (0..space.states.len()).into_par_iter().with_min_len(256);
        let (rewards, errors): (Vec<f64>, Vec<f64>) =
            states.map_init(|| layout.visitor(), state_reward).unzip();
        let error = errors.into_iter().fold(0., f64::max);
        let wanted = |bracket: Bracket| AIM * bracket.low.max(-bracket.high).max(floor);
        let bracket = poisson.solve(&rewards, &mut vec![0.; rewards.len()], wanted, monitor);
        Bracket { low: bracket.low - error, high: bracket.high + error }
    };
    let task = format!("solving the chain of {}", policy.name);
    monitor.progress(&task, 0.);
    let earned = |visit: &mut Visit, sum: &mut Drift| {
        admissions(policy, network, visit, |_, route, rate| {
            sum.add(rate * network.routes[route].net_reward)
        });
    };
    let revenue = average(
        &earned,
        1e-9 * (0..network.routes.len()).map(|i| network.gain(i).abs()).fold(0., f64::max),
    );
    let blocking = (0..network.request_count()).map(|request| {
        monitor.progress(&task, (request + 1) as f64 / (network.request_count() + 1) as f64);
        let blocked = |visit: &mut Visit, sum: &mut Drift| {
            outcomes(policy, network, visit, request, |_, route, chance| {
                sum.add(if route.is_none() { chance } else { 0. })
            });
        };
        average(&blocked, 1e-3)
    });
    Ok(Brackets { revenue, blocking: blocking.collect(), states: Some(space.states.len()) })
}
