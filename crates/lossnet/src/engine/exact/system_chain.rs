//! The Markov chain of a given policy on a small system with queues, schedules or shifts.
//!
//! A state is the requests in service on each route, and the type of each waiting request. Those are
//! in order of arrival if the policy reads that, and otherwise sorted. Its transitions are whatever the
//! [`System`] does, in each slice of the cycle within which nothing changes.

use std::sync::Arc;

use indexmap::IndexSet;

use super::brackets::{AIM, Brackets};
use crate::bound::queue_limits;
use crate::engine::system::System;
use crate::engine::transitions::Transition;
use crate::engine::waits::{GroupWaits, Waits};
use crate::error::{Error, Result};
use crate::model::{Model, Use};
use crate::monitor::Monitor;
use crate::numerics::{Bracket, Chain, CyclicChain, Edge, PoissonEquation, Rows, Stage, by_level};
use crate::policy::{Discipline, Policy, Rule};
use crate::state::{Assignment, Expansion};
use crate::traffic::Declared;

/// The most states of such a chain. Those of each slice count.
pub(crate) const MOST_SYSTEM_STATES: usize = 400_000;
/// A queue with no limit is cut where it is longer with less than this chance.
pub(crate) const TAIL: f64 = 1e-13;
/// The operations that a chain over a cycle may take, for each state that is allowed.
const OPERATIONS_A_STATE: f64 = 1e5;

type Key = (Vec<u32>, Vec<u16>);

/// What one state earns and leads to, in one slice.
#[derive(Default)]
struct Row {
    edges: Vec<(usize, f64)>,
    /// Per unit of time: the revenue, and then by type those blocked, those who join and those waiting.
    figures: Vec<f64>,
    /// The states to which the start of the slice leads, with their chances, and what that earns.
    entered: Vec<(usize, f64)>,
    earned_on_entry: f64,
}

struct Explorer<'a> {
    model: &'a Model,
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

    /// `time` is within the slice, unless there is no cycle.
    fn row(&mut self, state: usize, time: Option<f64>) -> Row {
        let (network, periods) = (self.model.network(), self.model.periods());
        let mut system = self.unpack(&self.states[state]);
        time.into_iter().for_each(|time| system.set_time(self.policy, time));
        let earned = |own: &Transition| {
            own.rate * own.started.iter().map(|&i| network.routes[i].net_reward).sum::<f64>()
        };
        let mut row = Row { figures: vec![0.; 1 + 3 * network.request_count()], ..Row::default() };
        for (l, terms) in network.queues.iter().enumerate() {
            row.figures[3 + 3 * l] = system.state.queues.len(l) as f64;
            row.figures[0] -= terms.cost * system.state.queues.len(l) as f64;
        }
        let rates = &periods.rates[time.map_or(0, |time| periods.at(time))];
        // A type that never arrives is asked about all the same, for the blocking that it would meet.
        let is_absent = |l: usize| network.rates[l] == 0.;
        let rates =
            Vec::from_iter((0..rates.len()).map(|l| if is_absent(l) { 1. } else { rates[l] }));
        for transition in system.transitions(self.policy, &rates).filter(|own| own.rate > 0.) {
            if let Some(l) = transition.arrival {
                let waiting = transition.next.state.queues.len(l);
                // The queue is cut where it is almost never reached.
                let is_cut = waiting > self.limits[l] && !is_absent(l);
                if transition.is_blocked || is_cut {
                    row.figures[1 + 3 * l] += transition.rate;
                } else if waiting > 0 && !is_absent(l) {
                    row.figures[2 + 3 * l] += transition.rate;
                }
                if is_cut || is_absent(l) {
                    continue;
                }
            }
            row.figures[0] += earned(&transition);
            row.edges.push((self.number(transition.next), transition.rate));
        }
        row.edges.retain(|edge| edge.0 != state);
        for review in time.map_or(Vec::new(), |_| system.reviews(self.policy)) {
            row.earned_on_entry += earned(&review);
            row.entered.push((self.number(review.next), review.rate));
        }
        row
    }
}

