//! Sections that several reports have.

use indexmap::IndexMap;
use lossnet::{Estimate, Model, Parts, Pool, Simulation};

use crate::content::{INTERRUPTED, Section};
use crate::figure::{Axis, Figure, Lines, Mark, Ranges, Series, Trace};
use crate::format::{capacity, count, estimate, percent, probability, significant};
use crate::table::{Cell, Table};

/// A policy's figures, and the JSON pointer to them.
pub type Located<'a> = (&'a Estimate, String);

pub fn located(simulation: &Simulation) -> impl Iterator<Item = Located<'_>> {
    simulation.policies.iter().enumerate().map(|(k, policy)| (policy, format!("/policies/{k}")))
}

pub fn best_first(simulation: &Simulation) -> Vec<Located<'_>> {
    let mut policies: Vec<_> = located(simulation).collect();
    let lasting =
        |policy: &Estimate| policy.congested.as_ref().map_or(policy.revenue, |mode| mode.revenue);
    policies.sort_by(|a, b| lasting(b.0).total_cmp(&lasting(a.0)));
    policies
}

pub fn revenue_text(policy: &Estimate) -> String {
    if policy.exact {
        significant(policy.revenue, 7)
    } else {
        estimate(policy.revenue, policy.ci95)
    }
}

/// A policy's name, marked if it is unstable.
pub fn label(policy: &Estimate) -> String {
    if policy.unstable { format!("{} (unstable)", policy.name) } else { policy.name.clone() }
}

pub fn revenue((policy, at): &Located) -> Cell {
    Cell::of(revenue_text(policy), at, "revenue")
}

pub fn gap((policy, at): &Located) -> Cell {
    Cell::of(percent(policy.gap), at, "gap")
}

/// The share of all requests blocked, which a result stored by an older release lacks.
pub fn overall_blocking((policy, at): &Located) -> Cell {
    blocking_cell(policy.overall_blocking, at, "overall_blocking")
}

pub fn unit_blocking((policy, at): &Located) -> Cell {
    blocking_cell(policy.unit_blocking, at, "unit_blocking")
}

fn blocking_cell(share: Option<f64>, at: &str, field: &str) -> Cell {
    share.map_or_else(|| String::from("-").into(), |share| Cell::of(probability(share), at, field))
}

/// For a table whose only measure of loss is blocking.
pub fn abandonment_note(model: &Model) -> Option<String> {
    model.has_waiting().then(|| "A request that waits and then abandons is not counted as blocked; --csv has those shares.".into())
}

pub fn exactly(value: f64) -> Option<Mark> {
    Some((value, [value; 2]))
}

pub fn revenues(policies: &[Located], limits: &[(&str, f64)]) -> Option<Figure> {
    let rows = policies.iter().map(|(p, _)| {
        (p.name.as_str(), vec![Some((p.revenue, [p.revenue - p.ci95, p.revenue + p.ci95]))])
    });
    Ranges {
        axis: Axis::Amount("revenue per unit of time"),
        series: &[],
        rows: rows.collect(),
        limits,
    }
    .figure("policies", "Revenue, with 95% intervals")
}

/// A pool's name. A link is named by its ends too, unless its name already begins with them.
pub fn pool_label(pool: &Pool) -> String {
    let Some([a, b]) = pool.ends.as_deref() else { return pool.name.clone() };
    let named = ["-", ">"]
        .iter()
        .any(|link| pool.name.starts_with(&format!("{} {link} {}", a.name, b.name)));
    if named { pool.name.clone() } else { format!("{} - {} ({})", a.name, b.name, pool.name) }
}

/// The dearest pools first if there are `prices`, and otherwise the fullest.
pub fn pools(
    heading: String,
    model: &Model,
    policy: Option<&Located>,
    prices: Option<&IndexMap<String, f64>>,
    implied_costs: Option<&IndexMap<String, f64>>,
) -> Section {
    let key = |pool: &Pool| {
        (
            implied_costs.or(prices).map_or(0., |worths| worths[&pool.name]),
            policy.map_or(0., |p| p.0.utilisation[&pool.name]),
        )
    };
    let mut pools: Vec<_> = model.pools().iter().collect();
    pools.sort_by(|a, b| key(b).partial_cmp(&key(a)).unwrap_or(std::cmp::Ordering::Equal));
    let limited = |pool: &Pool| pool.capacity.is_some_and(|units| units > 0);
    let row = |pool: &&Pool| {
        let (name, (worth, used)) = (&pool.name, key(pool));
        let limit = if pool.shifts().is_empty() { "" } else { "up to " };
        let mut row: Vec<Cell> =
            vec![pool_label(pool).into(), format!("{limit}{}", capacity(pool.capacity)).into()];
        row.extend(policy.map(|(policy, at)| match limited(pool) {
            true => Cell::of(
                format!("{} ± {}", percent(used), percent(policy.utilisation_ci95[name])),
                &format!("{at}/utilisation"),
                name,
            ),
            false => "-".into(),
        }));
        row.extend(implied_costs.map(|_| Cell::of(significant(worth, 2), "/implied_costs", name)));
        row.extend(prices.map(|prices| Cell::of(significant(prices[name], 4), "/prices", name)));
        row
    };
    let header = [
        Some("pool"),
        Some("capacity"),
        policy.map(|_| "utilisation"),
        implied_costs.map(|_| "a unit is worth about"),
        prices.map(|_| "fluid price"),
    ];
    let table =
        Table::new(&header.into_iter().flatten().collect::<Vec<_>>(), 1, pools.iter().map(row));
    let point = |pool: &&Pool| Series {
        name: pool_label(pool),
        points: vec![[key(pool).1, key(pool).0, 0.]],
    };
    let series: Vec<_> = pools
        .iter()
        .filter(|pool| limited(pool) && key(pool).1 > 0. && prices.is_some())
        .map(point)
        .collect();
    let figure = Lines {
        x: Axis::Share("utilisation"),
        y: Axis::Amount("worth of a unit"),
        trace: Trace::Scatter,
        series: &series,
    };
    Section::new(heading, table)
        .with_figures(figure.figure("pools", "Pools by utilisation and price"))
}

pub fn caveat(simulation: &Simulation) -> Option<&'static str> {
    let short =
        "The precision was not reached within the limit on arrivals; --arrivals sets a longer run.";
    if simulation.interrupted { Some(INTERRUPTED) } else { (!simulation.complete).then_some(short) }
}

pub fn method(simulation: &Simulation) -> String {
    format!(
        "Revenue is per unit of time. Intervals are 95%, from {} with seed {}.",
        count(simulation.replications, "replication"),
        simulation.seed
    )
}

/// A share of a bound, rounded down so that "at least" stays true.
pub fn at_least(share: f64) -> String {
    format!("at least {:.1}%", (share.min(1.) * 1e3).floor() / 10.)
}

/// What a policy that fits its own parts turned out to be. Any other is told by its name.
pub fn made_of(name: &str, parts: Option<&Parts>) -> Option<String> {
    // `adaptive` has a note of its own.
    let Parts { admission, placement, order, .. } = parts.filter(|_| !name.contains("adaptive"))?;
    let admits = match admission.as_str() {
        "all" => "admits whatever fits".into(),
        "paying" => "admits whatever fits and pays".into(),
        rule => format!("admits by {rule}"),
    };
    let places = match placement == admission {
        true => "chooses the pattern likewise".into(),
        false => format!("places by {placement}"),
    };
    Some(match order {
        Some(order) => format!("Here {name} {admits}, {places}, and orders the queue by {order}."),
        None => format!("Here {name} {admits}, and {places}."),
    })
}
