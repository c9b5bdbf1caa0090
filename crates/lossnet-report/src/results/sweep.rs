//! The report of `sweep`.

use lossnet::{CarriedLoad, Estimate, Model, Point, Sweep};

use super::sections;
use crate::content::{INTERRUPTED, Report, Section, assumptions};
use crate::figure::{Axis, Figure, Lines, SERIES, Series, Trace};
use crate::format::{count, number, percent, probability, significant};
use crate::table::{Cell, Table};

const MOST_FIGURES: usize = 12;

/// The report of [`lossnet::sweep`].
pub fn sweep(model: &Model, found: &Sweep) -> Report {
    let rows = found.points.iter().enumerate().flat_map(|(k, point)| {
        sections::located(&point.simulation).map(move |(policy, at)| {
            let place = |value, key| Cell::of(number(value), &format!("/points/{k}"), key);
            let located = (policy, format!("/points/{k}{at}"));
            let mut row = vec![
                sections::label(policy).into(),
                place(point.scale, "scale"),
                place(point.load, "load"),
                place(point.simulation.bound, "bound"),
                sections::revenue(&located),
                sections::gap(&located),
                sections::overall_blocking(&located),
            ];
            row.extend(model.has_spectrum().then(|| sections::unit_blocking(&located)));
            row
        })
    });
    let mut header = vec!["policy", "scale", "load", "fluid bound", "revenue", "gap", "blocked"];
    header.extend(model.has_spectrum().then_some("bandwidth blocked"));
    let table = Table::new(&header, 1, rows).whole();
    let figures = gaps(&found.points, "gap", "Gap to the fluid bound");
    let note = (figures.len() > MOST_FIGURES).then(|| {
        format!(
            "These are the first {MOST_FIGURES} figures of {}; the table has every point.",
            figures.len()
        )
    });
    let seed = found.points.first().map(|point| {
        format!(
            "Revenue is per unit of time. Intervals are 95%, with seed {}.",
            point.simulation.seed
        )
    });
    Report {
        title: "Sweep",
        caveat: found
            .interrupted
            .then_some(INTERRUPTED)
            .or(found.points.iter().find_map(|point| sections::caveat(&point.simulation))),
        answer: if found.carried.is_empty() {
            answer(&found.points)
        } else {
            found.carried.iter().map(carried).collect()
        },
        sections: vec![
            Section::new("How the policies compare", None)
                .with_figures(figures.into_iter().take(MOST_FIGURES))
                .with_notes(note),
            Section::new("Blocking", None)
                .with_figures(blocking(&found.points).into_iter().take(MOST_FIGURES)),
            Section::new("Waiting", None)
                .with_figures(waits(model, &found.points).into_iter().take(MOST_FIGURES)),
            Section::new("Every point", table).with_notes(sections::abandonment_note(model)),
        ],
        method: seed.into_iter().collect(),
        assumptions: assumptions(model),
    }
}

fn carried(found: &CarriedLoad) -> String {
    let [low, high] = found.load_interval.map(|end| significant(end, 4));
    format!(
        "{} blocks {} of the requests at {} times the model's load (95% interval {low} to {high}), which is a true load of {} erlangs.",
        found.name,
        probability(found.blocking),
        significant(found.load, 4),
        significant(found.erlangs, 4)
    )
}

fn answer(points: &[Point]) -> Vec<String> {
    let orders: Vec<_> = points
        .iter()
        .map(|point| sections::best_first(&point.simulation))
        .filter(|order| !order.is_empty())
        .collect();
    let best: Vec<&Estimate> = orders.iter().map(|order| order[0].0).collect();
    let wins = |name: &str| best.iter().filter(|policy| policy.name == name).count();
    let Some(winner) = best.iter().rev().map(|policy| &policy.name).max_by_key(|name| wins(name))
    else {
        return Vec::new();
    };
    if points.iter().all(|point| point.simulation.bound == 0.) {
        return vec![
            "This model can earn nothing at any point: no request that arrives fits and pays."
                .into(),
        ];
    }
    let gaps = points
        .iter()
        .flat_map(|point| &point.simulation.policies)
        .filter(|policy| policy.name == *winner)
        .map(|policy| policy.gap);
    let [least, most] =
        [gaps.clone().fold(f64::MAX, f64::min), gaps.fold(f64::MIN, f64::max)].map(percent);
    let range = if least == most { least } else { format!("{least} to {most}") };
    let lead = if orders[0].len() == 1 {
        "is".into()
    } else {
        format!("earns most at {} of {}, and is", wins(winner), count(best.len(), "point"))
    };
    let close = orders.iter().filter(|order| matches!(order[..], [(a, _), (b, _), ..] if a.revenue - a.ci95 <= b.revenue + b.ci95)).count();
    let doubt = (close > 0)
        .then(|| format!("At {} the intervals of the best two overlap.", count(close, "point")));
    [format!("The {winner} policy {lead} {range} below the fluid bound.")]
        .into_iter()
        .chain(doubt)
        .collect()
}

fn distinct<T: PartialEq>(values: impl Iterator<Item = T>) -> Vec<T> {
    values.fold(Vec::new(), |mut seen, value| {
        if !seen.contains(&value) {
            seen.push(value);
        }
        seen
    })
}

