//! How all requests waited together, under each policy and in the log itself.

use lossnet::{AtClosing, Model, Overall, SizeClass, Waits};

use crate::content::Section;
use crate::figure::{Axis, Ranges};
use crate::format::{capacity, duration, estimate, percent, significant, time_unit};
use crate::table::Table;

/// The label of the waits that the log itself has.
const RECORDED: &str = "as recorded";
/// A replay and its log disagree if one's mean wait is this many times the other's.
const DISAGREEMENT: f64 = 1.5;

pub fn overall(waits: Option<&Waits>) -> Option<&Overall> {
    waits?.overall.as_ref()
}

/// Whether nobody ever leaves a queue unserved, as with batch jobs. The slowdown then says most.
pub fn serves_all(model: &Model) -> bool {
    let mut terms = model.requests().iter().map(|request| request.waiting.as_ref());
    terms.all(|own| own.is_some_and(|own| own.patience.is_infinite() && own.max_waiting.is_none()))
}

fn share(value: f64, [low, high]: [f64; 2]) -> String {
    let half = (high - value).max(value - low);
    if half > 1e-6 { estimate(100. * value, 100. * half) + "%" } else { percent(value) }
}

fn slowdown(all: &Overall) -> Option<String> {
    let (value, [_, high]) = all.slowdown.zip(all.slowdown_interval)?;
    Some(if high > value { estimate(value, high - value) } else { significant(value, 3) })
}

/// A row for each group, with the columns that any of them has.
fn table(model: &Model, first: &str, groups: &[(String, &Overall)]) -> Table {
    type Column<'a> = (&'a str, &'a dyn Fn(&Overall) -> Option<String>);
    let time = |value: Option<f64>, ends| Some(duration(model, value?, ends));
    let abandons = groups.iter().any(|group| group.1.abandonment > 0.);
    let has_levels = groups.iter().any(|group| group.1.service_level.is_some());
    let columns: [Column; 7] = [
        ("service level", &|all| Some(share(all.service_level?, all.service_level_interval?))),
        ("abandoned", &|all| abandons.then(|| share(all.abandonment, all.abandonment_interval))),
        ("mean wait", &|all| time(all.mean_wait, all.mean_wait_interval)),
        ("speed of answer", &|all| {
            time(all.speed_of_answer.filter(|_| abandons), all.speed_of_answer_interval)
        }),
        ("95% wait at most", &|all| time(all.wait_percentiles.get("95").copied(), None)),
        ("longest", &|all| time(all.max_wait, None)),
        ("slowdown", &|all| slowdown(all).filter(|_| serves_all(model) && !has_levels)),
    ];
    let is_used = |column: &&Column| groups.iter().any(|group| column.1(group.1).is_some());
    let columns: Vec<&Column> = columns.iter().filter(is_used).collect();
    let row = |(label, all): &(String, &Overall)| {
        let cells = columns.iter().map(|column| column.1(all).unwrap_or("-".into()));
        Vec::from_iter([label.clone()].into_iter().chain(cells))
    };
    let header = Vec::from_iter([first].into_iter().chain(columns.iter().map(|column| column.0)));
    Table::new(&header, 1, groups.iter().map(row)).whole()
}

/// The waits under some policies or plans, each with its label, and those that were `recorded`.
pub fn comparison<'a>(
    model: &Model,
    rows: impl IntoIterator<Item = (&'a str, Option<&'a Waits>)>,
    recorded: Option<&'a Waits>,
) -> Option<Section> {
    let rows = rows.into_iter().chain([(RECORDED, recorded)]);
    let groups: Vec<(String, &Overall)> =
        rows.filter_map(|(label, waits)| Some((label.into(), overall(waits)?))).collect();
    let table = table(model, "", &groups);
    let has = |heading: &str| table.header.iter().any(|own| own == heading);
    let notes = [
        has("slowdown").then(|| {
            "A slowdown is (wait + run) / run, where a run counts as at least 10 s.".into()
        }),
        has("speed of answer")
            .then(|| "The speed of answer is the mean wait of those who were served.".into()),
    ];
    let bar = |all: &Overall| all.mean_wait.zip(all.mean_wait_interval);
    let label = time_unit(model).map_or("mean wait".into(), |unit| format!("mean wait in {unit}"));
    let rows = groups.iter().map(|(label, all)| (label.as_str(), vec![bar(all)])).collect();
    let figure = Ranges { axis: Axis::Amount(&label), series: &[], rows, limits: &[] };
    let figure = figure.figure("waits", "The mean wait").filter(|_| groups.len() > 1);
    let section = Section::new("Waiting, over all requests", table.clone());
    (!groups.is_empty())
        .then(|| section.with_figures(figure).with_notes(notes.into_iter().flatten()))
}

