//! The options that jobs share.
//!
//! A field is a flag of the command and a keyword of Python, and its doc comment is the text of
//! `--help`. `flag` reads a value from the command line, and `keyword` from Python's JSON, where the
//! two differ. `declared` lists the options of a struct, and gives their defaults.

mod declared;
pub(crate) mod flag;
pub(crate) mod keyword;
mod log;
mod settings;
mod traffic;

pub use declared::{Declared, declared};
pub(crate) use declared::{defaults, spell_flags_of};
pub use log::LogReading;
pub(crate) use log::{History, TableReading};
pub use settings::CommonSettings;
pub(crate) use settings::{
    Bounding, Declaring, Fitting, Ranking, Running, Stopping, Targets, regime,
};
pub(crate) use traffic::Traffic;
pub use traffic::{FRAME, LogSource};
