//! The policies to mix, for a small system with queues, placement, schedules or shifts.
//!
//! Each question in each state and slice follows policy k with odds proportional to wₖ times how often that
//! policy is asked it. Over a cycle those odds are a slice's means, so the mixture is only close.

use super::mixture::{Column, Solver};
use crate::bound::{Choice, DecisionSpace, Move, OPERATIONS_A_SECOND, Slice};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::numerics::{CyclicChain, Edge, Rows, Stage, stationary};
use crate::policy::Policy;
use crate::train::tabled::Tabled;

/// The operations for each policy, of which a mixture needs ten or so.
const BUDGET: f64 = 0.3 * OPERATIONS_A_SECOND;
/// A state here costs about so many of a loss system's, over all its slices.
const COST_OF_A_STATE: usize = 4;
const TOLERANCE: f64 = 1e-8;
/// Over a cycle, the mixture aims this share below each target.
const MARGIN_OVER_A_CYCLE: f64 = 5e-3;

pub(super) struct General<'a> {
    model: &'a Model,
    tabled: Tabled,
    /// Those of the ways, with no bonus.
    rewards: Vec<f64>,
    costs: Vec<f64>,
    monitor: &'a dyn Monitor,
}

/// What a policy does in one slice.
pub(super) struct Conduct {
    choices: Vec<Choice>,
    /// By state: the time in it, and the times that it is asked who starts.
    times: Vec<f64>,
    asked: Vec<f64>,
}

impl<'a> General<'a> {
    pub fn new(model: &'a Model, most_states: usize, monitor: &'a dyn Monitor) -> Result<Self> {
        let tabled = Tabled::new(model, most_states / COST_OF_A_STATE, BUDGET)?;
        let system = &tabled.space.system;
        let rewards = system.ways.iter().map(|way| way.reward).collect();
        let costs = system.lines.iter().map(|line| line.terms.cost).collect();
        Ok(Self { model, tabled, rewards, costs, monitor })
    }

    /// By slice, the chance of each state just before it, and the time in each.
    fn occupation(&self, choices: &[Vec<Choice>]) -> Vec<[Vec<f64>; 2]> {
        let Tabled { space, slices, .. } = &self.tabled;
        let stage = |(slice, choices): (&Slice, &Vec<Choice>)| {
            let (resting, mut edges) = (space.resting(choices), Rows::new());
            let edge = |to: usize, rate: f64| Edge { to: resting[to].0 as u32, rate };
            for state in 0..space.len() {
                let mut row = Vec::new();
                space.moves(slice.period, state, choices, |own| row.push(edge(own.to, own.rate)));
                edges.push(row.into_iter().filter(|edge| edge.to as usize != state));
            }
            let entry = (0..space.len()).map(|state| [edge(state, 1.)]).collect();
            Stage { duration: slice.duration, entry, edges }
        };
        let stages: Vec<Stage> = slices.iter().zip(choices).map(stage).collect();
        if space.system.is_steady() {
            return vec![[vec![0.; space.len()], stationary(&stages[0].edges)]];
        }
        let chain = CyclicChain::new(stages);
        chain.occupation((BUDGET / chain.cost()) as usize + 2)
    }
}

/// How often each state is asked who starts: once as the slice begins, after each event, and after each start.
fn times_asked(
    space: &DecisionSpace,
    period: usize,
    choices: &[Choice],
    [before, times]: &[Vec<f64>; 2],
) -> Vec<f64> {
    let mut asked = before.clone();
    for (state, time) in times.iter().enumerate() {
        space.moves(period, state, choices, |Move { rate, to, .. }| asked[to] += time * rate);
    }
    for state in space.in_order_of_starts().rev() {
        if let Some((next, _)) = space.after_start(state, choices) {
            asked[next] += asked[state];
        }
    }
    asked
}

impl Solver for General<'_> {
    type Detail = Vec<Conduct>;

    fn margin(&self) -> f64 {
        if self.model.cycle().is_some() { MARGIN_OVER_A_CYCLE } else { 0. }
    }

    fn best(
        &mut self,
        revenue_weight: f64,
        bonuses: &[f64],
    ) -> Result<(Column<Vec<Conduct>>, f64)> {
        let rewards = self.rewards.iter().map(|reward| revenue_weight * reward);
        let costs = self.costs.iter().map(|cost| revenue_weight * cost);
        self.tabled.space.set_terms(rewards, costs, bonuses);
        let Tabled { space, slices, lost_to_cuts, .. } = &self.tabled;
        let solved = space.solve(slices, TOLERANCE, BUDGET, self.monitor);
        if self.monitor.interrupted() {
            return Err(Error::Interrupted);
        }
        let choices = Vec::from_iter(
            slices.iter().enumerate().map(|(k, &own)| space.choices(&solved, k, own)),
        );
        let occupation = self.occupation(&choices);

        let (types, rates) = (self.costs.len(), &self.model.network().rates);
        let (mut revenue, mut served, mut detail) = (0., vec![0.; types], Vec::new());
        let cycle = space.system.cycle();
        for ((slice, choices), occupation) in slices.iter().zip(choices).zip(occupation) {
            let asked = times_asked(space, slice.period, &choices, &occupation);
            let [_, times] = occupation;
            let reward = |choice: Choice| {
                if let Choice::Start(way) = choice { self.rewards[way as usize] } else { 0. }
            };
            for (state, own) in choices.chunks(1 + types).enumerate() {
                revenue += asked[state] * reward(own[0]) / cycle;
                let (share, waiting) =
                    (times[state] / cycle, space.counts(state).skip(space.system.classes.len()));
                for (l, length) in waiting.enumerate() {
                    let rate = space.system.periods[slice.period].rates[l];
                    revenue += share * (rate * reward(own[1 + l]) - self.costs[l] * length as f64);
                    if own[1 + l] != Choice::Nothing && rate > 0. {
                        served[l] += share * rate / rates[l];
                    }
                }
            }
            detail.push(Conduct { choices, times, asked });
        }
        let bonus: f64 = bonuses.iter().zip(rates).map(|(bonus, rate)| bonus * rate).sum();
        let most = solved.optimum.high + revenue_weight * lost_to_cuts + self.tabled.tail * bonus;
        Ok((Column { detail, revenue, served, states: COST_OF_A_STATE * space.len() }, most))
    }

    fn mix(&self, used: &[(&Vec<Conduct>, f64)], idle: Option<f64>) -> Policy {
        let Tabled { space, slices, .. } = &self.tabled;
        let each = space.choices_a_state();
        let options = |&slice: &usize, entry: usize, options: &mut Vec<(Choice, f64)>| {
            let (state, is_start) = (entry / each, entry.is_multiple_of(each));
            let shares = used.iter().map(|(detail, weight)| {
                let Conduct { choices, times, asked } = &detail[slice];
                (
                    choices[entry],
                    weight * if is_start { asked[state] } else { times[state] }.max(1e-200),
                )
            });
            let blocking = idle
                .filter(|_| state == 0)
                .map(|idle| (Choice::Nothing, idle * slices[slice].duration));
            for (choice, share) in shares.chain(blocking) {
                match options.iter_mut().find(|own| own.0 == choice) {
                    Some(own) => own.1 += share,
                    None => options.push((choice, share)),
                }
            }
            let total: f64 = options.iter().map(|own| own.1).sum();
            options.iter_mut().for_each(|own| own.1 /= total);
        };
        self.tabled.policy("protecting", |slice| slice, options)
    }
}
