//! Sections on how long requests wait.

use lossnet::{Estimate, Model, PeriodBlocking, Waits};

use super::queues;
use crate::content::Section;
use crate::figure::{Axis, Lines, SERIES, Series, Trace};
use crate::format::{estimate, names, percent, significant, span_in_cycle, time_unit};
use crate::table::{Cell, Table};

/// Mean waits under so many seconds are shown in seconds.
const SHORT_WAIT: f64 = 600.;

/// Names the queues that grow without limit under a policy.
pub fn unbounded(policy: &str, waits: Option<&Waits>) -> Option<String> {
    let types = &waits.filter(|waits| !waits.unbounded.is_empty())?.unbounded;
    Some(format!(
        "Under {policy} the queue of {} GROWS WITHOUT LIMIT, so it has no mean wait, and any cost of waiting has no long-run value. Add capacity, a patience or a max_waiting.",
        names(types.iter())
    ))
}

/// A figure, with half its interval unless it is exact.
fn within(value: f64, [low, high]: [f64; 2], scale: f64) -> String {
    if high - low <= 1e-6 * value {
        significant(scale * value, 4)
    } else {
        estimate(scale * value, scale * (high - low) / 2.)
    }
}

/// The seconds in the model's unit of time, if the waits read better in seconds.
fn in_seconds(model: &Model, waits: &Waits) -> Option<f64> {
    let longest = waits.mean_wait.values().flatten().copied().fold(0., f64::max);
    model.provenance().time_unit.filter(|&unit| unit > 1. && longest * unit < SHORT_WAIT)
}

/// One row for each type. `at` is the JSON pointer to the policy.
pub fn by_type(model: &Model, policy: &str, waits: Option<&Waits>, at: &str) -> Option<Section> {
    let waits = waits?;
    let seconds = in_seconds(model, waits);
    let row = |name: &String| {
        let cell = |text: String, field: &str| Cell::of(text, &format!("{at}/{field}"), name);
        let shares = [
            ("service_level", &waits.service_level, &waits.service_level_interval),
            ("waited", &waits.waited, &waits.waited_interval),
            ("abandonment", &waits.abandonment, &waits.abandonment_interval),
        ];
        let shares =
            shares.map(|(field, values, ends)| match values.get(name).zip(ends.get(name)) {
                Some((&value, &ends)) => cell(within(value, ends, 100.) + "%", field),
                None => "-".into(),
            });
        let mean = match (waits.mean_wait[name], waits.mean_wait_interval.get(name), seconds) {
            (None, ..) => "no limit".into(),
            (_, None, _) => "-".into(),
            (Some(mean), Some(&ends), Some(unit)) => within(mean, ends, unit).into(),
            (Some(mean), Some(&ends), None) => cell(within(mean, ends, 1.), "mean_wait"),
        };
        let long = waits.wait_percentiles.get(name).and_then(|of_type| of_type.get("95"));
        let long = long.map_or("-".into(), |wait| significant(wait * seconds.unwrap_or(1.), 2));
        [name.into()].into_iter().chain(shares).chain([mean, long.into()]).collect::<Vec<Cell>>()
    };
    let header =
        ["request type", "service level", "waited", "abandoned", "mean wait", "95% wait at most"];
    let note = "Each figure is over all arrivals of its type. One that abandons or is blocked misses the service level.";
    let unit = seconds.map(|_| "seconds").or(time_unit(model));
    let table = Table::new(&header, 1, waits.waited.keys().map(row));
    // Where types are only sizes of job, the classes of size say it better.
    let folded = !waits.by_size.is_empty() && waits.service_level.is_empty();
    Some(
        Section { folded, ..Section::new(format!("Waiting under {policy}"), table) }
            .with_notes([note.into()])
            .with_notes(unit.map(|unit| format!("Waits are in {unit}."))),
    )
}

/// The service level of each type in each period, or if none has one, the share that waited.
pub fn by_period(model: &Model, policy: &Estimate) -> Option<Section> {
    let (overall, periods) = (policy.waits.as_ref()?, &policy.periods);
    let has_levels = !overall.service_level.is_empty();
    if !overall.by_size.is_empty() && !has_levels {
        return None;
    }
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
    // A log has the hours of the day, unless the model has a schedule.
    let is_by_hour = model.requests().iter().all(|request| request.schedule.is_empty())
        && model.pools().iter().all(|pool| pool.shifts().is_empty());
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
        let span = match is_by_hour {
            true => format!("{}:00 to {}:00", period.start, period.end),
            false => span_in_cycle(model, period.start, period.end),
        };
        Vec::from_iter([span].into_iter().chain(shares))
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
        Table::new(&header, 1, periods.iter().filter(|own| !own.blocking.is_empty()).map(row)),
    );
    Some(section.with_figures(lines.figure("waiting", &format!("The {what}, with 95% intervals"))))
}

/// All the sections of a policy.
pub fn of(model: &Model, policy: &Estimate, at: &str) -> impl Iterator<Item = Section> + use<> {
    by_type(model, &policy.name, policy.waits.as_ref(), at)
        .into_iter()
        .chain(queues::by_size(model, &policy.name, policy.waits.as_ref()))
        .chain(by_period(model, policy))
}
