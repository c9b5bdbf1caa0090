//! Answers for a log: the hindsight bound, `adaptive`, `run` and `size`.

use lossnet::{
    Aim, Allocator, Decision, Declared, Known, Log, Model, Pattern, Policy, Pool, Provenance,
    Record, Replayer, Request, Settings, SizeOptions, hindsight_bound,
};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::briefly_tuned;

/// Time is in hours. Both types may use any of the pools.
fn system(capacities: &[u64]) -> Model {
    let name = |j: usize| format!("p{j}");
    let patterns = || (0..capacities.len()).map(|j| Pattern::new([(name(j), 1)], 2.)).collect();
    let requests = vec![
        Request::new("gold", 1., patterns()).with_reward(10.),
        Request::new("bronze", 2., patterns()),
    ];
    let mut provenance = Provenance::default();
    provenance.time_unit = Some(3600.);
    let pools =
        capacities.iter().enumerate().map(|(j, &units)| Pool::new(name(j), units)).collect();
    Model::new(pools, requests).unwrap().with_provenance(provenance)
}

/// Each day's requests all come in one busy spell, and stays and rewards vary widely.
fn bursts(days: usize, a_day: usize, seed: u64) -> Vec<Record> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let request = |k: usize| {
        let (kind, time) =
            (rng.random_range(0..3).min(1), (k / a_day * 24) as f64 + rng.random_range(8.0..14.));
        Record::new(time, kind, Some(rng.random_range(0.1..4.)))
            .with_reward(Some([10., 1.][kind] * rng.random_range(0.2..1.8)))
    };
    let mut records: Vec<Record> = (0..days * a_day).map(request).collect();
    records.sort_by(|a, b| a.time.total_cmp(&b.time));
    records
}

fn on_log(model: &Model, records: &[Record], known: &str) -> Settings {
    let mut settings = briefly_tuned(1, None);
    (settings.log, settings.known) =
        (Some(Log::new(model, records.to_vec()).unwrap()), known.parse().unwrap());
    settings.tuning_arrivals = Some(1_000_000);
    settings
}

fn replay(policy: &Policy, records: &[Record], known: Known) -> (Vec<Decision>, lossnet::Replayed) {
    let mut replayer =
        Replayer::new(policy.model(), std::slice::from_ref(policy), 1).unwrap().with_known(known);
    let decisions = records.iter().map(|record| replayer.offer(record, true).unwrap()[0]).collect();
    (decisions, replayer.results().policies.remove(0))
}

fn trained(model: &Model, known: &str) -> (Policy, Known) {
    let settings = on_log(model, &bursts(40, 40, 1), known);
    (Policy::named(model, "adaptive", &settings, &()).unwrap(), settings.known)
}

#[test]
fn the_hindsight_bound_is_the_best_subset_where_each_request_takes_one_unit() {
    // The constraints are then an interval matrix, so the LP has a whole solution.
    for seed in 0..20 {
        let (model, records) = (system(&[1 + seed % 3]), bursts(1, 12, seed));
        let earned = |subset: u32| {
            let chosen = || {
                records
                    .iter()
                    .enumerate()
                    .filter(move |(k, _)| subset >> k & 1 == 1)
                    .map(|own| own.1)
            };
            let held = |time: f64| {
                chosen().filter(|r| r.time <= time && time < r.time + r.duration.unwrap()).count()
                    as u64
            };
            chosen()
                .all(|r| held(r.time) <= 1 + seed % 3)
                .then(|| chosen().map(|r| r.reward.unwrap()).sum::<f64>())
        };
        let best = (0..1 << records.len()).filter_map(earned).fold(0., f64::max);
        let bound = hindsight_bound(&model, &Log::new(&model, records).unwrap(), 1., &());
        assert!((best..1.001 * best).contains(&bound), "{bound} for {best}");
    }
}

