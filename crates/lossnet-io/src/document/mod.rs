//! TOML and JSON files, read so that every error names its line.
//!
//! A `Document` is parsed into a tree of `Node`s, and a reader walks that tree with a `Cursor`.

mod cursor;
mod node;
mod pieces;
mod places;

use std::path::{Path, PathBuf};

pub(crate) use cursor::{Cursor, Read};
use lossnet::Finding;
pub(crate) use node::Node;
use pieces::Fault;

use crate::error::{Diagnostic, Error, Result, line_starts};
use crate::text::TextFile;

/// How much of the faulty text a syntax error quotes.
const QUOTED_CHARS: usize = 40;

/// The text of a file, which is kept so that a finding can be traced to its line.
#[derive(Debug)]
pub(crate) struct Document {
    file: PathBuf,
    text: String,
    /// A warning for the user, if the encoding had to be guessed.
    pub note: Option<Diagnostic>,
}

impl Document {
    pub fn read(file: &Path) -> Result<Self> {
        let source = TextFile::open(file, None)?;
        let text = source.read()?;
        Ok(Self {
            note: source.note.map(|note| Diagnostic::on_line(file, None, note)),
            ..Self::new(file, text)
        })
    }

    pub fn new(file: &Path, text: String) -> Self {
        Self { file: file.into(), text, note: None }
    }

    /// No TOML file opens with a brace, so the content decides wherever the name does not.
    fn is_json(&self) -> bool {
        self.text.trim_start().starts_with('{')
            || self.file.extension().is_some_and(|e| e.eq_ignore_ascii_case("json"))
    }

    pub fn parse<T: serde::de::DeserializeOwned>(&self) -> Result<T> {
        let fault = |offset, message: String| {
            Error::Input(Diagnostic::at(&self.file, &self.text, offset, message))
        };
        if self.is_json() {
            serde_json::from_str(&self.text).map_err(|error| {
                let lines = self.text.split_inclusive('\n').take(error.line().saturating_sub(1));
                let offset = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
                let kind = if error.is_data() { "not what was expected" } else { "not valid JSON" };
                fault(offset, format!("{kind}: {error}"))
            })
        } else {
            // By way of JSON, so that the code that reads a `T` is compiled for one format.
            let tree: serde_json::Value = toml::from_str(&self.text)
                .map_err(|error| self.syntax_error(Fault::new(&error, 0)))?;
            serde_json::from_str(&tree.to_string())
                .map_err(|error| fault(0, format!("not what was expected: {error}")))
        }
    }

    fn syntax_error(&self, Fault { span, message }: Fault) -> Error {
        let culprit: String =
            self.text.get(span.clone()).unwrap_or_default().chars().take(QUOTED_CHARS).collect();
        let near =
            if culprit.trim().is_empty() { String::new() } else { format!(" at {culprit:?}") };
        Error::Input(Diagnostic::at(
            &self.file,
            &self.text,
            span.start,
            format!("not valid TOML{near}: {message}"),
        ))
    }

    /// Parses the document and reads it with `reader`, whose findings get their lines.
    pub fn decode<T>(&self, reader: impl FnOnce(Cursor) -> Read<T>) -> Result<T> {
        let root = if self.is_json() {
            self.parse()?
        } else {
            pieces::parse(&self.text).map_err(|fault| self.syntax_error(fault))?
        };
        reader(Cursor::root(&root)).map_err(|finding| self.error(finding))
    }

    pub fn error(&self, finding: Finding) -> Error {
        Error::Input(self.locate(vec![finding]).remove(0))
    }

    /// Finds each path's line, or that of its deepest part that exists. This parses the text again,
    /// so that a file without faults pays nothing for its positions.
    pub fn locate(&self, findings: Vec<Finding>) -> Vec<Diagnostic> {
        if findings.is_empty() {
            return Vec::new();
        }
        let paths: Vec<&[String]> = findings.iter().map(|finding| &finding.path[..]).collect();
        let offsets = if self.is_json() { places::json_offsets } else { places::toml_offsets }(
            &self.text, &paths,
        );
        let line_starts = line_starts(&self.text);
        let diagnostic = |(finding, offset): (Finding, usize)| {
            Diagnostic::among(&self.file, &self.text, &line_starts, offset, finding.message)
        };
        findings.into_iter().zip(offsets).map(diagnostic).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::pieces::parse_in_pieces;
    use super::*;

    const TEXT: &str = r#"
nodes = [ # [[comment]], with a comma
  { name = "a,]", x = [1, 2, [3, 4], "é"], y = { z = [5, 6,] } },
  { name = '''
[[requests]]''' }, [[7], [8]],
]
[[pools]]
name = "p"
[[requests]]
rate = 0x10
[requests.distribution]
samples = [1.5, 2.5, inf]
[[requests.patterns]]
uses.p = 1
  [[pools]]
name = "q"
[["requests"]]
since = 2024-01-01
[[requests.patterns]]
[[requests.patterns]]
"#;

    #[test]
    fn pieces_of_any_length_give_what_the_whole_gives() {
        let whole = format!("{:?}", toml::from_str::<Node>(TEXT).unwrap());
        for piece in 0..TEXT.len() {
            assert_eq!(
                format!("{:?}", parse_in_pieces::<Node>(TEXT, piece).ok().unwrap()),
                whole,
                "{piece}"
            );
        }
    }

    #[test]
    fn a_slip_is_found_at_its_place_whatever_the_pieces() {
        for (right, wrong) in
            [("2.5, inf", "2.5, , inf"), ("[3, 4]", "[3, four]"), ("name = \"q\"", "name \"q\"")]
        {
            let text = TEXT.replace(right, wrong);
            let line = |offset: usize| text[..offset].matches('\n').count();
            for piece in 0..text.len() {
                let fault = parse_in_pieces::<Node>(&text, piece).unwrap_err();
                assert_eq!(
                    line(fault.span.start),
                    line(text.find(wrong).unwrap()),
                    "{wrong} in pieces of {piece}"
                );
            }
        }
    }
}
