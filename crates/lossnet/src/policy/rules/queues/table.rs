//! A decision for every state of a small system, which is the form of its optimal policy where requests
//! wait or the clock matters.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::view::{QueueView, Reception, Start};
use crate::model::Model;
use crate::numerics::States;
use crate::policy::decide::Odds;
use crate::state::{Assignment, Expansion, is_free};

/// A state is the requests in service of each class, followed by those waiting of each type.
#[derive(Clone, Debug)]
pub(crate) struct DecisionTable {
    states: States,
    /// Present if the model needs placing. The routes are then those of its expansion.
    expansion: Option<Arc<Expansion>>,
    entries: TableEntries,
}

/// The same as a file keeps it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TableEntries {
    /// The states, one after another.
    pub counts: Vec<u64>,
    /// By state: the route on which a waiting request starts, and then the reception of each type. Each
    /// is a route, or else one of the constants.
    pub choices: Vec<i32>,
    /// By route, its class if it is counted. If this is empty, each route is a class.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub classes: Vec<Option<usize>>,
    /// The end of each slice of the cycle. Empty if the clock does not matter.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub slice_ends: Vec<f64>,
    /// In order of their entries, and then of their slices.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub changes: Vec<Change>,
}

/// One entry of `choices`, a slice from which on it is replaced, the choices that replace it, and their chances.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Change(pub usize, pub usize, pub Vec<i32>, pub Vec<f64>);

impl DecisionTable {
    /// Nobody starts, or the arrival is blocked.
    pub const NONE: i32 = -1;
    pub const JOIN: i32 = -2;

    pub fn reads_clock(&self) -> bool {
        !self.entries.slice_ends.is_empty()
    }

    pub fn slice_ends(&self) -> &[f64] {
        &self.entries.slice_ends
    }

    /// The slice of a time, and when it ends. A time that is a rounding error short of the next belongs to that.
    fn slice_at(&self, time: f64) -> (usize, f64) {
        let ends = self.slice_ends();
        let Some((&cycle, earlier)) = ends.split_last() else { return (0, f64::INFINITY) };
        let inside = time + 1e-12 * cycle.max(time.abs());
        let within = inside.rem_euclid(cycle);
        let slice = earlier.partition_point(|&end| end <= within);
        (slice, (inside - within + ends[slice]).max(time.next_up()))
    }

    pub fn next_change(&self, time: f64) -> f64 {
        self.slice_at(time).1
    }

    /// The choice on one of a state's questions, unless the table lacks the state.
    fn choice(
        &self,
        view: QueueView,
        question: usize,
        draw: impl FnOnce(Odds) -> usize,
    ) -> Option<i32> {
        let QueueView { network, state, .. } = view;
        let TableEntries { choices, classes, changes, .. } = &self.entries;
        let placed = self.expansion.as_ref().map(|own| own.serving(state));
        let serving = placed.as_ref().map_or(Some(&state.serving), Option::as_ref)?;
        let mut key = vec![0; self.entries.class_count(serving.len())];
        for (route, &count) in serving.iter().enumerate() {
            if let Some(class) = classes.get(route).copied().unwrap_or(Some(route)) {
                key[class] += u64::from(count);
            }
        }
        key.extend((0..network.request_count()).map(|l| state.queues.len(l) as u64));
        let entry = self.states.find(&key)? * (1 + network.request_count()) + question;
        let now = (entry, self.slice_at(state.now()).0);
        let so_far = &changes[..changes.partition_point(|change| (change.0, change.1) <= now)];
        Some(match so_far.last().filter(|change| change.0 == entry) {
            None => choices[entry],
            Some(Change(.., choices, _)) if choices.len() == 1 => choices[0],
            Some(Change(.., choices, chances)) => choices[draw(Odds::Weighted(chances))],
        })
    }

    /// The assignment of a choice, if it is one that fits. A table read from a file is not trusted to.
    fn assignment(&self, view: QueueView, choice: i32) -> Option<Assignment> {
        let (route, stock) = (usize::try_from(choice).ok()?, &view.state.stock);
        let assignment = match &self.expansion {
            Some(expansion) => expansion.assignment(route)?,
            None => Assignment::on(route),
        };
        let placed = view.network.layout.as_ref().zip(stock.cells.as_ref());
        let fits = view.network.fits(assignment.route, &stock.free)
            && placed.is_none_or(|(layout, cells)| is_free(layout, &cells.free, &assignment.taken));
        fits.then_some(assignment)
    }

    /// `None` for a state that it lacks.
    #[inline(never)]
    pub fn receive(
        &self,
        view: QueueView,
        request: usize,
        draw: impl FnOnce(Odds) -> usize,
    ) -> Option<Reception> {
        Some(match self.choice(view, 1 + request, draw)? {
            Self::NONE => Reception::Block,
            choice => view.start_or_join(request, self.assignment(view, choice)),
        })
    }

    /// `None` for a state that it lacks, and otherwise who starts, if anybody does.
    #[inline(never)]
    pub fn next(&self, view: QueueView, draw: impl FnOnce(Odds) -> usize) -> Option<Option<Start>> {
        Some(self.assignment(view, self.choice(view, 0, draw)?).and_then(|assignment| {
            let request = view.network.routes[assignment.route].request;
            Some((view.state.queues.line(request).front()?.ticket, assignment))
        }))
    }

    pub fn stored(&self) -> TableEntries {
        self.entries.clone()
    }
}

impl TableEntries {
    fn class_count(&self, routes: usize) -> usize {
        let last = self.classes.iter().flatten().max();
        if self.classes.is_empty() { routes } else { last.map_or(0, |last| last.saturating_add(1)) }
    }

    /// `None` unless it suits the model.
    pub fn restore(self, model: &Model) -> Option<DecisionTable> {
        let expansion = Expansion::if_needed(model).ok()?;
        let network = expansion.as_ref().map_or(model, |own| &own.model).network();
        let (routes, types) = (network.routes.len(), network.request_count());
        let words = Some(self.class_count(routes)).filter(|&count| count <= routes)? + types;
        let mut states = States::new(words);
        self.counts.chunks_exact(words).for_each(|key| _ = states.insert(key));
        let is_valid = |entry: usize, choice: i32| {
            let open =
                (entry % (1 + types)).checked_sub(1).map_or(0..routes, |l| network.routes_of(l));
            choice < 0
                || (open.contains(&(choice as usize))
                    && (!entry.is_multiple_of(1 + types) || model.has_waiting()))
        };
        let is_whole = |Change(entry, _, choices, chances): &Change| {
            !choices.is_empty()
                && choices.len() == chances.len()
                && choices.iter().all(|&choice| is_valid(*entry, choice))
        };
        let is_sound = self.choices.len() == states.len() * (1 + types)
            && [0, routes].contains(&self.classes.len())
            && self.choices.iter().enumerate().all(|(entry, &choice)| is_valid(entry, choice))
            && self.changes.iter().all(is_whole)
            && self.slice_ends.is_sorted()
            && self.slice_ends.iter().all(|&end| end > 0. && end.is_finite());
        is_sound.then_some(DecisionTable { states, expansion, entries: self })
    }
}
