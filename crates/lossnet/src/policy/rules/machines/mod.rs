//! Rules that choose machines, and devices on them.

mod fgd;
mod rule;
mod search;
mod workload;

pub(crate) use fgd::Fragmentation;
pub(crate) use rule::MachineRule;
pub(crate) use search::MachineSearch;
