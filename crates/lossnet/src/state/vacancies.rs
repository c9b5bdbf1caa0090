//! A copy of what is free, for a policy or an agent outside this crate.

use super::cells::Cells;
use super::placement::Placement;
use super::positions::{placed_at, position_count};
use super::stock::Assignment;
use crate::error::{Error, Result};
use crate::model::{Model, PatternName};

/// What is held and what is free at one moment, down to slots, devices and machines.
///
/// A pattern's *positions* number its main choice of place. On spectrum a position is the first slot.
/// On machines it is the machine, and for a share of a device the machine times its devices, plus
/// the device. A pattern on ordinary pools has the one position 0.
#[derive(Clone, Debug)]
pub struct Vacancies {
    model: Model,
    held: Vec<u64>,
    pub(crate) cells: Vec<u64>,
}

impl Vacancies {
    /// `held` is by the model's pools, and `free` by the network's. Units that are off duty, or kept for
    /// a request that came earlier, count as held.
    pub(crate) fn new(model: &Model, held: &[u64], free: &[u64], cells: Option<&Cells>) -> Self {
        let (network, mut held) = (model.network(), held[..model.pools().len()].to_vec());
        for (pool, &position) in network.pool_positions.iter().enumerate() {
            held[position] = held[position].max(network.capacity[pool] - free[pool]);
        }
        let cells = cells.map_or(Vec::new(), |cells| cells.free.clone());
        Self { model: model.clone(), held, cells }
    }

    /// The units held of each pool.
    pub fn held(&self) -> &[u64] {
        &self.held
    }

    /// The most positions that any pattern has.
    pub fn most_positions(&self) -> usize {
        let network = self.model.network();
        let counts = network.layout.iter().flat_map(|layout| {
            (0..network.routes.len()).map(|route| position_count(layout, route))
        });
        counts.max().unwrap_or(1)
    }

    /// The positions at which the pattern at `pattern` of the type at `request` fits.
    pub fn positions(&self, request: usize, pattern: usize) -> Vec<usize> {
        let layout = self.model.network().layout.as_ref();
        let Ok(Assignment { route, .. }) = self.placed(request, pattern, None) else {
            return Vec::new();
        };
        let Some(layout) = layout else { return vec![0] };
        let is_open =
            |&position: &usize| placed_at(layout, &self.cells, route, Some(position)).is_some();
        (0..position_count(layout, route)).filter(is_open).collect()
    }

    /// Where the pattern would sit at `position`, or at its first open one. It is an error if it does not fit.
    pub fn placement(
        &self,
        request: usize,
        pattern: usize,
        position: Option<usize>,
    ) -> Result<Placement> {
        Ok(Placement::of(&self.model, &self.placed(request, pattern, position)?.taken))
    }

    /// For a spectrum pool, 1 for each free slot and 0 for each other. For a pool of devices or on
    /// machines, the free units of each device or machine. For any other pool, nothing.
    pub fn free_units(&self, pool: usize) -> Vec<u64> {
        let Some(layout) = &self.model.network().layout else { return Vec::new() };
        if let Some(link) = layout.links.iter().position(|link| link.position == pool) {
            let bit = |slot: usize| self.cells[link * layout.words + slot / 64] >> (slot % 64) & 1;
            return (0..layout.links[link].slots as usize).map(bit).collect();
        }
        let resources = layout
            .kinds
            .iter()
            .flat_map(|kind| kind.resources.iter().map(move |resource| (kind, resource)));
        let found = resources
            .filter(|found| found.1.position == pool && self.model.pools()[pool].needs_placing());
        let cells = found.flat_map(|(kind, resource)| {
            (0..kind.count)
                .flat_map(|machine| &self.cells[kind.row(machine)][resource.cells.clone()])
        });
        cells.map(|&free| (free as i64).max(0) as u64).collect()
    }

    /// The assignment behind a user's choice, or why that cannot be taken.
    pub(crate) fn placed(
        &self,
        request: usize,
        pattern: usize,
        position: Option<usize>,
    ) -> Result<Assignment> {
        if request >= self.model.requests().len() {
            return Err(Error::Input(format!(
                "there is no request type at position {request}; count from 0"
            )));
        }
        let route = self.model.fitting_route(request, pattern, &self.held)?;
        let taken = match &self.model.network().layout {
            Some(layout) => placed_at(layout, &self.cells, route, position),
            None => position.is_none_or(|position| position == 0).then(Vec::new),
        };
        let taken = taken.ok_or_else(|| {
            let place = position
                .map_or("in any one place".into(), |position| format!("at position {position}"));
            let name = PatternName::of(&self.model, route);
            Error::Input(format!(
                "{name} does not fit {place}; choose a place that is free, or block the request"
            ))
        })?;
        Ok(Assignment { route, taken })
    }
}
