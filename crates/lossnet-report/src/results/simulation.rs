//! The report of `simulate`.

use lossnet::{Model, Simulation};

use super::sections::{self, Located};
use crate::format::number;
use crate::report::{Section, assumptions};
use crate::{Cell, Report, Table};

/// The report of [`lossnet::simulate`].
pub fn simulation(model: &Model, found: &Simulation) -> Report {
    let policies = sections::best_first(found);
    let row = |own: &Located| {
        vec![
            (&own.0.name).into(),
            sections::revenue(own),
            sections::gap(own),
            Cell::of(number(own.0.arrivals as f64), &own.1, "arrivals"),
        ]
    };
    let table = Table::new(
        &["policy", "revenue", "gap to fluid bound", "arrivals"],
        1,
        policies.iter().map(row),
    )
    .whole();
    let overview = Section::new("Policies", table)
        .with_figures(sections::revenues(&policies, &[("fluid bound", found.bound)]));
    let details = |own: Located| {
        [
            sections::blocking(model, &own),
            sections::pools(format!("Pools under {}", own.0.name), model, Some(&own), None, None),
        ]
    };
    Report {
        title: "Simulation",
        caveat: sections::caveat(found),
        answer: vec![format!(
            "No policy earns more than {}, the fluid bound.",
            number(found.bound)
        )],
        sections: [overview]
            .into_iter()
            .chain(sections::located(found).flat_map(details))
            .collect(),
        method: vec![sections::method(found)],
        assumptions: assumptions(model),
    }
}
