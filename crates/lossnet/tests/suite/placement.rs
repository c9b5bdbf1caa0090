//! Spectrum, devices and machines: no place is held twice, and tiny systems match their chains.

use std::collections::HashMap;
use std::sync::Arc;

use lossnet::{
    Allocation, Allocator, Declared, Distribution, Machines, Model, Pattern, Policy, Pool,
    PoolKind, Request,
};
use lossnet_studies::policies;

use crate::{Coverage, assert_close, briefly_tuned, erlang_b, quick, simulate};

const ON_SPECTRUM: &[&str] = &["first-fit", "lowest-slot", "best-fit", "random", "mscl", "prices"];
const ON_MACHINES: &[&str] = &[
    "first-fit",
    "random",
    "best-fit",
    "least-loaded",
    "least-allocated",
    "most-allocated",
    "fgd",
    "packing",
    "prices",
    "bid-price",
    "trunk-reservation",
    "index",
];
/// The policies that may turn away a request that fits.
const CHOOSY: &[&str] = &["prices", "bid-price", "trunk-reservation", "index"];

/// A ring of four links of different sizes, with transceivers that every lightpath needs.
fn ring(rng: &mut fastrand::Rng, slots: u64) -> Model {
    let mut pools: Vec<Pool> =
        (0..4).map(|k| Pool::spectrum(format!("link {k}"), slots - rng.u64(..3))).collect();
    pools.push(Pool::new("transceivers", 25));
    let request = |l: usize| {
        let (first, hops, width) = (rng.usize(..4), rng.usize(1..4), rng.u64(1..=slots / 4));
        let path = |links: std::ops::Range<usize>, width: u64| {
            let links = links.map(|k| (format!("link {}", k % 4), width));
            Pattern::new(links.chain([("transceivers".into(), 1)]), 1.)
        };
        Request::new(
            format!("type {l}"),
            3.,
            vec![path(first..first + hops, width), path(first + hops..first + 4, width + 1)],
        )
    };
    Model::new(pools, (0..6).map(request).collect()).unwrap()
}

/// Two kinds of machine, with jobs for shares of a device, whole devices and several machines.
fn cluster(rng: &mut fastrand::Rng, count: u64) -> Model {
    let pools = [("a", 4), ("b", 2)].map(|(name, devices)| {
        let kind = Arc::new(Machines::new(name, count));
        let gpus =
            Pool::on_machines(format!("{name}/gpu"), &kind, 10 * devices).with_devices(devices);
        [Pool::on_machines(format!("{name}/cpu"), &kind, 16), gpus]
    });
    let request = |l: usize| {
        let (cpu, gpu) = (rng.u64(1..8), [0, 3, 4, 6, 10, 15, 20][rng.usize(..7)]);
        let on = |kinds: &[&str]| {
            let uses = kinds
                .iter()
                .flat_map(|kind| [(format!("{kind}/cpu"), cpu), (format!("{kind}/gpu"), gpu)]);
            Pattern::new(uses, 1.)
        };
        let patterns = match l {
            0 => vec![on(&["a"]).with_machines("a", 2), on(&["a", "b"])],
            _ => vec![on(&["a"]), on(&["b"])],
        };
        Request::new(format!("type {l}"), count as f64, patterns).with_reward(1. + gpu as f64)
    };
    Model::new(pools.concat(), (0..7).map(request).collect()).unwrap()
}

/// What is held of each slot, device or machine, by the pool's name, the machine's and a number.
#[derive(Default)]
struct Books(HashMap<(String, String, usize), u64>);

