//! From accounts to shares and waits. Several independent accounts give intervals too.
//!
//! A percentile's interval is that of the share below it, mapped back to times (Woodruff, 1952).

use std::ops::Range;

use super::counts::{Account, BINS, Counts, bin_start};
use crate::engine::estimate::PeriodBlocking;
use crate::engine::waits::{Share, TypeWaits, Waits};
use crate::model::Model;
use crate::numerics::{Mean, Student};

const PERCENTILES: [u32; 5] = [50, 80, 90, 95, 99];

/// The accounts of one policy: its replications, or one replay.
pub(crate) struct Figures<'a> {
    pub model: &'a Model,
    pub accounts: Vec<&'a Account>,
    /// `None` for a replay, which is exact.
    pub sampling: Option<Sampling>,
    /// The types whose queues grow without limit.
    pub unbounded: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(crate) struct Sampling {
    pub student: Student,
    /// How long a spell of congestion lasts.
    pub spell: f64,
}

impl Figures<'_> {
    fn counts(&self, row: usize, request: usize) -> impl Iterator<Item = &Counts> {
        self.accounts.iter().map(move |account| &account.row(row)[request])
    }

    /// A type's rate of arrival in a row of a simulation.
    fn rate(&self, row: usize, request: usize) -> f64 {
        match row.checked_sub(1) {
            Some(period) => self.model.periods().rates[period][request],
            None => self.model.network().rates[request],
        }
    }

    fn arrives(&self, row: usize, request: usize) -> bool {
        match self.sampling {
            Some(_) => self.rate(row, request) > 0.,
            None => self.counts(row, request).any(|counts| counts.all > 0),
        }
    }

    /// The share of the requests of some types that `part` counts, each type with its weight.
    pub fn share(
        &self,
        row: usize,
        types: impl IntoIterator<Item = (usize, f64)> + Clone,
        part: impl Fn(&Counts) -> u64,
    ) -> Share {
        let mut sums = vec![(0., 0.); self.accounts.len()];
        for (request, weight) in types.clone() {
            for (sum, counts) in sums.iter_mut().zip(self.counts(row, request)) {
                sum.0 += weight * part(counts) as f64;
                sum.1 += weight * counts.all as f64;
            }
        }
        let Some(Sampling { student, spell }) = self.sampling else {
            let share = if sums[0].1 > 0. { sums[0].0 / sums[0].1 } else { 0. };
            return (share, [share; 2]);
        };
        let rate: f64 = types.into_iter().map(|(l, weight)| weight * self.rate(row, l)).sum();
        student.proportion(&sums, 1. + rate * spell)
    }

    /// The share of those requests that was turned away on arrival.
    pub fn blocked(
        &self,
        row: usize,
        types: impl IntoIterator<Item = (usize, f64)> + Clone,
    ) -> Share {
        self.share(row, types, |counts| counts.blocked)
    }

    fn mean_wait(&self, row: usize, request: usize) -> Share {
        let sums = self.counts(row, request).map(|counts| (counts.time_waited, counts.all as f64));
        let sums: Vec<_> = sums.collect();
        let Mean { value, half_width } = match self.sampling {
            Some(sampling) => sampling.student.ratio(&sums),
            None => Mean { value: sums[0].0 / sums[0].1.max(1.), half_width: 0. },
        };
        (value, [(value - half_width).max(0.), value + half_width])
    }

    fn percentile(&self, row: usize, request: usize, percent: u32) -> Option<(u32, Share)> {
        let (mut bins, mut all, mut waited) = (vec![0.; BINS], 0., 0.);
        for counts in self.counts(row, request) {
            if counts.waited > 0 && counts.bins.is_empty() {
                return None;
            }
            bins.iter_mut().zip(&counts.bins).for_each(|(sum, &count)| *sum += f64::from(count));
            all += counts.all as f64;
            waited += counts.waited as f64;
        }
        let longest = self.counts(row, request).map(|counts| counts.longest).fold(0., f64::max);
        let edge = |bin: usize| longest.min(self.accounts[0].shortest[request] * bin_start(bin));
        // The bin in which a share of all requests is reached, and the wait there.
        let reach = |share: f64| {
            let mut left = share.min(1.) * all - (all - waited);
            let mut bin = 0;
            while bin + 1 < BINS && left > bins[bin] {
                left -= bins[bin];
                bin += 1;
            }
            let inside = if left > 0. { (left / bins[bin]).min(1.) } else { 0. };
            (bin, edge(bin) + inside * (edge(bin + 1) - edge(bin)))
        };
        let wanted = f64::from(percent) / 100.;
        let (bin, wait) = reach(wanted);
        let below = |counts: &Counts| {
            counts.all - counts.waited
                + counts.bins.iter().take(bin).map(|&count| u64::from(count)).sum::<u64>()
        };
        let (share, [low, high]) = self.share(row, [(request, 1.)], below);
        let mut ends = [reach(wanted - (share - low)).1, reach(wanted + (high - share)).1];
        // A bin that stands out holds many equal waits, as a fixed patience makes, and they may lie anywhere in it.
        if wait > 0.
            && [bin.wrapping_sub(1), bin + 1]
                .iter()
                .filter_map(|&beside| bins.get(beside))
                .all(|beside| bins[bin] > 1.5 * beside)
        {
            ends = [ends[0].min(edge(bin)), ends[1].max(edge(bin + 1))];
        }
        (all > 0.).then_some((percent, (wait, ends)))
    }

    /// Present if requests may wait.
    pub fn waits(&self, row: usize) -> Option<Waits> {
        let mut waits = self.model.has_waiting().then(Waits::default)?;
        let requests = self.model.requests().iter().enumerate();
        for (l, request) in requests.filter(|&(l, _)| row == 0 || self.arrives(row, l)) {
            let share = |part: fn(&Counts) -> u64| self.share(row, [(l, 1.)], part);
            let terms = self.model.network().queues[l];
            let is_bounded = !self.unbounded.contains(&l);
            let (never, always) = ((0., [0.; 2]), (1., [1.; 2]));
            let may_abandon = terms.impatience > 0. || self.sampling.is_none();
            let has_level =
                request.waiting.as_ref().is_some_and(|waiting| waiting.answer_within.is_some());
            let percentiles = PERCENTILES.into_iter().filter(|_| is_bounded && terms.places > 0);
            let of_type = TypeWaits {
                waited: match terms.places {
                    0 => never,
                    _ if !is_bounded => always,
                    _ => share(|counts| counts.waited),
                },
                abandonment: if may_abandon { share(|counts| counts.abandoned) } else { never },
                mean_wait: is_bounded.then(|| self.mean_wait(row, l)),
                service_level: has_level
                    .then(|| if is_bounded { share(|counts| counts.in_time) } else { never }),
                percentiles: percentiles
                    .filter_map(|percent| self.percentile(row, l, percent))
                    .collect(),
            };
            waits.add(&request.name, of_type);
        }
        Some(waits)
    }

    /// The figures of each period that is counted apart. `changes` are their starts, and then the end.
    pub fn periods(&self, changes: &[f64]) -> Vec<PeriodBlocking> {
        let types = self.model.requests().len();
        let period = |k: usize| {
            let blocked = |among: Range<usize>| {
                let arrives = among.clone().any(|l| self.arrives(1 + k, l));
                arrives.then(|| self.blocked(1 + k, among.map(|l| (l, 1.))))
            };
            let (ends, overall) = ([changes[k], changes[k + 1]], blocked(0..types));
            let by_type = (0..types).map(|l| blocked(l..l + 1));
            let period =
                PeriodBlocking::new(self.model, ends, overall.unwrap_or_default(), by_type);
            PeriodBlocking { waits: self.waits(1 + k), ..period }
        };
        (0..self.accounts[0].periods()).map(period).collect()
    }
}
