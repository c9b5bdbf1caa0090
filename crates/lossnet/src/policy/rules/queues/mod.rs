//! Orders of service: who starts next, and whether an arrival may join its queue.

mod backfill;
mod custom;
mod discipline;
mod first_come;
mod learned;
mod prices;
mod promise;
mod table;
mod value;
mod view;

pub(crate) use custom::CustomOrder;
pub use custom::WaitingRequest;
pub(crate) use discipline::{Discipline, StoredDiscipline};
pub(crate) use learned::{LearnedOrder, Objective, OrderWeights};
pub(crate) use prices::{QueuePrices, QueueWeights};
pub(crate) use table::{Change, DecisionTable, TableEntries};
pub(crate) use value::ValueTerms;
pub(crate) use view::{Ask, Offer, QueueView, Reception, Start};
