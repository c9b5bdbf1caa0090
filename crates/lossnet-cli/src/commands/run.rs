//! `lossnet run`

use std::path::PathBuf;

use clap::Args;
use lossnet::{Estimate, Model, Recommendation};

use crate::failure::Outcome;
use crate::flags::{Bounding, Common, Fitting, Source, Stopping};
use crate::progress::Progress;
use crate::tables;
use crate::text::{estimate, names, number, page, percent, significant, table};

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    source: Source,
    /// Save the recommended policy, with its model
    #[arg(short, long, value_name = "POLICY.json")]
    output: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    bounding: Bounding,
    #[command(flatten)]
    stopping: Stopping,
    #[command(flatten)]
    fitting: Fitting,
}

impl Run {
    pub fn execute(self, progress: &Progress) -> Outcome {
        let mut settings = self.common.settings()?;
        self.bounding.apply(&mut settings);
        self.stopping.apply(&mut settings);
        self.fitting.apply(&mut settings);
        self.output
            .iter()
            .try_for_each(|output| crate::flags::check_output(output, &[&self.source.path]))?;
        let model = self.source.read(&self.common, progress)?;
        let found = lossnet::run(&model, &settings, progress)?;
        match (&self.output, &found.policy) {
            (None, _) => {}
            (Some(output), Some(policy)) if !found.simulation.interrupted => {
                lossnet_io::write_policy(output, policy)?;
                progress.say(&format!("Saved {} to {}.", policy.name(), output.display()));
            }
            (Some(output), _) => progress
                .warn(format!("the run was interrupted, so {} is not written", output.display())),
        }
        self.common.render(&found, |found| text(&model, found, self.common.all))
    }
}

fn text(model: &Model, found: &Recommendation, all: bool) -> String {
    let (simulation, best) = (&found.simulation, found.estimate());
    let under = best.map_or(String::new(), |best| format!(" under {}", best.name));
    let bounds = if !model.is_markovian() {
        format!(
            "No policy earns more than {}, the fluid bound. Tighter bounds do not apply to schedules or to holding times that are not exponential.",
            number(simulation.bound)
        )
    } else {
        format!(
            "No policy earns more than {}. The fluid bound, which leaves chance out, is {}.",
            number(found.tight_bound),
            number(simulation.bound)
        )
    };
    page([
        tables::caveat(simulation),
        best.map_or(String::new(), |best| answer(found, best) + "\n") + &bounds,
        policies(found),
        format!(
            "Bottlenecks{under}:\n{}",
            tables::pools(model, best, Some(&|pool| found.prices[pool]), all)
        ),
        best.map_or(String::new(), |best| {
            format!("Blocking{under}:\n{}", tables::blocking(model, best, all))
        }),
        tables::method(simulation)
            + "\nA unit's worth is the most that it adds to the fluid bound.",
    ])
}

fn answer(found: &Recommendation, best: &Estimate) -> String {
    if found.simulation.bound == 0. {
        return format!(
            "This model can earn nothing: no request that arrives fits and pays. {} loses nothing.",
            best.name
        );
    }
    let guarantee = (found.guarantee.unwrap_or(0.) * 1e3).floor() / 10.;
    let mut answer = format!(
        "Use {}: it earns at least {guarantee:.1}% of what any policy could.\nIts revenue is {}",
        best.name,
        estimate(best.revenue, best.ci95)
    );
    let first_fit = found.simulation.policies[0].revenue;
    if let Some(gain) = found.gain.filter(|_| best.name != "first-fit") {
        answer += &format!(", a gain of {} over first-fit", estimate(gain.revenue, gain.ci95));
        if first_fit > 0. {
            answer += &format!(" ({}%)", significant(100. * gain.revenue / first_fit, 3));
        }
    }
    if !found.tied.is_empty() {
        answer += &format!(
            ".\nIt cannot be told apart from {}, and is simpler",
            names(found.tied.iter())
        );
    }
    answer + "."
}

fn policies(found: &Recommendation) -> String {
    let row = |policy: &Estimate| {
        let mark = if found.dropped.contains(&policy.name) { " *" } else { "" };
        let share = if found.tight_bound > 0. {
            percent(policy.revenue / found.tight_bound)
        } else {
            "-".into()
        };
        vec![
            format!("{}{mark}", policy.name),
            estimate(policy.revenue, policy.ci95),
            share,
            percent(policy.gap),
        ]
    };
    let rows = tables::best_first(&found.simulation).into_iter().map(row);
    if rows.len() == 0 {
        return String::new();
    }
    let mut text =
        table(&["policy", "revenue", "of the most", "gap to fluid bound"], 1, rows, true);
    if !found.dropped.is_empty() {
        text += "\n  * measured only in the race, so less precisely";
    }
    if !found.skipped.is_empty() {
        text += &format!(
            "\n  Too slow to race on a model this large: {}.",
            names(found.skipped.iter())
        );
    }
    text
}
