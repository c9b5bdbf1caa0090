//! Applies a policy to real requests, one at a time.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering};

use indexmap::IndexMap;

use crate::bound::fluid;
use crate::error::{Error, Result};
use crate::model::{Model, Pattern, PatternName, Route, Use};
use crate::policy::{
    BestFit, Context, Placer, Policy, QueueView, Reception, Rule, Scratch, Situation, StoredPlacer,
};
use crate::state::{Admission, Cells, Placement, Queues, RecentTraffic, Shifts, Vacancies};
use crate::traffic::Declared;

/// Admits and releases requests under a policy, by the same code that simulation runs.
///
/// ```
/// use lossnet::{Allocator, Model, Pattern, Policy, Pool, Request, Settings};
///
/// let stay = Request::new("stay", 1.0, vec![Pattern::new([("beds", 1)], 5.0)]);
/// let model = Model::new(vec![Pool::new("beds", 1)], vec![stay])?;
/// let mut ward = Allocator::new(Policy::named(&model, "first-fit", &Settings::default(), &())?, 1);
///
/// let bed = ward.admit("stay")?.expect("the ward is empty");
/// assert!(ward.admit("stay")?.is_none());
/// assert_eq!(ward.explain("stay")?.patterns[0].short_of.as_deref(), Some("beds"));
/// ward.release(bed)?;
/// assert_eq!(ward.occupancy()["beds"], 0);
/// # Ok::<(), lossnet::Error>(())
/// ```
#[derive(Debug)]
pub struct Allocator {
    pub(super) policy: Policy,
    pub(super) identity: u64,
    /// The policy's counters. Those of a pool that holds more than its capacity have wrapped below 0.
    free: Vec<u64>,
    /// The units held of each pool of the model, by [`Allocation`]s.
    pub(super) occupancy: Vec<u64>,
    /// Present if the model has spectrum, devices or machines.
    pub(super) cells: Option<Cells>,
    /// Present if requests may wait.
    pub(super) queues: Option<Queues>,
    /// Present if capacities follow a schedule. It withholds nothing itself, and `readings` applies a copy.
    shifts: Option<Shifts>,
    /// Whether any pool may hold more than its capacity, as only [`Self::restore`] can bring about.
    pub(super) overdrawn: bool,
    /// The latest time that it was told.
    pub(super) time: Option<f64>,
    /// Kept for a policy that adapts.
    pub(super) recent: Option<RecentTraffic>,
    pub(super) scratch: Scratch,
    pub(super) chance: fastrand::Rng,
}

/// An admitted request's units. It cannot be copied, so it cannot be released twice.
#[derive(Debug)]
#[must_use = "its units stay held until it is released"]
pub struct Allocation {
    allocator: u64,
    model: Model,
    request: usize,
    position: usize,
    /// Set if the policy adapts and the time was known.
    admission: Option<Admission>,
    placement: Placement,
    /// Its tag among the cells, if there are any.
    tag: Option<usize>,
}

impl Allocation {
    /// The pattern that serves it. On machines that are described by kind, it is the machine's name, or
    /// those of all its machines with commas between.
    pub fn pattern(&self) -> PatternName {
        let request = &self.model.requests()[self.request];
        PatternName::new(&request.name, self.placement.pattern_name(request, self.position))
    }

    /// Its slots, machines and devices.
    pub fn placement(&self) -> &Placement {
        &self.placement
    }

    /// The units that it holds, by pool. On several machines it holds them on each.
    pub fn uses(&self) -> &[(String, u64)] {
        &self.source().uses
    }

    /// Its pattern's mean holding time over that of its type's first, to which logs refer.
    pub fn stretch(&self) -> f64 {
        self.source().mean_holding / self.model.requests()[self.request].patterns[0].mean_holding
    }

    fn source(&self) -> &Pattern {
        &self.model.requests()[self.request].patterns[self.position]
    }
}

