//! The bytes of a file, a pipe or an archive, in a form that can be read many times.

use std::fs::File;
use std::io::{self, BufReader, IsTerminal, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use flate2::read::MultiGzDecoder;
use lossnet::{option, suggest};
use zip::ZipArchive;

use crate::error::{Error, Result};

/// The most that is copied to a temporary file from a pipe or an archive.
const MOST_COPIED: u64 = 1 << 33;
/// Real logs shrink by a factor of up to about 50, and an archive made to fill the disk by 1,000.
const MOST_EXPANSION: u64 = 200;
/// Up to this size an archive may expand by any factor.
const HARMLESS_BYTES: u64 = 1 << 26;
const MOST_NESTING: usize = 3;
const HEAD_BYTES: u64 = 512;

/// Formats that are known but not read: where their mark lies, the mark, and what they are.
const FOREIGN: &[(usize, &[u8], &str)] = &[
    (0, b"PAR1\x15", "a Parquet file"),
    (0, b"ARROW1\0", "an Arrow file"),
    (0, b"SQLite format 3\0", "an SQLite database"),
    (0, b"\x89HDF", "an HDF5 file"),
    (0, b"MATLAB 5.0", "a MATLAB file"),
    (0, b"\x93NUMPY", "a NumPy array"),
    (0, b"\x80\x04\x95", "a Python pickle"),
    (0, b"%PDF-", "a PDF document"),
    (0, b"\x89PNG", "a picture"),
    (0, b"\xd0\xcf\x11\xe0", "an old or protected workbook"),
    (30, b"mimetypeapplication/vnd.oasis", "an OpenDocument file"),
    (4, b"1AY&SY", "a bzip2 archive"),
    (0, b"\xfd7zXZ", "an xz archive"),
    (0, b"\x28\xb5\x2f\xfd", "a Zstandard archive"),
    (0, b"7z\xbc\xaf", "a 7z archive"),
    (0, b"Rar!\x1a", "a RAR archive"),
    (257, b"ustar\0", "a tar archive"),
    (257, b"ustar  \0", "a tar archive"),
];

/// What the importers read, for the message about a file that they do not.
pub(crate) const FORMATS: &str = "Tables are read from CSV, TSV, columns lined up with spaces, xlsx, \
    JSON, JSON Lines, SWF and sacct. Networks are read from SNDlib, GML, GraphML, node-link JSON, \
    Net2Plan, Repetita, pyNTM, edge lists, square matrices and tables of links. Any may be in gzip \
    or zip";

pub(crate) fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::about(path, format!("cannot be read: {cause}"))
}

#[derive(Clone, Debug)]
pub(crate) struct Input {
    /// What messages call it.
    pub path: PathBuf,
    pub size: u64,
    /// Which file of an archive this is.
    pub note: Option<String>,
    file: Arc<Mutex<File>>,
}

/// A reader with a position of its own, so that several can pass over one input at once.
pub(crate) struct Bytes {
    input: Input,
    position: u64,
}

impl Input {
    /// Opens a regular file as it is.
    pub fn file(path: &Path) -> Result<Self> {
        match std::fs::metadata(path) {
            Ok(metadata) if metadata.is_file() => {
                let file = File::open(path).map_err(|cause| unreadable(path, cause))?;
                Ok(Self::new(path, file, metadata.len()))
            }
            Ok(_) => Err(unreadable(path, "it is a folder, a pipe or a device; give a file")),
            Err(cause) => Err(unreadable(path, format!("{cause}; check the path"))),
        }
    }

    /// Opens a file, a pipe, or standard input for `-`, and takes it out of gzip or zip. `member`
    /// chooses among the files of a zip archive.
    pub fn unpacked(path: &Path, member: Option<&str>) -> Result<Self> {
        let mut input = if path == Path::new("-") {
            let name = Path::new("standard input");
            if io::stdin().is_terminal() {
                return Err(Error::about(name, "is a terminal; pipe a file in, or name one"));
            }
            Self::copied(name, io::stdin().lock(), MOST_COPIED)?
        } else if is_pipe(path) {
            let pipe = File::open(path).map_err(|cause| unreadable(path, cause))?;
            Self::copied(path, pipe, MOST_COPIED)?
        } else {
            Self::file(path)?
        };
        let most = input.most_unpacked();
        for _ in 0..=MOST_NESTING {
            let head = input.head()?;
            let marked = |(at, mark, _): &&(usize, &[u8], &str)| {
                head.get(*at..).is_some_and(|rest| rest.starts_with(mark))
            };
            if let Some((.., what)) = FOREIGN.iter().find(marked) {
                let cure = if what.ends_with("archive") { "unpack it" } else { "save it as CSV" };
                let message = format!("is {what}, which is not read; {cure}. {FORMATS}");
                return Err(Error::about(&input.path, message));
            } else if head.starts_with(&[0x1f, 0x8b]) {
                let inner = Self::copied(&input.path, MultiGzDecoder::new(input.bytes()), most)?;
                input = Self { note: input.note, ..inner };
            } else if head.starts_with(b"PK\x03\x04") && !input.is_workbook() {
                input = input.member(member, most)?;
            } else {
                return Ok(input);
            }
        }
        Err(Error::about(&input.path, format!("is packed over {MOST_NESTING} deep; unpack it")))
    }

