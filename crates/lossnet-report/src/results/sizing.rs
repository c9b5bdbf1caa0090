//! The report of `size`.

use lossnet::{Aim, Holdout, LogSizing, Model, Outcome, Pool, Sizing, Verdict};

use super::sections::{self, exactly};
use super::{blocking, log};
use super::{staffing::staffing, waiting};
use crate::content::{INTERRUPTED, Report, Section, assumptions};
use crate::figure::{Axis, Ranges};
use crate::format::{capacity, count, estimate, number, percent, probability};
use crate::table::{Cell, Table};

/// A sized pool's name, and its units before and after.
type Change<'a> = (&'a String, Option<u64>, u64);

/// The report of [`lossnet::size`] on the `given` model.
pub fn sizing(given: &Model, found: &Sizing) -> Report {
    if let Some(plan) = &found.staffing {
        return staffing(given, found, plan);
    }
    let change = |pool: &Pool| {
        found
            .capacities
            .get_key_value(&pool.name)
            .map(|(name, &after)| (name, pool.capacity, after))
    };
    let mut changes: Vec<Change> = given.pools().iter().filter_map(change).collect();
    changes.sort_by_key(|&(_, before, after)| {
        std::cmp::Reverse(before.map_or(u64::MAX, |before| before.abs_diff(after)))
    });
    let after = found.after.as_ref();
    let sections = [
        found.before.as_ref().zip(after).map(|(before, after)| comparison([before, after])),
        Some(machines(given, found)),
        Some(Section {
            folded: !found.machines.is_empty()
                && given.pools().iter().all(|pool| pool.on.is_some()),
            ..capacities(&changes, after)
        }),
        after.map(|after| blocking::targets(&after.targets, "/after/targets")),
        after
            .filter(|after| after.targets.len() < given.requests().len())
            .map(|after| blocking::by_type(&found.model, &(&after.policy, "/after/policy".into()))),
        after.map(|Outcome { policy, .. }| match found.on_log {
            Some(_) => log::by_hour(&policy.name, &policy.periods, "/after/policy/periods"),
            None => blocking::by_schedule(&(policy, "/after/policy".into())),
        }),
    ];
    let unpriced = given.pools().iter().any(|pool| {
        pool.capacity_price.or(pool.on.as_ref().and_then(|on| on.machines.price)).is_none()
            && found.capacities.contains_key(&pool.name)
    });
    let method = [
        Some(match &found.on_log {
            Some(on_log) => format!(
                "Money is per unit of time. Each plan was tried by replaying the log. {}",
                on_log.resampling.notes.join(" ")
            ),
            None => format!(
                "Money is per unit of time. Intervals are 95%, on traffic that the search never saw, with seed {}.",
                found.seed
            ),
        }),
        unpriced.then(|| "A unit of capacity costs 1 where no price is given.".into()),
    ];
    Report {
        title: "Capacity plan",
        caveat: found.interrupted.then_some(INTERRUPTED),
        answer: answer(given, found, &changes),
        sections: sections
            .into_iter()
            .flatten()
            .chain(
                after
                    .into_iter()
                    .flat_map(|after| waiting::of(given, &after.policy, "/after/policy")),
            )
            .collect(),
        method: method.into_iter().flatten().collect(),
        assumptions: if found.on_log.is_some() {
            log::assumptions(given, found.seed)
        } else {
            assumptions(given)
        },
    }
}

/// The pools whose capacity varies in the given model, and is constant in the plan.
fn replaced_schedules<'a>(given: &'a Model, found: &Sizing) -> Vec<&'a Pool> {
    let varies =
        |pool: &Pool| pool.shifts().iter().any(|shift| Some(shift.capacity) != pool.capacity);
    let pools = given.pools().iter().zip(found.model.pools());
    pools.filter(|(old, new)| varies(old) && !varies(new)).map(|(old, _)| old).collect()
}

