//! `lossnet solve`

use clap::{Args, ValueEnum};
use lossnet::{Active, Flow, Method, Regime, Round, Solution, Trace};

use crate::failure::{Failure, Outcome};
use crate::flags::{Bounding, Common, Ranking, Source};
use crate::progress::Progress;
use crate::tables;
use crate::text::{number, page, percent, significant, table};

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    source: Source,
    /// How to rank the patterns
    #[arg(long, default_value = "lp")]
    method: MethodFlag,
    /// Print each round of the fixed-point iteration; the JSON always has them
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    bounding: Bounding,
    #[command(flatten)]
    ranking: Ranking,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodFlag {
    /// From the LP's prices and flows
    Lp,
    /// The paper's damped iteration
    FixedPoint,
    /// The paper's Proposition 4, for weakly coupled systems in heavy traffic
    ClosedForm,
}

impl Solve {
    pub fn execute(self, progress: &Progress) -> Outcome {
        let mut settings = self.common.settings()?;
        self.ranking.apply(&mut settings);
        self.bounding.apply(&mut settings);
        let method = match self.method {
            MethodFlag::Lp => Method::Lp,
            MethodFlag::FixedPoint => Method::FixedPoint,
            MethodFlag::ClosedForm => Method::ClosedForm,
        };
        if self.trace && method != Method::FixedPoint {
            return Err(Failure::input(
                "--trace shows the fixed-point iteration; add --method fixed-point",
            ));
        }
        let model = self.source.read(&self.common, progress)?;
        let all = self.common.all;
        self.common.render(&lossnet::solve(&model, method, &settings, progress)?, |solution| {
            let prices = tables::pools(&model, None, Some(&|pool| solution.prices[pool]), all);
            let trace = solution.fixed_point.as_ref().filter(|_| self.trace);
            page([
                bounds(solution),
                format!("Pool prices in the fluid problem, per unit of time:\n{prices}"),
                format!("Flows in the fluid problem:\n{}", flows(&solution.flows, all)),
                format!("{}\n{}", verdict(solution), ranking(solution, all)),
                multipliers(solution, all),
                trace.map(rounds).unwrap_or_default(),
            ])
        })
    }
}

fn bounds(solution: &Solution) -> String {
    let rows = [
        ("tight", solution.pool_bound.map(|_| solution.tight_bound), "every policy"),
        ("fluid", Some(solution.bound), "every policy, under any holding times or schedule"),
        ("relaxed", solution.relaxed_bound, "policies that reserve a place for each type"),
    ];
    let rows = rows.map(|(name, value, scope)| {
        vec![name.into(), scope.into(), value.map_or("does not apply".into(), number)]
    });
    let note = if solution.converged {
        ""
    } else {
        "\nThe LP did not converge: the bounds hold, but may be loose."
    };
    let table = table(&["bound", "holds for", "revenue"], 2, rows.into_iter(), true);
    format!("Upper bounds on revenue per unit of time:\n{table}{note}")
}

fn flows(flows: &[Flow], all: bool) -> String {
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
    table(&["request type", "pattern", "share", "rate"], 2, flows.into_iter().map(row), all)
}

fn verdict(solution: &Solution) -> String {
    let (problem, bound) = match solution.regime {
        Regime::Finite => ("relaxed", solution.relaxed_bound.unwrap_or(solution.bound)),
        _ => ("fluid", solution.bound),
    };
    let verdict = if solution.ranking_optimal {
        "it is optimal".into()
    } else {
        format!(
            "it is not optimal, but {}% short",
            significant(100. * (1. - solution.ranking_revenue / bound), 3)
        )
    };
    let course = solution.fixed_point.as_ref().map_or(String::new(), |trace| {
        let end = if trace.reached { "at a fixed point" } else { "without a fixed point" };
        format!(
            "The iteration ended in round {}, {end}. Round {} is kept.\n",
            trace.rounds.len() - 1,
            trace.best_round
        )
    });
    format!(
        "{course}The ranking earns R(o) = {} against {} in the {problem} problem: {verdict}.",
        number(solution.ranking_revenue),
        number(bound)
    )
}

fn ranking(solution: &Solution, all: bool) -> String {
    let row = |active: &Active| {
        let Flow { pattern, share, .. } = &active.flow;
        let pool = active.critical_pool.clone().unwrap_or_default();
        // An index that is 0 but for rounding would otherwise show as noise.
        let index = if active.index.abs() < 1e-6 * solution.bound { 0. } else { active.index };
        vec![
            pattern.request.clone(),
            pattern.pattern.clone(),
            pool,
            percent(*share),
            significant(index, 4),
        ]
    };
    table(
        &["request type", "pattern", "critical pool", "share", "index"],
        3,
        solution.active.iter().map(row),
        all,
    )
}

fn multipliers(solution: &Solution, all: bool) -> String {
    let priced: Vec<_> = solution.multipliers.iter().filter(|pool| *pool.1 > 0.).collect();
    if solution.method == Method::Lp && solution.regime == Regime::Limit {
        String::new()
    } else if priced.is_empty() {
        "The method's multipliers are all 0.".into()
    } else {
        let rows = priced.into_iter().map(|(pool, price)| vec![pool.clone(), number(*price)]);
        format!(
            "The method's multipliers, where not 0:\n{}",
            table(&["pool", "multiplier"], 1, rows, all)
        )
    }
}

fn rounds(trace: &Trace) -> String {
    let row = |(k, round): (usize, &Round)| {
        vec![k.to_string(), number(round.revenue), significant(round.step, 3)]
    };
    table(&["round", "R(o)", "step in prices"], 0, trace.rounds.iter().enumerate().map(row), true)
}
