//! Recorded requests, and the models that are fitted to them.

mod cycles;
mod diagnosis;
mod fit;
mod imputer;
mod record;
mod recorded;
mod resample;
mod source;
mod week;

pub use diagnosis::Diagnosis;
pub use fit::{Family, FitSettings, Fitted, Totals, fit};
pub(crate) use imputer::Imputer;
pub use record::Record;
pub(crate) use record::Window;
pub use recorded::Log;
pub(crate) use recorded::MOST_TYPES_BY_HOUR;
pub use resample::Resampling;
pub(crate) use resample::{Resampler, time_held};
pub(crate) use source::{Logged, Recorded};
pub(crate) use week::Week;
