//! Decides whether a ledger can be trusted, and changes nothing while it does.

use std::fmt;
use std::io::ErrorKind;
use std::path::Path;

use rusqlite::ErrorCode;

use super::connection::Ledger;
use super::folder::{MARK, file_in};
use super::mark::Mark;
use super::requests::{ALL, read_record};
use super::schema::{APPLICATION, VERSION};
use crate::error::Error;
use crate::record::State;

/// What a whole ledger has.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The requests that are held.
    pub held: u64,
    /// The requests that wait in a queue.
    pub waiting: u64,
    /// The requests that it remembers, held or not.
    pub requests: u64,
    /// Whether it was compared with a mark, and so is known to have all that was acknowledged.
    pub up_to_date: bool,
    /// Ledgers before version 3 have none.
    pub(super) head: Option<Head>,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "requests held: {}, ", self.held)?;
        if self.waiting > 0 {
            write!(f, "waiting: {}, ", self.waiting)?;
        }
        write!(f, "remembered: {}", self.requests)
    }
}

/// The row of the table `head`.
#[derive(Clone, Copy, Debug)]
pub struct Head {
    pub identity: i64,
    pub commits: i64,
    pub running: bool,
}

impl Ledger {
    pub(super) fn head(&self) -> rusqlite::Result<Head> {
        let sql = "SELECT identity, commits, running FROM head";
        let (identity, commits, running) =
            self.connection.query_row(sql, [], |row| row.try_into())?;
        Ok(Head { identity, commits, running })
    }
}

/// Why a ledger is not to be used. Each text continues a sentence that begins with the file's name.
#[derive(Debug)]
pub enum Fault {
    /// It lacks something that it once had.
    Lost(String),
    /// It may be whole, but not for this process to read. This text and the next have the cure.
    Unreadable(String),
    /// The system failed to read it, and may not next time.
    Failed(String),
}

impl From<rusqlite::Error> for Fault {
    fn from(error: rusqlite::Error) -> Self {
        use ErrorCode::*;
        match error.sqlite_error_code() {
            Some(CannotOpen | PermissionDenied | ReadOnly) => Self::Unreadable(format!(
                "cannot be read: {error}; check its permissions and those of its folder"
            )),
            Some(DatabaseBusy | DiskFull | OutOfMemory | SystemIoFailure) => Self::Failed(format!(
                "cannot be read: {error}; check its disk and the free space there, and try again"
            )),
            Some(NotADatabase) => Self::Lost(format!("cannot be opened: {error}")),
            _ => Self::Lost(format!("is damaged: {error}")),
        }
    }
}

impl Fault {
    /// The error for the ledger of a folder, with the ways to recover.
    pub fn in_folder(self, folder: &Path) -> Error {
        let cure = format!(
            "To serve from it could hand out units that are held. Put the right files back, or run `lossnet restore BACKUP --state {}`. To start with nothing held, give --state a new folder",
            folder.display()
        );
        self.about(&file_in(folder), &cure)
    }

    pub fn about(self, file: &Path, cure: &str) -> Error {
        let file = file.display();
        match self {
            Self::Lost(fault) => Error::Refused(format!("{file}: {fault}. {cure}")),
            Self::Unreadable(fault) => Error::Refused(format!("{file}: {fault}")),
            Self::Failed(fault) => Error::System(format!("{file}: {fault}")),
        }
    }
}