impl Books {
    /// Adds or removes an allocation, and checks that it is whole and overfills nothing.
    fn count(&mut self, model: &Model, held: &Allocation, sign: i64) {
        let placement = held.placement();
        for (name, units) in held.uses().iter().filter(|used| used.1 > 0) {
            let pool = model.pools().iter().find(|pool| pool.name == *name).unwrap();
            let mut add = |machine: &str, number: usize, units: u64, limit: u64| {
                let total = self.0.entry((name.clone(), machine.into(), number)).or_default();
                *total = total.checked_add_signed(sign * units as i64).unwrap();
                assert!(*total <= limit, "{name} {machine} {number} holds {total}");
            };
            let Some(on) = &pool.on else {
                match placement
                    .first_slot
                    .filter(|_| pool.kind == PoolKind::Spectrum)
                    .map(u64::from)
                {
                    Some(first) => (first..first + units).for_each(|slot| {
                        add("", slot as usize, 1, u64::from(slot < pool.capacity.unwrap()))
                    }),
                    None => add(
                        "",
                        0,
                        *units,
                        if pool.kind == PoolKind::Spectrum { 0 } else { pool.capacity.unwrap() },
                    ),
                }
                continue;
            };
            for machine in
                placement.machines.iter().filter(|machine| machine.starts_with(&on.machines.name))
            {
                let Some(size) = pool.devices.map(|devices| on.each / devices) else {
                    add(machine, 0, *units, on.each);
                    continue;
                };
                let devices = placement
                    .devices
                    .iter()
                    .find(|devices| devices.machine.as_ref() == Some(machine))
                    .unwrap();
                assert_eq!(devices.numbers.len() as u64, units.div_ceil(size));
                devices.numbers.iter().for_each(|&device| {
                    add(
                        machine,
                        device,
                        size.min(*units),
                        size * u64::from((device as u64) < on.each / size),
                    )
                });
            }
        }
    }

    /// Whether a pattern has a place, by trying every slot and machine.
    fn has_place(&self, model: &Model, pattern: &Pattern) -> bool {
        let held = |pool: &Pool, machine: &str, number: u64| {
            self.0.get(&(pool.name.clone(), machine.into(), number as usize)).copied().unwrap_or(0)
        };
        let uses = || {
            pattern.uses.iter().map(|(name, units)| {
                (model.pools().iter().find(|pool| pool.name == *name).unwrap(), *units)
            })
        };
        let has_room = |kind: &Machines, machine: String| {
            uses().filter(|used| used.0.on.as_ref().unwrap().machines.name == kind.name).all(
                |(pool, units)| {
                    let (devices, each) =
                        (pool.devices.unwrap_or(1), pool.on.as_ref().unwrap().each);
                    let roomy = (0..devices).filter(|&device| {
                        held(pool, &machine, device) + units.min(each / devices) <= each / devices
                    });
                    roomy.count() as u64 >= units.div_ceil(each / devices)
                },
            )
        };
        let on_machines = model.machines().into_iter().all(|kind| {
            let wanted = pattern
                .machines
                .iter()
                .find(|listed| listed.0 == kind.name)
                .map_or(1, |listed| listed.1);
            (0..kind.count as usize).filter(|&m| has_room(kind, kind.machine_name(m))).count()
                as u64
                >= wanted
        });
        let is_free_from = |first: u64| {
            uses().filter(|used| used.0.on.is_none()).all(|(pool, units)| match pool.kind {
                PoolKind::Spectrum => {
                    first + units <= pool.capacity.unwrap()
                        && (first..first + units).all(|slot| held(pool, "", slot) == 0)
                }
                _ => held(pool, "", 0) + units <= pool.capacity.unwrap(),
            })
        };
        on_machines && (0..model.pools()[0].capacity.unwrap() + 3).any(is_free_from)
    }
}

