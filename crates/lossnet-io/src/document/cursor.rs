//! Typed reading of a document, with errors that know their place.

use std::fmt::Display;

use lossnet::{Finding, suggest};

use super::node::Node;

/// The result of reading a value. A `Finding` names the path to the fault, but not yet its line.
pub(crate) type Read<T> = Result<T, Finding>;

/// A value of a document with the path that leads to it, so that an error can name its place.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    pub node: &'a Node,
    step: Step<'a>,
    parent: Option<&'a Cursor<'a>>,
}

#[derive(Clone, Copy)]
enum Step<'a> {
    Key(&'a str),
    Position(usize),
}

impl<'a> Cursor<'a> {
    pub fn root(node: &'a Node) -> Self {
        Self { node, step: Step::Key("the file"), parent: None }
    }

    /// An error about this value.
    pub fn fault(&self, message: impl Into<String>) -> Finding {
        let chain = std::iter::successors(Some(self), |cursor| cursor.parent);
        let mut path: Vec<&dyn Display> = chain
            .filter(|cursor| cursor.parent.is_some())
            .map(|cursor| match &cursor.step {
                Step::Key(key) => key as &dyn Display,
                Step::Position(position) => position,
            })
            .collect();
        path.reverse();
        Finding::new(&path, message)
    }

    /// What a message calls this value, such as "entry 2 of pools".
    fn label(&self) -> String {
        match (self.step, self.parent) {
            (Step::Position(position), Some(list)) => {
                format!("entry {} of {}", position + 1, list.label())
            }
            (Step::Key(key), _) => key.escape_debug().to_string(),
            (Step::Position(_), None) => String::new(),
        }
    }

    /// The error for a value that should have been `wanted`.
    pub fn expected(&self, wanted: &str) -> Finding {
        self.fault(format!("{} is {}; give {wanted}", self.label(), self.node))
    }

    pub fn items(&'a self) -> Read<impl Iterator<Item = Cursor<'a>>> {
        let Node::List(items) = self.node else { return Err(self.expected("a list, in [ ]")) };
        let child = |(k, node)| Cursor { node, step: Step::Position(k), parent: Some(self) };
        Ok(items.iter().enumerate().map(child))
    }

    pub fn entries(&'a self) -> Read<impl Iterator<Item = (&'a str, Cursor<'a>)>> {
        let Node::Table(entries) = self.node else { return Err(self.expected("a table, in { }")) };
        let child = |key, node| Cursor { node, step: Step::Key(key), parent: Some(self) };
        Ok(entries.iter().map(move |(key, node)| (&**key, child(key, node))))
    }

    pub fn get(&'a self, key: &str) -> Read<Option<Cursor<'a>>> {
        Ok(self.entries()?.find(|entry| entry.0 == key).map(|entry| entry.1))
    }

    /// The values of a table under `keys`. Any other key, or a repeated one, is an error.
    pub fn fields<const N: usize>(&'a self, keys: [&str; N]) -> Read<[Option<Cursor<'a>>; N]> {
        let mut fields = [None; N];
        for (key, value) in self.entries()? {
            let Some(place) = keys.iter().position(|known| *known == key) else {
                return Err(value.fault(format!("unknown key {key:?}; {}", suggest(key, keys))));
            };
            if fields[place].replace(value).is_some() {
                return Err(value.fault(format!("the key {key:?} is repeated; remove one")));
            }
        }
        Ok(fields)
    }

    pub fn required<'b>(&self, field: Option<Cursor<'b>>, key: &str) -> Read<Cursor<'b>> {
        field.ok_or_else(|| self.fault(format!("{} has no {key:?}; add it", self.label())))
    }

    pub fn text(&self) -> Read<String> {
        match self.node {
            Node::Text(text) => Ok(text.clone()),
            _ => Err(self.expected("text, in quotes")),
        }
    }

    pub fn number(&self) -> Read<f64> {
        match *self.node {
            Node::Whole(number) => Ok(number as f64),
            Node::Real(number) => Ok(number + 0.), // Adding 0 turns -0 into 0.
            _ => Err(self.expected("a number, without quotes")),
        }
    }

    /// A count, which may be written `5.0` or `1e9`.
    pub fn whole(&self) -> Read<u64> {
        match *self.node {
            Node::Whole(number) => u64::try_from(number).ok(),
            Node::Real(number) if number.fract() == 0. && (0.0..1e19).contains(&number) => {
                Some(number as u64)
            }
            _ => None,
        }
        .ok_or_else(|| self.expected("a whole number from 0 to 2^53"))
    }
}
