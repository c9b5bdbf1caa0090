//! What a rule on spectrum sees of a request and the links.

use std::ops::Range;

use crate::model::{CellLayout, Network};
use crate::state::{Assignment, Bitmap, placed_at, take_run};

pub(crate) struct SpectrumView<'a> {
    pub network: &'a Network,
    pub layout: &'a CellLayout,
    pub request: usize,
    /// The free units of each of the network's pools.
    pub free: &'a [u64],
    pub cells: &'a [u64],
}

/// A route, and the first slot of its run. A route that takes no spectrum has the slot 0.
pub(crate) type Lightpath = (usize, u32);

impl SpectrumView<'_> {
    #[inline(always)]
    pub fn routes(&self) -> Range<usize> {
        self.network.routes_of(self.request)
    }

    /// What a lightpath takes, with the first machines that have room if it needs any.
    #[inline]
    pub fn assignment(&self, (route, first): Lightpath) -> Option<Assignment> {
        let links = self.layout.paths[route].len();
        if !self.layout.parts[route].is_empty() {
            let position = (links > 0).then_some(first as usize);
            let taken = placed_at(self.layout, self.cells, route, position)?;
            return Some(Assignment { route, taken });
        }
        let mut taken = Vec::with_capacity(links + 1);
        take_run(self.layout, route, first, &mut taken);
        Some(Assignment { route, taken })
    }

    /// The slots that are free on all links of a route.
    #[inline(always)]
    pub fn common<B: Bitmap>(&self, route: usize) -> B {
        B::of_path(self.cells, &self.layout.paths[route])
    }

    /// The slots at which the route's run could start.
    #[inline(always)]
    pub fn starts<B: Bitmap>(&self, route: usize) -> B {
        self.common::<B>(route).starts(self.layout.widths[route])
    }
}
