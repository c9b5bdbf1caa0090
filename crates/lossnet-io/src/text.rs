//! Reads text however it was saved: any encoding, any line ends.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use lossnet::option;

use crate::error::{Diagnostic, Error, Result};
use crate::input::{Input, unreadable};

/// The largest file that is read whole. Tables are streamed, and have no such limit.
pub(crate) const MOST_BYTES: u64 = 1 << 29;

pub(crate) const LONGEST_ROW: usize = 1 << 20;

/// Up to this many bytes outside ASCII are too few for the detector to judge by.
const FEW_ACCENTS: usize = 40;

/// A file whose encoding is settled.
#[derive(Clone, Debug)]
pub(crate) struct TextFile {
    pub path: PathBuf,
    input: Input,
    encoding: &'static Encoding,
    /// A warning for the user, if the encoding had to be guessed.
    pub note: Option<String>,
}

impl TextFile {
    pub fn open(path: &Path, label: Option<&str>) -> Result<Self> {
        Self::of(&Input::file(path)?, label)
    }

    /// A byte-order mark wins, then `label`, then an XML declaration, then the bytes themselves.
    pub fn of(input: &Input, label: Option<&str>) -> Result<Self> {
        let (path, head) = (input.path.as_path(), input.head()?);
        let named = label.map(|label| {
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                Error::about(
                    path,
                    format!(
                        "{} is unknown; try utf-8, windows-1252 or shift_jis",
                        option("encoding").with(format!("{label:?}"))
                    ),
                )
            })
        });
        let wide = match head[..] {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                return Err(Error::about(path, "is UTF-32; save it as UTF-8"));
            }
            [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => {
                return Err(Error::about(path, "is compressed; unpack it first"));
            }
            [1..=255, 0, ..] => Some(UTF_16LE),
            [0, 1..=255, ..] => Some(UTF_16BE),
            _ => None,
        };
        let known = Encoding::for_bom(&head)
            .map(|marked| marked.0)
            .or(named.transpose()?)
            .or(wide)
            .or_else(|| declared(&head));
        let (encoding, note) = match known {
            Some(encoding) => (encoding, None),
            None => detect_encoding(input.bytes()).map_err(|cause| unreadable(path, cause))?,
        };
        Ok(Self { path: path.into(), input: input.clone(), encoding, note })
    }

    /// The text as UTF-8, with `\n` for every line end.
    pub fn reader(&self) -> impl Read + use<> {
        let mut builder = DecodeReaderBytesBuilder::new();
        let decoded = builder
            .encoding(Some(self.encoding))
            .bom_override(true)
            .strip_bom(true)
            .build(self.input.bytes());
        LineEnds { inner: decoded, after_return: false }
    }

    /// The start of the text, which tells its format.
    pub fn opening(&self) -> String {
        const OPENING_BYTES: u64 = 1 << 16;
        let mut bytes = Vec::new();
        // A failure shows again, with its cause, when the rest is read.
        _ = self.reader().take(OPENING_BYTES).read_to_end(&mut bytes);
        String::from_utf8_lossy(&bytes).into()
    }

    /// The lines that are not blank, each with its number.
    pub fn lines(&self) -> impl Iterator<Item = Result<(usize, String)>> {
        let (mut reader, mut number, mut failed) = (BufReader::new(self.reader()), 0, false);
        let next = move || {
            let mut line = String::new();
            number += 1;
            let fault = match reader.by_ref().take(LONGEST_ROW as u64 + 1).read_line(&mut line) {
                _ if failed => return None,
                Ok(0) => return None,
                Ok(length) if length <= LONGEST_ROW => {
                    line.truncate(line.trim_end().len());
                    return Some(Ok((number, line)));
                }
                _ => "a line is over the limit of 1 MiB; give each row a line of its own",
            };
            failed = true;
            Some(Err(Error::Input(Diagnostic::on_line(&self.path, number, fault))))
        };
        std::iter::from_fn(next).filter(|line| !matches!(line, Ok((_, text)) if text.is_empty()))
    }

    pub fn read(&self) -> Result<String> {
        if self.input.size > MOST_BYTES {
            return Err(Error::about(
                &self.path,
                "is over the limit of 512 MiB; split it into systems that share no pool",
            ));
        }
        io::read_to_string(self.reader()).map_err(|cause| unreadable(&self.path, cause))
    }
}

/// A declaration of UTF-8 is not taken on trust, since editors leave it when they change the bytes.
fn declared(head: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(head);
    let label = head
        .strip_prefix("<?xml")?
        .split("?>")
        .next()?
        .split_once("encoding")?
        .1
        .split(['"', '\''])
        .nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes())
        .filter(|&encoding| encoding != UTF_8 && encoding.is_ascii_compatible())
}

/// Guesses the encoding from the bytes. Unless they are valid UTF-8, it also returns a warning.
fn detect_encoding(mut bytes: impl Read) -> io::Result<(&'static Encoding, Option<String>)> {
    let mut block = Vec::new();
    loop {
        let ended = bytes.by_ref().take(1 << 16).read_to_end(&mut block)? == 0;
        match std::str::from_utf8(&block) {
            Ok(_) if ended => return Ok((UTF_8, None)),
            Ok(_) => block.clear(),
            Err(error) if error.error_len().is_none() && !ended => {
                drop(block.drain(..error.valid_up_to()))
            }
            Err(_) => break,
        }
    }
    let (mut letters, mut invalid) = (0, 0);
    for chunk in block.utf8_chunks() {
        letters += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    if letters >= 2 * invalid {
        return Ok((UTF_8, Some("has bytes that are not UTF-8, which are read as \u{fffd}; if names look wrong, save it as UTF-8".into())));
    }
    // A few accents are too little for the detector, and are most often Western.
    let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
    detector.feed(&block, false);
    let foreign = block.iter().filter(|byte| !byte.is_ascii()).count() > FEW_ACCENTS
        || block.windows(3).any(|run| run.iter().all(|byte| !byte.is_ascii()));
    let encoding =
        if foreign { detector.guess(None, chardetng::Utf8Detection::Deny) } else { WINDOWS_1252 };
    Ok((
        encoding,
        Some(format!(
            "is not UTF-8, so it was read as {}; if names look wrong, save it as UTF-8",
            encoding.name()
        )),
    ))
}

/// JSON with `null` for each `NaN`, which Python writes for a missing number though JSON has none.
pub(crate) fn without_nan(json: &str) -> String {
    let (mut mended, mut quoted, mut escaped) = (String::new(), false, false);
    let mut copied = 0;
    for (at, byte) in json.bytes().enumerate() {
        quoted ^= byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        if !quoted && byte == b'N' && at >= copied && json[at..].starts_with("NaN") {
            mended.extend([&json[copied..at], "null"]);
            copied = at + "NaN".len();
        }
    }
    mended + &json[copied..]
}

/// Turns `\r\n` and `\r` into `\n`.
struct LineEnds<R> {
    inner: R,
    after_return: bool,
}

impl<R: Read> Read for LineEnds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (count, mut kept) = (self.inner.read(buffer)?, 0);
            for k in 0..count {
                let byte = buffer[k];
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                // 0x1a is the end-of-file mark of DOS.
                kept += usize::from(!(byte == b'\n' && self.after_return) && byte != 0x1a);
                self.after_return = byte == b'\r';
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}
