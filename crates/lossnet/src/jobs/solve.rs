//! Bounds, prices, flows and a ranking, with no simulation.

use indexmap::IndexMap;
use serde::Serialize;

use super::check::check;
use crate::bound::{
    Regime, Relaxation, binding_schedule, fluid, fluid_bound, gap, pool_bound, tight_bound,
};
use crate::error::{Error, Result};
use crate::model::{Model, PatternName, Technique};
use crate::monitor::Monitor;
use crate::ranking::{
    Fill, RelaxedProblem, closed_form_ranking, ranking_from_lp, ranking_of_the_paper,
};
use crate::settings::Settings;
use crate::train::optimal_if_cheap;

/// How to rank the patterns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// From the LP's prices and flows.
    #[default]
    Lp,
    /// The paper's damped iteration.
    FixedPoint,
    /// The paper's Proposition 4, for weakly coupled systems in heavy traffic.
    ClosedForm,
}

/// What [`solve`] finds. Revenue is per unit of time.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// The fluid bound, which no policy beats. It follows the schedule, if there is one.
    pub bound: f64,
    /// The fluid bound at the mean rates, to which the flows and the ranking belong. It differs from
    /// `bound` only under a schedule.
    pub mean_rate_bound: f64,
    /// The least bound proved for all policies: `cut_bound`, `pool_bound`, or the optimum where that is cheap.
    pub tight_bound: f64,
    /// The per-pool bound, which is never above the fluid one. `None` unless all holding times are
    /// exponential and nothing waits.
    pub pool_bound: Option<f64>,
    /// The pools that got a chain of their own in it.
    pub pool_bound_chains: usize,
    /// The per-pool bound with chains for sums of pools too, or `pool_bound` if that is less.
    /// `None` also under a schedule.
    pub cut_bound: Option<f64>,
    /// The optimum of the paper's relaxed problem. Only policies that reserve are held to it.
    /// `None` unless the model [is Markovian](Model::is_markovian).
    pub relaxed_bound: Option<f64>,
    /// Whether both are their LP's optimum to 1e-4, which is where the method for the largest models
    /// stops. They are bounds either way.
    pub converged: bool,
    /// How far `bound` may be above the fluid optimum, as a share of it.
    pub bound_gap: f64,
    /// What one more unit of each pool adds to the fluid bound at most, per unit of time.
    pub prices: IndexMap<String, f64>,
    /// The same for the relaxed problem.
    pub relaxed_prices: Option<IndexMap<String, f64>>,
    /// The patterns that the fluid optimum uses.
    pub flows: Vec<Flow>,
    /// The patterns that the relaxed optimum uses.
    pub relaxed_flows: Option<Vec<Flow>>,
    /// How the ranking was made.
    pub method: Method,
    /// The size that it was made for.
    pub regime: Regime,
    /// The patterns, best first. Those left out are never used.
    pub ranking: Vec<PatternName>,
    /// The paper's R(o): what the ranking earns in the regime's relaxed problem.
    pub ranking_revenue: f64,
    /// Whether R(o) meets the regime's bound, to a part in a million.
    pub ranking_optimal: bool,
    /// The method's pool prices: the paper's γ.
    pub multipliers: IndexMap<String, f64>,
    /// Each request type's multiplier at those prices: the paper's ν(o, γ).
    pub request_multipliers: IndexMap<String, f64>,
    /// The patterns that get a share or are critical under the ranking, in its order.
    pub active: Vec<Active>,
    /// The rounds of [`Method::FixedPoint`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fixed_point: Option<Trace>,
}

/// The traffic on one pattern.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Flow {
    /// The pattern.
    #[serde(flatten)]
    pub pattern: PatternName,
    /// The share of its request type that it serves.
    pub share: f64,
    /// Requests served per unit of time.
    pub rate: f64,
}

