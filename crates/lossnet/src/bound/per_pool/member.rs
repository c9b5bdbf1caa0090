//! A pool or a cut that has a Markov chain, with the payments that it is offered.

use indexmap::IndexSet;

use super::chain::{Offer, PoolChain, Response, Widths};
use super::cuts::Cut;
use super::states::{Form, ValuedStates};
use crate::bound::pool_states::HeldClass;
use crate::model::Network;
use crate::numerics::Rows;

/// The level at which a chain with no fluid price starts, and the least that it counts as having.
const LEVELS: [f64; 2] = [0.2, 0.1];
/// A step, as a share of the inverse curvature, and the first one as a share of what the cut is paid.
const STEP: f64 = 0.6;
const FIRST_STEP: f64 = 0.05;
/// The curvature that an offer has by way of the others, when the cut collects all that passes.
const SHARED_CURVATURE: f64 = 3.;
/// A choice among mixes is taken to be in doubt for at least this share of the time.
const LEAST_DOUBT: f64 = 0.1;
/// In the usual mix, each class's worth goes this share of the way to its target in a step.
const WORTH_STEP: f64 = 0.2;
/// A chain is solved to this share of its smoothing.
const TOLERANCE: f64 = 0.1;
/// A step may grow by this factor from one iteration to the next.
const STEP_GROWTH: f64 = 1.1;

/// A chain, and its part of the descent.
pub(super) struct Member {
    pub cut: Cut,
    pub chain: PoolChain,
    /// Each route through the cut, with the number of the offer that it makes.
    pub routes: Vec<(usize, usize)>,
    /// By offer: the payments to try next, and the last ones before momentum was added.
    pub pay: Vec<f64>,
    pub settled: Vec<f64>,
    /// By offer: how much its payment rises for each share of its type that the pool does not accept.
    pub steps: Vec<f64>,
    pub response: Response,
    /// The payments that gave the least bound, and each class's worth at them.
    pub best: Vec<f64>,
    best_worth: Vec<f64>,
    /// By class: the step that its worth is to take, and the last worth before momentum was added.
    worth_changes: Vec<f64>,
    settled_worth: Vec<f64>,
    /// The rewards per unit of time that pass through the cut, and the share of them that it collects.
    /// Smoothing and steps follow that share, so that a cut that is paid little disturbs little.
    passing: f64,
    pub level: f64,
    /// The steps that it has taken.
    pub age: usize,
}

impl Member {
    /// Payments start at `price` for each unit and unit of time. `shares` are those of the routes.
    pub fn new(network: &Network, cut: Cut, form: Form, price: f64, shares: &[f64]) -> Self {
        let (mut offers, mut routes) = (Rows::<Offer>::new(), Vec::new());
        let mut passing = 0.;
        for of_type in cut.by_type(network) {
            let request = network.routes[of_type[0].0].request;
            let stake =
                network.routes_of(request).map(|i| network.routes[i].net_reward).fold(0., f64::max);
            let (rate, mut joined) = (network.rates[request], IndexSet::new());
            for &(route, units) in of_type {
                let held = HeldClass { units, holding: network.routes[route].holding };
                let class = cut.classes.iter().position(|class| *class == held);
                routes.extend(
                    class.map(|class| (route, offers.items().len() + joined.insert_full(class).0)),
                );
                passing += rate * stake * (shares[route] + 1e-3);
            }
            offers.push(joined.into_iter().map(|class| Offer { class, rate, stake }));
        }
        let rent = |offer: &Offer| {
            price * cut.classes[offer.class].units as f64 * cut.classes[offer.class].holding
        };
        let pay: Vec<f64> = offers.items().iter().map(rent).collect();
        let level = (price * cut.capacity as f64 / passing).clamp(LEVELS[0], 1.);
        Self {
            steps: offers.items().iter().map(|offer| FIRST_STEP * level * offer.stake).collect(),
            chain: PoolChain::new(
                ValuedStates::new(form, cut.capacity, &cut.classes),
                &cut.classes,
                offers,
            ),
            routes,
            settled: pay.clone(),
            best: pay.clone(),
            pay,
            response: Response::default(),
            best_worth: vec![0.; cut.classes.len()],
            settled_worth: vec![0.; cut.classes.len()],
            worth_changes: vec![0.; cut.classes.len()],
            passing,
            level,
            age: 0,
            cut,
        }
    }

    /// About the operations in one step of the descent, if it takes so many sweeps.
    pub fn cost(&self, sweeps: f64) -> f64 {
        self.cut.step_cost(self.chain.states.form, sweeps)
    }

    /// Takes the payments that this cut's routes make to `parent`, which has the same pools in single units.
    /// Where few requests are served, the descent would take too long to move them.
    pub fn take_over(&mut self, parent: &mut Self) {
        let paid = parent.pay.clone();
        for &(route, offer) in &self.routes {
            if let Ok(k) = parent.routes.binary_search_by_key(&route, |entry| entry.0) {
                let old = parent.routes[k].1;
                (self.pay[offer], self.settled[offer]) = (paid[old], paid[old]);
                (parent.pay[old], parent.settled[old]) = (0., 0.);
            }
        }
        self.level = parent.level;
        // Those were fitted to the payments that it has lost.
        parent.chain.states.worth.fill(0.);
        parent.settled_worth.fill(0.);
    }

    /// The share of the passing rewards that the cut collected at the last payments.
    pub fn collected(&self) -> f64 {
        self.response.gain / self.passing
    }

