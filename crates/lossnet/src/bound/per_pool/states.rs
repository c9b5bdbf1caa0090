//! The states of a pool's chain, in a form that is exact or in one of two that are small.
//!
//! The small forms count only the units held, s. They value a state at H(s) + Σ a n, where n is the
//! number held of each class and a is its *worth* beyond its units. The departures' part of the drift is
//! then linear in n, so at any s it is greatest when one class holds all the units.

use super::smoothing::smooth_choice;
use crate::bound::pool_states::{HeldClass, PoolStates, state_count};
use crate::numerics::{Drift, gcd};

/// What the states count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    /// The requests held of each class. This is exact.
    ByClass,
    /// The units held, of which each class has its usual share. This is close, but proves nothing.
    UsualMix,
    /// The units held, which the pool may share among the classes as it likes. This is a relaxation.
    AnyMix,
}

impl Form {
    /// About the operations in one step of policy iteration.
    pub fn sweep_cost(self, capacity: u64, classes: &[HeldClass]) -> f64 {
        let (states, width) = match self {
            Self::ByClass => (state_count(capacity, classes), state_count(capacity, &classes[1..])),
            _ => {
                let grain = grain(classes) as f64;
                (capacity as f64 / grain + 1., classes[classes.len() - 1].units as f64 / grain)
            }
        };
        states * (0.06 * width * width + 8. * width + 40. * classes.len() as f64)
    }
}

/// The greatest number of units of which every class takes a multiple.
fn grain(classes: &[HeldClass]) -> u64 {
    classes.iter().fold(0, |grain, class| gcd(grain, class.units))
}

/// The states, with the value of each.
#[derive(Clone)]
pub(super) struct ValuedStates {
    pub form: Form,
    pub moves: PoolStates,
    /// The relative value of each state.
    pub values: Vec<f64>,
    /// By class: a, and the usual share of the units held. Both are unused in the exact form.
    pub worth: Vec<f64>,
    pub usual: Vec<f64>,
}

impl ValuedStates {
    /// `classes` are in order of size, smallest first, which keeps the moves short.
    pub fn new(form: Form, capacity: u64, classes: &[HeldClass]) -> Self {
        let grain = grain(classes);
        let alone = classes.iter().map(|class| (class.units / grain, class.holding, 1.));
        let moves = match form {
            Form::ByClass => PoolStates::by_class(capacity, classes),
            _ => PoolStates::by_occupancy(capacity / grain, &alone.collect::<Vec<_>>()),
        };
        let count = classes.len();
        Self {
            form,
            values: vec![0.; moves.count],
            moves,
            worth: vec![0.; count],
            usual: vec![1. / count as f64; count],
        }
    }

    /// The exact form of a small one, with the same values.
    pub fn by_class(&self, capacity: u64, classes: &[HeldClass]) -> Self {
        let mut exact = Self::new(Form::ByClass, capacity, classes);
        // For each exact state: the small state, and the worth of what it holds.
        let mut images = vec![(0, 0.); exact.values.len()];
        for state in 0..images.len() {
            let (small, worth) = images[state];
            exact.values[state] = self.values[small] + worth;
            for (class, &above) in exact.up(state).iter().enumerate() {
                if above != PoolStates::FULL {
                    images[above as usize] =
                        (self.up(small)[class] as usize, worth + self.worth[class]);
                }
            }
        }
        exact
    }

    #[inline(always)]
    pub fn up(&self, state: usize) -> &[u32] {
        &self.moves.up[state * self.moves.classes..][..self.moves.classes]
    }

    #[inline(always)]
    pub fn down(&self, state: usize) -> &[(u32, f64)] {
        &self.moves.down[state * self.moves.classes..][..self.moves.classes]
    }

    /// What one more request of each class would displace in this state; infinity if it cannot fit.
    #[inline(always)]
    pub fn displaced(&self, state: usize, costs: &mut [f64]) {
        for ((cost, &above), worth) in costs.iter_mut().zip(self.up(state)).zip(&self.worth) {
            *cost = self.values[state]
                - self.values.get(above as usize).unwrap_or(&f64::NEG_INFINITY)
                - worth;
        }
    }

    /// What each class's departures add to the drift, before any share of the units is applied.
    #[inline(always)]
    pub fn departures(&self, state: usize) -> impl Iterator<Item = f64> {
        let classes = self.down(state).iter().zip(&self.worth);
        classes.map(move |(&(below, rate), worth)| {
            rate * (self.values[below as usize] - self.values[state] - worth)
        })
    }

    /// The departures' part of the drift. Sets the factor on each class's rate of departure.
    #[inline(always)]
    pub fn depart(&self, state: usize, width: f64, mix: &mut [f64]) -> f64 {
        match self.form {
            Form::ByClass => mix.fill(1.),
            Form::UsualMix => {
                mix.iter_mut().zip(&self.usual).for_each(|(share, usual)| *share = *usual)
            }
            Form::AnyMix => {
                mix.iter_mut()
                    .zip(self.departures(state))
                    .for_each(|(option, drift)| *option = drift);
                return smooth_choice(mix, width);
            }
        }
        self.departures(state).zip(&*mix).map(|(drift, share)| drift * share).sum()
    }

    /// Adds the most that the departures' part can be, over the true states that `state` stands for.
    pub fn add_departures(&self, state: usize, drift: &mut Drift) {
        let size = |(&(below, rate), worth): (&(u32, f64), &f64)| {
            rate * ((self.values[below as usize] - self.values[state]).abs() + worth.abs())
        };
        let most = match self.form {
            Form::ByClass => self.departures(state).sum(),
            _ => self.departures(state).fold(f64::MIN, f64::max),
        };
        let sizes: f64 = self.down(state).iter().zip(&self.worth).map(size).sum();
        drift.add_difference(most, sizes * self.worth.len() as f64);
    }
}