pub(crate) fn too_many_states(policy: &str, limit: usize) -> Error {
    Error::Limit(format!(
        "the Markov chain of {policy} is past the limit of {limit} states for a system with queues or a schedule; lower any max_waiting, or use `simulate`"
    ))
}

/// The times at which a rate, a capacity or a choice changes, from 0 to the end of the cycle.
fn changes(model: &Model, policy: &Policy) -> Result<Vec<f64>> {
    let network = model.network();
    let (parts, cycle) = (policy.parts(), model.periods().cycle);
    let has_choice = network.routes.len() > network.request_count() || model.needs_placing();
    let of_table = policy.table().map_or(&[][..], |table| table.slice_ends());
    let of_shifts = policy.model().has_shifts().then(|| &policy.model().periods().changes[..]);
    let keeps_time = |own: &[f64]| {
        own.last().is_none_or(|&end| model.cycle().is_some() && (end / cycle - 1.).abs() < 1e-9)
    };
    let is_opaque =
        model.cycle().is_some() && matches!(policy.rule(), Rule::Scheduled(_) | Rule::Custom(_));
    if (parts.placement == "random" && has_choice)
        || parts.order.as_deref() == Some("custom")
        || is_opaque
        || !(keeps_time(of_table) && keeps_time(of_shifts.unwrap_or_default()))
    {
        return Err(Error::Input(format!(
            "{} has no exact values where requests wait or there is a schedule; use `simulate`",
            policy.name()
        )));
    }
    let mut changes = [&model.periods().changes, of_table, of_shifts.unwrap_or_default()].concat();
    changes.sort_by(f64::total_cmp);
    changes.dedup_by(|next, last| *next - *last < 1e-9 * cycle);
    Ok(changes)
}

pub(super) fn evaluate_system(
    model: &Model,
    policy: &Policy,
    limit: usize,
    monitor: &dyn Monitor,
) -> Result<(Brackets, Waits)> {
    let (network, changes) = (model.network(), changes(model, policy)?);
    let limit = limit.saturating_mul(changes.len() - 1).min(MOST_SYSTEM_STATES);
    if network.uses.iter().any(<[Use]>::is_empty) || network.request_count() > u16::MAX.into() {
        return Err(too_many_states(policy.name(), limit));
    }
    let (expansion, limits) = (Expansion::if_needed(policy.model())?, queue_limits(model, TAIL)?);
    let mut explorer = Explorer { model, policy, expansion, limits, states: IndexSet::new() };
    explorer.number(System::new(policy, 0));
    let mut slices: Vec<Vec<Row>> = changes[1..].iter().map(|_| Vec::new()).collect();
    let mut entries = 0;
    while let state = slices[0].len()
        && let Some((serving, waiting)) = explorer.states.get_index(state)
    {
        entries += (serving.len() + waiting.len()) * slices.len();
        if explorer.states.len() * slices.len() > limit || entries > 100 * limit {
            return Err(too_many_states(policy.name(), limit));
        } else if monitor.interrupted() {
            return Err(Error::Interrupted);
        }
        for (rows, ends) in slices.iter_mut().zip(changes.windows(2)) {
            rows.push(explorer.row(state, model.cycle().map(|_| ends[0].midpoint(ends[1]))));
        }
    }
    let averages = match model.cycle() {
        None => steady_averages(&slices[0], &explorer.states, monitor),
        Some(_) => cyclic_averages(&slices, &changes, OPERATIONS_A_STATE * limit as f64, monitor)
            .ok_or_else(|| too_many_states(policy.name(), limit))?,
    };
    let (mut waits, mut blocking) = (Waits::default(), Vec::new());
    for (l, request) in model.requests().iter().enumerate() {
        let each = if request.rate > 0. { request.rate.recip() } else { 1. };
        let share = |figure: usize, factor: f64| {
            let own = averages[figure + 3 * l];
            let scaled = |value: f64| value.max(0.) * each * factor;
            (scaled(own.middle()), [own.low, own.high].map(scaled))
        };
        let impatience = network.queues.get(l).map_or(0., |terms| terms.impatience);
        let (waited, abandonment, mean_wait) =
            (share(2, 1.), share(3, impatience), Some(share(3, 1.)));
        waits.add(
            &request.name,
            GroupWaits { waited, abandonment, mean_wait, ..GroupWaits::default() },
        );
        let [low, high] = share(1, 1.).1;
        blocking.push(Bracket { low, high });
    }
    Ok((Brackets { revenue: averages[0], blocking, states: Some(explorer.states.len()) }, waits))
}

