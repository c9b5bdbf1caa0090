//! A table: its header, and the rows below it.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use lossnet::{OptionName, option};

use super::row::Row;
use super::source::Source;
use super::swf::Workload;
use super::times::DateOrder;
use super::{layout, workbook};
use crate::error::{Diagnostic, Error, Result};
use crate::input::{FORMATS, Input};
use crate::text::TextFile;

/// What settles a table that is ambiguous. Most tables need none of it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TableOptions {
    /// The encoding of a file with no byte-order mark, such as `windows-1250`.
    pub encoding: Option<String>,
    /// The decimal mark, `.` or `,`.
    pub decimal: Option<char>,
    /// Whether 01/02/2024 has the day or the month first.
    pub date_order: Option<DateOrder>,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The file to read in a zip archive that holds several.
    pub member: Option<String>,
}

/// What a table's format says about its decimal mark.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Numerals {
    /// A file that commas split has decimal points.
    Points,
    LikelyPoints,
    Open,
}

pub(crate) struct Table {
    pub path: PathBuf,
    /// The name of its sheet, if it is in a workbook.
    pub sheet: Option<String>,
    /// With no cells if the table has no header.
    pub header: Row,
    /// The columns of the file. Any beyond them in the header are computed.
    pub width: usize,
    pub notes: Vec<String>,
    pub options: TableOptions,
    /// Whether lossnet wrote the file for something else, so that its format is not in doubt.
    pub is_stand_in: bool,
    pub(super) source: Source,
    pub(super) numerals: Numerals,
    /// The conventions that the other cells follow. Each is found only when a cell is ambiguous,
    /// since that takes a pass over the whole table.
    pub(super) decimal: OnceCell<Option<char>>,
    pub(super) date_order: OnceCell<Option<DateOrder>>,
}

impl Table {
    /// Opens a table that has a header. Of a workbook it takes the longest sheet.
    pub fn open(path: &Path, options: &TableOptions) -> Result<Self> {
        Self::of(&Input::unpacked(path, options.member.as_deref())?, options)
    }

    /// The same for an input that is open.
    pub fn of(input: &Input, options: &TableOptions) -> Result<Self> {
        Self::best(input, options, option("sheet"), |_| 0)?.headed()
    }

    /// Opens a table that may lack a header. Of a workbook it takes the longest among the sheets
    /// that `suits` rates highest, and notes that `sheet_option` names another.
    pub fn best(
        input: &Input,
        options: &TableOptions,
        sheet_option: OptionName,
        suits: impl Fn(&Self) -> u8,
    ) -> Result<Self> {
        let mut notes = Vec::from_iter(input.note.clone());
        let mut table = if input.is_workbook() {
            let mut sheets = Vec::new();
            for (name, rows) in workbook::sheets(input, options.sheet.as_deref(), &mut notes)? {
                let (length, table) =
                    (rows.len(), Self::new(&input.path, Source::Sheet(rows), options)?);
                sheets.push((length, Self { sheet: Some(name), ..table }));
            }
            let names: Vec<String> =
                sheets.iter().flat_map(|sheet| sheet.1.sheet.clone()).collect();
            let best =
                sheets.into_iter().rev().max_by_key(|(length, table)| (suits(table), *length));
            let (_, table) = best.ok_or_else(|| {
                Error::about(&input.path, "has no sheet with cells; check the file")
            })?;
            if let (Some(name), [_, _, ..]) = (&table.sheet, &names[..]) {
                notes.push(format!(
                    "has the sheets {names:?}, and {name:?} was read; {sheet_option} names another"
                ));
            }
            table
        } else {
            let file = TextFile::of(input, options.encoding.as_deref())?;
            notes.extend(
                file.note.iter().map(|note| format!("{note} or give {}", option("encoding"))),
            );
            Self::new(&input.path, Source::of_text(file, &mut notes)?, options)?
        };
        table.notes = notes.iter().map(|note| format!("{} {note}", input.path.display())).collect();
        Ok(table)
    }

