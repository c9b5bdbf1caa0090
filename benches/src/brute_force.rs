//! Random tiny systems that mix queues, placement, schedules and shifts, and their optimum by brute force.
//!
//! The solver shares no code with lossnet. It lists every way to place a request, and runs value iteration in
//! small steps of time.

use std::collections::HashMap;
use std::sync::Arc;

use lossnet::{CapacityPeriod, Machines, Model, Pattern, Period, Pool, Request, Waiting};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Hardware {
    Plain,
    Spectrum,
    /// Two of 2 units each.
    Machines,
    Devices,
}

#[derive(Debug)]
struct Kind {
    /// By period.
    rates: Vec<f64>,
    reward: f64,
    /// Each is its units of the hardware, whether it takes one of the crew, and its mean holding time.
    patterns: Vec<(u64, bool, f64)>,
    places: u8,
    patience: f64,
    cost: f64,
}

/// Four units of some hardware and a crew, each with its number on duty by period.
#[derive(Debug)]
pub struct TinySystem {
    hardware: Hardware,
    durations: Vec<f64>,
    on_duty: Vec<u64>,
    crew: Vec<u64>,
    kinds: Vec<Kind>,
}

/// A pattern in one place: its kind of request, its rate of leaving, and what it takes of each cell.
struct Place {
    kind: usize,
    leaving: f64,
    takes: [u64; CELLS],
}

/// Four for the hardware, and the last for the crew.
const CELLS: usize = 5;

impl TinySystem {
    /// Each feature is present about half of the time.
    pub fn random(seed: u64) -> Self {
        use Hardware::*;
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        fn any<T: Copy>(rng: &mut Xoshiro256PlusPlus, among: &[T]) -> T {
            *among.choose(rng).expect("there is a choice")
        }
        let hardware = any(rng, &[Plain, Plain, Spectrum, Machines, Devices]);
        let durations =
            Vec::from_iter((0..any(rng, &[1, 1, 2, 3])).map(|_| any(rng, &[1., 2., 4.])));
        let mut levels = |among: &[u64]| {
            let varies = rng.random_bool(0.5);
            let level = |k| if k > 0 && varies { any(rng, among) } else { among[0] };
            Vec::from_iter((0..durations.len()).map(level))
        };
        let on_duty = levels(if hardware == Spectrum { &[4] } else { &[4, 2, 0] });
        let crew = levels(&[2, 1]);
        let mut kind = |_| {
            let sizes: &[u64] = match hardware {
                Machines => &[1, 2],
                Devices => &[1, 2, 4],
                _ => &[1, 2, 3, 4],
            };
            let patterns = (0..any(rng, &[1, 1, 2]))
                .map(|_| (any(rng, sizes), rng.random_bool(0.3), any(rng, &[0.5, 1., 2.])))
                .collect();
            Kind {
                patterns,
                rates: durations.iter().map(|_| any(rng, &[0.3, 1.5, 3.])).collect(),
                reward: any(rng, &[1., 2., 5., 12.]),
                places: any(rng, &[0, 0, 2, 3]),
                patience: any(rng, &[0.5, 2., f64::INFINITY]),
                cost: any(rng, &[0., 0., 0.05, 0.5]),
            }
        };
        let kinds = (0..2).map(&mut kind).collect();
        Self { hardware, durations, on_duty, crew, kinds }
    }

