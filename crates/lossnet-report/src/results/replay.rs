//! The report of `replay`.

use lossnet::{Replay, Replayed};

use super::log;
use super::placement;
use super::queues;
use super::sections::{at_least, exactly, made_of};
use super::waiting;
use crate::content::{INTERRUPTED, Report, Section};
use crate::figure::{Axis, Ranges};
use crate::format::{count, number, percent, probability, significant};
use crate::table::{Cell, Table};

/// More columns than this would not fit a narrow screen.
const POLICIES_A_TABLE: usize = 3;

/// A policy's figures, and the JSON pointer to them.
type Located<'a> = (&'a Replayed, String);

/// The report of a replay made with this `seed`.
pub fn replay(found: &Replay, seed: u64) -> Report {
    let mut policies: Vec<Located> = found
        .policies
        .iter()
        .enumerate()
        .map(|(k, policy)| (policy, format!("/policies/{k}")))
        .collect();
    policies.sort_by(|a, b| b.0.earned.total_cmp(&a.0.earned));
    // Where all are served, all policies earn the same but for rounding.
    let is_by_slowdown = queues::serves_all(&found.model)
        && policies.iter().all(|own| (own.0.earned / policies[0].0.earned - 1.).abs() < 1e-9);
    if is_by_slowdown {
        let slowdown =
            |own: &Located| queues::overall(own.0.waits.as_ref()).and_then(|all| all.slowdown);
        policies.sort_by(|a, b| slowdown(a).unwrap_or(1.).total_cmp(&slowdown(b).unwrap_or(1.)));
    }
    let blocked =
        |policy: &Replayed| probability(policy.blocked as f64 / found.requests.max(1) as f64);
    let share = |policy: &Replayed| {
        found.hindsight_bound.filter(|&bound| bound > 0.).map(|bound| policy.earned / bound)
    };
    let columns = if found.model.has_waiting() { 4 } else { 5 };
    let row = |(policy, at): &Located| {
        let mut cells: Vec<Cell> = vec![
            (&policy.name).into(),
            Cell::of(number(policy.revenue), at, "revenue"),
            Cell::of(number(policy.earned), at, "earned"),
            blocked(policy).into(),
            share(policy).map_or("-".into(), percent).into(),
        ];
        cells.truncate(columns);
        cells
    };
    let rows = policies
        .iter()
        .map(|(policy, _)| (policy.name.as_str(), vec![exactly(policy.revenue)]))
        .collect();
    let figure =
        Ranges { axis: Axis::Amount("revenue per unit of time"), series: &[], rows, limits: &[] }
            .figure("policies", "Revenue on this log");
    let overview = Section::new(
        "Policies",
        Table::new(
            &["policy", "revenue", "earned in all", "blocked", "of hindsight"][..columns],
            1,
            policies.iter().map(row),
        )
        .whole(),
    );
    let answer = match &policies[..] {
        [] => None,
        [_] if found.model.has_waiting() => None,
        _ if is_by_slowdown => None,
        [(only, _)] => Some(format!(
            "On this log {} earns {}, and blocks {} of the requests.",
            only.name,
            number(only.earned),
            blocked(only)
        )),
        [(best, _), (next, _), ..] if best.earned == next.earned => Some(format!(
            "On this log {} and {} earn most: {} each.",
            best.name,
            next.name,
            number(best.earned)
        )),
        [(best, _), (next, _), ..] => {
            let lead = if next.earned > 0. {
                significant(100. * (best.earned / next.earned - 1.), 3) + "%"
            } else {
                number(best.earned - next.earned)
            };
            Some(format!(
                "On this log {} earns most: {}, which is {lead} more than {}.",
                best.name,
                number(best.earned),
                next.name
            ))
        }
    };
    let fitted = found.split_at.map(|time| {
        format!(
            ", after those before time {}, on which the named policies were fitted",
            number(time)
        )
    });
    let scope = format!(
        "Replayed {} over a span of {}{}.",
        count(found.requests as usize, "request"),
        number(found.span),
        fitted.unwrap_or_default()
    );
    let blocking =
        policies.chunks(POLICIES_A_TABLE).enumerate().map(|(k, some)| blocking(found, some, k > 0));
    let hindsight = policies.first().and_then(|(best, _)| {
        Some(format!("{} earns {} of what any decisions could have, even with hindsight, which is at most {}.", best.name, at_least(share(best)?), number(found.hindsight_bound?)))
    });
    let training = policies.iter().flat_map(|(policy, _)| {
        policy.note.clone().into_iter().chain(made_of(&policy.name, policy.parts.as_ref()))
    });
    let (model, recorded) = (&found.model, found.recorded.as_ref());
    let named = || policies.iter().map(|own| (own.0.name.as_str(), own.0.waits.as_ref()));
    let waits = policies.iter().enumerate().flat_map(|(k, (policy, at))| {
        let (name, waits) = (&policy.name, policy.waits.as_ref());
        let by_size =
            queues::by_size(model, name, waits).map(|own| Section { folded: k > 0, ..own });
        by_size.into_iter().chain(waiting::by_type(model, name, waits, at))
    });
    let how_they_wait = named().take(2).filter_map(|(name, waits)| {
        Some(format!("Under {name} {}.", queues::summary(model, queues::overall(waits)?)))
    });
    let unserved = policies.iter().filter(|own| own.0.unserved > 0).map(|(policy, _)| {
        let requests = count(policy.unserved as usize, "request");
        format!(
            "Under {}, {requests} NEVER STARTED. Their waits count up to the last event.",
            policy.name
        )
    });
    // Blocking says nothing of a queue that turns nobody away.
    let shows_blocking = !model.has_waiting() || policies.iter().any(|own| own.0.blocked > 0);
    let blocking = blocking.filter(|_| shows_blocking);
    let hours = policies
        .first()
        .filter(|_| shows_blocking)
        .map(|(best, at)| log::by_hour(&best.name, &best.hours, &format!("{at}/hours")));
    let over_time = log::over_time(found, policies.iter().map(|policy| policy.0));
    let unit = if is_by_slowdown { "" } else { "Revenue is per unit of time. " };
    let method =
        format!("{unit}The figures are exact for this log; another stretch of time would differ.");
    Report {
        title: "Replay",
        caveat: found.interrupted.then_some(INTERRUPTED),
        answer: hindsight
            .into_iter()
            .chain(answer)
            .chain(how_they_wait)
            .chain(unserved)
            .chain(queues::agreement(model, named(), recorded))
            .chain([scope])
            .chain(training)
            .collect(),
        sections: queues::comparison(model, named(), recorded)
            .into_iter()
            .chain((!is_by_slowdown).then(|| overview.with_figures(figure)))
            .chain([over_time])
            .chain(waits)
            .chain(blocking)
            .chain(hours)
            .chain(
                policies
                    .iter()
                    .take(1)
                    .map(|(best, at)| placement::stranded(&best.name, &best.stranded, at)),
            )
            .collect(),
        method: [method].into_iter().chain(found.drawn.clone()).collect(),
        assumptions: log::assumptions(model, seed),
    }
}