#[test]
fn adaptive_gains_on_fresh_traffic_and_more_from_what_requests_declare() {
    let (model, fresh) = (system(&[3, 2]), bursts(60, 40, 2));
    let first_fit = Policy::named(&model, "first-fit", &Settings::default(), &()).unwrap();
    let [blind, told] = ["none", "reward,duration"].map(|known| trained(&model, known));
    let earned = [(first_fit, Known::default()), blind, told]
        .map(|(policy, known)| replay(&policy, &fresh, known).1.earned);
    let bound = hindsight_bound(&model, &Log::new(&model, fresh).unwrap(), 1., &());
    assert!(
        1.2 * earned[0] < earned[1] && 1.05 * earned[1] < earned[2] && earned[2] < bound,
        "{earned:?} {bound}"
    );
}

#[test]
fn no_decision_depends_on_what_could_not_yet_be_known() {
    let (model, records) = (system(&[3, 2]), bursts(10, 40, 3));
    for declared in ["none", "reward", "duration"] {
        let (policy, known) = trained(&model, declared);
        let decisions = replay(&policy, &records, known).0;
        for cut in [25, 150, 390] {
            let now = records[cut].time;
            let altered = |(k, record): (usize, &Record)| {
                let still_there = record.time + record.duration.unwrap() > now;
                let longer = if k > cut || (still_there && !known.duration) { 9. } else { 0. };
                let dearer = if k > cut || !known.reward { 50. } else { 0. };
                let request = if k > cut { 1 - record.request } else { record.request };
                Record::new(record.time, request, record.duration.map(|d| d + longer))
                    .with_reward(record.reward.map(|r| r + dearer))
            };
            let changed =
                replay(&policy, &Vec::from_iter(records.iter().enumerate().map(altered)), known).0;
            assert_eq!(changed[..=cut], decisions[..=cut]);
            assert_ne!(changed, decisions);
        }
    }
}

#[test]
fn an_allocator_decides_as_a_replay_does_even_across_a_restart() {
    let (model, records) = (system(&[3, 2]), bursts(10, 40, 4));
    let (policy, known) = trained(&model, "reward,duration");
    let (mut allocator, mut held) = (Allocator::new(policy.clone(), 1), Vec::new());
    for (k, (record, decision)) in
        records.iter().zip(replay(&policy, &records, known).0).enumerate()
    {
        held.sort_by(|a: &(f64, _, lossnet::Allocation), b| a.0.total_cmp(&b.0));
        for (end, _, allocation) in held.extract_if(.., |held| held.0 <= record.time) {
            allocator.set_time(end).unwrap();
            allocator.release(allocation).unwrap();
        }
        // In the middle of each day's busy spell.
        if k % 40 == 20 {
            let learned = serde_json::to_string(&allocator.learned().unwrap()).unwrap();
            allocator = Allocator::new(policy.clone(), 1);
            assert!(
                !held.is_empty() && allocator.set_learned(&serde_json::from_str(&learned).unwrap())
            );
            for (_, (since, declared), old) in &mut held {
                *old = allocator
                    .restore_since(&old.pattern(), old.uses(), Some(*since), *declared)
                    .unwrap();
            }
        }
        allocator.set_time(record.time).unwrap();
        let declared = Declared::new(record.reward, record.duration).unwrap();
        let admitted =
            allocator.admit_declared(&model.requests()[record.request].name, declared).unwrap();
        assert_eq!(
            admitted.as_ref().map(|own| own.uses()[0].0.clone()),
            decision.map(|j| format!("p{j}")),
            "{k}"
        );
        held.extend(admitted.map(|allocation| {
            (record.time + record.duration.unwrap(), (record.time, declared), allocation)
        }));
    }
}

