//! Logs of requests.
//!
//! `columns` opens any table of requests, for importers too. `selection` filters its rows and
//! computes columns. `bounds` and `finder` tell where its times are, `survey` and `spelling` how they
//! are written, and `clock` and `stay` read them. `waits` and `jobs` read waits, outcomes, limits and users. `file` checks a log
//! against a model and writes one, `replay` runs policies on it, `decisions` writes what they decide,
//! and `traffic` loads it for jobs and training.

mod bounds;
mod clock;
mod columns;
mod decisions;
mod description;
mod file;
mod finder;
mod jobs;
mod options;
mod replay;
mod selection;
mod spelling;
mod stay;
mod survey;
mod traffic;
mod usual;
mod waits;

pub(crate) use columns::Log;
pub(crate) use file::{MOST_ROWS, write_records};
pub use file::{ReplayLog, write_log};
pub(crate) use finder::has_start;
pub use options::{LogOptions, WaitingOptions};
pub(crate) use selection::slurm_ids;
pub(crate) use stay::{Ending, Stay};
pub use traffic::{find_log, remembered_log};
pub(crate) use usual::DURATIONS;
pub(crate) use waits::WaitColumns;
