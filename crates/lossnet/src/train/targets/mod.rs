//! Policies that meet targets on blocking, by Lagrangian relaxation (Altman, 1999).
//!
//! Each protected type gets a bonus b ≥ 0 on its reward, which rises while the type misses its target.
//! No policy that meets the targets earns more than
//!
//! ```text
//! (the most that any policy earns with the bonuses) − Σ b λ (1 − target)
//! ```

mod bonuses;
mod constrained;
mod counted;
mod general;
mod mixture;
mod search;

pub(crate) use bonuses::Bonuses;
pub(crate) use search::{Protected, TargetSearch, shortfall};
