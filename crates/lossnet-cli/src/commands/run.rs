//! `lossnet run`: bounds the revenue, compares policies and recommends one.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;

use crate::failure::Outcome;
use crate::flags::{Common, NOT_MET, Source};
use crate::jobs::RunOptions;
use crate::options::spell_flags_of;
use crate::policies::PolicySource;
use crate::progress::Progress;
use crate::reporting::Reporting;

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    source: Source,
    /// Race only this policy, by its name or file; may be repeated [default: the built-in ones]
    #[arg(long, value_name = "P")]
    policy: Vec<String>,
    /// Save the recommended policy, with its model
    #[arg(short, long, value_name = "POLICY.json")]
    output: Option<PathBuf>,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten, next_help_heading = None)]
    reporting: Reporting,
    #[command(flatten)]
    common: Common,
}

impl Run {
    pub fn execute(self, arguments: &[OsString], progress: &Progress) -> Outcome {
        spell_flags_of::<RunOptions>();
        let settings = self.common.settings()?;
        let given = self.source.read_quietly(&self.common, progress)?;
        let log = self.options.traffic.path(&given);
        let inputs = Vec::from_iter([&*self.source.path].into_iter().chain(log));
        self.reporting.check(self.output.as_ref(), &inputs)?;
        let policies = PolicySource::all_named(&self.policy);
        let (model, found) = self.options.run(&given, &policies, settings, progress)?;
        if found.targets.as_ref().is_some_and(|targets| !targets.met) {
            progress.warn(NOT_MET);
        }
        match (&self.output, &found.policy) {
            (None, _) => {}
            (Some(output), Some(policy)) if !found.simulation.interrupted => {
                lossnet_io::write_policy(output, policy)?;
                progress.say(&format!("Saved {} to {}.", policy.name(), output.display()));
            }
            (Some(output), _) => progress
                .warn(format!("the run was interrupted, so {} is not written", output.display())),
        }
        let report = lossnet_report::recommendation(&model, &found);
        self.reporting.write(&report, &self.source.path, arguments, progress)?;
        self.common.render(&found, |_| report.text(self.common.all))
    }
}
