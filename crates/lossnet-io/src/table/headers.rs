//! Finds a table's columns by their names.

use std::fmt::Display;

use lossnet::suggest;

use super::durations::split_unit;
use super::quantities::{bits_a_second, size_unit};
use super::reader::Table;
use super::source::Source;
use super::workbook::UNCALCULATED;
use crate::error::Result;
use crate::input::FORMATS;

/// A column's name with only its letters and digits, in lower case.
pub(crate) fn key(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// A name split before its last word, which may be in brackets.
pub(crate) fn last_word(name: &str) -> (&str, &str) {
    let split = name.trim_end_matches([')', ']']).rsplit_once(['_', ' ', '(', '[']);
    split.unwrap_or((name, ""))
}

/// The key of a name without the unit at its end, as in `Capacity (Gbps)` or `duration_s`.
pub(crate) fn bare(name: &str) -> String {
    let (rest, word) = last_word(name);
    let measure = bits_a_second(word).or(size_unit(word)).is_some()
        || ["km", "miles", "erl", "erlang", "erlangs", "units", "slots", "channels", "utc"]
            .contains(&key(word).as_str());
    key(if measure { rest.trim_end_matches(" in") } else { split_unit(name).0 })
}

impl Table {
    /// The columns with this name. An exact spelling wins, and a number counts columns from 1.
    pub fn called(&self, name: &str) -> Vec<usize> {
        let tests: [&dyn Fn(usize) -> bool; 4] = [
            &|column| self.name(column) == name,
            &|column| key(self.name(column)) == key(name) && !key(name).is_empty(),
            &|column| bare(self.name(column)) == key(name) && !key(name).is_empty(),
            &|column| name.parse() == Ok(column + 1),
        ];
        let passing =
            |test| (0..self.header.cells.len()).filter(|&c| tests[test as usize](c)).collect();
        (0..4u8).map(passing).find(|found: &Vec<usize>| !found.is_empty()).unwrap_or_default()
    }

    /// The columns that have one of the `usual` names.
    pub fn usual(&self, usual: &[&str]) -> Vec<usize> {
        let is_usual = |&column: &usize| {
            [key, bare].iter().any(|form| usual.contains(&form(self.name(column)).as_str()))
        };
        let found: Vec<usize> = (0..self.header.cells.len()).filter(is_usual).collect();
        // The first usual name is the one that lossnet writes, so it wins over the others.
        let is_first = |column: &&usize| usual.first() == Some(&key(self.name(**column)).as_str());
        match found.iter().filter(is_first).collect::<Vec<_>>()[..] {
            [&column] => vec![column],
            _ => found,
        }
    }

    /// The column that `flag` named, or else the only one that has one of the `usual` names.
    pub fn column(
        &self,
        named: Option<&str>,
        flag: impl Display,
        usual: &[&str],
    ) -> Result<Option<usize>> {
        let found = named.map_or_else(|| self.usual(usual), |name| self.called(name));
        if let (Some(name), []) = (named, &found[..]) {
            let cure = suggest(name, self.header.cells.iter().map(String::as_str));
            let message = format!("{flag} names the column {name:?}, which is not there; {cure}");
            return Err(self.fault(&self.header, message));
        }
        self.only(&found, flag)
    }

    /// As [`Self::column`], with names that count only if none of an earlier tier is there.
    pub fn column_in_tiers(
        &self,
        named: Option<&str>,
        flag: impl Display,
        tiers: &[&[&str]],
    ) -> Result<Option<usize>> {
        let usual = tiers.iter().find(|usual| !self.usual(usual).is_empty());
        self.column(named, flag, usual.unwrap_or(&tiers[0]))
    }

    /// The one column among those `found`, which must have values to read.
    pub fn only(&self, found: &[usize], flag: impl Display) -> Result<Option<usize>> {
        if let [a, b, ..] = *found {
            let (a, b) = (self.name(a), self.name(b));
            let message = format!(
                "both {a:?} and {b:?} could be meant; name one with {flag}, or rename the other"
            );
            return Err(self.fault(&self.header, message));
        } else if let (Source::Sheet(rows), &[column]) = (&self.source, found)
            && let Some(row) = rows
                .iter()
                .find(|row| row.cells.get(column).is_some_and(|cell| cell == UNCALCULATED))
        {
            let message = format!(
                "{:?} is a formula with no saved value; recalculate the workbook in a spreadsheet, and save it",
                self.name(column)
            );
            return Err(self.fault(row, message));
        }
        Ok(found.first().copied())
    }

    /// As [`Self::column`], where the table is of no use without it.
    pub fn required(
        &self,
        named: Option<&str>,
        flag: impl Display,
        usual: &[&str],
    ) -> Result<usize> {
        self.column(named, &flag, usual)?.ok_or_else(|| self.missing(flag, usual[0]))
    }

    /// The error for a column that is needed, and usually has this `name`.
    pub fn missing(&self, flag: impl Display, name: &str) -> crate::error::Error {
        let names = &self.header.cells[..self.width];
        let mut message = format!(
            "no column is called {name:?} or the like, among {names:?}; name it with {flag}"
        );
        let is_garbled = self.width < 2 || self.rows().take(2).any(|row| row.is_err());
        if is_garbled && !self.is_stand_in {
            message += &format!(". It may be in a format that is not read. {FORMATS}");
        }
        self.fault(&self.header, message)
    }

    /// A note that lists the file's columns beside those `used`, if there are any.
    pub fn unread(&self, used: &[usize]) -> Option<String> {
        let unused = (0..self.width).filter(|column| !used.contains(column));
        let names: Vec<&str> =
            unused.map(|c| self.name(c)).filter(|name| !name.is_empty()).collect();
        (!names.is_empty()).then(|| format!("Not read from {}: {names:?}.", self.path.display()))
    }
}
