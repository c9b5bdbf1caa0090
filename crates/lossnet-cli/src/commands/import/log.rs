//! `lossnet import log`: a model fitted to a log of requests.

use std::path::PathBuf;

use clap::Args;
use lossnet_io::{LogImportOptions, ModelFile};

use super::output::{LogOutput, Output};
use super::waiting::WaitingFlags;
use crate::failure::Outcome;
use crate::options::History;
use crate::options::flag::{assignment, whole};

#[derive(Args)]
pub struct Log {
    /// The log: a table, SWF, sacct or JSON, perhaps in gzip or zip; - for standard input
    file: PathBuf,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    log_output: LogOutput,
    /// The servers, agents or beds in the one pool, or their column in a report by interval; not needed if requests wait
    #[arg(long, value_name = "N|COLUMN", value_parser = capacity, conflicts_with = "model", allow_negative_numbers = true)]
    capacity: Option<Capacity>,
    /// Instead, keep this model's pools and patterns, and fit its traffic anew
    #[arg(long, value_name = "MODEL")]
    model: Option<PathBuf>,
    /// Rewards by request type, such as sales=40,support=6 [default: 1]
    #[arg(long, value_name = "TYPE=REWARD", value_delimiter = ',', value_parser = assignment)]
    rewards: Vec<(String, f64)>,
    /// The units that each request takes: a column or a formula [default: 1, or SWF's processors]
    #[arg(long, value_name = "COLUMN", conflicts_with = "model")]
    units: Option<String>,
    /// The number of requests in each row of a report by interval, which becomes a schedule
    #[arg(long, value_name = "COLUMN")]
    count: Option<String>,
    #[command(flatten)]
    waiting: WaitingFlags,
    #[command(flatten)]
    history: History,
}

#[derive(Clone)]
enum Capacity {
    Units(u64),
    Column(String),
}

fn capacity(text: &str) -> Result<Capacity, String> {
    match whole(text) {
        Err(_) if text.parse::<f64>().is_err() => Ok(Capacity::Column(text.into())),
        units => units.map(Capacity::Units),
    }
}

impl Log {
    pub fn execute(self) -> Outcome {
        let mut options = LogImportOptions::default();
        match self.capacity {
            Some(Capacity::Units(units)) => options.capacity = Some(units),
            Some(Capacity::Column(column)) => options.agents = Some(column),
            None => {}
        }
        (options.rewards, options.history) = (self.rewards, self.history.options());
        options.waiting = self.waiting.options();
        (options.units, options.count) = (self.units, self.count);
        options.model =
            self.model.map(ModelFile::read).transpose()?.map(|file| file.model().clone());
        self.output.write(Some(&self.log_output), &[&self.file], || {
            lossnet_io::import_log(&self.file, &options)
        })
    }
}
