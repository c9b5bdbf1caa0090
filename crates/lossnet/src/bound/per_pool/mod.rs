//! The per-pool bound and the cut bound, by Lagrangian decomposition (after Topaloglu, 2009).
//!
//! Let a request on route i pay pᵢⱼ to each pool j that it uses. Let Gⱼ(p) be the most that pool j
//! could collect per unit of time, if it alone chose whom to accept. Whatever the payments, no policy
//! earns more than
//!
//! ```text
//! Σ λ max(0, maxᵢ (vᵢ − Σⱼ pᵢⱼ)) + Σⱼ Gⱼ(p)
//! ```
//!
//! For a pool that is given a Markov chain, Gⱼ is the optimum of a small decision problem, and so
//! allows for blocking by chance. Any other pool charges its fluid price, and Gⱼ is that on every unit.
//! The cut bound also counts some sums of pools among the j.
//!
//! `descent` lowers the bound step by step. `selection` says which pools and `cuts` get a `chain`, and
//! `member` keeps the payments to each. `requests` is the types' side of a step.

mod chain;
mod cuts;
mod descent;
mod member;
mod requests;
mod selection;
mod smoothing;
mod states;

pub(crate) use descent::steady_pool_bound;
