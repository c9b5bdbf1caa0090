//! Notices when something other than the service removes, replaces or writes to the ledger's files.
//!
//! SQLite would not: it goes on with the files that it has open, and the pages that it has cached.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::folder::{LEDGER, LOG, LOG_INDEX};

/// What the system says of a file, without opening it. To close one would drop SQLite's locks on it.
#[derive(Clone, Copy, PartialEq)]
pub struct Stamp {
    /// The device and the inode.
    pub file: (u64, u64),
    pub length: u64,
    modified: Option<SystemTime>,
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Self> {
        let found = path.metadata().ok()?;
        #[cfg(unix)]
        let file = {
            use std::os::unix::fs::MetadataExt;
            (found.dev(), found.ino())
        };
        // Elsewhere an open file cannot be removed or replaced.
        #[cfg(not(unix))]
        let file = (0, 0);
        Some(Self { file, length: found.len(), modified: found.modified().ok() })
    }
}

const NAMES: [&str; 3] = [LEDGER, LOG, LOG_INDEX];

/// The stamps of the files in `NAMES`.
pub type Stamps = [Option<Stamp>; 3];

pub struct Watch {
    paths: [PathBuf; 3],
    /// As the service left them.
    left: Stamps,
}

impl Watch {
    pub fn new(folder: &Path) -> Self {
        let paths = NAMES.map(|name| folder.join(name));
        Self { left: paths.each_ref().map(|path| Stamp::of(path)), paths }
    }

    pub fn look(&self) -> Stamps {
        self.paths.each_ref().map(|path| Stamp::of(path))
    }

    pub fn file_length(&self) -> u64 {
        self.left[0].map_or(0, |file| file.length)
    }

    pub fn log_length(&self) -> u64 {
        self.left[1].map_or(0, |log| log.length)
    }

    /// The name of a file that is no longer the one that the service has open.
    pub fn replaced(&self, now: &Stamps) -> Option<&'static str> {
        let file = |stamp: Option<Stamp>| stamp.map(|stamp| stamp.file);
        (0..NAMES.len()).find(|&k| file(now[k]) != file(self.left[k])).map(|k| NAMES[k])
    }

    /// Whether all is as it was left. If the service has `written` since, the log may have grown.
    pub fn is_undisturbed(&mut self, written: bool) -> bool {
        let now = self.look();
        let grown = written && now[1].is_some_and(|log| log.length >= self.log_length());
        now[0] == self.left[0] && (grown || now[1] == self.left[1]) && self.accept(now)
    }

    /// Takes the files' present contents for the service's own, unless they are other files.
    pub fn accept(&mut self, now: Stamps) -> bool {
        let same = self.replaced(&now).is_none();
        if same {
            self.left = now;
        }
        same
    }
}
