//! The long-run reward of a finite Markov chain.
//!
//! For any vector h, the long-run reward lies between the least and the greatest entry of r + Qh.
//! The solvers only make that bracket narrow, so it holds whether or not they converge.

mod band;
mod chain;
mod krylov;
mod poisson;

pub(crate) use band::Band;
pub(crate) use chain::{Chain, Drift, Edge};
pub(crate) use poisson::{Bracket, Poisson};
