//! The usual traffic on each pool, from the model alone. Prices on spectrum are measured against it.
//!
//! Each request type is spread over its routes by the method of successive averages (Sheffi, 1985).
//! With u the share of a pool in use and C its capacity, each step sends traffic to a route in
//! proportion to
//!
//! ```text
//! (Σ units × holding × exp(4 u) / C)⁻⁸,   summed over the route's pools
//! ```

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::path_set::PathSet;
use super::weights::term;
use crate::model::{CellLayout, Network};
use crate::numerics::Rows;

// These shape only the features of a price. They were set on the standard optical cases, and saved
// weights depend on them.
/// The steps of successive averages.
const STEPS: usize = 40;
/// How hard traffic avoids a busy pool, and a dear route.
const CROWDING: f64 = 4.;
const SHARPNESS: i32 = 8;
/// Routes with less of their type's traffic are not looked at for partners and substitutes.
const LEAST_SHARE: f64 = 0.005;
/// Each link names so many partners, of those that carry at least this share of its traffic.
const PARTNERS: usize = 3;
const LEAST_OVERLAP: f64 = 0.04;
/// The pools that are watched for each, as those that its traffic would take instead.
const SUBSTITUTES: usize = 4;
/// Pairs of links say too little of paths with this many. A sample of those is watched whole.
const LONG_HOPS: usize = 5;
const MOST_LONG_PATHS: usize = 256;

/// The terms in the worth of a free run.
pub(super) type RunShape = [f32; term::RUN_SHAPE.end - term::RUN_SHAPE.start];

/// Pools, each with a load.
type Loads = Vec<(usize, f64)>;

/// Here pools are numbered with the links first, in the layout's order.
#[derive(Debug)]
pub(super) struct UsualTraffic {
    pub pools: Vec<UsualPool>,
    pub routes: Vec<UsualRoute>,
    /// The most that a request of each type can earn, with its bonus.
    pub best_values: Vec<f32>,
    /// For each route, its ordinary pools with their units.
    pub ordinary: Rows<(u32, f32)>,
    /// For each link, those that most often lie on the same paths.
    pub partners: Rows<Partner>,
    /// A sample of the long paths, and for each of their links the share of its traffic that the path stands for.
    pub long_paths: PathSet,
    pub long_shares: Rows<f32>,
    /// For each link, the terms of a free run of each length.
    pub run_shapes: Rows<RunShape>,
    /// The mean slots of a request less 1: about those that the end of a run wastes.
    pub end_waste: f32,
    /// The slots of the largest link.
    pub slots: f32,
    /// Money is counted in this unit, the mean of the best values, so that it suits 32 bits.
    pub money: f64,
}

#[derive(Debug)]
pub(super) struct UsualPool {
    /// Its number in the network.
    pub pool: usize,
    pub capacity: f32,
    /// The units that it would hold if nothing were blocked.
    pub load: f32,
    /// 1 / √(capacity × mean units of a request). Its occupancy varies by about the inverse of this.
    pub per_deviation: f32,
    /// What its traffic earns for a unit and a unit of time.
    pub earnings: f32,
    /// The pools that its traffic takes when it goes another way, with shares that sum to 1 or are all 0.
    pub substitutes: [(u32, f32); SUBSTITUTES],
}

#[derive(Clone, Copy, Debug)]
pub(super) struct UsualRoute {
    /// Its net reward and bonus.
    pub value: f32,
    pub holding: f32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Partner {
    pub link: u32,
    /// The traffic that takes both links, as a share of the first one's and of the partner's.
    pub shares: [f32; 2],
}

impl UsualTraffic {
    pub fn new(network: &Network, layout: &CellLayout, bonuses: &[f64]) -> Self {
        let values: Vec<f64> = (network.routes.iter())
            .map(|route| route.net_reward + bonuses.get(route.request).unwrap_or(&0.))
            .collect();
        let best: Vec<f64> = (0..network.request_count())
            .map(|l| values[network.routes_of(l)].iter().copied().fold(0., f64::max))
            .collect();
        let income: f64 = best.iter().zip(&network.rates).map(|(value, rate)| value * rate).sum();
        let money = if income > 0. { income / network.total_rate() } else { 1. };

        let (order, links) = links_first(network, layout);
        let mut numbers = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&pool, number)| numbers[pool] = number);
        let spread = Spread::new(network, &values);
        let widths: Vec<_> = order.iter().map(|&pool| spread.widths(pool)).collect();
        let (mut pools, mut overlaps) = (Vec::new(), Vec::new());
        for (&pool, widths) in order.iter().zip(&widths) {
            let capacity = network.capacity[pool] as f64;
            let users = network.users[pool].iter();
            let income: f64 = users.map(|&(i, _)| spread.rate(i) * values[i]).sum();
            let (together, instead) = spread.overlaps(pool);
            let mut substitutes = [(0, 0.); SUBSTITUTES];
            let instead = largest(instead, SUBSTITUTES);
            let total: f64 = instead.iter().map(|other| other.1).sum();
            for (substitute, (other, load)) in substitutes.iter_mut().zip(instead) {
                *substitute = (numbers[other], (load / total) as f32);
            }
            pools.push(UsualPool {
                pool,
                capacity: capacity as f32,
                load: spread.loads[pool] as f32,
                per_deviation: (capacity * mean(widths, |width| width).max(1.)).sqrt().recip()
                    as f32,
                earnings: ratio(income / money, spread.loads[pool]) as f32,
                substitutes,
            });
            let on_spectrum = together.into_iter().filter(|other| numbers[other.0] < links as u32);
            overlaps
                .push(on_spectrum.map(|(other, load)| (numbers[other] as usize, load)).collect());
        }

