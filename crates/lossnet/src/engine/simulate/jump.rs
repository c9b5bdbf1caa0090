//! The fast path of simulation: a policy decides on batches of events from the jump chain.
//!
//! There is no clock. Poisson arrivals see time averages (Wolff, 1982), so time is counted in arrivals.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

use super::tally::Tally;
use super::traffic::PROBE_EVERY;
use crate::engine::system::System;
use crate::model::Network;
use crate::numerics::prefetch;
use crate::policy::{Context, Decide, Policy, Situation, Workspace};
use crate::state::{DenseChanges, Shortlist, Vector};
use crate::traffic::{
    BATCH_ARRIVALS, Departure, EventBatch, JumpRates, LOOKAHEAD, NO_SLOT, Population,
};

/// With more routes than this, a policy's tables outgrow the second-level cache.
const CACHED_ROUTES: usize = 3000;

/// A replication on the jump chain.
#[derive(Serialize, Deserialize)]
pub(super) struct Jump {
    /// For speed it changes the counters itself, many events at a time.
    pub system: System,
    population: Population,
    /// The route held by the stay in each slot. A blocked request has the number after the last
    /// route.
    routes: Vec<u32>,
    /// For each route, the sum of its release times less the sum of its admission times, counted in
    /// arrivals. It is empty if the counters are dense.
    stays: Vec<i64>,
    /// If the counters are dense: for each pool, the sum of the units held as each arrival found
    /// them.
    units_seen: Vec<u128>,
    #[serde(skip)]
    batch: EventBatch,
}

impl Jump {
    pub fn new(system: System, rates: &JumpRates, policy: &Policy, seed: u64) -> Self {
        let network = policy.model().network();
        let dense = policy.counters().dense.is_some();
        Self {
            system,
            population: Population::new(rates, seed),
            routes: Vec::new(),
            stays: vec![0; if dense { 0 } else { network.routes.len() + 1 }],
            units_seen: vec![0; if dense { network.pool_count() } else { 0 }],
            batch: EventBatch::default(),
        }
    }

    pub fn start_measuring(&mut self) {
        self.stays.fill(0);
        self.units_seen.fill(0);
    }

    /// The entry of `stays`.
    pub fn stay(&self, route: usize) -> f64 {
        self.stays[route] as f64
    }

    /// The sum over the arrivals of the pool's units held, if that is kept.
    pub fn units_seen(&self, pool: usize) -> Option<f64> {
        self.units_seen.get(pool).map(|&sum| sum as f64)
    }

    /// Runs until the tally has `until` arrivals, and stops just before the next.
    pub fn advance(
        &mut self,
        tally: &mut Tally,
        rule: &impl Decide,
        policy: &Policy,
        rates: &JumpRates,
        until: u64,
    ) {
        let nothing = policy.model().network().routes.len();
        while tally.arrivals < until {
            if tally.is_due_a_probe() {
                tally.probe(&mut self.system, policy);
            }
            let longest = if tally.probed.is_empty() {
                BATCH_ARRIVALS as u64
            } else {
                PROBE_EVERY - tally.arrivals % PROBE_EVERY
            };
            let count = (until - tally.arrivals).min(longest);
            self.population.draw(rates, count as usize, &mut self.batch);
            self.routes.resize(self.population.slots as usize, nothing as u32);
            pulp::Arch::new().dispatch(BatchKernel { jump: self, tally, rule, policy, rates });
            tally.arrivals += count;
        }
        let serving = &mut self.system.state.serving;
        serving.fill(0);
        for slot in self.population.present() {
            if let Some(count) = serving.get_mut(self.routes[slot as usize] as usize) {
                *count += 1;
            }
        }
    }

    /// Lets the policy decide on a batch, for counters of any number.
    #[inline(always)]
    fn apply(&mut self, tally: &mut Tally, rule: &impl Decide, policy: &Policy, rates: &JumpRates) {
        let (changes, EventBatch { steps, departures }) =
            (policy.counters().changes.view(), &self.batch);
        let mut slots = SlotRoutes::new(&mut self.routes, policy, rates);
        let (network, shortlist) = (policy.model().network(), policy.counters().shortlist.as_ref());
        if network.routes.len() > CACHED_ROUTES {
            // Fetched ahead, the misses of the cache overlap.
            for step in steps {
                let (request, routes) =
                    (step.request as usize, network.routes_of(step.request as usize));
                rule.fetch(network, request);
                changes.fetch(routes.clone());
                prefetch(&self.stays[routes.clone()]);
                prefetch(&tally.outcomes[routes]);
                prefetch(&tally.outcomes[network.routes.len() + request..][..1]);
            }
            for departure in &departures[..steps[steps.len() - 1].first as usize] {
                let route = slots.routes[departure.slot as usize] as usize;
                changes.fetch(route..route + 1);
            }
        }
        let (free, work) = (&mut self.system.state.stock.free[..], &mut self.system.work);
        for (clock, steps) in (tally.arrivals as i64 + 1..).zip(steps.windows(2)) {
            let request = steps[0].request as usize;
            let choice = decide(rule, (network, shortlist), request, free, work);
            let route = choice.unwrap_or(slots.nothing);
            tally.outcomes[choice.unwrap_or(slots.nothing + request)] += 1;
            slots.routes[steps[0].stay.slot() as usize] = route as u32;
            changes.take(route, free);
            self.stays[route] = self.stays[route].wrapping_sub(clock);
            for &departure in &departures[steps[0].first as usize..steps[1].first as usize] {
                let route = slots.released(departure);
                changes.release(route, free);
                self.stays[route] = self.stays[route].wrapping_add(clock);
            }
        }
    }

