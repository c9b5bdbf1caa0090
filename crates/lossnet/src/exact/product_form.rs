//! Closed forms for fixed routes where whatever fits is admitted: Erlang B, and Kaufman and
//! Roberts's recursion over the occupancy of one pool or several.

use indexmap::IndexMap;

use super::Values;
use super::classes::binding_pools;
use crate::erlang::erlang_b;
use crate::markov::Bracket;
use crate::model::Network;

pub(super) const MOST_CELLS: f64 = 5e7;
const MOST_STEPS: f64 = 2e9;

/// Returns `None` if a group of linked pools has too many occupancies.
pub(super) fn product_form(network: &Network, most_cells: f64) -> Option<Values> {
    let binding = binding_pools(network);
    // For each route, the shares blocked and served: neither is taken as 1 less the other.
    let mut shares = vec![[0., 1.]; network.routes.len()];
    let mut error: f64 = 0.;
    for (pools, routes) in linked_groups(network, &binding) {
        if pools.len() as f64 > MOST_CELLS.log2() {
            return None;
        }
        let units = |route: usize, pool: usize| {
            network.uses[route].iter().find(|u| u.pool == pool).map_or(0, |u| u.units)
        };
        let capacity = pools.iter().map(|&j| network.capacity[j]).collect();
        let stream = |&i: &usize| Stream {
            load: network.load(i),
            units: pools.iter().map(|&j| units(i, j)).collect(),
        };
        let (found, steps) =
            linked_pools(capacity, routes.iter().map(stream).collect(), most_cells)?;
        routes.iter().zip(found).for_each(|(&route, found)| shares[route] = found);
        error = error.max(4. * steps * f64::EPSILON);
    }

    let around =
        |value: f64, size: f64| Bracket { low: value - error * size, high: value + error * size };
    let earned = |route: usize| network.gain(route) * shares[route][1];
    let routes = 0..network.routes.len();
    let blocked = |request| network.routes_of(request).next().map_or(1., |route| shares[route][0]);
    Some(Values {
        revenue: around(
            routes.clone().map(earned).sum(),
            routes.map(|route| earned(route).abs()).sum(),
        ),
        blocking: (0..network.request_count())
            .map(blocked)
            .map(|share| around(share, share.max(1e-280)))
            .collect(),
        states: None,
    })
}

/// The share blocked of each (load, units) offered to one pool.
pub(crate) fn one_pool(capacity: u64, offered: &[(f64, u64)]) -> Option<Vec<f64>> {
    let streams = offered.iter().map(|&(load, units)| Stream { load, units: vec![units] });
    Some(
        linked_pools(vec![capacity], streams.collect(), MOST_CELLS)?
            .0
            .into_iter()
            .map(|shares| shares[0])
            .collect(),
    )
}

/// Each stream's shares blocked and served, and the most roundings on the way to any of them.
fn linked_pools(
    mut capacity: Vec<u64>,
    mut streams: Vec<Stream>,
    most_cells: f64,
) -> Option<(Vec<[f64; 2]>, f64)> {
    // Counting each pool in the common divisor of its uses leaves out what cannot occur.
    for (j, capacity) in capacity.iter_mut().enumerate() {
        let divisor = streams.iter().fold(0, |divisor, stream| gcd(divisor, stream.units[j]));
        *capacity /= divisor;
        streams.iter_mut().for_each(|stream| stream.units[j] /= divisor);
    }
    let mut merged: IndexMap<&[u64], f64> = IndexMap::new();
    streams.iter().for_each(|stream| *merged.entry(&stream.units).or_default() += stream.load);
    let distinct: Vec<Stream> =
        merged.iter().map(|(units, &load)| Stream { load, units: units.to_vec() }).collect();
    let (shares, steps) = match &distinct[..] {
        [Stream { load, units }] if units[..] == [1] => {
            // The last step of Erlang's recursion gives both shares without a subtraction.
            let (servers, overflow) = (capacity[0] as f64, load * erlang_b(*load, capacity[0] - 1));
            (
                vec![[overflow, servers].map(|part| part / (servers + overflow))],
                200. + 50. * load.min(servers).sqrt(),
            )
        }
        _ => kaufman_roberts(&capacity, &distinct, most_cells)?,
    };
    let of_stream = |stream: &Stream| merged.get_index_of(&stream.units[..]).map(|k| shares[k]);
    Some((
        streams.iter().filter_map(of_stream).collect(),
        steps * (1 + streams.len() - distinct.len()) as f64,
    ))
}