pub fn gaps(points: &[Point], kind: &str, title: &str) -> Vec<Figure> {
    curves(points, [kind, title, "gap"], |point, policy| {
        let bound = point.simulation.bound;
        Some([policy.gap, if bound > 0. { policy.ci95 / bound } else { 0. }])
    })
}

/// The share of requests blocked, and that of the units asked for if requests differ in size.
fn blocking(points: &[Point]) -> Vec<Figure> {
    let mark =
        |share: Option<f64>, ends: Option<[f64; 2]>| Some([share?, (ends?[1] - ends?[0]) / 2.]);
    let mut figures =
        curves(points, ["blocking", "Requests blocked", "share blocked"], |_, policy| {
            mark(policy.overall_blocking, policy.overall_blocking_interval)
        });
    let mut policies = points.iter().flat_map(|point| &point.simulation.policies);
    if policies.any(|policy| policy.unit_blocking != policy.overall_blocking) {
        figures.extend(curves(
            points,
            ["unit-blocking", "Units blocked", "share blocked"],
            |_, policy| mark(policy.unit_blocking, policy.unit_blocking_interval),
        ));
    }
    figures
}

/// For each type that may wait, its service level if it has one, and otherwise the share that waited.
fn waits(model: &Model, points: &[Point]) -> Vec<Figure> {
    let of_type = |request: &lossnet::Request| {
        let (name, has_level) = (&request.name, request.waiting.as_ref()?.answer_within.is_some());
        let what = if has_level { "service level" } else { "share that waited" };
        Some(curves(points, ["waiting", &format!("{name}: {what}"), what], |_, policy| {
            let waits = policy.waits.as_ref()?;
            let (values, ends) = if has_level {
                (&waits.service_level, &waits.service_level_interval)
            } else {
                (&waits.waited, &waits.waited_interval)
            };
            Some([*values.get(name)?, (ends[name][1] - ends[name][0]) / 2.])
        }))
    };
    model.requests().iter().filter_map(of_type).take(MOST_FIGURES).flatten().collect()
}

/// A share, with half its interval, against whatever takes most values. There is a figure for each
/// value of the rest.
fn curves(
    points: &[Point],
    [kind, title, y]: [&str; 3],
    measure: impl Fn(&Point, &Estimate) -> Option<[f64; 2]>,
) -> Vec<Figure> {
    const AXES: [&str; 3] = ["scale", "load", "headroom ε"];
    let place = |point: &Point| [point.scale, point.load, point.epsilon.unwrap_or(0.)];
    let counts =
        [0, 1, 2].map(|axis| distinct(points.iter().map(|point| place(point)[axis])).len());
    let across = (0..3).rev().max_by_key(|&axis| counts[axis]).unwrap_or(0);
    // A policy's name tells its headroom, so headrooms share a figure.
    let rest = |point: &Point| {
        (0..2)
            .filter(|&axis| axis != across && counts[axis] > 1)
            .map(|axis| format!(", {} {}", AXES[axis], number(place(point)[axis])))
            .collect::<String>()
    };
    let label = |point: &Point, policy: &Estimate| {
        let swept = point
            .epsilon
            .filter(|_| across == 2)
            .and_then(|epsilon| policy.name.strip_suffix(&format!(":{epsilon}")));
        swept.unwrap_or(&policy.name).to_string()
    };
    let mut figures = Vec::new();
    for facet in distinct(points.iter().map(rest)) {
        let entry = points.iter().filter(|point| rest(point) == facet);
        let results: Vec<(String, [f64; 3])> = entry
            .flat_map(|point| point.simulation.policies.iter().map(move |policy| (point, policy)))
            .filter_map(|(point, policy)| {
                let [value, half_width] = measure(point, policy)?;
                Some((label(point, policy), [place(point)[across], value, half_width]))
            })
            .collect();
        // Blocking that spans decades gets a logarithmic axis, on which a 0 has no place.
        let shares = || results.iter().map(|entry| entry.1[1]).filter(|&share| share > 0.);
        let is_wide = kind.ends_with("blocking")
            && shares().fold(0., f64::max) > 20. * shares().fold(f64::MAX, f64::min);
        let series = |name: &String| {
            let mut points: Vec<_> = results
                .iter()
                .filter(|entry| entry.0 == *name && (entry.1[1] > 0. || !is_wide))
                .map(|entry| entry.1)
                .collect();
            points.sort_by(|a, b| a[0].total_cmp(&b[0]));
            points.dedup();
            Series { name: name.clone(), points }
        };
        let series: Vec<_> =
            distinct(results.iter().map(|entry| &entry.0)).into_iter().map(series).collect();
        let lines = |series| Lines {
            x: Axis::Amount(AXES[across]),
            y: if is_wide { Axis::LogShare(y) } else { Axis::Share(y) },
            trace: Trace::Measured,
            series,
        };
        figures.extend(
            series
                .chunks(SERIES.len())
                .filter_map(|series| lines(series).figure(kind, &format!("{title}{facet}"))),
        );
    }
    figures
}