    fn new(path: &Path, file: File, size: u64) -> Self {
        Self { path: path.into(), size, note: None, file: Arc::new(Mutex::new(file)) }
    }

    fn copied(path: &Path, source: impl Read, most: u64) -> Result<Self> {
        let mut file = tempfile::tempfile()
            .map_err(|cause| unreadable(path, format!("no temporary file can be made: {cause}")))?;
        let size = io::copy(&mut source.take(most + 1), &mut file)
            .map_err(|cause| unreadable(path, format!("{cause}; check that it is whole")))?;
        if size > most {
            let limit = most >> 20;
            let message =
                format!("comes to over the limit of {limit} MiB; give it as a plain file");
            return Err(Error::about(path, message));
        }
        Ok(Self::new(path, file, size))
    }

    /// The most bytes to which this may be unpacked.
    pub fn most_unpacked(&self) -> u64 {
        self.size.saturating_mul(MOST_EXPANSION).clamp(HARMLESS_BYTES, MOST_COPIED)
    }

    pub fn archive(&self) -> Result<ZipArchive<BufReader<Bytes>>> {
        ZipArchive::new(BufReader::new(self.bytes()))
            .map_err(|cause| unreadable(&self.path, format!("{cause}; check that it is whole")))
    }

    /// An xlsx file is a zip archive with a part of a fixed name, whatever its own name.
    pub fn is_workbook(&self) -> bool {
        self.head().is_ok_and(|head| head.starts_with(b"PK\x03\x04"))
            && self.archive().is_ok_and(|zip| zip.index_for_name("_rels/.rels").is_some())
    }

    fn member(&self, wanted: Option<&str>, most: u64) -> Result<Self> {
        let mut archive = self.archive()?;
        let base = |name: &str| name.rsplit('/').next().unwrap_or_default().to_lowercase();
        let is_data = |name: &&str| {
            let aside = [".", "readme", "licen"].iter().any(|start| base(name).starts_with(start));
            !aside && !name.ends_with('/')
        };
        let names: Vec<&str> = archive.file_names().filter(is_data).collect();
        let fault = |message: String| Error::about(&self.path, message);
        let name = match (&names[..], wanted) {
            ([], _) => return Err(fault("holds no file of data; check the archive".into())),
            ([only], _) => only.to_string(),
            (_, Some(wanted)) => names
                .iter()
                .find(|name| **name == wanted)
                .or_else(|| names.iter().find(|name| base(name) == wanted.to_lowercase()))
                .ok_or_else(|| {
                    fault(format!("holds no {wanted:?}; {}", suggest(wanted, names.clone())))
                })?
                .to_string(),
            ([first, second, ..], None) => {
                let count = names.len();
                return Err(fault(format!(
                    "holds {count} files, such as {first:?} and {second:?}; name one with {}",
                    option("member")
                )));
            }
        };
        let note = format!("holds {} files, of which {name:?} was read", archive.len());
        let note = Some(note).filter(|_| archive.len() > 1);
        let member = archive
            .by_name(&name)
            .map_err(|cause| unreadable(&self.path, format!("{cause}; unpack it first")))?;
        Ok(Self { note, ..Self::copied(&self.path, member, most)? })
    }

    pub fn bytes(&self) -> Bytes {
        Bytes { input: self.clone(), position: 0 }
    }

    /// The first bytes, which tell the format.
    pub fn head(&self) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        let read = self.bytes().take(HEAD_BYTES).read_to_end(&mut head);
        read.map(|_| head).map_err(|cause| unreadable(&self.path, cause))
    }
}

#[cfg(unix)]
fn is_pipe(path: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;
    std::fs::metadata(path).is_ok_and(|metadata| metadata.file_type().is_fifo())
}

#[cfg(not(unix))]
fn is_pipe(_: &Path) -> bool {
    false
}

impl Read for Bytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.input.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.position))?;
        file.read(buffer).inspect(|count| self.position += *count as u64)
    }
}

impl Seek for Bytes {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.input.size.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
