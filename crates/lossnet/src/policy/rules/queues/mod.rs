//! Rules that say who is served next, and whether an arrival may join its queue.

mod discipline;
mod in_order;
mod prices;
mod table;
mod view;

pub(crate) use discipline::{Discipline, StoredDiscipline};
pub(crate) use prices::{Counts, Move, QueuePrices, QueueWeights};
pub(crate) use table::QueueTable;
pub(crate) use view::{QueueView, Reception};
