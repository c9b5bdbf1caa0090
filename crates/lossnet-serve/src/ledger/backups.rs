//! What an operator does to a ledger: verify it, back it up and restore it.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::connection::Ledger;
use super::folder::{
    Folder, LEDGER, LOG, LOG_INDEX, MARK, draft_in, file_in, publish, unusable, was_used,
};
use super::inspect::{Fault, Summary, compare, inspect, inspect_folder, read_mark};
use super::mark::Mark;
use crate::error::Error;
use crate::record::wall_clock;

/// Reads all of a service's folder, as a start would, or all of a backup. It changes neither, and the
/// service may be running.
pub fn verify(path: &Path) -> Result<Summary, Error> {
    if !path.is_dir() {
        inspect(path, None).map_err(|fault| fault.about(path, "Use another backup"))
    } else if was_used(path) {
        inspect_folder(path).map_err(|fault| fault.in_folder(path))
    } else {
        Err(Error::Refused(format!(
            "{}: has no ledger; give the folder that `lossnet serve` had as --state",
            path.display()
        )))
    }
}

/// Copies the ledger of the folder `state` to one file, whole or not at all. The service may be running.
pub fn back_up(state: &Path, backup: &Path) -> Result<Summary, Error> {
    let refused = |path: &Path, fault: &str| Error::Refused(format!("{}: {fault}", path.display()));
    if !state.is_dir() {
        return Err(refused(
            state,
            "is not a folder; give the one that `lossnet serve` had as --state",
        ));
    }
    lossnet_io::check_writable(backup).map_err(|error| Error::Refused(error.to_string()))?;
    let folder = backup.parent().filter(|parent| parent.is_dir()).unwrap_or(Path::new("."));
    if folder.join(MARK).exists() || is_same(folder, state) {
        return Err(refused(
            backup,
            "is in a service's folder, and would be lost with it; give a file elsewhere",
        ));
    } else if backup.metadata().is_ok_and(|found| !found.is_file()) {
        return Err(refused(backup, "is a device or a pipe; give the name of a file"));
    }
    // A damaged ledger must not take the place of a good backup.
    verify(state)?;
    let failed = |error: &dyn std::fmt::Display| {
        Error::System(format!("{}: cannot be written: {error}", backup.display()))
    };
    let ledger =
        Ledger::reader(&file_in(state)).map_err(|error| Fault::from(error).in_folder(state))?;
    let (draft, summary) = copy_checked(&ledger, folder, None).map_err(|error| failed(&error))?;
    publish(draft, backup).map_err(|error| failed(&error))?;
    Ok(summary)
}

fn is_same(one: &Path, other: &Path) -> bool {
    one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}

/// Copies a ledger to a draft in `folder`, and inspects the copy.
pub(super) fn copy_checked(
    ledger: &Ledger,
    folder: &Path,
    mark: Option<Mark>,
) -> Result<(TempPath, Summary), Box<dyn std::error::Error>> {
    let draft = draft_in(folder)?;
    ledger.copy_into(&draft)?;
    match inspect(&draft, mark) {
        Ok(summary) => Ok((draft, summary)),
        Err(Fault::Lost(fault) | Fault::Unreadable(fault) | Fault::Failed(fault)) => {
            Err(format!("the copy {fault}").into())
        }
    }
}

/// Makes `backup` the ledger of the folder `state`, which no service may be using. A backup that may
/// lack changes that were acknowledged there is refused, unless the caller will `accept_loss`.
///
/// Also returns the folder to which the files that it replaced were moved, if there were any.
pub fn restore(
    backup: &Path,
    state: &Path,
    accept_loss: bool,
) -> Result<(Summary, Option<PathBuf>), Error> {
    if backup.is_dir() {
        return Err(Error::Refused(format!(
            "{}: is a folder; give a file from `lossnet backup`, or the {LEDGER} in that folder",
            backup.display()
        )));
    }
    let mut summary = verify(backup)?;
    let _locked = Folder::take(state)?;
    let shortfall = match read_mark(state) {
        Ok(Some(mark)) => compare(summary.head, mark).map(|()| summary.up_to_date = true),
        Ok(None) if !was_used(state) => Ok(()),
        _ => Err(Fault::Lost(format!(
            "cannot be compared with what was acknowledged, since the folder has no whole file `{MARK}`"
        ))),
    };
    if !accept_loss {
        let cure = "Requests that it lacks would be forgotten, and their units handed out again. Use a later backup, or add --accept-loss";
        shortfall.map_err(|fault| fault.about(backup, cure))?;
    }
    let replaced = install(backup, state).map_err(|error| unusable(state, error))?;
    Ok((summary, replaced))
}

/// At each step the folder is as it was, or has no ledger and is refused, or is restored.
fn install(backup: &Path, state: &Path) -> Result<Option<PathBuf>, Box<dyn std::error::Error>> {
    let (draft, _) = copy_checked(&Ledger::reader(backup)?, state, None)?;
    // From here on its history parts from that of every other copy, so none may pass for it.
    let ledger = Ledger::writer(&draft)?;
    ledger.connection.execute("UPDATE head SET identity = ?", [fastrand::i64(0..)])?;
    let head = ledger.head()?;
    drop(ledger);

    let aside = state.join(format!("replaced-{}", wall_clock()));
    for name in [LEDGER, LOG, LOG_INDEX].into_iter().filter(|name| state.join(name).exists()) {
        fs::create_dir_all(&aside)?;
        fs::rename(state.join(name), aside.join(name))?;
    }
    if aside.exists() && state.join(MARK).exists() {
        fs::copy(state.join(MARK), aside.join(MARK))?;
    }
    Mark { identity: head.identity, commits: head.commits, checkpointed: head.commits }
        .create(state)?;
    publish(draft, &file_in(state))?;
    Ok(aside.exists().then_some(aside))
}
