//! Fits a request on one machine, which is a row of cells.

use crate::model::{MachineKind, Resource, Use};

/// Subtracts `needs` from a machine's `row`, or returns false, with the row spoiled, if they do not
/// fit. A share of a device goes to the one of least `rank`, which is given its cell and its free
/// units. Whole devices are the first idle ones.
#[inline]
pub(crate) fn subtract(
    kind: &MachineKind,
    needs: &[u64],
    row: &mut [u64],
    rank: impl Fn(usize, u64) -> u64,
) -> bool {
    // A cell below 0 means that the machine holds more than it has.
    row.iter().all(|&free| free as i64 >= 0)
        && kind.resources.iter().zip(needs).filter(|need| *need.1 > 0).all(|(resource, &need)| {
            if need < resource.size {
                let roomy = resource.cells.clone().filter(|&cell| row[cell] >= need);
                let chosen = roomy.min_by_key(|&cell| rank(cell, row[cell]));
                return chosen.map(|cell| row[cell] -= need).is_some();
            }
            let idle =
                row[resource.cells.clone()].iter_mut().filter(|free| **free == resource.size);
            let wanted = need.div_ceil(resource.size) as usize;
            idle.take(wanted).map(|free| *free = 0).count() == wanted
        })
}

/// Whether `needs` fit in a machine's `row`.
#[inline]
pub(crate) fn has_room(kind: &MachineKind, needs: &[u64], row: &[u64]) -> bool {
    row.iter().all(|&free| free as i64 >= 0)
        && kind
            .resources
            .iter()
            .zip(needs)
            .all(|(resource, &need)| resource_has_room(resource, need, row))
}

/// Whether one need fits in one of its resources.
#[inline]
pub(crate) fn resource_has_room(resource: &Resource, need: u64, row: &[u64]) -> bool {
    let cells = &row[resource.cells.clone()];
    match need <= resource.size {
        true => cells.iter().any(|&free| free >= need),
        false => {
            cells.iter().filter(|&&free| free == resource.size).count() as u64 * resource.size
                >= need
        }
    }
}

/// The free units of a resource in a machine's `row`.
#[inline]
pub(crate) fn free_of(resource: &Resource, row: &[u64]) -> u64 {
    row[resource.cells.clone()].iter().map(|&free| (free as i64).max(0) as u64).sum()
}

/// Adds to `taken` what turns a machine's cells into `after`.
pub(crate) fn take_difference(
    kind: &MachineKind,
    machine: usize,
    free: &[u64],
    after: &[u64],
    taken: &mut Vec<Use>,
) {
    let changed = kind.row(machine).zip(after).filter(|&(cell, &left)| left != free[cell]);
    taken.extend(changed.map(|(cell, left)| Use { pool: cell, units: free[cell] - left }));
}
