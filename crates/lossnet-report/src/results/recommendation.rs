//! The report of `run`.

use lossnet::{Distribution, Estimate, Model, OnLog, Recommendation};

use super::placement;
use super::queues;
use super::sections::{self, Located};
use super::waiting;
use super::{blocking, log};
use crate::content::{Report, Section, assumptions};
use crate::figure::{Axis, Lines, Series, Trace, map};
use crate::format::{count, estimate, names, number, percent, significant};
use crate::table::Table;

/// The policies that are shown at first, beside the recommended one and first-fit.
const RIVALS_SHOWN: usize = 3;

/// The report of [`lossnet::run`].
pub fn recommendation(model: &Model, found: &Recommendation) -> Report {
    let best = sections::located(&found.simulation)
        .find(|policy| Some(&policy.0.name) == found.recommended.as_ref());
    if let (Some(on_log), Some(best)) = (&found.on_log, &best) {
        return for_log(model, found, on_log, best);
    }
    let implied_costs = Some(&found.implied_costs).filter(|costs| !costs.is_empty());
    let price = |pool: &str| implied_costs.unwrap_or(&found.prices)[pool];
    let heading = best
        .as_ref()
        .map_or("Bottlenecks".into(), |best| format!("Bottlenecks under {}", best.0.name));
    let sections = [
        Some(policies(found)),
        targets(found),
        best.as_ref()
            .and_then(|(best, at)| waiting::by_type(model, &best.name, best.waits.as_ref(), at)),
        best.as_ref().and_then(|best| queues::by_size(model, &best.0.name, best.0.waits.as_ref())),
        best.as_ref().and_then(|best| waiting::by_period(model, best.0)),
        Some(sections::pools(heading, model, best.as_ref(), Some(&found.prices), implied_costs)),
        Some(curves(model, found).with_figures(map(model, price))),
        best.as_ref().map(|best| placement::of(best.0, &best.1)),
        best.as_ref().map(|best| blocking::by_type(model, best)),
        best.as_ref().map(blocking::by_schedule),
    ];
    Report {
        title: "Recommendation",
        caveat: sections::caveat(&found.simulation),
        answer: best
            .iter()
            .flat_map(|best| answer(found, best.0))
            .chain(bounds(model, found))
            .collect(),
        sections: sections.into_iter().flatten().collect(),
        method: [
 Some(sections::method(&found.simulation)),
 implied_costs.map(|_| "A unit's worth is an approximation: what the policy prices charges for it on average.".into()),
 Some("A unit's fluid price is the most that it adds to the fluid bound.".into()),
 ].into_iter().flatten().collect(),
        assumptions: assumptions(model),
    }
}

