//! The validated description of a system. It knows nothing of bounds or policies.
//!
//! Users describe pools, request types and patterns by name, and [`Model`] checks them. Algorithms
//! read the same system as a [`Network`], where everything is a number and a pattern that can fit is
//! called a *route*.

mod capacities;
mod cells;
mod definition;
mod difference;
mod distribution;
mod features;
mod machines;
mod memo;
mod network;
mod pattern_name;
mod periods;
mod pool;
mod provenance;
mod request;
mod route;
mod symmetry;
mod terms;
mod validate;
mod validate_placement;
mod variants;
mod waiting;
mod warnings;

pub(crate) use capacities::change_kinds;
pub(crate) use cells::{CellLayout, MOST_SLOTS, MachineKind, Part, Resource};
pub use definition::Model;
pub use distribution::Distribution;
pub(crate) use features::Technique;
pub(crate) use machines::MOST_MACHINES;
pub use machines::{Machines, OnMachines};
pub(crate) use network::Network;
pub use pattern_name::PatternName;
pub(crate) use periods::{Periods, Piece};
pub use pool::{Node, Pool, PoolKind};
pub use provenance::Provenance;
pub use request::{Pattern, Period, Request};
pub(crate) use route::{Route, Use};
pub(crate) use symmetry::SymmetryClasses;
pub(crate) use terms::value_for;
pub use terms::{ByName, Terms};
pub(crate) use validate::{MOST_PERIODS, MOST_UNITS};
pub(crate) use validate_placement::MOST_DEVICES;
pub(crate) use waiting::QueueTerms;
pub use waiting::{AtClosing, CapacityPeriod, Waiting};
