//! `lossnet import`: one subcommand for each importer of `lossnet-io`.

mod cluster;
mod log;
mod network;
mod output;
mod waiting;

use clap::Subcommand;

use crate::failure::Outcome;

#[derive(Subcommand)]
pub enum Import {
    /// From SNDlib, GML, GraphML, JSON, Net2Plan, Repetita, edge lists, matrices or tables
    Network(network::Network),
    /// From a table of machines, and a job log or a table of shapes
    Cluster(cluster::Cluster),
    /// From any log with a start, and an end or a duration, or a report by interval
    Log(log::Log),
}

impl Import {
    pub fn execute(self) -> Outcome {
        match self {
            Self::Network(command) => command.execute(),
            Self::Cluster(command) => command.execute(),
            Self::Log(command) => command.execute(),
        }
    }
}