fn for_log(model: &Model, found: &Recommendation, on_log: &OnLog, best: &Located) -> Report {
    let (OnLog { replay, resampling, hindsight_bound, .. }, (policy, at)) = (on_log, best);
    let requests = count(replay.requests as usize, "request");
    let compared = match replay.split_at {
        Some(time) => format!(
            "Policies were made from the earlier half of the log, and compared on the {requests} from time {} on.",
            number(time)
        ),
        None => format!(
            "The log is too short to split, so policies were made from the {requests} that they are compared on."
        ),
    };
    let scope = match found.guarantee {
        Some(_) => format!(
            "{compared} No decisions could have earned more than {} on those, which is {} per unit of time.",
            number(*hindsight_bound),
            number(found.tight_bound)
        ),
        None => {
            format!("{compared} No bound is proved for such a log, so a better policy may exist.")
        }
    };
    let all = &found.simulation.policies;
    let named = || all.iter().map(|own| (own.name.as_str(), own.waits.as_ref()));
    let waits = queues::comparison(model, named(), replay.recorded.as_ref());
    let shows_blocking = !model.has_waiting() || policy.overall_blocking > Some(0.);
    let sections = [
        (!on_log.by_slowdown).then(|| policies(found)),
        waits.map(|own| own.with_notes(left_out(found).into_iter().filter(|_| on_log.by_slowdown))),
        targets(found),
        Some(sections::pools(
            format!("Bottlenecks under {}", policy.name),
            model,
            Some(best),
            None,
            None,
        )),
        replay.policies.last().map(|shown| {
            placement::stranded(
                &shown.name,
                &shown.stranded,
                &format!("/replay/policies/{}", replay.policies.len() - 1),
            )
        }),
        Some(log::over_time(replay, replay.policies.iter().rev())),
        shows_blocking.then(|| blocking::by_type(model, best)),
        (!model.has_waiting())
            .then(|| log::by_hour(&policy.name, &policy.periods, &format!("{at}/periods"))),
    ];
    Report {
        title: "Recommendation",
        caveat: None,
        answer: if on_log.by_slowdown {
            for_slowdown(model, found, policy)
        } else {
            answer(found, policy)
        }
        .into_iter()
        .chain(
            queues::overall(policy.waits.as_ref())
                .filter(|_| !on_log.by_slowdown)
                .map(|all| format!("Under it {}.", queues::summary(model, all))),
        )
        .chain(queues::agreement(model, named(), replay.recorded.as_ref()))
        .chain([scope])
        .chain(log::doubts(resampling))
        .collect(),
        sections: sections.into_iter().flatten().chain(waiting::of(model, policy, at)).collect(),
        method: ["Revenue is per unit of time, and exact for this log.".into()]
            .into_iter()
            .filter(|_| !on_log.by_slowdown)
            .chain(all.iter().filter(|_| model.has_waiting()).filter_map(|own| own.note.clone()))
            .chain(resampling.notes.clone())
            .collect(),
        assumptions: log::assumptions(model, found.simulation.seed),
    }
}

/// The answer where every request is served, so that only the waits differ.
fn for_slowdown(model: &Model, found: &Recommendation, best: &Estimate) -> Vec<String> {
    let summary =
        |own: &Estimate| Some(queues::summary(model, queues::overall(own.waits.as_ref())?));
    let others = || found.simulation.policies.iter().filter(|own| own.name != best.name);
    let usual =
        ["backfill", "first-fit"].iter().find_map(|name| others().find(|own| own.name == *name));
    let lines = [
        Some(format!("Use the {} policy: on the log {}.", best.name, summary(best).unwrap_or_default())),
        usual.and_then(|own| Some(format!("Under {} {}.", own.name, summary(own)?))),
        Some("Every request is served, so policies are compared by their slowdown. One whose longest wait is over 1.5 times the usual order's cannot win.".into()),
        found.targets.as_ref().map(|targets| format!("It {}.", blocking::standing(&targets.requests))),
        (!found.tied.is_empty()).then(|| format!("It cannot be told apart from {}, and is simpler.", names(found.tied.iter()))),
    ];
    lines.into_iter().flatten().collect()
}

