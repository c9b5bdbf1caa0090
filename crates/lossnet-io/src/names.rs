//! Names as people type them, and as spreadsheets may safely show them.

use std::collections::HashSet;

use indexmap::IndexMap;
use unicode_normalization::UnicodeNormalization;

/// What is left of a name when case, stray spaces and the form of its accents are set aside.
pub(crate) fn folded(name: &str) -> String {
    name.nfkc().collect::<String>().split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// Numbers names in order of appearance. Spellings that are equal once `folded` count as one name.
#[derive(Default)]
pub(crate) struct NameIndex(IndexMap<String, IndexMap<String, usize>>);

impl NameIndex {
    pub fn number(&mut self, name: &str) -> usize {
        let entry = self.0.entry(folded(name));
        let number = entry.index();
        *entry.or_default().entry(name.into()).or_default() += 1;
        number
    }

    /// A warning, if two names differ only in punctuation, and so may be meant as one.
    pub fn lookalikes(&self, things: &str) -> Option<String> {
        let mut seen = IndexMap::<String, String>::new();
        self.spellings().into_iter().find_map(|name| {
let letters = folded(&name).chars().filter(|c| c.is_alphanumeric()).collect();
let other = seen.insert(letters, name.clone()).filter(|_| name.contains(char::is_alphabetic))?;
Some(format!("{other:?} and {name:?} are taken as two {things}; spell them alike if they are one."))
})
    }

    /// Each name's commonest spelling.
    pub fn spellings(&self) -> Vec<String> {
        let commonest = |counts: &IndexMap<String, usize>| {
            counts.iter().rev().max_by_key(|count| count.1).map(|count| count.0.clone())
        };
        self.0.values().filter_map(commonest).collect()
    }
}

/// Hands out names, adding a number to any that is taken.
#[derive(Default)]
pub(crate) struct UniqueNames {
    taken: HashSet<String>,
    repeats: IndexMap<String, usize>,
}

impl UniqueNames {
    pub fn name(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_string();
        while !self.taken.insert(name.clone()) {
            let repeats = self.repeats.entry(wanted.into()).or_insert(1);
            *repeats += 1;
            name = format!("{wanted} ({repeats})");
        }
        name
    }
}

/// A name for a CSV cell. An apostrophe keeps one that looks like a formula from running.
pub fn csv_cell(name: &str) -> String {
    let risky =
        name.trim_start().starts_with(['=', '+', '-', '@']) || name.starts_with(['\t', '\r', '\n']);
    if risky { format!("'{name}") } else { name.into() }
}

/// Undoes the apostrophe that [`csv_cell`] adds, so that a written log reads back.
pub(crate) fn unescaped(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|bare| csv_cell(bare) == cell).unwrap_or(cell)
}
