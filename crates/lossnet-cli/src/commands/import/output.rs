//! What every importer does with its result: write the files, and describe them.

use std::path::{Path, PathBuf};

use clap::Args;
use lossnet::Model;
use lossnet_io::Imported;
use lossnet_report::Table;
use lossnet_report::format::{count, name, page, significant};
use serde_json::json;

use crate::failure::{Failure, Outcome};
use crate::flags::check_output;

#[derive(Args)]
pub struct Output {
    /// The model to write: JSON if the name ends so, and otherwise TOML
    #[arg(short, long, value_name = "MODEL")]
    output: PathBuf,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
}

#[derive(Args)]
pub struct LogOutput {
    /// Where to write the log, which the model remembers [default: the model's name with .log.csv]
    #[arg(long, value_name = "LOG.csv")]
    log_output: Option<PathBuf>,
}

impl Output {
    /// Checks the output paths, runs the importer, writes what it made and describes it.
    pub fn write(
        &self,
        log: Option<&LogOutput>,
        inputs: &[&Path],
        import: impl FnOnce() -> lossnet_io::Result<Imported>,
    ) -> Outcome {
        let log = log.map(|log| {
            log.log_output.clone().unwrap_or_else(|| self.output.with_extension("log.csv"))
        });
        log.iter().chain([&self.output]).try_for_each(|output| check_output(output, inputs))?;
        if log.as_ref() == Some(&self.output) {
            return Err(Failure::input(
                "the model and the log would be one file; give --log-output another name",
            ));
        }
        let imported = import()?;
        let (model, log) = (&imported.model, log.filter(|_| !imported.records.is_empty()));
        log.iter().try_for_each(|log| imported.write_log(log))?;
        let mut provenance = model.provenance().clone();
        provenance.log.clone_from(&log);
        lossnet_io::write_model(&self.output, &model.with_provenance(provenance))?;

        let patterns: usize = model.requests().iter().map(|request| request.patterns.len()).sum();
        if self.json {
            let sizes = json!({ "pools": model.pools().len(), "requests": model.requests().len(), "patterns": patterns });
            let paths = [Some(&self.output), log.as_ref()]
                .map(|path| path.map(|path| path.to_string_lossy()));
            let found = json!({ "model": paths[0], "log": paths[1], "sizes": sizes, "source": imported.source, "notes": imported.notes, "diagnosis": imported.diagnosis });
            return Ok(format!("{found:#}\n"));
        }
        let output = self.output.display();
        let has_limits = imported.records.iter().any(|record| record.time_limit.is_some());
        let sizes = [
            count(model.pools().len(), "pool"),
            count(model.requests().len(), "request type"),
            count(patterns, "pattern"),
        ];
        let facts = imported
            .source
            .iter()
            .map(|(fact, value)| vec![fact.replace('_', " "), significant(*value, 10)]);
        let lines =
            |lines: &[String]| lines.iter().map(|line| name(line)).collect::<Vec<_>>().join("\n");
        Ok(page([
            format!("Wrote {output}: {}.", sizes.join(", ")),
            Table::new(&["in the source", ""], 1, facts).text(true),
            lines(&imported.notes),
            imported.diagnosis.map(|diagnosis| lines(&diagnosis.remarks)).unwrap_or_default(),
            format!(
                "Next: {}",
                next_steps(model, &self.output, log.as_deref(), has_limits).join("\n      ")
            ),
        ]))
    }
}

/// The commands that suit what was imported. A log that `has_limits` is one of batch jobs.
fn next_steps(model: &Model, path: &Path, log: Option<&Path>, has_limits: bool) -> Vec<String> {
    let terms = || model.requests().iter().filter_map(|request| request.waiting.as_ref());
    let target = if !model.has_waiting() {
        log.map(|_| "--max-blocking 2%")
    } else if terms().any(|terms| terms.answer_within.is_some()) {
        Some("--service-level 80% --table staff.csv")
    } else if terms().any(|terms| terms.patience.is_finite()) {
        Some("--max-abandonment 5% --table staff.csv")
    } else if has_limits || !model.machines().is_empty() {
        Some("--max-mean-wait TIME")
    } else {
        Some("--service-level 80% --answer-within TIME --table staff.csv")
    };
    let (path, usual) =
        (path.display(), if has_limits && model.has_waiting() { "backfill" } else { "first-fit" });
    let replay = log.map(|log| {
        format!(
            "lossnet replay {path} {} --split 0.5 --policy adaptive --policy {usual}",
            log.display()
        )
    });
    let size = target.map(|target| format!("lossnet size {path} {target}"));
    [format!("lossnet run {path}")].into_iter().chain(size).chain(replay).collect()
}
