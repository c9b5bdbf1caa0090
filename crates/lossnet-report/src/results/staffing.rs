//! The report of `size` for targets on waiting.

use lossnet::{
    Attainment, Holdout, LogSizing, Measure, Model, ServiceTarget, Sizing, StaffedPeriod, Staffing,
    Verdict,
};

use super::{log, queues, waiting};
use crate::content::{Report, Section, assumptions};
use crate::figure::{Axis, Lines, SERIES, Series, Trace};
use crate::format::{
    count, duration, names, number, percent, probability, significant, span_in_cycle, time_in_cycle,
};
use crate::table::{Cell, Table};

pub fn staffing(given: &Model, found: &Sizing, plan: &Staffing) -> Report {
    let policy = found.after.as_ref().map(|after| &after.policy);
    let waits = policy.into_iter().flat_map(|policy| waiting::of(given, policy, "/after/policy"));
    let tried = match (&found.on_log, policy.is_some_and(|policy| policy.exact)) {
        (Some(_), _) => "Each plan was tried by replaying the log. The search is local, so a slightly cheaper plan may exist.".into(),
        (None, true) => "The figures are exact, from Erlang's formulas.".into(),
        (None, false) => format!(
            "Each plan was tried over the whole cycle, so the queue that one period leaves to the next counts. Intervals are 95%, with seed {}. The search is local, so a slightly cheaper plan may exist.",
            found.seed
        ),
    };
    let notes = found.on_log.iter().flat_map(|on_log| on_log.resampling.notes.clone());
    let outcomes = [("as it is", &found.before), ("with the plan", &found.after)];
    let outcomes = outcomes
        .map(|(label, own)| (label, own.as_ref().and_then(|own| own.policy.waits.as_ref())));
    let recorded = found.on_log.as_ref().and_then(|on_log| on_log.recorded.as_ref());
    let unbounded =
        policy.and_then(|policy| waiting::unbounded(&policy.name, policy.waits.as_ref()));
    let (title, heading) = match is_of_jobs(found) {
        true => ("Capacity plan", "Capacity"),
        false => ("Staffing plan", "Staff on duty"),
    };
    Report {
        title,
        caveat: None,
        answer: answer(given, found, plan)
            .into_iter()
            .chain(unbounded)
            .chain(found.on_log.iter().flat_map(|on_log| robustness(given, plan, on_log)))
            .chain(closing(given, plan))
            .collect(),
        sections: [staff(given, plan, heading), targets(given, plan)]
            .into_iter()
            .chain(queues::comparison(given, outcomes, recorded))
            .chain(waits)
            .collect(),
        method: [tried].into_iter().chain(notes).collect(),
        assumptions: match found.on_log {
            Some(_) => log::assumptions(given, found.seed),
            None => assumptions(given),
        },
    }
}

/// Whether the plan has one number for all periods.
fn is_constant(plan: &Staffing) -> bool {
    plan.periods.iter().all(|period| period.on_duty == plan.periods[0].on_duty)
}

/// Whether requests come in several sizes, as jobs on nodes do, so that the units are not people.
fn is_of_jobs(found: &Sizing) -> bool {
    let waits = found.after.as_ref().and_then(|after| after.policy.waits.as_ref());
    waits.is_some_and(|waits| !waits.by_size.is_empty())
}

/// A mean number on duty, as the work of a whole cycle unless the plan is constant.
fn amount(model: &Model, plan: &Staffing, mean: f64) -> String {
    let cycle = plan.periods.last().map_or(1., |last| last.end);
    match model.provenance().time_unit {
        _ if is_constant(plan) => number(mean),
        Some(seconds) => format!("{} staff hours a cycle", number(mean * cycle * seconds / 3600.)),
        None => format!("{} in staff time a cycle", number(mean * cycle)),
    }
}

