//! Reads a table's cells, and settles an ambiguous one from the others.

use lossnet::option;

use super::numbers::{self, Number};
use super::reader::{Numerals, Table};
use super::row::{Row, is_blank};
use super::times::{DateOrder, parse_moment};
use crate::error::Error;

/// The rows that are looked at to tell whether a column holds numbers or dates.
pub(crate) const TYPE_SAMPLE: usize = 1000;
/// How much of a cell a message quotes.
const QUOTED_CHARS: usize = 60;

/// Why a cell was not read.
pub(crate) enum CellError {
    /// It is not of the kind wanted. A log may skip its row.
    Invalid(Error),
    /// It can be read two ways, which only the user can settle.
    Ambiguous(Error),
}

impl From<CellError> for Error {
    fn from(cell_error: CellError) -> Self {
        let (CellError::Invalid(error) | CellError::Ambiguous(error)) = cell_error;
        error
    }
}

pub(crate) fn is_number(cell: &str) -> bool {
    numbers::parse(cell).is_some()
}

/// A whole number that is not negative, however its digits are grouped.
pub(crate) fn whole_number(cell: &str) -> Option<u64> {
    let (Number::Clear { value, .. } | Number::Either { grouped: value, .. }) =
        numbers::parse(cell)?;
    (value.fract() == 0. && (0.0..1e15).contains(&value)).then_some(value as u64)
}

impl Table {
    fn quote(&self, row: &Row, column: usize) -> String {
        let cell: String = row.cells[column].chars().take(QUOTED_CHARS).collect();
        format!("{:?} is {cell:?}", self.name(column))
    }

    pub fn invalid(&self, row: &Row, column: usize, wanted: &str) -> CellError {
        CellError::Invalid(self.fault(row, format!("{}; give {wanted}", self.quote(row, column))))
    }

    pub fn ambiguous(&self, row: &Row, column: usize, how: &str) -> CellError {
        CellError::Ambiguous(self.fault(row, format!("{}, {how}", self.quote(row, column))))
    }

    /// The convention that `shown` finds in the cells of text, if all that reveal one agree.
    fn consensus<T: PartialEq>(&self, shown: impl Fn(&str) -> Option<T>) -> Option<T> {
        let texts = self.rows().map_while(Result::ok).flat_map(|Row { cells, typed, .. }| {
            cells.into_iter().enumerate().filter(move |cell| !typed.contains(&cell.0))
        });
        let mut evidence = texts.filter_map(|(_, cell)| shown(&cell));
        let first = evidence.next()?;
        evidence.all(|other| other == first).then_some(first)
    }

    fn shown_decimal(&self) -> Option<char> {
        *self.decimal.get_or_init(|| self.consensus(numbers::decimal_mark))
    }

    /// `None` if the cell is no number.
    pub fn try_number(&self, row: &Row, column: usize) -> Result<Option<f64>, CellError> {
        match numbers::parse(&row.cells[column]) {
            None => Ok(None),
            Some(Number::Clear { value, .. }) => Ok(Some(value)),
            Some(Number::Either { decimal, .. }) if row.typed.contains(&column) => {
                Ok(Some(decimal))
            }
            Some(Number::Either { mark, decimal, grouped }) => {
                let commas = self.numerals == Numerals::Points;
                let usual = match self.numerals {
                    Numerals::Open => None,
                    _ => (commas || mark == '.').then_some('.'),
                };
                // A point in a file that is split by commas needs no second look.
                let settled = self
                    .options
                    .decimal
                    .or(usual.filter(|_| commas && mark == '.'))
                    .or_else(|| self.shown_decimal())
                    .or(usual);
                let Some(settled) = settled else {
                    let how = format!(
                        "which is {decimal} or {grouped}; say which mark is decimal with {} or {}",
                        option("decimal").with("."),
                        option("decimal").with(",")
                    );
                    return Err(self.ambiguous(row, column, &how));
                };
                Ok(Some(if settled == mark { decimal } else { grouped }))
            }
        }
    }

    /// A warning, if the column's points were taken as decimal though each could group thousands.
    pub fn doubt_about_points(&self, column: usize) -> Option<String> {
        let either = |row: &Row| {
            matches!(numbers::parse(&row.cells[column]), Some(Number::Either { mark: '.', .. }))
                && !row.typed.contains(&column)
        };
        let row = self.rows().map_while(Result::ok).take(TYPE_SAMPLE).find(either)?;
        (self.options.decimal.is_none() && self.shown_decimal().is_none()).then(|| {
            format!(
                "In {}, {}, which was taken as a fraction; if points group thousands, give {}",
                self.path.display(),
                self.quote(&row, column),
                option("decimal").with(",")
            )
        })
    }

    /// A number that is not negative.
    pub fn amount(&self, row: &Row, column: usize) -> Result<f64, CellError> {
        self.try_number(row, column)?
            .filter(|&value| value >= 0.)
            .ok_or_else(|| self.invalid(row, column, "a number of 0 or more"))
    }

    /// As [`Self::amount`], where the column may be missing or the cell blank.
    pub fn optional_amount(
        &self,
        row: &Row,
        column: Option<usize>,
    ) -> Result<Option<f64>, CellError> {
        column
            .filter(|&column| !is_blank(&row.cells[column]))
            .map(|column| self.amount(row, column))
            .transpose()
    }

    pub fn date_order(&self) -> Option<DateOrder> {
        let shown = || self.consensus(|cell| parse_moment(cell)?.order);
        self.options.date_order.or_else(|| *self.date_order.get_or_init(shown))
    }
}
