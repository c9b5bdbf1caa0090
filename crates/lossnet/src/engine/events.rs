//! The general event engine.
//!
//! Whoever has a source of traffic passes its arrivals to [`EventEngine::offer`], in order of time.
//! At one instant departures come before arrivals. `waiting.rs` has the steps for requests that queue.

use serde::{Deserialize, Serialize};

use super::controller::Controller;
use crate::model::{Model, Network};
use crate::policy::{Context, Decide, Policy};
use crate::state::{Admission, Counters, Departures, Queues, RecentTraffic, Shifts};
use crate::traffic::{Arrival, Known};

/// One system under one policy, moving from event to event.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct EventEngine {
    pub controller: Controller,
    pub(super) departures: Departures,
    /// Present if requests may wait.
    pub waiting: Option<Box<WaitingRoom>>,
    /// Present if capacities follow a schedule.
    pub shifts: Option<Box<Shifts>>,
    /// What arrivals declare.
    pub known: Known,
    learning: Option<Box<Learning>>,
}

/// The requests that wait, and when each would abandon.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct WaitingRoom {
    pub queues: Queues,
    /// With the request's type for a route, and the low bits of its number for a tag.
    pub abandonments: Departures,
}

/// What is kept for a policy that adapts.
#[derive(Clone, Serialize, Deserialize)]
struct Learning {
    recent: RecentTraffic,
    /// The requests held, by the tag of their departure, and the tags that are free again.
    admissions: Vec<Admission>,
    spare_tags: Vec<usize>,
}

impl EventEngine {
    pub fn new(controller: Controller) -> Self {
        Self {
            controller,
            departures: Departures::default(),
            known: Known::default(),
            learning: None,
            waiting: None,
            shifts: None,
        }
    }

    /// An empty system under a policy.
    pub fn for_policy(policy: &Policy, seed: u64) -> Self {
        let learning = policy.adapting().map(|rule| Learning {
            recent: rule.initial.clone(),
            admissions: Vec::new(),
            spare_tags: Vec::new(),
        });
        let room = |_| WaitingRoom {
            queues: Queues::new(policy.model().network()),
            abandonments: Departures::default(),
        };
        Self {
            waiting: policy.discipline().map(room).map(Box::new),
            shifts: Shifts::new(policy.model()).map(Box::new),
            learning: learning.map(Box::new),
            ..Self::new(Controller::new(policy.model().network(), policy.counters(), seed))
        }
    }

    /// Runs up to an arrival and lets the policy decide on it. Returns the route that it was given.
    /// `model` is that of the traffic, whose holding times may differ from those of the policy's own.
    #[inline]
    pub fn offer(
        &mut self,
        model: &Model,
        policy: &Policy,
        arrival: &impl Arrival,
    ) -> Option<usize> {
        self.release_until(policy.counters(), arrival.time(), |_, _| ());
        self.follow_shifts(policy, arrival.time());
        self.decide(model, policy.rule(), policy, arrival)
    }

    /// Gives the pools the capacities of a time, which requests must have been released up to.
    #[inline]
    pub fn follow_shifts(&mut self, policy: &Policy, time: f64) {
        if let Some(shifts) = &mut self.shifts {
            shifts.update(policy.model(), time, &mut self.controller.free);
        }
    }

    /// The units held of one of the network's pools.
    pub fn held(&self, network: &Network, pool: usize) -> u64 {
        network.capacity[pool]
            - self.controller.free[pool]
            - self.shifts.as_ref().map_or(0, |shifts| shifts.withheld(pool))
    }

    /// The second half of [`Self::offer`], for a caller that has watched the departures itself.
    #[inline]
    pub fn decide(
        &mut self,
        model: &Model,
        rule: &impl Decide,
        policy: &Policy,
        arrival: &impl Arrival,
    ) -> Option<usize> {
        let (request, time, declared) =
            (arrival.request(), arrival.time(), arrival.declared(self.known));
        let context = Context {
            time: Some(time),
            declared,
            recent: self.learning.as_ref().map(|learning| &learning.recent),
        };
        let choice = self.controller.decide_and_place(rule, policy, request, &context);
        if let Some(learning) = &mut self.learning
            && let Some(rule) = policy.adapting()
        {
            rule.observe(&mut learning.recent, model.network(), request, time, declared);
        }
        // Whatever an edited policy file says, nothing is overbooked.
        let route = choice.filter(|&route| model.network().fits(route, &self.controller.free))?;
        self.admit(model, policy.counters(), arrival, route);
        Some(route)
    }

    /// What the policy would see at `time`, of a request that declares nothing.
    pub fn context(&self, time: f64) -> Context<'_> {
        Context {
            time: Some(time),
            recent: self.learning.as_ref().map(|learning| &learning.recent),
            ..Context::NONE
        }
    }

    /// Frees the units of every request that leaves by `time`, and tells `released` the time and
    /// the route of each.
    #[inline]
    pub fn release_until(
        &mut self,
        counters: &Counters,
        time: f64,
        mut released: impl FnMut(f64, usize),
    ) {
        // In a log, 0.1 + 0.2 is the instant 0.3, whatever the last binary digit says.
        while let Some((time, route, tag)) =
            self.departures.due(time + 4. * f64::EPSILON * time.abs())
        {
            counters.changes.view().release(route, &mut self.controller.free);
            if let Some(cells) = &mut self.controller.cells {
                cells.release(tag);
            }
            if let Some(learning) = &mut self.learning {
                learning.recent.release(
                    &counters.footprints[route],
                    learning.admissions[tag],
                    time,
                );
                learning.spare_tags.extend(self.controller.cells.is_none().then_some(tag));
            }
            released(time, route);
        }
    }

    /// Takes the units of a route that fits, and the placement in the scratch, until the request leaves.
    #[inline]
    pub fn admit(
        &mut self,
        model: &Model,
        counters: &Counters,
        arrival: &impl Arrival,
        route: usize,
    ) {
        counters.changes.view().take(route, &mut self.controller.free);
        let Controller { cells, scratch, .. } = &mut self.controller;
        let placed = cells.as_mut().map(|cells| cells.take(route, &scratch.placement));
        let tag = self.learning.as_deref_mut().map_or(
            placed.unwrap_or(0),
            |Learning { recent, admissions, spare_tags }| {
                let admission = recent.admit(
                    model,
                    route,
                    arrival.time(),
                    arrival.declared(self.known).duration,
                );
                let tag = placed.or_else(|| spare_tags.pop()).unwrap_or(admissions.len());
                admissions.resize(admissions.len().max(tag + 1), admission);
                admissions[tag] = admission;
                tag
            },
        );
        if let Some(holding) = arrival.holding(model, route) {
            self.departures.push(arrival.time() + holding, route, tag);
        }
    }
}
