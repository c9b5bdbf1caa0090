//! The price policy on spectrum. It takes the path and slots whose net reward exceeds their price by most.

use serde::{Deserialize, Serialize};

use super::view::{Lightpath, SpectrumView};
use crate::model::Network;
use crate::policy::renumber::Renumbering;
use crate::state::Bitmap;

/// What is saved of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SpectrumWeights {
    /// The price of a unit of each of the network's pools, per unit of time.
    pub rents: Vec<f64>,
    /// By request type, what it counts on top of the reward in order to meet targets. May be empty.
    pub bonuses: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct SpectrumPrices {
    pub weights: SpectrumWeights,
}

impl SpectrumWeights {
    /// Whether weights read from a file have the shape that this network needs.
    pub fn has_shape_for(&self, network: &Network) -> bool {
        self.rents.len() == network.pool_count()
    }

    /// The weights for the same model at other capacities.
    pub fn renumbered(&self, numbers: &Renumbering) -> Self {
        let mut rents = vec![0.; numbers.new.pool_count()];
        numbers
            .pools
            .iter()
            .zip(&self.rents)
            .for_each(|(new, &rent)| new.iter().for_each(|&new| rents[new] = rent));
        Self { rents, ..self.clone() }
    }
}

impl SpectrumPrices {
    pub fn new(_: &Network, weights: SpectrumWeights) -> Self {
        Self { weights }
    }

    /// The price of a route at its cheapest slots, if it has any.
    pub fn price<B: Bitmap>(&self, view: &SpectrumView, route: usize) -> Option<f64> {
        view.starts::<B>(route).next(0)?;
        Some(view.network.rent(route, &self.weights.rents) * view.network.routes[route].holding)
    }

    pub fn choose<B: Bitmap>(
        &self,
        view: &SpectrumView,
        open: impl Fn(usize) -> bool,
    ) -> Option<Lightpath> {
        let bonus = self.weights.bonuses.get(view.request).unwrap_or(&0.);
        let surplus = |route: usize| {
            Some((
                route,
                view.network.routes[route].net_reward + bonus - self.price::<B>(view, route)?,
            ))
        };
        let paying = view
            .routes()
            .rev()
            .filter_map(surplus)
            .filter(|&(route, surplus)| surplus >= 0. && open(route));
        let route = paying.max_by(|a, b| a.1.total_cmp(&b.1))?.0;
        Some((route, view.starts::<B>(route).next(0)?))
    }
}
