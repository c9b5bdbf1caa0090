//! The folder of a ledger: the names of its files, and the lock that gives it one owner.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::Error;

pub const LEDGER: &str = "ledger.sqlite";
/// SQLite's write-ahead log, which has the latest commits, and its index.
pub const LOG: &str = "ledger.sqlite-wal";
pub const LOG_INDEX: &str = "ledger.sqlite-shm";
pub const MARK: &str = "acknowledged";
const LOCK: &str = "lock";
const DRAFT: &str = ".lossnet-draft-";

pub fn file_in(folder: &Path) -> PathBuf {
    folder.join(LEDGER)
}

/// Whether any service has left a file here.
pub fn was_used(folder: &Path) -> bool {
    [LEDGER, LOG, MARK, LOCK].iter().any(|name| folder.join(name).symlink_metadata().is_ok())
}

/// An empty file in `folder`, which is removed unless it is given its real name by [`publish`].
pub fn draft_in(folder: &Path) -> io::Result<TempPath> {
    let draft =
        tempfile::Builder::new().prefix(DRAFT).make_in(folder, |path| File::create_new(path))?;
    // A restore by root must leave files that the service's own user can write.
    #[cfg(unix)]
    if rustix::process::geteuid().is_root() {
        use std::os::unix::fs::{MetadataExt, fchown};
        let owner = fs::metadata(folder)?;
        let _ = fchown(draft.as_file(), Some(owner.uid()), Some(owner.gid()));
    }
    Ok(draft.into_temp_path())
}

/// Renames a draft, so that even after a power cut the name has all of it or none of it.
pub fn publish(draft: TempPath, name: &Path) -> io::Result<()> {
    File::options().write(true).open(&draft)?.sync_all()?;
    let folder = draft.parent().map(Path::to_path_buf);
    draft.persist(name)?;
    folder.filter(|_| cfg!(unix)).map_or(Ok(()), |folder| File::open(folder)?.sync_all())
}

/// A folder that this process alone may change. The system frees it after a crash.
pub struct Folder {
    pub path: PathBuf,
    /// The lock is on the folder itself, which nobody can remove and leave the ledger in place. Only
    /// Unix allows that, and elsewhere an open file cannot be removed.
    _lock: Option<File>,
    /// The first release looks only at this file.
    lock_file: Option<File>,
}

impl Folder {
    /// Makes the folder if need be, and adds nothing to it.
    pub fn take(path: &Path) -> Result<Self, Error> {
        let unusable = |error| unusable(path, error);
        fs::create_dir_all(path).map_err(unusable)?;
        let own = cfg!(unix).then(|| lock(path, File::open(path))).transpose()?;
        let mut folder = Self { path: path.into(), _lock: own, lock_file: None };
        if path.join(LOCK).exists() {
            folder.add_lock_file()?;
        }
        // A crash may have left drafts.
        for entry in fs::read_dir(path).map_err(unusable)?.flatten() {
            if entry.file_name().to_string_lossy().starts_with(DRAFT) {
                let _ = fs::remove_file(entry.path());
            }
        }
        Ok(folder)
    }

    /// This waits until there is a ledger, so that a lock file with none shows that one was lost.
    pub fn add_lock_file(&mut self) -> Result<(), Error> {
        if self.lock_file.is_none() {
            let file = File::options().create(true).append(true).open(self.path.join(LOCK));
            self.lock_file = Some(lock(&self.path, file)?);
        }
        Ok(())
    }

    /// The most bytes that a file here could gain, as far as the system tells.
    pub fn room(&self) -> u64 {
        #[cfg(unix)]
        {
            use rustix::process::{Resource, getrlimit};
            let free = rustix::fs::statvfs(&self.path)
                .map_or(u64::MAX, |disk| disk.f_bavail.saturating_mul(disk.f_frsize));
            free.min(getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX))
        }
        #[cfg(not(unix))]
        u64::MAX
    }
}

fn lock(folder: &Path, file: io::Result<File>) -> Result<File, Error> {
    let file = file.map_err(|error| unusable(folder, error))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Error::Refused(format!(
            "{} is in use by another lossnet serve; stop that one, or give --state another folder",
            folder.display()
        ))),
        Err(TryLockError::Error(error)) => Err(unusable(folder, error)),
    }
}

pub fn unusable(folder: &Path, error: impl std::fmt::Display) -> Error {
    Error::Refused(format!(
        "{}: cannot hold the ledger: {error}; give --state a folder that can be written, on a disk with free space",
        folder.display()
    ))
}
