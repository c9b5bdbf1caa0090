//! What the tables of a cluster leave to their user.

use crate::import::options::HistoryOptions;
use crate::log::WaitingOptions;

/// What `import_cluster` needs beside its two tables.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ClusterOptions {
    /// How to read a job log and what to fit. Its columns and units apply to a table of shapes too.
    pub history: HistoryOptions,
    /// A column of the machines with a job's need of it, such as `num_gpu*gpu_milli/1000`.
    /// Columns with like names are paired without this.
    pub resources: Vec<(String, String)>,
    /// A column of the machines with the jobs' column that lists the values they accept.
    pub labels: Vec<(String, String)>,
    /// What a job pays for a unit of a resource for an hour, where no column gives rewards.
    pub prices: Vec<(String, f64)>,
    /// The jobs' column with the number of different machines on each of which a job takes its amounts.
    pub nodes: Option<String>,
    /// Resources that come in devices, each with the size of one. GPUs do, with the size 1, unless
    /// `pooled_gpus` is set.
    pub devices: Vec<(String, f64)>,
    /// Lets shares of GPUs add up over a machine.
    pub pooled_gpus: bool,
    /// Makes each machine a kind of its own.
    pub each_machine: bool,
    /// The columns or the terms of waiting. With none, a job that finds no room is lost.
    pub waiting: WaitingOptions,
}
