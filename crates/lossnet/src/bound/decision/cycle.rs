//! The decision problem over a cycle, by integrating its values backwards in time.
//!
//! Each step is V ← settled(V + dt H(V)), and V is linear within it, so it is settled throughout. H is
//! convex, so with e the most by which H(V) exceeds the growth of V at the step's far end,
//!
//! ```text
//! revenue in a cycle ≤ the greatest growth of V over the cycle + Σ dt max(0, e) / 2
//! ```
//!
//! That is a proof for any steps and any first V (Puterman, 1994, for the discrete case).

use super::choices::Choice;
use super::space::DecisionSpace;
use super::values::raise;
use crate::monitor::Monitor;
use crate::numerics::Bracket;

/// The longest step, in mean times between events at the busiest. Past 1 the method is unstable.
const LONGEST_STEP: f64 = 0.95;
/// A cycle is solved to this share of its revenue, which a simulation could hardly tell.
const CYCLE_TOLERANCE: f64 = 5e-4;
/// Policy iteration takes about so many operations for each state.
const OPERATIONS_A_STATE: f64 = 5e4;
/// A policy's choices change at most so often in a mean stay, and about so often in a cycle.
const SLICES_A_STAY: f64 = 4.;
const MOST_SLICES: f64 = 64.;
/// It may be best to start those who wait only as a shift ends. This share of its period is a slice for that.
const LAST_MOMENT: f64 = 1e-4;

/// A part of a period in which a policy's choices stay the same.
#[derive(Clone, Copy)]
pub(crate) struct Slice {
    pub period: usize,
    pub start: f64,
    pub duration: f64,
}

pub(crate) struct Solved {
    /// Over a cycle, nothing is proved of the policy, so the low end is −∞.
    pub optimum: Bracket,
    /// About how far the high end may be above the optimum.
    pub slack: f64,
    /// In the middle of each slice.
    values: Vec<Vec<f64>>,
}

/// Values on their way backwards.
struct Integration<'a> {
    space: &'a DecisionSpace,
    values: Vec<f64>,
    /// Since the cycle began: what was taken off every value, the errors and the steps.
    offset: f64,
    error: f64,
    steps: f64,
    /// Steps are shortened so that each has about this error.
    error_a_step: f64,
}

impl DecisionSpace {
    pub fn slices(&self) -> Vec<Slice> {
        let system = &self.system;
        let fastest = system.classes.iter().map(|class| class.leaving).fold(0., f64::max);
        let length = (SLICES_A_STAY * fastest).recip().max(system.cycle() / MOST_SLICES);
        let (mut slices, mut start) = (Vec::new(), 0.);
        for (period, own) in system.periods.iter().enumerate() {
            let count =
                if system.is_steady() { 1. } else { (own.duration / length).ceil().max(1.) };
            let next = &system.periods[(period + 1) % system.periods.len()];
            let falls = own.capacity.iter().zip(&next.capacity).any(|(now, next)| next < now);
            let last = if falls && self.width > 1 { LAST_MOMENT * own.duration } else { 0. };
            let duration = (own.duration - last) / count;
            let slice = |k: usize| Slice { period, start: start + k as f64 * duration, duration };
            slices.extend((0..count as usize).map(slice));
            start += own.duration;
            slices.extend((last > 0.).then_some(Slice {
                period,
                start: start - last,
                duration: last,
            }));
        }
        slices
    }

    /// About the operations that a useful solution takes.
    pub fn work(&self) -> f64 {
        let (system, settling) = (&self.system, self.system.settling_time());
        let steps = |period: usize, time: f64| 2. + time.min(settling) * self.busiest(period);
        if system.is_steady() && self.has_levels() {
            return OPERATIONS_A_STATE * self.len() as f64;
        } else if system.is_steady() {
            return steps(0, settling) * self.step_cost();
        }
        let periods = system.periods.iter().enumerate();
        let in_a_cycle: f64 = periods.map(|(period, own)| steps(period, own.duration)).sum();
        in_a_cycle * (1.5 + settling / system.cycle()) * self.step_cost()
    }

    /// Solves it within about `budget` operations, and at constant rates to a `tolerance`. The values of the
    /// `slices` are kept.
    pub fn solve(
        &self,
        slices: &[Slice],
        tolerance: f64,
        budget: f64,
        monitor: &dyn Monitor,
    ) -> Solved {
        let most_steps = budget / self.step_cost();
        if !self.system.is_steady() {
            return Integration::new(self).round_the_cycle(slices, most_steps, monitor);
        }
        let (mut optimum, mut values) = (Bracket::EVERYTHING, vec![0.; self.len()]);
        if self.has_levels() {
            (optimum, values) = self.policy_iteration(tolerance, monitor);
        }
        // Steps are slower, but converge also where a policy's chain falls apart.
        let is_open = |optimum: Bracket| optimum.width() > tolerance.max(1e-6) * optimum.high.abs();
        if is_open(optimum) || optimum.high.is_infinite() {
            let mut integration = Integration::new(self);
            let end = most_steps.min(1e6) * LONGEST_STEP / self.busiest(0).max(f64::MIN_POSITIVE);
            integration.back_through(0, end, tolerance, &mut |_, _| (), monitor);
            let proved = self.proved_by(&integration.values).0;
            if proved.low >= optimum.low {
                values = integration.values;
            }
            optimum = optimum.meet(proved);
        }
        Solved { optimum, slack: optimum.width(), values: vec![values] }
    }

    /// The best choices in the slice at a position.
    pub fn choices(&self, solved: &Solved, position: usize, slice: Slice) -> Vec<Choice> {
        self.greedy(slice.period, &solved.values[position])
    }
}