        let mut all_widths = BTreeMap::new();
        for (&width, &load) in widths[..links].iter().flatten() {
            *all_widths.entry(width).or_default() += load;
        }
        let end_waste = (mean(&all_widths, |width| width) - 1.).max(0.);
        let run_shapes = (0..links).map(|link| {
            let (widths, slots) = (&widths[link], layout.links[link].slots);
            (0..=slots).map(move |length| run_shape(widths, end_waste, f64::from(length)))
        });
        let ordinary = network.uses.iter().map(|uses| {
            let numbered = uses.iter().map(|u| (numbers[u.pool], u.units as f32));
            numbered.filter(|&(number, _)| number >= links as u32)
        });
        let routes = network.routes.iter().zip(&values).map(|(route, value)| UsualRoute {
            value: (value / money) as f32,
            holding: route.holding as f32,
        });
        let long = spread.long_routes(layout, &order[..links]);
        let long_shares = long.iter().map(|&(route, load)| {
            let loads = layout.paths[route].iter().map(|&link| spread.loads[order[link as usize]]);
            loads.map(move |whole| ratio(load, whole) as f32)
        });
        let long_paths = long.iter().map(|&(route, _)| layout.paths[route].iter().copied());
        Self {
            long_paths: PathSet::new(links, long_paths.collect()),
            long_shares: long_shares.collect(),
            routes: routes.collect(),
            best_values: best.iter().map(|value| (value / money) as f32).collect(),
            ordinary: ordinary.collect(),
            partners: partners(&overlaps[..links], &pools),
            run_shapes: run_shapes.collect(),
            end_waste: end_waste as f32,
            slots: pools[..links].iter().map(|link| link.capacity).fold(1., f32::max),
            pools,
            money,
        }
    }
}

/// The network's pools with the links first, and the number of links.
fn links_first(network: &Network, layout: &CellLayout) -> (Vec<usize>, usize) {
    let links: BTreeSet<usize> = layout.links.iter().map(|link| link.position).collect();
    let (links, others): (Vec<usize>, Vec<usize>) =
        (0..network.pool_count()).partition(|&pool| links.contains(&network.pool_positions[pool]));
    ([&links[..], &others].concat(), links.len())
}

/// The share of its type's requests that each route takes, and the units that this puts on each pool.
struct Spread<'a> {
    network: &'a Network,
    shares: Vec<f64>,
    loads: Vec<f64>,
    /// For each request type, the share of it that takes each pool.
    pools_of_types: Rows<(usize, f64)>,
}

impl<'a> Spread<'a> {
    fn new(network: &'a Network, values: &[f64]) -> Self {
        let (mut shares, mut loads) = (vec![0.; values.len()], vec![0.; network.pool_count()]);
        for step in 0..STEPS {
            let price = |(load, &capacity): (&f64, &u64)| {
                (CROWDING * (load / capacity as f64).min(3.)).exp() / capacity as f64
            };
            let prices: Vec<f64> = loads.iter().zip(&network.capacity).map(price).collect();
            loads.fill(0.);
            for routes in (0..network.request_count()).map(|l| network.routes_of(l)) {
                let cost = |i: usize| match values[i] >= 0. {
                    true => (network.rent(i, &prices) * network.routes[i].holding).max(1e-300),
                    false => f64::INFINITY,
                };
                let mut odds: Vec<f64> = routes.clone().map(cost).collect();
                let least = odds.iter().copied().fold(f64::MAX, f64::min);
                odds.iter_mut().for_each(|cost| *cost = (least / *cost).powi(SHARPNESS));
                let total: f64 = odds.iter().sum();
                for (i, odds) in routes.zip(odds) {
                    shares[i] += (ratio(odds, total) - shares[i]) * 2. / (step as f64 + 2.);
                    let erlangs = shares[i] * network.load(i);
                    network.uses[i].iter().for_each(|u| loads[u.pool] += erlangs * u.units as f64);
                }
            }
        }
        let pools_of_type = |l: usize| {
            let mut pools = BTreeMap::new();
            for i in network.routes_of(l).filter(|&i| shares[i] >= LEAST_SHARE) {
                network.uses[i].iter().for_each(|u| *pools.entry(u.pool).or_default() += shares[i]);
            }
            pools
        };
        let pools_of_types = (0..network.request_count()).map(pools_of_type).collect();
        Self { network, shares, loads, pools_of_types }
    }