fn blocking(found: &Replay, policies: &[Located], folded: bool) -> Section {
    let mut requests: Vec<_> = found.offered.iter().filter(|request| *request.1 > 0).collect();
    requests.sort_by_key(|request| std::cmp::Reverse(request.1));
    let row = |&(name, &offered): &(&String, &u64)| {
        let shares = policies.iter().map(|(policy, at)| {
            Cell::of(probability(policy.blocking[name]), &format!("{at}/blocking"), name)
        });
        [name.into(), Cell::of(number(offered as f64), "/offered", name)]
            .into_iter()
            .chain(shares)
            .collect()
    };
    let header: Vec<&str> = ["request type", "offered"]
        .into_iter()
        .chain(policies.iter().map(|policy| policy.0.name.as_str()))
        .collect();

    let rows = requests.iter().map(|&(name, _)| {
        (name.as_str(), policies.iter().map(|policy| exactly(policy.0.blocking[name])).collect())
    });
    let figure = Ranges {
        axis: Axis::Share("share blocked"),
        series: &header[2..],
        rows: rows.collect(),
        limits: &[],
    };
    let heading = match folded {
        true => format!("Blocking under {}", header[2..].join(", ")),
        false => "Blocking, commonest types first".into(),
    };
    let section = Section::new(heading, Table::new(&header, 1, requests.iter().map(row)));
    Section { folded, ..section }
        .with_figures(figure.figure("blocking", "Blocking by request type").filter(|_| !folded))
}
