//! The paper's Algorithm 2: the index policy with reservation and headroom.
//!
//! In the order of a ranking, each request type reserves its first route that fits beside what is
//! held and what the types before it reserved. An arrival gets its type's reservation.
//!
//! For speed, routes are tested 64 at a time, as the bits of a word. For each word and pool, a table
//! gives the set of ranks that fit at each number of free units. After a reservation, only the pools
//! that it took from are looked up again.

use std::collections::{BTreeMap, HashMap};

use crate::error::{Error, Result};
use crate::model::Network;
use crate::numerics::Rows;
use crate::policy::decide::{Decide, Odds, Situation};

const WORD: usize = u64::BITS as usize;
/// A pool's table is listed unit by unit up to this level, and past it is searched.
const MOST_LISTED: u64 = 256;

#[derive(Clone, Debug)]
pub(crate) struct Reserving {
    pub ranking: Vec<usize>,
    pub headroom: f64,
    ranks: Vec<Rank>,
    needs: Rows<Need>,
    /// The ranks of each request type's routes, in order.
    own_ranks: Rows<usize>,
    /// For each word of ranks, a table for each pool that any of them uses.
    tables: Rows<Table>,
    sets: Vec<u64>,
    levels: Vec<u64>,
}

#[derive(Clone, Copy, Debug)]
struct Rank {
    request: usize,
    /// The ranks of its word that are of other types.
    others: u64,
}

/// What one ranked route needs of one pool.
#[derive(Clone, Copy, Debug)]
struct Need {
    table: Table,
    units: u64,
    /// The units with the headroom: what must be free and unreserved.
    least: u64,
    /// With this much free, nothing that other types reserve can stand in the way.
    ample: u64,
}

/// One pool's table for one word of ranks: the entries `start..=start + last` of `sets` and
/// `levels`. Each set of ranks fits from its level of free units up. If `listed`, there is an entry
/// for every level.
#[derive(Clone, Copy, Debug, Default)]
struct Table {
    pool: u32,
    start: u32,
    last: u32,
    listed: bool,
}

impl Reserving {
    /// The k-th of the m ranked routes on a pool leaves `headroom` × k/m of it free.
    pub fn new(network: &Network, mut ranking: Vec<usize>, headroom: f64) -> Self {
        // A type that never arrives must not hold a place ahead of those that do.
        ranking.sort_by_key(|&route| network.rate(route) == 0.);
        let mut own_ranks = vec![Vec::new(); network.request_count()];
        ranking
            .iter()
            .enumerate()
            .for_each(|(rank, &route)| own_ranks[network.routes[route].request].push(rank));
        let mut rule = Self {
            ranking: ranking.clone(),
            headroom,
            ranks: Vec::new(),
            needs: Rows::new(),
            own_ranks: own_ranks.into_iter().collect(),
            tables: Rows::new(),
            sets: Vec::new(),
            levels: Vec::new(),
        };
        for (routes, needs) in
            ranking.chunks(WORD).zip(needs(network, &ranking, headroom).chunks(WORD))
        {
            let mut leasts: BTreeMap<u32, Vec<(u64, usize)>> = BTreeMap::new();
            for (bit, needs) in needs.iter().enumerate() {
                needs.iter().for_each(|need| {
                    leasts.entry(need.table.pool).or_default().push((need.least, bit))
                });
            }
            let tables: BTreeMap<u32, Table> =
                leasts.iter().map(|(&pool, leasts)| (pool, rule.table(pool, leasts))).collect();
            rule.tables.push(tables.values().copied());
            for (&route, needs) in routes.iter().zip(needs) {
                let request = network.routes[route].request;
                let others =
                    (0..routes.len()).filter(|&bit| network.routes[routes[bit]].request != request);
                rule.ranks.push(Rank { request, others: others.map(|bit| 1 << bit).sum() });
                rule.needs.push(
                    needs.iter().map(|need| Need { table: tables[&need.table.pool], ..*need }),
                );
            }
        }
        rule
    }

    fn table(&mut self, pool: u32, leasts: &[(u64, usize)]) -> Table {
        let top = leasts.iter().map(|least| least.0).max().unwrap_or(0);
        let listed = top <= MOST_LISTED;
        let mut levels: Vec<u64> = if listed {
            (0..=top).collect()
        } else {
            leasts.iter().map(|least| least.0).chain([0]).collect()
        };
        levels.sort_unstable();
        let table =
            Table { pool, start: self.sets.len() as u32, last: levels.len() as u32 - 1, listed };
        self.sets.extend(levels.iter().map(|&level| {
            !leasts.iter().filter(|least| least.0 > level).map(|least| 1 << least.1).sum::<u64>()
        }));
        self.levels.extend(levels);
        table
    }

    /// The ranks of the table's word that its pool does not stop, with `free` units unreserved.
    #[inline(always)]
    fn fitting(&self, table: &Table, free: u64) -> u64 {
        let start = table.start as usize;
        let step = if table.listed {
            free.min(table.last.into()) as usize
        } else {
            self.levels[start + 1..][..table.last as usize].partition_point(|&level| level <= free)
        };
        self.sets[start + step]
    }

