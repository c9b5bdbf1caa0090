//! The Markov chain of a given policy on a small system with queues.
//!
//! A state is the requests in service on each route, and the type of each waiting request. Those are
//! in order of arrival if the policy reads that, and otherwise sorted. An arrival adds one request to
//! the system and a departure or an abandonment takes one away, so the states stand in levels.

use indexmap::IndexSet;

use super::brackets::{AIM, Brackets};
use super::queue_space::{MOST_QUEUE_STATES, by_level, queue_limits, too_many_states};
use crate::engine::controller::Controller;
use crate::engine::waits::{TypeWaits, Waits};
use crate::error::{Error, Result};
use crate::model::{Model, Network, Use};
use crate::monitor::Monitor;
use crate::numerics::{Bracket, Chain, Edge, PoissonEquation, Rows};
use crate::policy::{Context, Discipline, Policy, Reception, Rule};
use crate::state::Queues;

type State = (Vec<u32>, Vec<u16>);

/// What one state earns and leads to.
#[derive(Default)]
struct Transitions {
    edges: Vec<(usize, f64)>,
    earning: f64,
    /// By type: whether an arrival is blocked, whether it waits, and how many are waiting.
    figures: Vec<[f64; 3]>,
}

struct Explorer<'a> {
    network: &'a Network,
    policy: &'a Policy,
    limits: Vec<usize>,
    controller: Controller,
    states: IndexSet<State>,
}

impl Explorer<'_> {
    /// Sets the counters to those of a state, and returns its queues.
    fn unpack(&mut self, serving: &[u32], waiting: impl Iterator<Item = u16>) -> Queues {
        let mut queues = Queues::new(self.network);
        waiting.for_each(|request| _ = queues.join(request.into(), 0., 0));
        queues.serving.copy_from_slice(serving);
        self.controller.free = self.policy.counters().readings();
        for (route, &count) in serving.iter().enumerate() {
            self.policy.counters().take_many(route, count.into(), &mut self.controller.free);
        }
        queues
    }

    /// Starts a request on `first` if there is one, and then all that the policy starts. Returns the
    /// state that follows, what the starts earn, and the queues there.
    fn settle(&mut self, mut queues: Queues, mut first: Option<usize>) -> (usize, f64, Queues) {
        let mut earned = 0.;
        while let Reception::Start(route) = first.take().map_or_else(
            || self.controller.dispatch(self.policy, &queues, None, &Context::NONE),
            Reception::Start,
        ) {
            queues.pop(self.network.routes[route].request);
            queues.serving[route] += 1;
            self.policy.counters().take_many(route, 1, &mut self.controller.free);
            earned += self.network.routes[route].net_reward;
        }
        let mut waiting: Vec<u16> =
            queues.order().into_iter().map(|request| request as u16).collect();
        if !self.policy.discipline().is_some_and(Discipline::reads_order) {
            waiting.sort_unstable();
        }
        (self.states.insert_full((queues.serving.clone(), waiting)).0, earned, queues)
    }

    fn transitions(&mut self, state: usize) -> Transitions {
        let (network, (serving, waiting), mut found) =
            (self.network, self.states[state].clone(), Transitions::default());
        let add = |found: &mut Transitions, rate: f64, (to, earned, _): &(usize, f64, Queues)| {
            found.edges.push((*to, rate));
            found.earning += rate * earned;
        };
        for (request, &rate) in network.rates.iter().enumerate() {
            let mut queues = self.unpack(&serving, waiting.iter().copied());
            let length = queues.len(request);
            let first =
                match self.controller.dispatch(self.policy, &queues, Some(request), &Context::NONE)
                {
                    Reception::Start(route) => Some(Some(route)),
                    Reception::Join if length < self.limits[request] => Some(None),
                    _ => None,
                };
            let mut figures = [f64::from(first.is_none()), 0., length as f64];
            if let Some(first) = first.filter(|_| rate > 0.) {
                queues.join(request, 0., 0);
                let next = self.settle(queues, first);
                figures[1] = f64::from(next.2.len(request) > 0);
                add(&mut found, rate, &next);
            }
            found.earning -= network.queues[request].cost * length as f64;
            found.figures.push(figures);
        }
        for route in (0..serving.len()).filter(|&route| serving[route] > 0) {
            let fewer = Vec::from_iter(
                serving.iter().enumerate().map(|(other, &count)| count - u32::from(other == route)),
            );
            let queues = self.unpack(&fewer, waiting.iter().copied());
            add(
                &mut found,
                f64::from(serving[route]) / network.routes[route].holding,
                &self.settle(queues, None),
            );
        }
        // It makes no difference which of some neighbours of one type abandons.
        let mut place = 0;
        for alike in waiting.chunk_by(|a, b| a == b) {
            let rate = alike.len() as f64 * network.queues[usize::from(alike[0])].impatience;
            if rate > 0. {
                let queues = self.unpack(
                    &serving,
                    waiting[..place].iter().chain(&waiting[place + 1..]).copied(),
                );
                add(&mut found, rate, &self.settle(queues, None));
            }
            place += alike.len();
        }
        found
    }
}

pub(super) fn evaluate_queued(
    model: &Model,
    policy: &Policy,
    limit: usize,
    monitor: &dyn Monitor,
) -> Result<(Brackets, Waits)> {
    let (network, limit) = (model.network(), limit.min(MOST_QUEUE_STATES));
    if matches!(policy.rule(), Rule::Random(_)) && network.routes.len() > network.request_count() {
        return Err(Error::Input(
            "random has no exact values where requests wait; use `simulate`".into(),
        ));
    } else if network.uses.iter().any(<[Use]>::is_empty)
        || network.request_count() > u16::MAX.into()
    {
        return Err(too_many_states(policy.name(), limit));
    }
    let (controller, empty) = (
        Controller::new(network, policy.counters(), 0),
        (vec![0; network.routes.len()], Vec::new()),
    );
    let mut explorer = Explorer {
        network,
        policy,
        limits: queue_limits(model)?,
        controller,
        states: [empty].into(),
    };
    let (mut all, mut entries) = (Vec::new(), 0);
    while all.len() < explorer.states.len() {
        entries += network.routes.len() + explorer.states[all.len()].1.len();
        if explorer.states.len() > limit || entries > 100 * limit {
            return Err(too_many_states(policy.name(), limit));
        } else if monitor.interrupted() {
            return Err(Error::Interrupted);
        }
        all.push(explorer.transitions(all.len()));
    }
    let level = |(serving, waiting): &State| serving.iter().sum::<u32>() as usize + waiting.len();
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
    let mut average = |of: &dyn Fn(&Transitions) -> f64| {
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
            TypeWaits {
                waited: times(waited, 1.),
                abandonment,
                mean_wait,
                service_level: None,
                percentiles: Vec::new(),
            },
        );
        blocking.push(blocked);
    }
    Ok((Brackets { revenue, blocking, states: Some(all.len()) }, waits))
}
