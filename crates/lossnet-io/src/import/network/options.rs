//! What a network file leaves to its user.

use std::path::PathBuf;
use std::str::FromStr;

use super::optical_options::OpticalOptions;
use crate::table::TableOptions;

/// What `import_network` needs beside the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct NetworkOptions {
    /// How to read tables.
    pub table: TableOptions,
    /// A file of demands, in place of the file's own.
    pub demands: Option<PathBuf>,
    /// Makes up demands, in place of the file's own. It needs `load`.
    pub demand_rule: Option<DemandRule>,
    /// The rule gives demands to this many pairs of nodes, spread evenly, and not to all.
    pub pairs: Option<usize>,
    /// Scales the demands until their shortest paths would hold this share of all capacity.
    pub load: Option<f64>,
    /// The capacity of links for which the file gives none, in the file's own measure.
    pub capacity: Option<f64>,
    /// The attribute or column that holds capacities.
    pub capacity_from: Option<String>,
    /// The bandwidth of one unit, in the file's measure. The default is 1.
    pub unit: Option<f64>,
    /// The classes among which each demand is split. The default is one, of single units.
    pub classes: Vec<Class>,
    /// The most paths for a demand. The default is all its admissible ones, or else the 3 shortest.
    pub paths: Option<usize>,
    /// A limit on hops, beside the file's own.
    pub most_hops: Option<usize>,
    /// Whether all links are one-way, whatever the file says.
    pub directed: Option<bool>,
    /// Gives each link its capacity in each direction, as two one-way pools.
    pub duplex: bool,
    /// Makes parallel links one pool, of their summed capacity.
    pub bundle: bool,
    /// The attribute or column whose sum makes a path short, such as `length`. The default is hops.
    pub weight: Option<String>,
    /// What the paths of one demand may not share.
    pub disjoint: Option<Disjoint>,
    /// A role with the column that has it: `source`, `target`, `demand`, `name`, `directed` or
    /// `max_hops`. Each table takes the first for a role that it has.
    pub columns: Vec<(String, String)>,
    /// The sheet of a workbook that holds the demands.
    pub demands_sheet: Option<String>,
    /// Whether the demands name nodes by their ids, or else by their labels. The default is the one
    /// that fits them all.
    pub by_id: Option<bool>,
    /// The layer of a Net2Plan file, by its name or its id.
    pub layer: Option<String>,
    /// Makes it an optical network. Paths then go by hops, or by length if `weight` names that.
    pub optical: Option<OpticalOptions>,
}

/// What the paths of one demand may not share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Disjoint {
    /// No link.
    Links,
    /// No link, and no node but their ends.
    Nodes,
}

/// How to make up demands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DemandRule {
    /// The same between each two nodes.
    Uniform,
    /// In proportion to the product of the capacity at the two nodes.
    Gravity,
}

/// A bandwidth class, parsed from text such as `video:units=4,reward=8,holding=2,share=0.4`.
#[derive(Clone, Debug, PartialEq)]
pub struct Class {
    pub(super) name: String,
    pub(super) units: u64,
    pub(super) reward: f64,
    pub(super) holding: f64,
    /// Its weight in the split of each demand's bandwidth.
    pub(super) share: f64,
}

impl Class {
    pub(super) fn named(name: &str) -> Self {
        Self { name: name.into(), units: 1, reward: 1., holding: 1., share: 1. }
    }
}

impl FromStr for Class {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const FORM: &str =
            "write a class as NAME:units=4,reward=8,holding=2,share=0.4, where each defaults to 1";
        let (name, fields) = text.split_once(':').unwrap_or((text, ""));
        if name.trim().is_empty() || name.contains('=') {
            return Err(FORM.into());
        }
        let mut class = Self::named(name.trim());
        for field in fields.split(',').filter(|field| !field.trim().is_empty()) {
            let (key, value) = field.split_once('=').ok_or(FORM)?;
            match (key.trim(), value.trim().parse::<f64>().ok().filter(|value| value.is_finite())) {
                ("units", Some(units)) if units >= 1. && units.fract() == 0. => {
                    class.units = units as u64
                }
                ("reward", Some(reward)) if reward >= 0. => class.reward = reward,
                ("holding", Some(holding)) if holding > 0. => class.holding = holding,
                ("share", Some(share)) if share > 0. => class.share = share,
                _ => return Err(format!("{field:?} is not valid; {FORM}")),
            }
        }
        Ok(class)
    }
}
