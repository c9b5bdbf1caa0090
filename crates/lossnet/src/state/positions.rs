//! The places that a pattern can take, for choices that are made outside the built-in policies.
//!
//! A *position* is a number for the main choice. On spectrum it is the first slot. Otherwise it is
//! the machine, and for a share of a device it is the machine times its devices, plus the device.
//! Whatever else is open goes to the first place that fits.

use super::bitmap::{Bitmap, take_run, with_bitmap};
use super::machine::{subtract, take_difference};
use crate::model::{CellLayout, Part, Resource, Use};

/// The first resource of which a part takes a share of a device.
fn shared<'a>(layout: &'a CellLayout, part: &Part) -> Option<&'a Resource> {
    let resources = layout.kinds[part.kind].resources.iter().zip(&part.needs);
    resources
        .into_iter()
        .find(|(resource, need)| resource.is_shared_by(**need))
        .map(|found| found.0)
}

/// The number of positions of a row, open or not.
pub(crate) fn position_count(layout: &CellLayout, row: usize) -> usize {
    let slots =
        layout.paths[row].iter().map(|&link| layout.links[link as usize].slots as usize).min();
    let on_machines = |part: &Part| {
        layout.kinds[part.kind].count
            * shared(layout, part).map_or(1, |resource| resource.cells.len())
    };
    slots.or(layout.parts[row].first().map(on_machines)).unwrap_or(1)
}

/// What a row would take at `position`, or at its first open one, if that is free.
pub(crate) fn placed_at(
    layout: &CellLayout,
    free: &[u64],
    row: usize,
    mut position: Option<usize>,
) -> Option<Vec<Use>> {
    position.is_none_or(|position| position < position_count(layout, row)).then_some(())?;
    let mut taken = Vec::new();
    if !layout.paths[row].is_empty() {
        let from = position.unwrap_or(0) as u32;
        let first = with_bitmap!(layout, B => B::of_path(free, &layout.paths[row]).starts(layout.widths[row]).next(from))?;
        position
            .take()
            .is_none_or(|_| first == from)
            .then(|| take_run(layout, row, first, &mut taken))?;
    }
    for part in &layout.parts[row] {
        let (kind, resource) = (&layout.kinds[part.kind], shared(layout, part));
        let devices = resource.map_or(1, |resource| resource.cells.len());
        let asked = position.take().map(|position| {
            (position / devices, resource.map(|resource| resource.cells.start + position % devices))
        });
        let mut take_on = |machine: usize, cell: Option<usize>| {
            let (before, rank) =
                (&free[kind.row(machine)], |other: usize, _| u64::from(Some(other) != cell));
            let mut after = before.to_vec();
            let fits = subtract(kind, &part.needs, &mut after, rank)
                && cell.is_none_or(|cell| after[cell] < before[cell]);
            fits.then(|| take_difference(kind, machine, free, &after, &mut taken))
        };
        asked.map_or(Some(()), |(machine, cell)| take_on(machine, cell))?;
        let others =
            (0..kind.count).filter(|&machine| asked.is_none_or(|asked| asked.0 != machine));
        let wanted = part.nodes - usize::from(asked.is_some());
        (others.filter_map(|machine| take_on(machine, None)).take(wanted).count() == wanted)
            .then_some(())?;
    }
    Some(taken)
}

/// Every placement of a row in an empty system, unless there are more than `most`.
pub(crate) fn all_placements(
    layout: &CellLayout,
    row: usize,
    most: usize,
) -> Option<Vec<Vec<Use>>> {
    let mut all = vec![Vec::new()];
    if !layout.paths[row].is_empty() {
        let run = |first: usize| {
            let mut taken = Vec::new();
            take_run(layout, row, first as u32, &mut taken);
            taken
        };
        all = (0..=position_count(layout, row) - layout.widths[row] as usize).map(run).collect();
    }
    for part in &layout.parts[row] {
        let (kind, mut of_part) = (&layout.kinds[part.kind], Vec::new());
        for machines in subsets(kind.count, part.nodes, most)? {
            let mut ways = vec![Vec::new()];
            for first in machines.into_iter().map(|machine| kind.row(machine).start) {
                for (resource, &need) in kind.resources.iter().zip(&part.needs) {
                    let units = need.min(resource.size);
                    let on =
                        |device: usize| Use { pool: first + resource.cells.start + device, units };
                    let devices =
                        subsets(resource.cells.len(), need.div_ceil(resource.size) as usize, most)?;
                    let uses: Vec<_> =
                        devices.into_iter().map(|set| set.into_iter().map(on).collect()).collect();
                    ways = joined(&ways, &uses, most)?;
                }
            }
            of_part.extend(ways);
            (of_part.len() <= most).then_some(())?;
        }
        all = joined(&all, &of_part, most)?;
    }
    Some(all)
}

/// Each of `firsts` followed by each of `seconds`, unless that makes more than `most`.
fn joined(firsts: &[Vec<Use>], seconds: &[Vec<Use>], most: usize) -> Option<Vec<Vec<Use>>> {
    let pairs = firsts
        .iter()
        .flat_map(|first| seconds.iter().map(move |second| [&first[..], second].concat()));
    (firsts.len() * seconds.len() <= most).then(|| pairs.collect())
}

/// The ways to choose `size` of the numbers below `count`, unless there are more than `most`.
fn subsets(count: usize, size: usize, most: usize) -> Option<Vec<Vec<usize>>> {
    (0..size).try_fold(vec![Vec::new()], |sets: Vec<Vec<usize>>, chosen| {
        let longer = sets.iter().flat_map(|set| {
            let next = set.last().map_or(0, |last| last + 1)..=count - (size - chosen);
            next.map(move |member| [&set[..], &[member]].concat())
        });
        Some(longer.take(most + 1).collect::<Vec<_>>()).filter(|sets| sets.len() <= most)
    })
}