    fn rate(&self, route: usize) -> f64 {
        self.shares[route] * self.network.rate(route)
    }

    /// An evenly spaced sample of the long routes, each with the load in slots that it stands for. Routes
    /// over busy links are drawn more often. If all traffic were long, there would be one for each link.
    fn long_routes(&self, layout: &CellLayout, links: &[usize]) -> Loads {
        let (network, routes) = (self.network, 0..self.shares.len());
        let load = |i: usize| self.shares[i] * network.load(i) * f64::from(layout.widths[i]);
        let busy =
            |&pool: &usize| (3. * (self.loads[pool] / network.capacity[pool] as f64).min(1.)).exp();
        let busy: Vec<f64> = links.iter().map(busy).collect();
        let weight = |i: usize| {
            load(i) * layout.paths[i].iter().map(|&link| busy[link as usize]).sum::<f64>()
        };
        let spacing =
            routes.clone().map(weight).sum::<f64>() / links.len().min(MOST_LONG_PATHS) as f64;
        let mut passed = 0.5f64;
        let drawn = |i: usize| {
            let expected = ratio(weight(i), spacing);
            let draws = (passed + expected).floor();
            passed += expected - draws;
            (draws > 0.).then(|| (i, load(i) * draws / expected))
        };
        routes.filter(|&i| layout.paths[i].len() >= LONG_HOPS).filter_map(drawn).collect()
    }

    /// The rate of the requests that take each number of a pool's units.
    fn widths(&self, pool: usize) -> BTreeMap<u64, f64> {
        let mut widths = BTreeMap::new();
        for &(route, units) in &self.network.users[pool] {
            *widths.entry(units).or_default() += self.rate(route);
        }
        widths
    }

    /// Of a pool's load, how much also takes each other pool, and how much would on another route.
    fn overlaps(&self, pool: usize) -> (Loads, Loads) {
        let (network, mut sums) = (self.network, HashMap::<usize, [f64; 2]>::new());
        for &(i, units) in network.users[pool].iter().filter(|u| self.shares[u.0] >= LEAST_SHARE) {
            let (load, uses) = (self.shares[i] * network.load(i) * units as f64, &network.uses[i]);
            for &(other, share) in &self.pools_of_types[network.routes[i].request] {
                let sums = sums.entry(other).or_default();
                if uses.iter().any(|u| u.pool == other) {
                    *sums = [sums[0] + load, sums[1] - load * (1. - share)];
                } else {
                    sums[1] += load * share;
                }
            }
        }
        sums.remove(&pool);
        sums.into_iter().map(|(other, sums)| ((other, sums[0]), (other, sums[1]))).unzip()
    }
}

/// Up to `count` of the pools with the largest loads above 0.
fn largest(mut loads: Loads, count: usize) -> Loads {
    loads.retain(|load| load.1 > 0.);
    loads.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
    loads.truncate(count);
    loads
}

/// Two links are partners if either names the other.
fn partners(overlaps: &[Loads], pools: &[UsualPool]) -> Rows<Partner> {
    let mut named = vec![BTreeMap::new(); overlaps.len()];
    for (link, overlaps) in overlaps.iter().enumerate() {
        for (other, load) in largest(overlaps.clone(), PARTNERS) {
            let shares = [link, other].map(|link| ratio(load, pools[link].load.into()) as f32);
            if f64::from(shares[0]) >= LEAST_OVERLAP {
                named[link].insert(other as u32, shares);
                named[other].insert(link as u32, [shares[1], shares[0]]);
            }
        }
    }
    let of_link =
        |named: BTreeMap<_, _>| named.into_iter().map(|(link, shares)| Partner { link, shares });
    named.into_iter().map(of_link).collect()
}

/// What a free run is worth to requests of these widths, beside its length. All terms are 0 if every
/// request takes one slot.
fn run_shape(widths: &BTreeMap<u64, f64>, end_waste: f64, length: f64) -> RunShape {
    let cannot_start = mean(widths, |width| length.min(width - 1.));
    let too_short = mean(widths, |width| if length < width { length } else { 0. });
    let exact_fit = mean(widths, |width| if length == width { length - 1. } else { 0. });
    // Even a run that fits one request may have a useless rest, unless it is long enough for several.
    let likely_rest = -2. * end_waste * (-length / (3. * (end_waste + 1.))).exp_m1();
    [-cannot_start, -too_short, exact_fit, -likely_rest].map(|term| term as f32)
}

fn mean(widths: &BTreeMap<u64, f64>, of: impl Fn(f64) -> f64) -> f64 {
    ratio(widths.iter().map(|(&width, rate)| rate * of(width as f64)).sum(), widths.values().sum())
}

/// 0 where there is no traffic to take a mean over.
fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0. { part / whole } else { 0. }
}
