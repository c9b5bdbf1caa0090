//! Minimum slot-continuity capacity loss (Almeida et al., 2013), over paths and slots together.
//!
//! The *capacity* of a path counts the places where a request could sit on it, for every width up to
//! the widest, W. A run of n slots that are free on all its links adds
//!
//! ```text
//! c(n) = Σ max(0, n − w + 1),   for w from 1 to W
//! ```
//!
//! The choice is the one that takes least capacity from its own path and from the first path of every
//! request type. Ties go to the earlier path, and then to the lower slot.

use std::ops::Range;

use indexmap::IndexSet;

use super::view::{Lightpath, SpectrumView};
use crate::model::{CellLayout, Network};
use crate::numerics::Rows;
use crate::state::Bitmap;

#[derive(Clone, Debug)]
pub(crate) struct Mscl {
    /// The first paths of the request types, each once. The shortest come first: they lose most, so a
    /// poor choice is given up early.
    watched: Rows<u32>,
    /// For each link, a bit for each watched path that takes it.
    crossing: Rows<u64>,
    /// Whether each route's own path is among them.
    is_watched: Vec<bool>,
    /// c(n), for every length of run.
    capacity: Vec<u64>,
}

/// A first slot, with the capacity that it has been found to take so far.
type Candidate = (u32, u64);

impl Mscl {
    pub fn new(network: &Network, layout: &CellLayout) -> Self {
        let links = |route: usize| {
            let mut links = layout.paths[route].to_vec();
            links.sort_unstable();
            links
        };
        let firsts = (0..network.request_count()).filter_map(|l| network.routes_of(l).next());
        let mut watched: IndexSet<Vec<u32>> = firsts.map(links).collect();
        watched.sort_by_key(Vec::len);
        let mut crossing = vec![vec![0; watched.len().div_ceil(64)]; layout.links.len()];
        for (path, links) in watched.iter().enumerate() {
            links.iter().for_each(|&link| crossing[link as usize][path / 64] |= 1 << (path % 64));
        }
        let routes = 0..network.routes.len();
        let widest = layout.widths[routes.clone()].iter().max().map_or(0, |&w| u64::from(w));
        let capacity = (0..=64 * layout.words as u64).scan(0, |capacity, slots| {
            *capacity += slots.min(widest);
            Some(*capacity)
        });
        Self {
            is_watched: routes.map(|route| watched.contains(&links(route))).collect(),
            watched: watched.into_iter().collect(),
            crossing: crossing.into_iter().collect(),
            capacity: capacity.collect(),
        }
    }

    pub fn choose<B: Bitmap>(
        &self,
        view: &SpectrumView,
        open: impl Fn(usize) -> bool,
    ) -> Option<Lightpath> {
        let (mut best, mut least, mut candidates) = (None, u64::MAX, Vec::new());
        for route in view.routes() {
            let (common, width) = (view.common::<B>(route), view.layout.widths[route]);
            candidates.clear();
            candidates.extend(common.starts(width).slots().map(|first| (first, 0)));
            if candidates.is_empty() || !open(route) {
                continue;
            }
            let own = (!self.is_watched[route]).then_some(common);
            let others = self.paths_crossing(&view.layout.paths[route]);
            for free in others.map(|links| B::of_path(view.cells, links)).chain(own) {
                free.runs().for_each(|run| self.charge(&mut candidates, width, run));
                candidates.retain(|candidate| candidate.1 < least);
                if candidates.is_empty() {
                    break;
                }
            }
            let lowest = candidates.iter().min_by_key(|candidate| candidate.1);
            if let Some(&(first, loss)) = lowest.filter(|candidate| candidate.1 < least) {
                (best, least) = (Some((route, first)), loss);
            }
        }
        best
    }

    /// The watched paths that share a link with `path`.
    fn paths_crossing(&self, path: &[u32]) -> impl Iterator<Item = &[u32]> {
        (0..self.watched.len().div_ceil(64)).flat_map(move |word| {
            let bits = path.iter().fold(0, |bits, &link| bits | self.crossing[link as usize][word]);
            let rests = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
            let path = move |bits: u64| &self.watched[64 * word + bits.trailing_zeros() as usize];
            rests.take_while(|&bits| bits != 0).map(path)
        })
    }

    /// Adds to each candidate what it takes from one free run of another path.
    #[inline]
    fn charge(&self, candidates: &mut [Candidate], width: u32, run: Range<u32>) {
        let capacity = |slots: u32| self.capacity[slots as usize];
        let from = candidates.partition_point(|&(first, _)| first + width <= run.start);
        for (first, loss) in candidates[from..].iter_mut().take_while(|(first, _)| *first < run.end)
        {
            *loss += capacity(run.end - run.start)
                - capacity(first.saturating_sub(run.start))
                - capacity(run.end.saturating_sub(*first + width));
        }
    }
}
