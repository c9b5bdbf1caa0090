//! Where the values of a document stand in its text.

use std::collections::HashMap;

use serde_json::value::RawValue;
use toml::Spanned;
use toml::de::DeValue;

use super::pieces::{self, Tree};

/// A value of a TOML document, of which only the offset is kept.
struct Place {
    offset: usize,
    /// Empty for a list.
    keys: Box<[String]>,
    children: Vec<Place>,
}

impl Tree for Place {
    fn scalar(_: Spanned<DeValue>, offset: usize) -> Result<Self, toml::de::Error> {
        Ok(Self::list(Vec::new(), offset))
    }

    fn list(children: Vec<Self>, offset: usize) -> Self {
        Self { offset, keys: Box::default(), children }
    }

    fn table(entries: Vec<(String, Self)>, offset: usize) -> Self {
        let (keys, mut children): (Vec<_>, Vec<_>) = entries.into_iter().unzip();
        children.shrink_to_fit();
        Self { offset, keys: keys.into(), children }
    }

    fn items(&mut self) -> Option<&mut Vec<Self>> {
        Some(&mut self.children)
    }
}

/// The offset of each path, or of its deepest part that exists.
pub(super) fn toml_offsets(text: &str, paths: &[&[String]]) -> Vec<usize> {
    let root = pieces::parse(text).unwrap_or(Place::list(Vec::new(), 0));
    let offset = |path: &&[String]| {
        let mut place = &root;
        for step in *path {
            let position = if place.keys.is_empty() {
                step.parse().ok()
            } else {
                place.keys.iter().rposition(|key| key == step)
            };
            let Some(child) = position.and_then(|position| place.children.get(position)) else {
                break;
            };
            place = child;
        }
        place.offset
    };
    paths.iter().map(offset).collect()
}

/// The same in JSON. Only the lists and tables on the paths are split, and each of them once.
pub(super) fn json_offsets(text: &str, paths: &[&[String]]) -> Vec<usize> {
    let offset_of = |value: &str| value.as_ptr().addr() - text.as_ptr().addr();
    let mut lists = HashMap::<usize, Vec<&RawValue>>::new();
    let mut tables = HashMap::<usize, HashMap<String, &RawValue>>::new();
    let offset = |path: &&[String]| {
        let mut value = text.trim_start();
        for step in *path {
            let child = if value.starts_with('[') {
                let items = lists
                    .entry(offset_of(value))
                    .or_insert_with(|| serde_json::from_str(value).unwrap_or_default());
                step.parse::<usize>().ok().and_then(|position| items.get(position))
            } else {
                tables
                    .entry(offset_of(value))
                    .or_insert_with(|| serde_json::from_str(value).unwrap_or_default())
                    .get(step)
            };
            let Some(&child) = child else { break };
            value = child.get();
        }
        offset_of(value)
    };
    paths.iter().map(offset).collect()
}
