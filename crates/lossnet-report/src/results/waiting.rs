//! Sections on how long requests wait.

use lossnet::{Estimate, Model, PeriodBlocking, Waits};

use crate::content::Section;
use crate::figure::{Axis, Lines, SERIES, Series, Trace};
use crate::format::{estimate, names, number, percent, significant, time_in_cycle, time_unit};
use crate::table::{Cell, Table};

/// Names the queues that grow without limit under a policy.
pub fn unbounded(policy: &str, waits: Option<&Waits>) -> Option<String> {
    let types = &waits.filter(|waits| !waits.unbounded.is_empty())?.unbounded;
    Some(format!(
        "Under {policy} the queue of {} GROWS WITHOUT LIMIT, so it has no mean wait, and any cost of waiting has no long-run value. Add capacity, a patience or a max_waiting.",
        names(types.iter())
    ))
}

/// One row for each type. `at` is the JSON pointer to the policy.
pub fn by_type(model: &Model, policy: &str, waits: Option<&Waits>, at: &str) -> Option<Section> {
    let waits = waits?;
    let row = |name: &String| {
        let cell =
            |field: &str, value: Option<f64>, ends: Option<&[f64; 2]>, scale: f64, unit: &str| {
                let Some((value, [low, high])) = value.zip(ends) else { return Cell::from("-") };
                let is_exact = high - low <= 1e-6 * value;
                let text = if is_exact {
                    number(scale * value)
                } else {
                    estimate(scale * value, scale * (high - low) / 2.)
                };
                Cell::of(text + unit, &format!("{at}/{field}"), name)
            };
        let long = waits.wait_percentiles.get(name).and_then(|of_type| of_type.get("95"));
        vec![
            name.into(),
            cell(
                "service_level",
                waits.service_level.get(name).copied(),
                waits.service_level_interval.get(name),
                100.,
                "%",
            ),
            cell(
                "waited",
                waits.waited.get(name).copied(),
                waits.waited_interval.get(name),
                100.,
                "%",
            ),
            cell(
                "abandonment",
                waits.abandonment.get(name).copied(),
                waits.abandonment_interval.get(name),
                100.,
                "%",
            ),
            waits.mean_wait[name].map_or("no limit".into(), |mean| {
                cell("mean_wait", Some(mean), waits.mean_wait_interval.get(name), 1., "")
            }),
            long.map_or("-".into(), |&wait| significant(wait, 2)).into(),
        ]
    };
    let header =
        ["request type", "service level", "waited", "abandoned", "mean wait", "95% wait at most"];
    let note = "Each figure is over all arrivals of its type. One that abandons or is blocked misses the service level.";
    Some(
        Section::new(
            format!("Waiting under {policy}"),
            Table::new(&header, 1, waits.waited.keys().map(row)),
        )
        .with_notes([note.into()])
        .with_notes(time_unit(model).map(|unit| format!("Waits are in {unit}."))),
    )
}

/// The service level of each type in each period, or if none has one, the share that waited.
pub fn by_period(model: &Model, policy: &Estimate) -> Option<Section> {
    let (overall, periods) = (policy.waits.as_ref()?, &policy.periods);
    let has_levels = !overall.service_level.is_empty();
    let (what, types) = if has_levels {
        ("service level", &overall.service_level)
    } else {
        ("share that waited", &overall.waited)
    };
    let figure = |period: &PeriodBlocking, name: &String| {
        let waits = period.waits.as_ref()?;
        let (values, ends) = if has_levels {
            (&waits.service_level, &waits.service_level_interval)
        } else {
            (&waits.waited, &waits.waited_interval)
        };
        Some([
            (period.start + period.end) / 2.,
            *values.get(name)?,
            (ends[name][1] - ends[name][0]) / 2.,
        ])
    };
    let shown = || types.keys().take(SERIES.len());
    let series: Vec<_> = shown()
        .map(|name| Series {
            name: name.clone(),
            points: periods.iter().filter_map(|period| figure(period, name)).collect(),
        })
        .collect();
    let row = |period: &PeriodBlocking| {
        let shares = shown().map(|name| {
            figure(period, name).map_or("-".into(), |[_, share, half]| {
                format!("{} ± {}", percent(share), percent(half))
            })
        });
        Vec::from_iter(
            [format!(
                "{} to {}",
                time_in_cycle(model, period.start),
                time_in_cycle(model, period.end)
            )]
            .into_iter()
            .chain(shares),
        )
    };
    let header = Vec::from_iter(["period"].into_iter().chain(shown().map(String::as_str)));
    let lines = Lines {
        x: Axis::Amount("time in the cycle"),
        y: Axis::Share(what),
        trace: Trace::Measured,
        series: &series,
    };
    let section = Section::new(
        format!("The {what} by period under {}", policy.name),
        Table::new(&header, 1, periods.iter().map(row)),
    );
    Some(section.with_figures(lines.figure("waiting", &format!("The {what}, with 95% intervals"))))
}

/// Both sections of a simulated policy.
pub fn of(model: &Model, policy: &Estimate, at: &str) -> impl Iterator<Item = Section> + use<> {
    by_type(model, &policy.name, policy.waits.as_ref(), at)
        .into_iter()
        .chain(by_period(model, policy))
}
