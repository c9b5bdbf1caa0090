//! The optimal policy of a tiny model with spectrum, devices or machines: a table for its expansion.

use std::sync::Arc;

use super::table::Table;
use crate::state::{Assignment, Expansion, State};

#[derive(Clone, Debug)]
pub(crate) struct PlacedTable {
    pub expansion: Arc<Expansion>,
    pub table: Table,
}

impl PlacedTable {
    /// The table's number for a state, unless that is past the capacities.
    pub fn find(&self, state: &State) -> Option<usize> {
        let (classes, mut key) = (&self.table.classes, vec![0; self.table.classes.words]);
        for assignment in state.assignments() {
            if let Some(class) = classes.of_route[self.expansion.route_of(assignment)?] {
                classes.add(&mut key, class, 1);
            }
        }
        self.table.states.find(&key)
    }

    pub fn choose(&self, request: usize, state: &State) -> Option<Assignment> {
        let types = self.expansion.model.requests().len();
        self.expansion.assignment(self.table.choices[self.find(state)? * types + request] as usize)
    }
}