impl<'a> Integration<'a> {
    fn new(space: &'a DecisionSpace) -> Self {
        let values = vec![0.; space.len()];
        Self { space, values, offset: 0., error: 0., steps: 0., error_a_step: f64::INFINITY }
    }

    /// Goes back by `duration` within a period. `note` sees the time that is still to go, and the values.
    fn back_through(
        &mut self,
        period: usize,
        duration: f64,
        tolerance: f64,
        note: &mut dyn FnMut(f64, &[f64]),
        monitor: &dyn Monitor,
    ) {
        let space = self.space;
        let (mut drifts, mut next) = (vec![0.; space.len()], vec![0.; space.len()]);
        let longest = LONGEST_STEP / space.busiest(period);
        let mut step = if self.error_a_step.is_finite() { longest / 16. } else { longest };
        space.settle(period, &mut self.values);
        space.drift(period, &self.values, &mut drifts);
        note((1. - LAST_MOMENT) * duration, &self.values);
        let mut left = duration;
        while left > 0. {
            let dt = step.min(left);
            // The empty system's drift is taken off, so that the values stay small.
            let origin = drifts[0];
            for ((next, value), drift) in next.iter_mut().zip(&self.values).zip(&drifts) {
                *next = value + dt * (drift - origin);
            }
            space.settle(period, &mut next);
            space.drift(period, &next, &mut drifts);
            let [excess, slowest, fastest] = extremes(&self.values, &next, &drifts, dt);
            let error = dt * (excess - origin).max(0.) / 2.;
            std::mem::swap(&mut self.values, &mut next);
            (self.offset, self.error) = (self.offset + dt * origin, self.error + error);
            (left, self.steps) = (left - dt, self.steps + 1.);
            step = longest.min(step * (self.error_a_step / error).sqrt().clamp(0.5, 2.));
            // Once all values grow alike, they may all grow at the greatest drift for the rest of the period.
            if fastest - (slowest + origin) <= tolerance * fastest.abs() || monitor.interrupted() {
                self.offset += std::mem::take(&mut left) * fastest;
            }
            note(left, &self.values);
        }
        self.error += duration * space.rounding(period, &self.values);
    }

    fn round_the_cycle(
        mut self,
        slices: &[Slice],
        most_steps: f64,
        monitor: &dyn Monitor,
    ) -> Solved {
        let (periods, cycle) = (&self.space.system.periods, self.space.system.cycle());
        let mut found =
            Solved { optimum: Bracket::EVERYTHING, slack: f64::INFINITY, values: Vec::new() };
        self.back_through(0, periods[0].duration, CYCLE_TOLERANCE, &mut |_, _| (), monitor);
        let mut steps_left = most_steps - self.steps;
        loop {
            let (at_end, mut middles, mut start) = (self.values.clone(), Vec::new(), cycle);
            (self.offset, self.error, self.steps) = (0., 0., 0.);
            let mut pending = slices.iter().rev().peekable();
            for (period, own) in periods.iter().enumerate().rev() {
                start -= own.duration;
                let mut note = |left: f64, values: &[f64]| {
                    let is_passed = |own: &&Slice| {
                        own.period == period && own.start + own.duration / 2. >= start + left
                    };
                    while pending.next_if(is_passed).is_some() {
                        middles.push(values.to_vec());
                    }
                };
                self.back_through(period, own.duration, CYCLE_TOLERANCE, &mut note, monitor);
            }
            let growths = self.values.iter().zip(&at_end).map(|(start, end)| start - end);
            let most = growths.clone().fold(f64::MIN, f64::max);
            let spread = most - growths.fold(f64::MAX, f64::min);
            let high = self.offset + most + self.error;
            found.optimum.high = found.optimum.high.min(high / cycle * (1. + 1e-9));
            found.slack = found.slack.min((spread + self.error) / cycle);
            steps_left -= self.steps;
            let is_solved = spread + self.error <= 2. * CYCLE_TOLERANCE * high.abs();
            if is_solved || steps_left < self.steps || monitor.interrupted() {
                middles.reverse();
                return Solved { values: middles, ..found };
            }
            // A third of the error takes up to three times the steps, and two cycles to settle.
            if spread <= self.error && steps_left > 6. * self.steps {
                self.error_a_step = self.error_a_step.min(self.error / self.steps) / 9.;
            }
        }
    }
}

/// After a step: the most by which a drift exceeds the growth, the least growth, and the greatest drift.
fn extremes(before: &[f64], after: &[f64], drifts: &[f64], dt: f64) -> [f64; 3] {
    // Several of each are kept, so that no comparison waits for the one before.
    const LANES: usize = 4;
    let (mut most, per_time) = ([[f64::MIN; LANES]; 3], dt.recip());
    let mut add = |lane: usize, before: f64, after: f64, drift: f64| {
        let growth = (after - before) * per_time;
        for (most, own) in most.iter_mut().zip([drift - growth, -growth, drift]) {
            raise(&mut most[lane], own);
        }
    };
    let [before, after, drifts] = [before, after, drifts].map(<[f64]>::as_chunks::<LANES>);
    for ((before, after), drifts) in before.0.iter().zip(after.0).zip(drifts.0) {
        (0..LANES).for_each(|lane| add(lane, before[lane], after[lane], drifts[lane]));
    }
    (0..before.1.len()).for_each(|lane| add(lane, before.1[lane], after.1[lane], drifts.1[lane]));
    let [excess, shrinking, fastest] = most.map(|own| own.into_iter().fold(f64::MIN, f64::max));
    [excess, -shrinking, fastest]
}
