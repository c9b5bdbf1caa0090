//! The price policy on spectrum. It takes the path and slots whose net reward exceeds their price by
//! most, and refuses the request if none has any left:
//!
//! ```text
//! maximise   net reward − scale × mean holding time × price for a unit of time
//! ```
//!
//! `price_function` has the prices. Routes are tried in order of what their slots cost at the links' plain
//! prices, and the search stops when the rest are unlikely to do better.

use std::cell::RefCell;
use std::sync::Arc;

use super::derivatives::gradient;
use super::price_function::{PriceFunction, StatePrices};
use super::usual::UsualTraffic;
use super::view::{Lightpath, SpectrumView};
use super::weights::{SpectrumWeights, term};
use crate::model::Network;
use crate::numerics::vectorised;
use crate::state::Bitmap;

// The first four trade blocking for speed, and were set on the standard optical cases.
/// The most routes whose lightpaths are priced for one request.
const MOST_ROUTES: usize = 14;
/// After so many routes, a further one is priced only if it is a near rival of the best.
const FIRST_ROUTES: usize = 3;
/// A near rival's lower bound is within this factor of the best route's.
const RIVAL: f32 = 1.5;
/// A lightpath seldom costs less than this share of its plain price, which gives the lower bound.
const BEST_DISCOUNT: f32 = 0.75;
/// The lower bound of a route that has been tried, or that loses money.
const DONE: u32 = f32::INFINITY.to_bits();

#[derive(Clone, Debug)]
pub(crate) struct SpectrumPrices {
    pub weights: SpectrumWeights,
    function: PriceFunction,
}

/// One thing to do with a request. Money is in units of [`SpectrumPrices::money`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct SlotChoice {
    /// `None` to refuse it.
    pub lightpath: Option<Lightpath>,
    /// What it earns less than the request's best route would.
    pub forgone: f32,
    /// Before the scale.
    pub price: f32,
    /// What the policy minimises: `price` + `forgone` / scale.
    pub cost: f32,
}

/// Working memory, so that a decision allocates nothing.
#[derive(Default)]
pub(crate) struct SlotSearch {
    current: StatePrices,
    /// For each route, a cost that its best lightpath is unlikely to beat. Each is stored as the bits of
    /// its float, which sort as positive floats do, because the least of some integers is quicker to find.
    lower_bounds: Vec<u32>,
    /// The best choices found, in no order.
    pub choices: Vec<SlotChoice>,
    /// The plain price of the first route that fits, or 0.
    pub plain_price: f32,
}

thread_local! {
    static SEARCH: RefCell<SlotSearch> = RefCell::default();
}

impl SpectrumPrices {
    pub fn new(network: &Network, weights: SpectrumWeights) -> Self {
        let layout = network.layout.as_ref().expect("a model with spectrum has a layout");
        let usual = Arc::new(UsualTraffic::new(network, layout, &weights.bonuses));
        Self { function: PriceFunction::new(usual, &weights, 1.), weights }
    }

    /// The rule with other weights but the same bonuses, for `load_factor` times the model's load.
    pub fn reweighted(&self, weights: SpectrumWeights, load_factor: f32) -> Self {
        Self {
            function: PriceFunction::new(self.function.usual.clone(), &weights, load_factor),
            weights,
        }
    }

    /// The mean of the most that a request can earn.
    pub fn money(&self) -> f64 {
        self.function.usual.money
    }

    /// The price of a route at its cheapest slots, if it has any.
    pub fn price<B: Bitmap>(&self, view: &SpectrumView, route: usize) -> Option<f64> {
        let (starts, mut current, mut least) =
            (view.starts::<B>(route), StatePrices::default(), f32::MAX);
        starts.next(0)?;
        self.function.price_pools::<B>(view, &mut current);
        self.function.price_lightpaths(view, (route, starts), &mut current, least, |_, price| {
            least = least.min(price);
            least
        });
        let price = f64::from(self.weights.scale * least) * view.network.routes[route].holding;
        Some(price * self.money())
    }

    pub fn choose<B: Bitmap>(
        &self,
        view: &SpectrumView,
        open: impl Fn(usize) -> bool,
    ) -> Option<Lightpath> {
        SEARCH.with_borrow_mut(|search| self.search::<B>(view, &open, 0., search).lightpath)
    }

    /// Returns the best choice, and leaves in `search` all that cost at most `margin` plain prices more.
    pub fn search<B: Bitmap>(
        &self,
        view: &SpectrumView,
        open: &dyn Fn(usize) -> bool,
        margin: f32,
        search: &mut SlotSearch,
    ) -> SlotChoice {
        // This lets it use the processor's own instructions for counting bits.
        vectorised(
            #[inline(always)]
            || self.search_routes::<B>(view, open, margin, search),
        )
    }

