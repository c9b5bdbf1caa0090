//! Spares a policy from looking at every one of many identical, idle machines.
//!
//! Like pools are counted in blocks, each with a gauge of the requests that it holds. Like routes on
//! idle blocks look the same to a policy, so only the first of them needs a look.

use indexmap::{IndexMap, IndexSet};

use crate::model::{Likeness, Network};
use crate::rows::Rows;

const BLOCK: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct Shortlist {
    /// The gauge of the first block.
    first_gauge: usize,
    pub blocks: usize,
    /// The blocks of each route's pools.
    pub route_blocks: Rows<usize>,
    /// For each request type its groups of like routes on the same blocks, by class.
    groups: Rows<Group>,
    members: Rows<usize>,
}

#[derive(Clone, Copy, Debug)]
struct Group {
    class: usize,
    members: usize,
}

impl Shortlist {
    pub fn new(network: &Network, likeness: &Likeness, first_gauge: usize) -> Self {
        let (mut seen, mut blocks) = (vec![0; network.pool_count()], IndexSet::new());
        let block = |&class: &usize| {
            seen[class] += 1;
            blocks.insert_full((class, (seen[class] - 1) / BLOCK)).0
        };
        let pool_blocks: Vec<usize> = likeness.pools.iter().map(block).collect();
        let route_blocks: Rows<usize> = network
            .uses
            .iter()
            .map(|uses| uses.iter().map(|u| pool_blocks[u.pool]).collect::<IndexSet<_>>())
            .collect();
        let (mut groups, mut members) = (Rows::new(), Rows::new());
        for request in 0..network.request_count() {
            let mut own: IndexMap<(usize, &[usize]), Vec<usize>> = IndexMap::new();
            network.routes_of(request).for_each(|route| {
                own.entry((likeness.routes[route], &route_blocks[route])).or_default().push(route)
            });
            own.sort_by(|a, _, b, _| a.0.cmp(&b.0));
            groups.push(own.into_iter().map(|((class, _), routes)| {
                members.push(routes);
                Group { class, members: members.len() - 1 }
            }));
        }
        Self { first_gauge, blocks: blocks.len(), route_blocks, groups, members }
    }

    /// Gives `look` each route that could be the type's best, in no set order.
    #[inline]
    pub fn visit(&self, request: usize, free: &[u64], mut look: impl FnMut(usize)) {
        let mut idle_seen = usize::MAX;
        for group in &self.groups[request] {
            let routes = &self.members[group.members];
            if self.route_blocks[routes[0]].iter().any(|block| free[self.first_gauge + block] > 0) {
                routes.iter().for_each(|&route| look(route));
            } else if std::mem::replace(&mut idle_seen, group.class) != group.class {
                look(routes[0]);
            }
        }
    }
}
