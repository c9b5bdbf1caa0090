//! `lossnet import cluster`: a model from tables of machines and jobs.

use std::path::PathBuf;

use clap::Args;
use lossnet_io::ClusterOptions;

use super::output::{LogOutput, Output};
use super::waiting::WaitingFlags;
use crate::failure::Outcome;
use crate::options::History;
use crate::options::flag::{assignment, pair};

#[derive(Args)]
pub struct Cluster {
    /// A row for each machine, or for each kind with a count
    machines: PathBuf,
    /// A job log, or a table of shapes with a rate and a duration
    jobs: PathBuf,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    log_output: LogOutput,
    /// A job's need of a machine's resource, such as 'gpu=num_gpu*gpu_milli/1000' [default: like names]
    #[arg(long, value_name = "MACHINE_COLUMN=JOB_COLUMNS", value_parser = pair)]
    resource: Vec<(String, String)>,
    /// The job column that lists the values it accepts of a machine column, such as model=gpu_spec
    #[arg(long, value_name = "MACHINE_COLUMN=JOB_COLUMN", value_parser = pair)]
    label: Vec<(String, String)>,
    /// What a job pays for a unit of a resource for an hour, such as gpu=2.5,cpu=0.04
    #[arg(long, value_name = "RESOURCE=PRICE", value_delimiter = ',', value_parser = assignment)]
    price: Vec<(String, f64)>,
    /// A job takes its amounts on each of this many different machines [default: a column such as nodes or NNodes]
    #[arg(long, value_name = "COLUMN")]
    nodes: Option<String>,
    /// A resource that comes in devices of this size, by default 1: a share sits on one, and more takes whole ones [default: GPUs]
    #[arg(long, value_name = "RESOURCE[=SIZE]", value_parser = device)]
    devices: Vec<(String, f64)>,
    /// Let shares of GPUs add up over a machine, as those of CPUs do
    #[arg(long)]
    pooled_gpus: bool,
    /// Give each machine pools and patterns of its own, and not one set to each kind
    #[arg(long)]
    each_machine: bool,
    #[command(flatten)]
    waiting: WaitingFlags,
    #[command(flatten)]
    history: History,
}

fn device(text: &str) -> Result<(String, f64), String> {
    if text.contains('=') { assignment(text) } else { Ok((text.into(), 1.)) }
}

impl Cluster {
    pub fn execute(self) -> Outcome {
        let mut options = ClusterOptions::default();
        (options.resources, options.labels, options.prices) =
            (self.resource, self.label, self.price);
        (options.nodes, options.devices) = (self.nodes, self.devices);
        (options.pooled_gpus, options.each_machine) = (self.pooled_gpus, self.each_machine);
        options.waiting = self.waiting.options();
        options.history = self.history.options();
        let import = || lossnet_io::import_cluster(&self.machines, &self.jobs, &options);
        self.output.write(Some(&self.log_output), &[&self.machines, &self.jobs], import)
    }
}
