//! Policies: what to do with a request, given the state of the system.
//!
//! A [`Policy`] has three parts: a [`Rule`] for admission, a [`Placer`], and a [`Discipline`] for the
//! order of service. `dispatch` puts a question to all three. Each part holds only the parameters of
//! its decision. Nothing here simulates or fits: the layer `train` makes the parts.

mod custom;
mod decide;
mod definition;
mod dispatch;
mod parts;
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
pub(crate) use definition::cannot_choose_slots;
pub(crate) use dispatch::{Script, Workspace};
pub use parts::Parts;
pub(crate) use placer::Placer;
pub(crate) use rule::{Rule, with_rule};
pub use rules::WaitingRequest;
pub(crate) use rules::{
    Adaptive, AdaptiveParameters, BestFit, Change, CouplingWeights, Crowding, Curve, DecisionTable,
    Discipline, Expected, FirstFit, FitRule, LearnedOrder, LeastLoaded, MOST_COUPLED, Objective,
    Offer, OrderWeights, PlacedTable, Prices, QueuePrices, QueueWeights, Random, Reception,
    Reserving, ScheduledPrices, ScheduledWeights, SlotChoice, SlotRule, SlotSearch, SlowCounter,
    SpectrumPrices, SpectrumView, SpectrumWeights, Table, TableEntries, Thresholds, ValueTerms,
    ValueWeights, WEIGHTS, checked_headroom, places_on, spectrum_term, weight,
};
pub use stored::Parameters;
pub(crate) use stored_placer::StoredPlacer;
pub(crate) use unit_price::UnitPricer;
