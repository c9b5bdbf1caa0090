//! Net2Plan's `.n2p` files. Links are one-way, and older files number their nodes by position.

use lossnet::{option, suggest};
use roxmltree::Node;

use super::xml::{all, each};
use crate::import::network::attributes::Attributes;
use crate::import::network::graph::{Demand, Graph, Parsed, amount};
use crate::import::network::options::NetworkOptions;

/// SNDlib has the same root element, but keeps its nodes in `networkStructure`.
pub(in crate::import::network) fn is_net2plan(root: Node) -> bool {
    let marks = ["layer", "physicalTopology", "demandSet"];
    root.descendants()
        .any(|node| marks.contains(&node.tag_name().name()) || node.has_attribute("xCoord"))
}

fn attributes(element: Node) -> Attributes {
    let inline = element.attributes().map(|attribute| (attribute.name(), attribute.value()));
    let added =
        element.children().filter_map(|child| child.attribute("key").zip(child.attribute("value")));
    Attributes(inline.chain(added).map(|(name, value)| (name.into(), value.into())).collect())
}

/// The layer that is `wanted`, or else the default one among those with most to read.
fn layer<'a>(
    root: Node<'a, 'a>,
    wanted: Option<&str>,
    notes: &mut Vec<String>,
) -> Parsed<Node<'a, 'a>> {
    let name = |layer: Node<'a, 'a>| {
        layer
            .attribute("name")
            .filter(|name| !name.is_empty())
            .or(layer.attribute("id"))
            .unwrap_or_default()
    };
    let layers: Vec<Node> = all(root, "layer").collect();
    let names: Vec<&str> = layers.iter().copied().map(name).collect();
    let has = |layer: Node<'a, 'a>, tag| all(layer, tag).next().is_some();
    let chosen = match wanted.filter(|_| layers.len() > 1) {
        Some(wanted) => {
            let found = layers
                .iter()
                .find(|layer| name(**layer) == wanted || layer.attribute("id") == Some(wanted));
            let unknown =
                || format!("there is no layer {wanted:?}; {}", suggest(wanted, names.clone()));
            Some(found.ok_or_else(|| (root.range().start, unknown()))?)
        }
        None => layers.iter().rev().max_by_key(|layer| {
            (
                has(**layer, "link"),
                has(**layer, "demand"),
                layer.attribute("isDefaultLayer") == Some("true"),
            )
        }),
    };
    notes.extend(chosen.filter(|_| layers.len() > 1).map(|layer| {
        format!(
            "Of the layers {names:?}, {:?} was read; {} names another.",
            name(*layer),
            option("layer")
        )
    }));
    Ok(chosen.copied().unwrap_or(root))
}

pub(in crate::import::network) fn parse(root: Node, options: &NetworkOptions) -> Parsed<Graph> {
    let (mut graph, mut failed) = (Graph::default(), Vec::new());
    let is_down = |element: Node| element.attribute("isUp") == Some("false");
    // Routes and other elements refer to nodes and links by children of the same names.
    let is_listed = |element: Node| {
        element.parent().is_some_and(|parent| {
            ["network", "layer", "physicalTopology", "demandSet"]
                .contains(&parent.tag_name().name())
        })
    };
    each(root, "node", |node| {
        if !is_listed(node) {
            return Ok(());
        }
        let mut described = attributes(node);
        described.0.extend(
            (!node.has_attribute("id")).then(|| ("id".into(), graph.nodes.len().to_string())),
        );
        failed.push(is_down(node));
        graph.add_described_node(&described)
    })?;
    let layer = layer(root, options.layer.as_deref(), &mut graph.notes)?;
    each(layer, "link", |link| {
        if is_listed(link) {
            graph.add_described_link(&attributes(link), Some(true), options)?;
            let added = graph
                .links
                .last_mut()
                .filter(|added| is_down(link) || added.ends.iter().any(|&end| failed[end]));
            added.into_iter().for_each(|added| added.capacity = Some(0.));
        }
        Ok(())
    })?;
    for tag in ["demand", "demandEntry"] {
        each(layer, tag, |demand| {
            if is_listed(demand) {
                let described = attributes(demand);
                let field = |names| described.required(names).map(|found| found.1.trim());
                let ends = graph.ends(field(&["ingressNodeId"])?, field(&["egressNodeId"])?)?;
                let value =
                    amount("the demand", field(&["offeredTraffic", "offeredTrafficInErlangs"])?)?;
                graph.demands.push(Demand { ends, value, ..Demand::default() });
            }
            Ok(())
        })?;
    }
    for (tag, what) in [("multicastDemand", "multicast demands"), ("route", "routes")] {
        let count = all(layer, tag).count();
        graph.notes.extend((count > 0).then(|| format!("The file's {count} {what} are not read.")));
    }
    Ok(graph)
}
