//! `lossnet verify`: checks a service's ledger or a backup.

use std::path::PathBuf;

use clap::Args;

use crate::failure::Outcome;

#[derive(Args)]
pub struct Verify {
    /// A service's folder, even while it runs, or a backup
    #[arg(value_name = "DIR|BACKUP")]
    path: PathBuf,
}

impl Verify {
    pub fn execute(self) -> Outcome {
        let summary = lossnet_serve::verify(&self.path)?;
        let extent = if summary.up_to_date {
            "and has all that was acknowledged"
        } else {
            "but nothing shows whether it is the latest"
        };
        Ok(format!("{} is whole, {extent}; {summary}.\n", self.path.display()))
    }
}
