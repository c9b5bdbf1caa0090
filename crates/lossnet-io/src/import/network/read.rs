//! Tells each file's format from its content, and joins a network to its demands.

use std::path::Path;

use lossnet::{option, suggest};

use super::build::build;
use super::formats::{
    edge_list, gml, graphml, net2plan, node_link, sections, sndlib, sndlib_xml, tables, xml,
};
use super::graph::{Demand, Graph, Node};
use super::naming::find_nodes;
use super::optical::{self, Plan};
use super::options::NetworkOptions;
use crate::document::Document;
use crate::error::{Diagnostic, Error, Result};
use crate::import::imported::Imported;
use crate::input::{FORMATS, Input};
use crate::table::{Table, TableOptions};
use crate::text::{TextFile, without_nan};

/// What the sheets of a workbook are rated for.
const LINKS: usize = 0;
const DEMANDS: usize = 1;

/// What a file holds.
enum Content {
    Graph(Graph),
    Sections(Box<sections::Sections>),
    Table(Table),
}

/// Makes a model from a network in any of the formats that are read. The content tells which it is.
pub fn import_network(path: impl AsRef<Path>, options: &NetworkOptions) -> Result<Imported> {
    let plan = Plan::new(path.as_ref(), options)?;
    let options = plan.as_ref().map_or(options, |plan| &plan.network);
    let input = Input::unpacked(path.as_ref(), options.table.member.as_deref())?;
    let (mut graph, mut notes) = (Graph::default(), Vec::new());
    match content(&input, options, &options.table, LINKS, &mut notes)? {
        Content::Graph(read) => graph = read,
        Content::Table(table) => tables::add_links(table, &mut graph, options)?,
        Content::Sections(mut sections) => {
            sections.nodes.iter().try_for_each(|table| sections::add_nodes(table, &mut graph))?;
            sections
                .links
                .take()
                .into_iter()
                .try_for_each(|table| tables::add_links(table, &mut graph, options))?;
            graph.links.iter_mut().for_each(|link| link.directed = Some(true));
            graph.demands =
                demands_in(Content::Sections(sections), &input.path, &mut graph, options)?;
        }
    }
    graph.notes.splice(..0, notes);
    let in_workbook = input.is_workbook() && options.demand_rule.is_none();
    match &options.demands {
        Some(demands) if demands != path.as_ref() => add_demand_file(demands, &mut graph, options)?,
        _ if in_workbook => {
            let reading =
                TableOptions { sheet: options.demands_sheet.clone(), ..options.table.clone() };
            let table = Table::best(&input, &reading, option("demands-sheet"), |table| {
                tables::suitability(table, options)[DEMANDS]
            })?;
            let [as_links, as_demands] = tables::suitability(&table, options);
            if as_demands > as_links || options.demands.is_some() || reading.sheet.is_some() {
                graph.demands =
                    demands_in(Content::Table(table), &input.path, &mut graph, options)?;
            }
        }
        Some(_) => add_demands(&input, &options.table, &mut graph, options)?,
        None => {}
    }
    complete(&input.path, graph, options, plan.as_ref())
}

/// The same from the text of node-link JSON. Messages call it `name`.
pub fn import_node_link(name: &str, text: &str, options: &NetworkOptions) -> Result<Imported> {
    let path = Path::new(name);
    let plan = Plan::new(path, options)?;
    let options = plan.as_ref().map_or(options, |plan| &plan.network);
    let mut graph = from_node_link(path, text, options)?;
    options.demands.iter().try_for_each(|demands| add_demand_file(demands, &mut graph, options))?;
    complete(path, graph, options, plan.as_ref())
}

fn from_node_link(path: &Path, text: &str, options: &NetworkOptions) -> Result<Graph> {
    Document::new(path, without_nan(text)).decode(|root| node_link::parse(root, options))
}

fn complete(
    path: &Path,
    graph: Graph,
    options: &NetworkOptions,
    plan: Option<&Plan>,
) -> Result<Imported> {
    if let Some((role, _)) =
        options.columns.iter().find(|column| !tables::ROLES.contains(&column.0.as_str()))
    {
        return Err(Error::about(
            path,
            format!("{} has no role {role:?}; {}", option("column"), suggest(role, tables::ROLES)),
        ));
    }
    let unused = options.columns.iter().find(|column| !graph.columns_named.contains(column));
    if let Some((role, name)) = unused {
        return Err(Error::about(
            path,
            format!(
                "{} {role}={name} names a column that no table has; check its spelling",
                option("column")
            ),
        ));
    }
    let built = match plan {
        Some(plan) => optical::build(graph, plan),
        None => build(graph, options),
    };
    built.map_err(|message| Error::about(path, message))
}

fn add_demand_file(path: &Path, graph: &mut Graph, options: &NetworkOptions) -> Result<()> {
    let sheet = options.demands_sheet.clone().or(options.table.sheet.clone());
    let reading = TableOptions { sheet, ..options.table.clone() };
    add_demands(&Input::unpacked(path, reading.member.as_deref())?, &reading, graph, options)
}

