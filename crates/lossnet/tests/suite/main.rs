//! The library against theory and independent values.

mod allocator;
mod bounds;
mod calendar;
mod custom;
mod edges;
mod engines;
mod exact;
mod history;
mod intervals;
mod jobs;
mod laws;
mod layers;
mod logs;
mod machines;
mod mixes;
mod placement;
mod prices;
mod proofs;
mod properties;
mod rankings;
mod recommendations;
mod run;
mod shortcuts;
mod simulation;
mod sizing;
mod spectrum_prices;
mod staffing;
mod targets;
mod together;
mod twins;
mod waiting;

use lossnet::{Estimate, Method, Model, Settings, Solution};
use lossnet_studies::{policies, settings};

const POLICIES: &[&str] = &[
    "first-fit",
    "random",
    "max-reward",
    "min-cost",
    "index",
    "index:0.1",
    "index-lp",
    "least-loaded",
    "best-fit",
    "bid-price",
    "trunk-reservation",
    "prices",
];

/// Without the tight bound, which most tests have no use for.
fn quick() -> Settings {
    let mut settings = Settings::default();
    settings.bound_seconds = 0.;
    settings
}

fn solve(model: &Model, method: Method) -> Solution {
    lossnet::solve(model, method, &quick(), &()).unwrap()
}

fn briefly_tuned(seed: u64, arrivals: impl Into<Option<u64>>) -> Settings {
    let mut settings = settings(seed, arrivals);
    settings.tuning_arrivals = Some(60_000);
    settings
}

fn simulate(
    model: &Model,
    names: &[&str],
    seed: u64,
    arrivals: impl Into<Option<u64>>,
) -> Vec<Estimate> {
    let settings = briefly_tuned(seed, arrivals);
    lossnet::simulate(model, &policies(model, names, &settings), &settings, &()).unwrap().policies
}

#[track_caller]
fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not {expected}");
}

/// Holds 95% intervals against the truth. About one in twenty must miss, but none by much.
#[derive(Default)]
struct Coverage {
    trials: usize,
    misses: usize,
}

impl Coverage {
    #[track_caller]
    fn interval(&mut self, [low, high]: [f64; 2], truth: f64) {
        let miss = (low - truth).max(truth - high);
        // Two and a half half-widths from the centre is five standard errors.
        assert!(miss <= 0.75 * (high - low) + 1e-12, "{truth} is far outside {low} to {high}");
        self.trials += 1;
        self.misses += usize::from(miss > 1e-12);
    }

    #[track_caller]
    fn revenue(&mut self, estimate: &Estimate, truth: f64) {
        self.interval([estimate.revenue - estimate.ci95, estimate.revenue + estimate.ci95], truth);
    }

    /// Allows the misses expected, and three standard deviations more.
    #[track_caller]
    fn assert_honest(&self) {
        let expected = 0.05 * self.trials as f64;
        assert!(self.trials > 0);
        assert!(
            self.misses as f64 <= expected + 3. * expected.sqrt(),
            "{} of {} missed",
            self.misses,
            self.trials
        );
    }
}

fn erlang_b(load: f64, servers: u64) -> f64 {
    (1..=servers).fold(1., |b, n| load * b / (n as f64 + load * b))
}