fn answer(given: &Model, found: &Sizing, changes: &[Change]) -> Vec<String> {
    let changed = changes.iter().filter(|change| change.1 != Some(change.2)).count();
    let replaced = replaced_schedules(given, found);
    let changed = changed.max(replaced.len());
    let plan = match (changes, changed) {
        ([(name, _, after)], _) if !replaced.is_empty() && found.machines.is_empty() => {
            format!("give {name} {} at all times", count(*after as usize, "unit"))
        }
        (_, 0) => "keep the capacities as they are".into(),
        _ if !found.machines.is_empty() => {
            let before: u64 = given.machines().iter().map(|kind| kind.count).sum();
            format!(
                "have {} in place of {before}",
                count(found.machines.values().sum::<u64>() as usize, "machine")
            )
        }
        ([(name, before, after), ..], 1) => format!(
            "give {name} {} in place of {}",
            count(*after as usize, "unit"),
            capacity(*before)
        ),
        _ => format!("resize {} of the {}", number(changed as f64), count(changes.len(), "pool")),
    };
    let (aim, quantity, limit) = match found.aim {
        Aim::Revenue(budget) => (
            format!("the most revenue from a budget of {}", number(budget)),
            "revenue",
            "earns more than",
        ),
        Aim::Cost => ("the least cost".into(), "the cost", "costs less than"),
        _ => ("the most profit".into(), "profit", "makes more profit than"),
    };
    let (Some(before), Some(after), Some(gain)) = (&found.before, &found.after, found.gain) else {
        return vec![format!("The best plan so far for {aim}, not confirmed, is to {plan}.")];
    };
    let measure = |outcome: &Outcome| match found.aim {
        Aim::Revenue(_) => Some(estimate(outcome.policy.revenue, outcome.policy.ci95)),
        Aim::Cost => outcome.cost.map(number),
        _ => outcome.profit.map(|profit| estimate(profit, outcome.policy.ci95)),
    };
    let from = measure(before)
        .filter(|_| changed > 0)
        .map_or("is".into(), |before| format!("goes from {before} to"));
    let result = format!("{plan}: {quantity} {from} {}", measure(after).unwrap_or_default());
    let standing = blocking::standing(&after.targets)
        + if found.on_log.is_some() { " when the log is replayed" } else { "" };
    let mut lines = match (found.met, found.impossible) {
        (true, _) => vec![format!("For {aim}, {result}.")],
        (false, true) => vec!["The targets cannot all be met: it is proved that no capacities within the limits suffice.".into()],
        (false, false) if after.targets.iter().any(|target| target.unresolved) => vec!["No plan could be shown to meet every target.".into()],
        (false, false) if after.targets.iter().all(|target| target.verdict != Verdict::Missed) => vec!["The best plan found is too near a target to tell whether it meets it; more --arrivals would tell.".into()],
        (false, false) => vec!["No capacities were found within the limits that surely meet every target.".into()],
    };
    lines.extend(found.out_of_reach.iter().take(3).map(|(name, &least)| {
        format!("With all that max_capacity allows to itself, {name} would still be blocked at least {}.", probability(least))
    }));
    lines.extend(replaced.iter().take(3).map(|pool| {
        let shifts = pool.shifts();
        let [least, most] = [u64::min, u64::max]
            .map(|end| shifts.iter().map(|shift| shift.capacity).reduce(end));
        format!(
            "The plan REPLACES THE SCHEDULE of {}, which has from {} to {} units, by {} in every period.",
            pool.name,
            capacity(least),
            capacity(most),
            capacity(found.capacities.get(&pool.name).copied())
        )
    }));
    lines.extend((!found.met).then(|| format!("The nearest plan is to {plan}.")));
    lines.extend(
        (!after.targets.is_empty()).then(|| format!("Under {} it {standing}.", after.policy.name)),
    );
    lines.extend((changed > 0).then(|| {
        format!(
            "Revenue {} by {}.",
            if gain.revenue < 0. { "falls" } else { "rises" },
            estimate(gain.revenue.abs(), gain.ci95)
        )
    }));
    lines.extend(found.on_log.iter().flat_map(|on_log| robustness(on_log, after)));
    lines.extend(waiting::unbounded(&after.policy.name, after.policy.waits.as_ref()));
    lines.extend(blocking::unresolved(&after.targets));
    lines.extend([after, before].into_iter().zip(["After", "Before"]).filter_map(
        |(outcome, when)| {
            Some(format!("{when} resizing, {}", blocking::instability(&outcome.policy)?))
        },
    ));
    lines.extend(blocking::worst_period(&after.policy, found.on_log.is_some()));
    lines.extend(blocking::starving(&after.policy.starved(&found.model)));
    lines.extend((found.aim == Aim::Profit && changes.iter().all(|change| change.2 == 0)).then(|| {
        "No capacity earns its price. Check that prices are in the rewards' money, per unit of the model's time.".into()
    }));
    let scope = if after.targets.is_empty() { "" } else { " that meets the targets" };
    lines.extend(found.bound.map(|bound| {
        format!("No plan{scope} {limit} {}, a bound that leaves chance out.", number(bound))
    }));
    lines
}