fn answer(found: &Recommendation, best: &Estimate) -> Vec<String> {
    let name = &best.name;
    let targets = found.targets.as_ref().filter(|targets| !targets.requests.is_empty());
    if found.simulation.bound == 0. && targets.is_none() {
        return vec![format!(
            "This model can earn nothing: no request that arrives fits and pays, so {name} loses nothing."
        )];
    }
    if let (None, Some(growing)) =
        (found.guarantee.or(found.distance), waiting::unbounded(name, best.waits.as_ref()))
    {
        return vec![
            "No policy that was tried keeps the cost of waiting finite, so none is worth using."
                .into(),
            growing,
        ];
    }
    let guarantee = found.guarantee.unwrap_or(0.);
    let at_least = |share: f64| format!("earns {} of what any policy", sections::at_least(share));
    let of_hindsight = || match found.guarantee {
        Some(guarantee) => format!(
            "on the log it earns {} of what any decisions could have, even with hindsight",
            sections::at_least(guarantee)
        ),
        None => "on the log none of those tried earns clearly more".into(),
    };
    let mut lines = vec![match targets.map(|targets| {
        (targets, blocking::standing(&targets.requests), targets.bound_under_targets)
    }) {
        _ if best.unstable => format!(
            "Every policy tried is unstable, so none has a guarantee; {name} earns most in congestion."
        ),
        None if found.on_log.is_some() => format!("Use the {name} policy: {}.", of_hindsight()),
        Some((targets, standing, _)) if targets.met && found.on_log.is_some() => {
            format!("Use the {name} policy: it {standing}, and {}.", of_hindsight())
        }
        None if let (None, Some(distance)) = (found.guarantee, found.distance) => format!(
            "Use the {name} policy: no policy earns over {} more per unit of time.",
            // Rounded up, so that it stays true.
            significant(distance * 1.005, 3)
        ),
        None => format!("Use the {name} policy: it {} could.", at_least(guarantee)),
        Some((targets, standing, Some(bound))) if targets.met && bound > 0. && guarantee > 0. => {
            format!(
                "Use the {name} policy: it {standing}, and {} that does so could.",
                at_least(guarantee * found.tight_bound / bound)
            )
        }
        Some((targets, standing, _)) if targets.met => {
            format!("Use the {name} policy: it {standing}.")
        }
        Some((targets, standing, _)) if targets.impossible => format!(
            "No policy can meet every target with this capacity; {name} comes nearest, and {standing}."
        ),
        Some((_, standing, _)) => {
            format!("No policy was shown to meet every target; {name} does best, and {standing}.")
        }
    }];
    let first_fit = &found.simulation.policies[0];
    let amount =
        |gain: f64, ci95| if best.exact { significant(gain, 5) } else { estimate(gain, ci95) };
    let mut revenue = format!("Its revenue is {}", sections::revenue_text(best));
    if let Some(gain) = found.gain.filter(|_| name != "first-fit" && !first_fit.unstable) {
        let (size, first_fit) = (amount(gain.revenue.abs(), gain.ci95), first_fit.revenue);
        revenue += &if gain.revenue < 0. {
            format!(", {size} less than under first-fit")
        } else {
            format!(", a gain of {size} over first-fit")
        };
        if first_fit > 0. {
            revenue += &format!(" ({}%)", significant(100. * gain.revenue.abs() / first_fit, 3));
        }
    }
    lines.push(revenue + ".");
    lines.extend(targets.filter(|targets| targets.unconstrained != *name).map(|targets| {
        format!(
            "{} {} in revenue, against {}, which would be best without them.",
            if targets.met { "The targets cost" } else { "Coming this near the targets costs" },
            amount(targets.cost.revenue, targets.cost.ci95),
            targets.unconstrained
        )
    }));
    lines.extend((!found.tied.is_empty()).then(|| {
        format!("It cannot be told apart from {}, and is simpler.", names(found.tied.iter()))
    }));
    lines.extend(blocking::instability(if best.unstable { best } else { first_fit }));
    lines.extend(targets.and_then(|targets| blocking::unresolved(&targets.requests)));
    lines.extend(blocking::worst_period(best, found.on_log.is_some()));
    lines.extend(waiting::unbounded(name, best.waits.as_ref()));
    lines.extend(blocking::starving(&found.starved));
    lines
}

fn bounds(model: &Model, found: &Recommendation) -> impl Iterator<Item = String> {
    let fluid = number(found.simulation.bound);
    let mut patterns = model.requests().iter().flat_map(|request| &request.patterns);
    let all = if number(found.tight_bound) != fluid {
        format!(
            "No policy earns more than {}. The fluid bound, which leaves chance out, is {fluid}.",
            number(found.tight_bound)
        )
    } else if patterns.all(|pattern| pattern.distribution == Distribution::Exponential) {
        format!("No policy earns more than {fluid}, the fluid bound.")
    } else {
        format!(
            "No policy earns more than {fluid}, the fluid bound. No tighter one was found, since the holding times are not exponential."
        )
    };
    let under_targets = found.targets.as_ref().and_then(|targets| targets.bound_under_targets);
    [all].into_iter().chain(under_targets.map(|bound| {
        format!(
            "The bound under the targets, for policies that meet them all, is {}.",
            number(bound)
        )
    }))
}

fn targets(found: &Recommendation) -> Option<Section> {
    found.targets.as_ref().map(|targets| blocking::targets(&targets.requests, "/targets/requests"))
}

