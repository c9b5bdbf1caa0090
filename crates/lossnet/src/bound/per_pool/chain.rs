//! One pool alone, paid p for each request that it accepts. Policy iteration (Howard, 1960) solves
//!
//! ```text
//! G = Σ λ max(0, p − (h(n) − h(n + e))) + Σ nμ (h(n − e) − h(n))
//! ```
//!
//! where n counts the requests held of each class, e is one request, and h is the relative value.
//! For any h, the greatest right side over the states is a proved ceiling on G.

use std::ops::Range;

use super::smoothing::{HingeSum, smooth_choice};
use super::states::{Form, ValuedStates};
use crate::bound::pool_states::{HeldClass, PoolStates};
use crate::numerics::{BandedLu, Bracket, Drift, Rows};

const MOST_SWEEPS: usize = 10;
/// Each sweep's correction is discounted at this share of the slowest service rate. The solution is the
/// same, and a passing policy under which some states cannot be left does less harm.
const DISCOUNT: f64 = 0.03;

/// One request type's offer to join one class.
#[derive(Clone, Copy, Debug)]
pub(super) struct Offer {
    pub class: usize,
    pub rate: f64,
    /// The size of the type's rewards, to which steps and smoothing are relative.
    pub stake: f64,
}

/// The widths over which a pool's nearly tied choices are spread.
#[derive(Clone, Copy)]
pub(super) struct Widths {
    /// Among offers, as a share of the stake.
    pub offers: f64,
    /// Among mixes of classes, in money per unit of time.
    pub mixes: f64,
}

/// What a pool does at some payments.
#[derive(Default)]
pub(super) struct Response {
    /// The smoothed optimal gain.
    pub gain: f64,
    pub sweeps: usize,
    /// By offer: the share accepted, which is the gain's gradient, and the share that is in doubt.
    pub accepted: Vec<f64>,
    pub doubtful: Vec<f64>,
}

/// Room to work on one state.
struct Work {
    costs: Vec<f64>,
    mix: Vec<f64>,
    options: Vec<f64>,
}

impl Work {
    fn new(classes: usize) -> Self {
        Self { costs: vec![0.; classes], mix: vec![0.; classes], options: Vec::new() }
    }
}

pub(super) struct PoolChain {
    /// By request type, which is granted at most one of its offers.
    pub offers: Rows<Offer>,
    /// The offers of the types that make several.
    rivals: Vec<Range<usize>>,
    /// For each class, the sum over the types that make only one offer.
    lone: Vec<HingeSum>,
    pub states: ValuedStates,
    pub stationary: Vec<f64>,
    drifts: Vec<f64>,
    band: BandedLu,
    slowest: f64,
}

impl PoolChain {
    pub fn new(states: ValuedStates, classes: &[HeldClass], offers: Rows<Offer>) -> Self {
        let (rivals, alone): (Vec<_>, Vec<_>) = (0..offers.len())
            .map(|request| offers.span(request))
            .partition(|of_type| of_type.len() > 1);
        let mut lone = vec![Vec::new(); classes.len()];
        for offer in alone.into_iter().flatten() {
            let Offer { class, rate, stake } = offers.items()[offer];
            lone[class].push((offer, rate, stake));
        }
        let PoolStates { count, width, .. } = states.moves;
        Self {
            offers,
            rivals,
            lone: lone.into_iter().map(HingeSum::new).collect(),
            states,
            stationary: vec![1.; count],
            drifts: vec![0.; count],
            band: BandedLu::new(count, width),
            slowest: 1. / classes.iter().map(|class| class.holding).fold(0., f64::max),
        }
    }

