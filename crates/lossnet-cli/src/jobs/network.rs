//! `import network` and `Model.from_networkx`: what makes a model of a topology.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use lossnet::{Error, Result, option};
use lossnet_io::{
    Class, DemandRule, Disjoint, Mix, NetworkOptions, OpticalOptions, OpticalSetting, PathOrder,
};
use serde::Deserialize;

use crate::options::{TableReading, defaults, keyword};

#[derive(Args, Deserialize)]
#[serde(default = "defaults")]
pub struct TopologyOptions {
    /// Make up demands: equal, or by the product of the capacity at both ends
    #[arg(long, value_name = "RULE")]
    demand_rule: Option<Rule>,
    /// Make them up for only N pairs of nodes
    #[arg(long, value_name = "N")]
    pairs: Option<usize>,
    /// Scale the demands until their shortest paths hold this share of all capacity
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    load: Option<f64>,
    /// The capacity of links that have none in the file, in the file's measure
    #[arg(long, value_name = "C", allow_negative_numbers = true)]
    capacity: Option<f64>,
    /// The attribute or column that holds capacities
    #[arg(long, value_name = "NAME")]
    capacity_from: Option<String>,
    /// The bandwidth of one unit, in the file's measure [default: 1]
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    unit: Option<f64>,
    /// A bandwidth class, such as video:units=4,reward=8,holding=2,share=0.4; repeat for more
    #[arg(long = "class", value_name = "CLASS")]
    #[serde(deserialize_with = "keyword::classes")]
    classes: Vec<Class>,
    /// The most paths for a demand [default: its admissible ones, or the 3 shortest]
    #[arg(short = 'k', long, value_name = "K")]
    paths: Option<usize>,
    /// A limit on hops, beside the file's own
    #[arg(long, value_name = "N")]
    max_hops: Option<usize>,
    /// Take every link as one-way
    #[arg(long, conflicts_with = "undirected")]
    directed: bool,
    /// Take every link as shared by both directions
    #[arg(long)]
    undirected: bool,
    /// Give every link its capacity in each direction
    #[arg(long, conflicts_with_all = ["directed", "undirected"])]
    duplex: bool,
    /// Make parallel links one pool
    #[arg(long)]
    bundle: bool,
    /// Find paths by the sum of this attribute or column, such as length [default: hops]
    #[arg(long, value_name = "NAME")]
    weight: Option<String>,
    /// Give a demand only paths that share no links, or no nodes
    #[arg(long, value_name = "WHAT", num_args = 0..=1, default_missing_value = "links")]
    disjoint: Option<Apart>,
    /// Whether the demands name nodes by label or by id [default: whichever fits them all]
    #[arg(long, value_name = "KIND")]
    node_names: Option<NodeNames>,
    #[command(flatten)]
    #[serde(flatten)]
    table: TableReading,
    #[command(flatten)]
    #[serde(flatten)]
    spectrum: Optical,
}

/// Any of these makes the links spectrum.
#[derive(Args, Deserialize, Default, PartialEq)]
#[serde(default)]
#[command(next_help_heading = "Optical networks")]
struct Optical {
    /// A standard setting, whose parts other flags override: deep, mask, ptr40 or ptr80
    #[arg(long, value_name = "SETTING")]
    #[serde(deserialize_with = "keyword::parsed")]
    optical: Option<OpticalSetting>,
    /// The slots of every link [default: the setting's, or the file's capacities]
    #[arg(long, value_name = "N")]
    slots: Option<u64>,
    /// The load of all demands together, before any cut-off [default: the demands are erlangs]
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    erlangs: Option<f64>,
    /// The requests in Gb/s: a range such as 25..100, or a list such as 100:0.6,400:0.4
    #[arg(long, value_name = "MIX")]
    #[serde(deserialize_with = "keyword::parsed")]
    bit_rates: Option<Mix>,
    /// The requests in slots, on any path, such as 1:70,2:30 [default: 1]
    #[arg(long, value_name = "MIX")]
    #[serde(deserialize_with = "keyword::parsed")]
    request_slots: Option<Mix>,
    /// A table of modulations, with bits and reach [default: 4, 3 and 2 bits up to 625, 1250 and 2500 km, then 1]
    #[arg(long, value_name = "FILE")]
    modulations: Option<PathBuf>,
    /// The width of a slot [default: 12.5]
    #[arg(long, value_name = "GHZ", allow_negative_numbers = true)]
    slot_width: Option<f64>,
    /// The slots added to every lightpath [default: the setting's, or 0]
    #[arg(long, value_name = "N")]
    guard_slots: Option<u64>,
    /// Draw again a holding time of this many means or more; inf for never
    #[arg(long, value_name = "MEANS", allow_negative_numbers = true)]
    #[serde(deserialize_with = "keyword::parsed")]
    cutoff: Option<f64>,
    /// The attribute or column that holds lengths in km
    #[arg(long, value_name = "NAME")]
    length_from: Option<String>,
    /// Order paths as they were chosen, or by hops over bits [default: spectrum; shortest with --weight km]
    #[arg(long, value_name = "ORDER")]
    path_order: Option<Order>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Rule {
    Uniform,
    Gravity,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Apart {
    Links,
    Nodes,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum NodeNames {
    Label,
    Id,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Order {
    Shortest,
    Spectrum,
}

impl TopologyOptions {
    /// The importer's options, for a file or for a graph.
    pub fn options(self) -> Result<NetworkOptions> {
        let mut options = NetworkOptions::default();
        options.table = self.table.options();
        options.demand_rule = self.demand_rule.map(|rule| match rule {
            Rule::Uniform => DemandRule::Uniform,
            Rule::Gravity => DemandRule::Gravity,
        });
        options.pairs = self.pairs;
        options.load = self.load;
        options.capacity = self.capacity;
        options.capacity_from = self.capacity_from;
        options.unit = self.unit;
        options.classes = self.classes;
        options.paths = self.paths;
        options.duplex = self.duplex;
        options.bundle = self.bundle;
        options.weight = self.weight;
        options.most_hops = self.max_hops;
        options.directed = match (self.directed, self.undirected) {
            (false, false) => None,
            (true, false) => Some(true),
            (false, true) => Some(false),
            (true, true) => {
                let (directed, undirected) = (option("directed"), option("undirected"));
                return Err(Error::Input(format!(
                    "{directed} and {undirected} contradict each other; give one"
                )));
            }
        };
        options.disjoint = self.disjoint.map(|apart| match apart {
            Apart::Links => Disjoint::Links,
            Apart::Nodes => Disjoint::Nodes,
        });
        options.by_id = self.node_names.map(|names| names == NodeNames::Id);
        if self.spectrum != Optical::default() {
            options.optical = Some(self.spectrum.options());
        }
        Ok(options)
    }
}

impl Optical {
    fn options(self) -> OpticalOptions {
        let mut options = OpticalOptions::default();
        options.setting = self.optical;
        options.slots = self.slots;
        options.erlangs = self.erlangs;
        options.bit_rates = self.bit_rates;
        options.request_slots = self.request_slots;
        options.modulations = self.modulations;
        options.slot_width = self.slot_width;
        options.guard_slots = self.guard_slots;
        options.cutoff = self.cutoff;
        options.length_from = self.length_from;
        options.path_order = self.path_order.map(|order| match order {
            Order::Shortest => PathOrder::Shortest,
            Order::Spectrum => PathOrder::Spectrum,
        });
        options
    }
}
