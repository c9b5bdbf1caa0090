//! What an estimate says of periods and queues, from the accounts of its replications.

use super::experiment::Experiment;
use super::tally::Tally;
use crate::bound::overload;
use crate::engine::account::{Figures, Sampling};
use crate::engine::estimate::{Estimate, PeriodBlocking};
use crate::model::Request;
use crate::numerics::Mean;

/// A queue grows if its mean growth is this many half-widths above 0, which is over four standard errors.
const CLEAR_GROWTH: f64 = 2.;
/// Among queues that no policy could serve in full, one is blamed if it has this share of the longest
/// one's waiting. Those that a policy favours have orders of magnitude less.
const SHARE_OF_LONGEST: f64 = 0.1;

impl Experiment {
    fn tallies(&self, policy: usize) -> impl Iterator<Item = &Tally> {
        self.replications[policy].iter().map(|replication| &replication.tally)
    }

    /// Present if requests may wait, or periods are counted apart.
    pub(super) fn figures(&self, policy: usize) -> Option<Figures<'_>> {
        let accounts = self.tallies(policy).map(|tally| tally.account.as_ref());
        let mut figures = Figures {
            model: &self.model,
            accounts: accounts.collect::<Option<_>>()?,
            sampling: Some(Sampling { student: self.student(), spell: self.plan.spell }),
            unbounded: Vec::new(),
        };
        if self.model.has_waiting() {
            figures.unbounded = self.unbounded(policy, &figures);
        }
        Some(figures)
    }

    /// By how many requests a type's queue grew in a replication.
    fn growth(&self, policy: usize, request: usize) -> Mean {
        self.student()
            .mean(&Vec::from_iter(self.tallies(policy).map(|own| own.growth[request] as f64)))
    }

    /// The types whose queues grow without limit: those that are seen to, and the longest of any that
    /// no policy could serve in full.
    fn unbounded(&self, policy: usize, figures: &Figures) -> Vec<usize> {
        let network = self.model.network();
        let grows = |&l: &usize| {
            let growth = self.growth(policy, l);
            network.queues[l].is_endless() && growth.value > CLEAR_GROWTH * growth.half_width
        };
        let mut types: Vec<usize> = (0..network.request_count()).filter(grows).collect();
        let overloaded = &overload(&self.model).types;
        if !overloaded.iter().any(|l| types.contains(l)) {
            let waited = |l: usize| -> f64 {
                figures.accounts.iter().map(|account| account.row(0)[l].time_waited).sum()
            };
            let longest = overloaded.iter().map(|&l| waited(l)).fold(0., f64::max);
            types.extend(overloaded.iter().filter(|&&l| waited(l) >= SHARE_OF_LONGEST * longest));
        }
        types
    }

    /// Adds the periods and the waits to an estimate, and takes those that abandoned out of its blocking.
    pub(super) fn add_periods_and_waits(&self, policy: usize, estimate: &mut Estimate) {
        let Some(figures) = self.figures(policy) else { return };
        let (model, requests) = (&self.model, self.model.requests());
        estimate.periods = figures.periods(&model.periods().changes);
        estimate.worst_period = PeriodBlocking::worst(&estimate.periods);
        estimate.waits = figures.waits(0);
        if !model.has_waiting() {
            return;
        }
        for l in (0..requests.len()).filter(|&l| model.network().queues[l].places > 0) {
            (estimate.blocking[l], estimate.blocking_interval[l]) = figures.blocked(0, [(l, 1.)]);
        }
        for &l in &figures.unbounded {
            let (network, Mean { value, half_width }) = (model.network(), self.growth(policy, l));
            let arrivals = estimate.arrivals as f64 / figures.accounts.len() as f64;
            let share = |growth: f64| {
                (growth / arrivals * network.total_rate() / network.rates[l]).clamp(0., 1.)
            };
            estimate
                .never_served
                .push((l, (share(value), [value - half_width, value + half_width].map(share))));
        }
        estimate.set_overall_blocking(
            figures.blocked(0, (0..requests.len()).map(|l| (l, 1.))),
            figures.blocked(0, requests.iter().map(Request::size).enumerate()),
        );
        for (k, period) in estimate.periods.iter_mut().enumerate() {
            self.add_occupancy(policy, k, period);
        }
    }

    /// The share of the units on duty that the arrivals of period `k` found busy.
    fn add_occupancy(&self, policy: usize, k: usize, period: &mut PeriodBlocking) {
        let (model, network) = (&self.model, self.model.network());
        for (pool, &j) in network.pool_positions.iter().enumerate() {
            let on_duty = model.on_duty(pool, k) as f64;
            let seen = self.tallies(policy).filter_map(|tally| tally.free_seen.get(k));
            let seen: Vec<_> =
                seen.map(|seen| (seen[1 + pool] as f64, on_duty * seen[0] as f64)).collect();
            if seen.iter().any(|seen| seen.1 > 0.) {
                let idle = self.student().ratio(&seen);
                period.occupancy.insert(model.pools()[j].name.clone(), 1. - idle.value);
                period.occupancy_ci95.insert(model.pools()[j].name.clone(), idle.half_width);
            }
        }
    }
}
