//! `lossnet import network`: a model from a topology and its demands.

use std::path::PathBuf;

use clap::Args;
use lossnet_io::{
    Class, DemandRule, Disjoint, Mix, NetworkOptions, OpticalOptions, OpticalSetting, PathOrder,
};

use super::output::Output;
use crate::failure::Outcome;
use crate::flags::{TableFlags, pair};

#[derive(Args)]
pub struct Network {
    /// The network; its content tells its format
    file: PathBuf,
    /// The demands: a table with source, target and demand, a matrix, or another network file
    #[arg(value_name = "DEMANDS", conflicts_with_all = ["demands", "demand_rule"])]
    demand_table: Option<PathBuf>,
    #[command(flatten)]
    output: Output,
    /// The same file, as a flag
    #[arg(long, value_name = "FILE", conflicts_with = "demand_rule")]
    demands: Option<PathBuf>,
    /// Make up demands: equal, or by the product of the capacity at both ends
    #[arg(long, value_name = "RULE", value_parser = ["uniform", "gravity"])]
    demand_rule: Option<String>,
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
    #[arg(long, value_name = "CLASS")]
    class: Vec<Class>,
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
    #[arg(long, value_name = "WHAT", value_parser = ["links", "nodes"], num_args = 0..=1, default_missing_value = "links")]
    disjoint: Option<String>,
    /// The column for source, target, demand, name, directed or max_hops; repeat for more
    #[arg(long, value_name = "ROLE=NAME", value_parser = pair)]
    column: Vec<(String, String)>,
    /// Whether the demands name nodes by label or by id [default: whichever fits them all]
    #[arg(long, value_name = "KIND", value_parser = ["label", "id"])]
    node_names: Option<String>,
    /// The sheet of a workbook that holds the demands [default: found by its name and columns]
    #[arg(long, value_name = "NAME")]
    demands_sheet: Option<String>,
    /// The layer of a Net2Plan file
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    #[command(flatten)]
    table: TableFlags,
    #[command(flatten)]
    spectrum: Option<Optical>,
}

/// Any of these makes the links spectrum.
#[derive(Args)]
#[command(next_help_heading = "Optical networks")]
struct Optical {
    /// A standard setting, whose parts other flags override: deep, mask, ptr40 or ptr80
    #[arg(long, value_name = "SETTING")]
    optical: Option<OpticalSetting>,
    /// The slots of every link [default: the setting's, or the file's capacities]
    #[arg(long, value_name = "N")]
    slots: Option<u64>,
    /// The load of all demands together, before any cut-off [default: the demands are erlangs]
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    erlangs: Option<f64>,
    /// The requests in Gb/s: a range such as 25..100, or a list such as 100:0.6,400:0.4
    #[arg(long, value_name = "MIX")]
    bit_rates: Option<Mix>,
    /// The requests in slots, on any path, such as 1:70,2:30 [default: 1]
    #[arg(long, value_name = "MIX")]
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
    cutoff: Option<f64>,
    /// The attribute or column that holds lengths in km
    #[arg(long, value_name = "NAME")]
    length_from: Option<String>,
    /// Order paths as they were chosen, or by hops over bits [default: spectrum; shortest with --weight km]
    #[arg(long, value_name = "ORDER", value_parser = ["shortest", "spectrum"])]
    path_order: Option<String>,
}

impl Optical {
    fn options(self) -> OpticalOptions {
        let mut options = OpticalOptions::default();
        (options.setting, options.slots, options.erlangs) =
            (self.optical, self.slots, self.erlangs);
        (options.bit_rates, options.request_slots) = (self.bit_rates, self.request_slots);
        (options.modulations, options.slot_width) = (self.modulations, self.slot_width);
        (options.guard_slots, options.cutoff) = (self.guard_slots, self.cutoff);
        options.length_from = self.length_from;
        options.path_order = self.path_order.map(|order| {
            if order == "shortest" { PathOrder::Shortest } else { PathOrder::Spectrum }
        });
        options
    }
}

impl Network {
    pub fn execute(self) -> Outcome {
        let mut options = NetworkOptions::default();
        options.table = self.table.options();
        options.demands = self.demands.or(self.demand_table);
        options.demand_rule = self
            .demand_rule
            .map(|rule| if rule == "uniform" { DemandRule::Uniform } else { DemandRule::Gravity });
        (options.pairs, options.load, options.unit) = (self.pairs, self.load, self.unit);
        (options.capacity, options.capacity_from) = (self.capacity, self.capacity_from);
        (options.classes, options.paths, options.most_hops) =
            (self.class, self.paths, self.max_hops);
        options.directed = (self.directed || self.undirected).then_some(self.directed);
        (options.duplex, options.bundle, options.weight) = (self.duplex, self.bundle, self.weight);
        options.disjoint = self
            .disjoint
            .map(|what| if what == "links" { Disjoint::Links } else { Disjoint::Nodes });
        options.by_id = self.node_names.map(|kind| kind == "id");
        (options.columns, options.demands_sheet, options.layer) =
            (self.column, self.demands_sheet, self.layer);
        options.optical = self.spectrum.map(Optical::options);
        let modulations = options.optical.iter().flat_map(|optical| &optical.modulations);
        let inputs: Vec<_> = [&self.file]
            .into_iter()
            .chain(&options.demands)
            .chain(modulations)
            .map(PathBuf::as_path)
            .collect();
        self.output.write(None, &inputs, || lossnet_io::import_network(&self.file, &options))
    }
}
