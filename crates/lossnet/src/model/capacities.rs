//! Changes of capacity that keep devices and machines whole.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;

use super::machines::Machines;
use super::pool::Pool;
use crate::error::{Error, Result};

/// The kinds of machine that some pools are on, by name, in order of appearance.
pub(super) fn kinds_of(pools: &[Pool]) -> IndexMap<&str, &Arc<Machines>> {
    let kinds = pools.iter().filter_map(|pool| Some(&pool.on.as_ref()?.machines));
    kinds.map(|kind| (kind.name.as_str(), kind)).collect()
}

/// Applies `change` to each kind of machine, and gives its pools the capacities that follow.
pub(crate) fn change_kinds(pools: &mut [Pool], mut change: impl FnMut(&mut Machines)) {
    let mut changed = HashMap::new();
    for pool in pools {
        let Some(on) = &mut pool.on else { continue };
        let kind = changed.entry(on.machines.name.clone()).or_insert_with(|| {
            let mut kind = Machines::clone(&on.machines);
            change(&mut kind);
            Arc::new(kind)
        });
        on.machines = kind.clone();
        pool.capacity = Some(on.each.saturating_mul(kind.count));
    }
}

/// Gives the pools at these positions a constant capacity, in place of any schedule. A pool of devices
/// gains or loses whole devices. A pool on machines gains or loses whole machines, and their other
/// pools follow.
pub(super) fn set_capacities(
    pools: &mut [Pool],
    capacities: impl IntoIterator<Item = (usize, Option<u64>)>,
) -> Result<()> {
    let mut counts = HashMap::new();
    for (position, capacity) in capacities {
        let pool = &mut pools[position];
        let whole = |size: u64, what: &str| {
            let count =
                capacity.filter(|units| units.is_multiple_of(size)).map(|units| units / size);
            count.ok_or_else(|| {
                let given = capacity.map_or("inf".into(), |units| units.to_string());
                Error::Input(format!(
                    "pool {:?} comes in {what} of {size} units, so its capacity cannot be {given}; give a multiple of {size}",
                    pool.name
                ))
            })
        };
        if let Some(on) = &pool.on {
            let count = whole(on.each, "machines")?;
            if let Some(other) =
                counts.insert(on.machines.name.clone(), count).filter(|&other| other != count)
            {
                return Err(Error::Input(format!(
                    "the capacities call for both {other} and {count} machines of the kind {:?}; change one of its pools, and the others will follow",
                    on.machines.name
                )));
            }
            continue;
        }
        if let Some(size) = pool.device_size() {
            pool.devices = Some(whole(size, "devices")?).filter(|&devices| devices > 0);
        }
        pool.capacity = capacity;
        pool.capacity_schedule.clear();
    }
    change_kinds(pools, |kind| {
        if let Some(&count) = counts.get(&kind.name) {
            kind.count = count;
            kind.count_schedule.clear();
        }
    });
    Ok(())
}
