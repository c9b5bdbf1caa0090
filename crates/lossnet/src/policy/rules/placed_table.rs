//! The optimal policy of a tiny model with spectrum, devices or machines: a table for its expansion.

use std::sync::Arc;

use super::table::Table;
use crate::model::Use;
use crate::state::{Cells, Expansion};

#[derive(Clone, Debug)]
pub(crate) struct PlacedTable {
    pub expansion: Arc<Expansion>,
    pub table: Table,
}

impl PlacedTable {
    /// The table's number for a state, unless that is past the capacities.
    pub fn state(&self, cells: &Cells) -> Option<usize> {
        let (classes, mut key) = (&self.table.classes, vec![0; self.table.classes.words]);
        for (route, taken) in cells.held() {
            let class = classes.of_route[self.expansion.route_of(route, taken)?];
            class.into_iter().for_each(|class| classes.add(&mut key, class, 1));
        }
        self.table.states.find(&key)
    }

    /// The route to take, with what it takes from the cells.
    pub fn choose(&self, request: usize, cells: &Cells) -> Option<&(usize, Vec<Use>)> {
        let choice = self.table.choices
            [self.state(cells)? * self.expansion.model.requests().len() + request];
        self.expansion.placements.get_index(choice as usize)
    }
}
