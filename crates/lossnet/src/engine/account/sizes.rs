//! Groups request types by their size, in powers of two.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use crate::model::Model;

/// Each class has the resource that sizes are in, its least and most units, and its types among `types`.
/// There are none unless there are several.
///
/// Pools whose names agree after the last `/` are one resource. Sizes are in the one with most load.
pub(super) fn size_classes(model: &Model, types: &[usize]) -> Vec<(String, [u64; 2], Vec<usize>)> {
    let resource = |pool: usize| model.pools()[pool].name.rsplit('/').next().unwrap_or_default();
    let held =
        |l: usize| model.requests()[l].patterns.iter().take(1).flat_map(|own| model.held(own));
    let mut loads = IndexMap::<&str, [f64; 2]>::new();
    for (position, pool) in model.pools().iter().enumerate() {
        loads.entry(resource(position)).or_default()[1] +=
            pool.capacity.map_or(f64::INFINITY, |units| units as f64);
    }
    for &l in types {
        for (pool, units) in held(l) {
            let request = &model.requests()[l];
            loads[resource(pool)][0] +=
                request.rate * request.patterns[0].mean_holding * units as f64;
        }
    }
    let share = |[load, capacity]: &[f64; 2]| load / capacity.max(1.);
    let Some((&busiest, _)) = loads.iter().max_by(|a, b| share(a.1).total_cmp(&share(b.1))) else {
        return Vec::new();
    };
    let mut classes = BTreeMap::new();
    for &l in types {
        let units: u64 = held(l).filter(|own| resource(own.0) == busiest).map(|own| own.1).sum();
        let class = classes.entry(units.checked_sub(1).map(u64::checked_ilog2));
        let (_, [least, most], types) = class.or_insert((busiest.into(), [units; 2], Vec::new()));
        *least = units.min(*least);
        *most = units.max(*most);
        types.push(l);
    }
    // Types that never take that resource, as where each has a pool of its own, are no class of size.
    let sizes = classes.keys().flatten().count();
    if sizes > 1 { classes.into_values().collect() } else { Vec::new() }
}
