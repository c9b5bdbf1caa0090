//! A tiny model with spectrum, devices or machines, written out with ordinary pools alone.
//!
//! Each slot and each cell of a machine becomes a pool, and each placement a pattern. The counts of
//! that model are a Markov chain, so the exact methods apply to it.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::counters::Counters;
use super::live::State;
use super::positions::all_placements;
use super::stock::{Assignment, Stock};
use crate::error::{Error, Result};
use crate::model::{Model, Pattern, Pool, Request, Use};

/// The most placements over all routes.
const MOST_PLACEMENTS: usize = 2000;

#[derive(Debug)]
pub(crate) struct Expansion {
    pub model: Model,
    /// For each of its routes: the route of the original, and what it takes from the cells, in their order.
    pub placements: IndexSet<(usize, Vec<Use>)>,
    /// What each of its pools stands for.
    sources: Vec<Source>,
}

#[derive(Clone, Copy, Debug)]
enum Source {
    /// The pool of the original at this position.
    Pool(usize),
    Cell(usize),
    Slot,
}

impl Expansion {
    /// The expansion of a model that needs placing.
    pub fn of(model: &Model) -> Result<&Arc<Self>> {
        model.memo(|| Self::new(model).map(Arc::new)).as_ref().ok_or_else(|| {
            Error::Limit(format!(
                "the patterns have more than {MOST_PLACEMENTS} placements, which is the limit for exact values; use `simulate`, or `run` for a proved bound on the optimum"
            ))
        })
    }

    /// The expansion of a model, or `None` if it has ordinary pools alone.
    pub fn if_needed(model: &Model) -> Result<Option<Arc<Self>>> {
        model.needs_placing().then(|| Self::of(model).cloned()).transpose()
    }

    fn new(model: &Model) -> Option<Self> {
        let (network, mut placements) = (model.network(), IndexSet::new());
        let layout = network.layout.as_ref()?;
        for route in 0..network.routes.len() {
            let all =
                all_placements(layout, route, MOST_PLACEMENTS.checked_sub(placements.len())?)?;
            placements.extend(all.into_iter().map(|taken| (route, sorted(&taken))));
        }
        let pool = |(j, pool): (usize, &Pool)| {
            (format!("pool {j}"), (pool.capacity, pool.cost, Source::Pool(j)))
        };
        let mut pools: IndexMap<String, _> = model.pools().iter().enumerate().map(pool).collect();
        let mut requests: Vec<Request> = model.requests().to_vec();
        for request in &mut requests {
            (request.bandwidth, request.patterns) = (Some(request.size()), Vec::new());
        }
        for (route, taken) in &placements {
            let source = model.source(*route).1;
            let mut uses: Vec<_> =
                model.held(source).map(|(j, units)| (format!("pool {j}"), units)).collect();
            for &Use { pool: cell, units } in taken {
                let mut add = |name: String, capacity: u64, units: u64, source: Source| {
                    pools.insert(name.clone(), (Some(capacity), 0., source));
                    uses.push((name, units));
                };
                if cell < layout.spectrum_cells() {
                    (0..64)
                        .filter(|bit| units >> bit & 1 == 1)
                        .for_each(|bit| add(format!("cell {cell} bit {bit}"), 1, 1, Source::Slot));
                } else {
                    let (kind, _, within) = layout.locate(cell);
                    add(
                        format!("cell {cell}"),
                        layout.kinds[kind].idle[within],
                        units,
                        Source::Cell(cell),
                    );
                }
            }
            let pattern = Pattern::new(uses, source.mean_holding)
                .with_distribution(source.distribution.clone());
            requests[network.routes[*route].request].patterns.push(pattern);
        }
        let sources = pools.values().map(|own| own.2).collect();
        let pools = pools
            .into_iter()
            .map(|(name, (capacity, cost, _))| Pool::new(name, capacity).with_cost(cost));
        Some(Self { model: Model::new(pools.collect(), requests).ok()?, placements, sources })
    }

    /// The units on duty of each pool of its network, in a period of the `original`.
    pub fn on_duty(&self, original: &Model, period: usize) -> Vec<u64> {
        let (network, periods) = (self.model.network(), original.periods());
        let mut empty = Stock::new(original, Counters::plain(original));
        empty.follow_shifts(
            original,
            periods.changes[period].midpoint(periods.changes[period + 1]),
            &[],
        );
        let units = |(&position, &capacity): (&usize, &u64)| match self.sources[position] {
            // A pool on machines or devices goes off duty cell by cell.
            Source::Pool(j) if !original.pools()[j].needs_placing() => {
                periods.capacity(j, period).unwrap_or(capacity)
            }
            Source::Cell(cell) => empty.cells.as_ref().map_or(capacity, |cells| cells.free[cell]),
            _ => capacity,
        };
        network.pool_positions.iter().zip(&network.capacity).map(units).collect()
    }

    /// Its route for an assignment in the original.
    pub fn route_of(&self, assignment: &Assignment) -> Option<usize> {
        self.placements.get_index_of(&(assignment.route, sorted(&assignment.taken)))
    }

    /// The assignment in the original that one of its routes stands for.
    pub fn assignment(&self, route: usize) -> Option<Assignment> {
        let (route, taken) = self.placements.get_index(route)?.clone();
        Some(Assignment { route, taken })
    }

    /// The requests in service on each of its routes, unless one sits past the capacities.
    pub fn serving(&self, state: &State) -> Option<Vec<u32>> {
        let mut serving = vec![0; self.placements.len()];
        for assignment in state.assignments() {
            serving[self.route_of(assignment)?] += 1;
        }
        Some(serving)
    }
}

fn sorted(taken: &[Use]) -> Vec<Use> {
    let mut sorted = taken.to_vec();
    sorted.sort_unstable();
    sorted
}
