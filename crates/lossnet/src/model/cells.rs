//! Where slots, devices and machines are kept, for models in which it matters which units a request takes.
//!
//! What is free is a vector of *cells*. A link's spectrum is a bitmap over a few cells, with a bit set
//! for each free slot. A machine is a row of cells: one for each device, and one for each other
//! resource. A placement subtracts amounts from some cells, and its departure adds them back.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::machines::Machines;
use super::pool::{Pool, PoolKind};
use super::request::Request;
use super::route::Route;
use crate::error::Result;
use crate::numerics::Rows;

/// The most slots of a link, and the lengths that its bitmap may have.
pub(crate) const MOST_SLOTS: u64 = 4096;
const BITMAP_WORDS: [usize; 3] = [2, 16, 64];
/// Pools that patterns tie to a pool of devices are taken for its machine, unless there are more than this.
const MOST_RESOURCES: usize = 16;

/// The first rows of `paths`, `widths` and `parts` are those of the routes. The patterns that can
/// never fit follow, since a live system may still hold one after it has lost capacity.
#[derive(Clone, Debug)]
pub(crate) struct CellLayout {
    /// The cells of each link's bitmap. The bitmaps come first, in the order of `links`.
    pub words: usize,
    pub links: Vec<Link>,
    pub kinds: Vec<MachineKind>,
    /// The links on which each row takes a run of slots, and the length of that run.
    pub paths: Rows<u32>,
    pub widths: Vec<u32>,
    /// What each row takes of machines.
    pub parts: Rows<Part>,
    /// The row of each pattern that is no route, by its request type and position.
    other_rows: HashMap<(usize, usize), usize>,
}

/// A spectrum pool. Those that routes use come first, in the order of the network's pools.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    /// Its position in the model.
    pub position: usize,
    pub slots: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct MachineKind {
    /// `None` for one machine that the model describes only by its pools.
    pub machines: Option<Arc<Machines>>,
    pub count: usize,
    pub first_cell: usize,
    /// The cells of one idle machine.
    pub idle: Vec<u64>,
    pub resources: Vec<Resource>,
}

/// A pool as one machine has it.
#[derive(Clone, Debug)]
pub(crate) struct Resource {
    /// The pool's position in the model.
    pub position: usize,
    /// Its cells in the machine's row, and the units of each.
    pub cells: Range<usize>,
    pub size: u64,
    pub is_devices: bool,
}

/// What a pattern takes of one kind of machine.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub kind: usize,
    /// The number of different machines.
    pub nodes: usize,
    /// The units on each of them, by resource.
    pub needs: Box<[u64]>,
}

impl Resource {
    /// The units on one machine.
    pub fn each(&self) -> u64 {
        self.size * self.cells.len() as u64
    }

    /// Whether a need is for a part of one of several devices, so that there is a device to choose.
    pub fn is_shared_by(&self, need: u64) -> bool {
        self.cells.len() > 1 && 0 < need && need < self.size
    }
}

impl MachineKind {
    /// The cells of one machine.
    #[inline]
    pub fn row(&self, machine: usize) -> Range<usize> {
        let first = self.first_cell + machine * self.idle.len();
        first..first + self.idle.len()
    }
}

impl CellLayout {
    /// `None` if all pools are ordinary. `used` are the positions of the pools that routes use.
    pub fn new(
        (pools, requests): (&[Pool], &[Request]),
        positions: &HashMap<String, usize>,
        routes: &[Route],
        used: &[usize],
    ) -> Option<Self> {
        pools.iter().any(Pool::needs_placing).then_some(())?;
        let order: IndexSet<usize> = used.iter().copied().chain(0..pools.len()).collect();
        let links: IndexSet<usize> =
            order.iter().copied().filter(|&j| pools[j].kind == PoolKind::Spectrum).collect();
        let slots = |j: usize| pools[j].capacity.unwrap_or(0) as u32;
        let widest = links.iter().map(|&j| slots(j) as usize).max().unwrap_or(0);
        let words = BITMAP_WORDS.into_iter().find(|words| 64 * words >= widest)?;

        let patterns = || requests.iter().flat_map(|request| &request.patterns);
        let ties = patterns().map(|pattern| pattern.held(pools, positions).map(|used| used.0));
        let (mut kinds, mut places, mut first_cell) =
            (Vec::new(), HashMap::new(), links.len() * words);
        for members in machine_pools(pools, &order, ties) {
            places.extend(
                members.iter().enumerate().map(|(resource, &j)| (j, (kinds.len(), resource))),
            );
            let kind = machine_kind(pools, &members, first_cell);
            first_cell += kind.count * kind.idle.len();
            kinds.push(kind);
        }

        let mut rows: IndexSet<(usize, usize)> =
            routes.iter().map(|route| (route.request, route.position)).collect();
        for (l, request) in requests.iter().enumerate() {
            rows.extend((0..request.patterns.len()).map(|position| (l, position)));
        }
        let (mut paths, mut widths, mut parts) = (Rows::new(), Vec::new(), Rows::new());
        for pattern in rows.iter().map(|&(l, position)| &requests[l].patterns[position]) {
            let (mut path, mut width, mut of_kinds) = (Vec::new(), 0, BTreeMap::new());
            for (j, units) in pattern.held(pools, positions) {
                if let Some(link) = links.get_index_of(&j) {
                    path.push(link as u32);
                    width = units.min(MOST_SLOTS + 1) as u32;
                } else if let Some(&(kind, resource)) = places.get(&j) {
                    let (nodes, needs) =
                        (pattern.copies(&pools[j]), vec![0; kinds[kind].resources.len()]);
                    let part = Part { kind, nodes: nodes as usize, needs: needs.into() };
                    of_kinds.entry(kind).or_insert(part).needs[resource] = units / nodes;
                }
            }
            paths.push(path);
            widths.push(width);
            parts.push(of_kinds.into_values());
        }
        let other_rows = rows.into_iter().zip(0..).skip(routes.len()).collect();
        let links =
            links.into_iter().map(|position| Link { position, slots: slots(position) }).collect();
        Some(Self { words, links, kinds, paths, widths, parts, other_rows })
    }

