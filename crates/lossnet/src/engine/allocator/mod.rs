//! Live decisions, where the caller says when a request arrives and when it leaves.

mod explain;
mod learned;
mod live;
mod queueing;
mod restore;

pub use explain::{Explanation, Weighed};
pub use learned::Learned;
pub use live::{Allocation, Allocator};
pub use queueing::{Submitted, Ticket};
