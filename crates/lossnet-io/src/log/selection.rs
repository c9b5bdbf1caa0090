//! The rows of a log that are read, with the columns that are computed for them.

use lossnet::{OptionName, option, suggest};

use crate::error::{Error, Result};
use crate::names::folded;
use crate::table::{
    CellError, Formula, Lasting, Row, SWF_PARTS, SWF_STATUS, TYPE_SAMPLE, Table, TimeUnit,
    is_blank, is_number, key, parse_duration, parse_moment, split_unit,
};

/// The signs of a condition. A longer one comes before any that it starts with.
const SIGNS: [&str; 7] = ["!=", "<=", ">=", "==", "=", "<", ">"];

enum Test {
    /// The cell is one of these, once folded.
    Among(Vec<String>),
    Outside(Vec<String>),
    Compare(&'static str, f64),
    /// The id of a Slurm job, and not that of one of its steps, such as `101.batch`.
    WholeJob,
}

/// A test on a column that leaves out the rows that fail it.
pub(crate) struct Sieve {
    pub(super) column: usize,
    test: Test,
    /// What the rows that it leaves out are.
    pub reason: String,
}

struct Computed {
    column: usize,
    formula: Formula,
    /// Whether it adds columns whose names give different units, and so is in seconds.
    mixed_units: bool,
}

#[derive(Default)]
pub(crate) struct Selection {
    pub sieves: Vec<Sieve>,
    computed: Vec<Computed>,
    /// The column that gets a Slurm job's GPUs, and that of the list which gives them.
    gpus: Option<[usize; 2]>,
}

/// The column of job ids, if this is what Slurm's `sacct` prints.
pub(crate) fn slurm_ids(table: &Table) -> Option<usize> {
    let has = |names: &[&str]| table.header.cells.iter().position(|name| names.contains(&&**name));
    has(&["JobID", "JobIDRaw"]).filter(|_| has(&["Start", "Submit", "End", "Elapsed"]).is_some())
}

/// A number, or a date as seconds.
fn magnitude(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let moment = parse_moment(text)?;
        let [day_first, month_first] = moment.date.unwrap_or_default();
        (day_first == month_first).then_some(day_first + moment.clock)
    })
}

impl Sieve {
    pub(super) fn parse(table: &Table, flag: OptionName, condition: &str) -> Result<Self> {
        let fault = |cure| Error::about(&table.path, format!("{flag} is {condition:?}; {cure}"));
        let signed =
            |(at, _)| Some((at, *SIGNS.iter().find(|s| condition[at..].starts_with(**s))?));
        let (at, sign) = (condition.char_indices().find_map(signed))
            .ok_or_else(|| fault("write it as COLUMN=VALUE, or with != < <= > or >="))?;
        let column = table.required(Some(condition[..at].trim()), flag, &[""])?;
        let value = condition[at + sign.len()..].trim();
        let test = match sign {
            "=" | "==" => Test::Among(vec![folded(value)]),
            "!=" => Test::Outside(vec![folded(value)]),
            _ => Test::Compare(
                sign,
                magnitude(value).ok_or_else(|| fault("compare with a number or an ISO date"))?,
            ),
        };
        Ok(Self { column, test, reason: format!("do not meet {flag} {condition}") })
    }

