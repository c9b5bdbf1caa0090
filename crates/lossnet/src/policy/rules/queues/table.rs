//! A decision for every state of a small system with queues, which is the form of its optimal policy.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::view::{QueueView, Reception, Start};
use crate::model::Model;
use crate::numerics::States;
use crate::state::{Assignment, Expansion, is_free};

/// A state is the requests in service on each route, followed by those waiting of each type.
#[derive(Clone, Debug)]
pub(crate) struct QueueTable {
    pub states: States,
    /// By state: the route on which a waiting request starts, and then the reception of each type. Each
    /// is a route, or else one of the constants.
    pub choices: Vec<i32>,
    /// Present if the model needs placing. The routes are then those of its expansion.
    pub expansion: Option<Arc<Expansion>>,
}

/// The same as a file keeps it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StoredQueueTable {
    counts: Vec<u64>,
    choices: Vec<i32>,
}

impl QueueTable {
    /// Nobody starts, or the arrival is blocked.
    pub const NONE: i32 = -1;
    pub const JOIN: i32 = -2;

    /// The choices in the present state, unless the table lacks that.
    fn row(&self, QueueView { network, state, .. }: QueueView) -> Option<&[i32]> {
        let serving = match &self.expansion {
            Some(expansion) => expansion.serving(state)?,
            None => state.serving.clone(),
        };
        let routes = self.expansion.as_ref().map_or(network, |own| own.model.network());
        let serving = serving.into_iter().zip(routes.uses.iter());
        let serving = serving.map(|(count, uses)| if uses.is_empty() { 0 } else { count.into() });
        let waiting = (0..network.request_count()).map(|l| state.queues.len(l) as u64);
        let key: Vec<u64> = serving.chain(waiting).collect();
        self.choices.chunks(1 + network.request_count()).nth(self.states.find(&key)?)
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
    pub fn receive(&self, view: QueueView, request: usize) -> Option<Reception> {
        Some(match self.row(view)?[1 + request] {
            Self::NONE => Reception::Block,
            choice => view.start_or_join(request, self.assignment(view, choice)),
        })
    }

    /// `None` for a state that it lacks, and otherwise who starts, if anybody does.
    pub fn next(&self, view: QueueView) -> Option<Option<Start>> {
        Some(self.assignment(view, self.row(view)?[0]).and_then(|assignment| {
            let request = view.network.routes[assignment.route].request;
            Some((view.state.queues.line(request).front()?.ticket, assignment))
        }))
    }

    pub fn stored(&self) -> StoredQueueTable {
        let counts =
            (0..self.states.len()).flat_map(|state| self.states.key(state).to_vec()).collect();
        StoredQueueTable { counts, choices: self.choices.clone() }
    }
}

impl StoredQueueTable {
    /// `None` unless it suits the model.
    pub fn restore(self, model: &Model) -> Option<QueueTable> {
        let expansion = Expansion::if_needed(model).ok()?;
        let network = expansion.as_ref().map_or(model, |own| &own.model).network();
        let (width, mut states) = (
            1 + network.request_count(),
            States::new(network.routes.len() + network.request_count()),
        );
        self.counts
            .chunks_exact(network.routes.len() + network.request_count())
            .for_each(|key| _ = states.insert(key));
        let is_valid = |(k, &choice): (usize, &i32)| {
            let routes = (k % width)
                .checked_sub(1)
                .map_or(0..network.routes.len(), |l| network.routes_of(l));
            choice < 0 || routes.contains(&(choice as usize))
        };
        let valid = self.choices.len() == states.len() * width
            && self.choices.iter().enumerate().all(is_valid);
        valid.then_some(QueueTable { states, choices: self.choices, expansion })
    }
}
