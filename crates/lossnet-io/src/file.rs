//! Reading text however it was saved, and writing files whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{Diagnostic, Error, Result};

const MOST_BYTES: u64 = 1 << 29;

pub(crate) fn read_text(path: &Path) -> Result<String> {
    let unreadable =
        |cause: io::Error| Error::about(path, format!("cannot be read: {cause}; check the path"));
    let too_large = || {
        Error::about(path, "is over the limit of 512 MiB; split it into systems that share no pool")
    };
    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > MOST_BYTES {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(too_large());
    }

    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or(match bytes[..] {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if malformed {
        let offset = text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
        let message = format!("is not valid {}; save it as UTF-8", encoding.name());
        return Err(Error::Input(Diagnostic::at(path, &text, offset, message)));
    }
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into_owned()
    })
}

/// Writes a file whole or not at all: an old one stays as it is until the new one is on the disk.
pub fn write_whole(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    // A link is followed, not replaced.
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    check_writable(path)?;
    let write = || -> io::Result<()> {
        let old = fs::metadata(&target).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return fill(&mut File::create(&target)?);
        }
        let mut draft =
            tempfile::Builder::new().make_in(folder(&target), |path| File::create_new(path))?;
        if let Some(old) = old {
            draft.as_file().set_permissions(old.permissions())?;
        }
        let mut writer = BufWriter::new(draft.as_file_mut());
        fill(&mut writer)?;
        writer.into_inner()?.sync_all()?;
        draft.persist(&target)?;
        Ok(())
    };
    write().map_err(|source| Error::Write { path: path.into(), source })
}

/// Catches a mistaken output path before long work, not after it.
pub fn check_writable(path: &Path) -> Result<()> {
    if path.is_dir() {
        Err(Error::about(path, "is a folder; give the name of a file"))
    } else if !folder(path).is_dir() {
        Err(Error::about(path, "is in a folder that does not exist; make the folder first"))
    } else {
        Ok(())
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
