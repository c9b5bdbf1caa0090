//! Runs a few copies of the price policy on the same traffic, each with random picks of its own.
//!
//! Most of the noise in a loss comes from the traffic. A copy's loss less the mean of the others' is
//! free of that, and the others do not depend on its picks, so this adds no bias.

use super::gradient::Regression;
use crate::model::{CellLayout, Model, Network, Use};
use crate::policy::spectrum_term::COUNT;
use crate::policy::{Odds, SlotChoice, SlotSearch, SpectrumPrices, SpectrumView};
use crate::state::{Cells, Departures, placed_at, with_bitmap};
use crate::traffic::{Arrival, PoissonStream, PoissonTraffic};

pub(super) const COPIES: usize = 4;
/// A choice that costs this share of the plain price more is picked e times less often.
const TEMPERATURE: f32 = 0.1;
/// The pick is among so many choices, and within so many temperatures of the best.
const MOST_CHOICES: usize = 4;
const MOST_TEMPERATURES: f32 = 3.;
/// A pick answers for the losses during its request's stay and for this many mean stays after, since
/// the requests that it displaced are still there.
const AFTERMATH: f64 = 1.;
/// Picks at plain prices below this share of a mean reward all have about the same weight.
const CHEAP: f32 = 0.035;

pub(super) struct Trial<'a> {
    model: &'a Model,
    layout: &'a CellLayout,
    traffic: PoissonTraffic,
    stream: PoissonStream,
    rng: fastrand::Rng,
    search: SlotSearch,
    copies: [System; COPIES],
    pub regression: Regression,
}

/// One copy.
struct System {
    free: Vec<u64>,
    cells: Cells,
    departures: Departures,
    /// Its losses so far, less the mean of the others'.
    excess: f64,
    /// The picks whose losses are still being counted, with when each ends, and the places that are vacant.
    picks: Vec<Pick>,
    ends: Departures,
    vacant: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Pick {
    weighted_slopes: [f32; COUNT],
    /// What the copy's excess will be at the end, if the prices are right.
    foretold: f64,
}

impl<'a> Trial<'a> {
    pub fn new(model: &'a Model, layout: &'a CellLayout, seed: u64) -> Self {
        let traffic = PoissonTraffic::new(model);
        let empty = |_| System {
            free: model.network().capacity.clone(),
            cells: Cells::new(layout),
            departures: Departures::default(),
            excess: 0.,
            picks: Vec::new(),
            ends: Departures::default(),
            vacant: Vec::new(),
        };
        Self {
            model,
            layout,
            stream: PoissonStream::new(&traffic, seed),
            traffic,
            rng: fastrand::Rng::with_seed(seed),
            search: SlotSearch::default(),
            copies: std::array::from_fn(empty),
            regression: Regression::default(),
        }
    }

