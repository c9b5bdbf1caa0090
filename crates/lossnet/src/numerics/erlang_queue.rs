//! One queue with s servers, first come first served: Erlang C, and Erlang A with abandonment (Garnett,
//! Mandelbaum and Reiman, 2002). With all servers busy, k requests wait with a weight
//!
//! ```text
//! wₖ = wₖ₋₁ λ / (sμ + kθ),   w₀ = B(s, λ/μ), beside 1 − B for the states with a free server
//! ```
//!
//! An arrival that finds k waiting is served with the chance sμ / (sμ + (k + 1)θ). Its wait is then a
//! sum of exponential times at the rates sμ + θ, …, sμ + (k + 1)θ, which is a gamma variable if θ = 0,
//! and otherwise a function of a beta variable.

use statrs::function::beta::beta_reg;
use statrs::function::gamma::gamma_lr;

use super::erlang::erlang_b;

/// The most queue lengths that are summed.
const MOST_TERMS: usize = 20_000_000;

#[derive(Clone, Copy)]
pub(crate) struct ErlangQueue {
    pub lambda: f64,
    pub mu: f64,
    pub servers: u64,
    pub theta: f64,
    /// `usize::MAX` for no limit.
    pub places: usize,
    pub answer_within: f64,
}

/// Shares of all arrivals, and their mean wait, which is infinite if the queue grows without limit.
#[derive(Clone, Copy, Default)]
pub(crate) struct QueueValues {
    pub blocked: f64,
    pub waited: f64,
    pub served: f64,
    pub in_time: f64,
    pub mean_wait: f64,
    /// The mean wait of those served.
    pub speed_of_answer: f64,
    /// The share that is still waiting after `answer_within`.
    pub still_waiting: f64,
}

impl ErlangQueue {
    /// `None` if the queue is too long to sum.
    pub fn solve(&self) -> Option<QueueValues> {
        let Self { lambda, mu, servers, theta, places, answer_within: t } = *self;
        let (b, rate) = (erlang_b(lambda / mu, servers), servers as f64 * mu);
        if theta == 0. && places == usize::MAX {
            let (blocked, spare) = (0., rate - lambda);
            if spare <= 1e-12 * rate {
                return Some(QueueValues {
                    blocked,
                    waited: 1.,
                    served: rate / lambda,
                    in_time: 0.,
                    mean_wait: f64::INFINITY,
                    speed_of_answer: f64::INFINITY,
                    still_waiting: 1.,
                });
            }
            let waited = b / (1. - lambda / rate * (1. - b));
            return Some(QueueValues {
                blocked,
                waited,
                served: 1.,
                in_time: 1. - waited * (-spare * t).exp(),
                mean_wait: waited / spare,
                speed_of_answer: waited / spare,
                still_waiting: waited * (-spare * t).exp(),
            });
        }
        // The sums of the weights: blocked, waiting, served, in time, times the queue's length, times the
        // wait if served, and still waiting.
        let (mut w, mut free, mut sums, mut if_served) = (b, 1. - b, [0.; 7], 0.);
        for k in 0..MOST_TERMS {
            let ahead = k as f64;
            let served = rate / (rate + (ahead + 1.) * theta);
            if_served += served / rate;
            // The chance that exponential times at the rates sμ + fθ, …, sμ + (f + k)θ add up to less than t.
            let within = |f: f64| match theta {
                _ if t == 0. || w == 0. => 0.,
                // The beta function loses its digits where abandonment hardly changes the rates.
                _ if theta < 1e-7 * rate => {
                    gamma_lr(ahead + 1., (rate + (ahead / 2. + f) * theta) * t)
                }
                _ => beta_reg(ahead + 1., rate / theta + f, -(-theta * t).exp_m1()),
            };
            let terms = if k < places {
                let still_waiting = (-theta * t).exp() * (1. - within(0.));
                [0., 1., served, served * within(1.), ahead, served * if_served, still_waiting]
            } else {
                [1., 0., 0., 0., ahead, 0., 0.]
            };
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += w * term);
            let (ratio, total) = (lambda / (rate + (ahead + 1.) * theta), free + sums[0] + sums[1]);
            if k >= places || w * (ahead + 1.) <= 1e-17 * total * (1. - ratio).max(0.).powi(2) {
                let [blocked, waited, served, in_time, length, to_start, still_waiting] =
                    sums.map(|sum| sum / total);
                return Some(QueueValues {
                    blocked,
                    waited,
                    served: served + free / total,
                    in_time: in_time + free / total,
                    mean_wait: length / lambda,
                    speed_of_answer: to_start / (served + free / total),
                    still_waiting,
                });
            }
            // Scaled, so that a long queue does not overflow.
            (w, free, sums) = (w * ratio / total, free / total, sums.map(|sum| sum / total));
        }
        None
    }

    /// The time in the queue that this share of all arrivals do not exceed, by bisection.
    pub fn wait_percentile(&self, share: f64) -> Option<f64> {
        /// That finds it to a part in a million of the mean wait.
        const HALVINGS: usize = 27;
        let QueueValues { waited, mean_wait, .. } = self.solve()?;
        // By Markov's inequality it is no longer than this.
        let (mut low, mut high) =
            (0., Some(mean_wait / (1. - share)).filter(|end| end.is_finite())?);
        if waited <= 1. - share {
            return Some(0.);
        }
        for _ in 0..HALVINGS {
            let middle = (low + high) / 2.;
            let later = Self { answer_within: middle, ..*self }.solve()?.still_waiting;
            if later > 1. - share { low = middle } else { high = middle }
        }
        Some(high)
    }
}
