//! Numerical methods that know nothing of models or policies.

mod arithmetic;
mod dense;
mod erlang;
mod erlang_queue;
mod evolution;
mod generator;
mod kaplan_meier;
mod kaufman_roberts;
mod lp;
mod lstd;
mod markov;
mod rows;
mod statistics;

pub(crate) use arithmetic::{gcd, sort_descending, vectorised};
pub(crate) use dense::Equations;
pub(crate) use erlang::erlang_b;
pub(crate) use erlang_queue::ErlangQueue;
pub(crate) use evolution::{CANDIDATES, evolve};
pub(crate) use generator::Generator;
pub(crate) use kaplan_meier::quantiles;
pub(crate) use kaufman_roberts::{MOST_CELLS, Stream, linked_pools, one_pool};
pub(crate) use lp::{
    IntervalPacking, PrimalDual, Program, RowRun, Variable, best_mix, minimise, minimise_dense,
    solve_by_interior_point, solve_by_multipliers,
};
pub(crate) use lstd::{LstdSystem, Moments};
pub(crate) use markov::{
    BandedLu, Bracket, Chain, CyclicChain, Drift, Edge, PoissonEquation, Stage, States, by_level,
    stationary,
};
pub(crate) use rows::{Rows, prefetch};
pub(crate) use statistics::{Mean, Student};
