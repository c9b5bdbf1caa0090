//! Applies a policy to real requests, one at a time.

use std::sync::atomic::{AtomicU64, Ordering};

use indexmap::IndexMap;

use crate::bound::fluid;
use crate::engine::system::{Event, Otherwise, System};
use crate::error::{Error, Result};
use crate::model::{Model, Pattern, PatternName, Use};
use crate::policy::{Context, Policy};
use crate::state::{Held, Placement, Ticket, Vacancies};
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
    pub(super) system: System,
    /// The units held of each pool of the model, those with no limit too.
    pub(super) occupancy: Vec<u64>,
    /// Waiting requests that have started, of which the caller has not been told.
    pub(super) untold: Vec<(Ticket, Allocation)>,
    /// The same for those that were dropped at closing.
    pub(super) dropped: Vec<Ticket>,
}

/// An admitted request's units. It cannot be copied, so it cannot be released twice.
#[derive(Debug)]
#[must_use = "its units stay held until it is released"]
pub struct Allocation {
    allocator: u64,
    model: Model,
    request: usize,
    position: usize,
    placement: Placement,
    claim: Claim,
}

/// How the system knows an allocation.
#[derive(Debug)]
pub(super) enum Claim {
    Held(Held),
    /// Its pattern is too large for the present capacities, so it has no route. These are the units
    /// and the cells that giving it back changes.
    SetAside(Box<[Vec<Use>; 2]>),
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
            system: System::new(&policy, seed),
            occupancy: vec![0; policy.model().pools().len()],
            untold: Vec::new(),
            dropped: Vec::new(),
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
        self.system.set_time(&self.policy, time);
        Ok(())
    }

    /// [`Self::admit`], for a request that declares its reward or its duration.
    pub fn admit_declared(
        &mut self,
        request: &str,
        declared: Declared,
    ) -> Result<Option<Allocation>> {
        Ok(self.arrive(request, declared, Otherwise::Leave)?.0)
    }

    /// Puts an arrival to the system. Returns its allocation if it starts, or its ticket if it waits.
    pub(super) fn arrive(
        &mut self,
        request: &str,
        declared: Declared,
        otherwise: Otherwise,
    ) -> Result<(Option<Allocation>, Option<Ticket>)> {
        let request = self.policy.model().request_position(request)?;
        let (newcomer, mut events) =
            (self.system.newcomer(&self.policy, request, declared, 0), Vec::new());
        self.system.arrive(&self.policy, newcomer, otherwise, &mut |_, event| events.push(event));
        let (mut started, mut joined) = (None, None);
        for event in events {
            match event {
                Event::Joined(customer) => joined = Some(customer.ticket),
                Event::Started(_, held, _) if joined.is_none() => started = Some(self.named(held)),
                Event::Started(oldest, held, _) => {
                    let allocation = self.named(held);
                    self.untold.push((oldest.ticket, allocation));
                }
                _ => {}
            }
        }
        // A user's function that has failed starts nothing, so only a place in a queue is to undo.
        if let Err(error) = self.policy.take_failure() {
            if let Some(ticket) = joined {
                self.system.abandon(ticket, &mut |_, _| ());
            }
            return Err(error);
        }
        Ok((started, joined))
    }

    /// The allocation of a request that the system has just started.
    pub(super) fn named(&mut self, held: Held) -> Allocation {
        let model = self.policy.model();
        let placement = Placement::of(model, &self.system.state.assignment(held).taken);
        let route = &model.network().routes[held.route];
        self.allocation((route.request, route.position), placement, Claim::Held(held))
    }

    pub(super) fn allocation(
        &mut self,
        (request, position): (usize, usize),
        placement: Placement,
        claim: Claim,
    ) -> Allocation {
        let model = self.policy.model().clone();
        for (pool, units) in model.held(&model.requests()[request].patterns[position]) {
            self.occupancy[pool] = self.occupancy[pool].wrapping_add(units);
        }
        Allocation { allocator: self.identity, model, request, position, placement, claim }
    }

    /// What is free, down to slots, devices and machines. Units that are off duty count as held.
    pub fn vacancies(&self) -> Vacancies {
        let stock = &self.system.state.stock;
        Vacancies::new(self.policy.model(), &self.occupancy, &stock.free, stock.cells.as_deref())
    }

    /// Frees an allocation's units. One from another allocator is an error.
    pub fn release(&mut self, allocation: Allocation) -> Result<()> {
        if allocation.allocator != self.identity {
            return Err(Error::Input(format!(
                "{} was admitted by another allocator; release it there",
                allocation.pattern()
            )));
        }
        for (pool, units) in allocation.model.held(allocation.source()) {
            self.occupancy[pool] = self.occupancy[pool].wrapping_sub(units);
        }
        match allocation.claim {
            Claim::Held(held) => self.system.release(&self.policy, held, &mut |_, _| ()),
            Claim::SetAside(back) => {
                self.system.state.stock.set_aside(self.policy.counters(), &back[0], &back[1]);
            }
        }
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
        let (model, state) = (self.policy.model(), &self.system.state);
        let context = Context::of(state, Declared::NOTHING);
        let prices = self.policy.own_unit_prices(&state.stock.free, &context);
        model.by_pool(prices.as_ref().unwrap_or_else(|| &fluid(model).prices))
    }
}