fn policies(found: &Recommendation) -> Section {
    let mut policies = sections::best_first(&found.simulation);
    let always_shown =
        |name: &String| name == "first-fit" || Some(name) == found.recommended.as_ref();
    let rivals = policies.iter().map(|policy| &policy.0.name).filter(|name| !always_shown(name));
    let hidden: Vec<&String> = rivals.skip(RIVALS_SHOWN).collect();
    policies.sort_by_key(|policy| hidden.contains(&&policy.0.name));
    let shown = policies.len() - hidden.len();
    let has_bound = found.on_log.is_none() || found.guarantee.is_some();
    let header: &[&str] = if !has_bound {
        &["policy", "revenue"]
    } else if found.on_log.is_some() {
        &["policy", "revenue", "of hindsight"]
    } else {
        &["policy", "revenue", "of the most", "gap to fluid bound"]
    };
    let row = |policy: &Located| {
        let mark = if found.dropped.contains(&policy.0.name) { " *" } else { "" };
        let has_share = found.tight_bound > 0. && policy.0.revenue >= 0.;
        let share = if has_share {
            percent((policy.0.revenue / found.tight_bound).min(1.))
        } else {
            "-".into()
        };
        vec![
            format!("{}{mark}", sections::label(policy.0)).into(),
            sections::revenue(policy),
            share.into(),
            if policy.0.revenue >= 0. { sections::gap(policy) } else { "-".into() },
        ]
        .into_iter()
        .take(header.len())
        .collect()
    };
    let notes = [
        (!found.dropped.is_empty())
            .then(|| "* measured only in the race, so less precisely".into()),
        policies
            .iter()
            .any(|policy| policy.0.exact)
            .then(|| "A revenue with no interval is exact, from the policy's Markov chain.".into()),
        policies
            .iter()
            .any(|policy| policy.0.unstable)
            .then(|| "An unstable policy earns this only until congestion sets in.".into()),
    ];
    let limits =
        [("the most any can earn", found.tight_bound), ("fluid bound", found.simulation.bound)];
    let limits =
        &limits[..usize::from(has_bound) + usize::from(found.tight_bound < found.simulation.bound)];
    Section::new("Policies", Table::new(header, 1, policies.iter().map(row)).cut_after(shown))
        .with_figures(
            sections::revenues(&policies[..shown], limits)
                .filter(|_| policies.iter().any(|policy| policy.0.arrivals > 0)),
        )
        .with_notes(notes.into_iter().flatten())
        .with_notes(
            found
                .simulation
                .policies
                .iter()
                .filter_map(|policy| sections::made_of(&policy.name, policy.parts.as_ref())),
        )
        .with_notes(left_out(found))
}

/// A line for each reason that some policies were not raced.
fn left_out(found: &Recommendation) -> Vec<String> {
    let mut reasons: Vec<&String> = Vec::new();
    for reason in found.left_out.values() {
        if !reasons.contains(&reason) {
            reasons.push(reason);
        }
    }
    let line = |reason: &String| {
        let policies: Vec<_> = found.left_out.iter().filter(|own| own.1 == reason).collect();
        format!("Not raced, since {reason}: {}.", names(policies.iter().map(|own| own.0)))
    };
    reasons.into_iter().map(line).collect()
}

fn curves(model: &Model, found: &Recommendation) -> Section {
    let curve = |(name, points): (&String, &Vec<[f64; 2]>)| {
        let pool = model.pools().iter().find(|pool| pool.name == *name)?;
        let capacity = pool.capacity? as f64;
        Some(Series {
            name: sections::pool_label(pool),
            points: points.iter().map(|&[held, price]| [held / capacity, price, 0.]).collect(),
        })
    };
    let series: Vec<_> = found.price_curves.iter().filter_map(curve).collect();
    let lines = Lines {
        x: Axis::Share("share of the pool held"),
        y: Axis::Amount("price of a unit"),
        trace: Trace::Curve,
        series: &series,
    };
    let note = "The curves are what the policy prices charges for a unit per unit of time, while the other pools are at their mean use.";
    Section::new("Prices", None)
        .with_figures(
            lines.figure("prices", "Price against occupancy, in the pools worth most in all"),
        )
        .with_notes(series.first().map(|_| note.into()))
}
