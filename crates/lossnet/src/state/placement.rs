//! A placement as users see it, and its translation to and from cells.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::bitmap::take_run;
use crate::model::{CellLayout, Model, Pattern, Request, Use};

/// Where a request sits within its pattern's pools. It is empty if they are all ordinary.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Placement {
    /// The lowest slot of its run on every spectrum pool, counted from 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_slot: Option<u32>,
    /// The names of its machines.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub machines: Vec<String>,
    /// Its devices.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub devices: Vec<Devices>,
}

/// The devices that a request has of one pool on one machine.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Devices {
    /// The pool's name.
    pub pool: String,
    /// The machine's name, if the pool is on machines.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub machine: Option<String>,
    /// The devices, counted from 0.
    pub numbers: Vec<usize>,
}

impl Placement {
    /// Whether it says nothing.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// What a decision calls the pattern at `position` of a type: the names of its machines, if it has any.
    pub fn pattern_name(&self, request: &Request, position: usize) -> String {
        if self.machines.is_empty() {
            request.pattern_name(position)
        } else {
            self.machines.join(",")
        }
    }

    /// Whether it has as many machines of each kind as a pattern takes.
    pub(crate) fn has_machines_of(&self, model: &Model, pattern: &Pattern) -> bool {
        let Some(layout) = &model.network().layout else { return true };
        let kinds = || {
            self.machines.iter().filter_map(|name| {
                layout.kinds[machine_numbers(model).get(name)?.0].machines.as_ref()
            })
        };
        model.held(pattern).map(|(j, _)| &model.pools()[j]).all(|pool| {
            pool.on.as_ref().is_none_or(|on| {
                kinds().filter(|kind| kind.name == on.machines.name).count() as u64
                    == pattern.copies(pool)
            })
        })
    }

    pub(crate) fn of(model: &Model, taken: &[Use]) -> Self {
        let mut placement = Self::default();
        let Some(layout) = &model.network().layout else { return placement };
        for u in taken {
            if u.pool < layout.spectrum_cells() {
                placement
                    .first_slot
                    .get_or_insert(64 * (u.pool % layout.words) as u32 + u.units.trailing_zeros());
                continue;
            }
            let (kind, machine, cell) = layout.locate(u.pool);
            let kind = &layout.kinds[kind];
            let machine = kind.machines.as_ref().map(|machines| machines.machine_name(machine));
            if placement.machines.last() != machine.as_ref() {
                placement.machines.extend(machine.clone());
            }
            let mut devices = kind.resources.iter().filter(|resource| resource.is_devices);
            let Some(resource) = devices.find(|resource| resource.cells.contains(&cell)) else {
                continue;
            };
            let (pool, number) =
                (&model.pools()[resource.position].name, cell - resource.cells.start);
            match placement
                .devices
                .last_mut()
                .filter(|last| last.pool == *pool && last.machine == machine)
            {
                Some(last) => last.numbers.push(number),
                None => placement.devices.push(Devices {
                    pool: pool.clone(),
                    machine,
                    numbers: vec![number],
                }),
            }
        }
        placement
    }

    /// What it takes from the cells as a placement of `row`, less any slots, devices and machines that
    /// the model no longer has. `None` if it leaves something open that the row needs.
    pub(crate) fn cells(&self, model: &Model, layout: &CellLayout, row: usize) -> Option<Vec<Use>> {
        let mut taken = Vec::new();
        if !layout.paths[row].is_empty() {
            take_run(layout, row, self.first_slot?, &mut taken);
            for u in &mut taken {
                let slots = layout.links[u.pool / layout.words]
                    .slots
                    .saturating_sub(64 * (u.pool % layout.words) as u32);
                u.units &= !u64::MAX.unbounded_shl(slots);
            }
        }
        for part in &layout.parts[row] {
            let kind = &layout.kinds[part.kind];
            let machines: Vec<(Option<&String>, usize)> = match kind.machines {
                None => vec![(None, 0)],
                Some(_) if self.machines.is_empty() => return None,
                Some(_) => {
                    let known = self
                        .machines
                        .iter()
                        .filter_map(|name| Some((name, machine_numbers(model).get(name)?)));
                    known
                        .filter(|found| found.1.0 == part.kind)
                        .map(|(name, number)| (Some(name), number.1))
                        .collect()
                }
            };
            for (name, machine) in machines {
                for (resource, &need) in
                    kind.resources.iter().zip(&part.needs).filter(|need| *need.1 > 0)
                {
                    let pool = &model.pools()[resource.position].name;
                    let listed = self
                        .devices
                        .iter()
                        .find(|devices| devices.pool == *pool && devices.machine.as_ref() == name);
                    let (numbers, units) = if resource.is_devices {
                        (&listed?.numbers[..], need.min(resource.size))
                    } else {
                        (&[0][..], need)
                    };
                    let cells =
                        numbers.iter().filter_map(|&number| resource.cells.clone().nth(number));
                    taken.extend(
                        cells.map(|cell| Use { pool: kind.row(machine).start + cell, units }),
                    );
                }
            }
        }
        Some(taken)
    }
}

/// The kind and the position of each machine, by its name.
fn machine_numbers(model: &Model) -> &HashMap<String, (usize, usize)> {
    model.memo(|| {
        let kinds =
            model.network().layout.iter().flat_map(|layout| layout.kinds.iter().enumerate());
        let named = kinds.filter_map(|(k, kind)| Some((k, kind.machines.as_ref()?)));
        let all = named.flat_map(|(k, kind)| {
            (0..kind.count as usize).map(move |m| (kind.machine_name(m), (k, m)))
        });
        all.collect::<HashMap<_, _>>()
    })
}