    #[inline(always)]
    fn search_routes<B: Bitmap>(
        &self,
        view: &SpectrumView,
        open: &dyn Fn(usize) -> bool,
        margin: f32,
        search: &mut SlotSearch,
    ) -> SlotChoice {
        let (function, SlotSearch { current, lower_bounds, choices, plain_price }) =
            (&self.function, search);
        let (routes, per_scale) = (view.routes(), self.weights.scale.recip());
        let (terms, at_stake) =
            (&function.usual.routes[routes.clone()], function.usual.best_values[view.request]);
        function.price_pools::<B>(view, current);
        lower_bounds.resize(routes.len(), DONE);
        for ((bound, route), terms) in lower_bounds.iter_mut().zip(routes.clone()).zip(terms) {
            let [slots, ordinary] = function.plain_prices(view, route, &current.prices);
            let cost = (at_stake - terms.value) * per_scale
                + terms.holding * (BEST_DISCOUNT * slots + ordinary);
            *bound = if terms.value >= 0. { cost.abs().to_bits() } else { DONE };
        }

        let mut best = SlotChoice {
            lightpath: None,
            forgone: at_stake,
            price: 0.,
            cost: at_stake * per_scale,
        };
        choices.clear();
        choices.push(best);
        *plain_price = 0.;
        let (mut priced, mut bound_of_best) = (0, f32::INFINITY);
        while priced < MOST_ROUTES {
            let bound = lower_bounds.iter().fold(DONE, |least, &bound| least.min(bound));
            let rivalry = if priced < FIRST_ROUTES { f32::INFINITY } else { RIVAL * bound_of_best };
            if bound >= DONE
                || f32::from_bits(bound) > rivalry.min(best.cost + margin * *plain_price)
            {
                break;
            }
            let nth = lower_bounds.iter().position(|&other| other == bound).unwrap_or(0);
            lower_bounds[nth] = DONE;
            let (route, starts) = (routes.start + nth, view.starts::<B>(routes.start + nth));
            if starts.next(0).is_none() || !open(route) {
                continue;
            }
            let (forgone, holding) = (at_stake - terms[nth].value, terms[nth].holding);
            if priced == 0 {
                *plain_price = holding
                    * function.plain_prices(view, route, &current.prices).iter().sum::<f32>();
            }
            priced += 1;
            let slack = margin * *plain_price;
            let limit = |best: &SlotChoice| (best.cost + slack - forgone * per_scale) / holding;
            function.price_lightpaths(
                view,
                (route, starts),
                current,
                limit(&best),
                #[inline(always)]
                |first, price| {
                    let price = price * holding;
                    let cost = price + forgone * per_scale;
                    let choice =
                        SlotChoice { lightpath: Some((route, first)), forgone, price, cost };
                    if cost < best.cost {
                        (best, bound_of_best) = (choice, f32::from_bits(bound));
                    }
                    if margin > 0. {
                        choices.push(choice);
                    }
                    limit(&best)
                },
            );
        }
        choices.retain(|choice| choice.cost <= best.cost + margin * *plain_price);
        best
    }

    /// How the price of a choice from the last `search` changes with each weight.
    pub fn gradient(
        &self,
        view: &SpectrumView,
        search: &SlotSearch,
        choice: &SlotChoice,
    ) -> [f32; term::COUNT] {
        let of_lightpath = |lightpath| gradient(&self.function, view, &search.current, lightpath);
        choice.lightpath.map(of_lightpath).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::{SlotSearch, SpectrumPrices, SpectrumView, SpectrumWeights, term};
    use crate::model::{Model, Pattern, Pool, Request};

    #[test]
    fn the_gradient_agrees_with_small_changes_in_the_weights() {
        let links = ["a", "b", "c", "d", "e"].map(|name| Pool::spectrum(name, 90));
        let request = |name: &str, width: u64, paths: [&[&str]; 2]| {
            let pattern = |path: &[&str]| {
                Pattern::new(path.iter().map(|&link| (link, width)).chain([("lasers", 1)]), 2.)
            };
            Request::new(name, 5., paths.map(pattern).into()).with_reward(width as f64)
        };
        let requests = vec![
            request("narrow", 2, [&["a", "b"], &["c", "d"]]),
            request("middling", 3, [&["b"], &["a", "c", "d"]]),
            request("long", 2, [&["a", "b", "c", "d", "e"]; 2]),
            request("wide", 5, [&["b", "d"], &["a", "c"]]),
        ];
        let model =
            Model::new([&links[..], &[Pool::new("lasers", 40)]].concat(), requests).unwrap();
        let (network, mut rng) = (model.network(), fastrand::Rng::with_seed(1));
        let layout = network.layout.as_ref().unwrap();
        let weights = SpectrumWeights {
            theta: std::array::from_fn(|k| if k < 3 { -0.5 } else { 0.1 + 0.2 * rng.f32() }),
            scale: 0.01,
            rents: vec![0.02; 6],
            bonuses: Vec::new(),
        };
        let (rule, mut moved) =
            (SpectrumPrices::new(network, weights.clone()), [false; term::COUNT]);
        for request in (0..4).cycle().take(30) {
            let held = |word: &u64| word & (rng.u64(..) | rng.u64(..) | rng.u64(..));
            let cells: Vec<u64> = layout.empty().iter().map(held).collect();
            let view = SpectrumView {
                network,
                layout,
                request,
                free: &[20, 25, 30, 15, 10, 12],
                cells: &cells,
            };
            let search = |rule: &SpectrumPrices| {
                let mut search = SlotSearch::default();
                rule.search::<u128>(&view, &|_| true, 1e3, &mut search);
                search
            };
            let found = search(&rule);
            for (k, moved) in moved.iter_mut().enumerate() {
                let [lower, higher] = [-0.05, 0.05].map(|step| {
                    let mut weights = weights.clone();
                    weights.theta[k] += step;
                    search(&rule.reweighted(weights, 1.)).choices
                });
                for choice in &found.choices {
                    let [lower, higher] = [&lower, &higher].map(|choices| {
                        choices
                            .iter()
                            .find(|other| other.lightpath == choice.lightpath)
                            .unwrap()
                            .price
                    });
                    let slope = rule.gradient(&view, &found, choice)[k];
                    assert!(
                        (slope - (higher - lower) / 0.1).abs()
                            <= 0.01 * (slope.abs() + choice.price),
                        "{k}"
                    );
                    *moved |= slope.abs() > 0.02 * choice.price;
                }
            }
        }
        assert_eq!(moved, [true; term::COUNT]);
    }
}
