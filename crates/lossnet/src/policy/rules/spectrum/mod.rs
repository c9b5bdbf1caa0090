//! Rules that choose a path and a run of slots on it.
//!
//! `rule` lists them and has the simple ones. The price policy searches in `prices`, among the prices
//! of `price_function`. Those follow from the `weights` and from the `usual` traffic on each link.

mod derivatives;
mod mscl;
mod path_set;
mod price_function;
mod prices;
mod rule;
mod usual;
mod view;
mod weights;

pub(crate) use mscl::Mscl;
pub(crate) use prices::{SlotChoice, SlotSearch, SpectrumPrices};
pub(crate) use rule::SlotRule;
pub(crate) use view::SpectrumView;
pub(crate) use weights::{SpectrumWeights, term as spectrum_term};
