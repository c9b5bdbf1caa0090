//! Properties that must hold on random mixes of all features, under policies of any three parts.

use std::collections::HashMap;

use lossnet::{
    Allocation, Allocator, CapacityPeriod, Declared, Fate, Model, Period, Placement, Policy,
    PoolKind, Record, Replayer, Request, Submitted, Waiting,
};
use lossnet_studies::{policies, random};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::briefly_tuned;

/// What became of a request: its number, its fate, its wait, and the names of its pattern and place.
type Visit = (usize, Fate, f64, Option<(String, Placement)>);

/// A policy's name with a random admission, placement and, if `ordered`, order of service.
fn any_name(model: &Model, ordered: bool, rng: &mut Rng) -> String {
    let placements: &[&str] = match model {
        _ if model.has_spectrum() => &["first-fit", "random", "best-fit", "lowest-slot", "mscl"],
        _ if model.needs_placing() => &["first-fit", "random", "least-loaded", "packing"],
        _ => &["first-fit", "random", "least-loaded", "best-fit"],
    };
    let admissions = ["", "", "bid-price", "trunk-reservation", "index:0.2", "prices"];
    let orders = ["first-come", "priority", "c-mu-theta", "backfill", "backfill"];
    if rng.random_bool(0.2) {
        return "prices".into();
    }
    let parts = [&admissions[..], placements, if ordered { &orders } else { &[""] }];
    let parts = parts.map(|names| *names.choose(rng).unwrap());
    Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("+")
}

fn build(model: &Model, name: &str) -> Policy {
    policies(model, &[name], &briefly_tuned(1, None)).remove(0)
}

/// A busy log, with a patience for each request whose type has a finite one.
fn any_log(model: &Model, rng: &mut Rng) -> Vec<Record> {
    let mut time = 0.;
    let record = |_| {
        time += rng.random_range(0.0..0.3);
        let request = rng.random_range(0..model.requests().len());
        let mean = model.requests()[request].waiting.as_ref().map(|waiting| waiting.patience);
        let patience = mean.filter(|mean| mean.is_finite()).map(|mean| mean * rng.random::<f64>());
        Record::new(time, request, Some(rng.random_range(0.1..3.))).with_patience(patience)
    };
    (0..600).map(record).collect()
}

fn replayed(policy: &Policy, log: &[Record], known: &str) -> Vec<Visit> {
    let replayer = Replayer::new(policy.model(), std::slice::from_ref(policy), 1).unwrap();
    let (mut replayer, mut visits) = (replayer.with_known(known.parse().unwrap()), Vec::new());
    for record in log {
        replayer.offer(record, true).unwrap();
        visits.extend(replayer.settled(0).map(|own| {
            let request = &policy.model().requests()[own.record.request];
            let served =
                own.pattern.map(|k| (own.placement.pattern_name(request, k), own.placement));
            (own.number, own.fate, own.wait, served)
        }));
    }
    visits
}

/// A program that keeps its own calendar around an allocator, as a service does.
struct Driver<'a> {
    allocator: Allocator,
    log: &'a [Record],
    held: Vec<(f64, Allocation)>,
    waiting: Vec<(lossnet::Ticket, usize)>,
    visits: Vec<Visit>,
}

