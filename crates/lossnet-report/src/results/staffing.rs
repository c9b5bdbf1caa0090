//! The report of `size` for targets on waiting.

use lossnet::{Measure, Model, ServiceTarget, Sizing, StaffedPeriod, Staffing, Verdict};

use super::waiting;
use crate::content::{Report, Section, assumptions};
use crate::figure::{Axis, Lines, SERIES, Series, Trace};
use crate::format::{count, number, percent, span_in_cycle, time_in_cycle};
use crate::table::{Cell, Table};

pub fn staffing(given: &Model, found: &Sizing, plan: &Staffing) -> Report {
    let policy = found.after.as_ref().map(|after| &after.policy);
    let waits = policy.into_iter().flat_map(|policy| waiting::of(given, policy, "/after/policy"));
    let method = format!(
        "Each plan was tried over the whole cycle, so the queue that one period leaves to the next counts. Intervals are 95%, with seed {}. The search is local, so a slightly cheaper plan may exist.",
        found.seed
    );
    Report {
        title: "Staffing plan",
        caveat: None,
        answer: answer(given, found, plan)
            .into_iter()
            .chain(
                policy.and_then(|policy| waiting::unbounded(&policy.name, policy.waits.as_ref())),
            )
            .collect(),
        sections: [staff(given, plan), targets(given, plan)].into_iter().chain(waits).collect(),
        method: vec![method],
        assumptions: assumptions(given),
    }
}

fn answer(model: &Model, found: &Sizing, Staffing { periods, .. }: &Staffing) -> Vec<String> {
    let total = |of: fn(&StaffedPeriod) -> u64| {
        let (least, most) =
            (periods.iter().map(of).min().unwrap_or(0), periods.iter().map(of).max().unwrap_or(0));
        let time: f64 =
            periods.iter().map(|period| of(period) as f64 * (period.end - period.start)).sum();
        if periods.len() == 1 {
            number(most as f64)
        } else {
            let (factor, unit) = model
                .provenance()
                .time_unit
                .map_or((1., "in staff time"), |seconds| (seconds / 3600., "staff hours"));
            format!("{least} to {most}, or {} {unit} a cycle", number(factor * time))
        }
    };
    let (on_duty, scheduled) = (
        total(|period| period.on_duty.values().sum()),
        total(|period| period.scheduled.values().sum()),
    );
    let name = found.after.as_ref().map_or("", |after| &after.policy.name);
    let scope = if periods.len() > 1 {
        format!(" in each of {}", count(periods.len(), "period"))
    } else {
        String::new()
    };
    let verdict = if found.met {
        format!("Under {name} that meets every target{scope}.")
    } else {
        "That is the nearest plan found within the limits, and it is NOT shown to meet every target.".into()
    };
    let shrinkage =
        (scheduled != on_duty).then(|| format!("To allow for shrinkage, schedule {scheduled}."));
    [format!("Have on duty {on_duty}."), verdict].into_iter().chain(shrinkage).collect()
}

fn staff(model: &Model, Staffing { periods, .. }: &Staffing) -> Section {
    let pools: Vec<&String> =
        periods.iter().take(1).flat_map(|first| first.on_duty.keys()).collect();
    let has_shrinkage = periods.iter().any(|period| period.on_duty != period.scheduled);
    let row = |(k, period): (usize, &StaffedPeriod)| {
        let span = if periods.len() == 1 {
            "always".into()
        } else {
            span_in_cycle(model, period.start, period.end)
        };
        let cell = |pool: &&String| {
            let scheduled = if has_shrinkage {
                format!(" ({})", period.scheduled[*pool])
            } else {
                String::new()
            };
            Cell::of(
                number(period.on_duty[*pool] as f64) + &scheduled,
                &format!("/staffing/periods/{k}/on_duty"),
                pool,
            )
        };
        Vec::from_iter([span.into()].into_iter().chain(pools.iter().map(cell)))
    };
    let steps = |pool: &&String| {
        let step = |period: &StaffedPeriod| {
            [period.start, period.end].map(|time| [time, period.on_duty[*pool] as f64, 0.])
        };
        Series { name: pool.to_string(), points: periods.iter().flat_map(step).collect() }
    };
    let series: Vec<_> =
        pools.iter().take(SERIES.len()).filter(|_| periods.len() > 1).map(steps).collect();
    let lines = Lines {
        x: Axis::Amount("time in the cycle"),
        y: Axis::Amount("on duty"),
        trace: Trace::Curve,
        series: &series,
    };
    let header =
        Vec::from_iter(["period"].into_iter().chain(pools.iter().map(|pool| pool.as_str())));
    Section::new(
        "Staff on duty",
        Table::new(&header, 1, periods.iter().enumerate().map(row)).cut_after(96),
    )
    .with_figures(lines.figure("staff", "Staff on duty"))
    .with_notes((periods.len() > 1).then(|| "Periods count from the model's time 0.".into()))
    .with_notes(
        has_shrinkage.then(|| "In brackets are those to schedule, allowing for shrinkage.".into()),
    )
}

fn targets(model: &Model, Staffing { periods, targets, .. }: &Staffing) -> Section {
    let row = |(k, target): (usize, &ServiceTarget)| {
        let what = match target.measure {
            Measure::ServiceLevel => "service level at least",
            Measure::Abandonment => "abandonment at most",
            Measure::Blocking => "blocking at most",
            _ => "occupancy at most",
        };
        let verdict = match target.verdict {
            Verdict::Met => "met",
            Verdict::Undecided => "undecided",
            Verdict::Missed => "MISSED",
        };
        let mut row: Vec<Cell> = vec![
            (&target.name).into(),
            format!("{what} {}", percent(target.target)).into(),
            verdict.into(),
        ];
        row.push(Cell::of(percent(target.value), &format!("/staffing/targets/{k}"), "value"));
        row.push(
            format!("{} to {}", percent(target.interval[0]), percent(target.interval[1])).into(),
        );
        row.extend(
            (periods.len() > 1).then(|| time_in_cycle(model, periods[target.period].start).into()),
        );
        row
    };
    let header = ["for", "target", "verdict", "figure", "95% interval", "period from"];
    let heading = if periods.len() > 1 { "Targets, each in its worst period" } else { "Targets" };
    Section::new(
        heading,
        Table::new(
            &header[..5 + usize::from(periods.len() > 1)],
            3,
            targets.iter().enumerate().map(row),
        ),
    )
}
