//! The policy `prices`, part by part.
//!
//! 1. Admission and placement are fitted as if nobody waited.
//! 2. Where requests do wait, a value function that counts the queues is fitted too.
//! 3. Simulation on the true traffic keeps the parts that earn most, and the simpler in a tie.

use std::sync::Arc;

use super::fit::fit_prices;
use super::queues::fit_queue_prices;
use super::schedule::price_rule;
use crate::bound::overload;
use crate::model::Model;
use crate::monitor::Monitor;
use crate::policy::{BestFit, Discipline, FirstFit, Objective, Policy, Rule, StoredPlacer};
use crate::settings::Settings;
use crate::train::spectrum::fit_spectrum_prices;
use crate::train::tuning::Tuning;

const NAME: &str = "prices";
const SAME_SHAPE: &str = "the models have the same pools and patterns";
/// The placers on machines that have earned most on some cluster, best first.
const MACHINE_PLACERS: [StoredPlacer; 3] =
    [StoredPlacer::Packing, StoredPlacer::Fgd, StoredPlacer::BestFit];

/// With a patience below this share of the holding time, a loss system is the better guide to admission.
const BRIEF: f64 = 0.01;

/// The placement and the order that were asked for by name, if any were.
type Fixed = (Option<StoredPlacer>, Option<Discipline>);

/// With `bonuses`, it is fitted as if each type's reward were raised by its own, and ignores the clock.
pub(crate) fn prices_policy(
    model: &Model,
    (placer, order): Fixed,
    bonuses: Option<&[f64]>,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Policy {
    let rewarded = model.rewarded(bonuses.unwrap_or_default());
    let loss = rewarded.without_waiting();
    let policy = if loss.has_spectrum() && placer.is_none() {
        let placer = StoredPlacer::SpectrumPrices(fit_spectrum_prices(&loss, settings, monitor));
        Policy::new(NAME, &loss, Rule::FirstFit(FirstFit)).placed_by(placer).expect(SAME_SHAPE)
    } else {
        // Whether to admit is priced on the totals of each pool, and where to put it by the placer.
        let pooled = loss.pooled();
        let rule = match bonuses {
            None => price_rule(&pooled, settings, monitor),
            Some(_) => Rule::Prices(fit_prices(&pooled, settings, monitor).into()),
        };
        best_placed(Policy::new(NAME, &pooled, rule), &loss, placer, settings, monitor)
    };
    let policy = match model.has_waiting() {
        true => {
            best_ordered(&policy.moved_to(&rewarded).expect(SAME_SHAPE), order, settings, monitor)
        }
        false => policy,
    };
    match bonuses.filter(|bonuses| bonuses.iter().any(|&bonus| bonus > 0.)) {
        Some(bonuses) => policy.with_bonuses(model, bonuses).expect(SAME_SHAPE),
        None => policy,
    }
}

/// Prices on the counts, with the placer that earns most. On machines that may be with no prices at all.
fn best_placed(
    priced: Policy,
    model: &Model,
    placer: Option<StoredPlacer>,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Policy {
    let priced =
        if model.needs_placing() { priced.moved_to(model).expect(SAME_SHAPE) } else { priced };
    if let Some(placer) = placer {
        return priced.placed_by(placer).expect("the builder has checked the placer");
    } else if !model.needs_placing() {
        return priced;
    }
    let open = Policy::new(NAME, model, Rule::BestFit(BestFit));
    let mut rivals = Vec::new();
    for placer in MACHINE_PLACERS.into_iter().filter_map(|placer| placer.restore(model)) {
        let placer = Arc::new(placer);
        rivals.extend([&open, &priced].map(|policy| policy.clone().with_placer(placer.clone())));
    }
    let tuning = Tuning::new(model, settings, monitor);
    let best = tuning.and_then(|tuning| tuning.best(&rivals, tuning.affordable(&rivals)));
    rivals.swap_remove(best.unwrap_or(1))
}

/// The policy with the order of service that earns most, with or without its admission.
fn best_ordered(
    priced: &Policy,
    fixed: Option<Discipline>,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Policy {
    let (model, network) = (priced.model(), priced.model().network());
    if model.waits_are_negligible() {
        return priced.clone();
    }
    let open = Policy::new(NAME, model, Rule::FirstFit(FirstFit));
    let open = priced.placer().into_iter().cloned().fold(open, Policy::with_placer);
    let usual = [Discipline::c_mu_theta(network), Discipline::FirstCome];
    let orders = fixed.clone().map_or(usual.into(), |order| vec![order]);
    let is_brief =
        |l: usize| network.queues[l].impatience * network.longest_holding(l) > 1. / BRIEF;
    let is_nearly_loss =
        (0..network.request_count()).all(|l| network.queues[l].places == 0 || is_brief(l));
    // The first wins a tie, and is taken if there is no budget. On spectrum the prices are in the placer.
    let admissions = match priced.prices_at(None) {
        None => vec![&open],
        Some(_) if is_nearly_loss => vec![priced, &open],
        Some(_) => vec![&open, priced],
    };
    let mut rivals = Vec::new();
    for policy in admissions {
        rivals.extend(orders.iter().map(|order| policy.clone().with_discipline(order.clone())));
    }
    let Some(tuning) = Tuning::new(model, settings, monitor) else { return rivals.swap_remove(0) };
    if fixed.is_none() && !earns_all_in_any_order(model) {
        let fitted = fit_queue_prices(model, &tuning, monitor).into_iter().rev();
        rivals
            .extend(fitted.map(|own| open.clone().with_discipline(Discipline::Prices(own.into()))));
    }
    rivals.swap_remove(tuning.best(&rivals, tuning.affordable(&rivals) / 3).unwrap_or(0))
}

/// Whether every request can be served in the end, at no cost for its wait, and pays the same on any route.
/// A value of the queues would then be fitted to noise, and might keep requests waiting for nothing.
fn earns_all_in_any_order(model: &Model) -> bool {
    let routes = &model.network().routes;
    let pay_alike = routes
        .windows(2)
        .all(|pair| pair[0].request != pair[1].request || pair[0].net_reward == pair[1].net_reward);
    Objective::of(model) == Objective::Slowdown
        && pay_alike
        && routes.iter().all(|route| route.net_reward >= 0.)
        && overload(model).of_endless.is_some()
}
