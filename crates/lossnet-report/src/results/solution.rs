//! The report of `solve`.

use lossnet::{Active, Flow, Method, Model, Regime, Round, Solution};

use super::sections;
use crate::content::{Report, Section, assumptions};
use crate::figure::map;
use crate::format::{number, percent, significant};
use crate::table::Table;

/// The report of [`lossnet::solve`]; with `trace`, it lists each round of the iteration.
pub fn solution(model: &Model, found: &Solution, trace: bool) -> Report {
    let price = |pool: &str| found.prices[pool];
    let prices = sections::pools(
        "Pool prices in the fluid problem, per unit of time".into(),
        model,
        None,
        Some(&found.prices),
        None,
    );
    let round = |(k, round): (usize, &Round)| {
        vec![k.to_string(), number(round.revenue), significant(round.step, 3)]
    };
    let rounds = found.fixed_point.as_ref().filter(|_| trace).map(|trace| {
        Table::new(
            &["round", "R(o)", "step in prices"],
            0,
            trace.rounds.iter().enumerate().map(round),
        )
        .whole()
    });
    let own_multipliers = found.method != Method::Lp || found.regime != Regime::Limit;
    // The iteration leaves dust on the pools that it has given up.
    let dust = 1e-9 * found.multipliers.values().copied().fold(0., f64::max);
    let priced = found.multipliers.iter().filter(|pool| *pool.1 > dust && own_multipliers);
    let multipliers = Table::new(
        &["pool", "multiplier"],
        1,
        priced.map(|(pool, price)| vec![pool.clone(), number(*price)]),
    );
    Report {
        title: "Bounds",
        caveat: (!found.converged)
            .then_some("The LP did not converge: the bounds hold, but may be loose."),
        answer: [format!("No policy earns more than {}.", number(found.tight_bound))]
            .into_iter()
            .chain(verdict(found))
            .collect(),
        method: (own_multipliers && multipliers.rows.is_empty())
            .then(|| "The method's multipliers are all 0.".into())
            .into_iter()
            .collect(),
        sections: vec![
            bounds(found),
            prices.with_figures(map(model, price)),
            flows(&found.flows),
            ranking(found),
            Section::new("The method's multipliers, where not 0", multipliers),
            Section::new("The iteration", rounds),
        ],
        assumptions: assumptions(model),
    }
}

fn bounds(found: &Solution) -> Section {
    let has_tight = found.pool_bound.is_some() || found.tight_bound < found.bound;
    let rows = [
        ("tight", has_tight.then_some(found.tight_bound), "every policy"),
        ("fluid", Some(found.bound), "every policy, under any holding times or schedule"),
        ("relaxed", found.relaxed_bound, "policies that reserve a place for each type"),
    ];
    let rows = rows.map(|(name, value, scope)| {
        vec![name.into(), scope.into(), value.map_or("does not apply".into(), number)]
    });
    Section::new(
        "Upper bounds on revenue per unit of time",
        Table::new(&["bound", "holds for", "revenue"], 2, rows),
    )
}

fn flows(flows: &[Flow]) -> Section {
    let mut flows: Vec<&Flow> = flows.iter().collect();
    flows.sort_by(|a, b| b.rate.total_cmp(&a.rate));
    let row = |f: &Flow| {
        vec![
            f.pattern.request.clone(),
            f.pattern.pattern.clone(),
            percent(f.share),
            significant(f.rate, 4),
        ]
    };
    Section::new(
        "Flows in the fluid problem",
        Table::new(&["request type", "pattern", "share", "rate"], 2, flows.into_iter().map(row)),
    )
}

fn verdict(found: &Solution) -> impl Iterator<Item = String> {
    let (problem, bound) = match found.regime {
        Regime::Finite => ("relaxed", found.relaxed_bound.unwrap_or(found.bound)),
        _ => ("fluid", found.mean_rate_bound),
    };
    let verdict = if found.ranking_optimal {
        "it is optimal".into()
    } else {
        format!(
            "it is not optimal, but {}% short",
            significant(100. * (1. - found.ranking_revenue / bound), 3)
        )
    };
    let course = found.fixed_point.as_ref().map(|trace| {
        let end = if trace.reached { "at a fixed point" } else { "without a fixed point" };
        format!(
            "The iteration ended in round {}, {end}. Round {} is kept.",
            trace.rounds.len() - 1,
            trace.best_round
        )
    });
    let rates = if found.mean_rate_bound == found.bound { "" } else { " at the mean rates" };
    course.into_iter().chain([format!(
        "In the {problem} problem{rates}, which leaves chance out, the ranking earns R(o) = {} against {}: {verdict}.",
        number(found.ranking_revenue),
        number(bound)
    )])
}

fn ranking(found: &Solution) -> Section {
    let row = |active: &Active| {
        let Flow { pattern, share, .. } = &active.flow;
        let pool = active.critical_pool.clone().unwrap_or_default();
        // An index that is 0 but for rounding would otherwise show as noise.
        let index = if active.index.abs() < 1e-6 * found.bound { 0. } else { active.index };
        vec![
            pattern.request.clone(),
            pattern.pattern.clone(),
            pool,
            percent(*share),
            significant(index, 4),
        ]
    };
    Section::new(
        "The ranking",
        Table::new(
            &["request type", "pattern", "critical pool", "share", "index"],
            3,
            found.active.iter().map(row),
        ),
    )
}
