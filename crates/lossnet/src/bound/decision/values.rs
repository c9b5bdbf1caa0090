//! The two halves of Bellman's equation (Puterman, 1994), for values V of the states s.
//!
//! V is *settled* if no start gains anything: V(s) ≥ v + V(s with a waiting request started). Its *drift* is
//!
//! ```text
//! H(V)(s) = −c·q + Σ λ (best of V(s), V(s + one waiting) and v + V(s + one started), less V(s))
//!                + Σ nμ (V(s − one in service) − V(s)) + Σ qθ (V(s − one waiting) − V(s))
//! ```
//!
//! Under any policy, revenue plus settled V then grows no faster than the drift. So the greatest drift
//! is a bound, for any settled V at all.

use super::space::DecisionSpace;
use super::system::{SmallSystem, Way};
use crate::numerics::vectorised;

/// Unlike `f64::max`, it is one instruction.
#[inline(always)]
pub(super) fn raise(value: &mut f64, to: f64) {
    *value = if to > *value { to } else { *value };
}

impl DecisionSpace {
    /// Raises each value to that of the best starts.
    pub(super) fn settle(&self, period: usize, values: &mut [f64]) {
        if self.width > 1 {
            vectorised(
                #[inline(always)]
                || (0..self.below.len()).rev().for_each(|row| self.settle_row(period, row, values)),
            );
        }
    }

    #[inline(always)]
    fn settle_row(&self, period: usize, row: usize, values: &mut [f64]) {
        let (width, SmallSystem { lines, ways, .. }) = (self.width, &self.system);
        let mut is_linked = false;
        for (l, queue) in self.queues.iter().enumerate().filter(|own| lines[own.0].terms.places > 0)
        {
            is_linked |= lines[l].may_discard;
            for way in self.fitting(period, row, l).iter().map(|&way| &ways[way as usize]) {
                let Some(class) = way.sure_class() else {
                    is_linked = true;
                    continue;
                };
                let (lower, above) = values.split_at_mut(self.above(row, class) * width);
                let here = &mut lower[row * width..][queue.stride..width];
                for ((value, after), bar) in
                    here.iter_mut().zip(&*above).zip(&queue.starting[queue.stride..])
                {
                    raise(value, way.reward + after + bar);
                }
            }
        }
        // Some moves stay within the row, so its states must be taken in order.
        for state in (row * width..(row + 1) * width).take_while(|_| is_linked) {
            for (l, queue) in self.queues.iter().enumerate() {
                if queue.lengths[state - row * width] > 0. {
                    let fewer = state - queue.stride;
                    let starts = self.fitting(period, row, l).iter();
                    let starts = starts.map(|&way| self.worth(&ways[way as usize], fewer, values));
                    let best = starts.chain(lines[l].may_discard.then_some(values[fewer]));
                    values[state] = best.fold(values[state], f64::max);
                }
            }
        }
    }

    /// The reward of a way that has room, plus the mean value once one more is in service on it.
    pub(super) fn worth(&self, way: &Way, state: usize, values: &[f64]) -> f64 {
        if let Some(class) = way.sure_class() {
            return way.reward + values[self.with_one_more(state, class)];
        }
        let gain = |&(class, chance): &(usize, f64)| {
            chance * (values[self.with_one_more(state, class)] - values[state])
        };
        way.reward + values[state] + way.classes.iter().map(gain).sum::<f64>()
    }

    #[inline]
    pub(super) fn with_one_more(&self, state: usize, class: usize) -> usize {
        self.above(state / self.width, class) * self.width + state % self.width
    }

    pub(super) fn drift(&self, period: usize, values: &[f64], drifts: &mut [f64]) {
        let (mut best, mut gain) = (vec![0.; self.width], vec![0.; self.width]);
        vectorised(
            #[inline(always)]
            || {
                for (row, drifts) in drifts.chunks_mut(self.width).enumerate() {
                    self.set_leaving(row, values, drifts);
                    for (l, &rate) in self.system.periods[period].rates.iter().enumerate() {
                        if rate > 0. {
                            self.best_reception((period, row, l), values, &mut best, &mut gain);
                            drifts
                                .iter_mut()
                                .zip(&best)
                                .for_each(|(drift, best)| *drift += rate * best);
                        }
                    }
                }
            },
        );
    }

    /// Sets a row's drifts from costs, departures and abandonments.
    #[inline(always)]
    fn set_leaving(&self, row: usize, values: &[f64], drifts: &mut [f64]) {
        let here = &values[row * self.width..][..self.width];
        drifts.iter_mut().zip(&self.costs).for_each(|(drift, cost)| *drift = -cost);
        for &(below, rate) in &self.below[row] {
            for ((drift, here), after) in
                drifts.iter_mut().zip(here).zip(&values[below * self.width..])
            {
                *drift += rate * (after - here);
            }
        }
        for (queue, line) in
            self.queues.iter().zip(&self.system.lines).filter(|own| own.1.terms.places > 0)
        {
            let from = queue.stride;
            let longer = drifts[from..].iter_mut().zip(&here[from..]).zip(&queue.lengths[from..]);
            for (((drift, here), length), after) in longer.zip(here) {
                *drift += line.terms.impatience * length * (after - here);
            }
        }
    }

    /// Sets `best` to what an arrival adds along a row. `gain` is room to work.
    #[inline(always)]
    fn best_reception(
        &self,
        (period, row, request): (usize, usize, usize),
        values: &[f64],
        best: &mut [f64],
        gain: &mut [f64],
    ) {
        let (queue, line) = (&self.queues[request], &self.system.lines[request]);
        let of_row = |row: usize| &values[row * self.width..][..self.width];
        let here = of_row(row);
        best.copy_from_slice(&queue.refused);
        if line.terms.places > 0 {
            let joined = here[queue.stride..].iter().zip(&queue.joining);
            for ((best, here), (after, bar)) in best.iter_mut().zip(here).zip(joined) {
                raise(best, line.bonus + (after - here) + bar);
            }
        }
        for &way in self.fitting(period, row, request) {
            let way = &self.system.ways[way as usize];
            let reward = way.reward + line.bonus;
            if let Some(class) = way.sure_class() {
                for ((best, here), after) in
                    best.iter_mut().zip(here).zip(of_row(self.above(row, class)))
                {
                    raise(best, reward + (after - here));
                }
                continue;
            }
            gain.fill(reward);
            for &(class, chance) in &way.classes {
                for ((gain, here), after) in
                    gain.iter_mut().zip(here).zip(of_row(self.above(row, class)))
                {
                    *gain += chance * (after - here);
                }
            }
            best.iter_mut().zip(&*gain).for_each(|(best, &gain)| raise(best, gain));
        }
    }

    /// The most that rounding can have changed a drift of these values.
    pub(super) fn rounding(&self, period: usize, values: &[f64]) -> f64 {
        let rewards =
            self.system.ways.iter().map(|way| way.reward + self.system.lines[way.request].bonus);
        let largest =
            values.iter().copied().chain(rewards).fold(0., |most: f64, own| most.max(own.abs()));
        8. * f64::EPSILON * self.busiest(period) * largest
    }
}
