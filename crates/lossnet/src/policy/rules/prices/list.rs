//! The price policy's fast path: prices looked up in a table, for pools small enough to list.
//!
//! A type's routes are scored eight at a time, one in each lane of a vector register. A *term* is one
//! table lookup, which is added to the lanes of the routes that it applies to. Single precision is
//! ample to choose among routes, and a test holds the choice to that of double precision.

use std::collections::{BTreeMap, HashMap};
use std::hint::select_unpredictable;
use std::ops::Range;

use super::coupling::{MOST_COUPLED, PreparedCoupling, Slopes};
use super::curve::PreparedCurve;
use crate::model::{Network, Use};
use crate::numerics::{Rows, prefetch};
use crate::state::Counters;

/// The most readings that are listed: so many, and so many more for each use of a pool.
const MOST_LISTED: [u64; 2] = [1 << 16, 2];
const LANES: usize = 8;
/// Terms and pairs come in runs of so many, so that there are fewer ends of loops to mispredict.
const RUN: usize = 4;
/// The price of a route that does not fit. It is finite, so that other lanes can take it times 0.
const PROHIBITIVE: f32 = 1e30;
/// No true amount is listed above so many of the largest reward, so none can offset that price.
const LARGEST: f64 = 1e6;
/// The place of a counter that is not coupled.
const UNCOUPLED: u8 = MOST_COUPLED as u8;

type Lanes = [f32; LANES];

/// For each set of lanes, 1 in those and 0 in the others.
static SHARES: [Lanes; 256] = {
    let (mut shares, mut bit) = ([[0.; LANES]; 256], 0);
    while bit < 256 * LANES {
        shares[bit / LANES][bit % LANES] = ((bit / LANES) >> (bit % LANES) & 1) as f32;
        bit += 1;
    }
    shares
};

/// What taking some units does at one reading of a counter.
#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    price: f32,
    /// The rise in crowding.
    rise: f32,
}

/// A counter and some units of it, with the lanes that take just that.
#[derive(Clone, Copy, Debug)]
struct Term {
    counter: u32,
    start: u32,
    place: u8,
    takers: u8,
}

/// The places of two coupled counters, with the lanes that take both.
#[derive(Clone, Copy, Debug, Default)]
struct Pair {
    weight: f32,
    places: [u8; 2],
    takers: u8,
}

/// Neighbouring routes of one type, which agree on the units of any coupled counter that they share.
#[derive(Clone, Copy, Debug)]
struct Group {
    margins: Lanes,
    first_route: u32,
    terms: Span,
    pairs: Span,
}

#[derive(Clone, Copy, Debug)]
struct Span {
    start: u32,
    end: u32,
}

#[derive(Clone, Debug)]
pub(super) struct PriceList {
    entries: Vec<Entry>,
    /// The list's unit of money, and the coupling's over it.
    unit: f64,
    coupling_unit: f32,
    groups: Rows<Group>,
    terms: Vec<[Term; RUN]>,
    pairs: Vec<[Pair; RUN]>,
}

impl PriceList {
    pub fn new(
        network: &Network,
        counters: &Counters,
        curves: &[PreparedCurve],
        margins: &[f64],
        coupled: &PreparedCoupling,
    ) -> Option<Self> {
        let Counters { footprints, empty, .. } = counters;
        let unit =
            network.routes.iter().zip(margins).fold(f64::MIN_POSITIVE, |unit, (route, margin)| {
                unit.max(route.net_reward.abs()).max(*margin)
            });
        let money = |amount: f64| ((amount / unit) as f32).clamp(-PROHIBITIVE, PROHIBITIVE);
        let moderate = |amount: f64| (amount / unit).abs() <= LARGEST;
        if !margins.iter().all(|&margin| moderate(margin))
            || !(coupled.is_empty() || moderate(coupled.unit))
        {
            return None;
        }
        let most = MOST_LISTED[0] + MOST_LISTED[1] * footprints.items().len() as u64;
        let mut list = Self {
            entries: Vec::new(),
            unit,
            coupling_unit: money(coupled.unit),
            groups: Rows::new(),
            terms: Vec::new(),
            pairs: Vec::new(),
        };
        let mut starts = HashMap::new();
        for &u in footprints.items() {
            if starts.contains_key(&u) {
                continue;
            }
            if list.entries.len() as u64 + empty[u.pool] > most.min(u32::MAX.into()) {
                return None;
            }
            let prices: Vec<f64> =
                (0..=empty[u.pool]).map(|reading| curves[u.pool].price(reading, u.units)).collect();
            if !prices.iter().skip(u.units as usize).all(|&price| moderate(price)) {
                return None;
            }
            starts.insert(u, list.entries.len() as u32);
            let place = coupled.place(u.pool);
            list.entries.extend((0u64..).zip(prices).map(|(reading, price)| Entry {
                price: money(price),
                rise: place.map_or(0., |k| {
                    coupled.crowding(k, reading.saturating_sub(u.units))
                        - coupled.crowding(k, reading)
                }),
            }));
        }

        for request in 0..network.request_count() {
            let (mut routes, mut groups) = (network.routes_of(request), Vec::new());
            while !routes.is_empty() {
                let mut units = HashMap::new();
                let agrees = |route: &usize| {
                    let mut shared =
                        footprints[*route].iter().filter(|u| coupled.place(u.pool).is_some());
                    shared.all(|u| *units.entry(u.pool).or_insert(u.units) == u.units)
                };
                let grouped = routes.start
                    ..routes.start + routes.clone().take(LANES).take_while(agrees).count();
                routes.start = grouped.end;
                let mut group = list.group(grouped.clone(), footprints, &starts, coupled);
                group
                    .margins
                    .iter_mut()
                    .zip(&margins[grouped])
                    .for_each(|(lane, &margin)| *lane = money(margin));
                groups.push(group);
            }
            list.groups.push(groups);
        }
        Some(list)
    }

