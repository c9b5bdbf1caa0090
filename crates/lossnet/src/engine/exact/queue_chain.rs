//! The Markov chain of a given policy on a small system with queues.
//!
//! A state is the requests in service on each route, and the type of each waiting request. Those are
//! in order of arrival if the policy reads that, and otherwise sorted. An arrival adds one request to
//! the system and a departure or an abandonment takes one away, so the states stand in levels.

use std::sync::Arc;

use indexmap::IndexSet;

use super::brackets::{AIM, Brackets};
use super::queue_space::{MOST_QUEUE_STATES, by_level, queue_limits, too_many_states};
use crate::engine::system::System;
use crate::engine::waits::{GroupWaits, Waits};
use crate::error::{Error, Result};
use crate::model::{Model, Network, Use};
use crate::monitor::Monitor;
use crate::numerics::{Bracket, Chain, Edge, PoissonEquation, Rows};
use crate::policy::{Discipline, Policy};
use crate::state::{Assignment, Expansion};
use crate::traffic::Declared;

type Key = (Vec<u32>, Vec<u16>);

/// What one state earns and leads to.
#[derive(Default)]
struct Row {
    edges: Vec<(usize, f64)>,
    earning: f64,
    /// By type: whether an arrival is blocked, whether it waits, and how many are waiting.
    figures: Vec<[f64; 3]>,
}

struct Explorer<'a> {
    network: &'a Network,
    policy: &'a Policy,
    /// Present if the model needs placing. The routes of a key are then those of its expansion.
    expansion: Option<Arc<Expansion>>,
    limits: Vec<usize>,
    states: IndexSet<Key>,
}

impl Explorer<'_> {
    fn unpack(&self, (serving, waiting): &Key) -> System {
        let mut system = System::new(self.policy, 0);
        for (route, &count) in serving.iter().enumerate() {
            let placed = self.expansion.as_ref().and_then(|own| own.assignment(route));
            for assignment in vec![placed.unwrap_or(Assignment::on(route)); count as usize] {
                system.hold(self.policy, assignment, None, Declared::NOTHING);
            }
        }
        for &request in waiting {
            let customer = system.newcomer(self.policy, request.into(), Declared::NOTHING, 0);
            system.state.queues.join(customer);
        }
        system
    }

    /// The number of a state, which is listed if it is new.
    fn number(&mut self, System { state, .. }: System) -> usize {
        let waiting = state.queues.in_order(usize::MAX).into_iter();
        let mut waiting: Vec<u16> = waiting.map(|own| own.ticket.request as u16).collect();
        if !self.policy.discipline().is_some_and(Discipline::reads_order) {
            waiting.sort_unstable();
        }
        let placed = self.expansion.as_ref().and_then(|expansion| expansion.serving(&state));
        self.states.insert_full((placed.unwrap_or(state.serving), waiting)).0
    }

    fn row(&mut self, state: usize) -> Row {
        let (network, system) = (self.network, self.unpack(&self.states[state]));
        let mut row = Row::default();
        for mut transition in system.transitions(self.policy, &network.rates) {
            if let Some(request) = transition.arrival {
                let length = system.state.queues.len(request);
                let after = transition.next.state.queues.len(request);
                // The queue is cut where it is almost never reached.
                transition.is_blocked |= after > self.limits[request] && transition.rate > 0.;
                let waits = !transition.is_blocked && after > 0 && transition.rate > 0.;
                row.figures.push([transition.is_blocked.into(), waits.into(), length as f64]);
                row.earning -= network.queues[request].cost * length as f64;
            }
            if transition.rate > 0. && !transition.is_blocked {
                let earned: f64 =
                    transition.started.iter().map(|&i| network.routes[i].net_reward).sum();
                row.earning += transition.rate * earned;
                row.edges.push((self.number(transition.next), transition.rate));
            }
        }
        row
    }
}

pub(super) fn evaluate_queued(
    model: &Model,
    policy: &Policy,
    limit: usize,
    monitor: &dyn Monitor,
) -> Result<(Brackets, Waits)> {
    let (network, limit) = (model.network(), limit.min(MOST_QUEUE_STATES));
    let parts = policy.parts();
    let has_choice = network.routes.len() > network.request_count() || model.needs_placing();
    if (parts.placement == "random" && has_choice) || parts.order.as_deref() == Some("custom") {
        return Err(Error::Input(format!(
            "{} has no exact values where requests wait; use `simulate`",
            policy.name()
        )));
    } else if network.uses.iter().any(<[Use]>::is_empty)
        || network.request_count() > u16::MAX.into()
    {
        return Err(too_many_states(policy.name(), limit));
    }
    let (expansion, limits) = (Expansion::if_needed(policy.model())?, queue_limits(model)?);
    let mut explorer = Explorer { network, policy, expansion, limits, states: IndexSet::new() };
    explorer.number(System::new(policy, 0));
    let (mut all, mut entries) = (Vec::new(), 0);
    while all.len() < explorer.states.len() {
        let (serving, waiting) = &explorer.states[all.len()];
        entries += serving.len() + waiting.len();
        if explorer.states.len() > limit || entries > 100 * limit {
            return Err(too_many_states(policy.name(), limit));
        } else if monitor.interrupted() {
            return Err(Error::Interrupted);
        }
        all.push(explorer.row(all.len()));
    }
    let level = |(serving, waiting): &Key| serving.iter().sum::<u32>() as usize + waiting.len();
    let (order, places, levels) = by_level(&Vec::from_iter(explorer.states.iter().map(level)));
    let [down, up] = [true, false].map(|is_down| {
        let row = |&state: &usize| {
            let edges =
                all[state].edges.iter().filter(|edge| (places[edge.0] < places[state]) == is_down);
            Vec::from_iter(edges.map(|&(to, rate)| Edge { to: places[to], rate }))
        };
        order.iter().map(row).collect::<Rows<Edge>>()
    });
    let mut poisson = PoissonEquation::new(Chain { down: &down, up: &up, levels: &levels });
    let mut average = |of: &dyn Fn(&Row) -> f64| {
        let rewards: Vec<f64> = order.iter().map(|&state| of(&all[state])).collect();
        let largest = rewards.iter().fold(0., |most: f64, reward| most.max(reward.abs()));
        let wanted = |bracket: Bracket| AIM * bracket.low.max(-bracket.high).max(1e-4 * largest);
        let Bracket { low, high } =
            poisson.solve(&rewards, &mut vec![0.; rewards.len()], wanted, monitor);
        // For rounding, and for the tail of any queue that was cut.
        Bracket { low: low - 1e-11 * largest, high: high + 1e-11 * largest }
    };
    let (revenue, mut waits, mut blocking) =
        (average(&|state| state.earning), Waits::default(), Vec::new());
    for (l, request) in model.requests().iter().enumerate() {
        let [blocked, waited, length] =
            [0, 1, 2].map(|figure| average(&|state| state.figures[l][figure]));
        let times = |bracket: Bracket, factor: f64| {
            (
                bracket.middle().max(0.) * factor,
                [bracket.low, bracket.high].map(|end| end.max(0.) * factor),
            )
        };
        let each = if request.rate > 0. { request.rate.recip() } else { 0. };
        let (abandonment, mean_wait) =
            (times(length, each * network.queues[l].impatience), Some(times(length, each)));
        waits.add(
            &request.name,
            GroupWaits {
                waited: times(waited, 1.),
                abandonment,
                mean_wait,
                ..GroupWaits::default()
            },
        );
        blocking.push(blocked);
    }
    Ok((Brackets { revenue, blocking, states: Some(all.len()) }, waits))
}