impl Driver<'_> {
    fn started(&mut self, number: usize, allocation: Allocation, now: f64) {
        let served = Some((allocation.pattern().pattern, allocation.placement().clone()));
        self.visits.push((number, Fate::Started, now - self.log[number].time, served));
        self.held.push((now + self.log[number].duration.unwrap(), allocation));
        self.assert_nothing_is_overbooked();
    }

    /// By its own count of every pool, machine, device and slot.
    fn assert_nothing_is_overbooked(&self) {
        let mut held = HashMap::<(&str, String), u64>::new();
        for (_, allocation) in &self.held {
            let ((name, units), placement) = (&allocation.uses()[0], allocation.placement());
            let pools = self.allocator.policy().model().pools();
            let pool = pools.iter().find(|pool| pool.name == *name).unwrap();
            let each = pool.on.as_ref().map_or(pool.capacity.unwrap(), |on| on.each);
            let (places, units, size) = match placement.first_slot {
                Some(first) => (
                    Vec::from_iter((first..first + *units as u32).map(|slot| slot.to_string())),
                    1,
                    1,
                ),
                None => {
                    let devices = placement.devices.first().map(|own| &own.numbers);
                    (
                        vec![format!("{:?} {devices:?}", placement.machines)],
                        *units,
                        each / pool.devices.unwrap_or(1),
                    )
                }
            };
            for place in places {
                let sum = held.entry((name, place)).or_default();
                *sum += units;
                assert!(*sum <= size, "{name} is overbooked");
            }
        }
    }

    fn start_waiting(&mut self, now: f64) {
        for (ticket, allocation) in self.allocator.start_waiting().unwrap() {
            let place = self.waiting.iter().position(|own| own.0 == ticket).unwrap();
            let number = self.waiting.remove(place).1;
            self.started(number, allocation, now);
        }
    }

    /// Carries out the departures, abandonments and changes of shift between two times.
    fn run(&mut self, mut now: f64, end: f64) {
        loop {
            let gives_up = |number: usize| Some(self.log[number].time + self.log[number].patience?);
            let deadlines = self.waiting.iter().filter_map(|own| gives_up(own.1));
            let shifts = [2.5, 4.].map(|change| (now / 4.).floor() * 4. + change);
            let times = self.held.iter().map(|own| own.0).chain(deadlines);
            now =
                times.chain(shifts.into_iter().filter(|&time| time > now)).fold(f64::MAX, f64::min);
            if now > end {
                return self.allocator.set_time(end).unwrap();
            }
            self.allocator.set_time(now).unwrap();
            let leaving: Vec<_> = self.held.extract_if(.., |own| own.0 <= now).collect();
            let abandons = self.waiting.iter().position(|own| gives_up(own.1) == Some(now));
            let is_a_shift = leaving.is_empty() && abandons.is_none();
            leaving.into_iter().for_each(|own| self.allocator.release(own.1).unwrap());
            if let Some(place) = abandons {
                let (ticket, number) = self.waiting.remove(place);
                assert!(self.allocator.cancel(ticket));
                self.visits.push((number, Fate::Abandoned, now - self.log[number].time, None));
            }
            if !is_a_shift
                || self
                    .allocator
                    .policy()
                    .model()
                    .pools()
                    .iter()
                    .any(|own| !own.shifts().is_empty())
            {
                self.start_waiting(now);
            }
        }
    }
}

fn allocated(policy: &Policy, log: &[Record], declares: bool) -> Vec<Visit> {
    let allocator = Allocator::new(policy.clone(), 1);
    let mut driver =
        Driver { allocator, log, held: Vec::new(), waiting: Vec::new(), visits: Vec::new() };
    let mut last = 0.;
    for (number, record) in log.iter().enumerate() {
        driver.run(std::mem::replace(&mut last, record.time), record.time);
        let declared = Declared::new(None, record.duration.filter(|_| declares)).unwrap();
        match driver
            .allocator
            .submit(&policy.model().requests()[record.request].name, declared)
            .unwrap()
        {
            Submitted::Started(allocation) => driver.started(number, allocation, record.time),
            Submitted::Waiting(ticket) => driver.waiting.push((ticket, number)),
            Submitted::Blocked => driver.visits.push((number, Fate::Blocked, 0., None)),
        }
        driver.start_waiting(record.time);
    }
    driver.visits
}

fn with_requests(model: &Model, change: impl FnMut(Request) -> Request) -> Model {
    Model::new(model.pools().to_vec(), model.requests().iter().cloned().map(change).collect())
        .unwrap()
}

