//! The Lagrange multipliers on targets: a bonus that a policy counts on top of a type's reward.

use crate::model::Model;

/// The logarithm of the largest bonus, in its unit.
const HIGHEST: f64 = 12.;
const LONGEST_STEP: f64 = 1.5;

/// A protected type's blocking falls about as its bonus rises, so the search is in logarithms.
#[derive(Clone)]
pub(crate) struct Bonuses(Vec<Bonus>);

/// One type's bonus, which is `unit` × (exp(`level`) − 1). `gain` is the size of its steps.
#[derive(Clone, Copy)]
struct Bonus {
    unit: f64,
    level: f64,
    gain: f64,
    last_excess: f64,
}

impl Bonuses {
    pub fn new(model: &Model, start: &[f64]) -> Self {
        let (requests, rate) = (model.requests(), model.network().total_rate());
        let usual =
            requests.iter().map(|request| request.rate * request.reward).sum::<f64>() / rate;
        let bonus = |l: usize| {
            let unit =
                Some(requests[l].reward.max(usual) / 4.).filter(|&unit| unit > 0.).unwrap_or(1.);
            let level = start.get(l).map_or(0., |start| (start / unit).ln_1p().min(HIGHEST));
            Bonus { unit, level, gain: 1., last_excess: 0. }
        };
        Self((0..requests.len()).map(bonus).collect())
    }

    pub fn values(&self) -> Vec<f64> {
        self.0.iter().map(|bonus| bonus.unit * bonus.level.exp_m1()).collect()
    }

    /// `excess` is the logarithm of the type's blocking over its target.
    pub fn step(&mut self, request: usize, excess: f64) {
        let bonus = &mut self.0[request];
        let turned = excess * std::mem::replace(&mut bonus.last_excess, excess) < 0.;
        // Near its target a stepwise response would otherwise take for ever to cross it.
        bonus.gain = if turned { 0.4 * bonus.gain } else { (1.3 * bonus.gain).min(30.) };
        let step =
            (bonus.gain * excess.clamp(-1., LONGEST_STEP)).clamp(-LONGEST_STEP, LONGEST_STEP);
        bonus.level = (bonus.level + step).clamp(0., HIGHEST);
    }
}
