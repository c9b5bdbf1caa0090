//! Varied segments of a log, on which weights are tried.
//!
//! Each drops some requests and adds others, so that no weight is fitted to one coincidence or to
//! one level of load.

use std::ops::Range;
use std::sync::Arc;

use crate::engine::{Engine, Event};
use crate::model::Model;
use crate::policy::{Adaptive, Placer, Policy, Rule};
use crate::state::Assignment;
use crate::traffic::{Known, Logged, Record, Recorded};

/// A segment drops up to this share of the requests, and adds up to this share.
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
    /// The position and the assignment of each request that the placement alone admits.
    admitted: Vec<(usize, Assignment)>,
}

pub(super) struct Segment {
    /// The requests that the placement alone would hold at its start.
    held: Vec<(Record, Assignment)>,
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

    /// Notes what a rule admits, so that a segment need not start empty.
    pub fn follow(&mut self, rule: &Adaptive) {
        let policy = self.policy(rule.clone());
        let source = Recorded { model: self.model, known: Known::default() };
        let (mut engine, mut admitted) = (Engine::new(&policy, 0), Vec::new());
        for (place, &record) in self.records.iter().enumerate() {
            engine.offer(&policy, &source, Logged { number: None, record }, &mut |state, event| {
                if let Event::Started(_, held, _) = event {
                    admitted.push((place, state.assignment(held)));
                }
            });
        }
        self.admitted = admitted;
    }

    pub fn varied(&self, places: Range<usize>, rng: &mut fastrand::Rng) -> Segment {
        let (original, mut records) = (&self.records[places.clone()], Vec::new());
        let earlier = self
            .admitted
            .iter()
            .take_while(|admitted| admitted.0 < places.start)
            .map(|(place, assignment)| (self.records[*place], assignment.clone()));
        let stays = |(record, assignment): &(Record, Assignment)| {
            record
                .holding(self.model, assignment.route)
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
        Segment {
            held: earlier.filter(stays).collect(),
            records,
            end: original[original.len() - 1].time,
        }
    }

    /// What a rule earns up to the segment's end, by part of arrival. A stay earns evenly over its
    /// length. Otherwise one that outlasts the segment would be paid for units that cost it nothing.
    pub fn earnings(&self, rule: Adaptive, segment: &Segment) -> [f64; PARTS] {
        let (model, policy, cost_rates) = (self.model, self.policy(rule), self.model.cost_rates());
        let source = Recorded { model, known: self.known };
        let (mut engine, mut parts) = (Engine::new(&policy, 0), [0.; PARTS]);
        for (record, assignment) in segment.held.iter().cloned() {
            engine.hold(&policy, &source, Logged { number: None, record }, assignment);
        }
        for (place, &record) in segment.records.iter().enumerate() {
            engine.offer(&policy, &source, Logged { number: None, record }, &mut |_, event| {
                let Event::Started(_, held, _) = event else { return };
                let stay = record.holding(model, held.route).unwrap_or(0.);
                let left = segment.end - record.time;
                let inside = if stay > left { left / stay } else { 1. };
                parts[place * PARTS / segment.records.len()] +=
                    inside * (record.earns(model) - cost_rates[held.route] * stay);
            });
        }
        parts
    }
}
