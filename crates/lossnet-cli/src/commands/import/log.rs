//! `lossnet import log`: a model fitted to a log of requests.

use std::path::PathBuf;

use clap::Args;
use lossnet_io::{LogImportOptions, ModelFile};

use super::output::{LogOutput, Output};
use crate::failure::Outcome;
use crate::options::History;
use crate::options::flag::{assignment, time, whole};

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

#[derive(Args)]
#[command(next_help_heading = "Waiting; without these, a request that finds no room is lost")]
struct WaitingFlags {
    /// Times spent in the queue, or a formula; in a report, the mean over all requests
    #[arg(long, value_name = "COLUMN")]
    wait: Option<String>,
    /// Instead, the times at which service began; blank if it never did
    #[arg(long, value_name = "COLUMN", conflicts_with = "wait")]
    answered_at: Option<String>,
    /// The rows that gave up, such as outcome=hang; may be repeated. In a report, the column that counts them
    #[arg(long, value_name = "COLUMN=VALUE")]
    abandoned: Vec<String>,
    /// The mean patience of every type or of one, such as 3min, or inf for never [default: fitted]
    #[arg(long, value_name = "[TYPE=]TIME", value_parser = time, allow_hyphen_values = true)]
    patience: Vec<(Option<String>, String)>,
    /// The longest wait that counts towards the service level, such as 20s
    #[arg(long, value_name = "[TYPE=]TIME", value_parser = time, allow_hyphen_values = true)]
    answer_within: Vec<(Option<String>, String)>,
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
        let (waiting, flags) = (&mut options.waiting, self.waiting);
        (waiting.wait, waiting.answered_at, waiting.abandoned) =
            (flags.wait, flags.answered_at, flags.abandoned);
        (waiting.patience, waiting.answer_within) = (flags.patience, flags.answer_within);
        (options.units, options.count) = (self.units, self.count);
        options.model =
            self.model.map(ModelFile::read).transpose()?.map(|file| file.model().clone());
        self.output.write(Some(&self.log_output), &[&self.file], || {
            lossnet_io::import_log(&self.file, &options)
        })
    }
}
