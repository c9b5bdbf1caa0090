//! `lossnet backup`: copies a service's ledger.

use std::path::PathBuf;

use clap::Args;

use crate::failure::Outcome;

#[derive(Args)]
pub struct Backup {
    /// The file to write. An old one stays until the new one is whole and verified
    #[arg(value_name = "BACKUP")]
    backup: PathBuf,
    /// The service's folder
    #[arg(long, value_name = "DIR")]
    state: PathBuf,
}

impl Backup {
    pub fn execute(self) -> Outcome {
        let summary = lossnet_serve::back_up(&self.state, &self.backup)?;
        Ok(format!("Wrote {}; {summary}.\n", self.backup.display()))
    }
}
