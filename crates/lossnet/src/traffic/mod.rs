//! Sources of requests: Poisson streams with schedules, and logs.
//!
//! Each is a [`Source`], which the event engine takes. `jump` draws Markovian
//! traffic for the simulator's fast path.

mod arrival;
mod jump;
mod log;
mod poisson;

pub(crate) use arrival::Source;
pub use arrival::{Declared, Known, User};
pub(crate) use jump::{
    BATCH_ARRIVALS, Departure, EventBatch, JumpRates, LOOKAHEAD, NO_SLOT, Population,
};
pub use log::{Diagnosis, Family, FitSettings, Fitted, Log, Record, Resampling, Totals, fit};
pub(crate) use log::{
    Imputer, Logged, MOST_TYPES_BY_HOUR, Recorded, Resampler, Week, Window, time_held,
};
pub(crate) use poisson::{Drawn, PoissonStream, PoissonTraffic};
