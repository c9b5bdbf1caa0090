//! Rules that choose a path and a run of slots on it.

mod mscl;
mod prices;
mod rule;
mod view;

pub(crate) use mscl::Mscl;
pub(crate) use prices::{SpectrumPrices, SpectrumWeights};
pub(crate) use rule::SlotRule;
pub(crate) use view::SpectrumView;
