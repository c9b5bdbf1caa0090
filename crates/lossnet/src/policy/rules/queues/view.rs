//! What a rule on queues sees, and what it answers.

use crate::model::Network;
use crate::state::Queues;

#[derive(Clone, Copy)]
pub(crate) struct QueueView<'a> {
    pub network: &'a Network,
    pub queues: &'a Queues,
    /// The policy's counters, which begin with the free units of each pool.
    pub free: &'a [u64],
}

/// What becomes of an arrival.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reception {
    /// The oldest request of its type starts on this route. That is the arrival itself if none waits.
    Start(usize),
    Join,
    Block,
}

impl QueueView<'_> {
    #[inline]
    pub fn has_place_for(&self, request: usize) -> bool {
        self.queues.len(request) < self.network.queues[request].places
    }

    /// Starts on `route` if there is one, and otherwise joins if there is a place.
    #[inline]
    pub fn start_or_join(&self, request: usize, route: Option<usize>) -> Reception {
        route.map_or_else(
            || if self.has_place_for(request) { Reception::Join } else { Reception::Block },
            Reception::Start,
        )
    }

    #[inline]
    pub fn fits(&self, request: usize) -> bool {
        self.network.routes_of(request).any(|route| self.network.fits(route, self.free))
    }
}
