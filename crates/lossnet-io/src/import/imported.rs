//! What every importer returns, and the limits that they share.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use indexmap::IndexMap;
use lossnet::{Diagnosis, Model, Record, Request, User, suggest};
use serde::Serialize;

use crate::error::{Error, Result};
use crate::log::write_records;
use crate::names::folded;

/// The most patterns that an importer makes, and the most uses of pools among them.
pub(super) const MOST_PATTERNS: usize = 2_000_000;
pub(super) const MOST_USES: usize = 10_000_000;

/// What an importer made, and what it has to say about that.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Imported {
    /// The model.
    #[serde(skip)]
    pub model: Model,
    /// The requests of a log, in order of time, for `write_log`.
    #[serde(skip)]
    pub records: Vec<Record>,
    /// The requests that were running when the log began, with what was left of their stays. They
    /// hold units in a replay, but are not fitted or counted.
    #[serde(skip)]
    pub(super) underway: Vec<Record>,
    /// The names of their users.
    #[serde(skip)]
    pub(super) users: HashMap<User, String>,
    /// Counts and totals of the source, to hold against what you know of it.
    pub source: IndexMap<&'static str, f64>,
    /// What was guessed, assumed or skipped.
    pub notes: Vec<String>,
    /// How far a log is from the model's assumptions.
    pub diagnosis: Option<Diagnosis>,
}

impl Imported {
    /// Writes the requests for a replay, with any that were running when the log began.
    pub fn write_log(&self, path: impl AsRef<Path>) -> Result<()> {
        write_records(path.as_ref(), &self.model, [&self.underway, &self.records], &self.users)
    }

    pub(super) fn new(
        model: Model,
        source: impl IntoIterator<Item = (&'static str, f64)>,
        notes: Vec<String>,
    ) -> Self {
        Self {
            model,
            records: Vec::new(),
            underway: Vec::new(),
            users: HashMap::new(),
            source: source.into_iter().collect(),
            notes,
            diagnosis: None,
        }
    }
}

/// Attributes an error in the imported model to the file that it came from.
pub(super) fn invalid(path: &Path) -> impl Fn(lossnet::Error) -> Error {
    move |error| Error::about(path, error.to_string())
}

/// Whether a request of this type could be served if every pool were empty.
fn can_fit(request: &Request, capacities: &HashMap<&str, u64>) -> bool {
    let fits = |(pool, units): &(String, u64)| {
        capacities.get(pool.as_str()).is_none_or(|has| units <= has)
    };
    request.patterns.iter().any(|pattern| pattern.uses.iter().all(fits))
}

/// The number of request types that no pattern can ever serve.
pub(super) fn count_misfits(model: &Model) -> usize {
    let capacities = model
        .pools()
        .iter()
        .filter_map(|pool| Some((pool.name.as_str(), pool.capacity?)))
        .collect();
    model.requests().iter().filter(|request| !can_fit(request, &capacities)).count()
}

/// The `kinds` that some of `numbers` refer to, sorted, with the numbers changed to match. The order
/// of a file's rows then does not show in the model.
pub(super) fn renumber<K: Ord + Clone>(numbers: Vec<&mut usize>, kinds: &[K]) -> Vec<K> {
    let used: BTreeSet<usize> = numbers.iter().map(|number| **number).collect();
    let mut sorted: Vec<K> = used.iter().map(|&number| kinds[number].clone()).collect();
    sorted.sort();
    let places: Vec<usize> =
        kinds.iter().map(|kind| sorted.partition_point(|other| other < kind)).collect();
    numbers.into_iter().for_each(|number| *number = places[*number]);
    sorted
}

/// Finds request types by name, in any letter case.
pub(super) struct RequestNames {
    exact: IndexMap<String, usize>,
    loose: IndexMap<String, usize>,
}

impl RequestNames {
    pub fn of(requests: &[Request]) -> Self {
        let names =
            requests.iter().enumerate().map(|(place, request)| (request.name.clone(), place));
        // Of two that differ only in case, the first is meant.
        Self {
            loose: names.clone().rev().map(|(name, place)| (folded(&name), place)).collect(),
            exact: names.collect(),
        }
    }

    pub fn position(&self, name: &str) -> Result<usize, String> {
        let found = self.exact.get(name).or_else(|| self.loose.get(&folded(name))).copied();
        found.ok_or_else(|| {
            format!(
                "there is no request type {name:?}; {}",
                suggest(name, self.exact.keys().map(String::as_str))
            )
        })
    }
}
