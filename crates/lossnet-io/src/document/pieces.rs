//! Parses TOML a piece at a time.
//!
//! The `toml` crate needs about 70 bytes for each byte of a model. So a long file is cut before its
//! `[[headers]]`, and a long list between its items. The crate parses each piece, and only the far
//! smaller tree that is made from it is kept.

use std::collections::BTreeMap;
use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use toml_parser::Source;
use toml_parser::lexer::TokenKind;

/// About the longest piece, in bytes.
const PIECE: usize = 1 << 16;

/// What a parsed value is turned into. Offsets are those in the whole text.
pub(super) trait Tree: Sized {
    fn scalar(value: Spanned<DeValue>, offset: usize) -> Result<Self, toml::de::Error>;
    fn list(items: Vec<Self>, offset: usize) -> Self;
    fn table(entries: Vec<(String, Self)>, offset: usize) -> Self;
    fn items(&mut self) -> Option<&mut Vec<Self>>;
}

/// A syntax error, and where in the text it is.
pub(super) struct Fault {
    pub span: Range<usize>,
    pub message: String,
}

impl Fault {
    /// For an error in a piece that starts at `start`.
    pub fn new(error: &toml::de::Error, start: usize) -> Self {
        let span = error.span().unwrap_or_default();
        Self { span: start + span.start..start + span.end, message: error.message().into() }
    }
}

struct Parser<'a, T> {
    text: &'a str,
    /// The runs of items that are parsed already, by their start, each with its end.
    runs: BTreeMap<usize, (usize, Vec<T>)>,
    entries: Vec<(String, T)>,
    /// The keys whose lists were begun by a header, and so may go on in a later piece.
    headed: Vec<String>,
}

pub(super) fn parse<T: Tree>(text: &str) -> Result<T, Fault> {
    parse_in_pieces(text, PIECE)
}

pub(super) fn parse_in_pieces<T: Tree>(text: &str, piece: usize) -> Result<T, Fault> {
    let mut parser =
        Parser { text, runs: BTreeMap::new(), entries: Vec::new(), headed: Vec::new() };
    // For each open bracket, where the items that are not yet parsed begin. `None` for a brace.
    let mut open: Vec<Option<usize>> = Vec::new();
    let (mut section, mut starts_a_line) = (0, true);
    for token in Source::new(text).lex().take_while(|_| text.len() > piece) {
        let (start, end) = (token.span().start(), token.span().end());
        match token.kind() {
            TokenKind::LeftSquareBracket => {
                if open.is_empty()
                    && starts_a_line
                    && start - section > piece
                    && opens_a_list(&text[start..])
                {
                    parser.section(std::mem::replace(&mut section, start)..start)?;
                }
                open.push(Some(end));
            }
            TokenKind::LeftCurlyBracket => open.push(None),
            TokenKind::RightSquareBracket | TokenKind::RightCurlyBracket => _ = open.pop(),
            TokenKind::Comma => {
                if let Some(Some(first)) =
                    open.last_mut().filter(|first| first.is_some_and(|first| start - first > piece))
                {
                    parser.run(std::mem::replace(first, end)..start)?;
                }
            }
            _ => {}
        }
        starts_a_line = token.kind() == TokenKind::Newline
            || (starts_a_line && token.kind() == TokenKind::Whitespace);
    }
    parser.section(section..text.len())?;
    Ok(T::table(parser.entries, 0))
}

/// Whether the text starts with the header of an item of a list at the top of the document.
fn opens_a_list(text: &str) -> bool {
    let key = text.strip_prefix("[[").and_then(|rest| rest.split_once(']')).map(|parts| parts.0);
    key.is_some_and(|key| !key.contains('.'))
}

impl<T: Tree> Parser<'_, T> {
    /// Part of the text, with each parsed run replaced by a 0 and spaces, so that offsets stay true.
    fn blanked(&self, range: Range<usize>) -> String {
        let (mut piece, mut next) = (String::with_capacity(range.len() + 2), range.start);
        for (&start, &(end, _)) in self.runs.range(range.clone()) {
            piece.push_str(&self.text[next..start]);
            piece.push('0');
            piece.extend(std::iter::repeat_n(' ', end - start - 1));
            next = end;
        }
        piece + &self.text[next..range.end]
    }

    /// Parses some neighbouring items of a list.
    fn run(&mut self, range: Range<usize>) -> Result<(), Fault> {
        // The comma that follows is kept, so that one too many is still an error.
        let (piece, start) = (format!("[{},]", self.blanked(range.clone())), range.start - 1);
        let list = DeValue::parse(&piece).map_err(|error| Fault::new(&error, start))?;
        let items = self.tree(list, start)?.items().map(std::mem::take).unwrap_or_default();
        self.runs.insert(range.start, (range.end, items));
        Ok(())
    }

    /// Parses some whole lines, and adds their keys to the top of the document.
    fn section(&mut self, range: Range<usize>) -> Result<(), Fault> {
        let piece = self.blanked(range.clone());
        let table = DeTable::parse(&piece).map_err(|error| Fault::new(&error, range.start))?;
        for (key, value) in table.into_inner() {
            let is_headed = value.get_ref().get(0).is_some_and(|first| {
                piece[first.span().start..].starts_with("[[") && first.get_ref().is_table()
            });
            let (key, mut tree) = (key.into_inner().into_owned(), self.tree(value, range.start)?);
            if is_headed && self.headed.contains(&key) {
                let earlier = self
                    .entries
                    .iter_mut()
                    .find(|entry| entry.0 == key)
                    .and_then(|entry| entry.1.items());
                earlier
                    .zip(tree.items())
                    .into_iter()
                    .for_each(|(earlier, more)| earlier.append(more));
            } else {
                // A key that is repeated in any other way is kept twice, for its reader to refuse.
                self.headed.extend(is_headed.then(|| key.clone()));
                self.entries.push((key, tree));
            }
        }
        Ok(())
    }

    /// The tree of a value in a piece that starts at `start`.
    fn tree(&mut self, value: Spanned<DeValue>, start: usize) -> Result<T, Fault> {
        let (span, offset) = (value.span(), start + value.span().start);
        match value.into_inner() {
            DeValue::Array(values) => {
                let mut items = Vec::with_capacity(values.len());
                for value in values {
                    match self.runs.remove(&(start + value.span().start)) {
                        Some((_, run)) => items.extend(run),
                        None => items.push(self.tree(value, start)?),
                    }
                }
                Ok(T::list(items, offset))
            }
            DeValue::Table(table) => {
                let mut entries = Vec::with_capacity(table.len());
                for (key, value) in table {
                    entries.push((key.into_inner().into_owned(), self.tree(value, start)?));
                }
                Ok(T::table(entries, offset))
            }
            scalar => T::scalar(Spanned::new(span, scalar), offset)
                .map_err(|error| Fault::new(&error, start)),
        }
    }
}
