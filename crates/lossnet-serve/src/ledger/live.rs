//! The ledger of a running service. A commit counts only once it is in the folder's own files and in
//! the mark, and after any doubt about those files nothing counts until they have been inspected.

use std::fs::File;
use std::io;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::config::DbConfig;

use super::backups::copy_checked;
use super::connection::{Ledger, PAGE};
use super::folder::{Folder, LEDGER, MARK, draft_in, file_in, publish, unusable, was_used};
use super::inspect::{Fault, inspect, inspect_folder};
use super::mark::Mark;
use super::spare::Spare;
use super::watch::{Stamp, Stamps, Watch};
use crate::error::{Error, tell_operator};
use crate::problem::{Answer, Problem};

/// The bytes of log at which it is checkpointed. Rare checkpoints write a busy page only once.
const LONGEST_LOG: u64 = 32 << 20;
/// A page with its header in the log.
const FRAME: u64 = PAGE + 24;
/// After so long with no commit, the log is moved into the file.
const IDLE: Duration = Duration::from_secs(1);
/// A sync is quicker in a file that does not grow. So a log that heavy traffic has made this long keeps
/// its length, until it has been unused for so long.
const KEPT_LOG: (u64, Duration) = (LONGEST_LOG / 4, Duration::from_secs(60));

pub struct LiveLedger {
    ledger: Ledger,
    mark: Mark,
    /// The mark's open file, and its stamp when it was opened.
    mark_file: (File, Option<Stamp>),
    watch: Watch,
    spare: Spare,
    doubt: Option<Doubt>,
    /// The time of the last commit or checkpoint.
    last_use: Instant,
    /// Last, so that it stays locked until the connection has closed.
    folder: Folder,
}

enum Doubt {
    Unexamined,
    /// What an inspection found. It stands until the files change again.
    Confirmed(Problem, Box<Stamps>),
}

impl Deref for LiveLedger {
    type Target = Ledger;

    fn deref(&self) -> &Ledger {
        &self.ledger
    }
}

/// Writes the mark anew if the folder's is missing, damaged or older. That of another ledger stays.
fn assert_mark(mark: Mark, folder: &Path) -> io::Result<()> {
    match Mark::read(folder) {
        Ok(Some(own)) if own.identity != mark.identity || own.commits >= mark.commits => Ok(()),
        _ => mark.create(folder),
    }
}

fn open_mark(mark: Mark, folder: &Path) -> io::Result<(File, Option<Stamp>)> {
    assert_mark(mark, folder)?;
    let path = folder.join(MARK);
    Ok((File::options().write(true).open(&path)?, Stamp::of(&path)))
}

/// A new ledger gets its name only when it is whole, so an empty one always means a loss.
fn create_ledger(folder: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let draft = draft_in(folder)?;
    drop(Ledger::writer(&draft)?);
    Ok(publish(draft, &file_in(folder))?)
}

impl LiveLedger {
    /// Opens the ledger in `path` for this process alone, or makes one if none was ever there.
    pub fn open(path: &Path, notes: &mut Vec<String>) -> Result<Self, Error> {
        let mut folder = Folder::take(path)?;
        if !was_used(path) {
            create_ledger(path).map_err(|error| unusable(path, error))?;
        }
        let found = inspect_folder(path).map_err(|fault| fault.in_folder(path))?;
        if !found.up_to_date && found.head.is_some_and(|head| head.commits > 0) {
            notes.push(format!("warning: the ledger has no file `{MARK}` beside it. It is as a service left it at a stop, and lacks whatever was acknowledged after that."));
        }
        folder.add_lock_file()?;
        Self::take_over(folder).map_err(|problem| {
            Error::System(format!("{}: {}", file_in(path).display(), problem.error))
        })
    }

    fn take_over(folder: Folder) -> Answer<Self> {
        let ledger = Ledger::writer(&file_in(&folder.path))?;
        let head = ledger.head()?;
        let mark = Mark { identity: head.identity, commits: head.commits, checkpointed: 0 };
        // The mark names the ledger, so the file itself must have that name before there is one.
        let _ = ledger.checkpoint("TRUNCATE");
        let mut live = Self {
            ledger,
            mark,
            mark_file: open_mark(mark, &folder.path).map_err(Problem::from_disk)?,
            watch: Watch::new(&folder.path),
            spare: Spare::default(),
            doubt: None,
            last_use: Instant::now(),
            folder,
        };
        live.set_running(true).map(|()| live)
    }

