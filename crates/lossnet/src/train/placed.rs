//! Builds the policies of a model with spectrum, devices or machines.

use std::sync::Arc;

use super::names::{Kind, Placing};
use super::prices::fit_prices;
use super::spectrum::fit_spectrum_prices;
use super::tuning::Tuning;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::policy::{
    BestFit, FirstFit, Placer, Policy, Prices, Rule, SlotRule, SpectrumPrices, SpectrumWeights,
    StoredPlacer, ValueWeights, check_counts_suffice,
};
use crate::settings::Settings;

/// The policy of a name that stands for a way to place.
pub(super) fn placing_policy(model: &Model, name: &str, placing: Placing) -> Result<Policy> {
    let (placer, needs) = match placing {
        Placing::LowestSlot => (StoredPlacer::LowestSlot, "spectrum"),
        Placing::Mscl => (StoredPlacer::Mscl, "spectrum"),
        Placing::LeastAllocated => {
            (StoredPlacer::LeastAllocated, "machines or devices, and no spectrum")
        }
        Placing::MostAllocated => {
            (StoredPlacer::MostAllocated, "machines or devices, and no spectrum")
        }
        Placing::Packing => (StoredPlacer::Packing, "machines or devices, and no spectrum"),
        Placing::Fgd => (StoredPlacer::Fgd, "devices, and no spectrum"),
    };
    // Like best-fit, it takes whatever fits and does not lose money.
    let plain = Policy::new(name, model, Rule::BestFit(BestFit));
    // A pool of devices that has failed, or that a plan leaves out, is an ordinary pool of 0.
    let has_lost_a_pool =
        !model.has_spectrum() && model.pools().iter().any(|pool| pool.capacity == Some(0));
    plain.placed_by(placer).or(has_lost_a_pool.then_some(plain)).ok_or_else(|| {
        Error::Input(format!("the policy {name:?} needs a model with {needs}; use best-fit, or import the model again"))
    })
}

/// Gives a policy that was made from the counts alone the placer that goes with its kind.
pub(super) fn with_usual_placer(policy: Policy, kind: Kind) -> Result<Policy> {
    let placer = match kind {
        _ if !policy.model().needs_placing() => return Ok(policy),
        Kind::FirstFit => StoredPlacer::FirstFit,
        Kind::Random => StoredPlacer::Random,
        Kind::BestFit => StoredPlacer::BestFit,
        _ => {
            check_counts_suffice(policy.model(), policy.name())?;
            if kind == Kind::LeastLoaded {
                StoredPlacer::LeastLoaded
            } else {
                StoredPlacer::BestFit
            }
        }
    };
    Ok(policy.placed_by(placer).unwrap_or(policy))
}

/// The placers that a fitted policy chooses among, simplest first. For a model that needs none, `None` alone.
pub(super) fn good_placers(model: &Model) -> Vec<Option<Arc<Placer>>> {
    let stored = [
        StoredPlacer::FirstFit,
        StoredPlacer::BestFit,
        StoredPlacer::LowestSlot,
        StoredPlacer::Fgd,
        StoredPlacer::Packing,
    ];
    let placers: Vec<_> =
        stored.into_iter().filter_map(|placer| Some(Some(placer.restore(model)?.into()))).collect();
    if placers.is_empty() { vec![None] } else { placers }
}

/// The policy `prices`, fitted as if the rewards were raised by `bonuses`, which may be empty.
pub(super) fn placed_prices(
    model: &Model,
    bonuses: &[f64],
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Policy {
    let (network, rewarded) = (model.network(), model.rewarded(bonuses));
    let bonuses =
        if bonuses.iter().any(|&bonus| bonus > 0.) { bonuses.to_vec() } else { Vec::new() };
    if model.has_spectrum() {
        let weights =
            SpectrumWeights { bonuses, ..fit_spectrum_prices(&rewarded, settings, monitor) };
        let placer = Placer::Slots(SlotRule::Prices(SpectrumPrices::new(network, weights).into()));
        return Policy::new("prices", model, Rule::FirstFit(FirstFit)).with_placer(placer.into());
    }
    // Whether to admit is priced on the totals of each kind, and where to put it by the placer.
    let weights = ValueWeights {
        bonuses: bonuses.clone(),
        ..fit_prices(&rewarded.pooled(), settings, monitor).weights
    };
    let priced = Policy::new("prices", model, Rule::Prices(Prices::new(network, weights).into()));
    let open = Policy::new("prices", model, Rule::BestFit(BestFit));
    let placers = good_placers(model).into_iter().flatten().skip(1);
    let rules = || [&priced].into_iter().chain(bonuses.is_empty().then_some(&open));
    let mut policies: Vec<Policy> = placers
        .flat_map(|placer| rules().map(move |policy| policy.clone().with_placer(placer.clone())))
        .collect();
    policies.reverse();
    let effort = policies.iter().map(Policy::effort).max().unwrap_or(1) as u64;
    let best = Tuning::new(model, settings, monitor)
        .and_then(|tuning| tuning.best(&policies, 10 * tuning.budget / effort.max(10)));
    policies.swap_remove(best.unwrap_or(rules().count() - 1))
}
