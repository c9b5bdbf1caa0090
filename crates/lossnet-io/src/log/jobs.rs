//! Reads what a row tells beside its times: its limit, its user, and how it really waited.

use lossnet::{Record, User, option};

use super::bounds::{matched, times};
use super::columns::{JobColumns, Length, Log};
use super::finder::ANSWER;
use super::options::LogOptions;
use super::selection::slurm_ids;
use super::stay::Stay;
use super::usual::{ABANDONED, NO_LIMITS, TIME_LIMITS, UNSTARTED_STATES, USERS};
use crate::error::Result;
use crate::names::unescaped;
use crate::table::{CellError, Row, TimeUnit, is_blank, key};

impl Log {
    /// Whether it is a scheduler's record, in SWF or from `sacct`.
    pub fn is_of_a_scheduler(&self) -> bool {
        self.table.workload().is_some() || slurm_ids(&self.table).is_some()
    }

    /// Whether its requests began to hold their units some time after they arrived.
    pub fn has_later_starts(&self) -> bool {
        self.service_start.is_some()
    }

    /// A Slurm job arrives at its submission, and holds its nodes only from its start.
    pub(super) fn find_slurm_start(&mut self, options: &LogOptions) -> Result<()> {
        let column = |name: &str| self.table.header.cells.iter().position(|own| own == name);
        let submit = slurm_ids(&self.table).and(column("Start")).and(column("Submit"));
        if submit.is_some_and(|submit| self.start.columns() == [submit]) {
            let (named, dated) = ((&ANSWER, Some("Start")), self.is_dated());
            let found = times(&mut self.table, &mut self.selection, options, named, &[], dated)?;
            let found = found.map(|found| matched(&self.table, &self.start, found));
            self.service_start = found.transpose()?.map(Length::End);
        }
        Ok(())
    }

    /// Looks for the columns that matter where requests queue. Other logs are searched only if `queues`.
    pub fn find_job_columns(&mut self, options: &LogOptions, queues: bool) -> Result<()> {
        let is_searched = queues || self.is_of_a_scheduler();
        let usual =
            |names: &[&str]| self.table.usual(names).first().copied().filter(|_| is_searched);
        let (limit, user) = (usual(TIME_LIMITS), usual(USERS));
        // Beside an end, a wait may or may not be part of the stay.
        let wait = usual(&["wait"]).filter(|_| !self.has_ends());
        let abandoned = usual(&[ABANDONED]).or(usual(&["state"]).filter(|_| wait.is_some()));
        let mut named = |flag, text: &Option<String>| {
            text.as_ref().map(|text| self.selection.column(&mut self.table, flag, text)).transpose()
        };
        let limit = named(option("time-limit"), &options.time_limit)?.or(limit);
        let user = named(option("user"), &options.user)?.or(user);
        let length = |column: usize| {
            // Slurm gives a raw limit in minutes, and writes a short one as minutes and seconds.
            let slurm = slurm_ids(&self.table).map(|_| TimeUnit::MINUTES);
            let unit = self.selection.unit(&self.table, column).or(slurm).or(options.duration_unit);
            Length::Duration(column, unit)
        };
        self.jobs =
            JobColumns { limit: limit.map(length), user, wait: wait.map(length), abandoned };
        Ok(())
    }

    /// A note for a scheduler's log that is imported as if its jobs could not wait.
    pub fn note_on_lost_jobs(&self, queues: bool) -> Option<String> {
        (self.is_of_a_scheduler() && !queues).then(|| {
            let cure = option("patience").with("inf");
            format!("A job that finds no room is lost in this model; {cure} makes it wait, as under a batch scheduler.")
        })
    }

    /// The name of a row's user, if it has one.
    pub fn user<'a>(&self, row: &'a Row) -> Option<&'a str> {
        Some(unescaped(&row.cells[self.jobs.user?])).filter(|name| !is_blank(name))
    }

    /// The length of time that a row has in some columns, if it has one.
    pub(super) fn length_in(
        &self,
        row: &Row,
        length: Option<&Length>,
    ) -> Result<Option<f64>, CellError> {
        Ok(match length.map(|length| self.stay_by(row, length)).transpose()? {
            Some(Stay::From(_, ending)) => ending.duration(),
            _ => None,
        })
    }

    /// The record with its row's limit and user.
    pub fn with_job(&self, row: &Row, record: Record) -> Result<Record, CellError> {
        let is_given =
            |limit: &&Length| !NO_LIMITS.contains(&key(&row.cells[limit.columns()[0]]).as_str());
        let limit = self.length_in(row, self.jobs.limit.as_ref().filter(is_given))?;
        Ok(record.with_job(limit.filter(|&limit| limit > 0.), self.user(row).map(User::named)))
    }

    /// The record with how it really waited, where the usual columns tell.
    pub fn with_wait(&self, row: &Row, record: Record) -> Result<Record, CellError> {
        let wait = self.length_in(row, self.service_start.as_ref().or(self.jobs.wait.as_ref()))?;
        let gave_up = |column: usize| UNSTARTED_STATES.contains(&key(&row.cells[column]).as_str());
        let abandoned = self.jobs.abandoned.is_some_and(gave_up);
        let mut record = record.with_wait(wait, abandoned);
        record.duration = record.duration.filter(|_| !abandoned);
        Ok(record)
    }
}
