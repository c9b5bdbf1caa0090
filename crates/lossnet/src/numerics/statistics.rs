//! 95% intervals from n independent replications.
//!
//! A mean gets Student's interval, x̄ ± t s/√n. A share p of N trials gets that of Wilson (1927):
//!
//! ```text
//! (p + z/2 ± √(z p (1 − p) + z²/4)) / (1 + z),   z = t²/N
//! ```

use statrs::distribution::{ContinuousCDF, StudentsT};

/// A mean with the half-width of its interval.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mean {
    pub value: f64,
    pub half_width: f64,
}

/// Student's t for a number of replications.
#[derive(Clone, Copy)]
pub(crate) struct Student {
    pub quantile: f64,
}

impl Student {
    pub fn new(replications: usize) -> Self {
        let t = StudentsT::new(0., 1., replications as f64 - 1.).expect("two replications or more");
        Self { quantile: t.inverse_cdf(0.975) }
    }

    pub fn mean(self, samples: &[f64]) -> Mean {
        let count = samples.len() as f64;
        let value = samples.iter().sum::<f64>() / count;
        let squares: f64 = samples.iter().map(|sample| (sample - value).powi(2)).sum();
        Mean { value, half_width: self.quantile * (squares / (count - 1.) / count).sqrt() }
    }

    /// The ratio of two sums, from their parts by replication, or 0 if the second is 0.
    pub fn ratio(self, parts: &[(f64, f64)]) -> Mean {
        let (above, below) =
            parts.iter().fold((0., 0.), |sums, part| (sums.0 + part.0, sums.1 + part.1));
        if below == 0. {
            return Mean::default();
        }
        let deviations =
            parts.iter().map(|part| (part.0 - above / below * part.1) * parts.len() as f64 / below);
        Mean { value: above / below, ..self.mean(&Vec::from_iter(deviations)) }
    }

    /// The share of trials that failed, with its interval, from (failures, trials) by replication.
    ///
    /// This is Wilson's interval at the number of independent trials that the spread between
    /// replications amounts to. Failures in a few replications say little about that spread, so
    /// then they are taken to come in runs of `burst`.
    pub fn proportion(self, counts: &[(f64, f64)], burst: f64) -> (f64, [f64; 2]) {
        let (failures, trials) =
            counts.iter().fold((0., 0.), |sum, &(f, t)| (sum.0 + f, sum.1 + t));
        if trials == 0. {
            return (0., [0., 1.]);
        }
        let share = failures / trials;
        let count = counts.len() as f64;
        let squares: f64 = counts.iter().map(|&(f, t)| (f - share * t).powi(2)).sum();
        let variance = squares * count / (count - 1.) / (trials * trials);
        let mixed = counts.iter().filter(|&&(f, t)| 0. < f && f < t).count();
        let most = if 4 * mixed < counts.len() { trials / burst } else { trials };
        let effective =
            if variance > 0. { most.min(share * (1. - share) / variance) } else { most };

        let spread = self.quantile.powi(2) / effective;
        let centre = (share + spread / 2.) / (1. + spread);
        let half = (spread * share * (1. - share) + spread * spread / 4.).sqrt() / (1. + spread);
        (share, [(centre - half).clamp(0., share), (centre + half).clamp(share, 1.)])
    }
}
