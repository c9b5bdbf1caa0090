//! How much of a resource a machine has and a job needs, in one unit for both tables.

use lossnet::option;

use crate::error::{Error, Result};
use crate::log::slurm_ids;
use crate::table::{
    CellError, Formula, MIB, Per, Quantity, Row, TYPE_SAMPLE, Table, is_blank, is_number, key,
    last_word, parse_quantity, size_unit,
};

/// What a machine's cell may say to have none of a resource. Any other blank is a lost value.
const NOTHING: [&str; 4] = ["", "-", "none", "<none>"];

/// A resource: its column among the machines, and the formula that gives a job's need of it.
pub(super) struct Resource {
    pub name: String,
    pub machines: usize,
    pub need: Formula,
    written: String,
    /// The bytes in one unit with its name, if this is memory whose sizes must be converted.
    size: Option<(f64, String)>,
    /// Whether the jobs are Slurm's, whose `G` is binary and whose plain sizes are MiB.
    slurm: bool,
    /// The jobs' columns of CPUs and of nodes, for memory that is given for each.
    per: [Option<usize>; 2],
}

fn cells(table: &Table, column: usize) -> impl Iterator<Item = String> {
    let cells =
        table.rows().map_while(Result::ok).map(move |mut row| row.cells.swap_remove(column));
    cells.filter(|cell| !is_blank(cell)).take(TYPE_SAMPLE)
}

/// Whether most of the column's first cells that hold anything are amounts.
pub(super) fn holds_amounts(table: &Table, column: usize) -> bool {
    let is_amount = |cell: &str| is_number(cell) || parse_quantity(cell, false).is_some();
    cells(table, column).map(|cell| if is_amount(&cell) { 1 } else { -1 }).sum::<i32>() > 0
}

/// Whether the column's name or its cells say in what unit it counts bytes.
pub(super) fn holds_sizes(table: &Table, column: usize) -> bool {
    stated_size(table, column).is_some() || has_suffixes(table, column)
}

fn has_suffixes(table: &Table, column: usize) -> bool {
    cells(table, column)
        .any(|cell| matches!(parse_quantity(&cell, false), Some(Quantity::Bytes(..))))
}

fn stated_size(table: &Table, column: usize) -> Option<f64> {
    size_unit(last_word(table.name(column)).1)
}

impl Resource {
    pub fn new(
        machines: &Table,
        column: usize,
        jobs: &Table,
        need: Formula,
        written: &str,
    ) -> Result<Self> {
        let at_one = need.value(&mut |_| Ok::<_, Error>(Some(1.)))?;
        if at_one.is_none_or(|amount| !amount.is_finite() || (amount <= 0. && !need.is_sum())) {
            let cure = "use numbers above 0, as in num_gpu*gpu_milli/1000";
            return Err(Error::about(
                &jobs.path,
                format!("{} has {written:?}; {cure}", option("resource")),
            ));
        }
        let stated = stated_size(machines, column);
        // A formula of plain numbers does its own converting.
        let both_stated = stated.is_some()
            && matches!(need, Formula::Column(c) if stated_size(jobs, c).is_some());
        let sized = both_stated
            || has_suffixes(machines, column)
            || need.columns().iter().any(|&column| has_suffixes(jobs, column));
        let unit = stated.map_or((MIB, "MiB"), |bytes| (bytes, last_word(machines.name(column)).1));
        let first =
            |names: &[&str]| names.iter().find_map(|name| jobs.called(name).first().copied());
        Ok(Self {
            name: machines.name(column).to_lowercase(),
            machines: column,
            size: sized.then(|| (unit.0, unit.1.into())),
            slurm: slurm_ids(jobs).is_some()
                || need.columns().iter().any(|&c| key(jobs.name(c)) == "reqmem"),
            per: [
                first(&["AllocCPUS", "NCPUS", "ReqCPUS", "cpus"]),
                first(&["NNodes", "AllocNodes", "ReqNodes"]),
            ],
            need,
            written: written.into(),
        })
    }

    pub fn describe(&self) -> String {
        let unit = self.size.as_ref().map_or(String::new(), |size| format!(" (in {})", size.1));
        format!("{:?} of {:?}{unit}", self.written, self.name)
    }

    /// A cell in the resource's unit. `alone` is whether it is the whole amount, and no mere factor.
    fn amount(
        &self,
        table: &Table,
        row: &Row,
        column: usize,
        alone: bool,
    ) -> Result<f64, CellError> {
        match (parse_quantity(&row.cells[column], self.slurm), &self.size) {
            (Some(Quantity::Count(count)), None) => Ok(count),
            (Some(Quantity::Bytes(bytes, per)), Some((unit, _))) => {
                let copies = match (per, self.per) {
                    (Per::Cpu, [Some(copies), _]) | (Per::Node, [_, Some(copies)])
                        if copies < row.cells.len() =>
                    {
                        table.amount(row, copies)?
                    }
                    (Per::Cpu, _) => {
                        return Err(table.ambiguous(
                            row,
                            column,
                            "which is for each CPU; add the column AllocCPUS",
                        ));
                    }
                    _ => 1.,
                };
                Ok(copies * bytes / unit)
            }
            (_, Some((unit, _))) if alone => {
                let number = table.amount(row, column)?;
                let bytes = match stated_size(table, column) {
                    Some(bytes) => bytes,
                    None if self.slurm => MIB,
                    None if number == 0. || number >= 16. * MIB => 1.,
                    None => {
                        let how = "with no unit, though other sizes have one; end the column's name with it, as in memory_gib";
                        return Err(table.ambiguous(row, column, how));
                    }
                };
                Ok(number * bytes / unit)
            }
            _ => table.amount(row, column),
        }
    }

    /// What a machine has, in millionths.
    pub fn offered(&self, machines: &Table, row: &Row) -> Result<u128> {
        if NOTHING.iter().any(|word| row.cells[self.machines].eq_ignore_ascii_case(word)) {
            return Ok(0);
        }
        let amount = self.amount(machines, row, self.machines, true)? * 1e6;
        Ok(if self.size.is_some() { (amount - 1e-3).ceil() } else { amount.round() } as u128)
    }

    /// What a job needs, in millionths. Sizes round down, so that jobs which fill a machine fit it.
    pub fn needed(&self, jobs: &Table, row: &Row) -> Result<u128, CellError> {
        let amount = self.need.value(&mut |column| match is_blank(&row.cells[column]) {
            true => Ok(Some(0.)),
            false => self.amount(jobs, row, column, self.need.is_sum()).map(Some),
        })?;
        let amount =
            amount.filter(|amount| (0.0..f64::INFINITY).contains(amount)).ok_or_else(|| {
                let message = format!(
                    "{:?} is negative or divides by 0; give an amount of 0 or more",
                    self.written
                );
                CellError::Invalid(jobs.fault(row, message))
            })? * 1e6;
        Ok(if self.size.is_some() { (amount + 1e-3).floor() } else { amount.round() } as u128)
    }
}
