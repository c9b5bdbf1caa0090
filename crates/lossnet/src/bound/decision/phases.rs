//! Mixtures of exponential stays that are shorter than the real ones.
//!
//! If Σ pₖ exp(−μₖ t) ≤ P(stay > t) for all t, a stay of the mixture can be paired with a real one that is no
//! shorter (Müller and Stoyan, 2002). A system with such stays can then imitate any policy, by keeping units
//! idle until the real stay would end. So its optimum is a bound, even if it is told the phase k of each request once
//! that has started. The rates μ are searched for, and the chances p that give the longest mean solve a linear program.

use crate::model::Distribution;
use crate::numerics::minimise_dense;

/// The inequality is checked from this share of the mean up to the time that so few stays outlast.
const SHORTEST: f64 = 1e-4;
const RAREST: f64 = 1e-7;
/// The ratio between two times of the linear program, and between two of the proof.
const COARSE: f64 = 1.25;
const FINE: f64 = 1.002;
/// The search changes each rate by these factors in turn.
const FACTORS: [f64; 4] = [1.8, 1.35, 1.16, 1.08];

/// A holding time, with the weight that its mean has in the search.
pub(super) struct Stay<'a> {
    pub law: &'a Distribution,
    pub mean: f64,
    pub weight: f64,
}

impl Stay<'_> {
    /// The last time that is checked, in means.
    fn horizon(&self) -> f64 {
        let mut times = std::iter::successors(Some(2.), |time| Some(time * COARSE));
        times
            .find(|&time| self.law.tail(time).is_none_or(|tail| tail.survival < RAREST))
            .unwrap_or(2.)
    }

    fn survival(&self, time: f64) -> f64 {
        self.law.tail(time).map_or(0., |tail| tail.survival)
    }

    fn times(&self, ratio: f64) -> impl Iterator<Item = f64> + use<> {
        let times = std::iter::successors(Some(self.horizon()), move |time| Some(time / ratio));
        times.take_while(|&time| time > SHORTEST)
    }

    /// The chances that give the longest mean, if the inequality need hold only at some times.
    fn rough_chances(&self, rates: &[f64]) -> Vec<f64> {
        // Past the horizon, a phase stays below the real law if it ends at least as fast.
        let slowest = self.law.tail(self.horizon()).map_or(f64::MAX, |tail| tail.most_hazard);
        let rates: Vec<f64> = rates.iter().map(|rate| rate * self.mean).collect();
        let row = |time: f64| {
            let survival = self.survival(time).max(RAREST / 10.);
            (rates.iter().map(|rate| (-rate * time).exp() / survival).collect(), 1.)
        };
        let rows: Vec<_> = self.times(COARSE).chain([0.]).map(row).collect();
        let cost = |&rate: &f64| if rate >= slowest { -rate.recip() } else { 1. };
        let chances = minimise_dense(&Vec::from_iter(rates.iter().map(cost)), &rows).0;
        let kept = |(chance, &rate): (f64, &f64)| {
            if rate >= slowest && chance > 1e-6 { chance } else { 0. }
        };
        chances.into_iter().zip(&rates).map(kept).collect()
    }

    /// Rates with their chances, for which the inequality is proved. Both its sides fall, so it holds
    /// between two times if the left side at the earlier is below the right side at the later.
    fn proved(&self, rates: &[f64]) -> Vec<(f64, f64)> {
        let faster = rates.iter().map(|rate| rate * FINE);
        let phases: Vec<(f64, f64)> = faster.zip(self.rough_chances(rates)).collect();
        let mixture = |time: f64| -> f64 {
            phases.iter().map(|(rate, chance)| chance * (-rate * self.mean * time).exp()).sum()
        };
        let times: Vec<f64> = self.times(FINE).chain([0.]).collect();
        let room = times.windows(2).map(|own| self.survival(own[0]) / mixture(own[1]));
        let factor = room.fold(1., f64::min) * (1. - 1e-9);
        let used = phases.iter().filter(|phase| phase.1 > 0.);
        used.map(|&(rate, chance)| (rate, chance * factor)).collect()
    }
}

/// For each stay, up to `count` rates with their chances. All share the rates, so that a chain need not tell
/// them apart.
pub(super) fn shorter_phases(stays: &[Stay], count: usize) -> Vec<Vec<(f64, f64)>> {
    let length = |rates: &[f64]| -> f64 {
        let mean = |stay: &Stay| -> f64 {
            stay.rough_chances(rates).iter().zip(rates).map(|(chance, rate)| chance / rate).sum()
        };
        stays.iter().map(|stay| stay.weight * mean(stay)).sum()
    };
    let weight: f64 = stays.iter().map(|stay| stay.weight).sum();
    let mean = stays.iter().map(|stay| stay.weight * stay.mean).sum::<f64>() / weight;
    // The first rates are a factor of 4 apart, from twice that of the mean.
    let mut rates = Vec::from_iter((0..count).map(|k| 2. / mean / 4f64.powi(k as i32)));
    let mut longest = length(&rates);
    for factor in FACTORS {
        for (k, factor) in (0..count).flat_map(|k| [(k, factor), (k, factor.recip())]) {
            loop {
                let mut other = rates.clone();
                other[k] *= factor;
                let longer = length(&other);
                if longer.is_nan() || longer <= longest * (1. + 1e-4) {
                    break;
                }
                (rates, longest) = (other, longer);
            }
        }
    }
    stays.iter().map(|stay| stay.proved(&rates)).collect()
}
