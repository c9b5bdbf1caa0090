//! The shapes of request that a kind of machine can take, with a weight for each.

use std::collections::HashSet;

use indexmap::IndexMap;

use crate::model::{CellLayout, MachineKind, Network, Part};
use crate::numerics::sort_descending;
use crate::state::free_of;

/// The resources of a machine that are looked at. Any further ones are taken to have room.
const MOST_RESOURCES: usize = 8;
pub(super) type Amounts = [f64; MOST_RESOURCES];

#[derive(Clone, Debug)]
pub(super) struct Shape {
    pub weight: f64,
    /// Its need of the kind's devices, and of each resource.
    pub of_devices: u64,
    pub needs: Amounts,
}

#[derive(Clone, Debug)]
pub(super) struct Workload {
    /// The kind's first resource that comes in devices.
    pub devices: Option<usize>,
    /// In order of their need of devices.
    pub shapes: Vec<Shape>,
}

fn amounts(values: impl Iterator<Item = u64>) -> Amounts {
    let mut amounts = Amounts::default();
    amounts.iter_mut().zip(values).for_each(|(amount, value)| *amount = value as f64);
    amounts
}

/// What is free of each resource in a machine's `row`.
#[inline]
pub(super) fn free_amounts(kind: &MachineKind, row: &[u64]) -> Amounts {
    amounts(kind.resources.iter().map(|resource| free_of(resource, row)))
}

/// The heaviest request types that make up a `share` of the weight of all, each with its part of theirs.
pub(super) fn heaviest_types(weights: &[f64], share: f64) -> Vec<(usize, f64)> {
    let mut types: Vec<usize> = (0..weights.len()).collect();
    sort_descending(&mut types, |l| weights[l]);
    let (enough, mut covered) = (share * weights.iter().sum::<f64>(), 0.);
    types.retain(|&l| (covered < enough).then(|| covered += weights[l]).is_some());
    types.into_iter().map(|l| (l, weights[l] / covered)).collect()
}

impl Shape {
    pub fn of(kind: &MachineKind, needs: &[u64], weight: f64) -> Self {
        let devices = kind.resources.iter().position(|resource| resource.is_devices);
        Self {
            weight,
            of_devices: devices.map_or(0, |k| needs[k]),
            needs: amounts(needs.iter().copied()),
        }
    }

    #[inline(always)]
    pub fn fits(&self, free: &Amounts) -> bool {
        self.needs.iter().zip(free).fold(true, |fits, (need, free)| fits & (need <= free))
    }
}

/// What a request type takes of a machine, once for each kind that it can use.
pub(super) fn parts_of<'a>(
    network: &Network,
    layout: &'a CellLayout,
    request: usize,
) -> impl Iterator<Item = &'a Part> + use<'a> {
    let mut seen = HashSet::new();
    layout
        .parts
        .joined(network.routes_of(request))
        .iter()
        .filter(move |part| seen.insert(part.kind))
}

impl Workload {
    /// For each kind, the shapes of these request types with their weights.
    pub fn by_kind(network: &Network, layout: &CellLayout, types: &[(usize, f64)]) -> Vec<Self> {
        let mut by_needs = vec![IndexMap::<&[u64], f64>::new(); layout.kinds.len()];
        for &(l, weight) in types {
            parts_of(network, layout, l)
                .for_each(|part| *by_needs[part.kind].entry(&part.needs).or_default() += weight);
        }
        let workload = |(kind, by_needs): (&MachineKind, IndexMap<&[u64], f64>)| {
            let mut shapes: Vec<Shape> = by_needs
                .into_iter()
                .map(|(needs, weight)| Shape::of(kind, needs, weight))
                .collect();
            shapes.sort_by_key(|shape| shape.of_devices);
            Self { devices: kind.resources.iter().position(|resource| resource.is_devices), shapes }
        };
        layout.kinds.iter().zip(by_needs).map(workload).collect()
    }
}
