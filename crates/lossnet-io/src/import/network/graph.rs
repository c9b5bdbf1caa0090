//! A network as its file describes it, whatever the format.

use std::collections::HashMap;

use indexmap::IndexMap;
use lossnet::suggest;

/// The result of parsing. An error is a byte offset in the file with a message.
pub(super) type Parsed<T = ()> = Result<T, (usize, String)>;

/// The result of making a model. An error is a message about the whole file.
pub(super) type Built<T> = Result<T, String>;

pub(super) struct Node {
    /// What the file refers to it by.
    pub id: String,
    pub name: String,
    pub position: Option<[f64; 2]>,
}

#[derive(Clone, Default)]
pub(super) struct Link {
    pub name: Option<String>,
    pub ends: [usize; 2],
    pub capacity: Option<f64>,
    /// The attribute that `--weight` names.
    pub weight: Option<f64>,
    /// `None` if the file does not say.
    pub directed: Option<bool>,
}

#[derive(Default)]
pub(super) struct Demand {
    pub name: Option<String>,
    pub ends: [usize; 2],
    pub value: f64,
    /// SNDlib's routing unit: the bandwidth of one request, of which `value` is a multiple.
    pub routing_unit: Option<f64>,
    pub most_hops: Option<usize>,
    /// The admissible paths, each as its links. Empty if any path will do.
    pub paths: Vec<Vec<usize>>,
}

impl Demand {
    /// What it offers, in the measure of the capacities.
    pub fn bandwidth(&self) -> f64 {
        self.value * self.routing_unit.unwrap_or(1.)
    }
}

#[derive(Default)]
pub(super) struct Graph {
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    pub demands: Vec<Demand>,
    pub node_ids: Ids,
    pub notes: Vec<String>,
    /// The roles and names given with `--column` that a table had.
    pub columns_named: Vec<(String, String)>,
    /// The names of the links' attributes, with whether each was read.
    pub link_attributes: IndexMap<String, bool>,
    /// The name under which the links' weights were found.
    pub weight_name: Option<String>,
    /// The bits a second in 1 of capacity and in 1 of demand, where a name gives the unit.
    pub capacity_measure: Option<f64>,
    pub demand_measure: Option<f64>,
}

/// Numbers the things that a file refers to by id.
#[derive(Default)]
pub(super) struct Ids(HashMap<String, usize>);

impl Ids {
    pub fn add(&mut self, kind: &str, id: &str) -> Result<(), String> {
        let next = self.0.len();
        self.0
            .insert(id.into(), next)
            .map_or(Ok(()), |_| Err(format!("the {kind} id {id:?} is repeated; rename one")))
    }

    pub fn get(&self, kind: &str, id: &str) -> Result<usize, String> {
        self.0.get(id).copied().ok_or_else(|| {
            let mut known: Vec<&str> = self.0.keys().map(String::as_str).collect();
            known.sort_unstable();
            format!("there is no {kind} {id:?}; {}", suggest(id, known))
        })
    }
}

pub(super) fn amount(what: &str, text: &str) -> Result<f64, String> {
    let number =
        text.trim().parse::<f64>().ok().filter(|number| *number >= 0. && number.is_finite());
    number.ok_or_else(|| format!("{what} is {text:?}; give a number of 0 or more"))
}

impl Graph {
    pub fn add_node(
        &mut self,
        id: &str,
        name: &str,
        position: Option<[f64; 2]>,
    ) -> Result<(), String> {
        self.nodes.push(Node {
            id: id.into(),
            name: name.into(),
            position: position.filter(|position| position.iter().all(|x| x.abs() <= 1e30)),
        });
        self.node_ids.add("node", id)
    }

    pub fn ends(&self, source: &str, target: &str) -> Result<[usize; 2], String> {
        Ok([self.node_ids.get("node", source)?, self.node_ids.get("node", target)?])
    }
}
