//! A policy's exact values, by the cheapest method that holds for its model.

use indexmap::IndexMap;
use serde::Serialize;

use super::brackets::Brackets;
use super::evaluate::{Subject, evaluate};
use super::expanded::evaluate_placed;
use super::overflow::full_availability;
use super::product_form::product_form;
use super::single_queue::erlang_queue;
use super::space::MOST_STATES;
use super::system_chain::evaluate_system;
use crate::bound::{fluid, fluid_bound, gap};
use crate::engine::waits::Waits;
use crate::error::{Error, Result};
use crate::model::{Model, Technique};
use crate::monitor::Monitor;
use crate::numerics::{Bracket, MOST_CELLS};
use crate::policy::Policy;

/// A bracket counts as converged at this width, relative for revenue and absolute for blocking.
const CONVERGED: f64 = 1e-6;

/// What [`exact`] finds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Exact {
    /// The fluid bound.
    pub bound: f64,
    /// The policies, in the order given.
    pub policies: Vec<ExactValue>,
    /// Whether the monitor cut it short. The brackets then still hold, but policies may be missing.
    pub interrupted: bool,
}

/// A policy's exact performance. Each value is the middle of a proved bracket.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ExactValue {
    /// The policy's name.
    pub name: String,
    /// Rewards less costs, per unit of time.
    pub revenue: f64,
    /// The true revenue lies between these. For `optimal`, so does the optimum.
    pub revenue_bracket: [f64; 2],
    /// 1 − revenue / fluid bound, or 0 if the bound is 0.
    pub gap: f64,
    /// The share of each request type that is blocked.
    pub blocking: IndexMap<String, f64>,
    /// The true blocking lies between these.
    pub blocking_bracket: IndexMap<String, [f64; 2]>,
    /// The share of all requests that is blocked.
    pub overall_blocking: f64,
    /// The same with each request weighted by its units.
    pub unit_blocking: f64,
    /// Present if requests may wait. Only one queue on one pattern has an exact service level.
    #[serde(flatten)]
    pub waits: Option<Waits>,
    /// Whether all brackets are narrower than a part in a million.
    pub converged: bool,
    /// The states of the chain that was solved, or `None` where a closed form was used.
    pub states: Option<usize>,
}

/// Evaluates each policy by a closed form where one applies, and otherwise by its Markov chain.
///
/// A chain of more than 8 million states is refused with [`Error::Limit`].
pub fn exact(model: &Model, policies: &[Policy], monitor: &dyn Monitor) -> Result<Exact> {
    policies.iter().try_for_each(|policy| policy.check_applies_to(model))?;
    let mut found = Vec::new();
    for policy in policies {
        let value = exact_within(model, policy, MOST_STATES, MOST_CELLS, monitor);
        policy.take_failure()?;
        match value {
            Err(Error::Interrupted) if !found.is_empty() => break,
            value => found.push(value?),
        }
    }
    Ok(Exact {
        bound: fluid_bound(model).bound,
        policies: found,
        interrupted: monitor.interrupted(),
    })
}

/// One policy's values, within limits on a chain's states and on a closed form's occupancies.
pub(crate) fn exact_within(
    model: &Model,
    policy: &Policy,
    most_states: usize,
    most_cells: f64,
    monitor: &dyn Monitor,
) -> Result<ExactValue> {
    let network = model.network();

    let fixed_routes = (0..network.request_count()).all(|l| network.routes_of(l).len() <= 1);
    let closed_form = if fixed_routes { product_form } else { full_availability };
    let closed = (model.supports(Technique::ProductForm) && policy.admits_whatever_fits())
        .then(|| closed_form(network, most_cells));
    let mut waits: Option<Waits> = None;
    let mut values = match closed.flatten() {
        Some(values) => values,
        None => {
            model.require(
                Technique::ExactValues,
                &format!("the Markov chain of {}", policy.name()),
            )?;
            if policy.needs_events() {
                return Err(Error::Input(format!(
                    "{} depends on recent traffic, so it has no Markov chain; use `replay` or `simulate`",
                    policy.name()
                )));
            }
            let checked = policy.checked_for_determinism();
            match checked.as_ref().unwrap_or(policy) {
                queued
                    if model.has_waiting()
                        || model.cycle().is_some()
                        || queued.table().is_some() =>
                {
                    let found = erlang_queue(model, queued)
                        .unwrap_or_else(|| evaluate_system(model, queued, most_states, monitor))?;
                    waits = model.has_waiting().then_some(found.1);
                    waits.iter_mut().for_each(|waits| waits.pool_types(model));
                    found.0
                }
                placing if model.needs_placing() => {
                    evaluate_placed(model, placing, most_states, monitor)?
                }
                policy => evaluate(network, &Subject::of(policy), most_states, monitor)?,
            }
        }
    };
    if let Some(optimum) = policy.optimum().filter(|_| policy.model() == model) {
        values.revenue.high = optimum.high.max(values.revenue.low);
    }
    Ok(ExactValue { waits, ..value(model, policy, values) })
}

fn value(
    model: &Model,
    policy: &Policy,
    Brackets { revenue, blocking, states }: Brackets,
) -> ExactValue {
    let blocking: Vec<Bracket> =
        blocking.iter().map(|b| b.meet(Bracket { low: 0., high: 1. })).collect();
    let bound = fluid(model).bound;
    let revenue = Bracket { low: revenue.low.min(bound), high: revenue.high.min(bound) };
    // A revenue of 0 has no relative precision, so the rewards at stake set a floor.
    let network = model.network();
    let stake = (0..network.routes.len()).map(|i| network.gain(i).abs()).fold(0., f64::max);
    let size = revenue.middle().abs().max(1e-6 * if bound > 0. { bound } else { stake });
    let shares = blocking.iter().map(|b| b.middle()).zip(network.rates.iter().copied());
    let [overall_blocking, unit_blocking] = model.overall_blocking(shares);
    ExactValue {
        name: policy.name().into(),
        revenue: revenue.middle() + 0.,
        revenue_bracket: [revenue.low + 0., revenue.high + 0.],
        gap: gap(revenue.middle(), bound),
        blocking: model.by_request(blocking.iter().map(|b| b.middle())),
        blocking_bracket: model.by_request(blocking.iter().map(|b| [b.low, b.high])),
        overall_blocking,
        unit_blocking,
        waits: None,
        converged: revenue.width() <= CONVERGED * size
            && blocking.iter().all(|b| b.width() <= CONVERGED),
        states,
    }
}
