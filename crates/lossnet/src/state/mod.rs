//! What a system holds and has seen.
//!
//! A [`State`] is all that a policy may look at. Its [`Stock`] says what is free, as counters of units
//! and as cells for slots, devices and machines. Beside that are the requests in service, those that
//! wait, and running means of recent traffic.

mod bitmap;
mod calendar;
mod cells;
mod changes;
mod classes;
mod counters;
mod expansion;
mod history;
mod live;
mod machine;
mod machine_index;
mod placement;
mod positions;
mod queues;
mod recent;
mod shifts;
mod shortlist;
mod stock;
mod stranded;
mod twins;
mod vacancies;

pub(crate) use bitmap::{Bitmap, take_run, with_bitmap};
pub(crate) use calendar::Calendar;
pub(crate) use cells::{Cells, is_free};
pub(crate) use changes::{DenseChanges, Vector};
pub(crate) use classes::{Class, Classes};
pub(crate) use counters::Counters;
pub(crate) use expansion::Expansion;
pub(crate) use history::{Forecast, RunHistory, Signature};
pub(crate) use live::{Held, Holding, State};
pub(crate) use machine::{free_of, resource_has_room, subtract, take_difference};
pub(crate) use machine_index::MachineIndex;
pub use placement::{Devices, Placement};
pub(crate) use positions::placed_at;
pub(crate) use queues::{Customer, Queues, Rank, Ticket};
pub(crate) use recent::{BURST, HORIZONS, LEVEL, Offered, RECENT, RecentTraffic, grade};
pub(crate) use shortlist::Shortlist;
pub(crate) use stock::{Assignment, Stock};
pub use stranded::{Stranded, StrandedBy};
pub(crate) use stranded::{mean_stranded, spectrum_picture, stranded_shares};
pub(crate) use twins::{TwinRoutes, Twins, twin_routes};
pub use vacancies::Vacancies;