    /// Lists the terms and pairs of some routes.
    fn group(
        &mut self,
        routes: Range<usize>,
        footprints: &Rows<Use>,
        starts: &HashMap<Use, u32>,
        coupled: &PreparedCoupling,
    ) -> Group {
        let (mut uses, mut pairs) = (BTreeMap::<Use, u8>::new(), BTreeMap::<[usize; 2], u8>::new());
        for (lane, route) in routes.clone().enumerate() {
            footprints[route].iter().for_each(|&u| *uses.entry(u).or_default() |= 1 << lane);
            let places = footprints[route].iter().filter_map(|u| coupled.place(u.pool));
            for (before, a) in places.clone().enumerate() {
                places
                    .clone()
                    .take(before)
                    .for_each(|b| *pairs.entry([a, b]).or_default() |= 1 << lane);
            }
        }
        let term = |(u, takers): (Use, u8)| Term {
            counter: u.pool as u32,
            start: starts[&u],
            place: coupled.place(u.pool).map_or(UNCOUPLED, |place| place as u8),
            takers,
        };
        let pair = |([a, b], takers): ([usize; 2], u8)| Pair {
            weight: coupled.weight(a, b),
            places: [a as u8, b as u8],
            takers,
        };
        let (terms, pairs): (Vec<_>, Vec<_>) =
            (uses.into_iter().map(term).collect(), pairs.into_iter().map(pair).collect());
        Group {
            margins: [-PROHIBITIVE; LANES],
            first_route: routes.start as u32,
            terms: append_runs(&mut self.terms, &terms, |last| Term { takers: 0, ..last }),
            pairs: append_runs(&mut self.pairs, &pairs, |_| Pair::default()),
        }
    }

    pub fn fetch(&self, request: usize) {
        let groups = &self.groups[request];
        prefetch(groups);
        if let [first, ..] = groups {
            let last = &groups[groups.len() - 1];
            prefetch(&self.terms[first.terms.start as usize..last.terms.end as usize]);
            prefetch(&self.pairs[first.pairs.start as usize..last.pairs.end as usize]);
        }
    }

    /// The type's route of most surplus if that is above 0, and the first in a tie. With it comes that surplus.
    #[inline(always)]
    pub fn best(
        &self,
        request: usize,
        free: &[u64],
        slopes: Option<&Slopes>,
    ) -> Option<(usize, f64)> {
        const LOW: i32 = LANES as i32 - 1;
        let (mut best, mut most, mut rises) = (usize::MAX, LOW, Slopes::default());
        let span = |range: &Span| range.start as usize..range.end as usize;
        for group in &self.groups[request] {
            let (mut left, mut gain) = (group.margins, [0.; LANES]);
            for run in &self.terms[span(&group.terms)] {
                let mut gains = [0.; RUN];
                for (k, term) in run.iter().enumerate() {
                    let entry =
                        self.entries[term.start as usize + free[term.counter as usize] as usize];
                    gains[k] = -entry.price;
                    if let Some(slopes) = slopes {
                        let place = usize::from(term.place) % slopes.len();
                        rises[place] = entry.rise;
                        gains[k] += entry.rise * self.coupling_unit * slopes[place];
                    }
                }
                add_shares(
                    &mut left,
                    gains,
                    [run[0].takers, run[1].takers, run[2].takers, run[3].takers],
                );
            }
            if slopes.is_some() {
                for run in &self.pairs[span(&group.pairs)] {
                    let mut gains = [0.; RUN];
                    for (gain, Pair { weight, places: [a, b], .. }) in gains.iter_mut().zip(run) {
                        *gain = weight
                            * rises[usize::from(*a) % rises.len()]
                            * rises[usize::from(*b) % rises.len()];
                    }
                    add_shares(
                        &mut gain,
                        gains,
                        [run[0].takers, run[1].takers, run[2].takers, run[3].takers],
                    );
                }
            }
            // Numbers above 0 are in the order of their bits, whose last three here give the lane.
            let mut top = 0;
            for lane in 0..LANES {
                let surplus = left[lane] + gain[lane] * self.coupling_unit;
                top = top.max((surplus.to_bits() as i32 | LOW) - lane as i32);
            }
            best = select_unpredictable(
                top > most,
                group.first_route as usize + (!top & LOW) as usize,
                best,
            );
            most = most.max(top | LOW);
        }
        (best != usize::MAX).then_some((best, f64::from(f32::from_bits(most as u32)) * self.unit))
    }
}

/// Adds each amount to the lanes that take it.
#[inline(always)]
fn add_shares(sums: &mut Lanes, amounts: [f32; RUN], takers: [u8; RUN]) {
    let shares = |k: usize| &SHARES[usize::from(takers[k])];
    let (a, b, c, d) = (shares(0), shares(1), shares(2), shares(3));
    for lane in 0..LANES {
        sums[lane] += (a[lane] * amounts[0] + b[lane] * amounts[1])
            + (c[lane] * amounts[2] + d[lane] * amounts[3]);
    }
}

/// Returns where they are. `idle` makes the padding from the last of them.
fn append_runs<T: Copy>(runs: &mut Vec<[T; RUN]>, items: &[T], idle: impl Fn(T) -> T) -> Span {
    let start = runs.len() as u32;
    runs.extend(items.chunks(RUN).map(|run| {
        std::array::from_fn(|k| run.get(k).copied().unwrap_or_else(|| idle(run[run.len() - 1])))
    }));
    Span { start, end: runs.len() as u32 }
}
