//! `lossnet import network`: a model from a topology and its demands.

use std::path::PathBuf;

use clap::Args;

use super::output::Output;
use crate::failure::Outcome;
use crate::jobs::TopologyOptions;
use crate::options::flag::pair;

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
    /// The column for source, target, demand, name, directed or max_hops; repeat for more
    #[arg(long, value_name = "ROLE=NAME", value_parser = pair)]
    column: Vec<(String, String)>,
    /// The sheet of a workbook that holds the demands [default: found by its name and columns]
    #[arg(long, value_name = "NAME")]
    demands_sheet: Option<String>,
    /// The layer of a Net2Plan file
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    #[command(flatten)]
    options: TopologyOptions,
}

impl Network {
    pub fn execute(self) -> Outcome {
        let mut options = self.options.options()?;
        options.demands = self.demands.or(self.demand_table);
        options.columns = self.column;
        options.demands_sheet = self.demands_sheet;
        options.layer = self.layer;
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