    /// The same system, as lossnet takes it.
    pub fn model(&self) -> Model {
        let shifts = |levels: &[u64], each: u64| {
            let periods = self.durations.iter().zip(levels);
            Vec::from_iter(
                periods.map(|(&duration, level)| CapacityPeriod::new(duration, level / each)),
            )
        };
        let plain = |name: &str, levels: &[u64]| {
            Pool::new(name, levels[0]).with_capacity_schedule(shifts(levels, 1))
        };
        let hardware = match self.hardware {
            Hardware::Plain => plain("m/units", &self.on_duty),
            Hardware::Devices => plain("m/units", &self.on_duty).with_devices(2),
            Hardware::Spectrum => Pool::spectrum("m/units", 4),
            Hardware::Machines => {
                let mut machines = Machines::new("m", 2);
                machines.count_schedule = shifts(&self.on_duty, 2);
                Pool::on_machines("m/units", &Arc::new(machines), 2)
            }
        };
        let request = |(k, kind): (usize, &Kind)| {
            let pattern = |&(units, has_crew, holding): &(u64, bool, f64)| {
                Pattern::new(
                    [("m/units", units)].into_iter().chain(has_crew.then_some(("crew", 1))),
                    holding,
                )
            };
            let periods = self.durations.iter().zip(&kind.rates);
            let waiting = Waiting::new(kind.patience).with_max_waiting(u64::from(kind.places));
            Request::new(k.to_string(), 1., kind.patterns.iter().map(pattern).collect())
                .with_schedule(
                    periods.map(|(&duration, &rate)| Period::new(duration, rate)).collect(),
                )
                .with_reward(kind.reward)
                .with_waiting((kind.places > 0).then(|| waiting.with_cost(kind.cost)))
        };
        let requests = self.kinds.iter().enumerate().map(request).collect();
        Model::new(vec![hardware, plain("crew", &self.crew)], requests).expect("it is valid")
    }

    fn capacity(&self, period: usize) -> [u64; CELLS] {
        let (units, crew) = (self.on_duty[period], self.crew[period]);
        match self.hardware {
            Hardware::Plain => [units, 0, 0, 0, crew],
            Hardware::Spectrum => [1, 1, 1, 1, crew],
            _ => [units.min(2), units.saturating_sub(2), 0, 0, crew],
        }
    }

    fn places(&self) -> Vec<Place> {
        let mut places = Vec::new();
        for (kind, own) in self.kinds.iter().enumerate() {
            for &(units, has_crew, holding) in &own.patterns {
                let run = |first: u64| {
                    [0, 1, 2, 3].map(|slot| (first..first + units).contains(&slot).into())
                };
                let cells: Vec<[u64; 4]> = match self.hardware {
                    Hardware::Plain => vec![[units, 0, 0, 0]],
                    Hardware::Spectrum => (0..=4 - units).map(run).collect(),
                    _ if units == 4 => vec![[2, 2, 0, 0]],
                    _ => vec![[units, 0, 0, 0], [0, units, 0, 0]],
                };
                places.extend(cells.into_iter().map(|[a, b, c, d]| Place {
                    kind,
                    leaving: 1. / holding,
                    takes: [a, b, c, d, has_crew.into()],
                }));
            }
        }
        places
    }

    /// The most that any policy earns. Over a cycle it is extrapolated from two lengths of step, and is good
    /// to about a part in a thousand.
    pub fn optimum(&self) -> f64 {
        let chain = FullChain::new(self);
        match self.durations.len() {
            1 => chain.revenue(self, 32),
            _ => 2. * chain.revenue(self, 64) - chain.revenue(self, 32),
        }
    }
}

/// A state is the count in each place, and then the length of each queue.
struct FullChain {
    places: Vec<Place>,
    states: Vec<Vec<u8>>,
    /// By state and count, the states with one fewer and with one more, if there are such.
    fewer: Vec<Vec<Option<usize>>>,
    more: Vec<Vec<Option<usize>>>,
}

fn fits(places: &[Place], state: &[u8], place: usize, capacity: [u64; CELLS]) -> bool {
    let held = |cell: usize| {
        places.iter().zip(state).map(|(own, &n)| own.takes[cell] * u64::from(n)).sum::<u64>()
    };
    let takes = places[place].takes;
    (0..CELLS).all(|cell| takes[cell] == 0 || held(cell) + takes[cell] <= capacity[cell])
}

