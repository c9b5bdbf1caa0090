//! Policies: what to do with a request, given the state of the system.
//!
//! A rule implements [`Decide`], and holds only the parameters of its decision. A [`Policy`] is a rule
//! with its name and its model. Nothing here simulates or fits: the layer `train` makes the rules.

mod custom;
mod decide;
mod definition;
mod placer;
mod renumber;
mod resize;
mod rule;
mod rules;
mod stored;
mod stored_placer;
mod unit_price;

pub(crate) use decide::{Context, Decide, Odds, Scratch, Situation, once};
pub use definition::Policy;
pub(crate) use definition::check_counts_suffice;
pub(crate) use placer::Placer;
pub(crate) use rule::{Rule, with_rule};
pub(crate) use rules::{
    Adaptive, AdaptiveParameters, BestFit, Counts, CouplingWeights, Crowding, Curve, Discipline,
    Expected, FirstFit, FitRule, LeastLoaded, MOST_COUPLED, Move, PlacedTable, Prices, QueuePrices,
    QueueTable, QueueView, QueueWeights, Random, Reception, Reserving, ScheduledPrices,
    ScheduledWeights, SlotRule, SlowCounter, SpectrumPrices, SpectrumView, SpectrumWeights, THETA,
    Table, Thresholds, ValueWeights, WEIGHTS, checked_headroom, places_on,
};
pub(crate) use rules::{SlotChoice, SlotSearch, spectrum_term};
pub use stored::Parameters;
pub(crate) use stored_placer::StoredPlacer;
pub(crate) use unit_price::UnitPricer;
