//! Varied stretches of a log, on which weights are tried.
//!
//! Each drops some requests and adds others, so that no weight is fitted to one coincidence or to
//! one level of load.

use std::ops::Range;
use std::sync::Arc;

use crate::engine::EventEngine;
use crate::model::{Model, Use};
use crate::policy::{Adaptive, Placer, Policy, Rule};
use crate::traffic::{Arrival, Known, Record};

/// A stretch drops up to this share of the requests, and adds up to this share.
const LOAD_CHANGE: f64 = 0.3;
/// A request that is added is a copy of one within so many places, so that the mix stays local.
const NEIGHBOURS: usize = 50;
/// Earnings are counted in this many consecutive parts: few, so that they are nearly independent.
pub(super) const PARTS: usize = 10;

/// A log whose every duration is known or estimated.
#[derive(Clone)]
pub(super) struct TrainingLog<'a> {
    pub model: &'a Model,
    pub records: Vec<Record>,
    pub known: Known,
    pub placer: Option<Arc<Placer>>,
    /// The position, the route and the cells of each request that the placement alone admits.
    admitted: Vec<(usize, usize, Vec<Use>)>,
}

pub(super) struct VariedStretch {
    /// The requests that the placement alone would hold at its start, with their routes and cells.
    held: Vec<(Record, usize, Vec<Use>)>,
    pub records: Vec<Record>,
    end: f64,
}

impl<'a> TrainingLog<'a> {
    pub fn new(model: &'a Model, records: Vec<Record>, known: Known) -> Self {
        Self { model, records, known, placer: None, admitted: Vec::new() }
    }

    pub fn placed_by(&self, placer: Option<Arc<Placer>>) -> Self {
        Self { placer, ..self.clone() }
    }

    pub fn policy(&self, rule: Adaptive) -> Policy {
        let policy = Policy::new("adaptive", self.model, Rule::Adaptive(rule.into()));
        self.placer.iter().cloned().fold(policy, Policy::with_placer)
    }

    /// Notes what a rule admits, so that a stretch need not start empty.
    pub fn follow(&mut self, rule: &Adaptive) {
        let policy = self.policy(rule.clone());
        let mut engine = EventEngine::for_policy(&policy, 0);
        let offer = |(place, record): (usize, &Record)| {
            Some((
                place,
                engine.offer(self.model, &policy, record)?,
                engine.controller.scratch.placement.clone(),
            ))
        };
        self.admitted = self.records.iter().enumerate().filter_map(offer).collect();
    }

    pub fn varied(&self, places: Range<usize>, rng: &mut fastrand::Rng) -> VariedStretch {
        let (original, mut records) = (&self.records[places.clone()], Vec::new());
        let earlier = self
            .admitted
            .iter()
            .take_while(|admitted| admitted.0 < places.start)
            .map(|(place, route, taken)| (self.records[*place], *route, taken.clone()));
        let stays = |(record, route, _): &(Record, usize, Vec<Use>)| {
            record
                .holding(self.model, *route)
                .is_none_or(|time| record.time + time > original[0].time)
        };
        let (dropped, added) = (LOAD_CHANGE * rng.f64(), LOAD_CHANGE * rng.f64());
        for (place, record) in original.iter().enumerate() {
            records.extend((rng.f64() >= dropped).then_some(*record));
            if rng.f64() < added {
                let next = original.get(place + 1).unwrap_or(record).time;
                let copied = original[rng.usize(
                    place.saturating_sub(NEIGHBOURS)..original.len().min(place + NEIGHBOURS),
                )];
                records.push(Record {
                    time: (record.time + rng.f64() * (next - record.time)).min(next),
                    ..copied
                });
            }
        }
        VariedStretch {
            held: earlier.filter(stays).collect(),
            records,
            end: original[original.len() - 1].time,
        }
    }

    /// What a rule earns up to the stretch's end, by part of arrival. A stay earns evenly over its
    /// length. Otherwise one that outlasts the stretch would be paid for units that cost it nothing.
    pub fn earnings(&self, rule: Adaptive, stretch: &VariedStretch) -> [f64; PARTS] {
        let (model, policy, cost_rates) = (self.model, self.policy(rule), self.model.cost_rates());
        let (mut engine, mut parts) = (EventEngine::for_policy(&policy, 0), [0.; PARTS]);
        engine.known = self.known;
        for (record, route, taken) in &stretch.held {
            engine.controller.scratch.placement.clone_from(taken);
            engine.admit(model, policy.counters(), record, *route);
        }
        for (place, record) in stretch.records.iter().enumerate() {
            let Some(route) = engine.offer(model, &policy, record) else { continue };
            let (held, left) =
                (record.holding(model, route).unwrap_or(0.), stretch.end - record.time);
            let inside = if held > left { left / held } else { 1. };
            parts[place * PARTS / stretch.records.len()] +=
                inside * (record.earns(model) - cost_rates[route] * held);
        }
        parts
    }
}
