//! Finds the nodes that a file of demands names, in one way for the whole file.

use std::collections::HashMap;

use lossnet::{option, suggest};

use super::graph::Graph;
use crate::names::folded;

/// The nodes that `names` mean, with a note if that is not plain. An error is the position of the
/// name at fault, with a message.
pub(super) fn find_nodes(
    graph: &Graph,
    names: &[&str],
    by_id: Option<bool>,
) -> Result<(Vec<usize>, Option<String>), (usize, String)> {
    let (mut exact, mut loose) =
        (HashMap::<&str, Vec<usize>>::new(), HashMap::<String, Vec<usize>>::new());
    for (node, described) in graph.nodes.iter().enumerate() {
        exact.entry(&described.name).or_default().push(node);
        loose.entry(folded(&described.name)).or_default().push(node);
    }
    let ids: HashMap<&str, usize> =
        graph.nodes.iter().map(|node| node.id.as_str()).zip(0..).collect();
    let labelled = |name: &str| {
        exact.get(name).or_else(|| loose.get(&folded(name))).map_or(&[][..], Vec::as_slice)
    };
    let label = |name: &str| {
        Some(labelled(name))
            .filter(|nodes| nodes.len() == 1 && by_id != Some(true))
            .map(|nodes| nodes[0])
    };
    let id = |name: &str| ids.get(name).copied().filter(|_| by_id != Some(false));
    let all = |read: &dyn Fn(&str) -> Option<usize>| {
        names.iter().map(|name| read(name)).collect::<Option<Vec<_>>>()
    };
    match (all(&label), all(&id)) {
        (Some(labels), Some(ids)) if labels != ids => {
            let note = format!(
                "The demands fit both the nodes' labels and their ids, and are read by label; {} changes that.",
                option("node-names").with("id")
            );
            return Ok((labels, Some(note)));
        }
        (Some(labels), _) => return Ok((labels, None)),
        (None, Some(ids)) => return Ok((ids, Some("The demands name nodes by their ids.".into()))),
        (None, None) => {}
    }
    if let Some(place) = names.iter().position(|name| label(name).or(id(name)).is_none()) {
        let name = names[place];
        let known = graph
            .nodes
            .iter()
            .map(|node| if by_id == Some(true) { &*node.id } else { &*node.name });
        return Err((
            place,
            match labelled(name) {
                [_, _, ..] => format!("several nodes are called {name:?}; give the id of one"),
                _ => format!("there is no node {name:?}; {}", suggest(name, known)),
            },
        ));
    }
    // Labels and ids may be mixed, as where a label is repeated, so long as none could be either.
    let node = |(place, name): (usize, &&str)| match (label(name), id(name)) {
        (Some(label), Some(id)) if label != id => Err((
            place,
            format!(
                "{name:?} is the label of one node and the id of another, and other rows use both kinds; use only labels or only ids"
            ),
        )),
        (label, id) => Ok(label.or(id).unwrap_or_default()),
    };
    let nodes = names.iter().enumerate().map(node).collect::<Result<_, _>>()?;
    Ok((
        nodes,
        Some("The demands name some nodes by their labels, and others by their ids.".into()),
    ))
}
