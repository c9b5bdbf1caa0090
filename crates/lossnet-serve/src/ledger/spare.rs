//! Disk space that is held back for a checkpoint.
//!
//! A checkpoint must lengthen the file before it can empty the log. On a disk that something else has
//! filled it could never do so, however much of that disk the log has.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// Space is taken so much at a time.
const STEP: u64 = 256 << 10;

/// A file with no name, which the system frees when it is dropped, or after a crash.
#[derive(Default)]
pub struct Spare {
    file: Option<File>,
    length: u64,
}

impl Spare {
    /// Holds at least so many bytes of the disk that `folder` is on, or fails and holds none.
    pub fn hold(&mut self, folder: &Path, bytes: u64) -> io::Result<()> {
        self.grow(folder, bytes).inspect_err(|_| self.release())
    }

    pub fn release(&mut self) {
        *self = Self::default();
    }

    fn grow(&mut self, folder: &Path, bytes: u64) -> io::Result<()> {
        while self.length < bytes {
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(tempfile::tempfile_in(folder)?),
            };
            self.length += io::copy(&mut io::repeat(0).take(STEP), file)?;
        }
        Ok(())
    }
}
