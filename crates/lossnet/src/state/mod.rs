//! What a system holds and has seen: the counters that policies read, the cells that say which slots,
//! devices and machines are free, the requests that wait, the units off duty, the order of departures,
//! and running means of recent traffic.

mod bitmap;
mod cells;
mod changes;
mod classes;
mod counters;
mod departures;
mod expansion;
mod machine;
mod machine_index;
mod placement;
mod positions;
mod queues;
mod recent;
mod shifts;
mod shortlist;
mod stranded;
mod twins;
mod vacancies;

pub(crate) use bitmap::{Bitmap, take_run, with_bitmap};
pub(crate) use cells::{Cells, is_free};
pub(crate) use changes::{DenseChanges, Vector};
pub(crate) use classes::{Class, Classes};
pub(crate) use counters::Counters;
pub(crate) use departures::Departures;
pub(crate) use expansion::Expansion;
pub(crate) use machine::{free_of, resource_has_room, subtract, take_difference};
pub(crate) use machine_index::MachineIndex;
pub use placement::{Devices, Placement};
pub(crate) use positions::placed_at;
pub(crate) use queues::{Queues, Waiter};
pub(crate) use recent::{Admission, BURST, HORIZONS, LEVEL, Offered, RECENT, RecentTraffic, grade};
pub(crate) use shifts::Shifts;
pub(crate) use shortlist::Shortlist;
pub use stranded::{Stranded, StrandedBy};
pub(crate) use stranded::{mean_stranded, spectrum_picture, stranded_shares};
pub(crate) use twins::{TwinRoutes, Twins, twin_routes};
pub use vacancies::Vacancies;
