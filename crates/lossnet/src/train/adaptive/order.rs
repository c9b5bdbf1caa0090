//! Learns the order of service from a log.
//!
//! An evolution strategy moves ten parameters, and judges each try by a replay beside the usual rule:
//! EASY backfilling, or first come, first served where that is the same. Where all are served it minimises
//!
//! ```text
//! ln slowdown + 2 max(0, ln(mean wait / usual)) + 2 max(0, ln(longest wait / 1.25 usual))
//! ```
//!
//! and otherwise it maximises revenue. An order is first learned on each half of the log and scored on
//! the other. Only if that shows a gain does the search go on, on all of it.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::engine::{Fate, Purpose, completed, each_ending};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::monitor::Monitor;
use crate::numerics::{CANDIDATES, Mean, Student, evolve};
use crate::policy::{Discipline, LearnedOrder, Objective, OrderWeights, Policy};
use crate::settings::Settings;
use crate::traffic::{Log, Record, time_held};

// The constants here were set on the logs of the queue benchmark, at several capacities and with their
// halves in either order.
const PARAMETERS: usize = 10;
/// The generations on each half, and on the whole.
const GENERATIONS: [usize; 2] = [6, 12];
/// Only the latest requests are used: so many where decisions are cheap, and never fewer than the second.
const MOST_REQUESTS: f64 = 30_000.;
const FEWEST_REQUESTS: f64 = 3000.;
/// A decision costs about twice as much with so many waiting as with none.
const DOUBLING_QUEUE: f64 = 30.;
/// With fewer requests, a part of the validation would have fewer than nine.
const LEAST_REQUESTS: usize = 90;
/// A replay is chaotic, so each generation drops up to this share of the requests, and the validation
/// has so many such variations.
const MOST_DROPPED: f64 = 0.05;
const VARIATIONS: usize = 4;
const PARTS: usize = 10;
/// The loss for each unit of squared distance from the prior.
const SHRINKAGE: f64 = 0.01;
/// The weight of the two penalties, and the longest wait that has none, as a multiple of the usual.
const PENALTY: f64 = 2.;
const FREE_LONGEST: f64 = 1.25;
/// The validation fails at these multiples of the usual mean wait and longest wait.
const MOST_MEAN_WAIT: f64 = 1.1;
pub(crate) const MOST_LONGEST: f64 = 1.5;
/// A share of revenue counts so many times as much as that share of the slowdown, which varies far more.
const REVENUE_WEIGHT: f64 = 10.;
/// A gain in the loss below this is not worth a rule that is harder to explain.
const LEAST_GAIN: f64 = 0.02;

/// How some requests fared in one replay.
#[derive(Clone, Copy, Default)]
struct Score {
    count: f64,
    slowdowns: f64,
    waits: f64,
    longest: f64,
    earned: f64,
    /// The rewards of all of them.
    at_stake: f64,
}

struct Trainer<'a> {
    /// With the admission and the placement that the order will have.
    usual: Policy,
    objective: Objective,
    /// The longest wait under the usual rule, which sets the scale of the guard.
    longest: f64,
    settings: &'a Settings,
    monitor: &'a dyn Monitor,
    rng: fastrand::Rng,
}

