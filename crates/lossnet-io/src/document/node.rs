//! A TOML or JSON value. Unlike those formats' own, it keeps repeated keys, so they can be refused.

use std::fmt;

use serde::de::{
    Deserialize, Deserializer, Error, IntoDeserializer, MapAccess, SeqAccess, Visitor,
};
use toml::Spanned;
use toml::de::DeValue;

use super::pieces::Tree;

#[derive(Debug)]
pub(crate) enum Node {
    Null,
    Flag(bool),
    Whole(i128),
    Real(f64),
    Text(String),
    List(Vec<Node>),
    Table(Vec<(Box<str>, Node)>),
}

impl Node {
    pub fn has(&self, path: &[String]) -> bool {
        let Some((step, rest)) = path.split_first() else { return true };
        match self {
            Self::List(items) => step
                .parse()
                .ok()
                .and_then(|position: usize| items.get(position))
                .is_some_and(|item| item.has(rest)),
            Self::Table(entries) => {
                entries.iter().any(|(key, value)| **key == **step && value.has(rest))
            }
            _ => false,
        }
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::Whole(number) => write!(f, "{number}"),
            Self::Real(number) => write!(f, "{number:?}"),
            Self::Text(text) => {
                write!(f, "the text {:?}", text.chars().take(80).collect::<String>())
            }
            Self::List(_) => f.write_str("a list"),
            Self::Table(_) => f.write_str("a table"),
        }
    }
}

/// Most lists and tables are short, and their spare room would double the memory of a document.
impl Tree for Node {
    fn scalar(value: Spanned<DeValue>, _: usize) -> Result<Self, toml::de::Error> {
        Self::deserialize(value.into_deserializer())
    }

    fn list(mut items: Vec<Self>, _: usize) -> Self {
        items.shrink_to_fit();
        Self::List(items)
    }

    fn table(entries: Vec<(String, Self)>, _: usize) -> Self {
        let mut entries =
            Vec::from_iter(entries.into_iter().map(|(key, value)| (key.into_boxed_str(), value)));
        entries.shrink_to_fit();
        Self::Table(entries)
    }

    fn items(&mut self) -> Option<&mut Vec<Self>> {
        if let Self::List(items) = self { Some(items) } else { None }
    }
}

struct NodeVisitor;

impl<'de> Visitor<'de> for NodeVisitor {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, text, a list or a table")
    }

    fn visit_unit<E: Error>(self) -> Result<Node, E> {
        Ok(Node::Null)
    }

    fn visit_bool<E: Error>(self, flag: bool) -> Result<Node, E> {
        Ok(Node::Flag(flag))
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Node, E> {
        Ok(Node::Whole(number.into()))
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<Node, E> {
        Ok(Node::Whole(number.into()))
    }

    fn visit_i128<E: Error>(self, number: i128) -> Result<Node, E> {
        Ok(Node::Whole(number))
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<Node, E> {
        Ok(Node::Real(number))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Node, E> {
        Ok(Node::Text(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Node, A::Error> {
        let items = std::iter::from_fn(|| access.next_element().transpose());
        items.collect::<Result<_, _>>().map(|items| Node::list(items, 0))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Node, A::Error> {
        let entries = std::iter::from_fn(|| access.next_entry().transpose());
        entries.collect::<Result<_, _>>().map(|entries| Node::table(entries, 0))
    }
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NodeVisitor)
    }
}