/// Widens a bracket for rounding, and for the tail of any queue that was cut.
fn with_margin(Bracket { low, high }: Bracket, largest: f64) -> Bracket {
    Bracket { low: low - 1e-11 * largest, high: high + 1e-11 * largest }
}

fn width_wanted(bracket: Bracket, largest: f64) -> f64 {
    AIM * bracket.low.max(-bracket.high).max(1e-4 * largest)
}

fn largest<'a>(rows: impl IntoIterator<Item = &'a Row>, figure: usize) -> f64 {
    rows.into_iter().fold(0., |most: f64, row| most.max(row.figures[figure].abs()))
}

/// The long-run mean of each figure. An arrival adds one request to the system and any other event takes one
/// away, so the states stand in levels.
fn steady_averages(rows: &[Row], states: &IndexSet<Key>, monitor: &dyn Monitor) -> Vec<Bracket> {
    let level = |(serving, waiting): &Key| serving.iter().sum::<u32>() as usize + waiting.len();
    let (order, places, levels) = by_level(&Vec::from_iter(states.iter().map(level)));
    let [down, up] = [true, false].map(|is_down| {
        let row = |&state: &usize| {
            let edges =
                rows[state].edges.iter().filter(|edge| (places[edge.0] < places[state]) == is_down);
            Vec::from_iter(edges.map(|&(to, rate)| Edge { to: places[to], rate }))
        };
        order.iter().map(row).collect::<Rows<Edge>>()
    });
    let mut poisson = PoissonEquation::new(Chain { down: &down, up: &up, levels: &levels });
    let average = |figure: usize| {
        let rewards: Vec<f64> = order.iter().map(|&state| rows[state].figures[figure]).collect();
        let largest = largest(rows, figure);
        let wanted = |bracket: Bracket| width_wanted(bracket, largest);
        with_margin(poisson.solve(&rewards, &mut vec![0.; rows.len()], wanted, monitor), largest)
    };
    (0..rows[0].figures.len()).map(average).collect()
}

/// The same over a cycle, unless that would take far more than `budget` operations.
fn cyclic_averages(
    slices: &[Vec<Row>],
    changes: &[f64],
    budget: f64,
    monitor: &dyn Monitor,
) -> Option<Vec<Bracket>> {
    let stage = |(rows, ends): (&Vec<Row>, &[f64])| {
        let edges = |of: fn(&Row) -> &Vec<(usize, f64)>| {
            let edge = |&(to, rate): &(usize, f64)| Edge { to: to as u32, rate };
            rows.iter().map(|row| of(row).iter().map(edge)).collect()
        };
        Stage {
            duration: ends[1] - ends[0],
            entry: edges(|row| &row.entered),
            edges: edges(|row| &row.edges),
        }
    };
    let chain = CyclicChain::new(slices.iter().zip(changes.windows(2)).map(stage).collect());
    let figures = slices[0][0].figures.len();
    let cycles = Some(budget / figures as f64 / chain.cost()).filter(|&cycles| cycles >= 3.)?;
    let average = |figure: usize| {
        let largest = largest(slices.iter().flatten(), figure);
        let reward = |slice: usize, state: usize| {
            let row = &slices[slice][state];
            [if figure == 0 { row.earned_on_entry } else { 0. }, row.figures[figure]]
        };
        let wanted = |bracket: Bracket| width_wanted(bracket, largest);
        with_margin(chain.average(reward, wanted, cycles as usize, monitor), 100. * largest)
    };
    Some((0..figures).map(average).collect())
}
