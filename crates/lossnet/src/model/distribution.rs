//! The distributions of holding times.

use std::sync::Arc;

use statrs::function::erf::erfc;
use statrs::function::gamma::gamma_ur;

const MOST_SAMPLES: usize = 1_000_000;

/// The shape of a holding time's distribution. It is always scaled to the pattern's mean.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Distribution {
    /// Memoryless, as the Markov chains need.
    #[default]
    Exponential,
    /// Always the mean.
    Deterministic,
    /// With a normal logarithm.
    Lognormal {
        /// The standard deviation over the mean.
        cv: f64,
    },
    /// A sum of exponential phases, or its continuation to any variability.
    Gamma {
        /// The standard deviation over the mean.
        cv: f64,
    },
    /// Pareto's first type, whose tail falls as a power.
    Pareto {
        /// The power, above 1. The variance is finite above 2.
        shape: f64,
    },
    /// One of these values, each as likely.
    Empirical(Arc<[f64]>),
    /// Exponential, but drawn again if it reaches a limit.
    Truncated {
        /// That limit, in means of the exponential.
        cutoff: f64,
    },
}

/// What is left of a distribution with a mean of 1, after some time.
pub(crate) struct Tail {
    pub survival: f64,
    /// From then on, the rate of ending is never above this.
    pub most_hazard: f64,
}

impl Distribution {
    /// The mean of an exponential time that is cut off at `cutoff` of its means, as a share of the
    /// mean before: 1 − c / (eᶜ − 1).
    pub fn truncated_mean(cutoff: f64) -> f64 {
        1. - cutoff / cutoff.exp_m1()
    }

    pub(super) fn is_shared_with(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Empirical(a), Self::Empirical(b)) if Arc::ptr_eq(a, b))
    }

    /// What is wrong with it, if anything, and the key at fault.
    pub(super) fn fault(&self) -> Option<(&'static str, String)> {
        match *self {
            Self::Lognormal { cv } | Self::Gamma { cv } if !(0.001..=100.).contains(&cv) => {
                Some(("cv", format!("is {cv:?}; give from 0.001 to 100")))
            }
            Self::Pareto { shape } if !(shape > 1. && shape <= 1e6) => {
                Some(("shape", format!("is {shape:?}; give more than 1, or the mean is infinite")))
            }
            Self::Truncated { cutoff } if !(0.001..=100.).contains(&cutoff) => {
                Some(("cutoff", format!("is {cutoff:?}; give from 0.001 to 100")))
            }
            Self::Empirical(ref samples) => {
                match samples.iter().find(|sample| !(0.0..=1e30).contains(*sample)) {
                    Some(sample) => {
                        Some(("samples", format!("has {sample:?}; give finite times of 0 or more")))
                    }
                    None if samples.len() > MOST_SAMPLES
                        || !samples.iter().any(|&sample| sample >= 1e-30) =>
                    {
                        Some((
                            "samples",
                            format!(
                                "has {} values; give from 1 to {MOST_SAMPLES}, not all 0",
                                samples.len()
                            ),
                        ))
                    }
                    None => None,
                }
            }
            _ => None,
        }
    }

    /// Two times, in multiples of the mean. The memory is about how long states stay correlated.
    /// The horizon is the age that all but about 0.2% of the requests held are below, so it is how
    /// long an empty system takes to fill; it is 0 where the usual warm-up is enough.
    pub(crate) fn memory_and_horizon(&self) -> (f64, f64) {
        match *self {
            Self::Exponential | Self::Deterministic | Self::Truncated { .. } => (1., 0.),
            Self::Gamma { cv } => ((cv * cv).max(1.), 7. * cv * cv),
            Self::Lognormal { cv } => {
                let variance = (cv * cv).ln_1p();
                (1. + cv * cv / 2., (variance / 2. + 2.9 * variance.sqrt()).exp())
            }
            Self::Pareto { shape } => {
                let horizon = (shape - 1.) / shape * (500. / shape).powf(1. / (shape - 1.));
                ((horizon / 50.).max(1.), horizon)
            }
            Self::Empirical(ref samples) => {
                let (sum, count) = (samples.iter().sum::<f64>(), samples.len() as f64);
                let squares: f64 = samples.iter().map(|sample| sample * sample).sum();
                (
                    (squares * count / (2. * sum * sum)).max(1.),
                    2. * samples.iter().copied().fold(0., f64::max) * count / sum,
                )
            }
        }
    }

    /// `None` for one whose times have a limit. The hazards rest on Gordon's (1941) bound on Mills's ratio,
    /// and on Γ(a, x) ≥ xᵃ e⁻ˣ / (x + 1 − a) for a < 1.
    pub(crate) fn tail(&self, time: f64) -> Option<Tail> {
        let (survival, most_hazard) = match *self {
            Self::Deterministic | Self::Empirical(_) | Self::Truncated { .. } => return None,
            _ if time <= 0. => (1., f64::INFINITY),
            Self::Exponential => ((-time).exp(), 1.),
            Self::Lognormal { cv } => {
                let sigma = (cv * cv).ln_1p().sqrt();
                let z = time.ln() / sigma + sigma / 2.;
                let hazard = (z.max(sigma.recip()) + z.max(0.).recip()) / (sigma * time);
                (erfc(z / std::f64::consts::SQRT_2) / 2., hazard)
            }
            Self::Gamma { cv } => {
                let shape = 1. / (cv * cv);
                (gamma_ur(shape, shape * time), shape + (1. - shape).max(0.) / time)
            }
            Self::Pareto { shape } => {
                (((shape - 1.) / shape / time).powf(shape).min(1.), shape / time)
            }
        };
        Some(Tail { survival, most_hazard })
    }

    /// E[max(0, X − u)] for a time X of this shape and a mean of 1.
    pub(crate) fn mean_excess(&self, u: f64) -> f64 {
        let normal = |z: f64| erfc(-z / std::f64::consts::SQRT_2) / 2.;
        let excess = match *self {
            _ if u <= 0. => 1. - u,
            Self::Exponential => (-u).exp(),
            Self::Deterministic => 1. - u,
            Self::Truncated { cutoff } => {
                let mean = Self::truncated_mean(cutoff);
                let rest = (cutoff - u * mean).max(0.);
                (rest.exp_m1() - rest) / (cutoff.exp_m1() * mean)
            }
            Self::Lognormal { cv } => {
                let sigma = (cv * cv).ln_1p().sqrt();
                normal(sigma / 2. - u.ln() / sigma) - u * normal(-sigma / 2. - u.ln() / sigma)
            }
            Self::Gamma { cv } => {
                let shape = 1. / (cv * cv);
                gamma_ur(shape + 1., shape * u) - u * gamma_ur(shape, shape * u)
            }
            Self::Pareto { shape } => match (shape - 1.) / shape {
                least if u <= least => 1. - u,
                least => u * (least / u).powf(shape) / (shape - 1.),
            },
            Self::Empirical(ref samples) => {
                let sum: f64 = samples.iter().sum();
                let level = u * sum / samples.len() as f64;
                samples.iter().map(|sample| (sample - level).max(0.)).sum::<f64>() / sum
            }
        };
        excess.max(0.)
    }
}