fn answer(model: &Model, found: &Sizing, plan: &Staffing) -> Vec<String> {
    let open = || plan.periods.iter().filter(|period| !period.closed);
    let total = |of: fn(&StaffedPeriod) -> u64| {
        let (least, most) = (open().map(of).min().unwrap_or(0), open().map(of).max().unwrap_or(0));
        let time: f64 = open().map(|period| of(period) as f64 * (period.end - period.start)).sum();
        let amount = amount(model, plan, time / plan.periods.last().map_or(1., |last| last.end));
        match least == most {
            _ if is_constant(plan) => amount,
            true => format!("{most}, or {amount}"),
            false => format!("{least} to {most}, or {amount}"),
        }
    };
    let on_duty = total(|period| period.on_duty.values().sum());
    let scheduled = total(|period| period.scheduled.values().sum());
    let name = found.after.as_ref().map_or("", |after| &after.policy.name);
    let scope = match (plan.days_wanted.and(plan.days), open().count()) {
        (Some(days), _) => format!(" on {} of the log's {}", days.met, count(days.count, "day")),
        (None, 1) => String::new(),
        (None, periods) => format!(" in each of {}", count(periods, "period")),
    };
    let replayed = if found.on_log.is_some() && plan.days_wanted.is_none() {
        ", when the log is replayed"
    } else {
        ""
    };
    let verdict = if found.met {
        format!("Under {name} that meets every target{scope}{replayed}.")
    } else {
        "That is the nearest plan found within the limits, and it is NOT shown to meet every target.".into()
    };
    let have = match found.machines.is_empty() {
        false if is_constant(plan) => format!(
            "Have {} in place of {}.",
            count(found.machines.values().sum::<u64>() as usize, "machine"),
            model.machines().iter().map(|kind| kind.count).sum::<u64>()
        ),
        _ if is_constant(plan) && is_of_jobs(found) => format!("Have a capacity of {on_duty}."),
        _ if is_constant(plan) && plan.periods.len() > 1 => {
            format!("Have on duty {on_duty} at all times.")
        }
        _ => format!("Have on duty {on_duty}."),
    };
    let shrinkage =
        (scheduled != on_duty).then(|| format!("To allow for shrinkage, schedule {scheduled}."));
    let unused = (found.on_log.is_none() && model.provenance().log.is_some())
        .then(|| "This is for Poisson traffic, not for the model's log. Real days differ more, and may need more.".into());
    let shortest = open().map(|period| period.end - period.start).fold(f64::MAX, f64::min);
    let patterns = || model.requests().iter().flat_map(|request| &request.patterns);
    let outlast = patterns().all(|pattern| pattern.mean_holding > shortest);
    let constant = (outlast && !is_constant(plan))
        .then(|| "Stays outlast the periods; --constant gives one number, as for beds.".into());
    let thin = Vec::from_iter(plan.targets.iter().filter(|own| own.thin).map(|own| &own.name));
    let thin = (!thin.is_empty()).then(|| {
        format!("Too few requests of {} were simulated to tell, and no staff were added for that; more --arrivals would settle it.", names(thin.into_iter()))
    });
    [have, verdict].into_iter().chain(thin).chain(shrinkage).chain(constant).chain(unused).collect()
}

/// How the plan did on the log's days, and how one like it did on days that it had not seen.
fn robustness(model: &Model, plan: &Staffing, on_log: &LogSizing) -> Vec<String> {
    let of = |own: Attainment, thing: &str| format!("{} of {}", own.met, count(own.count, thing));
    let periods = plan.periods_met.filter(|own| own.count > 1);
    let other_measure = match plan.days_wanted {
        Some(_) => periods
            .map(|own| format!("Over all days together, {} meet the targets.", of(own, "period"))),
        None => plan.days.filter(|own| own.count > 1).map(|own| {
            let hint = if own.met < own.count { "; --days asks for a share of them" } else { "" };
            format!("Over each whole day, it meets the targets on {}{hint}.", of(own, "day"))
        }),
    };
    let resampled = (periods.is_none() || plan.days_wanted.is_some()).then(|| {
        format!(
            "It meets every target on {:.0}% of the resampled logs.",
            100. * on_log.resampled_met
        )
    });
    let holdout = on_log.holdout.as_ref().and_then(|Holdout { staffing, met, .. }| {
        let later = staffing.as_ref()?;
        let verdict = match (plan.days_wanted.and(later.days), later.periods.count) {
            (Some(days), _) => format!("meets the targets on {}", of(days, "day")),
            (None, 1) => if *met { "meets every target" } else { "MISSES a target" }.into(),
            (None, _) => format!("meets the targets in {}", of(later.periods, "period")),
        };
        Some(format!(
            "A plan from the earlier half alone has {}. On the later half it {verdict}: {}.",
            amount(model, plan, later.mean_on_duty),
            queues::summary(model, later.overall.as_ref()?)
        ))
    });
    [other_measure, resampled, holdout]
        .into_iter()
        .flatten()
        .chain(log::doubts(&on_log.resampling))
        .collect()
}

