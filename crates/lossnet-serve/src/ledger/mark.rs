//! The mark: a line beside the ledger that says how far it had come when a client was last answered.
//!
//! SQLite takes a log that was cut short, or an older copy of the file, for a whole database. Only a
//! count kept outside it shows that commits are missing. The mark is written after each commit and
//! before the replies. It needs no sync of its own: after a power cut it may lag, which refuses no
//! good ledger.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::Path;

use sha2::{Digest, Sha256};

use super::folder::{MARK, draft_in, publish};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    /// Which ledger it is.
    pub identity: i64,
    /// The commits that the file and its log must have together.
    pub commits: i64,
    /// The commits that the file must have without its log.
    pub checkpointed: i64,
}

impl Mark {
    /// Always of one length, so that it is overwritten in place even on a full disk.
    fn line(&self) -> String {
        let Self { identity, commits, checkpointed } = self;
        let text =
            format!("ledger {identity:020} commits {commits:020} checkpointed {checkpointed:020}");
        let digest = Sha256::digest(&text);
        format!("{text} check {:08x}\n", u32::from_be_bytes([0, 1, 2, 3].map(|k| digest[k])))
    }

    fn parse(line: &[u8]) -> Option<Self> {
        let mut numbers = str::from_utf8(line).ok()?.split(' ').skip(1).step_by(2);
        let mut next = || numbers.next()?.parse().ok();
        let mark = Self { identity: next()?, commits: next()?, checkpointed: next()? };
        (mark.line().as_bytes() == line).then_some(mark)
    }

    /// The mark in `folder`, if it has one. A damaged one is an error of the kind `InvalidData`.
    pub fn read(folder: &Path) -> io::Result<Option<Self>> {
        // A read may catch a running service halfway through a write.
        for _ in 0..3 {
            match fs::read(folder.join(MARK)).map(|line| Self::parse(&line)) {
                Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
                Ok(None) => std::thread::yield_now(),
                outcome => return outcome,
            }
        }
        Err(io::Error::new(ErrorKind::InvalidData, "it is damaged"))
    }

    /// Puts a new file in `folder`, in place of any that is there.
    pub fn create(&self, folder: &Path) -> io::Result<()> {
        let draft = draft_in(folder)?;
        fs::write(&draft, self.line())?;
        publish(draft, &folder.join(MARK))
    }

    pub fn overwrite(&self, mut file: &File) -> io::Result<()> {
        file.rewind()?;
        file.write_all(self.line().as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_flipped_bit_or_cut_is_noticed() {
        let mark = Mark { identity: i64::MAX, commits: 1234, checkpointed: 7 };
        let line = mark.line().into_bytes();
        assert_eq!(Mark::parse(&line), Some(mark));
        for bit in 0..8 * line.len() {
            let mut flipped = line.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert_eq!((Mark::parse(&flipped), Mark::parse(&line[..bit / 8])), (None, None));
        }
    }
}