    pub(super) fn passes(&self, table: &Table, row: &Row) -> Result<bool> {
        let cell = &row.cells[self.column];
        let number = || table.try_number(row, self.column);
        let is_among = |values: &[String]| -> Result<bool> {
            let text = folded(cell);
            for value in values {
                let same = *value == text || (value.is_empty() && is_blank(cell));
                if same || (value.parse::<f64>().is_ok() && number()? == value.parse().ok()) {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        Ok(match &self.test {
            Test::Among(values) => is_among(values)?,
            Test::Outside(values) => !is_among(values)?,
            Test::WholeJob => !cell.contains('.'),
            Test::Compare(sign, bound) => match number()?.or_else(|| magnitude(cell)) {
                Some(value) if value == *bound => sign.ends_with('='),
                Some(value) => (value < *bound) == sign.starts_with('<'),
                None if is_blank(cell) => false,
                None => Err(table.invalid(row, self.column, "a number or an ISO date to compare"))?,
            },
        })
    }

    /// Says so if no row has the value, which is then most likely misspelt.
    pub(super) fn unmet(&self, table: &Table) -> Result<Option<String>> {
        let Test::Among(values) = &self.test else { return Ok(None) };
        let mut seen = indexmap::IndexSet::new();
        for row in table.rows() {
            let row = row?;
            if self.passes(table, &row)? {
                return Ok(None);
            }
            seen.extend((seen.len() < TYPE_SAMPLE).then(|| row.cells[self.column].clone()));
        }
        let (name, value) = (table.name(self.column), &values[0]);
        let cure = suggest(value, seen.iter().map(String::as_str));
        Ok(Some(format!("no row has {name:?} = {value:?}; {cure}")))
    }
}

impl Selection {
    pub fn new(table: &mut Table, conditions: &[String]) -> Result<Self> {
        let mut sieves: Vec<Sieve> = Vec::new();
        if let Some(column) = slurm_ids(table) {
            sieves.push(Sieve { column, test: Test::WholeJob, reason: "are job steps".into() });
        } else if table.workload().is_some() {
            let test = Test::Outside(SWF_PARTS.map(String::from).into());
            sieves.push(Sieve { column: SWF_STATUS, test, reason: "are parts of jobs".into() });
        }
        for condition in conditions {
            let sieve = Sieve::parse(table, option("where"), condition)?;
            if let Some(unmet) = sieve.unmet(table)? {
                return Err(Error::about(&table.path, format!("{}: {unmet}", option("where"))));
            }
            // No cell has two values, so several for one column are alternatives.
            let is_alike = |other: &&mut Sieve| {
                other.column == sieve.column && matches!(other.test, Test::Among(_))
            };
            match (sieves.iter_mut().find(is_alike), &sieve.test) {
                (Some(Sieve { test: Test::Among(values), reason, .. }), Test::Among(more)) => {
                    values.extend(more.iter().cloned());
                    *reason += &format!(" or {condition}");
                }
                _ => sieves.push(sieve),
            }
        }
        let list = table.usual(&["alloctres", "reqtres"]).first().copied();
        let gpus = list.filter(|_| table.usual(&["gpu", "gpus"]).is_empty()).map(|list| {
            table.header.cells.push("gpu".into());
            [table.header.cells.len() - 1, list]
        });
        Ok(Self { sieves, computed: Vec::new(), gpus })
    }

    /// The column that the text of `flag` names, or a new one if that is a formula.
    pub fn column(&mut self, table: &mut Table, flag: OptionName, text: &str) -> Result<usize> {
        let plain = !text.contains(['+', '*', '/', '-']) && !table.called(text).is_empty();
        if plain || table.header.cells.iter().any(|name| name == text) {
            return table.required(Some(text), flag, &[""]);
        }
        let formula = match Formula::parse(table, flag, text) {
            Ok(Formula::Column(column)) => return Ok(column),
            Err(_) if !table.called(text).is_empty() => {
                return table.required(Some(text), flag, &[""]);
            }
            formula => formula?,
        };
        let units: Vec<_> = formula.columns().iter().map(|&c| self.unit(table, c)).collect();
        let mixed_units = formula.is_sum() && units.iter().any(|unit| *unit != units[0]);
        table.header.cells.push(text.into());
        let column = table.header.cells.len() - 1;
        self.computed.push(Computed { column, formula, mixed_units });
        Ok(column)
    }

    /// The unit of time that a column's name gives, or that all the terms of a sum have.
    pub fn unit(&self, table: &Table, column: usize) -> Option<TimeUnit> {
        let name = table.name(column);
        match self.computed.iter().find(|computed| computed.column == column) {
            Some(Computed { formula, mixed_units: false, .. }) if formula.is_sum() => {
                self.unit(table, *formula.columns().first()?)
            }
            Some(_) => None,
            None if key(name) == "elapsedraw" => Some(TimeUnit::SECONDS),
            None => split_unit(name)
                .1
                .or_else(|| name.parse().ok().filter(|_| name.ends_with(['s', 'S']))),
        }
    }

    /// The columns that are tested or computed from.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        let terms = self.computed.iter().flat_map(|computed| computed.formula.columns());
        self.sieves
            .iter()
            .map(|sieve| sieve.column)
            .chain(terms)
            .chain(self.gpus.map(|gpus| gpus[1]))
    }

    /// Each row with its computed cells, or else the position of the sieve that leaves it out.
    pub fn sifted(&self, table: &Table) -> impl Iterator<Item = Result<Result<Row, usize>>> {
        table.rows().map(move |row| {
            let mut row = row?;
            for (position, sieve) in self.sieves.iter().enumerate() {
                if !sieve.passes(table, &row)? {
                    return Ok(Err(position));
                }
            }
            if let Some([column, list]) = self.gpus {
                let count =
                    row.cells[list].split(',').find_map(|item| item.strip_prefix("gres/gpu="));
                row.cells[column] = count.unwrap_or("0").into();
            }
            for computed in &self.computed {
                let text = self.cell(table, &row, computed)?;
                row.set(computed.column, text, true);
            }
            Ok(Ok(row))
        })
    }

    pub fn rows(&self, table: &Table) -> impl Iterator<Item = Result<Row>> {
        self.sifted(table).filter_map(|row| row.map(Result::ok).transpose())
    }

    /// A term that cannot be read becomes the cell, so that its row is reported as any other is.
    fn cell(&self, table: &Table, row: &Row, computed: &Computed) -> Result<String> {
        let terms = computed.formula.columns();
        let is_clock = |&column: &usize| {
            !is_number(&row.cells[column]) && parse_duration(&row.cells[column]).is_some()
        };
        let timed = computed.mixed_units || terms.iter().any(is_clock);
        let mut unreadable = String::new();
        let value = computed.formula.value(&mut |column| {
            let (cell, unit) = (&row.cells[column], self.unit(table, column));
            match (table.try_number(row, column)?, unit.filter(|_| timed)) {
                _ if is_blank(cell) => Ok(None),
                (Some(number), Some(unit)) => Ok(Some(number * unit.seconds)),
                (Some(number), None) if timed && number != 0. && computed.formula.is_sum() => {
                    Err(table.ambiguous(row, column, "with no unit, among times that have one; end the column's name with its unit, as in wait_s"))
                }
                (Some(number), None) => Ok(Some(number)),
                (None, _) => match parse_duration(cell) {
                    Some(Lasting::Seconds(seconds)) => Ok(Some(seconds)),
                    Some(Lasting::TwoFields(_)) => Err(table.ambiguous(row, column, "which is hours and minutes, or minutes and seconds; write it as h:mm:ss")),
                    None => {
                        unreadable = cell.clone();
                        Err(table.invalid(row, column, "a number"))
                    }
                },
            }
        });
        match value {
            Ok(None) => Ok(String::new()),
            Ok(Some(value)) if !value.is_finite() => Ok("#DIV/0!".into()),
            Ok(Some(value)) => Ok(format!("{value}{}", if timed { " s" } else { "" })),
            Err(CellError::Invalid(_)) => Ok(unreadable),
            Err(CellError::Ambiguous(error)) => Err(error),
        }
    }
}