#[test]
fn size_buys_the_least_that_meets_the_targets_on_the_log_and_more_for_growth() {
    let (records, mut terms, mut options) =
        (bursts(20, 40, 5), lossnet::Terms::default(), SizeOptions::default());
    (terms.max_blocking, options.aim) = (vec![(None, 0.02)], Aim::Cost);
    let meets = |units: &u64| {
        let first_fit =
            Policy::named(&system(&[*units]), "first-fit", &Settings::default(), &()).unwrap();
        replay(&first_fit, &records, Known::default())
            .1
            .blocking
            .values()
            .all(|&share| share <= 0.02)
    };
    let least = (1..).find(meets).unwrap();
    let size = |capacities: &[u64], load: f64| {
        let model = system(capacities).with_terms(&terms).unwrap().scaled(1., load).unwrap();
        let found =
            lossnet::size(&model, &options, &on_log(&model, &records, "none"), &()).unwrap();
        assert!(
            found.met
                && found
                    .on_log
                    .is_some_and(|on_log| on_log.holdout.is_some() && !on_log.resampling.too_short)
        );
        found.capacities.values().sum::<u64>()
    };
    assert_eq!([size(&[5], 1.), size(&[3, 2], 1.)], [least; 2]);
    assert!((least + 3..least * 3 / 2).contains(&size(&[5], 1.5)));
}

#[test]
fn run_reports_the_replay_of_the_later_half_and_says_when_a_log_drifts() {
    let model = system(&[5]);
    let mut records = bursts(20, 40, 6);
    let found = lossnet::run(&model, &on_log(&model, &records, "reward,duration"), &()).unwrap();
    let on_log_alone = found.on_log.unwrap();
    assert_eq!(
        (found.recommended.as_deref(), on_log_alone.resampling.drift),
        (Some("adaptive"), None)
    );
    // Both ends of the guarantee are worked out here from the log itself.
    let later = &records[records.len() / 2..];
    let in_all: f64 = later.iter().map(|record| record.reward.unwrap()).sum();
    let mut ends: Vec<f64> = Vec::new();
    let mut by_first_fit = 0.;
    for (k, record) in records.iter().enumerate() {
        ends.retain(|&end| end > record.time);
        if ends.len() < 5 {
            ends.push(record.time + record.duration.unwrap());
            by_first_fit += if k >= records.len() / 2 { record.reward.unwrap() } else { 0. };
        }
    }
    crate::assert_close(on_log_alone.replay.policies[0].earned, by_first_fit, 1e-12);
    let earned = by_first_fit + found.gain.unwrap().revenue * on_log_alone.replay.span;
    let most = earned / found.guarantee.unwrap();
    let log = Log::new(&model, later.to_vec()).unwrap();
    crate::assert_close(most, hindsight_bound(&model, &log, 3., &()), 1e-9);
    assert!(earned < most && most < in_all);

    records.retain(|record| record.time < 360. || record.request == 0);
    let found = lossnet::run(&model, &on_log(&model, &records, "none"), &()).unwrap();
    assert!(found.on_log.unwrap().resampling.drift.unwrap() < 0.6);
}

#[test]
fn run_makes_its_policies_without_the_later_half_or_the_models_means() {
    let records = bursts(20, 40, 7);
    let blocking = |reward: f64| {
        let mut requests = system(&[5]).requests().to_vec();
        requests[1].reward = reward;
        let model = Model::new(system(&[5]).pools().to_vec(), requests).unwrap();
        let found = lossnet::run(&model, &on_log(&model, &records, "none"), &()).unwrap();
        Vec::from_iter(
            found.simulation.policies.into_iter().map(|own| (own.name, own.overall_blocking)),
        )
    };
    assert_eq!(blocking(1.), blocking(100.));
}

#[test]
fn a_log_of_two_requests_still_gets_an_answer_that_doubts_itself() {
    let model = system(&[5]);
    let found = lossnet::run(&model, &on_log(&model, &bursts(1, 2, 8), "none"), &()).unwrap();
    assert!(
        found.on_log.is_some_and(|own| own.resampling.too_short && own.replay.split_at.is_none())
    );
}

#[test]
fn adaptive_falls_back_and_says_so_where_nothing_is_ever_blocked() {
    let (policy, known) = trained(&system(&[100]), "none");
    let replayed = replay(&policy, &bursts(5, 40, 9), known).1;
    assert!(replayed.blocked == 0 && replayed.note.unwrap().contains("falls back to first-fit"));
}
