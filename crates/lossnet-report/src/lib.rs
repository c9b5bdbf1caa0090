//! The results of [`lossnet`] as text for a terminal, as one HTML file, and as SVG figures.
//!
//! This crate serves the command and the Python package, and is not a stable interface.

mod figure;
pub mod format;
mod html;
mod report;
mod results;
mod table;

pub use figure::Figure;
pub use report::Report;
pub use results::{exact, paper, recommendation, replay, simulation, sizing, solution, sweep};
pub use table::{Cell, Table};
