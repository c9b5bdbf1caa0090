//! Picks a winner from noisy scores. Every choice among policies is made here.
//!
//! Rivals are listed in order of preference, which is usually simplest first. Each one's *lag* is what
//! it earns less than the best on the same traffic. The winner is the first whose lag could be chance.
//! A [`Contest`] lengthens a simulation until the lags are clear, and drops the losers as it goes, in
//! the manner of Kim and Nelson (2001).

use crate::engine::Experiment;
use crate::monitor::Monitor;
use crate::numerics::Mean;

/// A rival is dropped when it trails by so many standard errors. That is far more than two, because
/// many rivals are looked at many times.
const CLEAR: f64 = 3.5;
/// However wide its interval, a rival does not win from further behind than this share of the best score.
const LARGEST_LOSS: f64 = 0.01;
/// A lag of this part of a contest's resolution counts as none.
const NEGLIGIBLE: f64 = 0.2;

/// How far a preferred rival may trail and still win, in half-widths of its lag's interval.
#[derive(Clone, Copy)]
pub(crate) struct Benefit(f64);

impl Benefit {
    /// Among variants of one policy, none of which is simpler.
    pub const NONE: Self = Self(0.);
    /// About one standard error. It suits a log, whose intervals no more work can narrow.
    pub const HALF: Self = Self(0.5);
    pub const FULL: Self = Self(1.);
}

pub(crate) struct Standings {
    /// The best score, without its sign.
    size: f64,
    lags: Vec<(usize, Mean)>,
}

impl Standings {
    /// `lag` gives what its first argument scores over its second.
    pub fn new(
        rivals: &[usize],
        score: impl Fn(usize) -> f64,
        lag: impl Fn(usize, usize) -> Mean,
    ) -> Self {
        let scores = rivals.iter().rev().map(|&rival| (rival, score(rival)));
        let (best, top) = scores.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a rival");
        Self {
            size: top.abs(),
            lags: rivals.iter().map(|&rival| (rival, lag(best, rival))).collect(),
        }
    }

    /// Those that cannot be told from the best, or are within the share `negligible` of it. The first wins.
    pub fn leaders(&self, benefit: Benefit, negligible: f64) -> Vec<usize> {
        let is_near = |lag: &Mean| {
            let by_chance = (benefit.0 * lag.half_width).min(LARGEST_LOSS * self.size);
            lag.value <= by_chance + negligible * self.size
        };
        self.lags.iter().filter(|own| is_near(&own.1)).map(|own| own.0).collect()
    }
}

/// A simulation that doubles in length until it has a winner.
pub(crate) struct Contest<'a> {
    pub task: &'a str,
    pub first_length: u64,
    /// The most arrivals for each rival, when so many are left.
    pub longest: &'a dyn Fn(usize) -> u64,
    /// It ends when no rival can be ahead of the best by more than this share.
    pub resolution: f64,
    pub benefit: Benefit,
}

impl Contest<'_> {
    /// The leaders, or `None` if the monitor interrupts before anything is measured. `on_leaving` sees
    /// each rival once, before it is retired.
    pub fn run(
        &self,
        experiment: &mut Experiment,
        monitor: &dyn Monitor,
        mut on_leaving: impl FnMut(&Experiment, usize),
    ) -> Option<Vec<usize>> {
        let (mut length, clear) = (self.first_length, CLEAR / experiment.student().quantile);
        loop {
            let report = |done| monitor.progress(self.task, done as f64 / length as f64);
            let is_finished = experiment.extend_to(length, monitor, report);
            if experiment.arrivals == 0 {
                return None;
            }
            let standings = standings(experiment);
            let (resolution, negligible) =
                (self.resolution * standings.size, NEGLIGIBLE * self.resolution);
            let is_in =
                |lag: &Mean| lag.value <= clear * lag.half_width + negligible * standings.size;
            let left = standings.lags.iter().map(|own| own.1).filter(is_in);
            let is_over = !is_finished
                || 2 * length > (self.longest)(left.clone().count())
                || left.clone().all(|lag| lag.half_width - lag.value <= resolution);
            for &(rival, _) in standings.lags.iter().filter(|own| is_over || !is_in(&own.1)) {
                on_leaving(experiment, rival);
                experiment.retire(rival);
            }
            if is_over {
                return Some(standings.leaders(self.benefit, negligible));
            }
            length *= 2;
        }
    }
}

fn standings(experiment: &Experiment) -> Standings {
    let score = |rival: usize| experiment.student().mean(&experiment.revenues(rival)).value;
    let lag = |best: usize, rival: usize| {
        let Mean { value, half_width } = experiment.difference(best, rival);
        // A lead is no lead while blocking that has not been seen yet could undo it.
        let unseen = if value > 0. { experiment.unseen(best) } else { 0. };
        Mean { value, half_width: half_width.hypot(unseen) }
    };
    Standings::new(&experiment.running(), score, lag)
}