    /// The flag goes into the file itself, so that it shows in a copy that leaves out the log.
    fn set_running(&mut self, running: bool) -> Answer<()> {
        self.write("UPDATE head SET running = ?", [running])?;
        if running {
            self.commit()?;
        } else {
            // A stop is not counted, so that it leaves no backup behind the mark.
            self.end("COMMIT")?;
        }
        self.acknowledge()?;
        self.checkpoint("TRUNCATE");
        Ok(())
    }

    /// Returns once the writes so far are on the disk. Answer no client before [`Self::acknowledge`].
    pub fn commit(&mut self) -> Answer<()> {
        if self.is_writing() {
            self.write("UPDATE head SET commits = ?", [self.mark.commits + 1])?;
            self.end("COMMIT")?;
            (self.mark.commits, self.last_use) = (self.mark.commits + 1, Instant::now());
        }
        Ok(())
    }

    /// Makes sure that the last commit went to the folder's own files, and notes it in the mark.
    pub fn acknowledge(&mut self) -> Answer<()> {
        self.check(true)?;
        self.mark.overwrite(&self.mark_file.0).map_err(Problem::from_disk)
    }

    /// Fails if the files are in doubt. `written` tells that the service has itself used the log.
    pub fn check(&mut self, written: bool) -> Answer<()> {
        if self.doubt.is_none() && !self.watch.is_undisturbed(written) {
            self.doubt_files();
        }
        match &self.doubt {
            None => Ok(()),
            Some(Doubt::Unexamined) => {
                Err(Problem::damage(format!("{LEDGER} may be damaged, and is being inspected")))
            }
            Some(Doubt::Confirmed(problem, _)) => Err(problem.clone()),
        }
    }

    pub fn doubt_files(&mut self) {
        self.doubt.get_or_insert(Doubt::Unexamined);
    }

    /// Goes back to the last commit, at which so many requests were `live`. Fails unless the files
    /// can be trusted.
    pub fn roll_back(&mut self, live: usize) -> Answer<()> {
        self.end("ROLLBACK")?;
        if self.check(true).is_ok() {
            // The log may be what filled the disk, and SQLite shortens it only after a good commit.
            self.spare.release();
            self.checkpoint("TRUNCATE");
            return Ok(());
        }
        let stamps = self.watch.look();
        if !matches!(&self.doubt, Some(Doubt::Confirmed(_, seen)) if **seen == stamps) {
            self.doubt = match self.reinspect(&stamps, live) {
                Ok(()) => None,
                Err(Fault::Unreadable(fault) | Fault::Failed(fault)) => {
                    return Err(Problem::damage(format!("{LEDGER} {fault}")));
                }
                Err(Fault::Lost(fault)) => {
                    let cure = "put it back as it was, or stop the service and use `lossnet verify` and `lossnet restore`";
                    let problem = Problem::damage(format!("{fault}; {cure}"));
                    Some(Doubt::Confirmed(problem, stamps.into()))
                }
            };
            // Damage to a page of the log that is no longer read would still cut it short after a crash.
            self.checkpoint("TRUNCATE");
        }
        self.check(false)
    }

    fn reinspect(&mut self, stamps: &Stamps, live: usize) -> Result<(), Fault> {
        if let Some(name) = self.watch.replaced(stamps) {
            return Err(Fault::Lost(format!("{name} was removed or replaced")));
        }
        let found = match inspect(&file_in(&self.folder.path), Some(self.mark)) {
            Err(Fault::Lost(fault)) => return Err(Fault::Lost(format!("{LEDGER} {fault}"))),
            found => found?,
        };
        if found.held + found.waiting != live as u64 {
            return Err(Fault::Lost(format!(
                "{LEDGER} was edited: it holds {} requests, and the service holds {live}",
                found.held + found.waiting
            )));
        }
        // The cache may have pages from while the file was damaged.
        self.connection.execute_batch("PRAGMA shrink_memory")?;
        self.watch.accept(*stamps);
        Ok(())
    }

