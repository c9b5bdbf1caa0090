//! `lossnet size`: chooses the capacities to buy.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;

use crate::failure::Outcome;
use crate::flags::{Common, NOT_MET, Source};
use crate::jobs::SizingOptions;
use crate::options::spell_flags_of;
use crate::progress::Progress;
use crate::reporting::Reporting;

#[derive(Args)]
#[command(
    after_help = "A flag that takes [POOL=] or [TYPE=] applies to all unless one is named, and may be repeated. For machines, name their kind and count machines."
)]
pub struct Size {
    #[command(flatten)]
    source: Source,
    /// Write the resized model
    #[arg(short, long, value_name = "MODEL")]
    output: Option<PathBuf>,
    #[command(flatten)]
    options: SizingOptions,
    #[command(flatten, next_help_heading = None)]
    reporting: Reporting,
    #[command(flatten)]
    common: Common,
}

impl Size {
    pub fn execute(self, arguments: &[OsString], progress: &Progress) -> Outcome {
        spell_flags_of::<SizingOptions>();
        let settings = self.common.settings()?;
        let given = self.source.read_quietly(&self.common, progress)?;
        let log = self.options.traffic.path(&given);
        let inputs = Vec::from_iter([&*self.source.path].into_iter().chain(log));
        self.reporting.check(self.output.as_ref(), &inputs)?;
        self.reporting.check(
            self.options.table.as_ref(),
            &[&inputs[..], &Vec::from_iter(self.output.as_deref())].concat(),
        )?;
        let (model, found) = self.options.run(&given, settings, progress)?;
        if !found.met && !found.interrupted {
            progress.warn(if found.staffing.is_some() {
                "not every target is shown to be met"
            } else {
                NOT_MET
            });
        }
        if let Some(table) = &self.options.table {
            progress.say(&format!("Wrote the staffing table to {}.", table.display()));
        }
        match &self.output {
            Some(output) if found.interrupted => progress.warn(format!(
                "the search was interrupted, so {} is not written",
                output.display()
            )),
            Some(output) => {
                let mut provenance = found.model.provenance().clone();
                provenance.log = log.map(PathBuf::from);
                lossnet_io::write_model(output, &found.model.with_provenance(provenance))?;
                progress.say(&format!("Wrote the resized model to {}.", output.display()));
            }
            None => {}
        }
        let report = lossnet_report::sizing(&model, &found);
        self.reporting.write(&report, &self.source.path, arguments, progress)?;
        self.common.render(&found, |_| report.text(self.common.all))
    }
}
