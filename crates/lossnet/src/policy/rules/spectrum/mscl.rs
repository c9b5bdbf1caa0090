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

use super::path_set::PathSet;
use super::view::{Lightpath, SpectrumView};
use crate::model::{CellLayout, Network};
use crate::numerics::vectorised;
use crate::state::Bitmap;

#[derive(Clone, Debug)]
pub(crate) struct Mscl {
    /// The first paths of the request types, each once. The shortest come first: they lose most, so a
    /// poor choice is given up early.
    watched: PathSet,
    /// Whether each route's own path is among them.
    is_watched: Vec<bool>,
    /// W.
    widest: usize,
}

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
        let routes = 0..network.routes.len();
        Self {
            widest: layout.widths[routes.clone()]
                .iter()
                .fold(1, |widest, &width| widest.max(width as usize)),
            is_watched: routes.map(|route| watched.contains(&links(route))).collect(),
            watched: PathSet::new(layout.links.len(), watched.into_iter().collect()),
        }
    }

    pub fn choose<B: Bitmap>(
        &self,
        view: &SpectrumView,
        open: impl Fn(usize) -> bool,
    ) -> Option<Lightpath> {
        // This lets it use the processor's own instructions for counting bits.
        vectorised(
            #[inline(always)]
            || self.least_loss::<B>(view, &open),
        )
    }

    #[inline(always)]
    fn least_loss<B: Bitmap>(
        &self,
        view: &SpectrumView,
        open: &dyn Fn(usize) -> bool,
    ) -> Option<Lightpath> {
        // For each group of watched paths and each slot, those on which the slot is free.
        let slots = 64 * view.layout.words;
        let mut free_on = vec![0; self.watched.groups() * slots];
        for (path, links) in self.watched.paths.iter().enumerate() {
            for run in B::of_path(view.cells, links).runs() {
                let of_run =
                    &mut free_on[path / 64 * slots..][run.start as usize..run.end as usize];
                of_run.iter_mut().for_each(|paths| *paths |= 1 << (path % 64));
            }
        }

        let (mut best, mut least) = (None, i64::MAX);
        let (mut crossing, mut steps) = (Vec::new(), Vec::new());
        for route in view.routes() {
            let (path, width) = (&view.layout.paths[route], view.layout.widths[route] as usize);
            let starts = view.starts::<B>(route);
            if starts.next(0).is_none() || !open(route) {
                continue;
            } else if path.is_empty() {
                return Some((route, 0));
            }
            crossing.clear();
            crossing
                .extend((0..self.watched.groups()).map(|group| self.watched.crossing(group, path)));
            for firsts in starts.runs() {
                let run = firsts.start as usize..firsts.end as usize + width - 1;
                // The loss from each first slot in the run, as a step from the loss at the slot before.
                steps.clear();
                steps.resize(run.len() + 1, 0);
                if !self.is_watched[route] {
                    self.add_own_loss(&mut steps[..firsts.len()], width);
                }
                let mut lowest = (0, 0);
                for (&paths, free_on) in crossing.iter().zip(free_on.chunks(slots)) {
                    self.add_losses(&mut steps, &run, width, paths, free_on);
                    let mut loss = 0;
                    lowest = (i64::MAX, 0);
                    for (step, first) in steps.iter().zip(firsts.clone()) {
                        loss += step;
                        lowest = if loss < lowest.0 { (loss, first) } else { lowest };
                    }
                    if lowest.0 >= least {
                        break;
                    }
                }
                if lowest.0 < least {
                    (least, best) = (lowest.0, Some((route, lowest.1)));
                }
            }
        }
        best
    }

    /// Counts the places that a lightpath in `run` would take from up to 64 `paths` at once.
    #[inline(always)]
    fn add_losses(
        &self,
        steps: &mut [i64],
        run: &Range<usize>,
        width: usize,
        paths: u64,
        free_on: &[u64],
    ) {
        for start in run.start.saturating_sub(self.widest - 1)..run.end {
            let (mut fitting, mut places) = (paths, 0);
            for (last, free) in
                (start..).zip(&free_on[start..free_on.len().min(start + self.widest)])
            {
                fitting &= free;
                if fitting == 0 {
                    break;
                } else if last >= run.start {
                    // A lightpath that begins after this place's last slot leaves it alone.
                    let count = i64::from(fitting.count_ones());
                    places += count;
                    steps[run.len().min(last + 1 - run.start)] -= count;
                }
            }
            steps[(start + 1).saturating_sub(run.start + width)] += places;
        }
    }

    /// The same for the lightpath's own path, whose run has room for a first slot at each of `steps`.
    #[inline(always)]
    fn add_own_loss(&self, steps: &mut [i64], width: usize) {
        let capacity = |slots: usize| {
            let widths = slots.min(self.widest);
            (widths * (2 * slots + 1 - widths) / 2) as i64
        };
        let (spare, mut before) = (steps.len() - 1, 0);
        for (below, step) in steps.iter_mut().enumerate() {
            let loss = capacity(spare + width) - capacity(below) - capacity(spare - below);
            *step += loss - std::mem::replace(&mut before, loss);
        }
    }
}