/// What the plan assumes of the periods in which nobody is on duty.
fn closing(model: &Model, plan: &Staffing) -> impl Iterator<Item = String> {
    let closes = plan.periods.iter().any(|period| period.on_duty.values().all(|&units| units == 0));
    let outside = (plan.outside_hours > 0.).then(|| {
        format!(
            "{} of the requests arrive OUTSIDE THE OPENING HOURS, and no target holds for them.",
            probability(plan.outside_hours)
        )
    });
    outside.into_iter().chain(queues::at_closing(model).filter(|_| closes).map(String::from))
}

fn staff(model: &Model, plan: &Staffing, heading: &str) -> Section {
    let periods = if is_constant(plan) { &plan.periods[..1] } else { &plan.periods };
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
        heading,
        Table::new(&header, 1, periods.iter().enumerate().filter(|own| !own.1.closed).map(row))
            .cut_after(96),
    )
    .with_figures(lines.figure("staff", heading))
    .with_notes((periods.len() > 1).then(|| "Periods count from the model's time 0.".into()))
    .with_notes(
        periods.iter().any(|period| period.closed).then(|| "It is closed at other times.".into()),
    )
    .with_notes(
        has_shrinkage.then(|| "In brackets are those to schedule, allowing for shrinkage.".into()),
    )
}

fn targets(model: &Model, plan: &Staffing) -> Section {
    let Staffing { periods, targets, .. } = plan;
    let has_periods = periods.len() > 1 && plan.days_wanted.is_none();
    // On a log a figure is exact, and the interval of each is with the periods.
    let has_intervals = plan.periods_met.is_none();
    let row = |(k, target): (usize, &ServiceTarget)| {
        let what = match target.measure {
            Measure::ServiceLevel => "service level at least",
            Measure::Abandonment => "abandonment at most",
            Measure::Blocking => "blocking at most",
            Measure::MeanWait => "mean wait at most",
            _ => "occupancy at most",
        };
        let is_time = target.measure == Measure::MeanWait;
        let shown =
            |value: f64| if is_time { duration(model, value, None) } else { percent(value) };
        let verdict = match target.verdict {
            Verdict::Met => "met",
            Verdict::Undecided => "undecided",
            Verdict::Missed => "MISSED",
        };
        let mut row: Vec<Cell> = vec![
            (&target.name).into(),
            format!("{what} {}", shown(target.target)).into(),
            verdict.into(),
        ];
        row.push(match is_time {
            true => shown(target.value).into(),
            false => Cell::of(shown(target.value), &format!("/staffing/targets/{k}"), "value"),
        });
        let [low, high] = target.interval.map(shown);
        row.extend(has_intervals.then(|| format!("{low} to {high}").into()));
        row.extend(has_periods.then(|| time_in_cycle(model, periods[target.period].start).into()));
        row
    };
    let mut header = vec!["for", "target", "verdict", "figure"];
    header.extend(has_intervals.then_some("95% interval"));
    header.extend(has_periods.then_some("period from"));
    let heading = match plan.days_wanted {
        Some(share) => format!(
            "Targets, each on the worst of the best {}% of the days",
            significant(100. * share, 3)
        ),
        None if has_periods => "Targets, each in its worst period".into(),
        None => "Targets".into(),
    };
    Section::new(heading, Table::new(&header, 3, targets.iter().enumerate().map(row)))
}
