//! Settles a stay's start and end from the flags that name them, or else from the usual names.

use lossnet::option;

use super::clock::Part;
use super::finder::{Side, Times};
use super::options::LogOptions;
use super::selection::Selection;
use super::survey::Survey;
use crate::error::Result;
use crate::table::{Formula, Table};

/// The columns of times that a flag names, or else the usual ones. `None` if there are none.
pub(super) fn times(
    table: &mut Table,
    selection: &mut Selection,
    options: &LogOptions,
    (side, named): (&Side, Option<&str>),
    taken: &[usize],
    dated: bool,
) -> Result<Option<Times>> {
    let joined = |text: &str| -> Option<Vec<usize>> {
        let whole = table.header.cells.iter().any(|name| name == text);
        let part = |name: &str| table.column(Some(name.trim()), side.flag, &[""]).ok().flatten();
        text.split('+').map(part).collect::<Option<_>>().filter(|_| !whole)
    };
    let survey = Survey::new(table, selection, options)?;
    let columns = match named {
        Some(text) => joined(text).filter(|_| !text.contains(['*', '/', '-'])),
        None => Some(survey.guess(side, taken)?),
    };
    match (&columns, named) {
        (Some(columns), _) if columns.is_empty() => return Ok(None),
        (Some(columns), _) => {
            if let Some(times) = survey.times(columns, side, taken, dated)? {
                return Ok(Some(times));
            } else if named.is_none() {
                let (a, b) = (table.name(columns[0]), table.name(columns[1]));
                let message = format!(
                    "{a:?} and {b:?} are plain numbers, and no date with its time; name one with {}, or give {}",
                    side.flag,
                    option("date-format")
                );
                return Err(table.fault(&table.header, message));
            }
        }
        (None, _) => {}
    }
    let text = named.unwrap_or_default();
    // Names that hold a sign themselves are found by the formula, and may be a date and a time too.
    let formula = Formula::parse(table, side.flag, text).ok();
    if let Some(sum) =
        formula.filter(|formula| formula.is_sum() && columns.is_none() && text.contains('+'))
        && let Some(times @ Times::Dated(_)) = survey.times(&sum.columns(), side, taken, dated)?
    {
        return Ok(Some(times));
    }
    let column = selection.column(table, side.flag, text)?;
    Survey::new(table, selection, options)?.times(&[column], side, taken, dated)
}

/// The end, read in the manner of the start: both are plain numbers, or dates in one order.
pub(super) fn matched(table: &Table, start: &Times, end: Times) -> Result<Times> {
    match (start, end) {
        (Times::Plain(_), end) if end.columns().len() == 1 => Ok(Times::Plain(end.columns()[0])),
        (Times::Dated(start), Times::Dated(mut end)) if start.has_date() || !end.has_date() => {
            let (manner, same) = (&start.parts[0].1, &mut end.parts[0].1);
            let numeric = |part: &Part| matches!(part, Part::Digits(_) | Part::ShortYearFirst);
            if numeric(manner)
                && (numeric(same) || *same == Part::Written && *manner == Part::ShortYearFirst)
            {
                *same = manner.clone();
            }
            Ok(Times::Dated(end))
        }
        (start, end) => {
            let (start, end) = (start.describe(table), end.describe(table));
            let message = format!(
                "only one of {start} and {end} has a date; join the other to its date, as in {}",
                option("start").with("'DATE+TIME'")
            );
            Err(table.fault(&table.header, message))
        }
    }
}
