//! What a policy sees of the system.
//!
//! A gauge is a count that each admission lowers and each release restores. The first gauges are
//! the free units of the pools, and a policy may add its own after them. A decision depends on the
//! gauges alone, so a policy keeps no state, and its Markov chain can be built.

use std::ops::Range;

use super::shortlist::Shortlist;
use crate::model::{Network, Use};
use crate::rows::{Rows, prefetch};

#[derive(Clone, Debug)]
pub(crate) struct Gauges {
    /// The readings with nothing held.
    pub empty: Vec<u64>,
    /// What each route takes from each gauge. It wraps, so a policy's own gauge can count upwards.
    pub footprints: Rows<Use>,
    pub changes: Changes,
    pub dense: Option<DenseChanges>,
    pub shortlist: Option<Shortlist>,
}

impl Gauges {
    pub fn new(empty: Vec<u64>, footprints: Rows<Use>) -> Self {
        Self {
            changes: Changes::new(empty.len(), &footprints),
            dense: DenseChanges::new(empty.len(), &footprints),
            empty,
            footprints,
            shortlist: None,
        }
    }

    /// The readings with nothing held, followed by the spare gauges that [`Changes`] needs, and
    /// enough to fill the last [`Vector`].
    pub fn readings(&self) -> Vec<u64> {
        self.empty
            .iter()
            .copied()
            .chain(std::iter::repeat_n(0, self.changes.width.max(3)))
            .collect()
    }

    pub fn of_pools(network: &Network) -> Self {
        Self::new(network.capacity.clone(), network.uses.clone())
    }

    /// Adds a [`Shortlist`] and its gauges, if the network has like pools.
    pub fn shortlisted(&self, network: &Network) -> Option<Self> {
        let shortlist = Shortlist::new(network, network.likeness.as_ref()?, self.empty.len());
        let counted = self.with_counters(shortlist.blocks, |route| {
            shortlist.route_blocks[route].iter().map(|&block| (block, 1)).collect::<Vec<_>>()
        });
        Some(Self { shortlist: Some(shortlist), ..counted })
    }

    /// Adds `count` gauges that start at 0, to which each route adds its (gauge, amount) pairs.
    pub fn with_counters<R: IntoIterator<Item = (usize, u64)>>(
        &self,
        count: usize,
        added: impl Fn(usize) -> R,
    ) -> Self {
        let counter = |(gauge, amount): (usize, u64)| Use {
            pool: self.empty.len() + gauge,
            units: amount.wrapping_neg(),
        };
        let footprint = |route: usize| {
            self.footprints[route].iter().copied().chain(added(route).into_iter().map(counter))
        };
        let empty = self.empty.iter().copied().chain(std::iter::repeat_n(0, count));
        Self::new(empty.collect(), (0..self.footprints.len()).map(footprint).collect())
    }

    #[inline(always)]
    pub fn take_many(&self, route: usize, count: u64, free: &mut [u64]) {
        for u in &self.footprints[route] {
            free[u.pool] = free[u.pool].wrapping_sub(u.units.wrapping_mul(count));
        }
    }
}

/// The footprints again, for the simulator. Nearly all rows are padded to one width with changes
/// to spare gauges, because a loop whose end cannot be foreseen costs more than the padding.
#[derive(Clone, Debug)]
pub(crate) struct Changes {
    width: usize,
    /// A row for each route, and a last one that changes nothing.
    padded: Vec<Use>,
    /// What is left over of the longest rows, if any is.
    rest: Option<Rows<Use>>,
}

impl Changes {
    fn new(gauges: usize, footprints: &Rows<Use>) -> Self {
        let mut lengths: Vec<usize> = footprints.iter().map(<[Use]>::len).collect();
        lengths.sort_unstable();
        let width = lengths.get(lengths.len() * 9 / 10).copied().unwrap_or(0);
        let rows = || footprints.iter().chain([&[][..]]);
        let pad = |row: &[Use], k: usize| {
            row.get(k).copied().unwrap_or(Use { pool: gauges + k, units: 0 })
        };
        let rest: Rows<Use> = rows().map(|row| row.iter().skip(width).copied()).collect();
        Self {
            width,
            padded: rows().flat_map(|row| (0..width).map(move |k| pad(row, k))).collect(),
            rest: Some(rest).filter(|rest| !rest.items().is_empty()),
        }
    }

    #[inline(always)]
    pub fn view(&self) -> ChangesView<'_> {
        ChangesView { width: self.width, padded: &self.padded, rest: self.rest.as_ref() }
    }
}

/// Its parts by value, so that a loop keeps them in registers.
#[derive(Clone, Copy)]
pub(crate) struct ChangesView<'a> {
    width: usize,
    padded: &'a [Use],
    rest: Option<&'a Rows<Use>>,
}

impl ChangesView<'_> {
    /// The number after the last route changes nothing.
    #[inline(always)]
    fn apply(&self, route: usize, free: &mut [u64], change: impl Fn(u64, u64) -> u64) {
        let mut apply =
            |uses: &[Use]| uses.iter().for_each(|u| free[u.pool] = change(free[u.pool], u.units));
        apply(&self.padded[route * self.width..][..self.width]);
        if let Some(rest) = self.rest {
            apply(&rest[route]);
        }
    }

    /// Brings the rows of some routes into the cache.
    #[inline(always)]
    pub fn fetch(&self, routes: Range<usize>) {
        prefetch(&self.padded[routes.start * self.width..routes.end * self.width]);
    }

    #[inline(always)]
    pub fn take(&self, route: usize, free: &mut [u64]) {
        self.apply(route, free, u64::wrapping_sub);
    }

    #[inline(always)]
    pub fn release(&self, route: usize, free: &mut [u64]) {
        self.apply(route, free, u64::wrapping_add);
    }
}

pub(crate) type Vector = [u64; 4];

/// Each route's footprint on every gauge, where those are few.
#[derive(Clone, Debug)]
pub(crate) struct DenseChanges {
    /// The vectors in a row.
    pub width: usize,
    /// A row for each route, and a last one that changes nothing.
    pub rows: Vec<Vector>,
}

impl DenseChanges {
    pub const MOST_VECTORS: usize = 8;

    fn new(gauges: usize, footprints: &Rows<Use>) -> Option<Self> {
        let width = Some(gauges.div_ceil(4)).filter(|&width| {
            (1..=Self::MOST_VECTORS).contains(&width) && width * footprints.len() < 8192
        })?;
        let mut rows = vec![Vector::default(); width * (footprints.len() + 1)];
        for (row, uses) in rows.chunks_mut(width).zip(footprints.iter()) {
            uses.iter().for_each(|u| row.as_flattened_mut()[u.pool] = u.units);
        }
        Some(Self { width, rows })
    }
}