    /// The row of a pattern that is no route.
    pub fn other_row(&self, request: usize, position: usize) -> usize {
        self.other_rows[&(request, position)]
    }

    /// The number of cells that hold bitmaps.
    pub fn spectrum_cells(&self) -> usize {
        self.links.len() * self.words
    }

    /// The cells with nothing held.
    pub fn empty(&self) -> Vec<u64> {
        let mut cells = vec![0; self.spectrum_cells()];
        for (link, bitmap) in self.links.iter().zip(cells.chunks_mut(self.words)) {
            (0..link.slots as usize).for_each(|slot| bitmap[slot / 64] |= 1 << (slot % 64));
        }
        self.kinds.iter().for_each(|kind| cells.extend(kind.idle.repeat(kind.count)));
        cells
    }

    /// The kind, the machine and the place in its row, of a cell that is no bitmap's.
    pub fn locate(&self, cell: usize) -> (usize, usize, usize) {
        let kind = self.kinds.partition_point(|kind| kind.first_cell <= cell) - 1;
        let (within, length) = (cell - self.kinds[kind].first_cell, self.kinds[kind].idle.len());
        (kind, within / length, within % length)
    }
}

/// The pools of each kind of machine. A pool of devices that is on no named kind forms a machine
/// with the pools that `ties`, the patterns, join to it.
fn machine_pools(
    pools: &[Pool],
    order: &IndexSet<usize>,
    ties: impl Iterator<Item = impl Iterator<Item = usize>>,
) -> Vec<Vec<usize>> {
    let is_loose = |&j: &usize| {
        let pool = &pools[j];
        pool.on.is_none()
            && pool.kind == PoolKind::Ordinary
            && pool.capacity.is_some_and(|all| all > 0)
    };
    // Union-find, with each pool's parent.
    let mut parents: Vec<usize> = (0..pools.len()).collect();
    let root = |parents: &mut [usize], mut j: usize| {
        while parents[j] != j {
            parents[j] = parents[parents[j]];
            j = parents[j];
        }
        j
    };
    for tie in ties {
        tie.filter(is_loose).reduce(|a, b| {
            let (a, b) = (root(&mut parents, a), root(&mut parents, b));
            parents[b] = a;
            a
        });
    }
    let mut groups: IndexMap<Result<&str, usize>, Vec<usize>> = IndexMap::new();
    for &j in order.iter().filter(|&j| is_loose(j) || pools[*j].on.is_some()) {
        let kind = pools[j].on.as_ref().map(|on| on.machines.name.as_str());
        groups.entry(kind.ok_or(root(&mut parents, j))).or_default().push(j);
    }
    let machines = |(kind, members): (Result<&str, usize>, Vec<usize>)| {
        let devices: Vec<_> =
            members.iter().filter(|&&j| pools[j].devices.is_some()).map(|&j| vec![j]).collect();
        let is_one = kind.is_ok() || (!devices.is_empty() && members.len() <= MOST_RESOURCES);
        if is_one { vec![members] } else { devices }
    };
    groups.into_iter().flat_map(machines).collect()
}

fn machine_kind(pools: &[Pool], members: &[usize], first_cell: usize) -> MachineKind {
    let mut idle = Vec::new();
    let resource = |&position: &usize| {
        let (pool, first) = (&pools[position], idle.len());
        let size = pool.device_size().or(pool.each()).unwrap_or(0);
        idle.resize(first + pool.devices.unwrap_or(1) as usize, size);
        Resource { position, cells: first..idle.len(), size, is_devices: pool.devices.is_some() }
    };
    let resources = members.iter().map(resource).collect();
    let machines = pools[members[0]].on.as_ref().map(|on| on.machines.clone());
    let count = machines.as_ref().map_or(1, |machines| machines.count as usize);
    MachineKind { machines, count, first_cell, idle, resources }
}
