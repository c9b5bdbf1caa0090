//! What the free part of a device is worth, by the dual of bin packing (Gilmore and Gomory, 1961).
//!
//! Shares of size sₘ arrive in the proportions pₘ. Their dual prices πₘ are the parts of a device that
//! they use up in the best packing: a share of 0.8 uses a whole device if nothing fills the rest. With
//! the maximum smoothed, f free units are worth
//!
//! ```text
//! u(f) = ε ln Σ exp(Σₘ πₘ nₘ / ε),   over all counts n with Σₘ sₘ nₘ ≤ f
//! ```
//!
//! Iterative scaling (Darroch and Ratcliff, 1972) moves π until those weights on the fillings of a
//! whole device give each size its proportion, and u of a whole device is 1.

use std::collections::BTreeMap;
use std::sync::Arc;

/// A device is measured in at most so many steps.
const STEPS: u64 = 1000;
/// ε. A smaller one is nearer to the linear program, and trusts the proportions more.
const SMOOTHING: f64 = 0.02;
const ROUNDS: usize = 300;

#[derive(Clone, Debug)]
pub(super) struct DeviceWorth {
    /// The units in a step.
    step: f64,
    /// u by the steps free, times the units of a device.
    units: Arc<[f64]>,
}

impl DeviceWorth {
    /// `shares` are needs below the `size` of a device, each with its rate.
    pub fn new(size: u64, shares: impl Iterator<Item = (u64, f64)>) -> Self {
        let steps = size.min(STEPS) as usize;
        let (step, mut p) = (size as f64 / steps as f64, BTreeMap::<usize, f64>::new());
        for (need, rate) in shares.filter(|share| share.1 > 0.) {
            *p.entry(((need as f64 / step).ceil() as usize).clamp(1, steps)).or_default() += rate;
        }
        let mut pi: Vec<f64> = p.keys().map(|&s| s as f64 / steps as f64).collect();
        let mut z = vec![1.; steps + 1];
        for _ in 0..if p.is_empty() { 0 } else { ROUNDS } {
            let x: Vec<f64> = pi.iter().map(|pi| (pi / SMOOTHING).exp()).collect();
            z.fill(1.);
            for (&s, x) in p.keys().zip(&x) {
                (s..=steps).for_each(|f| z[f] += x * z[f - s]);
            }
            let mean_count = |(&s, x): (&usize, &f64)| {
                (1..=steps / s).map(|n| x.powi(n as i32) * z[steps - n * s]).sum::<f64>() / z[steps]
            };
            let counts: Vec<f64> = p.keys().zip(&x).map(mean_count).collect();
            let filled = p.keys().zip(&counts).map(|(&s, count)| s as f64 * count).sum::<f64>();
            let scale = filled / p.iter().map(|(&s, p)| s as f64 * p).sum::<f64>();
            let excess = SMOOTHING * z[steps].ln() - 1.;
            for (((&s, p), count), pi) in p.iter().zip(counts).zip(&mut pi) {
                // A step in π moves the count of a small share by more, since more of it fit.
                let gain = 0.3 * SMOOTHING * (20. * s as f64 / steps as f64).min(1.);
                *pi += gain * (scale * p / count).ln().clamp(-3., 3.)
                    - excess / 2. * s as f64 / steps as f64;
            }
        }
        let whole = z[steps].ln();
        let worth = |f: usize| {
            if whole > 0. && whole.is_finite() {
                z[f].ln() / whole
            } else {
                f as f64 / steps as f64
            }
        };
        Self { step, units: (0..=steps).map(|f| worth(f) * size as f64).collect() }
    }

    /// The worth of a device with so many units free, in units.
    #[inline]
    pub fn of(&self, free: u64) -> f64 {
        self.units[((free as f64 / self.step + 1e-9) as usize).min(self.units.len() - 1)]
    }
}

#[cfg(test)]
mod tests {
    use super::DeviceWorth;

    #[test]
    fn a_remainder_is_worth_what_packing_makes_of_it() {
        // Shares of 0.6 outnumber those of 0.3, which ride beside them for nothing.
        let plenty = DeviceWorth::new(10, [(6, 3.), (3, 1.)].into_iter());
        assert!(plenty.of(4) < 0.5 && plenty.of(6) > 9.5);
        // With few of 0.6, three of 0.3 use up a device.
        let few = DeviceWorth::new(10, [(6, 1.), (3, 9.)].into_iter());
        assert!((few.of(3) - 10. / 3.).abs() < 0.4 && few.of(2) == 0.);
    }
}
