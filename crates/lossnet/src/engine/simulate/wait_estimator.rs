//! From the tallies of waiting to estimates with intervals.
//!
//! A percentile's interval is that of the share below it, mapped back to times (Woodruff, 1952).

use std::ops::Range;

use super::wait_tally::{BINS, WaitCounts, WaitTally, bin_start};
use crate::bound::overload;
use crate::engine::estimate::{Estimate, PeriodBlocking};
use crate::engine::waits::{Share, TypeWaits, Waits};
use crate::model::{Model, Request};
use crate::numerics::{Mean, Student};

const PERCENTILES: [u32; 5] = [50, 80, 90, 95, 99];
/// A queue grows if its mean growth is this many half-widths above 0.
const CLEAR_GROWTH: f64 = 2.;

/// The tallies of one policy's replications.
pub(super) struct WaitEstimator<'a> {
    pub model: &'a Model,
    pub tallies: Vec<&'a WaitTally>,
    pub student: Student,
    /// How long a spell of congestion lasts.
    pub spell: f64,
}

impl WaitEstimator<'_> {
    /// The types whose queues grow without limit: those that are seen to, and the longest of any that
    /// no policy could serve in full.
    pub fn unbounded(&self) -> Vec<usize> {
        let network = self.model.network();
        let growth = |l: usize| {
            self.student
                .mean(&Vec::from_iter(self.tallies.iter().map(|tally| tally.growth[l] as f64)))
        };
        let time_waited =
            |l: usize| self.tallies.iter().map(|tally| tally.counts[l].time_waited).sum::<f64>();
        let grows = |&l: &usize| {
            network.queues[l].is_endless() && growth(l).value > CLEAR_GROWTH * growth(l).half_width
        };
        let mut types: Vec<usize> = (0..network.request_count()).filter(grows).collect();
        let overloaded = &overload(self.model).types;
        if !overloaded.iter().any(|l| types.contains(l)) {
            let longest = overloaded.iter().map(|&l| time_waited(l)).fold(0., f64::max);
            types.extend(overloaded.iter().filter(|&&l| time_waited(l) >= longest / 10.));
        }
        types
    }

    /// `row` is 0 for the whole cycle, and otherwise 1 more than a period.
    fn counts(&self, row: usize, request: usize) -> impl Iterator<Item = &WaitCounts> {
        self.tallies.iter().map(move |tally| &tally.counts[row * tally.growth.len() + request])
    }

    /// The share of the requests of some types that `part` counts, each type with its weight.
    pub fn share(
        &self,
        row: usize,
        types: impl Iterator<Item = (usize, f64)>,
        part: impl Fn(&WaitCounts) -> u64,
    ) -> Share {
        let (mut sums, mut rate) = (vec![(0., 0.); self.tallies.len()], 0.);
        for (request, weight) in types {
            rate += weight
                * row.checked_sub(1).map_or(self.model.network().rates[request], |k| {
                    self.model.periods().rates[k][request]
                });
            for (sum, counts) in sums.iter_mut().zip(self.counts(row, request)) {
                *sum = (sum.0 + weight * part(counts) as f64, sum.1 + weight * counts.all as f64);
            }
        }
        self.student.proportion(&sums, 1. + rate * self.spell)
    }

    fn percentile(&self, row: usize, request: usize, percent: u32) -> Option<(u32, Share)> {
        let (mut bins, mut all, mut waited) = (vec![0.; BINS], 0., 0.);
        for counts in self.counts(row, request) {
            (counts.waited == 0 || !counts.bins.is_empty()).then_some(())?;
            bins.iter_mut().zip(&counts.bins).for_each(|(sum, &count)| *sum += f64::from(count));
            (all, waited) = (all + counts.all as f64, waited + counts.waited as f64);
        }
        let longest = self.counts(row, request).map(|counts| counts.longest).fold(0., f64::max);
        let edge = |bin: usize| longest.min(self.tallies[0].shortest[request] * bin_start(bin));
        // The bin in which a share of all requests is reached, and the wait there.
        let reach = |share: f64| {
            let mut left = share.min(1.) * all - (all - waited);
            let bin = bins
                .iter()
                .position(|&count| (left > count).then(|| left -= count).is_none())
                .unwrap_or(BINS - 1);
            let inside = if left > 0. { (left / bins[bin]).min(1.) } else { 0. };
            (bin, edge(bin) + inside * (edge(bin + 1) - edge(bin)))
        };
        let wanted = f64::from(percent) / 100.;
        let (bin, wait) = reach(wanted);
        let below = |counts: &WaitCounts| {
            counts.all - counts.waited
                + counts.bins.iter().take(bin).map(|&count| u64::from(count)).sum::<u64>()
        };
        let (share, [low, high]) = self.share(row, [(request, 1.)].into_iter(), below);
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

    pub fn waits(&self, row: usize, unbounded: &[usize]) -> Waits {
        let mut waits = Waits::default();
        let arrives =
            |l: usize| row.checked_sub(1).is_none_or(|k| self.model.periods().rates[k][l] > 0.);
        for (l, request) in
            self.model.requests().iter().enumerate().filter(|request| arrives(request.0))
        {
            let share = |part: fn(&WaitCounts) -> u64| self.share(row, [(l, 1.)].into_iter(), part);
            let Mean { value, half_width } = self.student.ratio(&Vec::from_iter(
                self.counts(row, l).map(|counts| (counts.time_waited, counts.all as f64)),
            ));
            let (terms, is_bounded, never) =
                (self.model.network().queues[l], !unbounded.contains(&l), (0., [0.; 2]));
            let has_level =
                request.waiting.as_ref().is_some_and(|waiting| waiting.answer_within.is_some());
            let percentiles = PERCENTILES.into_iter().filter(|_| is_bounded && terms.places > 0);
            let of_type = TypeWaits {
                waited: match terms.places {
                    0 => never,
                    _ if !is_bounded => (1., [1.; 2]),
                    _ => share(|counts| counts.waited),
                },
                abandonment: if terms.impatience > 0. {
                    share(|counts| counts.abandoned)
                } else {
                    never
                },
                mean_wait: is_bounded
                    .then_some((value, [(value - half_width).max(0.), value + half_width])),
                service_level: has_level
                    .then(|| if is_bounded { share(|counts| counts.in_time) } else { never }),
                percentiles: percentiles
                    .filter_map(|percent| self.percentile(row, l, percent))
                    .collect(),
            };
            waits.add(&request.name, of_type);
        }
        waits
    }

    /// The figures of each period that is counted apart.
    pub fn periods(&self, unbounded: &[usize]) -> Vec<PeriodBlocking> {
        let (model, network, periods) = (self.model, self.model.network(), self.model.periods());
        let types = || 0..network.request_count();
        let period = |k: usize| {
            let blocked = |among: Range<usize>| {
                self.share(1 + k, among.map(|l| (l, 1.)), |counts| counts.blocked)
            };
            let by_type = types().map(|l| (periods.rates[k][l] > 0.).then(|| blocked(l..l + 1)));
            let mut period = PeriodBlocking::new(
                model,
                [periods.changes[k], periods.changes[k + 1]],
                blocked(types()),
                by_type,
            );
            period.waits = Some(self.waits(1 + k, unbounded));
            for (pool, &j) in network.pool_positions.iter().enumerate() {
                let on_duty = periods.capacity(j, k).unwrap_or(network.capacity[pool]) as f64;
                let seen = self.tallies.iter().filter_map(|tally| tally.free_seen.get(k));
                let seen: Vec<_> =
                    seen.map(|seen| (seen[1 + pool] as f64, on_duty * seen[0] as f64)).collect();
                if seen.iter().any(|seen| seen.1 > 0.) {
                    let idle = self.student.ratio(&seen);
                    period.occupancy.insert(model.pools()[j].name.clone(), 1. - idle.value);
                    period.occupancy_ci95.insert(model.pools()[j].name.clone(), idle.half_width);
                }
            }
            period
        };
        (0..self.tallies[0].counts.len() / network.request_count() - 1).map(period).collect()
    }

    /// Adds the waits to an estimate, and takes the requests that abandoned out of its blocking.
    pub fn complete(&self, estimate: &mut Estimate) {
        let (requests, unbounded) = (self.model.requests(), self.unbounded());
        let blocked = |types: &mut dyn Iterator<Item = (usize, f64)>| {
            self.share(0, types, |counts| counts.blocked)
        };
        for l in (0..requests.len()).filter(|&l| self.model.network().queues[l].places > 0) {
            (estimate.blocking[l], estimate.blocking_interval[l]) =
                blocked(&mut [(l, 1.)].into_iter());
        }
        let overall = blocked(&mut (0..requests.len()).map(|l| (l, 1.)));
        let by_units = blocked(&mut requests.iter().map(Request::size).enumerate());
        (estimate.overall_blocking, estimate.overall_blocking_interval) =
            (Some(overall.0), Some(overall.1));
        (estimate.unit_blocking, estimate.unit_blocking_interval) =
            (Some(by_units.0), Some(by_units.1));
        estimate.periods = self.periods(&unbounded);
        estimate.worst_period = PeriodBlocking::worst(&estimate.periods);
        estimate.waits = Some(self.waits(0, &unbounded));
    }
}
