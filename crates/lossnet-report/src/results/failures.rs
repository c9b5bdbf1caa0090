//! The report of `sweep --failures`.

use lossnet::{Failure, Failures, Model};

use super::sections;
use crate::content::{INTERRUPTED, Report, Section, assumptions};
use crate::figure::{Axis, Ranges};
use crate::format::{count, estimate, name, percent};
use crate::table::{Cell, Table};

fn label(failure: &Failure) -> String {
    name(&failure.pools.join(" and "))
}

/// The report of [`lossnet::sweep_failures`].
pub fn failures(model: &Model, found: &Failures) -> Report {
    let before = sections::best_first(&found.intact).first().map(|best| best.0);
    let share = |failure: &Failure| {
        before
            .filter(|before| before.revenue > 0.)
            .map_or("-".into(), |before| percent(failure.lost / before.revenue))
    };
    let rows = found.failures.iter().enumerate().filter_map(|(k, failure)| {
        let (policy, within) = sections::best_first(&failure.simulation).into_iter().next()?;
        let at = format!("/failures/{k}");
        Some(vec![
            label(failure).into(),
            (&policy.name).into(),
            Cell::of(estimate(failure.lost, failure.lost_ci95), &at, "lost"),
            share(failure).into(),
            sections::overall_blocking(&(policy, format!("{at}{within}"))),
            failure.cut_off.len().to_string().into(),
        ])
    });
    let table = Table::new(
        &["failure", "best policy", "revenue lost", "share", "blocked", "types cut off"],
        2,
        rows,
    );
    let labels: Vec<String> = found.failures.iter().map(label).collect();
    let mark = |Failure { lost, lost_ci95, .. }: &Failure| {
        vec![Some((*lost, [lost - lost_ci95, lost + lost_ci95]))]
    };
    let ranges = Ranges {
        axis: Axis::Amount("revenue lost"),
        series: &[],
        rows: labels.iter().map(String::as_str).zip(found.failures.iter().map(mark)).collect(),
        limits: &[],
    };
    let worst = found.failures.first().map(|worst| {
        let (lost, share) = (estimate(worst.lost, worst.lost_ci95), share(worst));
        let tried = count(found.failures.len(), "single failure");
        format!("Of {tried} the costliest is that of {}: it loses {lost}, which is {share} of the revenue.", label(worst))
    });
    let intact = before.map(|before| {
        format!("With no failure, {} earns {}.", before.name, sections::revenue_text(before))
    });
    let stranding = found.failures.iter().filter(|failure| !failure.cut_off.is_empty()).count();
    let stranding = (stranding > 0).then(|| {
        format!("In {} some request type has no pattern left.", count(stranding, "failure"))
    });
    let simulations = || {
        [&found.intact].into_iter().chain(found.failures.iter().map(|failure| &failure.simulation))
    };
    Report {
        title: "Single failures",
        caveat: found
            .interrupted
            .then_some(INTERRUPTED)
            .or(simulations().find_map(sections::caveat)),
        answer: [worst, intact, stranding].into_iter().flatten().collect(),
        sections: vec![
            Section::new("Failures, costliest first", table)
                .with_figures(ranges.figure("failures", "Revenue lost"))
                .with_notes(sections::abandonment_note(model)),
        ],
        method: vec![format!(
            "Each failure lasts, and the policies are built anew for it. Revenue is per unit of time. Intervals are 95%, with seed {}.",
            found.intact.seed
        )],
        assumptions: assumptions(model),
    }
}
