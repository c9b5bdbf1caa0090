//! The requests that need a kind of machine's devices, laid out for quick sums over those that fit.

use std::collections::HashSet;
use std::ops::Range;

use indexmap::IndexMap;

use crate::model::{CellLayout, MachineKind, Network};
use crate::numerics::{Rows, sort_descending};
use crate::state::{free_of, resource_has_room};

#[derive(Clone, Debug)]
pub(super) struct Workload {
    /// The kind's first resource that comes in devices.
    pub resource: usize,
    /// Each need of that resource, with the shapes that have it.
    groups: Vec<(u64, Range<usize>)>,
    /// By shape, its share of all requests and its need of each resource.
    shares: Vec<f64>,
    needs: Rows<u64>,
}

impl Workload {
    /// For each kind that has devices, the commonest types that make up the share `typical` of all requests.
    pub fn by_kind(network: &Network, layout: &CellLayout, typical: f64) -> Vec<Option<Self>> {
        let mut types: Vec<usize> = (0..network.request_count()).collect();
        sort_descending(&mut types, |l| network.rates[l]);
        let (mut covered, mut shapes) =
            (0., vec![IndexMap::<&[u64], f64>::new(); layout.kinds.len()]);
        for l in types {
            if covered >= typical * network.total_rate() {
                break;
            }
            covered += network.rates[l];
            let mut seen = HashSet::new();
            for part in layout
                .parts
                .joined(network.routes_of(l))
                .iter()
                .filter(|part| seen.insert(part.kind))
            {
                *shapes[part.kind].entry(&part.needs).or_default() += network.rates[l];
            }
        }
        let workload = |(kind, mut shapes): (&MachineKind, IndexMap<&[u64], f64>)| {
            let resource = kind.resources.iter().position(|resource| resource.is_devices)?;
            shapes.retain(|needs, _| needs[resource] > 0);
            shapes.sort_by_key(|needs, _| needs[resource]);
            let mut groups: Vec<(u64, Range<usize>)> = Vec::new();
            for (shape, needs) in shapes.keys().enumerate() {
                match groups.last_mut().filter(|last| last.0 == needs[resource]) {
                    Some(last) => last.1.end += 1,
                    None => groups.push((needs[resource], shape..shape + 1)),
                }
            }
            let (shares, needs) = (
                shapes.values().map(|rate| rate / covered),
                shapes.keys().map(|needs| needs.to_vec()),
            );
            Some(Self { resource, groups, shares: shares.collect(), needs: needs.collect() })
        };
        layout.kinds.iter().zip(shapes).map(workload).collect()
    }

    /// Each need of devices that fits in a machine's `row`, with the share of all requests that have
    /// it and that the other resources have room for.
    #[inline]
    pub fn fitting<'a>(
        &'a self,
        kind: &'a MachineKind,
        row: &'a [u64],
    ) -> impl Iterator<Item = (u64, f64)> {
        let free: Vec<u64> = kind.resources.iter().map(|resource| free_of(resource, row)).collect();
        let roomy = self
            .groups
            .iter()
            .take_while(|group| resource_has_room(&kind.resources[self.resource], group.0, row));
        roomy.map(move |(need, shapes)| {
            let fits = |&shape: &usize| {
                self.needs[shape].iter().zip(&free).all(|(need, free)| need <= free)
            };
            (*need, shapes.clone().filter(fits).map(|shape| self.shares[shape]).sum())
        })
    }
}