/// How the plan did on its log, and how it might on other traffic.
fn robustness(on_log: &LogSizing, after: &Outcome) -> Vec<String> {
    let has_targets = !after.targets.is_empty();
    let blocked = after
        .policy
        .overall_blocking
        .map(|share| format!("It blocks {} of the log's requests.", probability(share)));
    let resampled = (has_targets
        && after.targets.iter().all(|target| target.verdict == Verdict::Met))
    .then(|| {
        let hint = if on_log.resampled_met < 1. { "; a higher --load buys a margin" } else { "" };
        format!(
            "It meets every target on {:.0}% of the resampled logs{hint}.",
            100. * on_log.resampled_met
        )
    });
    let holdout = on_log.holdout.as_ref().map(
        |Holdout { capacities, machines, overall_blocking, met, .. }| {
            format!(
                "Sized on the earlier half alone, it has {} and blocks {} of the later half{}.",
                if machines.is_empty() {
                    count(capacities.values().sum::<u64>() as usize, "unit")
                } else {
                    count(machines.values().sum::<u64>() as usize, "machine")
                },
                probability(*overall_blocking),
                match (has_targets, met) {
                    (false, _) => "",
                    (true, true) => ", within every target",
                    (true, false) => ", and MISSES a target there",
                }
            )
        },
    );
    [blocked, resampled, holdout]
        .into_iter()
        .flatten()
        .chain(log::doubts(&on_log.resampling))
        .collect()
}

fn comparison(outcomes: [&Outcome; 2]) -> Section {
    let row = |(outcome, when): (&Outcome, &str)| {
        let (at, policy) = (format!("/{when}"), &outcome.policy);
        let cost = outcome.cost.map_or("inf".into(), |cost| Cell::of(number(cost), &at, "cost"));
        let profit = outcome
            .profit
            .map_or("-".into(), |profit| Cell::of(estimate(profit, policy.ci95), &at, "profit"));
        vec![
            when.into(),
            sections::label(policy).into(),
            cost,
            sections::revenue(&(policy, at + "/policy")),
            profit,
        ]
    };
    Section::new(
        "Before and after",
        Table::new(
            &["", "policy", "cost of capacity", "revenue", "profit"],
            2,
            outcomes.into_iter().zip(["before", "after"]).map(row),
        ),
    )
}

fn machines(given: &Model, found: &Sizing) -> Section {
    let row = |kind: &lossnet::Machines| {
        let after =
            Cell::of(capacity(found.machines.get(&kind.name).copied()), "/machines", &kind.name);
        vec![(&kind.name).into(), capacity(Some(kind.count)).into(), after]
    };
    Section::new(
        "Machines",
        Table::new(&["kind", "before", "after"], 1, given.machines().into_iter().map(row)).whole(),
    )
}

fn capacities(changes: &[Change], outcome: Option<&Outcome>) -> Section {
    let row = |&(name, before, after): &Change| {
        let change = before.map_or("-".into(), |before| {
            format!(
                "{}{}",
                if after > before { "+" } else { "" },
                number(after as f64 - before as f64)
            )
        });
        let used = outcome.filter(|_| after > 0).map(|outcome| {
            Cell::of(percent(outcome.policy.utilisation[name]), "/after/policy/utilisation", name)
        });
        vec![
            name.into(),
            capacity(before).into(),
            Cell::of(capacity(Some(after)), "/capacities", name),
            change.into(),
            used.unwrap_or("-".into()),
        ]
    };
    let rows = changes.iter().map(|&(name, before, after)| {
        (name.as_str(), vec![exactly(after as f64), before.and_then(|units| exactly(units as f64))])
    });
    let figure = Ranges {
        axis: Axis::Amount("units"),
        series: &["after", "before"],
        rows: rows.collect(),
        limits: &[],
    };
    Section::new(
        "Capacities",
        Table::new(
            &["pool", "before", "after", "change", "utilisation after"],
            1,
            changes.iter().map(row),
        ),
    )
    .with_figures(figure.figure("capacities", "Capacities, largest change first"))
}
