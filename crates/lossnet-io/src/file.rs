//! Writes files whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::error::{Error, Result};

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

/// Refuses an output that would replace one of the inputs.
#[doc(hidden)]
pub fn check_not_an_input(output: &Path, inputs: &[&Path]) -> lossnet::Result<()> {
    if let Ok(target) = output.canonicalize()
        && inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == target))
    {
        let output = output.display();
        return Err(lossnet::Error::Input(format!(
            "{output} is an input too; choose another name for the output"
        )));
    }
    Ok(())
}

pub(crate) fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
