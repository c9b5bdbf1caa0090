//! The weights of the price policy on spectrum.

use crate::bound::fluid;
use crate::model::Model;
use crate::monitor::Monitor;
use crate::policy::SpectrumWeights;
use crate::settings::Settings;

/// Fits them within the tuning budget. With no budget they come from the model alone.
pub(crate) fn fit_spectrum_prices(model: &Model, _: &Settings, _: &dyn Monitor) -> SpectrumWeights {
    SpectrumWeights {
        rents: fluid(model).prices.iter().map(|price| price / 2.).collect(),
        bonuses: Vec::new(),
    }
}
