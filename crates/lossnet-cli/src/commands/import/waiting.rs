//! The flags that make imported requests wait.

use clap::Args;
use lossnet::AtClosing;
use lossnet_io::WaitingOptions;

use crate::options::flag::time;

#[derive(Args)]
#[command(next_help_heading = "Waiting; without these, a request that finds no room is lost")]
pub struct WaitingFlags {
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
    /// Leave those who abandon within this time out of the service level and the abandonment
    #[arg(long, value_name = "[TYPE=]TIME", value_parser = time, allow_hyphen_values = true)]
    short_abandonment: Vec<(Option<String>, String)>,
    /// What becomes of the queue at closing: serve, drop or wait [default: serve]
    #[arg(long, value_name = "WHAT")]
    at_closing: Option<AtClosing>,
}

impl WaitingFlags {
    pub fn options(self) -> WaitingOptions {
        let mut options = WaitingOptions::default();
        options.wait = self.wait;
        options.answered_at = self.answered_at;
        options.abandoned = self.abandoned;
        options.patience = self.patience;
        options.answer_within = self.answer_within;
        options.short_abandonment = self.short_abandonment;
        options.at_closing = self.at_closing;
        options
    }
}