impl Allocator {
    /// Starts with nothing held. Only `random` uses the seed.
    pub fn new(policy: Policy, seed: u64) -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Self {
            identity: MADE.fetch_add(1, Ordering::Relaxed),
            free: policy.counters().readings(),
            occupancy: vec![0; policy.model().pools().len()],
            cells: policy.model().network().layout.as_ref().map(Cells::new),
            queues: policy.discipline().map(|_| Queues::new(policy.model().network())),
            shifts: Shifts::new(policy.model()),
            overdrawn: false,
            time: None,
            recent: policy.adapting().map(|rule| rule.initial.clone()),
            scratch: Scratch::new(policy.model().network()),
            chance: fastrand::Rng::with_seed(seed),
            policy,
        }
    }

    /// The policy that it applies.
    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    /// Decides on a request of the named type. `None` means that it is blocked. It never waits:
    /// [`Self::submit`] is for that.
    pub fn admit(&mut self, request: &str) -> Result<Option<Allocation>> {
        self.admit_declared(request, Declared::NOTHING)
    }

    /// Sets the clock, in the model's unit of time and from its time 0. A policy that
    /// [reads the clock](Policy::reads_clock) needs this before each arrival and release. The clock
    /// never goes back: an earlier time leaves it where it is. Without a time, such a policy decides as
    /// it would at a typical moment, and learns nothing.
    pub fn set_time(&mut self, time: f64) -> Result<()> {
        if !(0.0..=1e30).contains(&time.abs()) {
            return Err(Error::Input(format!("the time is {time:?}; give a finite number")));
        }
        self.time = Some(self.time.map_or(time, |latest| latest.max(time)));
        Ok(())
    }

    /// [`Self::admit`], for a request that declares its reward or its duration.
    pub fn admit_declared(
        &mut self,
        request: &str,
        declared: Declared,
    ) -> Result<Option<Allocation>> {
        let request = self.policy.model().request_position(request)?;
        let route = self.choose(request, declared)?;
        let (policy, network) = (&self.policy, self.policy.model().network());
        if let (Some(rule), Some(recent), Some(time)) =
            (policy.adapting(), &mut self.recent, self.time)
        {
            rule.observe(recent, network, request, time, declared);
        }
        Ok(route.map(|route| self.hold_chosen(route, declared)))
    }

    /// Holds a route that was just chosen, with the placement in the scratch.
    pub(super) fn hold_chosen(&mut self, route: usize, declared: Declared) -> Allocation {
        let (Route { request, position, .. }, taken) =
            (self.policy.model().network().routes[route].clone(), self.scratch.placement.clone());
        self.hold(
            (request, position),
            (Placement::of(self.policy.model(), &taken), &taken),
            self.time,
            declared,
        )
    }

    /// The row of the layout for a type's pattern.
    pub(super) fn row(&self, (request, position): (usize, usize)) -> Option<usize> {
        let network = self.policy.model().network();
        let layout = network.layout.as_ref()?;
        Some(
            network
                .route_at(request, position)
                .unwrap_or_else(|| layout.other_row(request, position)),
        )
    }

    /// What is free, down to slots, devices and machines.
    pub fn vacancies(&self) -> Vacancies {
        Vacancies::new(self.policy.model(), self.occupancy.clone(), self.cells.as_ref())
    }

    /// Frees an allocation's units. One from another allocator is an error.
    pub fn release(&mut self, allocation: Allocation) -> Result<()> {
        if allocation.allocator != self.identity {
            return Err(Error::Input(format!(
                "{} was admitted by another allocator; release it there",
                allocation.pattern()
            )));
        }
        self.count(&allocation, 1u64.wrapping_neg());
        if let (Some(cells), Some(tag)) = (&mut self.cells, allocation.tag) {
            cells.release(tag);
        }
        let network = allocation.model.network();
        if let (Some(recent), Some(admission), Some(time)) =
            (&mut self.recent, allocation.admission, self.time)
            && let Some(route) = network.route_at(allocation.request, allocation.position)
        {
            recent.release(&network.uses[route], admission, time);
        }
        let mut pools = self.policy.model().pools().iter().zip(&self.occupancy);
        self.overdrawn = self.overdrawn
            && pools.any(|(pool, &held)| pool.capacity.is_some_and(|all| held > all));
        Ok(())
    }

    /// The units held of each pool.
    pub fn occupancy(&self) -> IndexMap<String, u64> {
        self.policy
            .model()
            .pools()
            .iter()
            .map(|pool| pool.name.clone())
            .zip(self.occupancy.iter().copied())
            .collect()
    }

    /// What a unit of each pool is worth now, per unit of time, to a typical request. Under a
    /// policy that has no prices of its own it is the fluid price.
    pub fn prices(&self) -> IndexMap<String, f64> {
        let (model, prices) = (
            self.policy.model(),
            self.policy.own_unit_prices(&self.readings(), &self.context(Declared::NOTHING)),
        );
        model.by_pool(prices.as_ref().unwrap_or_else(|| &fluid(model).prices))
    }

    pub(super) fn hold(
        &mut self,
        (request, position): (usize, usize),
        (placement, taken): (Placement, &[Use]),
        since: Option<f64>,
        declared: Declared,
    ) -> Allocation {
        let tag = self
            .row((request, position))
            .zip(self.cells.as_mut())
            .map(|(row, cells)| cells.take(row, taken));
        let model = self.policy.model();
        let admit = |recent: &mut RecentTraffic| {
            Some(recent.admit(
                model,
                model.network().route_at(request, position)?,
                since?,
                declared.duration,
            ))
        };
        let admission = self.recent.as_mut().and_then(admit);
        let allocation = Allocation {
            allocator: self.identity,
            model: self.policy.model().clone(),
            request,
            position,
            admission,
            placement,
            tag,
        };
        self.count(&allocation, 1);
        allocation
    }

    /// Takes an allocation's units so many `times`, which wraps.
    fn count(&mut self, allocation: &Allocation, times: u64) {
        let (model, network) = (&allocation.model, allocation.model.network());
        let route = network.route_at(allocation.request, allocation.position);
        route
            .into_iter()
            .for_each(|route| self.policy.counters().take_many(route, times, &mut self.free));
        if let Some((queues, route)) = self.queues.as_mut().zip(route) {
            queues.serving[route] = queues.serving[route].wrapping_add(times as u32);
        }
        for (pool, units) in model.held(allocation.source()) {
            self.occupancy[pool] = self.occupancy[pool].wrapping_add(units.wrapping_mul(times));
            // A pattern that is too large for the present capacities has no route.
            if route.is_none()
                && let Some(counter) = network.pool_positions.iter().position(|&j| j == pool)
            {
                self.free[counter] = self.free[counter].wrapping_sub(units.wrapping_mul(times));
            }
        }
    }

    /// The counters as the policy sees them: an overdrawn pool is just full, and units that are off duty
    /// are not free.
    pub(super) fn readings(&self) -> Cow<'_, [u64]> {
        if !self.overdrawn && self.shifts.is_none() {
            return Cow::Borrowed(&self.free);
        }
        let empty = self.policy.counters().empty.iter().chain(std::iter::repeat(&0));
        let mut free: Vec<u64> = self
            .free
            .iter()
            .zip(empty)
            .map(|(&free, &empty)| if empty > 0 && free > empty { 0 } else { free })
            .collect();
        if let Some((mut shifts, time)) = self.shifts.clone().zip(self.time) {
            shifts.update(self.policy.model(), time, &mut free);
        }
        free.into()
    }

    /// The discipline's answer on an `arrival`, or else on who starts next. `None` if nobody may wait.
    pub(super) fn reception(
        &self,
        arrival: Option<usize>,
        scratch: &mut Scratch,
        chance: &mut fastrand::Rng,
    ) -> Result<Option<Reception>> {
        let Some(queues) = &self.queues else { return Ok(None) };
        let view =
            QueueView { network: self.policy.model().network(), queues, free: &self.readings() };
        let reception = self.policy.dispatch(
            view,
            arrival,
            (self.cells.as_ref(), &self.context(Declared::NOTHING)),
            scratch,
            chance,
        );
        self.policy.take_failure().map(|()| Some(reception))
    }

    pub(super) fn context(&self, declared: Declared) -> Context<'_> {
        Context {
            time: self.time,
            declared,
            recent: self.recent.as_ref().filter(|_| self.time.is_some()),
        }
    }

    fn choose(&mut self, request: usize, declared: Declared) -> Result<Option<usize>> {
        let (mut scratch, mut chance) = (std::mem::take(&mut self.scratch), self.chance.clone());
        let route = self.decide(request, declared, &mut scratch, &mut chance);
        (self.scratch, self.chance) = (scratch, chance);
        route
    }

    pub(super) fn decide(
        &self,
        request: usize,
        declared: Declared,
        scratch: &mut Scratch,
        chance: &mut fastrand::Rng,
    ) -> Result<Option<usize>> {
        let (policy, network, free) =
            (&self.policy, self.policy.model().network(), &*self.readings());
        if let Some((reception, queues)) =
            self.reception(Some(request), scratch, chance)?.zip(self.queues.as_ref())
        {
            return Ok(if let (Reception::Start(route), 0) = (reception, queues.len(request)) {
                Some(route)
            } else {
                None
            });
        } else if self.is_beyond_its_table() && self.cells.is_none() {
            return Ok(network.routes_of(request).find(|&route| {
                network.routes[route].net_reward >= 0. && network.fits(route, free)
            }));
        }
        let shortlist = policy.counters().shortlist.as_ref().filter(|_| !self.overdrawn);
        let situation = Situation {
            shortlist,
            network,
            request,
            free,
            context: &self.context(declared),
            scratch,
        };
        let route = match self.cells.as_ref().filter(|_| self.is_beyond_its_table()) {
            Some(cells) => StoredPlacer::FirstFit.restore(policy.model()).and_then(|placer| {
                placer.decide(&Rule::BestFit(BestFit), situation, cells, &mut |_| 0)
            }),
            None => policy.choose(situation, self.cells.as_ref(), |odds| odds.draw(chance)),
        };
        policy.take_failure().map(|()| route)
    }

    /// A table of decisions has none for a state past the capacities.
    pub(super) fn is_beyond_its_table(&self) -> bool {
        match (self.policy.placer().map(|placer| &**placer), &self.cells) {
            (Some(Placer::Table(table)), Some(cells)) => table.state(cells).is_none(),
            _ => self.overdrawn && matches!(self.policy.rule(), Rule::Table(_)),
        }
    }
}
