//! Capacity that is free but out of reach, and a picture of the spectrum.
//!
//! A free unit is *stranded* for a request that uses its resource but could not use that unit. The
//! measure is the mean over the arriving requests that use the resource (after Weng et al., 2023).

use std::collections::{BTreeMap, HashMap, HashSet};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::live::State;
use super::machine::{free_of, has_room, resource_has_room};
use super::placement::Placement;
use super::stock::Assignment;
use crate::model::{MachineKind, Model, Resource};
use crate::numerics::Student;

/// Why a request cannot use a free unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StrandedBy {
    /// The machine is of a kind that the request cannot run on.
    Unsuited,
    /// The machine has too little of another resource.
    OtherResource,
    /// The machine has too little of this one.
    TooLittle,
    /// The unit is on a device that has too little free, or that is in use when a whole one is needed.
    DeviceFragment,
}

const CAUSES: [StrandedBy; 4] = [
    StrandedBy::Unsuited,
    StrandedBy::OtherResource,
    StrandedBy::TooLittle,
    StrandedBy::DeviceFragment,
];

/// The capacity of one resource that is stranded for one cause.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stranded {
    /// The resource: the name of its pools after the last `/`.
    pub resource: String,
    /// The cause.
    pub cause: StrandedBy,
    /// The mean share of the resource's capacity.
    pub share: f64,
    /// The half-width of its interval, or 0 in a replay.
    pub ci95: f64,
}

/// The name that a pool has in common with the same resource of other machines.
fn resource_name<'a>(model: &'a Model, resource: &Resource) -> &'a str {
    model.pools()[resource.position].name.rsplit('/').next().unwrap_or_default()
}

/// By resource and cause, the share of capacity that is stranded in one state.
pub(crate) fn stranded_shares<'a>(
    model: &'a Model,
    free: &[u64],
) -> IndexMap<(&'a str, StrandedBy), f64> {
    let network = model.network();
    let Some(layout) = &network.layout else { return IndexMap::new() };
    // Each type's needs on each kind, and the rate of all requests that use each resource.
    let (mut users, mut rates) =
        (vec![IndexMap::new(); layout.kinds.len()], HashMap::<&str, f64>::new());
    for (request, &rate) in network.rates.iter().enumerate() {
        let mut used = HashSet::new();
        for part in layout.parts.joined(network.routes_of(request)) {
            users[part.kind].entry(request).or_insert((rate, &part.needs));
            let needed = layout.kinds[part.kind]
                .resources
                .iter()
                .zip(&part.needs)
                .filter(|need| *need.1 > 0);
            used.extend(needed.map(|need| resource_name(model, need.0)));
        }
        used.into_iter().for_each(|name| *rates.entry(name).or_default() += rate);
    }
    let mut sums = IndexMap::<&str, (f64, [f64; CAUSES.len()])>::new();
    for (kind, users) in layout.kinds.iter().zip(&users) {
        let mut alike = IndexMap::<&[u64], f64>::new();
        (0..kind.count)
            .for_each(|machine| *alike.entry(&free[kind.row(machine)]).or_default() += 1.);
        for (k, resource) in kind.resources.iter().enumerate() {
            let name = resource_name(model, resource);
            let Some(&all) = rates.get(name).filter(|&&all| all > 0.) else { continue };
            let (capacity, by_cause) = sums.entry(name).or_default();
            *capacity += (resource.each() * kind.count as u64) as f64;
            let users = || users.values().filter(|user| user.1[k] > 0);
            let unsuited = (1. - users().map(|user| user.0 / all).sum::<f64>()).max(0.);
            for (row, machines) in &alike {
                by_cause[StrandedBy::Unsuited as usize] +=
                    machines * unsuited * free_of(resource, row) as f64;
                for &(rate, needs) in users() {
                    let (cause, units) = stranded_for(kind, k, needs, row);
                    by_cause[cause as usize] += machines * rate / all * units as f64;
                }
            }
        }
    }
    let shares = sums.into_iter().flat_map(|(name, (capacity, by_cause))| {
        CAUSES.map(|cause| ((name, cause), by_cause[cause as usize] / capacity.max(1.)))
    });
    shares.collect()
}

/// The free units of a machine's resource `k` that a request cannot use, and why.
fn stranded_for(kind: &MachineKind, k: usize, needs: &[u64], row: &[u64]) -> (StrandedBy, u64) {
    let (resource, free) = (&kind.resources[k], free_of(&kind.resources[k], row));
    if free < needs[k] {
        let is_in_use =
            resource.is_devices && !row[resource.cells.clone()].contains(&resource.size);
        (if is_in_use { StrandedBy::DeviceFragment } else { StrandedBy::TooLittle }, free)
    } else if !resource_has_room(resource, needs[k], row) {
        (StrandedBy::DeviceFragment, free)
    } else if !has_room(kind, needs, row) {
        (StrandedBy::OtherResource, free)
    } else {
        let least = needs[k].min(resource.size);
        (
            StrandedBy::DeviceFragment,
            row[resource.cells.clone()].iter().filter(|&&free| free < least).sum(),
        )
    }
}

/// The means over some states. With `student`, the states are independent and give intervals.
pub(crate) fn mean_stranded(
    states: &[IndexMap<(&str, StrandedBy), f64>],
    student: Option<Student>,
) -> Vec<Stranded> {
    let mean = |(k, &(resource, cause)): (usize, &(&str, StrandedBy))| {
        let shares: Vec<f64> = states.iter().map(|shares| shares[k]).collect();
        let share = shares.iter().sum::<f64>() / shares.len() as f64;
        let ci95 = student.map_or(0., |student| student.mean(&shares).half_width);
        Stranded { resource: resource.into(), cause, share, ci95 }
    };
    states.iter().take(1).flat_map(|first| first.keys().enumerate()).map(mean).collect()
}

/// Each spectrum pool with a character for each slot: `.` if it is free, `[` if it is the first of a
/// lightpath, and `=` for the rest of one.
pub(crate) fn spectrum_picture(model: &Model, state: &State) -> IndexMap<String, String> {
    let Some(layout) = &model.network().layout else { return IndexMap::new() };
    let mut links: Vec<Vec<char>> =
        layout.links.iter().map(|link| vec!['.'; link.slots as usize]).collect();
    for Assignment { route, taken } in state.assignments() {
        let first = Placement::of(model, taken).first_slot.unwrap_or(0) as usize;
        for &link in &layout.paths[*route] {
            let run =
                links[link as usize].iter_mut().skip(first).take(layout.widths[*route] as usize);
            run.enumerate().for_each(|(k, slot)| *slot = if k == 0 { '[' } else { '=' });
        }
    }
    let in_order: BTreeMap<usize, String> = layout
        .links
        .iter()
        .map(|link| link.position)
        .zip(links.iter().map(String::from_iter))
        .collect();
    in_order.into_iter().map(|(j, slots)| (model.pools()[j].name.clone(), slots)).collect()
}
