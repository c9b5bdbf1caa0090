//! `prices` and `mscl` on spectrum, against their definitions and against optimal policies.

use std::sync::atomic::{AtomicUsize, Ordering};

use lossnet::{Allocation, Allocator, Model, Monitor, Pattern, Policy, Pool, Request, Settings};
use lossnet_studies::{policies, settings};

fn tuned(arrivals: u64) -> Settings {
    let mut settings = settings(1, 60_000);
    settings.tuning_arrivals = Some(arrivals);
    settings
}

fn link(number: usize) -> String {
    format!("link {number}")
}

/// A ring with a request type for each two nodes and each width, which may go either way round.
fn ring(nodes: usize, slots: impl Fn(usize) -> u64, widths: &[u64], erlangs: f64) -> Model {
    let rate = erlangs / (widths.len() * nodes * (nodes - 1) / 2) as f64;
    let mut requests = Vec::new();
    for (from, to) in (0..nodes).flat_map(|to| (0..to).map(move |from| (from, to))) {
        let mut ways = [from..to, to..from + nodes];
        ways.sort_by_key(ExactSizeIterator::len);
        for &width in widths {
            let patterns =
                ways.clone().map(|way| Pattern::new(way.map(|k| (link(k % nodes), width)), 1.));
            requests.push(Request::new(format!("{from} {to} {width}"), rate, patterns.into()));
        }
    }
    Model::new((0..nodes).map(|k| Pool::spectrum(link(k), slots(k))).collect(), requests).unwrap()
}

/// A ring whose nodes have few transceivers, and whose requests differ in reward and in length of stay.
fn ring_with_transceivers() -> Model {
    let model = ring(5, |k| [40, 150][k % 2], &[1, 3], 60.);
    let (mut pools, mut requests) = (model.pools().to_vec(), model.requests().to_vec());
    pools.extend((0..5).map(|node| Pool::new(node.to_string(), 20)));
    for (k, request) in requests.iter_mut().enumerate() {
        request.reward = [1., 1., 8.][k % 3];
        for pattern in &mut request.patterns {
            pattern.mean_holding = [2., 0.5][k / 2 % 2];
            pattern.uses.extend(request.name.split(' ').take(2).map(|node| (node.to_string(), 1)));
        }
    }
    Model::new(pools, requests).unwrap()
}

/// The slots that are free on each link, kept apart from the library's own bitmaps.
struct Slots(Vec<Vec<bool>>);

impl Slots {
    fn links(uses: &[(String, u64)]) -> Vec<usize> {
        let mut links: Vec<usize> = uses.iter().map(|u| u.0[5..].parse().unwrap()).collect();
        links.sort_unstable();
        links
    }

    fn set(&mut self, uses: &[(String, u64)], first: usize, free: bool) {
        for link in Self::links(uses) {
            let slots = &mut self.0[link][first..first + uses[0].1 as usize];
            assert!(!slots.contains(&free));
            slots.fill(free);
        }
    }

    fn starts(&self, path: &[usize], width: usize) -> Vec<usize> {
        let is_free = |slot| path.iter().all(|&link| self.0[link].get(slot) == Some(&true));
        (0..self.0[path[0]].len()).filter(|&first| (first..first + width).all(is_free)).collect()
    }
}

/// Offers requests at random while others leave, and shows `check` each decision before it is applied.
fn churn(
    policy: &Policy,
    steps: usize,
    most_held: usize,
    mut check: impl FnMut(&mut Slots, &Request, Option<&Allocation>),
) {
    let (model, mut rng) = (policy.model(), fastrand::Rng::with_seed(1));
    let empty = model.pools().iter().map(|pool| vec![true; pool.capacity.unwrap() as usize]);
    let (mut slots, mut allocator) = (Slots(empty.collect()), Allocator::new(policy.clone(), 1));
    let first = |held: &Allocation| held.placement().first_slot.unwrap() as usize;
    let mut held: Vec<Option<Allocation>> = (0..most_held).map(|_| None).collect();
    for _ in 0..steps {
        let place = &mut held[rng.usize(..most_held)];
        if let Some(leaving) = place.take() {
            slots.set(leaving.uses(), first(&leaving), true);
            allocator.release(leaving).unwrap();
        }
        let request = rng.choice(model.requests()).unwrap();
        *place = allocator.admit(&request.name).unwrap();
        check(&mut slots, request, place.as_ref());
        place.iter().for_each(|held| slots.set(held.uses(), first(held), false));
    }
}

