//! `lossnet restore`: puts a backup in the place of a service's ledger.

use std::path::PathBuf;

use clap::Args;

use crate::failure::Outcome;
use crate::progress::Progress;

#[derive(Args)]
pub struct Restore {
    /// A file from `lossnet backup`, or any whole ledger
    #[arg(value_name = "BACKUP")]
    backup: PathBuf,
    /// The service's folder; it is made if need be, and the files that are replaced are kept in it
    #[arg(long, value_name = "DIR")]
    state: PathBuf,
    /// Restore it even if it may lack changes that were acknowledged in that folder
    #[arg(long)]
    accept_loss: bool,
}

impl Restore {
    pub fn execute(self, progress: &Progress) -> Outcome {
        let (summary, replaced) =
            lossnet_serve::restore(&self.backup, &self.state, self.accept_loss)?;
        if !summary.up_to_date {
            progress.warn("whatever was admitted or released after the backup is forgotten; compare GET /v1/allocations with what clients hold before you let them in");
        }
        let kept = replaced.map(|folder| format!("The old files are in {}.\n", folder.display()));
        Ok(format!("Restored {}; {summary}.\n{}", self.state.display(), kept.unwrap_or_default()))
    }
}
