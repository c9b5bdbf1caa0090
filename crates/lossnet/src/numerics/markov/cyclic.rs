//! A Markov chain whose rates change in stages round a cycle, by uniformisation (Jensen, 1953).
//!
//! Within a stage of length t, with Λ at least the rate of leaving any state,
//!
//! ```text
//! exp(Qt) = Σₖ Poisson(k; Λt) (I + Q/Λ)ᵏ
//! ```
//!
//! The least and the greatest growth of any values over a cycle bracket what a cycle earns.

use super::bracket::Bracket;
use super::chain::Edge;
use crate::monitor::Monitor;
use crate::numerics::rows::Rows;

/// A stage is taken in parts with at most so many events, so that no Poisson probability underflows.
const MOST_EVENTS: f64 = 500.;
/// The sum ends at a term of this probability.
const NEGLIGIBLE: f64 = 1e-17;
/// A distribution has settled when a cycle moves less than this much of it.
const SETTLED: f64 = 1e-6;

pub(crate) struct Stage {
    pub duration: f64,
    /// Where each state goes as the stage begins. These rates are probabilities.
    pub entry: Rows<Edge>,
    pub edges: Rows<Edge>,
}

pub(crate) struct CyclicChain {
    stages: Vec<(Stage, Steps)>,
}

/// A stage is so many `parts`, in each of which k steps are taken with the probability `weights[k]`.
struct Steps {
    rate: f64,
    parts: usize,
    weights: Vec<f64>,
}

impl Steps {
    fn new(stage: &Stage) -> Self {
        let leaving =
            stage.edges.iter().map(|edges| edges.iter().map(|edge| edge.rate).sum::<f64>());
        let rate = leaving.fold(stage.duration.recip(), f64::max);
        let parts = (rate * stage.duration / MOST_EVENTS).ceil();
        let mean = rate * stage.duration / parts;
        let mut weights = vec![(-mean).exp()];
        while weights.len() as f64 <= mean || weights[weights.len() - 1] > NEGLIGIBLE {
            weights.push(weights[weights.len() - 1] * mean / weights.len() as f64);
        }
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        Self { rate, parts: parts as usize, weights }
    }

    /// Applies the stage to a vector, given one `step` of it.
    fn apply(&self, vector: &mut Vec<f64>, mut step: impl FnMut(&[f64], f64) -> Vec<f64>) {
        for _ in 0..self.parts {
            let mut term = std::mem::replace(vector, vec![0.; vector.len()]);
            let mut later = 1.;
            for weight in &self.weights {
                vector.iter_mut().zip(&term).for_each(|(sum, term)| *sum += weight * term);
                later -= weight;
                term = step(&term, later.max(0.));
            }
        }
    }
}

impl CyclicChain {
    pub fn new(stages: Vec<Stage>) -> Self {
        let with_steps = |stage: Stage| {
            let steps = Steps::new(&stage);
            (stage, steps)
        };
        Self { stages: stages.into_iter().map(with_steps).collect() }
    }

    /// About the operations in one cycle.
    pub fn cost(&self) -> f64 {
        let of_stage = |(stage, steps): &(Stage, Steps)| {
            let a_step = stage.edges.items().len() + 4 * stage.edges.len();
            steps.parts as f64 * (steps.weights.len() * a_step) as f64
        };
        self.stages.iter().map(of_stage).sum()
    }

    /// The long-run reward per unit of time. For a stage and a state, `reward` gives what is earned on entry,
    /// and per unit of time. It stops at the width that is `wanted`, or after so many cycles.
    pub fn average(
        &self,
        reward: impl Fn(usize, usize) -> [f64; 2],
        wanted: impl Fn(Bracket) -> f64,
        most_cycles: usize,
        monitor: &dyn Monitor,
    ) -> Bracket {
        let cycle: f64 = self.stages.iter().map(|own| own.0.duration).sum();
        let (mut values, mut found) = (vec![0.; self.stages[0].0.edges.len()], Bracket::EVERYTHING);
        for _ in 0..most_cycles {
            let at_end = values.clone();
            for (k, (stage, steps)) in self.stages.iter().enumerate().rev() {
                let rewards = Vec::from_iter((0..values.len()).map(|state| reward(k, state)));
                steps.apply(&mut values, |values, _| {
                    let next = |((edges, value), reward): ((&[Edge], &f64), &[f64; 2])| {
                        let moves =
                            edges.iter().map(|edge| edge.rate * (values[edge.to as usize] - value));
                        value + (reward[1] + moves.sum::<f64>()) / steps.rate
                    };
                    stage.edges.iter().zip(values).zip(&rewards).map(next).collect()
                });
                let entered = |(edges, reward): (&[Edge], &[f64; 2])| {
                    reward[0]
                        + edges.iter().map(|edge| edge.rate * values[edge.to as usize]).sum::<f64>()
                };
                values = stage.entry.iter().zip(&rewards).map(entered).collect();
            }
            let growths = values.iter().zip(&at_end).map(|(start, end)| (start - end) / cycle);
            found = found.meet(
                growths
                    .map(|own| Bracket { low: own, high: own })
                    .fold(Bracket::EMPTY, Bracket::hull),
            );
            if found.width() <= wanted(found) || monitor.interrupted() {
                break;
            }
            let origin = values[0];
            values.iter_mut().for_each(|value| *value -= origin);
        }
        found
    }

    /// For each stage in the long run, from state 0: the chance of each state just before it, and the time that
    /// it spends in each.
    pub fn occupation(&self, most_cycles: usize) -> Vec<[Vec<f64>; 2]> {
        let count = self.stages[0].0.edges.len();
        let (mut chances, mut found) = (vec![0.; count], Vec::<[Vec<f64>; 2]>::new());
        chances[0] = 1.;
        for _ in 0..most_cycles.max(1) {
            found.clear();
            for (stage, steps) in &self.stages {
                let (before, mut times) =
                    (std::mem::replace(&mut chances, vec![0.; count]), vec![0.; count]);
                for (edges, chance) in stage.entry.iter().zip(&before) {
                    edges.iter().for_each(|edge| chances[edge.to as usize] += chance * edge.rate);
                }
                steps.apply(&mut chances, |chances, later| {
                    let mut next = chances.to_vec();
                    for (state, edges) in stage.edges.iter().enumerate() {
                        let time = chances[state] / steps.rate;
                        times[state] += later * time;
                        for edge in edges {
                            next[state] -= time * edge.rate;
                            next[edge.to as usize] += time * edge.rate;
                        }
                    }
                    next
                });
                found.push([before, times]);
            }
            if chances.iter().zip(&found[0][0]).map(|(a, b)| (a - b).abs()).sum::<f64>() < SETTLED {
                break;
            }
        }
        found
    }
}