/// Replaces the graph's demands with those of another file.
fn add_demands(
    input: &Input,
    reading: &TableOptions,
    graph: &mut Graph,
    options: &NetworkOptions,
) -> Result<()> {
    let content = content(input, options, reading, DEMANDS, &mut graph.notes)?;
    let (replaced, path) = (graph.demands.len(), &input.path);
    graph.notes.extend(
        (replaced > 0)
            .then(|| format!("{} replaces the file's own {replaced} demands.", path.display())),
    );
    graph.demands = demands_in(content, path, graph, options)?;
    if graph.demands.is_empty() {
        return Err(Error::about(path, "has no demands; give a file that lists some"));
    }
    Ok(())
}

fn demands_in(
    content: Content,
    path: &Path,
    graph: &mut Graph,
    options: &NetworkOptions,
) -> Result<Vec<Demand>> {
    let other = match content {
        Content::Table(table) => return tables::demands(table, graph, options),
        Content::Sections(sections) => {
            let by_id = options.by_id.or(sections.numbered.then_some(true));
            let options = &NetworkOptions { by_id, ..options.clone() };
            graph.notes.extend(sections.notes);
            return sections
                .demands
                .map_or(Ok(Vec::new()), |table| tables::demands(table, graph, options));
        }
        Content::Graph(other) => other,
    };
    let names: Vec<&str> = other
        .demands
        .iter()
        .flat_map(|demand| demand.ends.map(|end| other.nodes[end].name.as_str()))
        .collect();
    // Net2Plan's traffic files call their nodes "Node 0" and so on, and go by position.
    let is_placeholder = |(position, node): (usize, &Node)| {
        node.name == format!("Node {position}")
            || node.name == node.id && node.id.parse::<u64>().is_ok()
    };
    let by_position = other.nodes.len() == graph.nodes.len()
        && other.nodes.iter().enumerate().all(is_placeholder);
    let (nodes, note) = match find_nodes(graph, &names, options.by_id) {
        Err(_) if by_position => {
            let note =
                format!("{} does not name its nodes, so they are taken in order.", path.display());
            (other.demands.iter().flat_map(|demand| demand.ends).collect(), Some(note))
        }
        found => found.map_err(|(_, message)| Error::about(path, message))?,
    };
    graph.notes.extend(other.notes.into_iter().chain(note));
    let listed = other.demands.iter().any(|demand| !demand.paths.is_empty());
    graph.notes.extend(
        listed.then(|| format!("The admissible paths of {} are not read.", path.display())),
    );
    let moved = |(demand, ends): (Demand, &[usize])| Demand {
        ends: [ends[0], ends[1]],
        paths: Vec::new(),
        ..demand
    };
    Ok(other.demands.into_iter().zip(nodes.chunks(2)).map(moved).collect())
}

/// Tells the format by how the file opens. What is none of the others is read as a table.
fn content(
    input: &Input,
    options: &NetworkOptions,
    reading: &TableOptions,
    purpose: usize,
    notes: &mut Vec<String>,
) -> Result<Content> {
    let sheet_option = if purpose == DEMANDS { option("demands-sheet") } else { option("sheet") };
    let table = || {
        Table::best(input, reading, sheet_option, |table| {
            tables::suitability(table, options)[purpose]
        })
        .map(Content::Table)
    };
    if input.is_workbook() {
        return table();
    }
    let (file, path) = (TextFile::of(input, reading.encoding.as_deref())?, input.path.as_path());
    let (opening, text) = (file.opening(), file.read()?);
    let graph = |parsed| match parsed {
        Ok(graph) => Ok(Content::Graph(graph)),
        Err((offset, message)) => Err(Error::Input(Diagnostic::at(path, &text, offset, message))),
    };
    let first_word =
        opening.split(|c: char| !c.is_alphanumeric() && c != '*').find(|word| !word.is_empty());
    let content = match opening.trim_start().chars().next() {
        Some('<') => graph(xml::parse(&text, |root| match root.tag_name().name() {
            "graphml" => graphml::parse(root, options),
            "network" if net2plan::is_net2plan(root) => net2plan::parse(root, options),
            "network" => sndlib_xml::parse(root, options),
            other => Err((
                root.range().start,
                format!("<{other}> is a format that is not read; export another. {FORMATS}"),
            )),
        }))?,
        Some('{') if text.contains("\"nodes\"") => {
            Content::Graph(from_node_link(path, &text, options)?)
        }
        _ if sndlib::is_sndlib(&opening) => graph(sndlib::parse(&text, options))?,
        _ if gml::is_gml(&opening) => graph(gml::parse(&text, options))?,
        _ if sections::has_sections(&opening) => {
            Content::Sections(sections::parse(path, &text, reading)?.into())
        }
        _ if matches!(first_word, Some("graph" | "digraph" | "strict" | "*Vertices"))
            && opening.contains(['{', '*']) =>
        {
            return Err(Error::about(
                path,
                format!("is in DOT or Pajek, which are not read; export another format. {FORMATS}"),
            ));
        }
        _ => match edge_list::with_attributes(&text) {
            Some((header, rows)) => Content::Table(Table::parsed(path, header, rows, reading)),
            None => return table(),
        },
    };
    notes.extend(
        input.note.iter().chain(&file.note).map(|note| format!("{} {note}", path.display())),
    );
    Ok(content)
}
