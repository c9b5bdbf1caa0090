//! Sections on blocking: by request type, by period, and against targets.

use lossnet::{Estimate, Model, PeriodBlocking, Request, Target, Verdict};

use super::sections::{Located, exactly};
use crate::content::Section;
use crate::figure::{Axis, Lines, Ranges, Series, Trace};
use crate::format::{count, estimate, names, number, probability};
use crate::table::{Cell, Table};

const PERIODS_SHOWN: usize = 5;

/// The most blocked request types first.
pub fn by_type(model: &Model, (policy, at): &Located) -> Section {
    if is_never_blocked_in_queues(policy) {
        return Section::default();
    }
    let mut requests: Vec<_> = model.requests().iter().collect();
    requests.sort_by(|a, b| policy.blocking[&b.name].total_cmp(&policy.blocking[&a.name]));
    let measured = |request: &Request| {
        (policy.blocking[&request.name], policy.blocking_interval[&request.name])
    };
    let row = |request: &&Request| {
        let (share, interval): (Cell, String) = match measured(request) {
            (share, [0., 1.]) if share == 0. || policy.arrivals == 0 => {
                ("unknown".into(), "no arrivals".into())
            }
            (_, [1., 1.]) => (probability(1.).into(), "no pattern fits".into()),
            (share, _) if policy.exact => (
                Cell::of(probability(share), &format!("{at}/blocking"), &request.name),
                "exact".into(),
            ),
            (0., [_, high]) => (format!("< {}", probability(high)).into(), "none seen".into()),
            (share, [low, high]) => (
                Cell::of(probability(share), &format!("{at}/blocking"), &request.name),
                format!("{} to {}", probability(low), probability(high)),
            ),
        };
        vec![(&request.name).into(), number(request.rate).into(), share, interval.into()]
    };
    let known = requests.iter().filter(|request| measured(request).1 != [0., 1.]);
    let figure = Ranges {
        axis: Axis::Share("share blocked"),
        series: &[],
        rows: known.map(|request| (request.name.as_str(), vec![Some(measured(request))])).collect(),
        limits: &[],
    };
    let table = Table::new(
        &["request type", "rate", "blocked", "95% interval"],
        1,
        requests.iter().map(row),
    );
    Section::new(format!("Blocking under {}", policy.name), table)
        .with_figures(figure.figure("blocking", "Blocking, worst first"))
        .with_notes(overall(model, policy))
}

/// The worst against their targets first. The JSON has them at the pointer `at`.
pub fn targets(targets: &[Target], at: &str) -> Section {
    let mut targets: Vec<_> = targets.iter().enumerate().collect();
    let excess = |target: &Target| target.interval[1] / target.max_blocking.max(1e-300);
    targets.sort_by(|a, b| excess(b.1).total_cmp(&excess(a.1)));
    let row = |&(k, target): &(usize, &Target)| {
        let verdict = match target.verdict {
            Verdict::Met => "met",
            Verdict::Undecided if target.unresolved => "too small to tell",
            Verdict::Undecided => "too close to tell",
            Verdict::Missed => "MISSED",
        };
        let interval = if target.exact {
            "exact".into()
        } else {
            target.interval.map(probability).join(" to ")
        };
        let share = |value, key| Cell::of(probability(value), &format!("{at}/{k}"), key);
        vec![
            (&target.request).into(),
            verdict.into(),
            share(target.max_blocking, "max_blocking"),
            share(target.blocking, "blocking"),
            interval.into(),
        ]
    };
    let rows = targets.iter().map(|(_, target)| {
        (
            target.request.as_str(),
            vec![Some((target.blocking, target.interval)), exactly(target.max_blocking)],
        )
    });
    let figure = Ranges {
        axis: Axis::Share("share blocked"),
        series: &["blocked", "target"],
        rows: rows.collect(),
        limits: &[],
    };
    let table = Table::new(
        &["request type", "verdict", "target", "blocked", "95% interval"],
        2,
        targets.iter().map(row),
    );
    Section::new("Targets on blocking", table)
        .with_figures(figure.figure("targets", "Blocking against its target"))
}

/// Such as "meets its target" or "meets 2 of the 3 targets".
pub fn standing(targets: &[Target]) -> String {
    let having = |verdict| targets.iter().filter(|target| target.verdict == verdict).count();
    match (having(Verdict::Met), having(Verdict::Undecided), targets.len()) {
        (1, _, 1) => "meets the target on blocking".into(),
        (2, _, 2) => "meets both targets on blocking".into(),
        (met, _, all) if met == all => format!("meets all {} on blocking", count(all, "target")),
        (_, 0, 1) => "MISSES the target on blocking".into(),
        (met, 0, all) => {
            format!("MISSES {} of the {} on blocking", all - met, count(all, "target"))
        }
        (met, open, all) => format!(
            "meets {met} of {} on blocking, with {open} too close to tell",
            count(all, "target")
        ),
    }
}