/// The best of the `placed` policies, which differ only in their placement, with a learned order if that
/// shows a gain, and otherwise with the usual one.
pub(super) fn train_order(
    placed: Vec<Policy>,
    log: &Log,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Policy> {
    let model = placed[0].model().clone();
    let mut trainer = Trainer {
        usual: placed[0].clone(),
        objective: Objective::of(&model),
        longest: 0.,
        settings,
        monitor,
        rng: fastrand::Rng::with_seed(Purpose::Fitting.seed(settings.seed)),
    };
    let log = latest(&with_all_stays(&model, log, settings.seed), MOST_REQUESTS);
    let usual = |policy: Policy| {
        let policy = policy.with_discipline(Discipline::usual(&model));
        (trainer.score(&policy, &log), policy)
    };
    let scored: Vec<(Score, Policy)> = placed.into_iter().map(usual).collect();
    let loss = |own: &&(Score, Policy)| trainer.loss(own.0, scored[0].0);
    let (score, usual) =
        scored.iter().min_by(|a, b| loss(a).total_cmp(&loss(b))).expect("one is given");
    let placing = usual.placer().map_or(0, |placer| placer.effort(model.network()));
    let cost = 1. + score.waits / log.span() / DOUBLING_QUEUE + placing as f64 / 2.;
    let log = latest(&log, (MOST_REQUESTS / cost).max(FEWEST_REQUESTS));
    trainer.usual = usual.clone();
    trainer.longest = score.longest.max(model.slowdown_floor());

    let (count, name) = (log.records().len(), trainer.usual.parts().order.unwrap_or_default());
    let fall_back = |why: &str| Some(format!("adaptive serves in the order {name}: {why}."));
    if count < LEAST_REQUESTS {
        return Ok(usual
            .clone()
            .with_note(fall_back("the log is too short to learn a better one")));
    }
    let halves = [&log.records()[..count / 2], &log.records()[count / 2..]];
    let tried = halves.map(|half| {
        trainer.search(&log.with_records(half.to_vec()), [0.; PARAMETERS], GENERATIONS[0])
    });
    let policy = match trainer.validate(&log, tried) {
        None => {
            usual.clone().with_note(fall_back("no learned order showed a gain on unseen requests"))
        }
        Some(gain) => {
            let between = std::array::from_fn(|k| tried[0][k].midpoint(tried[1][k]));
            let found = trainer.search(&log, between, GENERATIONS[1]);
            trainer.finished(found, &log, gain)
        }
    };
    if monitor.interrupted() { Err(Error::Interrupted) } else { Ok(policy) }
}

/// A request that had not left when the log ended stays for as long as it was seen to.
fn with_all_stays(model: &Model, log: &Log, seed: u64) -> Log {
    let seen = |record: &Record| match record.abandoned {
        true => *record,
        false => Record { duration: Some(time_held(log, record)), ..*record },
    };
    completed(model, &log.with_records(log.records().iter().map(seen).collect()), seed)
}

fn latest(log: &Log, count: f64) -> Log {
    match log.records().len().checked_sub(count as usize) {
        Some(first) => log.since(log.records()[first].time),
        None => log.clone(),
    }
}

impl Trainer<'_> {
    /// The order for parameters that are 0 at the prior, and matter about equally.
    fn order(&self, parameters: [f64; PARAMETERS]) -> LearnedOrder {
        let [limit, size, stay, worth, patience, age, guard, reserve, favour, trust] = parameters;
        let (model, share) = (self.usual.model(), |x: f64| 1. / (1. + (-x).exp()));
        let mean_holding = model.mean_holding();
        let rewards = model.requests().iter().map(|request| request.rate * request.reward);
        let mean_reward = rewards.sum::<f64>() / model.network().total_rate();
        // For revenue the prior is the cμ/θ rule, with next to no reserve.
        let (prior, reserve, favoured_below) = match self.objective {
            Objective::Slowdown => ([0.5, 0.5, 0.5, 0.5, 0.], reserve - 2.5, mean_holding / 10.),
            Objective::Revenue => {
                ([0., 1., 1., 1., 0.], 2. * reserve - 2.5, mean_holding / mean_reward.max(1e-30))
            }
        };
        LearnedOrder {
            objective: self.objective,
            weights: OrderWeights {
                limit: prior[0] + limit / 2.,
                size: prior[1] + size / 2.,
                stay: prior[2] + stay / 2.,
                worth: prior[3] + worth / 2.,
                patience: prior[4] + patience / 2.,
                age: age.exp(),
            },
            guard: self.longest * share(guard + 1.),
            reserve: 0.3 * share(reserve),
            favoured_below: favoured_below * favour.exp(),
            trust: share(2. * trust + 1.),
            floor: model.slowdown_floor(),
            mean_holding,
            history: Default::default(),
        }
    }

    fn policy(&self, order: LearnedOrder) -> Policy {
        self.usual.clone().with_discipline(Discipline::Learned(order.into()))
    }

    /// The scores of so many parts of a log. `part_of` gives that of a request, if it is counted.
    fn scores<const N: usize>(
        &self,
        policy: &Policy,
        log: &Log,
        part_of: impl Fn(&Record) -> Option<usize>,
    ) -> [Score; N] {
        let (model, mut parts) = (policy.model(), [Score::default(); N]);
        let (floor, cost_rates) = (model.slowdown_floor(), model.cost_rates());
        each_ending(policy, log, (self.settings.known, 0), &mut |position, ending, route| {
            let record = &log.records()[position];
            let Some(score) = part_of(record).map(|part| &mut parts[part]) else { return };
            score.count += 1.;
            // One that is never served is as slow as a request of no length.
            score.slowdowns += match ending.fate {
                Fate::Unserved => 1. + ending.wait / floor,
                _ => ending.slowdown(floor),
            };
            score.waits += ending.wait;
            score.longest = score.longest.max(ending.wait);
            score.at_stake += record.earns(model);
            score.earned -= model.network().queues[record.request].cost * ending.wait;
            if let Some(route) = route {
                score.earned += record.earns(model) - cost_rates[route] * ending.stay.unwrap_or(0.);
            }
        });
        parts
    }

    fn score(&self, policy: &Policy, log: &Log) -> Score {
        self.scores::<1>(policy, log, |_| Some(0))[0]
    }

    /// What a score gains on the `usual` one, with no penalties.
    fn gain(&self, score: Score, usual: Score) -> f64 {
        match self.objective {
            _ if usual.count == 0. => 0.,
            Objective::Slowdown => (usual.slowdowns / score.slowdowns).ln(),
            Objective::Revenue => {
                let scale = usual.at_stake.max(usual.earned.abs()).max(f64::MIN_POSITIVE);
                REVENUE_WEIGHT * (score.earned - usual.earned) / scale
            }
        }
    }

    fn loss(&self, score: Score, usual: Score) -> f64 {
        // A wait as short as the floor is none, and keeps a quiet log from dividing by 0.
        let floor = self.usual.model().slowdown_floor();
        let excess = |own: f64, free: f64| ((own + floor) / (free + floor)).ln().max(0.);
        let penalties = excess(score.waits / score.count, usual.waits / usual.count)
            + excess(score.longest, FREE_LONGEST * usual.longest);
        let weight = if self.objective == Objective::Slowdown { PENALTY } else { 0. };
        weight * penalties - self.gain(score, usual)
    }

    fn varied(&mut self, log: &Log) -> Log {
        let dropped = MOST_DROPPED * self.rng.f64();
        log.with_records(
            log.records().iter().filter(|_| self.rng.f64() >= dropped).copied().collect(),
        )
    }

    fn search(&mut self, log: &Log, start: [f64; PARAMETERS], most: usize) -> [f64; PARAMETERS] {
        let affordable = |budget: u64| {
            let share = most as f64 / (2 * GENERATIONS[0] + GENERATIONS[1]) as f64;
            (share * budget as f64) as usize / (CANDIDATES * log.records().len())
        };
        let generations = self.settings.tuning_arrivals.map_or(most, affordable).min(most);
        let logs: Vec<Log> = (0..generations).map(|_| self.varied(log)).collect();
        let (mut steps, trainer) = (Xoshiro256PlusPlus::seed_from_u64(self.rng.u64(..)), &*self);
        evolve(start, 1., generations, &mut steps, |generation| {
            trainer.monitor.progress("training adaptive", generation as f64 / generations as f64);
            let log = &logs[generation];
            let usual = trainer.score(&trainer.usual, log);
            (!trainer.monitor.interrupted()).then_some(move |parameters: [f64; PARAMETERS]| {
                let score = trainer.score(&trainer.policy(trainer.order(parameters)), log);
                let distance: f64 = parameters.iter().map(|x| x * x).sum();
                -trainer.loss(score, usual) - SHRINKAGE * distance
            })
        })
    }

    /// The gain of the orders that were `tried` on the two halves, each on the other half, if it is beyond
    /// one standard error and the waits stay within their limits.
    fn validate(&mut self, log: &Log, tried: [[f64; PARAMETERS]; 2]) -> Option<f64> {
        let start = |part: usize| log.records()[part * log.records().len() / PARTS].time;
        let starts: [f64; PARTS] = std::array::from_fn(start);
        let part_of =
            |record: &Record| starts.partition_point(|&at| at <= record.time).checked_sub(1);
        let (mut gains, mut waits, mut longest) = ([0.; PARTS], [0.; 2], 0.);
        for _ in 0..VARIATIONS {
            let log = self.varied(log);
            let [from_earlier, from_later] = tried.map(|own| self.policy(self.order(own)));
            let [mut learned, on_earlier, usual] = [&from_earlier, &from_later, &self.usual]
                .map(|policy| self.scores::<PARTS>(policy, &log, part_of));
            learned[..PARTS / 2].copy_from_slice(&on_earlier[..PARTS / 2]);
            for part in 0..PARTS {
                gains[part] += self.gain(learned[part], usual[part]) / VARIATIONS as f64;
                waits[0] += learned[part].waits;
                waits[1] += usual[part].waits;
            }
            longest +=
                learned.iter().map(|part| part.longest).fold(0., f64::max) / VARIATIONS as f64;
        }
        let Mean { value, half_width } = Student { quantile: 1. }.mean(&gains);
        let is_fair = self.objective == Objective::Revenue
            || (waits[0] <= MOST_MEAN_WAIT * waits[1] && longest <= MOST_LONGEST * self.longest);
        (is_fair && value >= half_width.max(LEAST_GAIN)).then_some(value)
    }

    /// The policy to use, which starts out knowing the runs of the log's users.
    fn finished(&self, parameters: [f64; PARAMETERS], log: &Log, gain: f64) -> Policy {
        let mut order = self.order(parameters);
        let policy = self.policy(order.clone());
        let state = each_ending(&policy, log, (self.settings.known, 0), &mut |_, _, _| ());
        order.history = *state.history.unwrap_or_default();
        let usual = self.usual.parts().order.unwrap_or_default();
        let gain = match self.objective {
            Objective::Slowdown => format!("cut the slowdown by {:.0}%", -100. * (-gain).exp_m1()),
            Objective::Revenue => {
                format!("won {:.1}% more of the rewards", 100. * gain / REVENUE_WEIGHT)
            }
        };
        let note = format!(
            "adaptive learned an order of service. Trained on either half of its log and scored on the other, that typically {gain}, against {usual}."
        );
        self.policy(order).with_note(Some(note))
    }
}
