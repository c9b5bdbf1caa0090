//! The paper's Algorithm 2: the index policy with reservation and headroom.
//!
//! In the order of a ranking, each request type reserves its first route that fits beside what is
//! held and what the types before it reserved. An arrival gets its type's reservation.

use super::{Arrival, Decide};
use crate::model::Network;
use crate::rows::Rows;

#[derive(Clone, Debug)]
pub(crate) struct Reserving {
    pub ranking: Vec<usize>,
    pub headroom: f64,
    /// By rank: the request type, and what the route needs.
    requests: Vec<usize>,
    needs: Rows<Need>,
    /// The ranks of each request type's routes, in order.
    ranks: Rows<usize>,
}

#[derive(Clone, Copy, Debug)]
struct Need {
    pool: usize,
    units: u64,
    /// The units with the headroom: what must be free and unreserved.
    least: u64,
    /// With this much free, nothing that other types reserve can stand in the way.
    ample: u64,
}

impl Reserving {
    /// The k-th of the m ranked routes on a pool leaves `headroom` × k/m of it free.
    pub fn new(network: &Network, mut ranking: Vec<usize>, headroom: f64) -> Self {
        // A type that never arrives must not hold a place ahead of those that do.
        ranking.sort_by_key(|&route| network.rate(route) == 0.);
        let mut users = vec![0.; network.pool_count()];
        ranking.iter().flat_map(|&route| &network.uses[route]).for_each(|u| users[u.pool] += 1.);

        let mut seen = vec![0.; network.pool_count()];
        let mut reservable = vec![0u64; network.pool_count()];
        let mut largest = std::collections::HashMap::new();
        let mut ranks = vec![Vec::new(); network.request_count()];
        let mut needs = Rows::new();
        for (rank, &route) in ranking.iter().enumerate() {
            let request = network.routes[route].request;
            ranks[request].push(rank);
            needs.push(network.uses[route].iter().map(|u| {
                seen[u.pool] += 1.;
                let kept =
                    network.capacity[u.pool] as f64 * headroom * seen[u.pool] / users[u.pool];
                let least = u.units + (kept * (1. + 1e-12)) as u64;
                let own: &mut u64 = largest.entry((request, u.pool)).or_default();
                let others = reservable[u.pool] - *own;
                *own = u.units.max(*own);
                reservable[u.pool] = others.saturating_add(*own);
                Need { pool: u.pool, units: u.units, least, ample: least.saturating_add(others) }
            }));
        }
        let requests = ranking.iter().map(|&route| network.routes[route].request).collect();
        Self { ranking, headroom, requests, needs, ranks: ranks.into_iter().collect() }
    }

    #[inline]
    fn fits(&self, rank: usize, free: &[u64]) -> bool {
        self.needs[rank].iter().all(|need| need.least <= free[need.pool])
    }
}

impl Decide for Reserving {
    #[inline]
    fn decide(&self, arrival: Arrival, _: impl FnOnce(usize) -> usize) -> Option<usize> {
        let Arrival { network, request, free, scratch } = arrival;
        let own = &self.ranks[request];
        let first = *own.iter().find(|&&rank| self.fits(rank, free))?;
        if self.needs[first].iter().all(|need| need.ample <= free[need.pool]) {
            return Some(self.ranking[first]);
        }

        scratch.unreserved.copy_from_slice(&free[..network.pool_count()]);
        scratch.decided.fill(false);
        for (rank, &other) in self.requests[..=*own.last()?].iter().enumerate() {
            if !scratch.decided[other] && self.fits(rank, &scratch.unreserved) {
                if other == request {
                    return Some(self.ranking[rank]);
                }
                scratch.decided[other] = true;
                self.needs[rank]
                    .iter()
                    .for_each(|need| scratch.unreserved[need.pool] -= need.units);
            }
        }
        None
    }
}
