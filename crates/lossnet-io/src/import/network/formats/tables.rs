//! Networks as tables: one of links and one of demands, each with a row apiece or as a matrix.

use std::collections::HashMap;

use lossnet::option;

use super::edge_list;
use super::matrix::{self, Matrix};
use crate::error::{Error, Result};
use crate::import::network::attributes::{CAPACITIES, LENGTHS, measure};
use crate::import::network::graph::{Demand, Graph, Link, Node};
use crate::import::network::naming::find_nodes;
use crate::import::network::options::NetworkOptions;
use crate::names::NameIndex;
use crate::table::{Row, Table, key};

/// A column's role, with its usual names and then rarer ones.
type Role = (&'static str, [&'static [&'static str]; 2]);

#[rustfmt::skip]
const SOURCE: Role = ("source", [
    &["source", "from", "src", "origin", "a", "u", "node1", "nodea"],
    &["sourcenode", "srcnode", "fromnode", "nodefrom", "sourceid", "fromid", "aend", "enda", "sitea", "site1", "ingress", "initnode", "nodeobjectname", "start", "startnode", "orig", "o", "s", "i"],
]);
#[rustfmt::skip]
const TARGET: Role = ("target", [
    &["target", "to", "dst", "dest", "destination", "b", "v", "node2", "nodeb"],
    &["targetnode", "destinationnode", "destnode", "dstnode", "tonode", "nodeto", "targetid", "toid", "nodez", "z", "zend", "bend", "endb", "sitez", "siteb", "site2", "egress", "termnode", "remotenodeobjectname", "end", "endnode", "sink", "d", "t", "j"],
]);
#[rustfmt::skip]
const DEMAND: Role = ("demand", [
    &["demand", "value", "demandvalue", "traffic", "erlangs", "load", "volume", "rate"],
    &["bw", "bandwidth", "offeredtraffic", "offeredload", "offered", "erlang", "flow", "bitrate", "amount", "gbps", "mbps", "kbps"],
]);
const NAME: Role = ("name", [&["name", "id", "link"], &["linkid", "demandid"]]);
const DIRECTED: Role = ("directed", [&["directed"], &["oneway"]]);
const MAX_HOPS: Role = ("max_hops", [&["maxhops", "hoplimit", "maxpathlength"], &["maxhop"]]);
pub(in crate::import::network) const ROLES: [&str; 6] =
    [SOURCE.0, TARGET.0, DEMAND.0, NAME.0, DIRECTED.0, MAX_HOPS.0];

/// The column that `--column` gives this role, or else the one with a usual name.
fn column(table: &Table, (role, tiers): Role, options: &NetworkOptions) -> Result<Option<usize>> {
    let mut given =
        options.columns.iter().filter(|column| column.0 == role).map(|column| column.1.as_str());
    let named = given.find(|name| !table.called(name).is_empty());
    table.column_in_tiers(named, option("column").with(format!("{role}=NAME")), &tiers)
}

fn required(table: &Table, role: Role, options: &NetworkOptions) -> Result<usize> {
    column(table, role, options)?
        .ok_or_else(|| table.missing(option("column").with(format!("{}=NAME", role.0)), role.0))
}

/// The columns of sources and targets. It also records which names of `--column` the table has.
fn end_columns(table: &Table, graph: &mut Graph, options: &NetworkOptions) -> Result<[usize; 2]> {
    let present = options.columns.iter().filter(|column| !table.called(&column.1).is_empty());
    graph.columns_named.extend(present.cloned());
    Ok([required(table, SOURCE, options)?, required(table, TARGET, options)?])
}

fn has(table: &Table, role: Role, options: &NetworkOptions) -> bool {
    !matches!(column(table, role, options), Ok(None))
}

/// How well a sheet suits as the links, and as the demands.
pub(in crate::import::network) fn suitability(table: &Table, options: &NetworkOptions) -> [u8; 2] {
    let ends = has(table, SOURCE, options) && has(table, TARGET, options);
    let square = matches!(matrix::read(table), Ok(Some(_)));
    let sheet = key(table.sheet.as_deref().unwrap_or_default());
    let called = |words: &[&str]| words.iter().any(|word| sheet.contains(word));
    let names = [
        called(&["link", "edge", "topolog", "adjacen", "trunk"]),
        called(&["demand", "traffic", "request", "service"]),
    ];
    let columns = [!table.usual(CAPACITIES[0]).is_empty(), has(table, DEMAND, options)];
    [0, 1].map(|side| {
        let evidence = 4 + 2 * u8::from(names[side]) + u8::from(columns[side]);
        if ends || square {
            evidence - 2 * u8::from(names[1 - side]) - u8::from(columns[1 - side])
        } else {
            0
        }
    })
}

/// The table itself, or with a header if it is an edge list. `third` is what a third column holds.
fn with_header(table: Table, third: &str, options: &NetworkOptions) -> Result<Table> {
    let named = has(&table, SOURCE, options) && has(&table, TARGET, options);
    // `A B` is an edge as well as a usual header.
    let doubtful = table.header.cells.iter().all(|name| name.chars().count() == 1);
    if (!named || doubtful)
        && let Some(headed) = edge_list::headed(&table, third)?
    {
        return Ok(headed);
    }
    table.headed()
}

fn name(row: &Row, column: Option<usize>) -> Option<String> {
    column.map(|column| row.cells[column].clone()).filter(|name| !name.is_empty())
}

/// Adds the links of a table. If the graph has nodes already, the table refers to their ids.
pub(in crate::import::network) fn add_links(
    table: Table,
    graph: &mut Graph,
    options: &NetworkOptions,
) -> Result<()> {
    if graph.nodes.is_empty()
        && let Some(matrix) = matrix::read(&table)?
    {
        graph.notes.extend(table.notes.into_iter().chain(matrix.note.clone()));
        add_adjacency(&matrix, graph, options);
        return Ok(());
    }

    let table = &with_header(table, LENGTHS[0], options)?;
    graph.notes.extend(table.notes.iter().cloned());
    let hint = table.header.line == 0
        && table.header.cells.get(2).is_some_and(|name| name == LENGTHS[0])
        && options.capacity_from.is_none();
    graph.notes.extend(hint.then(|| {
        format!("{} would take the third as capacity.", option("capacity-from").with("3"))
    }));
    let ends = end_columns(table, graph, options)?;
    let (names, directed) = (column(table, NAME, options)?, column(table, DIRECTED, options)?);
    let capacity = table.column_in_tiers(
        options.capacity_from.as_deref(),
        option("capacity-from"),
        &CAPACITIES,
    )?;
    let weight = options.weight.as_deref().and_then(|name| {
        let like =
            if LENGTHS.contains(&key(name).as_str()) { table.usual(LENGTHS) } else { Vec::new() };
        table.called(name).into_iter().chain(like).next()
    });
    let (listed, mut nodes) = (!graph.nodes.is_empty(), NameIndex::default());
    for row in table.rows() {
        let row = row?;
        if let Some(&blank) = ends.iter().find(|&&column| row.cells[column].is_empty()) {
            return Err(table.invalid(&row, blank, "a node").into());
        }
        let direction = |column: usize| match key(&row.cells[column]).as_str() {
            "true" | "yes" | "y" | "1" => Ok(true),
            "false" | "no" | "n" | "0" | "" => Ok(false),
            _ => Err(table.invalid(&row, column, "true or false")),
        };
        let [source, target] = ends.map(|column| row.cells[column].as_str());
        graph.links.push(Link {
            name: name(&row, names),
            ends: match listed {
                true => graph.ends(source, target).map_err(|message| table.fault(&row, message))?,
                false => [source, target].map(|name| nodes.number(name)),
            },
            capacity: table.optional_amount(&row, capacity)?,
            weight: table.optional_amount(&row, weight)?,
            directed: directed.map(direction).transpose()?,
        });
    }
    graph.nodes.extend(nodes.spellings().into_iter().map(|name| Node {
        id: name.clone(),
        name,
        position: None,
    }));
    graph.notes.extend(nodes.lookalikes("nodes"));
    graph.capacity_measure = capacity.and_then(|column| measure(table.name(column)));
    graph.weight_name = weight.map(|column| table.name(column).into());
    let read = [Some(ends[0]), Some(ends[1]), names, directed, capacity, weight];
    let columns = (0..table.width).filter(|&column| !table.name(column).is_empty());
    graph
        .link_attributes
        .extend(columns.map(|column| (table.name(column).into(), read.contains(&Some(column)))));
    graph
        .notes
        .extend(capacity.map(|column| format!("Capacities are from {:?}.", table.name(column))));
    graph.notes.extend(capacity.and_then(|column| table.doubt_about_points(column)));
    Ok(())
}

/// A matrix that is symmetric or triangular has one link for each pair, unless `--directed`.
fn add_adjacency(matrix: &Matrix, graph: &mut Graph, options: &NetworkOptions) {
    let entries = || matrix.entries.iter().filter(|entry| entry.ends[0] != entry.ends[1]);
    let values: HashMap<[usize; 2], f64> =
        entries().map(|entry| (entry.ends, entry.value)).collect();
    let symmetric =
        values.iter().all(|(&[from, to], value)| values.get(&[to, from]) == Some(value));
    let triangular =
        [true, false].iter().any(|&upper| values.keys().all(|ends| (ends[0] < ends[1]) == upper));
    let halved = symmetric && options.directed != Some(true);
    let (marks, sized) = (values.values().all(|&value| value == 1.), options.capacity.is_some());
    for entry in entries().filter(|entry| !halved || entry.ends[0] < entry.ends[1]) {
        graph.links.push(Link {
            name: None,
            ends: entry.ends,
            capacity: (!marks && !sized).then_some(entry.value),
            weight: Some(entry.value).filter(|_| sized),
            directed: Some(!symmetric && !triangular),
        });
    }
    graph.nodes = matrix
        .nodes
        .iter()
        .map(|name| Node { id: name.clone(), name: name.clone(), position: None })
        .collect();
    let meaning = match (marks, sized) {
        (true, _) => "a 1 for each link".into(),
        (_, true) => format!("each link's length, since {} is given", option("capacity")),
        (_, false) => {
            format!("each link's capacity; with {} that is its length", option("capacity"))
        }
    };
    graph
        .notes
        .push(format!("The file is a matrix of {} nodes, read as {meaning}.", graph.nodes.len()));
}

/// The demands of a table, on the nodes of `graph`.
pub(in crate::import::network) fn demands(
    table: Table,
    graph: &mut Graph,
    options: &NetworkOptions,
) -> Result<Vec<Demand>> {
    if let Some(matrix) = matrix::read(&table)? {
        graph.notes.extend(table.notes.iter().chain(&matrix.note).cloned());
        return traffic(&table, &matrix, graph, options);
    }
    let table = &with_header(table, DEMAND.0, options)?;
    let ends = end_columns(table, graph, options)?;
    let (names, hops) = (column(table, NAME, options)?, column(table, MAX_HOPS, options)?);
    let value = required(table, DEMAND, options)?;
    let rows = table.rows().collect::<Result<Vec<Row>>>()?;
    let named: Vec<&str> =
        rows.iter().flat_map(|row| ends.map(|column| row.cells[column].as_str())).collect();
    let (nodes, note) = find_nodes(graph, &named, options.by_id)
        .map_err(|(place, message)| table.fault(&rows[place / 2], message))?;
    let used: Vec<usize> = ends.into_iter().chain([value]).chain(names).chain(hops).collect();
    graph.notes.extend(
        table.notes.iter().cloned().chain([format!("Demands are from {:?}.", table.name(value))]),
    );
    graph
        .notes
        .extend([note, table.doubt_about_points(value), table.unread(&used)].into_iter().flatten());
    graph.demand_measure = measure(table.name(value));
    let demand = |(row, ends): (&Row, &[usize])| {
        Ok(Demand {
            name: name(row, names),
            ends: [ends[0], ends[1]],
            value: table.amount(row, value)?,
            most_hops: table.optional_amount(row, hops)?.map(|hops| hops as usize),
            ..Demand::default()
        })
    };
    rows.iter().zip(nodes.chunks(2)).map(demand).collect()
}

fn traffic(
    table: &Table,
    matrix: &Matrix,
    graph: &mut Graph,
    options: &NetworkOptions,
) -> Result<Vec<Demand>> {
    let (size, path) = (matrix.nodes.len(), table.path.display());
    let (nodes, note) = if matrix.labelled {
        let names: Vec<&str> = matrix.nodes.iter().map(String::as_str).collect();
        find_nodes(graph, &names, options.by_id).map_err(|(place, message)| {
            let entry = matrix.entries.iter().find(|entry| entry.ends[0] == place);
            table.fault(&Row::new(entry.map_or(0, |entry| entry.line), Vec::new()), message)
        })?
    } else if size == graph.nodes.len() {
        // An edge list meets its nodes in any order, so their numbers count if they have them.
        let mut order: Vec<usize> = (0..size).collect();
        let numbers: Option<Vec<i64>> =
            graph.nodes.iter().map(|node| node.id.parse().ok()).collect();
        numbers.iter().for_each(|numbers| order.sort_by_key(|&node| numbers[node]));
        let [first, last] = [order[0], order[size - 1]].map(|node| &graph.nodes[node].name);
        (
            order,
            Some(format!(
                "It names no nodes, so they are taken in order, from {first:?} to {last:?}."
            )),
        )
    } else {
        let message = format!(
            "is a matrix of {size} nodes, and the network has {}; label its rows and columns",
            graph.nodes.len()
        );
        return Err(Error::about(&table.path, message));
    };
    graph.notes.push(format!("{path} is a matrix, with demands from its rows to its columns."));
    graph.notes.extend(note);
    let demand = |entry: &matrix::Entry| Demand {
        ends: entry.ends.map(|end| nodes[end]),
        value: entry.value,
        ..Demand::default()
    };
    Ok(matrix.entries.iter().map(demand).collect())
}