    /// Handles the types that make several offers. Calls `granted` with each offer and its chance of
    /// being accepted, and returns the gain per unit of time.
    #[inline(always)]
    fn choose_among_rivals(
        &self,
        pay: &[f64],
        costs: &[f64],
        width: f64,
        options: &mut Vec<f64>,
        mut granted: impl FnMut(usize, f64),
    ) -> f64 {
        let (offers, mut gain) = (self.offers.items(), 0.);
        for of_type in self.rivals.iter().cloned() {
            let Offer { rate, stake, .. } = offers[of_type.start];
            options.clear();
            options.extend(of_type.clone().map(|offer| pay[offer] - costs[offers[offer].class]));
            options.push(0.);
            gain += rate * smooth_choice(options, width * stake / 2.);
            of_type.zip(&*options).for_each(|(offer, &chance)| granted(offer, chance));
        }
        gain
    }

    /// A state's drift under the choices that are greedy for the values. Calls `moves` with each state
    /// that they lead to, and the rate.
    #[inline(always)]
    fn drift(
        &self,
        state: usize,
        pay: &[f64],
        widths: Widths,
        work: &mut Work,
        mut moves: impl FnMut(usize, f64),
    ) -> f64 {
        let (Work { costs, mix, options }, offers) = (work, self.offers.items());
        let (up, down) = (self.states.up(state), self.states.down(state));
        self.states.displaced(state, costs);
        let mut drift = self.states.depart(state, widths.mixes, mix);
        drift += self.choose_among_rivals(pay, costs, widths.offers, options, |offer, chance| {
            if chance > 0. {
                moves(up[offers[offer].class] as usize, offers[offer].rate * chance);
            }
        });
        for (c, (&above, &(below, leaving))) in up.iter().zip(down).enumerate() {
            moves(below as usize, leaving * mix[c]);
            if above != PoolStates::FULL {
                let (gain, rate) = self.lone[c].at(costs[c]);
                drift += gain;
                moves(above as usize, rate);
            }
        }
        drift
    }

    /// Finds the policy that is greedy for the values. Returns its greatest drift.
    #[inline(always)]
    fn improve(&mut self, pay: &[f64], widths: Widths) -> f64 {
        let (mut work, mut band) = (Work::new(self.lone.len()), std::mem::take(&mut self.band));
        band.clear();
        for state in 0..self.drifts.len() {
            self.drifts[state] =
                self.drift(state, pay, widths, &mut work, |to, rate| band.add(state, to, rate));
        }
        self.band = band;
        self.drifts.iter().copied().fold(0., f64::max)
    }

    /// Raises the value of each state whose drift is above `gain`, in Gauss-Seidel order. Where a policy
    /// wrongly refuses in a whole region, policy iteration alone would mend one layer of it in a sweep.
    fn raise_values(&mut self, pay: &[f64], widths: Widths, gain: f64) {
        let mut work = Work::new(self.lone.len());
        for state in (0..self.drifts.len()).rev() {
            let mut leaving = self.slowest;
            let drift = self.drift(state, pay, widths, &mut work, |_, rate| leaving += rate);
            self.states.values[state] += (drift - gain).max(0.) / leaving;
        }
    }

    /// Moves the values and the stationary distribution to those of that policy. Returns its gain, and the mean distance of the
    /// drifts from it.
    #[inline(always)]
    fn evaluate(&mut self) -> (f64, f64) {
        let Self { band, drifts, stationary, states, .. } = self;
        band.factor(DISCOUNT * self.slowest);
        band.settle(stationary);
        let gain: f64 = drifts.iter().zip(&*stationary).map(|(drift, share)| drift * share).sum();
        drifts.iter_mut().for_each(|drift| *drift -= gain);
        let error = drifts.iter().zip(&*stationary).map(|(drift, share)| drift.abs() * share).sum();
        band.solve(drifts);
        states.values.iter_mut().zip(&*drifts).for_each(|(value, step)| *value += step - drifts[0]);
        (gain, error)
    }

