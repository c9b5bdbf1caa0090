//! Models from what users already have: networks, clusters and logs.

mod cluster;
mod history;
mod log;
mod network;
mod shapes;

use std::path::Path;

pub use cluster::{ClusterOptions, import_cluster};
pub use history::HistoryOptions;
use indexmap::IndexMap;
pub use log::{LogImportOptions, import_log};
use lossnet::{Diagnosis, Model, Record};
pub use network::{Class, DemandRule, NetworkOptions, import_network, import_node_link};
use serde::Serialize;

use crate::Error;

/// The most patterns that an importer makes, and the most uses of pools among them.
const MOST_PATTERNS: usize = 2_000_000;
const MOST_USES: usize = 10_000_000;

/// What an importer made, and what it has to say about that.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Imported {
    /// The model.
    #[serde(skip)]
    pub model: Model,
    /// The requests of a log, in order of time, for [`write_log`](crate::write_log).
    #[serde(skip)]
    pub records: Vec<Record>,
    /// Counts and totals of the source, to hold against what you know of it.
    pub source: IndexMap<&'static str, f64>,
    /// What was guessed, assumed or skipped.
    pub notes: Vec<String>,
    /// How far a log is from the model's assumptions.
    pub diagnosis: Option<Diagnosis>,
}

impl Imported {
    fn new(
        model: Model,
        source: impl IntoIterator<Item = (&'static str, f64)>,
        notes: Vec<String>,
    ) -> Self {
        Self {
            model,
            records: Vec::new(),
            source: source.into_iter().collect(),
            notes,
            diagnosis: None,
        }
    }
}

fn invalid(path: &Path) -> impl Fn(lossnet::Error) -> Error {
    move |error| Error::about(path, error.to_string())
}
