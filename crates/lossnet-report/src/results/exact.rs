//! The report of `exact`.

use lossnet::{Exact, ExactValue, Model};

use super::waiting;
use crate::content::{INTERRUPTED, Report, Section, assumptions};
use crate::figure::{Axis, Ranges};
use crate::format::{count, number, percent, significant};
use crate::table::Table;

/// The report of [`lossnet::exact`].
pub fn exact(model: &Model, found: &Exact) -> Report {
    let table = Table::new(
        &["policy", "method", "revenue", "proved within", "gap to fluid bound"],
        2,
        found.policies.iter().map(row),
    )
    .whole();
    let rows = found
        .policies
        .iter()
        .map(|policy| (policy.name.as_str(), vec![Some((policy.revenue, policy.revenue_bracket))]))
        .collect();
    let figure = Ranges {
        axis: Axis::Amount("revenue per unit of time"),
        series: &[],
        rows,
        limits: &[("fluid bound", found.bound)],
    };
    let overview =
        Section::new("Policies", table).with_figures(figure.figure("policies", "Exact revenue"));
    let waits = found.policies.iter().enumerate().filter_map(|(k, value)| {
        waiting::by_type(model, &value.name, value.waits.as_ref(), &format!("/policies/{k}"))
    });
    Report {
        title: "Exact values",
        caveat: found.interrupted.then_some(INTERRUPTED),
        answer: found
            .policies
            .iter()
            .filter_map(|value| waiting::unbounded(&value.name, value.waits.as_ref()))
            .collect(),
        sections: [overview]
            .into_iter()
            .chain(waits)
            .chain(
                found
                    .policies
                    .iter()
                    .filter(|value| value.waits.is_none() || value.overall_blocking > 1e-9)
                    .map(blocking),
            )
            .collect(),
        method: vec![format!(
            "Revenue is per unit of time. The fluid bound is {}.",
            number(found.bound)
        )],
        assumptions: assumptions(model),
    }
}

fn blocking(value: &ExactValue) -> Section {
    let mut requests: Vec<_> = value.blocking.iter().collect();
    requests.sort_by(|a, b| b.1.total_cmp(a.1));
    let row = |(request, share): (&String, &f64)| {
        let [low, high] = value.blocking_bracket[request];
        vec![
            request.clone(),
            format!("{}%", number(100. * share)),
            margin(100. * low, 100. * high) + "%",
        ]
    };
    Section::new(
        format!("Blocking under {}", value.name),
        Table::new(&["request type", "blocked", "proved within"], 1, requests.into_iter().map(row)),
    )
    .with_notes((value.blocking.len() > 1).then(|| {
        format!(
            "Of all requests it blocks {}%, and of their units {}%.",
            number(100. * value.overall_blocking),
            number(100. * value.unit_blocking)
        )
    }))
}

fn row(value: &ExactValue) -> Vec<String> {
    let method = value.states.map_or("closed form".into(), |states| count(states, "state"));
    let [low, high] = value.revenue_bracket;
    let status = if value.converged { "" } else { ", NOT CONVERGED" };
    vec![
        value.name.clone(),
        method + status,
        significant(value.revenue, 8),
        margin(low, high),
        percent(value.gap),
    ]
}

/// Half the bracket, rounded up so that it stays a proof.
fn margin(low: f64, high: f64) -> String {
    format!("± {}", significant((high - low) / 2. * 1.05, 2))
}