    /// A table of rows that were parsed from the file at `path`.
    pub fn parsed(path: &Path, header: Row, rows: Vec<Row>, options: &TableOptions) -> Self {
        Self::with_header(path, header, Source::Parsed(rows), options)
    }

    /// Some of this table's rows under another header.
    pub fn reshaped(&self, header: Row, rows: Vec<Row>) -> Self {
        Self { numerals: self.numerals, ..Self::parsed(&self.path, header, rows, &self.options) }
    }

    fn new(path: &Path, source: Source, options: &TableOptions) -> Result<Self> {
        let sample = source.rows().take(layout::SAMPLE).collect::<Result<Vec<Row>>>()?;
        let header = source.fixed_header().or_else(|| layout::header(&sample)).unwrap_or_default();
        Ok(Self::with_header(path, header, source, options))
    }

    fn with_header(path: &Path, header: Row, source: Source, options: &TableOptions) -> Self {
        Self {
            path: path.into(),
            sheet: None,
            width: header.cells.len(),
            header,
            notes: Vec::new(),
            options: options.clone(),
            is_stand_in: false,
            numerals: match source {
                Source::Delimited(_, b',') => Numerals::Points,
                Source::Delimited(_, b';') | Source::Sheet(_) => Numerals::Open,
                _ => Numerals::LikelyPoints,
            },
            source,
            decimal: OnceCell::new(),
            date_order: OnceCell::new(),
        }
    }

    /// Refuses a table that has no header.
    pub fn headed(self) -> Result<Self> {
        if self.width > 0 {
            return Ok(self);
        }
        let cure = "put the names of the columns in its first row";
        Err(Error::about(&self.path, format!("has no header; {cure}. {FORMATS}")))
    }

    /// What the comments say, if this is in the Standard Workload Format.
    pub fn workload(&self) -> Option<Workload> {
        if let Source::Swf(_, workload) = self.source { Some(workload) } else { None }
    }

    /// Every row that is not blank, as long as it is, with any titles and the header.
    pub fn all_rows(&self) -> impl Iterator<Item = Result<Row>> {
        self.source.rows()
    }

    /// The rows below the header, but for blank ones, comments and repeats of the header.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row>> {
        let width = self.width;
        let is_data = move |row: &Row| {
            let comment = width > 1 && row.cells[0].starts_with('#') && row.cells.len() < width;
            let names = &self.header.cells[..width];
            let repeat = row.cells.starts_with(names) && row.cells[width..].concat().is_empty();
            row.line > self.header.line && !comment && !repeat
        };
        let padded = move |mut row: Row| {
            let spaced = matches!(self.source, Source::Spaced(..));
            if row.cells.iter().skip(width).any(|cell| !cell.is_empty()) {
                let message = format!(
                    "the row has more cells than the header's {width}; put quotes around any cell that holds the separator"
                );
                return Err(self.fault(&row, message));
            } else if row.cells.len() < width && spaced && row.cells.len() > 1 {
                let message = format!(
                    "the row has fewer cells than the header's {width}, and spaces do not show which is missing; write - for it"
                );
                return Err(self.fault(&row, message));
            } else if row.cells.len() < width
                && matches!(self.source, Source::Delimited(..))
                && row.cells.iter().any(|cell| cell.contains('\n'))
            {
                return Err(self.fault(
                    &row,
                    "a quote opens here and swallows the lines after it; close or remove it",
                ));
            }
            row.cells.resize(self.header.cells.len(), String::new());
            Ok(row)
        };
        self.all_rows()
            .filter(move |row| row.as_ref().map_or(true, is_data))
            .map(move |row| row.and_then(padded))
    }

    pub fn fault(&self, row: &Row, message: impl Into<String>) -> Error {
        let line = Some(row.line).filter(|&line| line > 0);
        Error::Input(Diagnostic::on_line(&self.path, line, message))
    }

    pub fn name(&self, column: usize) -> &str {
        &self.header.cells[column]
    }
}
