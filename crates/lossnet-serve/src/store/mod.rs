//! The state that decisions change, and the one thread that changes it.
//!
//! Handlers send closures through the [`Queue`], whose thread runs them on the [`AllocationStore`].

mod allocations;
mod clock;
mod counts;
mod memory;
mod policy;
mod queue;

pub use allocations::{AllocationStore, Terms};
pub use counts::Counts;
pub use memory::Basis;
pub use policy::ActivePolicy;
pub use queue::Queue;