fn holds_no_place_twice(model: &Model, name: &str, rng: &mut fastrand::Rng) {
    let policy = Policy::named(model, name, &briefly_tuned(1, None), &()).unwrap();
    let saved =
        serde_json::from_str(&serde_json::to_string(&policy.parameters()).unwrap()).unwrap();
    let mut twin = Allocator::new(Policy::from_parameters(model, name, saved).unwrap(), 1);
    let (mut allocator, mut books, mut held, mut blocked) =
        (Allocator::new(policy, 1), Books::default(), Vec::new(), 0);
    for _ in 0..600 {
        if !held.is_empty() && rng.f64() < 0.35 {
            let (allocation, copy) = held.swap_remove(rng.usize(..held.len()));
            books.count(model, &allocation, -1);
            allocator.release(allocation).and(twin.release(copy)).unwrap();
            continue;
        }
        let request = &model.requests()[rng.usize(..model.requests().len())];
        // An explanation looks at every machine afresh, so this checks the indexes too.
        let foreseen = allocator.explain(&request.name).unwrap();
        let Some((allocation, copy)) =
            allocator.admit(&request.name).unwrap().zip(twin.admit(&request.name).unwrap())
        else {
            let fits = request.patterns.iter().any(|pattern| books.has_place(model, pattern));
            assert!(
                foreseen.chosen.is_none() && (CHOOSY.contains(&name) || !fits),
                "{name} blocked a request that fits"
            );
            blocked += 1;
            continue;
        };
        assert_eq!([allocation.placement(), copy.placement()], [&foreseen.placement; 2], "{name}");
        books.count(model, &allocation, 1);
        held.push((allocation, copy));
    }
    assert!(blocked > 0 && !held.is_empty(), "{name}");
}

#[test]
fn no_policy_holds_a_slot_twice_or_breaks_a_run() {
    let mut rng = fastrand::Rng::with_seed(1);
    for slots in [12, 70, 128, 320, 1100] {
        let model = ring(&mut rng, slots);
        ON_SPECTRUM.iter().for_each(|name| holds_no_place_twice(&model, name, &mut rng));
    }
}

#[test]
fn no_policy_overfills_a_machine_or_a_device() {
    let mut rng = fastrand::Rng::with_seed(2);
    for count in [2, 5, 13] {
        let model = cluster(&mut rng, count);
        ON_MACHINES.iter().for_each(|name| holds_no_place_twice(&model, name, &mut rng));
    }
}

fn one_link(slots: u64, types: &[(u64, f64)]) -> Model {
    let request = |&(width, rate): &(u64, f64)| {
        Request::new(format!("{width} wide"), rate, vec![Pattern::new([("link", width)], 1.)])
    };
    Model::new(vec![Pool::spectrum("link", slots)], types.iter().map(request).collect()).unwrap()
}

fn exact(model: &Model, names: &[&str]) -> Vec<lossnet::ExactValue> {
    lossnet::exact(model, &policies(model, names, &briefly_tuned(1, None)), &()).unwrap().policies
}

#[test]
fn wavelengths_on_one_link_follow_erlang() {
    for value in exact(&one_link(6, &[(1, 4.)]), &["first-fit", "random", "optimal"]) {
        assert_close(value.overall_blocking, erlang_b(4., 6), 1e-6);
    }
}

#[test]
fn runs_on_one_link_match_chains_solved_by_hand() {
    // First-fit keeps runs of 2 aligned, so 4 slots are two servers. At random, a third of the requests
    // that find the link empty take its middle and block it. With π(empty) = 1, the middle has 1/3,
    // each side 1/3, and both sides 1/3.
    let found = exact(&one_link(4, &[(2, 1.)]), &["first-fit", "random"]);
    assert_close(found[0].overall_blocking, erlang_b(1., 2), 1e-6);
    assert_close(found[1].overall_blocking, (2. / 3.) / (7. / 3.), 1e-6);
}

#[test]
fn tiny_systems_are_simulated_as_their_chains_say_and_stay_under_the_bounds() {
    let path = |links: &[&str], width| Pattern::new(links.iter().map(|&link| (link, width)), 1.);
    let requests = vec![
        Request::new("short", 2., vec![path(&["a"], 1), path(&["b"], 1)]),
        Request::new("long", 1., vec![path(&["a", "b"], 2)]).with_reward(4.),
    ];
    let optical =
        Model::new(vec![Pool::spectrum("a", 4), Pool::spectrum("b", 4)], requests).unwrap();
    let kind = Arc::new(Machines::new("m", 2));
    let job = |name: &str, units, rate| {
        Request::new(name, rate, vec![Pattern::new([("gpu", units)], 1.)]).with_reward(units as f64)
    };
    let gpus = vec![Pool::on_machines("gpu", &kind, 10).with_devices(2)];
    let machines = Model::new(gpus, vec![job("share", 2, 3.), job("both", 10, 1.)]).unwrap();
    let mut coverage = Coverage::default();
    for (model, names) in [(optical, ON_SPECTRUM), (machines, ON_MACHINES)] {
        let names = [names, &["optimal"]].concat();
        let values = exact(&model, &names);
        let optimum = values.last().unwrap().revenue;
        for (estimate, value) in simulate(&model, &names, 3, 100_000).iter().zip(&values) {
            coverage.revenue(estimate, value.revenue);
            assert!(value.revenue <= optimum * (1. + 1e-6), "{} beats the optimum", value.name);
        }
        let mut settings = quick();
        settings.bound_seconds = 0.05;
        assert!(
            optimum
                <= lossnet::solve(&model, lossnet::Method::Lp, &settings, &()).unwrap().tight_bound
        );
    }
    coverage.assert_honest();
}

