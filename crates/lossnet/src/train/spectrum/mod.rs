//! Fits the price policy on spectrum.

mod fit;

pub(crate) use fit::fit_spectrum_prices;