#[test]
fn an_allocator_and_a_replay_give_the_same_events_and_overbook_nothing() {
    let mut fates = HashMap::<String, usize>::new();
    for seed in 0..120 {
        let (model, rng) = (random::mixed(seed), &mut Rng::seed_from_u64(seed));
        let (name, log) = (any_name(&model, model.has_waiting(), rng), any_log(&model, rng));
        let (policy, declares) = (build(&model, &name), rng.random_bool(0.5));
        let visits = replayed(&policy, &log, if declares { "duration" } else { "none" });
        // The allocator gets the policy as the service does, from its saved parameters.
        let saved = Policy::from_parameters(&model, &name, policy.parameters().unwrap()).unwrap();
        assert_eq!(visits, allocated(&saved, &log, declares), "{seed}: {name}");
        for (_, fate, wait, _) in visits {
            *fates.entry(format!("{fate:?} {}", wait > 0.)).or_default() += 1;
        }
    }
    assert!(fates.len() == 4 && fates.values().all(|&count| count > 2000), "{fates:?}");
}

#[test]
fn a_patience_near_zero_gives_the_loss_models_answer() {
    for seed in 0..60 {
        let rng = &mut Rng::seed_from_u64(seed);
        let loss = with_requests(&random::mixed(seed), |request| request.with_waiting(None));
        let brief = with_requests(&loss, |request| {
            let waits = request.name == "t0" || rng.random_bool(0.5);
            request.with_waiting(waits.then(|| Waiting::new(1e-9)))
        });
        let (name, log) = (any_name(&loss, false, rng), any_log(&brief, rng));
        let served = |model: &Model| {
            let visits = replayed(&build(model, &name), &log, "none").into_iter();
            Vec::from_iter(visits.filter(|visit| visit.1 == Fate::Started))
        };
        assert_eq!(served(&loss), served(&brief), "{seed}: {name}");
    }
}

#[test]
fn run_earns_as_much_with_a_patience_near_zero_as_with_none() {
    for seed in 0..6 {
        let loss = with_requests(&random::mixed(seed), |request| request.with_waiting(None));
        let brief = with_requests(&loss, |request| request.with_waiting(Waiting::new(1e-9)));
        let [loss, brief] = [loss, brief].map(|model| {
            let mut settings = briefly_tuned(1, 200_000);
            settings.bound_seconds = 0.;
            lossnet::run(&model, &settings, &()).unwrap().estimate().unwrap().clone()
        });
        // Each winner may be any of those that its race could not tell apart.
        let margin = 2. * loss.ci95.hypot(brief.ci95);
        assert!((loss.revenue - brief.revenue).abs() <= margin, "{seed}: {loss:?} {brief:?}");
    }
}

#[test]
fn a_constant_schedule_gives_the_answer_of_no_schedule() {
    let constant =
        |units: u64| vec![CapacityPeriod::new(1., units), CapacityPeriod::new(2., units)];
    for seed in 0..40 {
        let (given, rng) = (random::mixed(seed), &mut Rng::seed_from_u64(seed));
        let mut terms = lossnet::Terms::default();
        terms.capacity = vec![(None, 8)];
        let mut pools = given.with_terms(&terms).unwrap().pools().to_vec();
        pools.iter_mut().for_each(|pool| pool.capacity_schedule.clear());
        // Rates in eighths are their own means exactly.
        let steady = |own: &Request| {
            Request::new(&own.name, (own.rate * 8.).round() / 8., own.patterns.clone())
        };
        let requests = given
            .requests()
            .iter()
            .map(|own| steady(own).with_reward(own.reward).with_waiting(own.waiting.clone()));
        let plain = Model::new(pools.clone(), requests.collect()).unwrap();

        for pool in pools.iter_mut().filter(|pool| pool.kind != PoolKind::Spectrum) {
            let each = pool.on.as_ref().map_or(pool.capacity.unwrap(), |on| on.each);
            *pool = pool.clone().with_capacity_schedule(constant(each));
        }
        let scheduled =
            with_requests(&Model::new(pools, plain.requests().to_vec()).unwrap(), |own| {
                let periods = vec![Period::new(1., own.rate), Period::new(2., own.rate)];
                own.with_schedule(periods)
            });
        let name = any_name(&plain, plain.has_waiting(), rng);
        let [plain, scheduled] = [plain, scheduled].map(|model| {
            let found = crate::simulate(&model, &[&name], seed, 5000).remove(0);
            (found.revenue, found.blocking, found.utilisation)
        });
        assert_eq!(plain, scheduled, "{seed}: {name}");
    }
}