pub fn starving(starved: &[String]) -> Option<String> {
    (!starved.is_empty()).then(|| {
        format!(
            "It starves {}, blocking over half of {}. A max_blocking protects a type.",
            count(starved.len(), "request type"),
            names(starved.iter())
        )
    })
}

/// The blocking of all requests together, where that differs from a row of the table.
fn overall(model: &Model, policy: &Estimate) -> Option<String> {
    let told = |share: Option<f64>, interval: Option<[f64; 2]>| {
        let interval = if policy.exact {
            String::new()
        } else {
            format!(" ({})", interval?.map(probability).join(" to "))
        };
        Some(probability(share?) + &interval)
    };
    let all = told(policy.overall_blocking, policy.overall_blocking_interval)
        .filter(|_| model.requests().len() > 1 && policy.arrivals > 0)?;
    let by_units =
        told(policy.unit_blocking, policy.unit_blocking_interval).filter(|units| *units != all);
    Some(format!(
        "Of all requests it blocks {all}{}.",
        by_units.map_or(String::new(), |units| format!(", and of their units {units}"))
    ))
}

fn span(period: &PeriodBlocking) -> String {
    format!("{} to {}", number(period.start), number(period.end))
}

/// The worst periods first. `unit` is what a period's ends are measured in. The JSON has the
/// periods at the pointer `at`.
pub fn by_period(heading: String, unit: &str, periods: &[PeriodBlocking], at: &str) -> Section {
    let steps = periods
        .iter()
        .flat_map(|p| [[p.start, p.overall_blocking, 0.], [p.end, p.overall_blocking, 0.]]);
    let series = [Series { name: "all requests".into(), points: steps.collect() }];
    let lines = Lines {
        x: Axis::Amount(unit),
        y: Axis::Share("share blocked"),
        trace: Trace::Curve,
        series: &series,
    };
    let mut busy: Vec<_> =
        periods.iter().enumerate().filter(|(_, period)| !period.blocking.is_empty()).collect();
    busy.sort_by(|a, b| b.1.overall_blocking.total_cmp(&a.1.overall_blocking));
    let has_intervals = periods
        .iter()
        .any(|period| period.overall_blocking_interval != [period.overall_blocking; 2]);
    let row = |&(k, period): &(usize, &PeriodBlocking)| {
        let blocked = Cell::of(
            probability(period.overall_blocking),
            &format!("{at}/{k}"),
            "overall_blocking",
        );
        let interval = has_intervals
            .then(|| period.overall_blocking_interval.map(probability).join(" to ").into());
        [span(period).into(), blocked].into_iter().chain(interval).collect()
    };
    let header = &[unit, "blocked", "95% interval"][..if has_intervals { 3 } else { 2 }];
    let table = Table::new(header, 1, busy.iter().map(row)).cut_after(PERIODS_SHOWN);
    Section::new(heading, table).with_figures(lines.figure("periods", "Blocking over the cycle"))
}

/// A policy's blocking in each period of the schedule, if there is one.
pub fn by_schedule((policy, at): &Located) -> Section {
    if is_never_blocked_in_queues(policy) {
        return Section::default();
    }
    by_period(
        format!("Blocking by period under {}", policy.name),
        "time in the cycle",
        &policy.periods,
        &format!("{at}/periods"),
    )
}

/// Names the period with the most blocking, which an average would hide.
pub fn worst_period(policy: &Estimate, by_hour: bool) -> Option<String> {
    let worst =
        policy.periods.get(policy.worst_period?).filter(|worst| worst.overall_blocking > 0.)?;
    Some(format!(
        "Its worst period is from {} {}, when it blocks {} against {} overall. --every-period holds targets in each period.",
        if by_hour { "hour" } else { "time" },
        span(worst),
        probability(worst.overall_blocking),
        probability(policy.overall_blocking?)
    ))
}

/// Describes both modes of an unstable policy.
pub fn instability(policy: &Estimate) -> Option<String> {
    let mode = policy.congested.as_ref()?;
    Some(format!(
        "{} is UNSTABLE. From an empty start it earns {} and blocks {}, but after a surge it stays congested, earning {} and blocking {}.",
        policy.name,
        estimate(policy.revenue, policy.ci95),
        probability(policy.overall_blocking?),
        estimate(mode.revenue, mode.ci95),
        probability(mode.overall_blocking)
    ))
}

/// Says which targets are too small to be checked.
pub fn unresolved(targets: &[Target]) -> Option<String> {
    let open: Vec<&String> =
        targets.iter().filter(|target| target.unresolved).map(|target| &target.request).collect();
    (!open.is_empty()).then(|| format!("The target of {} is below what simulation can resolve here, so more capacity may be needed.", names(open.into_iter())))
}

/// Whether requests wait and none was turned away, so that tables of blocking would say nothing.
fn is_never_blocked_in_queues(policy: &Estimate) -> bool {
    policy.waits.is_some() && policy.overall_blocking == Some(0.)
}