/// A pattern's part in the paper's priority policy for the relaxed problem.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Active {
    /// Its traffic.
    #[serde(flatten)]
    pub flow: Flow,
    /// The paper's index Ξ(γ, 0) at the method's prices.
    pub index: f64,
    /// The pool that it fills, if it is a critical pair.
    pub critical_pool: Option<String>,
}

/// The course of the fixed-point iteration.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trace {
    /// Whether the last round is a fixed point of T. That does not make its ranking optimal.
    pub reached: bool,
    /// The round whose ranking is kept: the one with the highest R(o).
    pub best_round: usize,
    /// Every round, from 0.
    pub rounds: Vec<Round>,
}

/// One round of the iteration.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Round {
    /// The prices that are not 0.
    pub prices: IndexMap<String, f64>,
    /// R(o) of the ranking by those prices.
    pub revenue: f64,
    /// The Euclidean distance to the next round's prices.
    pub step: f64,
}

/// Bounds the revenue and ranks the patterns, in the regime of `settings.fixed_point`.
pub fn solve(
    model: &Model,
    method: Method,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Solution> {
    settings.validate()?;
    monitor.progress("solving the linear programs", 0.);
    let network = model.network();
    let regime = settings.fixed_point.regime;
    if regime == Regime::Finite {
        model.require(Technique::RelaxedBound, "the relaxed problem")?;
    }
    let (fluid, relaxed) = (fluid(model), &Relaxation::solve(network, Regime::Finite));
    let lp = if regime == Regime::Limit { fluid } else { relaxed };
    let problem = RelaxedProblem::new(network, regime);

    let start = settings.fixed_point.start_prices(model)?;
    let mut fixed_point = None;
    let (ranking, multipliers) = match method {
        Method::Lp => {
            let fallback = ranking_of_the_paper(&problem, &settings.fixed_point, start);
            (ranking_from_lp(&problem, lp, &fallback), lp.prices.clone())
        }
        Method::ClosedForm => {
            let ranking = closed_form_ranking(&problem).ok_or_else(|| unmet(model, regime))?;
            // With ν = 0, solving the equations of T gives the proposition's three cases.
            let prices =
                problem.next_prices(&problem.fill(&ranking), &vec![0.; network.pool_count()]);
            (ranking, prices)
        }
        Method::FixedPoint => {
            let (mut rounds, mut reached) = (Vec::new(), false);

            let best = settings.fixed_point.iterate(&problem, start, |now| {
                let mut prices = model.by_pool(&now.prices);
                prices.retain(|_, price| *price > 0.);
                rounds.push(Round { prices, revenue: now.revenue, step: now.step });
                reached = now.fixed;
            });
            fixed_point = Some(Trace { reached, best_round: best.round, rounds });
            (best.ranking, best.prices)
        }
    };

    let optimum = (settings.bound_seconds > 0.)
        .then(|| optimal_if_cheap(model, monitor)?.optimum())
        .flatten();
    let has_cuts = model.supports(Technique::PoolBound) && model.cycle().is_none();
    let (by_pools, by_cuts) = rayon::join(
        || pool_bound(model, settings.bound_seconds, monitor),
        || has_cuts.then(|| tight_bound(model, settings.bound_seconds, monitor).value),
    );
    let tight = by_cuts.map_or(by_pools.value, |by_cuts| by_cuts.min(by_pools.value));
    let fill = problem.fill(&ranking);
    let relaxed_holds = model.supports(Technique::RelaxedBound);
    let requests = 0..network.request_count();
    Ok(Solution {
        bound: fluid_bound(model).bound,
        mean_rate_bound: fluid.bound,
        tight_bound: optimum.map_or(tight, |optimum| optimum.high.min(tight)),
        pool_bound: (model.supports(Technique::PoolBound) || by_pools.chains > 0)
            .then_some(by_pools.value),
        pool_bound_chains: by_pools.chains,
        cut_bound: has_cuts.then_some(tight),
        relaxed_bound: relaxed_holds.then_some(relaxed.bound),
        converged: [fluid, relaxed].iter().all(|lp| lp.attained >= lp.bound * (1. - 1e-4)),
        bound_gap: gap(fluid.attained, fluid.bound).max(0.),
        prices: pool_prices(model),
        relaxed_prices: relaxed_holds.then(|| model.by_pool(&relaxed.prices)),
        flows: flows(model, &fluid.shares),
        relaxed_flows: relaxed_holds.then(|| flows(model, &relaxed.shares)),
        method,
        regime,
        ranking_revenue: fill.revenue,
        ranking_optimal: lp.is_met_by(fill.revenue),
        request_multipliers: model
            .by_request(requests.map(|l| problem.type_multiplier(&fill, l, &multipliers))),
        active: active(model, &problem, &ranking, &fill, &multipliers),
        multipliers: model.by_pool(&multipliers),
        ranking: ranking.iter().map(|&route| PatternName::of(model, route)).collect(),
        fixed_point,
    })
}

/// The fluid prices by name. No route uses an empty pool, so the LP cannot price it; it gets the
/// most that a unit would gain for a pattern that lacks nothing else.
pub(crate) fn pool_prices(model: &Model) -> IndexMap<String, f64> {
    if let Some(scheduled) = binding_schedule(model) {
        let pools = 0..model.network().pool_count();
        return model.by_pool(&Vec::from_iter(pools.map(|pool| scheduled.mean_price(pool))));
    }
    let fluid = fluid(model);
    let known = model.by_pool(&fluid.prices);
    let mut prices = known.clone();
    for (l, request) in model.requests().iter().enumerate().filter(|(_, r)| r.rate > 0.) {
        let forgone = model.network().best_surplus(l, &fluid.prices);
        for pattern in &request.patterns {
            let capacity = |j: usize| model.pools()[j].capacity;
            let mut short =
                model.held(pattern).filter(|&(j, units)| capacity(j).is_some_and(|c| units > c));
            if let (Some((j, units)), None) = (short.next(), short.next())
                && capacity(j) == Some(0)
            {
                let rent: f64 = model.held(pattern).map(|(k, units)| known[k] * units as f64).sum();
                let gain = (request.reward - model.cost(pattern) - forgone) / pattern.mean_holding;
                prices[j] = prices[j].max((gain - rent) / units as f64);
            }
        }
    }
    prices
}

fn flow(model: &Model, route: usize, share: f64) -> Flow {
    Flow {
        pattern: PatternName::of(model, route),
        share,
        rate: share * model.network().rate(route),
    }
}

fn flows(model: &Model, shares: &[f64]) -> Vec<Flow> {
    (0..shares.len()).filter(|&i| shares[i] > 0.).map(|i| flow(model, i, shares[i])).collect()
}

fn active(
    model: &Model,
    problem: &RelaxedProblem,
    ranking: &[usize],
    fill: &Fill,
    prices: &[f64],
) -> Vec<Active> {
    let mut critical = fill.critical.iter().peekable();
    let row = |&route: &usize| {
        let pool = critical
            .next_if(|pair| pair.0 == route)
            .map(|pair| problem.network.pool_positions[pair.1]);
        (fill.shares[route] > 0. || pool.is_some()).then(|| Active {
            flow: flow(model, route, fill.shares[route]),
            index: problem.index(route, prices),
            critical_pool: pool.map(|j| model.pools()[j].name.clone()),
        })
    };
    ranking.iter().filter_map(row).collect()
}

fn unmet(model: &Model, regime: Regime) -> Error {
    let summary = check(model, regime);
    let reason = match summary.coupling_patterns.first() {
        Some(c) => format!("weak coupling, but {} uses the shared pools {:?}", c.pattern, c.pools),
        None => format!("heavy traffic, but {:?} is served in full", summary.light_requests[0]),
    };
    Error::Input(format!("the closed form needs {reason}; use the method lp or fixed-point"))
}
