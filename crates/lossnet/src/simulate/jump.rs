//! A policy at work on the script of a jump chain. This is the inner loop of simulation.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use super::demand::Demand;
use super::lane::Books;
use super::script::{BLOCK, Departure, LOOKAHEAD, NOBODY, Population, Script};
use crate::Policy;
use crate::policy::{Arrival, Decide, DenseChanges, Vector};
use crate::rows::prefetch;

/// With more routes than this, a policy's tables outgrow the second-level cache.
const CACHED_ROUTES: usize = 3000;

#[derive(Serialize, Deserialize)]
pub(super) struct Jump {
    population: Population,
    /// The route that each slot holds. The number after the last route holds nothing.
    routes: Vec<u32>,
    /// For each route, the arrivals up to each release less those up to each admission.
    stays: Vec<i64>,
    /// In their place where the gauges are few: the sum of each pool's units held, as arrivals saw them.
    seen: Vec<u128>,
    #[serde(skip)]
    script: Script,
}

impl Jump {
    pub fn new(demand: &Demand, policy: &Policy, seed: u64) -> Self {
        let network = policy.model().network();
        let dense = policy.gauges().dense.is_some();
        Self {
            population: Population::new(demand, seed),
            routes: Vec::new(),
            stays: vec![0; if dense { 0 } else { network.routes.len() + 1 }],
            seen: vec![0; if dense { network.pool_count() } else { 0 }],
            script: Script::default(),
        }
    }

    pub fn start_measuring(&mut self) {
        self.stays.fill(0);
        self.seen.fill(0);
    }

    /// The arrivals up to each release of the route less those up to each admission, if that is kept.
    pub fn stay(&self, route: usize) -> f64 {
        self.stays[route] as f64
    }

    /// The sum over the arrivals of the pool's units held, if that is kept.
    pub fn seen(&self, pool: usize) -> Option<f64> {
        self.seen.get(pool).map(|&sum| sum as f64)
    }

    /// Stops just before the arrival after `until`.
    pub fn play(
        &mut self,
        books: &mut Books,
        rule: &impl Decide,
        policy: &Policy,
        demand: &Demand,
        until: u64,
    ) {
        let nothing = policy.model().network().routes.len();
        while books.arrivals < until {
            let count = (until - books.arrivals).min(BLOCK as u64);
            self.population.draw(demand, count as usize, &mut self.script);
            self.routes.resize(self.population.slots as usize, nothing as u32);
            pulp::Arch::new().dispatch(Block { jump: self, books, rule, policy, demand });
            books.arrivals += count;
        }
        books.held.fill(0);
        self.population
            .present()
            .for_each(|slot| books.held[self.routes[slot as usize] as usize] += 1);
    }

    #[inline(always)]
    fn follow(&mut self, books: &mut Books, rule: &impl Decide, policy: &Policy, demand: &Demand) {
        let (changes, Script { steps, departures }) =
            (policy.gauges().changes.view(), &self.script);
        let mut holders = Holders::new(&mut self.routes, policy, demand);
        let network = policy.model().network();
        if network.routes.len() > CACHED_ROUTES {
            // Fetched ahead, the misses of the cache overlap.
            for step in steps {
                let (request, routes) =
                    (step.request as usize, network.routes_of(step.request as usize));
                rule.fetch(network, request);
                changes.fetch(routes.clone());
                prefetch(&self.stays[routes.clone()]);
                prefetch(&books.admitted[routes]);
                prefetch(&books.admitted[network.routes.len() + request..][..1]);
            }
            for departure in &departures[..steps[steps.len() - 1].first as usize] {
                let route = holders.routes[departure.slot as usize] as usize;
                changes.fetch(route..route + 1);
            }
        }
        for (clock, steps) in (books.arrivals as i64 + 1..).zip(steps.windows(2)) {
            let route = books.decide(rule, policy, steps[0].request as usize);
            holders.routes[steps[0].stay.slot() as usize] = route as u32;
            changes.take(route, &mut books.free);
            self.stays[route] = self.stays[route].wrapping_sub(clock);
            for &departure in &departures[steps[0].first as usize..steps[1].first as usize] {
                let route = holders.released(departure);
                changes.release(route, &mut books.free);
                self.stays[route] = self.stays[route].wrapping_add(clock);
            }
        }
    }

