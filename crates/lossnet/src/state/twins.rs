//! Identical pools, or identical sets of pools such as machines, which a chain need not tell apart.
//!
//! Two *blocks* of pools are twins if exchanging them, with their routes, gives the same network. Under a
//! policy that treats them alike, the states that differ only by such exchanges can be lumped into one
//! (Kemeny and Snell, 1960). It is the state in which each group's blocks are in descending order.

use std::cmp::Reverse;
use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};

use super::classes::Classes;
use crate::model::Network;

/// Twins are not looked for among more routes than this. The chain would be too large even with them.
const MOST_ROUTES: usize = 2000;

/// Groups of twin blocks. Each block lists its routes, in an order that is the same for all of its group.
pub(crate) type TwinRoutes = Vec<Vec<Vec<usize>>>;

/// The twins of a network. A pool that is like no other is shared, and belongs to no block.
pub(crate) fn twin_routes(network: &Network) -> TwinRoutes {
    if network.routes.len() > MOST_ROUTES {
        return Vec::new();
    }
    let terms = |route: usize| {
        let route = &network.routes[route];
        (route.request, route.net_reward.to_bits(), route.holding.to_bits())
    };
    let mut kinds = IndexSet::new();
    let kind = |(capacity, users): (&u64, &[(usize, u64)])| {
        let mut users: Vec<_> = users.iter().map(|&(route, units)| (terms(route), units)).collect();
        users.sort_unstable();
        kinds.insert_full((*capacity, users)).0
    };
    let kind_of: Vec<usize> = network.capacity.iter().zip(network.users.iter()).map(kind).collect();
    let mut members = vec![0; kinds.len()];
    kind_of.iter().for_each(|&kind| members[kind] += 1);

    let (mut groups, mut placed) = (IndexMap::<_, Vec<Vec<usize>>>::new(), HashSet::new());
    for first in (0..kind_of.len()).filter(|&pool| members[kind_of[pool]] > 1) {
        if !placed.insert(first) {
            continue;
        }
        let (mut pools, mut routes, mut next) = (vec![first], IndexSet::new(), 0);
        while let Some(&pool) = pools.get(next) {
            for &(route, _) in network.users[pool].iter().filter(|user| routes.insert(user.0)) {
                let linked = network.uses[route].iter().map(|u| u.pool);
                pools.extend(
                    linked.filter(|&pool| members[kind_of[pool]] > 1 && placed.insert(pool)),
                );
            }
            next += 1;
        }
        pools.sort_unstable_by_key(|&pool| (kind_of[pool], pool));
        // A route in terms that do not name its block: each pool by its kind and its place there.
        let outline = |route: usize| {
            let place = |pool: usize| pools.iter().position(|&own| own == pool);
            let mut uses: Vec<_> = network.uses[route]
                .iter()
                .map(|u| (kind_of[u.pool], place(u.pool), u.units))
                .collect();
            uses.sort_unstable();
            ((terms(route), uses), route)
        };
        let mut outlines: Vec<_> = routes.into_iter().map(outline).collect();
        outlines.sort_unstable();
        let (outlines, routes): (Vec<_>, Vec<_>) = outlines.into_iter().unzip();
        groups.entry(outlines).or_default().push(routes);
    }
    groups.into_values().filter(|blocks| blocks.len() > 1).collect()
}

/// Twins in terms of the classes that a state counts.
#[derive(Clone, Debug, Default)]
pub(crate) struct Twins {
    pub routes: TwinRoutes,
    /// By group and block, like `routes`.
    pub classes: Vec<Vec<Vec<usize>>>,
}

impl Twins {
    /// Keeps the groups whose blocks have classes of their own, and alike.
    pub fn new(groups: &TwinRoutes, classes: &Classes) -> Self {
        let (mut twins, mut taken) = (Self::default(), HashSet::new());
        for blocks in groups {
            let (mut outlines, mut own_classes) = (HashSet::new(), Vec::new());
            for routes in blocks {
                let mut own = IndexSet::new();
                let mut place = |class: usize| (own.insert_full(class).0, classes.list[class].most);
                outlines.insert(Vec::from_iter(
                    routes.iter().map(|&route| classes.of_route[route].map(&mut place)),
                ));
                own_classes.push(Vec::from_iter(own));
            }
            let is_own = |class: usize, routes: &[usize]| {
                (0..classes.of_route.len())
                    .all(|route| classes.of_route[route] != Some(class) || routes.contains(&route))
            };
            let are_apart = blocks.iter().zip(&own_classes).all(|(routes, own)| {
                own.iter().all(|&class| is_own(class, routes) && taken.insert(class))
            });
            if outlines.len() == 1 && are_apart {
                twins.routes.push(blocks.clone());
                twins.classes.push(own_classes);
            }
        }
        twins
    }

    pub fn is_empty(&self) -> bool {
        self.routes.is_empty()
    }

    /// Turns a state into the one that stands for it. Returns, by group, where each block came from.
    pub fn sort(&self, classes: &Classes, key: &mut [u64]) -> Vec<Vec<usize>> {
        let sort_group = |blocks: &Vec<Vec<usize>>| {
            let counts: Vec<u64> =
                blocks.iter().flatten().map(|&class| classes.count(key, class)).collect();
            let of_block = |block: usize| &counts[block * blocks[0].len()..][..blocks[0].len()];
            let mut origins: Vec<usize> = (0..blocks.len()).collect();
            origins.sort_by_key(|&block| Reverse(of_block(block)));
            for (block, &origin) in origins.iter().enumerate().filter(|moved| moved.0 != *moved.1) {
                for ((&class, old), new) in
                    blocks[block].iter().zip(of_block(block)).zip(of_block(origin))
                {
                    classes.add(key, class, *new as i64 - *old as i64);
                }
            }
            origins
        };
        self.classes.iter().map(sort_group).collect()
    }

    /// The route that is, before [`Self::sort`], what `route` is after it.
    pub fn unsorted(&self, origins: &[Vec<usize>], route: usize) -> usize {
        let in_group = |(blocks, origins): (&Vec<Vec<usize>>, &Vec<usize>)| {
            let in_block = |(routes, &origin): (&Vec<usize>, &usize)| {
                Some(blocks[origin][routes.iter().position(|&own| own == route)?])
            };
            blocks.iter().zip(origins).find_map(in_block)
        };
        self.routes.iter().zip(origins).find_map(in_group).unwrap_or(route)
    }
}