    /// The same for few counters, where an admission and the releases after it are one sum of
    /// vectors.
    #[inline(always)]
    fn apply_densely(
        &mut self,
        tally: &mut Tally,
        rule: &impl Decide,
        policy: &Policy,
        rates: &JumpRates,
        rows: &[Vector],
        width: usize,
    ) {
        let EventBatch { steps, departures } = &self.batch;
        let mut slots = SlotRoutes::new(&mut self.routes, policy, rates);
        let mut sums = [Vector::default(); DenseChanges::MOST_VECTORS];
        let (departures, width) = (&departures[..], width.min(DenseChanges::MOST_VECTORS));
        let (network, shortlist) = (policy.model().network(), policy.counters().shortlist.as_ref());
        let (free, work) = (&mut self.system.state.stock.free[..width * 4], &mut self.system.work);
        let (outcomes, nothing) = (&mut tally.outcomes[..], network.routes.len());
        let row = |route: usize| &rows[route * width..][..width];
        for steps in steps.windows(2) {
            let request = steps[0].request as usize;
            let choice = decide(rule, (network, shortlist), request, free, work);
            let route = choice.unwrap_or(nothing);
            outcomes[choice.unwrap_or(nothing + request)] += 1;
            slots.routes[steps[0].stay.slot() as usize] = route as u32;

            // Fifteen gaps in sixteen have at most three departures. Making up that number with
            // releases of nothing costs less than a loop whose end cannot be foreseen.
            let (first, end) = (steps[0].first as usize, steps[1].first as usize);
            let next: &[Departure; LOOKAHEAD] =
                departures[first..].first_chunk().expect("room to look ahead");
            let mut released = [0; LOOKAHEAD];
            for k in 0..LOOKAHEAD {
                let slot = select_unpredictable(first + k < end, next[k].slot, NO_SLOT);
                released[k] = slots.released(Departure { slot, ..next[k] });
            }
            let (taken, [a, b, c]) =
                (row(route), [row(released[0]), row(released[1]), row(released[2])]);
            let vectors = &mut free.as_chunks_mut::<4>().0[..width];
            for v in 0..width {
                sums[v] = add(sums[v], vectors[v]);
                vectors[v] = sub(add(add(a[v], b[v]), add(c[v], vectors[v])), taken[v]);
            }
            for &departure in departures.get(first + LOOKAHEAD..end).unwrap_or_default() {
                for (vector, more) in vectors.iter_mut().zip(row(slots.released(departure))) {
                    *vector = add(*vector, *more);
                }
            }
        }
        let count = steps.len() as u64 - 1;
        for ((units_seen, sum), capacity) in
            self.units_seen.iter_mut().zip(sums.as_flattened()).zip(&network.capacity)
        {
            *units_seen += u128::from(capacity * count - sum);
        }
    }
}

/// The rule's route for a request. It takes slices, so that a loop can keep them in registers.
#[inline(always)]
fn decide(
    rule: &impl Decide,
    (network, shortlist): (&Network, Option<&Shortlist>),
    request: usize,
    free: &[u64],
    Workspace { scratch, rng, .. }: &mut Workspace,
) -> Option<usize> {
    let situation =
        Situation { shortlist, network, request, free, context: &Context::NONE, scratch };
    let choice = rule.decide(situation, |odds| odds.draw(&mut rng.0));
    debug_assert!(choice.is_none_or(|route| network.fits(route, free)), "a pool is over capacity");
    choice
}

/// The work on one batch. `pulp` compiles it for each width of vector, and picks the processor's
/// widest.
struct BatchKernel<'a, R> {
    jump: &'a mut Jump,
    tally: &'a mut Tally,
    rule: &'a R,
    policy: &'a Policy,
    rates: &'a JumpRates,
}

impl<R: Decide> pulp::WithSimd for BatchKernel<'_, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Self { jump, tally, rule, policy, rates } = self;
        match &policy.counters().dense {
            Some(changes) if changes.width == 1 => {
                jump.apply_densely(tally, rule, policy, rates, &changes.rows, 1)
            }
            Some(changes) => {
                jump.apply_densely(tally, rule, policy, rates, &changes.rows, changes.width)
            }
            None => jump.apply(tally, rule, policy, rates),
        }
    }
}

#[inline(always)]
fn add(a: Vector, b: Vector) -> Vector {
    std::array::from_fn(
        #[inline(always)]
        |k| a[k].wrapping_add(b[k]),
    )
}

#[inline(always)]
fn sub(a: Vector, b: Vector) -> Vector {
    std::array::from_fn(
        #[inline(always)]
        |k| a[k].wrapping_sub(b[k]),
    )
}

/// Looks up what a departure releases.
struct SlotRoutes<'a> {
    routes: &'a mut [u32],
    nothing: usize,
    /// The stage at whose end each route is released, if any stay has several.
    stages: Option<&'a [u32]>,
}

impl<'a> SlotRoutes<'a> {
    #[inline(always)]
    fn new(routes: &'a mut [u32], policy: &Policy, rates: &'a JumpRates) -> Self {
        let stages = rates.is_staged().then_some(&rates.route_stages[..]);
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
