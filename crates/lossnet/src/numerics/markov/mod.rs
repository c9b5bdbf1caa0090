//! The long-run reward of a finite continuous-time Markov chain.
//!
//! The chain has generator Q and earns at the rate r. For any vector h, its long-run reward g obeys
//!
//! ```text
//! min (r + Qh) ≤ g ≤ max (r + Qh)
//! ```
//!
//! (Odoni, 1969). The solvers only look for an h that makes this bracket narrow, so it is a proof
//! whether or not they converge.

mod banded;
mod bicgstab;
mod bracket;
mod chain;
mod cyclic;
mod poisson;
mod states;
mod stationary;

pub(crate) use banded::BandedLu;
pub(crate) use bracket::{Bracket, Drift};
pub(crate) use chain::{Chain, Edge, by_level};
pub(crate) use cyclic::{CyclicChain, Stage};
pub(crate) use poisson::PoissonEquation;
pub(crate) use states::States;
pub(crate) use stationary::stationary;