    /// A type's ranked routes, best first.
    pub fn routes_of(&self, request: usize) -> Vec<usize> {
        self.own_ranks[request].iter().map(|&rank| self.ranking[rank]).collect()
    }

    /// Whether a route fits beside what the other types reserve before its rank.
    pub fn accepts(&self, network: &Network, route: usize, free: &[u64]) -> bool {
        let mut unreserved = free[..network.pool_count()].to_vec();
        let mut is_settled = vec![false; network.request_count()];
        is_settled[network.routes[route].request] = true;
        for (rank, &ranked) in self.ranking.iter().enumerate() {
            let (needs, reserver) = (&self.needs[rank], self.ranks[rank].request);
            let fits = needs.iter().all(|need| need.least <= unreserved[need.table.pool as usize]);
            if ranked == route {
                return fits;
            } else if fits && !is_settled[reserver] {
                is_settled[reserver] = true;
                needs.iter().for_each(|need| unreserved[need.table.pool as usize] -= need.units);
            }
        }
        false
    }

    /// The decision, if no reservation could change it: either none of the type's routes fits, or
    /// the first that does has room to spare.
    #[inline]
    fn decide_without_reserving(&self, request: usize, free: &[u64]) -> Option<Option<usize>> {
        let passes = |rank: usize, level: fn(&Need) -> u64| {
            self.needs[rank].iter().all(|need| level(need) <= free[need.table.pool as usize])
        };
        let Some(&first) =
            self.own_ranks[request].iter().find(|&&rank| passes(rank, |need| need.least))
        else {
            return Some(None);
        };
        passes(first, |need| need.ample).then(|| Some(self.ranking[first]))
    }
}

fn needs(network: &Network, ranking: &[usize], headroom: f64) -> Vec<Vec<Need>> {
    let mut users = vec![0.; network.pool_count()];
    ranking.iter().flat_map(|&route| &network.uses[route]).for_each(|u| users[u.pool] += 1.);
    let (mut seen, mut reservable) = (vec![0.; users.len()], vec![0u64; users.len()]);
    let mut largest = HashMap::new();
    let own_needs = |&route: &usize| {
        let needs = network.uses[route].iter().map(|u| {
            seen[u.pool] += 1.;
            let kept = network.capacity[u.pool] as f64 * headroom * seen[u.pool] / users[u.pool];
            let least = u.units + (kept * (1. + 1e-12)) as u64;
            let of_type: &mut u64 =
                largest.entry((network.routes[route].request, u.pool)).or_default();
            let others = reservable[u.pool] - *of_type;
            *of_type = u.units.max(*of_type);
            reservable[u.pool] = others.saturating_add(*of_type);
            Need {
                table: Table { pool: u.pool as u32, ..Table::default() },
                units: u.units,
                least,
                ample: least.saturating_add(others),
            }
        });
        needs.collect()
    };
    ranking.iter().map(own_needs).collect()
}

impl Decide for Reserving {
    #[inline(always)]
    fn decide(&self, situation: Situation, _: impl FnOnce(Odds) -> usize) -> Option<usize> {
        let Situation { request, free, scratch, .. } = situation;
        let last = *self.own_ranks[request].last()?;
        let words = last / WORD + 1;
        // With one word, this shortcut would cost more than it saves.
        if words > 1 {
            if let Some(decision) = self.decide_without_reserving(request, free) {
                return decision;
            }
            scratch.settled[..words].fill(0);
        }
        let unreserved = &mut scratch.unreserved[..];
        unreserved.copy_from_slice(&free[..unreserved.len()]);
        for word in 0..words {
            let ranked = u64::MAX >> (WORD * (word + 1)).saturating_sub(self.ranks.len());
            let open = if word == 0 { ranked } else { ranked & !scratch.settled[word] };
            let mut open = self.tables[word].iter().fold(open, |open, table| {
                open & self.fitting(table, unreserved[table.pool as usize])
            });
            // The type's own ranks in its last word. Once none of them is open, it is blocked.
            let wanted = if word + 1 == words { !self.ranks[last].others } else { u64::MAX };
            while open & wanted != 0 {
                let rank = word * WORD + open.trailing_zeros() as usize;
                let Rank { request: reserver, others } = self.ranks[rank];
                if reserver == request {
                    return Some(self.ranking[rank]);
                }
                open &= others;
                for need in &self.needs[rank] {
                    let left = &mut unreserved[need.table.pool as usize];
                    *left -= need.units;
                    open &= self.fitting(&need.table, *left);
                }
                if word + 1 < words {
                    self.own_ranks[reserver]
                        .iter()
                        .for_each(|rank| scratch.settled[rank / WORD] |= 1 << (rank % WORD));
                }
            }
        }
        None
    }
}

pub(crate) fn checked_headroom(headroom: f64, policy: &str) -> Result<f64> {
    if (0.0..=1.).contains(&headroom) {
        return Ok(headroom);
    }
    Err(Error::Input(format!("the headroom of {policy:?} is not a number from 0 to 1; try 0.01")))
}
