//! Minimum slot-continuity capacity loss (Almeida et al., 2013).
//!
//! The capacity of a path is the number of slots at which its request could start. The choice is the
//! one that lowers the sum of that over the first routes of all types by least.

use super::view::{Lightpath, SpectrumView};
use crate::model::{CellLayout, Network};
use crate::state::Bitmap;

#[derive(Clone, Debug)]
pub(crate) struct Mscl {
    /// The routes whose capacity counts.
    watched: Vec<usize>,
}

impl Mscl {
    pub fn new(network: &Network, _: &CellLayout) -> Self {
        Self {
            watched: (0..network.request_count())
                .filter_map(|l| network.routes_of(l).next())
                .collect(),
        }
    }

    pub fn choose<B: Bitmap>(
        &self,
        view: &SpectrumView,
        open: impl Fn(usize) -> bool,
    ) -> Option<Lightpath> {
        let CellLayout { paths, widths, .. } = view.layout;
        let loss = |&(route, first): &Lightpath| {
            let crossing = self
                .watched
                .iter()
                .filter(|&&other| paths[other].iter().any(|link| paths[route].contains(link)));
            let lost = |&other: &usize| {
                let overlaps =
                    |&start: &u32| start < first + widths[route] && first < start + widths[other];
                view.starts::<B>(other).slots().filter(overlaps).count()
            };
            crossing.map(lost).sum::<usize>()
        };
        let lowest =
            |route: usize| Some((route, view.starts::<B>(route).next(0).filter(|_| open(route))?));
        view.routes().filter_map(lowest).min_by_key(loss)
    }
}
