//! Fits the price policy on spectrum.
//!
//! `fit` starts from weights that suit most networks, and improves them with the steps that `gradient`
//! works out from the simulations of `trial`.

mod fit;
mod gradient;
mod trial;

pub(crate) use fit::fit_spectrum_prices;
