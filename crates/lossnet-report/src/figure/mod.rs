//! Figures as SVG, for light and dark, and for readers who cannot tell colours apart.

mod canvas;
mod frame;
mod lines;
mod map;
mod ranges;
mod spectrum;

pub(crate) use canvas::{Axis, SERIES};
pub use frame::Figure;
pub(crate) use lines::{Lines, Series, Trace};
pub(crate) use map::map;
pub(crate) use ranges::{Mark, Ranges};
pub(crate) use spectrum::{MOST_LINKS, spectrum};