    /// Finds the response to `pay`, and fits each step to the curvature there. `shares` are the routes'.
    pub fn respond(&mut self, smoothing: f64, shares: &[f64]) {
        let offers = smoothing * self.level;
        let widths = Widths { offers, mixes: offers * self.passing };
        if self.chain.states.form == Form::UsualMix {
            self.follow_usual_mix(shares);
        }
        self.chain.respond(&self.pay, widths, TOLERANCE * widths.mixes, &mut self.response);
        let terms = self.chain.offers.items().iter().zip(&self.response.doubtful);

        for (step, (offer, doubtful)) in self.steps.iter_mut().zip(terms) {
            let curvature = doubtful / offers + SHARED_CURVATURE / self.level;
            *step = (STEP * offer.stake / curvature).min(*step * STEP_GROWTH);
        }
        if self.chain.states.form == Form::AnyMix {
            self.balance_classes(widths);
        }
        self.level = (0.8 * self.level + 0.2 * self.collected()).clamp(LEVELS[1], 1.);
        self.age += 1;
    }

    /// Takes the mix from the routes' shares, and gives each class the worth at which the pool would gain
    /// nothing by holding more of it for good.
    fn follow_usual_mix(&mut self, shares: &[f64]) {
        let (PoolChain { states, stationary, offers, .. }, classes) =
            (&mut self.chain, &self.cut.classes);
        let mut means = vec![[0.; 2]; classes.len()];
        for (state, &share) in stationary.iter().enumerate().filter(|state| *state.1 > 1e-7) {
            for ((mean, drift), down) in
                means.iter_mut().zip(states.departures(state)).zip(states.down(state))
            {
                *mean = [mean[0] + share * drift, mean[1] + share * down.1];
            }
        }
        let overall: f64 =
            means.iter().zip(&states.usual).map(|(mean, usual)| mean[0] * usual).sum();
        for (worth, [drift, rate]) in
            states.worth.iter_mut().zip(means).filter(|class| class.1[1] > 0.)
        {
            *worth += WORTH_STEP * (drift - overall) / rate;
        }
        states.usual.fill(0.);
        for &(route, offer) in &self.routes {
            let Offer { class, rate, .. } = offers.items()[offer];
            states.usual[class] += rate
                * (shares[route] + 1e-6)
                * classes[class].holding
                * classes[class].units as f64;
        }
        let total: f64 = states.usual.iter().sum();
        states.usual.iter_mut().for_each(|usual| *usual /= total);
    }

    /// Each class must leave as often as it is admitted. Its worth is the multiplier on that, and this finds its gradient step.
    fn balance_classes(&mut self, widths: Widths) {
        let PoolChain { states, stationary, offers, .. } = &mut self.chain;
        let [mut excess, mut curvature, mut mix] = [(); 3].map(|()| vec![0.; states.worth.len()]);
        let mut doubt = 0.;
        let Response { accepted, doubtful, .. } = &self.response;
        for ((offer, accepted), doubtful) in offers.items().iter().zip(accepted).zip(doubtful) {
            excess[offer.class] += offer.rate * accepted;
            curvature[offer.class] += offer.rate * doubtful / (widths.offers * offer.stake);
        }
        for (state, &share) in stationary.iter().enumerate().filter(|state| *state.1 > 1e-7) {
            states.depart(state, widths.mixes, &mut mix);
            doubt += share * f64::from(mix.iter().all(|&part| part < 0.999));
            for ((excess, part), down) in excess.iter_mut().zip(&mix).zip(states.down(state)) {
                *excess -= share * part * down.1;
            }
        }
        for (c, change) in self.worth_changes.iter_mut().enumerate() {
            let fastest = states.down(stationary.len() - 1)[c].1;
            *change = -STEP * excess[c]
                / (curvature[c] + (doubt + LEAST_DOUBT) * fastest * fastest / widths.mixes);
        }
    }

    /// Notes the present payments as the best. One below 0 gains a pool nothing, unless it may change its mix.
    pub fn keep(&mut self) {
        let least = if self.chain.states.form == Form::AnyMix { f64::MIN } else { 0. };
        self.best.iter_mut().zip(&self.pay).for_each(|(best, pay)| *best = pay.max(least));
        self.best_worth.clone_from(&self.chain.states.worth);
    }

    /// Carries the last step on, by the factor `momentum`.
    pub fn extrapolate(&mut self, momentum: f64) {
        let carry_on = |(now, settled): (&mut f64, &mut f64)| {
            *now += momentum * (*now - std::mem::replace(settled, *now))
        };
        self.pay.iter_mut().zip(&mut self.settled).for_each(carry_on);
        if let ValuedStates { form: Form::AnyMix, worth, .. } = &mut self.chain.states {
            worth.iter_mut().zip(&self.worth_changes).for_each(|(worth, change)| *worth += change);
            worth.iter_mut().zip(&mut self.settled_worth).for_each(carry_on);
        }
    }

    /// A proved limit on what the cut collects at the best payments, to about `tolerance`.
    pub fn ceiling(mut self, tolerance: f64) -> f64 {
        let (Cut { capacity, classes, .. }, states) = (&self.cut, &mut self.chain.states);
        states.worth = self.best_worth;
        let small = (states.form == Form::UsualMix).then(|| states.clone());
        // The small chain is far quicker, and for a cut that is paid little it is tight enough.
        let ceiling = self.chain.ceiling(&self.best, tolerance);
        match small.filter(|_| ceiling > self.response.gain + 2. * tolerance) {
            Some(small) => {
                PoolChain::new(small.by_class(*capacity, classes), classes, self.chain.offers)
                    .ceiling(&self.best, tolerance)
                    .min(ceiling)
            }
            None => ceiling,
        }
    }
}
