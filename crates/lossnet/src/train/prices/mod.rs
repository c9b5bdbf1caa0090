//! Fits the price policy, by approximate policy iteration (Lagoudakis and Parr, 2003).
//!
//! 1. `start` makes first weights from the fluid prices and Erlang's formula.
//! 2. `fit` simulates the policy, and pauses it now and then to sample a state.
//! 3. `observer` works out, in each sampled state, the terms φ of the value function and their drifts.
//! 4. `basis` adds a penalty on large or rough changes, and moves the weights by the step that
//!    least-squares temporal-difference learning gives. The policy follows the weights, so this
//!    improves it.
//! 5. After some rounds of 2 to 4, the best few sets of weights are compared on common traffic.

mod basis;
mod fit;
mod implied_costs;
mod observer;
mod policy;
mod queues;
mod schedule;
mod start;

pub(crate) use implied_costs::implied_costs;
pub(crate) use policy::prices_policy;