    /// Solves the smoothed problem until the drifts are within `tolerance` of the gain, on average.
    pub fn respond(
        &mut self,
        pay: &[f64],
        widths: Widths,
        tolerance: f64,
        response: &mut Response,
    ) {
        self.lone.iter_mut().for_each(|hinges| hinges.set(pay, widths.offers));
        for sweep in 1..=MOST_SWEEPS {
            let greatest = self.improve(pay, widths);
            let (gain, mut error) = self.evaluate();
            if self.states.form == Form::AnyMix {
                // A change of mix can make an occupancy pay that the last policy never reached.
                error = greatest - gain;
            }
            // A policy's gain is below the optimum, and a low value must not pass for a good step.
            (response.gain, response.sweeps) = (gain + 0.1 * error, sweep);
            if error <= tolerance {
                break;
            } else if sweep > 1 {
                self.raise_values(pay, widths, gain);
            }
        }
        let Response { accepted, doubtful, .. } = response;
        (*accepted, *doubtful) = (vec![0.; pay.len()], vec![0.; pay.len()]);
        let (mut costs, mut options) = (vec![0.; self.lone.len()], Vec::new());
        for state in 0..self.stationary.len() {
            let share = self.stationary[state];
            if share < 1e-7 {
                continue;
            }
            self.states.displaced(state, &mut costs);
            self.choose_among_rivals(pay, &costs, widths.offers, &mut options, |offer, chance| {
                accepted[offer] += share * chance;
                doubtful[offer] += share * f64::from(chance > 0. && chance < 1.);
            });
            self.lone.iter_mut().zip(&costs).for_each(|(hinges, &cost)| hinges.visit(cost, share));
        }
        for (offer, share, doubt) in self.lone.iter().flat_map(HingeSum::shares) {
            (accepted[offer], doubtful[offer]) = (share, doubt);
        }
    }

    /// A proved upper limit on what the pool can earn, which is within about `tolerance` of the least one
    /// that this form of chain allows. The usual mix proves no more than any mix.
    pub fn ceiling(&mut self, pay: &[f64], tolerance: f64) -> f64 {
        if self.states.form == Form::UsualMix {
            self.states.form = Form::AnyMix;
        }
        let widths = Widths { offers: 1e-6, mixes: 0.1 * tolerance };
        self.lone.iter_mut().for_each(|hinges| hinges.set(pay, widths.offers));
        let (mut gain, mut ceiling) = (0., f64::INFINITY);
        for _ in 0..MOST_SWEEPS {
            let greatest = self.improve(pay, widths);
            if greatest < ceiling {
                ceiling = ceiling.min(self.greatest_drift(pay));
            }
            if greatest <= gain + tolerance {
                break;
            }
            gain = self.evaluate().0;
            self.raise_values(pay, widths, gain);
        }
        ceiling
    }

    /// This sums the offers plainly, so that the proof owes nothing to the smoothing.
    fn greatest_drift(&self, pay: &[f64]) -> f64 {
        let (offers, classes) = (self.offers.items(), self.lone.len());
        let (mut costs, mut greatest) = (vec![0.; classes], 0f64);
        let lone: Vec<_> = self.lone.iter().map(|hinges| hinges.sharp(pay)).collect();
        let total_rate: f64 = offers.iter().map(|offer| offer.rate).sum();
        let paid: f64 = offers.iter().zip(pay).map(|(offer, pay)| offer.rate * pay.abs()).sum();
        let worth: f64 = self.states.worth.iter().map(|worth| worth.abs()).sum();
        for state in 0..self.drifts.len() {
            let mut drift = Drift::default();
            self.states.displaced(state, &mut costs);
            let rival = |of_type: &Range<usize>| {
                let worths = of_type.clone().map(|o| pay[o] - costs[offers[o].class]);
                offers[of_type.start].rate * worths.fold(0., f64::max)
            };
            let gains = lone.iter().zip(&costs).map(|(sum, &cost)| sum(cost));
            let gain: f64 = gains.chain(self.rivals.iter().map(rival)).sum();
            // Each offer adds a rounding of numbers no larger than these.
            drift.add_difference(
                gain,
                (offers.len() + classes) as f64 * (2. * paid + gain + total_rate * worth),
            );
            self.states.add_departures(state, &mut drift);
            greatest = greatest.max(Bracket::of(drift).high);
        }
        greatest
    }
}