pub fn by_size(model: &Model, policy: &str, waits: Option<&Waits>) -> Option<Section> {
    let classes = &waits?.by_size;
    let label = |class: &SizeClass| {
        let [least, most] = [class.least, class.most].map(|units| capacity(Some(units)));
        let size = if class.least == class.most { most } else { format!("{least} to {most}") };
        format!("{size} ({})", capacity(class.figures.requests))
    };
    let groups: Vec<_> = classes.iter().map(|class| (label(class), &class.figures)).collect();
    let first = format!("{} (requests)", classes.first()?.resource);
    Some(Section::new(format!("Waiting by size under {policy}"), table(model, &first, &groups)))
}

/// The few figures that matter most, as a clause.
pub fn summary(model: &Model, all: &Overall) -> String {
    let mut parts = Vec::new();
    if let Some((level, ends)) = all.service_level.zip(all.service_level_interval) {
        parts.push(format!("the service level is {}", share(level, ends)));
    } else if let Some(slowdown) = slowdown(all).filter(|_| serves_all(model)) {
        parts.push(format!("the slowdown is {slowdown}"));
    }
    if all.abandonment > 0. {
        parts.push(format!("{} abandon", share(all.abandonment, all.abandonment_interval)));
    }
    let mean = all
        .mean_wait
        .map_or("endless".into(), |mean| duration(model, mean, all.mean_wait_interval));
    let longest =
        all.max_wait.map(|longest| format!(" (the longest {})", duration(model, longest, None)));
    let wait = format!("the mean wait is {mean}{}", longest.unwrap_or_default());
    if parts.is_empty() { wait } else { format!("{}, and {wait}", parts.join(", ")) }
}

/// Whether any of some replays gives about the mean wait that the log has.
pub fn agreement<'a>(
    model: &Model,
    replays: impl Iterator<Item = (&'a str, Option<&'a Waits>)>,
    recorded: Option<&Waits>,
) -> Option<String> {
    let real = overall(recorded)?.mean_wait?;
    let apart = |wait: f64| if wait == real { 1. } else { (wait / real).max(real / wait) };
    let waits = replays.filter_map(|(name, waits)| Some((name, overall(waits)?.mean_wait?)));
    let (name, wait) = waits.min_by(|a, b| apart(a.1).total_cmp(&apart(b.1)))?;
    let verdict = if apart(wait) > DISAGREEMENT {
        "They DISAGREE, so the real system had other capacity or other rules than this model."
    } else {
        "They agree, so the model is a fair picture."
    };
    let [real, wait] = [real, wait].map(|time| duration(model, time, None));
    Some(format!("The mean wait was really {real}, and is {wait} under {name}. {verdict}"))
}

/// What becomes of the queues at closing, if all types agree.
pub fn at_closing(model: &Model) -> Option<&'static str> {
    let mut terms = model.requests().iter().filter_map(|request| request.waiting.as_ref());
    let first = terms.next()?.at_closing;
    terms.all(|own| own.at_closing == first).then_some(match first {
        AtClosing::Serve => "At closing, staff stay on to serve those who wait, which the hours leave out.",
        AtClosing::Drop => "At closing, those who wait are dropped, and count as abandoning.",
        _ => "Those who wait at closing stay until it opens, which counts in their waits; at_closing changes that.",
    })
}