    /// Offers each copy so many arrivals, whose stays are `stretch` times as long as the model's.
    /// Returns the share that were lost.
    pub fn run(&mut self, rule: &SpectrumPrices, stretch: f64, arrivals: u64) -> f64 {
        let (model, layout, network) = (self.model, self.layout, self.model.network());
        let mut lost = 0.;
        for _ in 0..arrivals {
            let arrival = self.stream.next(&self.traffic);
            let (time, request) = (arrival.time, arrival.request);
            let stay = |route| stretch * arrival.holding(model, route).unwrap_or(f64::INFINITY);
            let forgone = self.copies.each_mut().map(|copy| {
                copy.advance(network, time, &mut self.regression);
                let (free, cells) = (&copy.free[..], &copy.cells.free[..]);
                let view = SpectrumView { network, layout, request, free, cells };
                let open = |route: usize| {
                    network.fits(route, free)
                        && (layout.parts[route].is_empty()
                            || placed_at(layout, cells, route, None).is_some())
                };
                let (search, margin) = (&mut self.search, MOST_TEMPERATURES * TEMPERATURE);
                let mut choice =
                    with_bitmap!(layout, B => rule.search::<B>(&view, &open, margin, search));
                if search.choices.len() > 1 && search.plain_price > 0. {
                    let (slopes, surprise);
                    (choice, slopes, surprise) = pick(rule, &view, search, &mut self.rng);
                    // The same span whatever was picked, or a longer stay would be blamed for more.
                    let routes =
                        search.choices.iter().filter_map(|choice| Some(choice.lightpath?.0));
                    let span =
                        routes.map(|i| stay(i) + AFTERMATH * stretch * network.routes[i].holding);
                    let weighted_slopes =
                        self.regression.add_pick(slopes, (search.plain_price + CHEAP).recip());
                    let foretold = copy.excess + f64::from(surprise);
                    copy.watch(Pick { weighted_slopes, foretold }, time + span.fold(0., f64::max));
                }
                match choice.lightpath {
                    Some((route, first)) => {
                        copy.admit(network, layout, route, first, time + stay(route))
                    }
                    None => lost += f64::from(choice.forgone > 0.),
                }
                f64::from(choice.forgone)
            });
            let total: f64 = forgone.iter().sum();
            for (copy, own) in self.copies.iter_mut().zip(forgone) {
                copy.excess += own - (total - own) / (COPIES - 1) as f64;
            }
        }
        self.regression.losses += lost;
        lost / (arrivals as f64 * COPIES as f64)
    }
}

/// Draws one of the best choices. Returns it with its slopes and the loss that it foretells, each less
/// the mean over the choices.
fn pick(
    rule: &SpectrumPrices,
    view: &SpectrumView,
    search: &mut SlotSearch,
    rng: &mut fastrand::Rng,
) -> (SlotChoice, [f32; COUNT], f32) {
    search.choices.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    search.choices.truncate(MOST_CHOICES);
    let (choices, mut chances) = (&search.choices, [0.; MOST_CHOICES]);
    for (chance, choice) in chances.iter_mut().zip(choices) {
        *chance =
            f64::from((choices[0].cost - choice.cost) / (TEMPERATURE * search.plain_price)).exp();
    }
    let total: f64 = chances.iter().sum();
    let chances = &chances.map(|chance| chance / total)[..choices.len()];
    let picked = Odds::Weighted(chances).draw(rng);
    let (mut slopes, mut loss) = ([0.; COUNT], 0.);
    for (nth, (choice, &chance)) in choices.iter().zip(chances).enumerate() {
        let share = f32::from(nth == picked) - chance as f32;
        let own = rule.slopes(view, search, choice);
        slopes.iter_mut().zip(own).for_each(|(sum, slope)| *sum += share * slope);
        loss += share * (choice.forgone + choice.price);
    }
    (choices[picked], slopes, loss)
}

impl System {
    /// Releases the requests that leave by `time`, and judges the picks that end by then.
    fn advance(&mut self, network: &Network, time: f64, regression: &mut Regression) {
        while let Some((_, route, tag)) = self.departures.due(time) {
            network.uses[route].iter().for_each(|&Use { pool, units }| self.free[pool] += units);
            self.cells.release(tag);
        }
        while let Some((_, _, place)) = self.ends.due(time) {
            let Pick { weighted_slopes, foretold } = &self.picks[place];
            regression.add_error(weighted_slopes, self.excess - foretold);
            self.vacant.push(place);
        }
    }

    fn watch(&mut self, pick: Pick, until: f64) {
        let place = self.vacant.pop().unwrap_or(self.picks.len());
        self.picks.resize(self.picks.len().max(place + 1), pick);
        self.picks[place] = pick;
        self.ends.push(until, 0, place);
    }

    fn admit(
        &mut self,
        network: &Network,
        layout: &CellLayout,
        route: usize,
        first: u32,
        until: f64,
    ) {
        let position = (!layout.paths[route].is_empty()).then_some(first as usize);
        let taken =
            placed_at(layout, &self.cells.free, route, position).expect("the route is open");
        network.uses[route].iter().for_each(|&Use { pool, units }| self.free[pool] -= units);
        self.departures.push(until, route, self.cells.take(route, &taken));
    }
}
