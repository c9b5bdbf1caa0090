//! The states that a system can reach, in levels by the number of requests held.

use rayon::prelude::*;

use super::layout::{Layout, Visit};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::numerics::{Edge, Rows, States};

/// The most states that `exact` takes.
pub(crate) const MOST_STATES: usize = 8_000_000;
/// Memory follows the transitions and the decisions, so they are limited too: this many a state.
const ENTRIES_PER_STATE: usize = 16;
const BATCH: usize = 1 << 16;

pub(super) struct Space<'a> {
    pub layout: Layout<'a>,
    pub states: States,
    pub levels: Vec<usize>,
}

impl<'a> Space<'a> {
    /// Lists what can be reached from the empty state. `admit` fills in a visit's `entered`.
    pub fn explore(
        layout: Layout<'a>,
        policy: &str,
        limit: usize,
        admit: impl Fn(&mut Visit) + Sync,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let (words, most_entries) = (layout.classes.words, limit * ENTRIES_PER_STATE);
        let per_state = layout.network.request_count().max(words);
        let check = |states: f64, transitions: usize| {
            if states > limit as f64 {
                Err(layout.too_large(policy, limit, "states", states))
            } else if transitions.max(states as usize * per_state) > most_entries {
                Err(layout.too_large(policy, most_entries, "transitions or decisions", states))
            } else {
                Ok(())
            }
        };
        check(layout.fewest_states(&admit, limit as f64), 0)?;
        let mut found = States::new(words);
        found.insert(&vec![0; words]);
        let (mut next, mut transitions) = (0, 0);
        while next < found.len() {
            let batch = next..found
                .len()
                .min(next + (BATCH * 8 / layout.network.routes.len().max(8)).max(1));
            next = batch.end;
            let new_neighbours = |(mut visit, mut keys, mut count): (Visit, Vec<u64>, usize),
                                  state| {
                layout.unpack(found.key(state), &mut visit);
                admit(&mut visit);
                count += visit.held.len().max(visit.entered.len());
                for k in 0..visit.held.len() + visit.entered.len() {
                    let (class, change) = visit.held.get(k).map_or_else(
                        || (visit.entered[k - visit.held.len()], 1),
                        |held| (held.0, -1),
                    );
                    layout.step(&mut visit, class, change);
                    if found.find(&visit.next).is_none() {
                        keys.extend_from_slice(&visit.next);
                    }
                }
                (visit, keys, count)
            };
            let start = || (layout.visitor(), Vec::new(), 0);
            let parts: Vec<_> =
                batch.into_par_iter().with_min_len(256).fold(start, new_neighbours).collect();
            for (_, keys, count) in parts {
                keys.chunks(words).for_each(|key| _ = found.insert(key));
                transitions += count;
            }
            check(found.len() as f64, transitions)?;
            if monitor.interrupted() {
                return Err(Error::Interrupted);
            }
            monitor.progress("listing states", next as f64 / found.len() as f64);
        }
        Ok(Self::in_levels(layout, &found))
    }

    fn in_levels(layout: Layout<'a>, found: &States) -> Self {
        let level = |state: usize| {
            layout.classes.held(found.key(state)).map(|held| held.1 as u32).sum::<u32>()
        };
        let mut order: Vec<(u32, u32)> =
            (0..found.len()).into_par_iter().map(|s| (level(s), s as u32)).collect();
        order.par_sort_unstable_by_key(|&(level, state)| (level, found.key(state as usize)));
        let mut space = Self { layout, states: States::new(layout.classes.words), levels: vec![0] };
        for level in order.chunk_by(|a, b| a.0 == b.0) {
            level.iter().for_each(|&(_, state)| _ = space.states.insert(found.key(state as usize)));
            space.levels.push(space.states.len());
        }
        space
    }

    /// The state with `change` more of a class than the visited one.
    pub fn neighbour(&self, visit: &mut Visit, class: usize, change: i64) -> u32 {
        self.layout.step(visit, class, change);
        self.states.find(&visit.next).expect("the exploration found every neighbour") as u32
    }

    /// A row for each state, made on all cores.
    pub fn rows<T: Send + Copy>(
        &self,
        row: impl Fn(usize, &mut Visit, &mut Vec<T>) + Sync,
    ) -> Rows<T> {
        let start = || self.layout.visitor();
        Rows::in_parallel(self.states.len(), start, |state, visit, items| {
            self.layout.unpack(self.states.key(state), visit);
            row(state, visit, items);
        })
    }

    pub fn departures(&self) -> Rows<Edge> {
        self.rows(|_, visit, edges| {
            for k in 0..visit.held.len() {
                let (class, count) = visit.held[k];
                let holding =
                    self.layout.network.routes[self.layout.classes.list[class].route].holding;
                edges.push(Edge {
                    to: self.neighbour(visit, class, -1),
                    rate: count as f64 / holding,
                });
            }
        })
    }
}
