//! On how many machines a job runs.

use super::amounts::{Resource, holds_amounts};
use crate::error::Result;
use crate::log::slurm_ids;
use crate::table::{CellError, Row, Table, is_blank};

const NODES: &[&str] = &["nodes", "nnodes", "numnodes", "nodecount", "allocnodes"];
const MOST_NODES: f64 = 100_000.;
/// Amounts are counted in millionths.
pub(super) const WHOLE: u128 = 1_000_000;

/// How a table of jobs says that.
pub(super) enum Width {
    /// Every job runs on one.
    One,
    /// A column says so. If `of_totals`, the job's amounts are for all its machines together, as Slurm's are.
    Column { column: usize, of_totals: bool },
    /// A job takes as many as its amounts call for, as those of SWF do.
    AsNeeded,
}

/// One machine's part of an amount. A whole amount, such as of processors, gives whole parts.
pub(super) fn part_of(total: u128, nodes: u64) -> u128 {
    let grain = if total.is_multiple_of(WHOLE) { WHOLE } else { 1 };
    total.div_ceil(u128::from(nodes) * grain) * grain
}

impl Width {
    /// `named` is the column of `--nodes`. One of a usual name serves too, unless it is `taken`.
    pub fn new(jobs: &Table, named: Option<usize>, taken: &[usize]) -> Self {
        let usual = jobs
            .usual(NODES)
            .into_iter()
            .find(|column| !taken.contains(column) && holds_amounts(jobs, *column));

        let slurm = slurm_ids(jobs).is_some();
        match named.or(usual) {
            Some(column) => Self::Column { column, of_totals: slurm },
            None if slurm || jobs.workload().is_some() => Self::AsNeeded,
            None => Self::One,
        }
    }

    pub fn column(&self) -> Option<usize> {
        if let Self::Column { column, .. } = *self { Some(column) } else { None }
    }

    pub fn note(&self, jobs: &Table) -> Option<String> {
        let Self::Column { column, of_totals } = *self else { return None };
        let how = if of_totals {
            "shares its amounts evenly among"
        } else {
            "takes its amounts on each of"
        };
        let rounding =
            if of_totals { " Its part on each is rounded up, and priced so." } else { "" };
        Some(format!("A job {how} {:?} different machines.{rounding}", jobs.name(column)))
    }

    /// A job's machines, or `None` for as many as it takes. Its `needs` become those on each of them.
    pub fn of(
        &self,
        jobs: &Table,
        row: &Row,
        resources: &[Resource],
        needs: &mut [u128],
    ) -> Result<Option<u64>, CellError> {
        let Self::Column { column, of_totals } = *self else {
            return Ok(matches!(self, Self::One).then_some(1));
        };
        let nodes = if is_blank(&row.cells[column]) { 1. } else { jobs.amount(row, column)? };
        if nodes.fract() != 0. || !(1.0..=MOST_NODES).contains(&nodes) {
            let message = format!(
                "{:?} is {nodes}; give a whole number of machines from 1 to {MOST_NODES}",
                jobs.name(column)
            );
            return Err(CellError::Invalid(jobs.fault(row, message)));
        }
        // A formula that names the column does its own dividing.
        let totals = resources
            .iter()
            .zip(needs)
            .filter(|(resource, _)| of_totals && !resource.need.columns().contains(&column));
        totals.for_each(|(_, need)| *need = part_of(*need, nodes as u64));
        Ok(Some(nodes as u64))
    }
}
