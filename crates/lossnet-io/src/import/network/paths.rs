//! The k shortest loopless paths: Yen (1971), "Finding the K shortest loopless paths in a network",
//! Management Science 17(11), 712–716.
//!
//! Each new path follows an earlier one as far as some node (the root path and the spur node), and
//! then takes the shortest way to the target that no earlier path with that root took. The graph
//! libraries' versions cannot keep to a limit on hops while they minimise another length.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use indexmap::IndexMap;

/// A link in one direction. A link that is shared by both has two.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arc {
    pub link: usize,
    pub ends: [usize; 2],
    /// Above 0.
    pub length: u64,
}

/// The parallel links from one node to another. They count as one step of a path.
pub(super) struct Hop {
    pub links: Vec<usize>,
    to: usize,
    length: u64,
    /// Whether the only way on is back. Access networks have many such leaves, which a search can skip.
    is_dead_end: bool,
}

pub(super) struct Router {
    pub hops: Vec<Hop>,
    /// For each node, the hops that leave it.
    exits: Vec<Vec<usize>>,
}

impl Router {
    pub fn new(nodes: usize, arcs: &[Arc]) -> Self {
        let mut parallel: IndexMap<[usize; 2], Vec<&Arc>> = IndexMap::new();
        arcs.iter().for_each(|arc| parallel.entry(arc.ends).or_default().push(arc));
        let (mut hops, mut exits) = (Vec::new(), vec![Vec::new(); nodes]);
        for ([from, to], mut arcs) in parallel {
            arcs.sort_by_key(|arc| arc.length);
            exits[from].push(hops.len());
            hops.push(Hop {
                links: arcs.iter().map(|arc| arc.link).collect(),
                to,
                length: arcs[0].length,
                is_dead_end: false,
            });
        }
        for (from, leaving) in exits.iter().enumerate() {
            for &hop in leaving {
                hops[hop].is_dead_end =
                    exits[hops[hop].to].iter().all(|&next| hops[next].to == from);
            }
        }
        Self { hops, exits }
    }

    fn length(&self, path: &[usize]) -> u64 {
        path.iter().map(|&hop| self.hops[hop].length).sum()
    }

    /// Extends `root` to the target by Dijkstra's search. The new part avoids the nodes of `root`,
    /// and does not start with a hop in `barred`. Under a limit on hops a node is searched from
    /// again whenever a longer way reaches it in fewer.
    fn spur_path(
        &self,
        [source, target]: [usize; 2],
        root: &[usize],
        barred: &[usize],
        most_hops: usize,
    ) -> Option<Vec<usize>> {
        let step = usize::from(most_hops < self.exits.len());
        let spur = root.last().map_or(source, |&hop| self.hops[hop].to);
        // For each node, the fewest hops with which it was searched from, and the best way queued.
        let mut searched = vec![usize::MAX; self.exits.len()];
        let mut queued = vec![(u64::MAX, usize::MAX); self.exits.len()];
        let passed = root.iter().map(|&hop| self.hops[hop].to).chain([source]);
        passed.filter(|&node| node != spur).for_each(|node| searched[node] = 0);
        // A way is its node, its hops, and the way that it extends with the hop that does so.
        let mut ways = vec![(spur, step * root.len(), None::<(usize, usize)>)];
        let mut queue = BinaryHeap::from([Reverse((0, 0))]);
        loop {
            let Reverse((length, way)) = queue.pop()?;
            let (node, count, _) = ways[way];
            if node == target {
                let back = std::iter::successors(ways[way].2, |&(earlier, _)| ways[earlier].2);
                let tail: Vec<usize> = back.map(|(_, hop)| hop).collect();
                return Some(root.iter().chain(tail.iter().rev()).copied().collect());
            } else if count >= searched[node] || count + step > most_hops {
                continue;
            }
            searched[node] = count;
            let leads_on =
                |hop: &&usize| !self.hops[**hop].is_dead_end || self.hops[**hop].to == target;
            for &hop in self.exits[node]
                .iter()
                .filter(leads_on)
                .filter(|hop| way > 0 || !barred.contains(hop))
            {
                let (to, next) =
                    (self.hops[hop].to, (length + self.hops[hop].length, count + step));
                if next.1 < searched[to] && (next.0 < queued[to].0 || next.1 < queued[to].1) {
                    queued[to] = queued[to].min(next);
                    queue.push(Reverse((next.0, ways.len())));
                    ways.push((to, next.1, Some((way, hop))));
                }
            }
        }
    }

    /// Up to `count` paths without loops and of at most `most_hops`, shortest first, as their hops.
    pub fn shortest(&self, ends: [usize; 2], count: usize, most_hops: usize) -> Vec<Vec<usize>> {
        let mut found: Vec<Vec<usize>> = Vec::new();
        let measured = |path: Vec<usize>| (self.length(&path), path);
        let mut candidates =
            BTreeSet::from_iter(self.spur_path(ends, &[], &[], most_hops).map(measured));
        while let Some((_, path)) = candidates.pop_first() {
            found.push(path.clone());
            if found.len() >= count {
                break;
            }
            for root in (0..path.len()).map(|length| &path[..length]) {
                let alike = found.iter().filter(|other| other.starts_with(root));
                let barred: Vec<usize> = alike.map(|other| other[root.len()]).collect();
                candidates.extend(self.spur_path(ends, root, &barred, most_hops).map(measured));
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn every_path(
        router: &Router,
        seen: &mut Vec<usize>,
        hops: &mut Vec<usize>,
        all: &mut Vec<Vec<usize>>,
    ) {
        let node = seen[seen.len() - 1];
        if node == 1 {
            return all.push(hops.clone());
        }
        for &hop in &router.exits[node] {
            if !seen.contains(&router.hops[hop].to) {
                seen.push(router.hops[hop].to);
                hops.push(hop);
                every_path(router, seen, hops, all);
                seen.pop();
                hops.pop();
            }
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(1000))]

        #[test]
        fn agrees_with_listing_every_path(arcs in prop::collection::vec(([0..6usize, 0..6], 1..9u64), 0..30), count in 1..12usize, hops in 1..8usize) {
            let arcs: Vec<Arc> = arcs.into_iter().enumerate().map(|(link, (ends, length))| Arc { link, ends, length }).collect();
            let (router, mut all) = (Router::new(6, &arcs), Vec::new());
            every_path(&router, &mut vec![0], &mut Vec::new(), &mut all);
            all.retain(|path| path.len() <= hops);
            all.sort_by_key(|path| router.length(path));
            let found = router.shortest([0, 1], count, hops);
            let length = |path: &Vec<usize>| router.length(path);
            prop_assert!(found.iter().map(length).eq(all.iter().take(count).map(length)));
            prop_assert!(found.iter().enumerate().all(|(k, path)| all.contains(path) && !found[..k].contains(path)));
        }
    }
}