    /// With few gauges, an admission and the releases after it are one sum of vectors.
    #[inline(always)]
    fn follow_densely(
        &mut self,
        books: &mut Books,
        rule: &impl Decide,
        policy: &Policy,
        demand: &Demand,
        rows: &[Vector],
        width: usize,
    ) {
        let Script { steps, departures } = &self.script;
        let mut holders = Holders::new(&mut self.routes, policy, demand);
        let mut sums = [Vector::default(); DenseChanges::MOST_VECTORS];
        let (departures, width) = (&departures[..], width.min(DenseChanges::MOST_VECTORS));
        let (network, shortlist) = (policy.model().network(), policy.gauges().shortlist.as_ref());
        let (free, admitted, nothing) =
            (&mut books.free[..width * 4], &mut books.admitted[..], network.routes.len());
        let row = |route: usize| &rows[route * width..][..width];
        for steps in steps.windows(2) {
            // This is `Books::decide`, on slices that can stay in registers.
            let request = steps[0].request as usize;
            let arrival =
                Arrival { shortlist, network, request, free, scratch: &mut books.scratch };
            let choice = rule.decide(arrival, |count| books.chance.usize(..count));
            debug_assert!(
                choice.is_none_or(|route| network.fits(route, free)),
                "a pool is over capacity"
            );
            let route = choice.unwrap_or(nothing);
            admitted[choice.unwrap_or(nothing + request)] += 1;
            holders.routes[steps[0].stay.slot() as usize] = route as u32;

            // Fifteen gaps in sixteen have at most three departures. Making up that number with
            // releases of nothing costs less than a loop whose end cannot be foreseen.
            let (first, end) = (steps[0].first as usize, steps[1].first as usize);
            let next: &[Departure; LOOKAHEAD] =
                departures[first..].first_chunk().expect("room to look ahead");
            let mut released = [0; LOOKAHEAD];
            for k in 0..LOOKAHEAD {
                let slot = select_unpredictable(first + k < end, next[k].slot, NOBODY);
                released[k] = holders.released(Departure { slot, ..next[k] });
            }
            let (taken, [a, b, c]) =
                (row(route), [row(released[0]), row(released[1]), row(released[2])]);
            let vectors = &mut free.as_chunks_mut::<4>().0[..width];
            for v in 0..width {
                sums[v] = add(sums[v], vectors[v]);
                vectors[v] = sub(add(add(a[v], b[v]), add(c[v], vectors[v])), taken[v]);
            }
            for &departure in departures.get(first + LOOKAHEAD..end).unwrap_or_default() {
                for (own, more) in vectors.iter_mut().zip(row(holders.released(departure))) {
                    *own = add(*own, *more);
                }
            }
        }
        let count = steps.len() as u64 - 1;
        for ((seen, sum), capacity) in
            self.seen.iter_mut().zip(sums.as_flattened()).zip(&network.capacity)
        {
            *seen += u128::from(capacity * count - sum);
        }
    }
}

/// The loop is compiled for each width of vector, and `dispatch` picks the processor's widest.
struct Block<'a, R> {
    jump: &'a mut Jump,
    books: &'a mut Books,
    rule: &'a R,
    policy: &'a Policy,
    demand: &'a Demand,
}

impl<R: Decide> pulp::WithSimd for Block<'_, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Self { jump, books, rule, policy, demand } = self;
        match &policy.gauges().dense {
            Some(changes) if changes.width == 1 => {
                jump.follow_densely(books, rule, policy, demand, &changes.rows, 1)
            }
            Some(changes) => {
                jump.follow_densely(books, rule, policy, demand, &changes.rows, changes.width)
            }
            None => jump.follow(books, rule, policy, demand),
        }
    }
}

#[inline(always)]
fn add(a: Vector, b: Vector) -> Vector {
    [
        a[0].wrapping_add(b[0]),
        a[1].wrapping_add(b[1]),
        a[2].wrapping_add(b[2]),
        a[3].wrapping_add(b[3]),
    ]
}

#[inline(always)]
fn sub(a: Vector, b: Vector) -> Vector {
    [
        a[0].wrapping_sub(b[0]),
        a[1].wrapping_sub(b[1]),
        a[2].wrapping_sub(b[2]),
        a[3].wrapping_sub(b[3]),
    ]
}

struct Holders<'a> {
    routes: &'a mut [u32],
    nothing: usize,
    /// The stage at whose end each route is released, if any stay has several.
    stages: Option<&'a [u32]>,
}

impl<'a> Holders<'a> {
    #[inline(always)]
    fn new(routes: &'a mut [u32], policy: &Policy, demand: &'a Demand) -> Self {
        let stages = demand.is_staged().then_some(&demand.route_stages[..]);
        Self { routes, nothing: policy.model().network().routes.len(), stages }
    }

    /// The route that a departure frees.
    #[inline(always)]
    fn released(&mut self, Departure { slot, next }: Departure) -> usize {
        let route = self.routes[slot as usize] as usize;
        let Some(stages) = self.stages else { return route };
        let leaves = stages[route] < next;
        self.routes[slot as usize] = select_unpredictable(leaves, self.nothing, route) as u32;
        select_unpredictable(leaves, route, self.nothing)
    }
}