#[test]
fn a_custom_policy_chooses_its_slots() {
    let model = one_link(4, &[(2, 1.)]);
    let middle = Policy::custom_placing(&model, "middle", |request, free| {
        Ok(free.positions(request, 0).contains(&1).then_some((0, Some(1))))
    });
    assert_close(
        lossnet::exact(&model, &[middle], &()).unwrap().policies[0].overall_blocking,
        erlang_b(1., 1),
        1e-6,
    );
    let mut careless = Allocator::new(
        Policy::custom_placing(&model, "careless", |_, _| Ok(Some((0, Some(1))))),
        1,
    );
    assert_eq!(careless.admit("2 wide").unwrap().unwrap().placement().first_slot, Some(1));
    assert!(careless.admit("2 wide").unwrap_err().to_string().contains("at position 1"));
}

#[test]
fn a_restored_lightpath_keeps_its_slots_even_on_a_link_that_has_shrunk() {
    let policy = Policy::named(&one_link(8, &[(3, 1.)]), "first-fit", &quick(), &()).unwrap();
    let mut before = Allocator::new(policy.clone(), 1);
    let second =
        [0; 2].map(|_| before.admit("3 wide").unwrap().unwrap()).into_iter().last().unwrap();
    let mut after = Allocator::new(policy.with_capacities([("link", Some(5))]).unwrap(), 1);
    let mut restore = || {
        after.restore_placed(
            &second.pattern(),
            second.uses(),
            second.placement(),
            None,
            Declared::default(),
        )
    };
    let kept = restore().unwrap();
    assert!(restore().is_err());
    assert_eq!(after.vacancies().free_units(0), [1, 1, 1, 0, 0]);
    after.release(kept).unwrap();
    assert_eq!(after.vacancies().free_units(0), [1; 5]);
}

#[test]
fn methods_that_count_units_say_that_they_do_not_apply() {
    let model = one_link(40, &[(2, 5.), (3, 5.)]);
    for (name, part) in [
        ("index", "cannot choose slots"),
        ("fgd", "needs a model with devices"),
        ("optimal", "limit"),
    ] {
        let message = Policy::named(&model, name, &quick(), &()).unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
    assert!(lossnet::reduced_load(&model).is_err());
}

#[test]
fn the_cut_off_law_keeps_its_mean_and_the_search_finds_erlangs_load() {
    assert_close(
        Distribution::truncated_mean(2.),
        (1. - 3. * (-2f64).exp()) / (1. - (-2f64).exp()),
        1e-12,
    );
    let pattern =
        Pattern::new([("link", 1)], 1.).with_distribution(Distribution::Truncated { cutoff: 2. });
    let model =
        Model::new(vec![Pool::spectrum("link", 10)], vec![Request::new("call", 1., vec![pattern])])
            .unwrap();
    let mut coverage = Coverage::default();
    for (seed, load) in (1..).zip([4.5, 6., 9.]) {
        let settings = briefly_tuned(seed, None);
        let build = |model: &Model, name: &str, _: &dyn lossnet::Monitor| {
            Policy::named(model, name, &settings, &())
        };
        let found = lossnet::sweep_to_blocking(
            &model,
            erlang_b(load, 10),
            &["first-fit".into()],
            build,
            &settings,
            &(),
        );
        coverage.interval(found.unwrap().carried[0].load_interval, load);
    }
    coverage.assert_honest();
}