impl FullChain {
    fn new(system: &TinySystem) -> Self {
        let places = system.places();
        let counts = places.len() + system.kinds.len();
        let changed = |state: &[u8], k: usize, change: i8| {
            let mut other = state.to_vec();
            other[k] = other[k].wrapping_add_signed(change);
            other
        };
        let mut states = vec![vec![0; counts]];
        let mut numbers = HashMap::from([(states[0].clone(), 0)]);
        let mut done = 0;
        while let Some(state) = states.get(done).cloned() {
            for k in 0..counts {
                let has_room = match k.checked_sub(places.len()) {
                    Some(kind) => state[k] < system.kinds[kind].places,
                    None => fits(&places, &state, k, system.capacity(0)),
                };
                let other = changed(&state, k, 1);
                if has_room && !numbers.contains_key(&other) {
                    numbers.insert(other.clone(), states.len());
                    states.push(other);
                }
            }
            done += 1;
        }
        let [fewer, more] = [-1, 1].map(|change| {
            let beside = |state: &Vec<u8>| {
                (0..counts).map(|k| numbers.get(&changed(state, k, change)).copied()).collect()
            };
            states.iter().map(beside).collect()
        });
        Self { places, states, fewer, more }
    }

    /// With so many steps in a unit of time, which is more than the events in any state.
    fn revenue(&self, system: &TinySystem, steps: usize) -> f64 {
        let open = |period: usize| -> Vec<Vec<usize>> {
            let capacity = system.capacity(period);
            let of = |state: &Vec<u8>| {
                (0..self.places.len()).filter(|&k| fits(&self.places, state, k, capacity)).collect()
            };
            self.states.iter().map(of).collect()
        };
        let open = Vec::from_iter((0..system.durations.len()).map(open));
        let (mut values, mut last) = (vec![0.; self.states.len()], f64::MAX);
        loop {
            let before = values[0];
            for (period, &duration) in system.durations.iter().enumerate().rev() {
                for _ in 0..duration as usize * steps {
                    values = self.step(system, (period, &open[period]), &values, 1. / steps as f64);
                }
            }
            let revenue = (values[0] - before) / system.durations.iter().sum::<f64>();
            if (revenue - std::mem::replace(&mut last, revenue)).abs() < 1e-7 * revenue.max(1.) {
                return revenue;
            }
        }
    }

    /// The values one step earlier. `open` has the places with room in each state.
    fn step(
        &self,
        system: &TinySystem,
        (period, open): (usize, &[Vec<usize>]),
        later: &[f64],
        dt: f64,
    ) -> Vec<f64> {
        let queue = |kind: usize| self.places.len() + kind;
        let started = |state: usize, place: usize| self.more[state][place].expect("it fits");
        let reward = |place: usize| system.kinds[self.places[place].kind].reward;
        let mut values = later.to_vec();
        for (s, state) in self.states.iter().enumerate() {
            let left = |k: usize| {
                self.fewer[s][k].map_or(0., |to| f64::from(state[k]) * (later[to] - later[s]))
            };
            let mut drift: f64 =
                self.places.iter().enumerate().map(|(k, place)| place.leaving * left(k)).sum();
            for (l, kind) in system.kinds.iter().enumerate() {
                let starts = open[s].iter().filter(|&&k| self.places[k].kind == l);
                let starts = starts.map(|&k| reward(k) + later[started(s, k)]);
                let best = starts
                    .chain(self.more[s][queue(l)].map(|to| later[to]))
                    .fold(later[s], f64::max);
                drift += kind.rates[period] * (best - later[s]) + left(queue(l)) / kind.patience
                    - kind.cost * f64::from(state[queue(l)]);
            }
            values[s] += dt * drift;
        }
        // Those who wait may start at any moment, and several at once.
        let mut has_risen = true;
        while std::mem::take(&mut has_risen) {
            for (s, &k) in
                open.iter().enumerate().flat_map(|(s, own)| own.iter().map(move |k| (s, k)))
            {
                let Some(shorter) = self.fewer[s][queue(self.places[k].kind)] else { continue };
                let value = reward(k) + values[started(shorter, k)];
                has_risen |= value > values[s];
                values[s] = values[s].max(value);
            }
        }
        values
    }
}