/// Reads all of a ledger, and compares it with a mark if one is given.
pub fn inspect(file: &Path, mark: Option<Mark>) -> Result<Summary, Fault> {
    // SQLite would take an empty file for a new database, and delete the log beside it.
    match file.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => return lost("is missing"),
        Ok(found) if found.len() == 0 => return lost("is empty"),
        _ => {}
    }
    let ledger = Ledger::reader(file)?;
    let connection = &ledger.connection;
    // One transaction, so that a running service's commits do not fall between the questions.
    connection.execute_batch("PRAGMA cache_size = -65536; BEGIN")?;
    let header = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema) FROM pragma_application_id, pragma_user_version";
    let header = connection.query_row(header, [], |row| <(i32, i32, i32)>::try_from(row))?;
    let head = match header {
        (0, 0, 0) => return lost("has no tables, like a copy that was made without its -wal file"),
        (APPLICATION, 1 | 2, _) => None,
        (APPLICATION, 3..=VERSION, _) => Some(ledger.head()?),
        (APPLICATION, version, _) => {
            return Err(Fault::Unreadable(format!(
                "the ledger's version is {version}, and this lossnet reads up to version {VERSION}; upgrade it"
            )));
        }
        _ => return lost("is not a ledger of lossnet"),
    };
    if let Some(mark) = mark {
        compare(head, mark)?;
        // A log that was left beside an older copy of the file brings a new head to old pages. A
        // checkpoint that is under way, or was cut short, may leave the file unreadable by itself.
        let alone = Ledger::reader_without_log(file).and_then(|ledger| ledger.head());
        if alone.is_ok_and(|own| own.identity != mark.identity || own.commits < mark.checkpointed) {
            return lost("is not the file that the -wal file beside it was written for");
        }
    }
    // Unlike `quick_check`, this compares each row with its entries in the indexes.
    let verdict: String =
        connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
    if verdict != "ok" {
        return lost(format!("is damaged: {}", verdict.lines().last().unwrap_or_default()));
    } else if !ledger.has_whole_policy()? {
        return lost("is damaged: its policy is not as it was stored");
    }
    let mut summary =
        Summary { held: 0, waiting: 0, requests: 0, up_to_date: mark.is_some(), head };
    // To name the columns checks those too. Before version 3 there are no tables beside `requests`.
    let own = "SELECT decided_at, id, request, state, pattern, uses, reason, expires_at, ended_at, stretch, NULL, NULL, NULL, NULL, NULL, NULL, NULL FROM requests";
    let mut rows = connection.prepare(own)?;
    if header.1 == 3 {
        // Version 3 has every table but that of the jobs.
        let jobs = "WITH jobs (decided_at, time_limit, user) AS (SELECT NULL, NULL, NULL)";
        rows = connection.prepare(&format!("{jobs} {ALL}"))?;
    } else if head.is_some() {
        rows = connection.prepare(ALL)?;
    }
    for record in rows.query_map([], read_record)? {
        let record = record?;
        if record.state.is_live() != record.ended_at.is_none() {
            return lost(format!("is damaged: the state of {:?} and its end disagree", record.id));
        }
        summary.requests += 1;
        summary.held += u64::from(record.state == State::Held);
        summary.waiting += u64::from(record.state == State::Waiting);
    }
    Ok(summary)
}

/// Fails unless the ledger with this head has every commit that the mark counts.
pub fn compare(head: Option<Head>, mark: Mark) -> Result<(), Fault> {
    match head.filter(|head| head.identity == mark.identity) {
        None => lost("is not the ledger that was last served from this folder"),
        Some(head) if head.commits < mark.commits => lost(format!(
            "is behind what was acknowledged: it has {} of {} commits",
            head.commits, mark.commits
        )),
        Some(_) => Ok(()),
    }
}

pub fn read_mark(folder: &Path) -> Result<Option<Mark>, Fault> {
    Mark::read(folder).map_err(|error| {
        let fault = format!("cannot be compared with the file `{MARK}` beside it: {error}");
        match error.kind() {
            ErrorKind::InvalidData => Fault::Lost(fault),
            _ => Fault::Unreadable(format!("{fault}; check its permissions")),
        }
    })
}

/// Inspects the ledger of a folder as a start does. A service may be running there.
pub fn inspect_folder(folder: &Path) -> Result<Summary, Fault> {
    // The mark is read first, since a running service's ledger only gains on it.
    let mark = read_mark(folder)?;
    let summary = inspect(&file_in(folder), mark)?;
    if mark.is_none() && summary.head.is_some_and(|head| head.running) {
        return lost(format!(
            "was taken from a running service and has no file `{MARK}` beside it, so it may lack the latest changes"
        ));
    }
    Ok(summary)
}

fn lost<T>(fault: impl Into<String>) -> Result<T, Fault> {
    Err(Fault::Lost(fault.into()))
}
