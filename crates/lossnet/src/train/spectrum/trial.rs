//! Runs a few copies of the price policy on the same traffic, each with random picks of its own.
//!
//! Most of the noise in a loss comes from the traffic. A copy's loss less the mean of the others' is
//! free of that, and the others do not depend on its picks, so this adds no bias.

use super::gradient::Regression;
use crate::engine::Engine;
use crate::model::Model;
use crate::policy::spectrum_term::COUNT;
use crate::policy::{
    FirstFit, Odds, Policy, Rule, SlotChoice, SlotSearch, SpectrumPrices, SpectrumView,
};
use crate::state::{Calendar, placed_at, with_bitmap};
use crate::traffic::{Declared, Drawn, PoissonStream, PoissonTraffic, Source};

// These were set by fitting the standard optical cases.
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

pub(super) struct Trial {
    /// It is never asked, and gives the copies their counters.
    policy: Policy,
    traffic: LongerStays,
    stream: PoissonStream,
    rng: fastrand::Rng,
    search: SlotSearch,
    copies: [Replica; COPIES],
    pub regression: Regression,
}

/// A model's traffic at a higher load, which comes from stays that are longer by a factor.
struct LongerStays(PoissonTraffic, f64);

impl Source for LongerStays {
    type Arrival = Drawn;

    fn announce(&self, arrival: &Drawn) -> (f64, usize, Declared) {
        self.0.announce(arrival)
    }

    fn holding(&self, arrival: &Drawn, route: usize) -> Option<f64> {
        Some(self.0.holding(arrival, route)? * self.1)
    }

    fn patience(&self, _: &Drawn) -> Option<f64> {
        None
    }
}

struct Replica {
    engine: Engine<Drawn>,
    /// Its losses so far, less the mean of the others'.
    excess: f64,
    /// The picks whose losses are still being counted, each at the time when its count ends.
    picks: Calendar<Pick>,
}

struct Pick {
    weighted_gradient: [f32; COUNT],
    /// What the copy's excess will be at the end, if the prices are right.
    baseline: f64,
}

impl Trial {
    pub fn new(model: &Model, seed: u64) -> Self {
        let (policy, traffic) =
            (Policy::new("", model, Rule::FirstFit(FirstFit)), PoissonTraffic::new(model));
        let empty =
            |_| Replica { engine: Engine::new(&policy, seed), excess: 0., picks: Calendar::new() };
        Self {
            stream: PoissonStream::new(&traffic, seed),
            traffic: LongerStays(traffic, 1.),
            rng: fastrand::Rng::with_seed(seed),
            search: SlotSearch::default(),
            copies: std::array::from_fn(empty),
            regression: Regression::default(),
            policy,
        }
    }

    /// Offers each copy so many arrivals, at `load_factor` times the model's load. Returns the share
    /// that were lost.
    pub fn run(&mut self, rule: &SpectrumPrices, load_factor: f64, arrivals: u64) -> f64 {
        self.traffic.1 = load_factor;
        let mut lost = 0.;
        for _ in 0..arrivals {
            let arrival = self.stream.next(&self.traffic.0);
            let choices: [SlotChoice; COPIES] =
                std::array::from_fn(|k| self.offer(k, rule, arrival));
            let total: f64 = choices.iter().map(|choice| f64::from(choice.forgone)).sum();
            for (copy, choice) in self.copies.iter_mut().zip(choices) {
                let own = f64::from(choice.forgone);
                copy.excess += own - (total - own) / (COPIES - 1) as f64;
                lost += f64::from(choice.lightpath.is_none() && own > 0.);
            }
        }
        self.regression.losses += lost;
        lost / (arrivals as f64 * COPIES as f64)
    }

    /// Runs one copy up to an arrival, and carries out its choice.
    fn offer(&mut self, copy: usize, rule: &SpectrumPrices, arrival: Drawn) -> SlotChoice {
        let Self { policy, traffic, rng, search, regression, copies, .. } = self;
        let (copy, network) = (&mut copies[copy], policy.model().network());
        copy.engine.advance(policy, traffic, arrival.time, &mut |_, _| ());
        while let Some((key, pick)) = copy.picks.due(arrival.time) {
            regression.add_error(&pick.weighted_gradient, copy.excess - pick.baseline);
            copy.picks.remove(key);
        }
        let stock = &copy.engine.system.state.stock;
        let (layout, cells) =
            network.layout.as_ref().zip(stock.cells.as_ref()).expect("it has spectrum");
        let (free, cells) = (&stock.free[..], &cells.free[..]);
        let view = SpectrumView { network, layout, request: arrival.request, free, cells };
        let open = |route: usize| {
            network.fits(route, free)
                && (layout.parts[route].is_empty()
                    || placed_at(layout, cells, route, None).is_some())
        };
        let margin = MOST_TEMPERATURES * TEMPERATURE;
        let mut choice = with_bitmap!(layout, B => rule.search::<B>(&view, &open, margin, search));
        if search.choices.len() > 1 && search.plain_price > 0. {
            let (gradient, predicted);
            (choice, gradient, predicted) = pick(rule, &view, search, rng);
            // The same span whatever was picked, or a longer stay would be blamed for more.
            let span = |route: usize| {
                let stay = traffic.holding(&arrival, route).unwrap_or(f64::INFINITY);
                stay + AFTERMATH * traffic.1 * network.routes[route].holding
            };
            let routes = search.choices.iter().filter_map(|choice| Some(choice.lightpath?.0));
            let pick = Pick {
                weighted_gradient: regression
                    .add_pick(gradient, (search.plain_price + CHEAP).recip()),
                baseline: copy.excess + f64::from(predicted),
            };
            copy.picks.push(arrival.time + routes.map(span).fold(0., f64::max), pick);
        }
        if let Some(assignment) = choice.lightpath.and_then(|lightpath| view.assignment(lightpath))
        {
            copy.engine.hold(policy, traffic, arrival, assignment);
        }
        choice
    }
}

/// Draws one of the best choices. Returns it with its gradient and the loss that it predicts, each less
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
    let (mut gradient, mut loss) = ([0.; COUNT], 0.);
    for (nth, (choice, &chance)) in choices.iter().zip(chances).enumerate() {
        let share = f32::from(nth == picked) - chance as f32;
        let own = rule.gradient(view, search, choice);
        gradient.iter_mut().zip(own).for_each(|(sum, slope)| *sum += share * slope);
        loss += share * (choice.forgone + choice.price);
    }
    (choices[picked], gradient, loss)
}
