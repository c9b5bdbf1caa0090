//! The decision problem at constant rates, by policy iteration (Howard, 1960).
//!
//! The greatest drift of any settled values is a bound on the optimum. The policy that is greedy for them
//! earns at least the least drift of a state in which it rests (Odoni, 1969).

use super::choices::{Choice, Move};
use super::space::DecisionSpace;
use crate::monitor::Monitor;
use crate::numerics::{Bracket, Chain, Edge, PoissonEquation, Rows, by_level};

const MOST_ROUNDS: usize = 100;

impl DecisionSpace {
    /// Whether each start from a queue keeps the number in the system, so that every event changes that by
    /// one. The solver of chains needs that.
    pub(super) fn has_levels(&self) -> bool {
        let lines = &self.system.lines;
        let mut ways = self.system.ways.iter();
        lines.iter().all(|line| !line.may_discard)
            && ways.all(|way| way.sure_class().is_some() || lines[way.request].terms.places == 0)
    }

    /// The bracket that some values prove, and the policy that is greedy for them.
    pub(super) fn proved_by(&self, staying: &[f64]) -> (Bracket, Vec<Choice>) {
        let (mut values, mut drifts) = (staying.to_vec(), vec![0.; self.len()]);
        self.settle(0, &mut values);
        self.drift(0, &values, &mut drifts);
        let (choices, error) = (self.greedy(0, staying), self.rounding(0, &values));
        if !drifts.iter().sum::<f64>().is_finite() {
            return (Bracket::EVERYTHING, choices);
        }
        let starts = choices.iter().step_by(self.choices_a_state());
        let resting = drifts.iter().zip(starts).filter(|own| *own.1 == Choice::Nothing);
        let low = resting.map(|own| *own.0).fold(f64::MAX, f64::min) - error;
        (Bracket { low, high: drifts.into_iter().fold(f64::MIN, f64::max) + error }, choices)
    }

    /// Narrows the bracket on the optimum to a share of it. Returns that, and the values of the best policy.
    pub(super) fn policy_iteration(
        &self,
        tolerance: f64,
        monitor: &dyn Monitor,
    ) -> (Bracket, Vec<f64>) {
        let counts = (0..self.len()).map(|state| self.counts(state).sum::<u64>() as usize);
        let (order, places, levels) = by_level(&Vec::from_iter(counts));
        let (mut by_place, mut last) = (vec![0.; self.len()], Vec::new());
        let (mut optimum, mut best) = (Bracket::EVERYTHING, (f64::NEG_INFINITY, Vec::new()));
        for _ in 0..MOST_ROUNDS {
            let staying: Vec<f64> = places.iter().map(|&place| by_place[place as usize]).collect();
            let (proved, choices) = self.proved_by(&staying);
            optimum = optimum.meet(proved);
            if proved.low >= best.0 {
                best = (proved.low, staying);
            }
            if optimum.width() <= tolerance * optimum.high.abs()
                || choices == last
                || monitor.interrupted()
            {
                break;
            }
            let resting = self.resting(&choices);
            let (mut down, mut up, mut rewards) = (Rows::new(), Rows::new(), Vec::new());
            for &state in &order {
                let (mut reward, mut edges) = (-self.cost_of_waiting(state), Vec::new());
                self.moves(0, state, &choices, |Move { rate, to, earned }| {
                    reward += rate * earned;
                    if to != state {
                        reward += rate * resting[to].1;
                        edges.push(Edge { to: places[resting[to].0], rate });
                    }
                });
                down.push(edges.iter().copied().filter(|edge| edge.to < places[state]));
                up.push(edges.iter().copied().filter(|edge| edge.to > places[state]));
                rewards.push(reward);
            }
            let wanted = |bracket: Bracket| 0.3 * tolerance * bracket.high.abs();
            let mut poisson = PoissonEquation::new(Chain { down: &down, up: &up, levels: &levels });
            poisson.solve(&rewards, &mut by_place, wanted, monitor);
            last = choices;
        }
        (optimum, best.1)
    }
}