/// The binding pools in groups that no route joins, each with its routes.
fn linked_groups(network: &Network, binding: &[bool]) -> Vec<(Vec<usize>, Vec<usize>)> {
    let mut waiting = binding.to_vec();
    let mut seen = vec![false; network.routes.len()];
    let mut groups = Vec::new();
    for first in 0..network.pool_count() {
        if !std::mem::take(&mut waiting[first]) {
            continue;
        }
        let (mut pools, mut routes, mut next) = (vec![first], Vec::new(), 0);
        while let Some(&pool) = pools.get(next) {
            next += 1;
            for &(route, _) in network.users[pool]
                .iter()
                .filter(|user| !std::mem::replace(&mut seen[user.0], true))
            {
                routes.push(route);
                pools.extend(
                    network.uses[route]
                        .iter()
                        .map(|u| u.pool)
                        .filter(|&j| std::mem::take(&mut waiting[j])),
                );
            }
        }
        groups.push((pools, routes));
    }
    groups
}

pub(crate) fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

struct Stream {
    load: f64,
    units: Vec<u64>,
}

/// A weight times 2^(256 × tier). At a capacity of a million, weights reach 10^400000.
#[derive(Clone, Copy)]
struct Wide {
    weight: f64,
    tier: i32,
}

impl Wide {
    const ZERO: Self = Self { weight: 0., tier: i32::MIN / 2 };
    const TIER: f64 = f64::from_bits((1023 + 256) << 52);

    fn in_tier(self, tier: i32) -> f64 {
        if self.tier == tier {
            self.weight
        } else {
            self.weight * Self::TIER.powi(self.tier - tier)
        }
    }

    fn times(mut self, factor: f64) -> Self {
        self.weight *= factor;
        if !(self.weight > 0. && self.weight.is_finite()) {
            return Self::ZERO;
        }
        while !(1.0..Self::TIER).contains(&self.weight) {
            let tier = self.tier + if self.weight < 1. { -1 } else { 1 };
            self = Self { weight: self.in_tier(tier), tier };
        }
        self
    }

    fn plus(self, other: Self) -> Self {
        let tier = self.tier.max(other.tier);
        Self { weight: self.in_tier(tier) + other.in_tier(tier), tier }
    }
}

/// The weight q of an occupancy n follows from nⱼ q(n) = Σ a wⱼ q(n − w), for any j with nⱼ > 0.
fn kaufman_roberts(
    capacity: &[u64],
    streams: &[Stream],
    most_cells: f64,
) -> Option<(Vec<[f64; 2]>, f64)> {
    let cells: f64 = capacity.iter().map(|&c| c as f64 + 1.).product();
    if cells > most_cells || cells * (streams.len() * capacity.len()) as f64 > MOST_STEPS {
        return None;
    }
    let cell = |occupancy: &[u64]| {
        occupancy.iter().zip(capacity).fold(0, |cell, (n, c)| cell * (c + 1) + n) as usize
    };
    let offsets: Vec<usize> = streams.iter().map(|stream| cell(&stream.units)).collect();
    let mut weights = Vec::with_capacity(cells as usize);
    let mut sums = vec![[Wide::ZERO; 2]; streams.len()];
    let mut occupancy = vec![0; capacity.len()];
    loop {
        let weight =
            occupancy.iter().position(|&n| n > 0).map_or(Wide { weight: 1., tier: 0 }, |j| {
                let within = |(stream, _): &(&Stream, &usize)| {
                    stream.units.iter().zip(&occupancy).all(|(w, n)| w <= n)
                };
                let term = |(stream, offset): (&Stream, &usize)| {
                    let before: Wide = weights[weights.len() - offset];
                    before.times(stream.load * stream.units[j] as f64 / occupancy[j] as f64)
                };
                streams.iter().zip(&offsets).filter(within).map(term).fold(Wide::ZERO, Wide::plus)
            });
        weights.push(weight);
        for (stream, sums) in streams.iter().zip(&mut sums) {
            let fits = (0..capacity.len()).all(|j| occupancy[j] + stream.units[j] <= capacity[j]);
            sums[usize::from(fits)] = sums[usize::from(fits)].plus(weight);
        }
        let Some(j) = (0..capacity.len()).rfind(|&j| occupancy[j] < capacity[j]) else { break };
        occupancy[j] += 1;
        occupancy[j + 1..].fill(0);
    }
    let shares = sums.into_iter().map(|parts| {
        let total = parts[0].plus(parts[1]);
        parts.map(|part| part.in_tier(total.tier) / total.weight)
    });
    Some((
        shares.collect(),
        cells + capacity.iter().sum::<u64>() as f64 * (streams.len() + 4) as f64,
    ))
}