#[test]
fn mscl_agrees_with_counting_every_place_before_and_after() {
    // The first ring has over 64 paths, and the second over 64 slots.
    for (model, steps) in
        [(ring(13, |_| 10, &[1, 2], 1.), 60), (ring(4, |k| 66 + k as u64, &[2, 5], 1.), 150)]
    {
        let widest = model.requests()[1].patterns[0].uses[0].1 as usize;
        let firsts = model.requests().iter().step_by(2).map(|r| Slots::links(&r.patterns[0].uses));
        let (watched, mut detours): (Vec<_>, _) = (firsts.collect(), 0);
        let policy = &policies(&model, &["mscl"], &tuned(0))[0];
        churn(policy, steps, steps / 3, |slots, request, chosen| {
            let mut options = Vec::new();
            for (nth, pattern) in request.patterns.iter().enumerate() {
                let own = Slots::links(&pattern.uses);
                let places = |slots: &Slots| -> usize {
                    let paths = watched.iter().filter(|path| **path != own).chain([&own]);
                    paths
                        .flat_map(|path| (1..=widest).map(|width| slots.starts(path, width).len()))
                        .sum()
                };
                let before = places(slots);
                for first in slots.starts(&own, pattern.uses[0].1 as usize) {
                    slots.set(&pattern.uses, first, false);
                    options.push((before - places(slots), nth, first));
                    slots.set(&pattern.uses, first, true);
                }
            }
            let best = options.into_iter().min();
            detours += best.map_or(0, |best| best.1);
            assert_eq!(
                chosen.map(|held| (held.uses(), held.placement().first_slot.unwrap() as usize)),
                best.map(|(_, nth, first)| (&request.patterns[nth].uses[..], first))
            );
        });
        assert!(detours > 0);
    }
}

#[test]
fn unfitted_prices_take_free_slots_whenever_there_are_any_on_links_of_every_size() {
    for (slots, widths) in [(128, [3, 20]), (1000, [9, 150]), (4096, [70, 600])] {
        let model = ring(6, |k| slots - 7 * (k as u64 % 2), &widths, 8.);
        let (policy, mut blocked) = (&policies(&model, &["prices"], &tuned(0))[0], 0);
        churn(policy, 300, 40, |slots, request, chosen| {
            let fits = |p: &Pattern| {
                !slots.starts(&Slots::links(&p.uses), p.uses[0].1 as usize).is_empty()
            };
            assert!(chosen.is_some() || !request.patterns.iter().any(fits));
            blocked += usize::from(chosen.is_none());
        });
        assert!(blocked > 0);
    }
}

#[test]
fn on_one_link_of_wavelengths_prices_earn_what_the_best_trunk_reservation_does() {
    let request = |name, rate, reward| {
        Request::new(name, rate, vec![Pattern::new([("link", 1)], 1.)]).with_reward(reward)
    };
    let model = Model::new(
        vec![Pool::spectrum("link", 30)],
        vec![request("dear", 20., 10.), request("cheap", 30., 1.)],
    )
    .unwrap();
    // The birth and death chain in which cheap requests are taken while fewer than `limit` are held.
    let revenue = |limit: u32| {
        let (mut weight, mut total, mut earned) = (1., 0., 0.);
        for held in 0..30 {
            let cheap = if held < limit { 30. } else { 0. };
            (total, earned) = (total + weight, earned + weight * (200. + cheap));
            weight *= (20. + cheap) / f64::from(held + 1);
        }
        earned / (total + weight)
    };
    let (best, settings) = ((0..=30).map(revenue).fold(0., f64::max), tuned(400_000));
    assert!(revenue(30) < 0.7 * best);
    let found =
        lossnet::simulate(&model, &policies(&model, &["prices"], &settings), &settings, &())
            .unwrap();
    assert!(found.policies[0].revenue > 0.98 * best, "{} of {best}", found.policies[0].revenue);
}

