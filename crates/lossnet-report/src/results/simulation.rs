//! The report of `simulate`.

use lossnet::{Estimate, Model, Simulation};

use super::blocking;
use super::placement;
use super::sections::{self, Located};
use super::waiting;
use crate::content::{Report, Section, assumptions};
use crate::format::number;
use crate::table::{Cell, Table};

/// The report of [`lossnet::simulate`].
pub fn simulation(model: &Model, found: &Simulation) -> Report {
    let policies = sections::best_first(found);
    let row = |policy: &Located| {
        vec![
            sections::label(policy.0).into(),
            sections::revenue(policy),
            sections::gap(policy),
            Cell::of(number(policy.0.arrivals as f64), &policy.1, "arrivals"),
        ]
    };
    let table = Table::new(
        &["policy", "revenue", "gap to fluid bound", "arrivals"],
        1,
        policies.iter().map(row),
    )
    .whole();
    let parts = |policy: &Estimate| sections::made_of(&policy.name, policy.parts.as_ref());
    let overview = Section::new("Policies", table)
        .with_notes(found.policies.iter().filter_map(parts))
        .with_figures(sections::revenues(&policies, &[("fluid bound", found.bound)]));
    let details = |policy: Located| {
        waiting::of(model, policy.0, &policy.1).chain([
            blocking::by_type(model, &policy),
            blocking::by_schedule(&policy),
            placement::of(policy.0, &policy.1),
            sections::pools(
                format!("Pools under {}", policy.0.name),
                model,
                Some(&policy),
                None,
                None,
            ),
        ])
    };
    Report {
        title: "Simulation",
        caveat: sections::caveat(found),
        answer: [format!("No policy earns more than {}, the fluid bound.", number(found.bound))]
            .into_iter()
            .chain(found.policies.iter().filter_map(blocking::instability))
            .chain(
                found
                    .policies
                    .iter()
                    .filter_map(|policy| waiting::unbounded(&policy.name, policy.waits.as_ref())),
            )
            .collect(),
        sections: [overview]
            .into_iter()
            .chain(sections::located(found).flat_map(details))
            .collect(),
        method: vec![sections::method(found)],
        assumptions: assumptions(model),
    }
}
