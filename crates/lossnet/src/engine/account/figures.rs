//! From accounts to shares and waits. Several independent accounts give intervals too.

use std::ops::Range;

use super::counts::{Account, Counts};
use super::sizes::size_classes;
use crate::engine::estimate::PeriodBlocking;
use crate::engine::waits::{GroupWaits, Overall, Share, SizeClass, Waits};
use crate::model::{AtClosing, Model};
use crate::numerics::{Mean, Student};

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
    pub(super) fn counts(&self, row: usize, request: usize) -> impl Iterator<Item = &Counts> {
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

    /// The share of the requests of some types that `part` counts, each type with its weight. It
    /// gives those counted, and those that they are among.
    pub fn share(
        &self,
        row: usize,
        types: impl IntoIterator<Item = (usize, f64)> + Clone,
        part: impl Fn(&Counts) -> [u64; 2],
    ) -> Share {
        let mut sums = vec![(0., 0.); self.accounts.len()];
        for (request, weight) in types.clone() {
            for (sum, counts) in sums.iter_mut().zip(self.counts(row, request)) {
                sum.0 += weight * part(counts)[0] as f64;
                sum.1 += weight * part(counts)[1] as f64;
            }
        }
        self.proportion(row, types, &sums)
    }

    /// The same from each account's sums.
    pub(super) fn proportion(
        &self,
        row: usize,
        types: impl IntoIterator<Item = (usize, f64)>,
        sums: &[(f64, f64)],
    ) -> Share {
        let Some(Sampling { student, spell }) = self.sampling else {
            let share = if sums[0].1 > 0. { sums[0].0 / sums[0].1 } else { 0. };
            return (share, [share; 2]);
        };
        let rate: f64 = types.into_iter().map(|(l, weight)| weight * self.rate(row, l)).sum();
        student.proportion(sums, 1. + rate * spell)
    }

    /// The share of those requests that was turned away on arrival.
    pub fn blocked(
        &self,
        row: usize,
        types: impl IntoIterator<Item = (usize, f64)> + Clone,
    ) -> Share {
        self.share(row, types, |counts| [counts.blocked, counts.all])
    }

    /// A mean over the requests of some types. `part` gives a sum, and the number that it is over.
    fn mean(&self, row: usize, types: &[usize], part: fn(&Counts) -> (f64, u64)) -> Option<Share> {
        let sums = |account: &&Account| {
            let parts = types.iter().map(|&l| part(&account.row(row)[l]));
            parts.fold((0., 0.), |sums, (sum, count)| (sums.0 + sum, sums.1 + count as f64))
        };
        let sums: Vec<(f64, f64)> = self.accounts.iter().map(sums).collect();
        if sums.iter().all(|sum| sum.1 == 0.) {
            return None;
        }
        let Mean { value, half_width } = match self.sampling {
            Some(sampling) => sampling.student.ratio(&sums),
            None => Mean { value: sums[0].0 / sums[0].1, half_width: 0. },
        };
        Some((value, [(value - half_width).max(0.), value + half_width]))
    }

    /// The waits of the requests of some types together.
    fn of_group(&self, row: usize, types: &[usize]) -> GroupWaits {
        let (requests, queues) = (self.model.requests(), &self.model.network().queues);
        let share = |types: &[usize], part: fn(&Counts) -> [u64; 2]| {
            self.share(row, types.iter().map(|&l| (l, 1.)), part)
        };
        let (never, always) = ((0., [0.; 2]), (1., [1.; 2]));
        let is_bounded = !types.iter().any(|l| self.unbounded.contains(l));
        let is_hopeless = types.iter().all(|l| self.unbounded.contains(l));
        let may_wait = types.iter().any(|&l| queues[l].places > 0);
        let is_dropped = |l: usize| {
            requests[l].waiting.as_ref().is_some_and(|own| own.at_closing == AtClosing::Drop)
        };
        let may_abandon = self.sampling.is_none()
            || types.iter().any(|&l| queues[l].impatience > 0. || is_dropped(l));
        let has_level = |&l: &usize| {
            requests[l].waiting.as_ref().is_some_and(|own| own.answer_within.is_some())
        };
        let with_level: Vec<usize> = types.iter().copied().filter(has_level).collect();
        let mean = |part| self.mean(row, types, part).filter(|_| is_bounded);
        let longest = types.iter().flat_map(|&l| self.counts(row, l)).map(|own| own.longest);
        GroupWaits {
            waited: match may_wait {
                false => never,
                true if is_hopeless => always,
                true => share(types, |own| [own.waited, own.all]),
            },
            abandonment: match may_abandon {
                true => share(types, |own| [own.abandoned, own.judged()]),
                false => never,
            },
            service_level: (!with_level.is_empty()).then(|| match is_hopeless {
                true => never,
                false => share(&with_level, |own| [own.in_time, own.judged()]),
            }),
            mean_wait: is_bounded.then(|| mean(|own| (own.time_waited, own.all)).unwrap_or(never)),
            speed_of_answer: mean(|own| (own.time_to_start, own.started)),
            slowdown: mean(|own| (own.slowed + own.started as f64, own.started))
                .map(|(value, [low, high])| (value, [low.max(1.), high])),
            // The longest wait of a simulation only grows with its length.
            max_wait: self.sampling.is_none().then(|| longest.fold(0., f64::max)),
            percentiles: if is_bounded && may_wait {
                self.percentiles(row, types)
            } else {
                Vec::new()
            },
        }
    }

    /// Present if requests may wait.
    pub fn waits(&self, row: usize) -> Option<Waits> {
        let mut waits = self.model.has_waiting().then(Waits::default)?;
        let types = 0..self.model.requests().len();
        for l in types.clone().filter(|&l| row == 0 || self.arrives(row, l)) {
            waits.add(&self.model.requests()[l].name, self.of_group(row, &[l]));
        }
        let arriving: Vec<usize> = types.filter(|&l| self.arrives(row, l)).collect();
        let together = |types: &[usize]| {
            let counts = types.iter().flat_map(|&l| self.counts(row, l));
            Overall::new(Some(counts.map(|own| own.all).sum()), self.of_group(row, types))
        };
        waits.overall = (!arriving.is_empty()).then(|| together(&arriving));
        if row == 0 {
            for (resource, [least, most], types) in size_classes(self.model, &arriving) {
                waits.by_size.push(SizeClass { resource, least, most, figures: together(&types) });
            }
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