#[test]
fn on_a_tiny_link_prices_lie_between_first_fit_and_the_optimum() {
    let request = |name, rate, width| {
        Request::new(name, rate, vec![Pattern::new([("link", width)], 1.)])
            .with_reward(width as f64)
    };
    let model = Model::new(
        vec![Pool::spectrum("link", 8)],
        vec![request("narrow", 1.5, 1), request("wide", 0.7, 3)],
    )
    .unwrap();
    let rivals = policies(&model, &["first-fit", "prices", "optimal"], &tuned(200_000));
    let exact = lossnet::exact(&model, &rivals, &()).unwrap().policies;
    let [first_fit, prices, optimal] = [0, 1, 2].map(|k| exact[k].revenue);
    assert!(
        first_fit + 1e-6 < prices && prices <= optimal + 1e-6,
        "{first_fit} {prices} {optimal}"
    );
}

#[test]
fn prices_block_less_than_first_fit_on_a_ring_with_long_paths() {
    let (model, settings) = (ring(11, |_| 64, &[2, 3, 5], 42.), tuned(0));
    let rivals = policies(&model, &["first-fit", "prices"], &settings);
    let found = lossnet::simulate(&model, &rivals, &settings, &()).unwrap().policies;
    let [first_fit, prices] = [0, 1].map(|k| found[k].overall_blocking_interval.unwrap());
    assert!(prices[1] < first_fit[0], "{prices:?} {first_fit:?}");
}

#[test]
fn fitting_pays_where_rewards_and_stays_differ_and_transceivers_are_scarce() {
    let model = ring_with_transceivers();
    let rivals = [("first-fit", 0), ("prices", 0), ("prices", 300_000)];
    let [first_fit, unfitted, fitted] = rivals.map(|(name, budget)| {
        let policy = policies(&model, &[name], &tuned(budget));
        let found =
            &lossnet::simulate(&model, &policy, &settings(1, 400_000), &()).unwrap().policies[0];
        [found.revenue - found.ci95, found.revenue + found.ci95]
    });
    assert!(
        first_fit[1] < unfitted[0] && unfitted[1] < fitted[0],
        "{first_fit:?} {unfitted:?} {fitted:?}"
    );
}

fn fitted(model: &Model, arrivals: u64, monitor: &dyn Monitor) -> String {
    let policy = Policy::named(model, "prices", &tuned(arrivals), monitor).unwrap();
    serde_json::to_string(&policy.parameters()).unwrap()
}

#[test]
fn the_fit_is_the_same_on_any_number_of_threads() {
    let model = ring_with_transceivers();
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| fitted(&model, 100_000, &()))
    });
    assert_eq!(one, three);
    assert_ne!(one, fitted(&model, 0, &()));
}

#[test]
fn the_fit_stops_when_it_is_interrupted() {
    /// Interrupts at the third round of steps.
    struct Impatient(AtomicUsize);

    impl Monitor for Impatient {
        fn progress(&self, task: &str, _: f64) {
            self.0.fetch_add(usize::from(task == "fitting prices"), Ordering::Relaxed);
        }

        fn interrupted(&self) -> bool {
            self.0.load(Ordering::Relaxed) >= 3
        }
    }

    let monitor = Impatient(AtomicUsize::new(0));
    fitted(&ring_with_transceivers(), 500_000, &monitor);
    assert_eq!(monitor.0.into_inner(), 3);
}
