//! Models from what users already have: networks, clusters and logs.
//!
//! Each importer reads its files, builds a `Model`, and returns it as an [`Imported`] with a note
//! for everything that it guessed. `history` fits traffic to a log, for `cluster` and `log`, and
//! `intervals` to a report by interval. `account` says what became of each row. Where requests wait,
//! `arrivals` gives the rates, `patience` fits the waits, and `waiting` puts the terms in the model.

mod account;
mod cluster;
mod empty_days;
mod history;
mod imported;
mod intervals;
mod log;
mod network;
mod options;
mod patience;
mod waiting;

pub use cluster::{ClusterOptions, import_cluster};
pub use imported::Imported;
pub use log::{LogImportOptions, import_log};
pub use network::{
    Class, DemandRule, Disjoint, Mix, NetworkOptions, OpticalOptions, OpticalSetting, PathOrder,
    import_network, import_node_link,
};
pub use options::{HistoryOptions, length_of_time};
