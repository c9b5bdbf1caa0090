//! Counts of decisions by request type, and a moving estimate of each arrival rate.

use std::collections::HashMap;
use std::time::Instant;

use crate::record::{Micros, SECOND, State};

/// The rate is an exponentially weighted average: an arrival's weight falls by a factor of e in
/// this many seconds.
const TIME_CONSTANT: f64 = 300.;

/// What has happened to each request type since the start.
#[derive(Clone)]
pub struct Counts {
    pub started: Instant,
    pub requests: HashMap<String, Tally>,
}

#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// How many requests have entered each `State`, other than from a queue.
    pub entered: [u64; State::ALL.len()],
    /// How many have entered each from a queue, and the seconds that they had waited in all.
    pub dequeued: [u64; State::ALL.len()],
    pub waited: f64,
    /// The sum of the weights of all arrivals, as of `at` seconds after the start.
    recent: f64,
    at: f64,
}

impl Tally {
    fn recent(&self, now: f64) -> f64 {
        self.recent * ((self.at - now) / TIME_CONSTANT).exp()
    }

    /// Arrivals a second. The divisor is the integral of the weight since the start, so that the
    /// estimate is not too low while the service is young.
    pub fn rate(&self, now: f64) -> f64 {
        self.recent(now) / (-TIME_CONSTANT * (-now / TIME_CONSTANT).exp_m1())
    }

    fn add(&mut self, state: State, now: f64) {
        self.entered[state as usize] += 1;
        if matches!(state, State::Held | State::Blocked | State::Waiting) {
            (self.recent, self.at) = (self.recent(now) + 1., now);
        }
    }
}

impl Counts {
    pub fn new() -> Self {
        Self { started: Instant::now(), requests: HashMap::new() }
    }

    /// `waited` is given if the request leaves a queue for this state.
    pub fn add(&mut self, request: String, state: State, waited: Option<Micros>) {
        let tally = self.requests.entry(request).or_default();
        match waited {
            None => tally.add(state, self.started.elapsed().as_secs_f64()),
            Some(waited) => {
                tally.dequeued[state as usize] += 1;
                tally.waited += waited as f64 / SECOND;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_stream_shows_its_rate_from_the_start() {
        let mut tally = Tally::default();
        for arrival in 1..=40_000 {
            let now = f64::from(arrival) / 20.;
            tally.add(State::Blocked, now);
            tally.add(State::Released, now);
            assert!((tally.rate(now) / 20. - 1.).abs() < 1e-3);
        }
    }
}
