//! What became of each row of a log: read, left out on purpose, or skipped as unreadable.

use indexmap::IndexMap;
use lossnet::option;

use crate::error::{Error, Result};
use crate::log::{Log, MOST_ROWS};
use crate::table::{CellError, Row};

#[derive(Default)]
pub(super) struct Account {
    rows: usize,
    /// The number of rows and the first of them, for each kind of fault.
    skipped: IndexMap<String, (usize, String)>,
    left_out: IndexMap<String, usize>,
}

impl Account {
    /// Gives each row that meets the conditions to `take`, which returns how many it holds by then.
    pub fn of(log: &Log, mut take: impl FnMut(&Row) -> Result<usize, CellError>) -> Result<Self> {
        let mut account = Self::default();
        for row in log.selection.sifted(&log.table) {
            account.rows += 1;
            match row?.map(|row| take(&row)) {
                Err(sieve) => account.leave_out(1, &log.selection.sieves[sieve].reason),
                Ok(Err(CellError::Ambiguous(error))) => return Err(error),
                Ok(Err(CellError::Invalid(error))) => account.skip(error.to_string()),
                Ok(Ok(held)) if held > MOST_ROWS => {
                    let cure =
                        format!("take a part with {} and {}", option("from"), option("until"));
                    let message = format!("is over the limit of {MOST_ROWS} requests; {cure}");
                    return Err(Error::about(&log.table.path, message));
                }
                Ok(Ok(_)) => {}
            }
        }
        Ok(account)
    }

    pub fn skip(&mut self, message: String) {
        // A message ends with its cure, so rows with the same kind of fault share one note.
        let cure = message.rsplit("; ").next().unwrap_or_default().to_string();
        self.skipped.entry(cure).or_insert((0, message)).0 += 1;
    }

    pub fn leave_out(&mut self, count: usize, reason: &str) {
        if count > 0 {
            *self.left_out.entry(reason.into()).or_default() += count;
        }
    }

    fn totals(&self) -> (usize, usize) {
        (self.skipped.values().map(|skipped| skipped.0).sum(), self.left_out.values().sum())
    }

    /// Refuses a log of which nothing is left, or most of whose rows cannot be read.
    pub fn check(&self, log: &Log) -> Result<()> {
        let (skipped, left_out) = self.totals();
        let fault = if self.rows == 0 {
            "has no requests; add rows below the header"
        } else if left_out == self.rows {
            "no row is left; check the conditions"
        } else if 2 * skipped > self.rows - left_out {
            "most rows cannot be read; check the columns"
        } else {
            return Ok(());
        };
        Err(Error::about(&log.table.path, format!("{fault}. {}", self.notes(log, None).join(" "))))
    }

    /// How the log was read. `times` are its first and last arrival.
    pub fn notes(&self, log: &Log, times: Option<[f64; 2]>) -> Vec<String> {
        let rows = self.rows;
        let range = times.map(|times| {
            let [first, last] = times.map(|time| log.show(time));
            format!("The first starts at {first}, and the last at {last}.")
        });
        let left_out = self
            .left_out
            .iter()
            .map(|(reason, count)| format!("Left out {count} of {rows} rows, which {reason}."));
        let skipped = self
            .skipped
            .values()
            .map(|(count, first)| format!("Skipped {count} of {rows} rows, such as {first}."));
        let about = log.table.notes.iter().cloned().chain([log.description()]);
        about.chain(range).chain(left_out).chain(skipped).collect()
    }

    pub fn counts(&self, requests: f64) -> Vec<(&'static str, f64)> {
        let (skipped, left_out) = self.totals();
        let counts =
            [("rows", self.rows as f64), ("requests", requests), ("skipped", skipped as f64)];
        counts.into_iter().chain((left_out > 0).then_some(("left_out", left_out as f64))).collect()
    }
}
