//! One file for each rule, or family of rules.

mod adaptive;
mod custom;
mod greedy;
mod machines;
mod placed_table;
mod prices;
mod queues;
mod reserving;
mod scheduled;
mod spectrum;
mod table;
mod thresholds;

pub(crate) use adaptive::{Adaptive, AdaptiveParameters, Expected, WEIGHTS, places_on, weight};
pub(crate) use custom::{Custom, FirstError};
pub(crate) use greedy::{BestFit, FirstFit, FitRule, LeastLoaded, Random};
pub(crate) use machines::{Fragmentation, Leftover, MachineRule, MachineSearch};
pub(crate) use placed_table::PlacedTable;
pub(crate) use prices::{
    CouplingWeights, Crowding, Curve, MOST_COUPLED, Prices, SlowCounter, ValueWeights,
};
pub use queues::WaitingRequest;
pub(crate) use queues::{
    Ask, Change, CustomOrder, DecisionTable, Discipline, LearnedOrder, Objective, Offer,
    OrderWeights, QueuePrices, QueueView, QueueWeights, Reception, Start, StoredDiscipline,
    TableEntries, ValueTerms,
};
pub(crate) use reserving::{Reserving, checked_headroom};
pub(crate) use scheduled::{ScheduledPrices, ScheduledWeights};
pub(crate) use spectrum::{
    Mscl, SlotChoice, SlotRule, SlotSearch, SpectrumPrices, SpectrumView, SpectrumWeights,
    spectrum_term,
};
pub(crate) use table::{StoredTable, Table};
pub(crate) use thresholds::Thresholds;