    /// Keeps the log short and the mark in place. It runs between groups, after their replies.
    pub fn tidy(&mut self, wrote: bool) {
        if self.doubt.is_some() {
            // If the whole folder was overwritten with an older copy, the next start must know.
            if let Ok(Some(_)) = Mark::read(&self.folder.path) {
                let _ = assert_mark(self.mark, &self.folder.path);
            }
            return;
        }
        let length = self.watch.log_length();
        if wrote {
            let pages = self.ledger.checkpoint("NOOP").map_or(0, |(pages, _)| pages);
            let log = u64::from(pages) * FRAME;
            let growth = self.full_length().unwrap_or(0).saturating_sub(self.watch.file_length());
            // On a small disk the log must not take all the room.
            let cramped = self.spare.hold(&self.folder.path, growth).is_err();
            if cramped || 2 * log >= self.folder.room() || length >= 2 * LONGEST_LOG {
                self.checkpoint("TRUNCATE");
            } else if log >= LONGEST_LOG {
                self.checkpoint("PASSIVE");
            }
        } else if length > 0 {
            let (idle, kept) = (self.last_use.elapsed(), length >= KEPT_LOG.0);
            if idle >= if kept { KEPT_LOG.1 } else { IDLE } {
                self.checkpoint("TRUNCATE");
            } else if idle >= IDLE && self.mark.checkpointed < self.mark.commits {
                self.checkpoint("PASSIVE");
            }
        }
        self.mend_mark(wrote);
    }

    /// The service knows what the mark should say, so it mends one that was removed or changed.
    fn mend_mark(&mut self, wrote: bool) {
        let (now, then) = (Stamp::of(&self.folder.path.join(MARK)), self.mark_file.1);
        let file = |stamp: Option<Stamp>| stamp.map(|stamp| (stamp.file, stamp.length));
        if (file(now) != file(then) || !wrote && now != then)
            && self.check(false).is_ok()
            && let Ok(file) = open_mark(self.mark, &self.folder.path)
        {
            self.mark_file = file;
        }
    }

    /// Moves the log into the file. A failure loses nothing, and the next write reports its cause.
    fn checkpoint(&mut self, mode: &str) {
        if self.check(false).is_err() {
            return;
        }
        let outcome = self.ledger.checkpoint(mode).or_else(|_| {
            self.spare.release();
            self.ledger.checkpoint(mode)
        });
        self.last_use = Instant::now();
        let whole = outcome.is_ok_and(|(_, whole)| whole);
        self.watch.accept(self.watch.look());
        // The stamps cannot tell the checkpoint's writes from another's at the same time.
        if whole && !self.is_all_in_the_file() {
            self.doubt_files();
        } else if whole && self.mark.checkpointed < self.mark.commits {
            self.mark.checkpointed = self.mark.commits;
            let file = &self.mark_file.0;
            let _ = self.mark.overwrite(file).and_then(|()| file.sync_data());
        }
    }

    fn is_all_in_the_file(&self) -> bool {
        let head =
            Ledger::reader_without_log(&file_in(&self.folder.path)).and_then(|own| own.head());
        head.is_ok_and(|head| {
            head.identity == self.mark.identity && head.commits >= self.mark.commits
        })
    }

    /// A removed file lives on while it is open, so this connection may have the only whole copy.
    fn rescue(&self) -> Option<PathBuf> {
        let (folder, Mark { identity, commits, .. }) = (&self.folder.path, self.mark);
        std::fs::create_dir_all(folder).ok()?;
        // Without a mark, the next start would take a folder that was removed for a new one.
        assert_mark(self.mark, folder).ok()?;
        let copy = folder.join(format!("rescued-{identity:x}-{commits}.sqlite"));
        let (draft, _) = copy_checked(self, folder, Some(self.mark)).ok()?;
        publish(draft, &copy).ok().map(|()| copy)
    }
}

impl Drop for LiveLedger {
    fn drop(&mut self) {
        let _ = self.end("ROLLBACK");
        if self.check(true).is_ok() {
            // A failure leaves the ledger as a crash would, which the next start copes with.
            return drop(self.set_running(false));
        }
        // SQLite would write to the file and delete the log, whoever's they are by now.
        let _ = self.connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true);
        if let Some(copy) = self.rescue() {
            tell_operator(format!(
                "All that was acknowledged has been saved. To go on from it, run `lossnet restore {} --state {}`.",
                copy.display(),
                self.folder.path.display()
            ));
        }
    }
}
