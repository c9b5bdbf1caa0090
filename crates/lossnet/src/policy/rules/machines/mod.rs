//! Rules that choose machines, and devices on them.

mod device_worth;
mod fgd;
mod leftover;
mod rule;
mod search;
mod workload;

pub(crate) use fgd::Fragmentation;
pub(crate) use leftover::Leftover;
pub(crate) use rule::MachineRule;
pub(crate) use search::MachineSearch;
