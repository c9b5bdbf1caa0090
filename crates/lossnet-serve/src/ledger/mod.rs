//! The ledger: the SQLite file that is the truth about what is held.
//!
//! A [`Ledger`] is a connection, with the queries of `requests`. `schema` has the tables. The service
//! writes through a [`LiveLedger`], which locks the `folder`, has it `inspect`ed, keeps the `mark` of
//! what was acknowledged, has a `watch` on the files, and holds `spare` space on the disk. `backups`
//! has the operator's commands.

mod backups;
mod connection;
mod folder;
mod inspect;
mod live;
mod mark;
mod requests;
mod schema;
mod spare;
mod watch;

pub use backups::{back_up, restore, verify};
pub use connection::Ledger;
pub use folder::file_in;
pub use inspect::Summary;
pub use live::LiveLedger;
