//! The natural policy gradient (Kakade, 2001), as a regression.
//!
//! While it learns, the policy picks at random among its few best choices. Let s be the gradient of the
//! chosen price with respect to the weights, less its mean over those choices. Let e be the loss that
//! follows, less what the price predicted. The pick was random, so whatever of e goes with s was caused
//! by it, and the weights should move by
//!
//! ```text
//! Δθ = (Σ k s sᵀ)⁻¹ Σ k s e
//! ```
//!
//! The weight k is lower for dear requests, whose e is noisier.

use crate::numerics::{Equations, LstdSystem};
use crate::policy::spectrum_term::COUNT;

/// Keeps a weight that the choices say little about where it is. It counts for each request lost.
const RIDGE: f64 = 0.02;
/// The matrix changes slowly, so this share of the last one is kept, to calm its noise.
const RECALL: f64 = 0.75;

/// The sums since the last step.
#[derive(Default)]
pub(super) struct Regression {
    products: [[f32; COUNT]; COUNT],
    covariances: [f64; COUNT],
    /// The requests lost.
    pub losses: f64,
    /// The matrix of the last step, for each request lost.
    earlier: Option<[[f64; COUNT]; COUNT]>,
}

impl Regression {
    /// Adds a pick, and returns k s, to be given to [`Self::add_error`] once its loss is known.
    pub fn add_pick(&mut self, gradient: [f32; COUNT], weight: f32) -> [f32; COUNT] {
        let weighted = gradient.map(|slope| slope * weight);
        for (row, factor) in self.products.iter_mut().zip(weighted) {
            row.iter_mut().zip(gradient).for_each(|(sum, slope)| *sum += factor * slope);
        }
        weighted
    }

    pub fn add_error(&mut self, weighted: &[f32; COUNT], error: f64) {
        let sums = self.covariances.iter_mut().zip(weighted);
        sums.for_each(|(sum, &slope)| *sum += f64::from(slope) * error);
    }

    /// Δθ. The sums start afresh.
    pub fn step(&mut self) -> Vec<f64> {
        let Self { products, covariances, losses, earlier } = std::mem::take(self);
        let matrix = self.earlier.insert(std::array::from_fn(|a| {
            std::array::from_fn(|b| {
                let mean = f64::from(products[a][b]) / losses;
                let ridged = if a == b { mean * (1. + RIDGE) + RIDGE } else { mean };
                earlier.map_or(ridged, |earlier| ridged + RECALL * (earlier[a][b] - ridged))
            })
        }));
        LstdSystem::new(Equations::new(COUNT, |a, b| matrix[a][b], |a| covariances[a] / losses))
            .solve()
    }
}
