//! From an experiment's tallies to estimates with intervals.
//!
//! Revenue is estimated with control variates. At the fluid prices γ, let sᵢ be route i's net reward
//! less the rent γ·wᵢ / μᵢ, and s* the best surplus of its type, or 0. Then
//!
//! ```text
//! revenue = Σ λ s* − (rate of regret s* − sᵢ, over all decisions) + Σⱼ γⱼ × (mean units held of j)
//! ```
//!
//! The first term is known exactly. The last is the rent, by Little's law. Both have far less noise
//! than the rewards themselves.

use super::experiment::Experiment;
use super::replication::Replication;
use super::traffic::PROBE_EVERY;
use crate::bound::fluid;
use crate::engine::estimate::Estimate;
use crate::engine::waits::Share;
use crate::model::{QueueTerms, Request};
use crate::numerics::{Mean, Student};
use crate::state::{mean_stranded, spectrum_picture, stranded_shares};

impl Experiment {
    pub fn student(&self) -> Student {
        Student::new(self.plan.replications)
    }

    /// Each replication's estimate of the policy's revenue.
    pub fn revenues(&self, policy: usize) -> Vec<f64> {
        let network = self.model.network();
        // Little's law needs each route to have one mean holding time.
        let prices = match self.model.has_holding_by_period() {
            true => &vec![0.; network.pool_count()],
            false => &fluid(&self.model).prices,
        };
        let best: Vec<f64> =
            (0..network.request_count()).map(|l| network.best_surplus(l, prices)).collect();
        let expected: f64 = best.iter().zip(&network.rates).map(|(best, rate)| best * rate).sum();
        let regrets: Vec<f64> = (0..network.routes.len())
            .map(|i| best[network.routes[i].request] - network.surplus(i, prices))
            .collect();
        let rents = self.time_averages(policy, |replication| {
            let priced = prices.iter().enumerate().filter(|price| *price.1 > 0.);
            priced.map(|(pool, price)| replication.time_held(network, pool) * price).sum()
        });
        let revenue = |(replication, rent): (&Replication, f64)| {
            let regret = |l: usize| {
                replication.rate_of(network, l, |route| route.map_or(best[l], |i| regrets[i]))
            };
            // A request that is still in its queue has earned nothing yet.
            let tally = &replication.tally;
            let loss = |(l, terms): (usize, &QueueTerms)| {
                let waited = tally.account.as_ref().map_or(0., |own| own.row(0)[l].time_waited);
                tally.growth[l] as f64 * best[l] + waited * terms.cost
            };
            let queued = network.queues.iter().enumerate().map(loss).sum::<f64>()
                * (network.total_rate() / replication.arrivals() as f64);
            expected - (0..network.request_count()).map(regret).sum::<f64>() + rent - queued
        };
        self.replications[policy].iter().zip(rents).map(revenue).collect()
    }

    /// Each replication's time average of `integral`. Replications differ in length, which would
    /// bias their plain ratios, so each is the pooled ratio plus its linearised deviation from
    /// that.
    fn time_averages(&self, policy: usize, integral: impl Fn(&Replication) -> f64) -> Vec<f64> {
        let parts: Vec<(f64, f64)> = self.replications[policy]
            .iter()
            .map(|replication| (integral(replication), replication.elapsed()))
            .collect();
        let time: f64 = parts.iter().map(|part| part.1).sum();
        let ratio = parts.iter().map(|part| part.0).sum::<f64>() / time;
        parts
            .iter()
            .map(|(integral, elapsed)| {
                ratio + (integral - ratio * elapsed) * parts.len() as f64 / time
            })
            .collect()
    }

    /// The policy's revenue. The interval also allows for what the run was too short to see.
    pub fn revenue(&self, policy: usize) -> Mean {
        let mean = self.student().mean(&self.revenues(policy));
        // Rounding is all the error that is left where the control variates cancel the noise.
        let unseen = self.unseen(policy).hypot(1e-12 * mean.value.abs());
        // Noise can take the estimate for a very poor policy below what any can earn.
        let loses = self.model.network().routes.iter().any(|route| route.net_reward < 0.)
            || self.model.network().queues.iter().any(|terms| terms.cost > 0.);
        let value = if loses { mean.value } else { mean.value.max(0.) };
        Mean { value, half_width: mean.half_width.hypot(unseen) }
    }

    /// The revenue that the spread between replications may hide: one more spell of congestion for
    /// each type that most of them never blocked.
    pub fn unseen(&self, policy: usize) -> f64 {
        let (network, replications) = (self.model.network(), &self.replications[policy]);
        let hidden = |request: usize| {
            let blocking = replications
                .iter()
                .filter(|replication| replication.blocked_of(network, request).0 > 0);
            let (rate, sampled) = (network.rates[request], self.decision_rate(policy, request));
            if rate == 0. || 2 * blocking.count() >= replications.len() {
                return 0.;
            }
            let stake = network
                .routes_of(request)
                .map(|i| network.routes[i].net_reward.abs())
                .fold(0., f64::max);
            let decisions = self.arrivals as f64 * sampled / network.total_rate();
            stake * rate * (self.burst(sampled) / decisions).min(1.)
        };
        (0..network.request_count()).map(hidden).fold(0., f64::hypot)
    }

    /// The decisions on a type per unit of time: its arrivals, or the probes that stand for them.
    fn decision_rate(&self, policy: usize, request: usize) -> f64 {
        let network = self.model.network();
        let probed = self.replications[policy][0].is_probed(request);
        if probed { network.total_rate() / PROBE_EVERY as f64 } else { network.rates[request] }
    }

    /// The share blocked of all requests, each counted `weight` of its type times.
    pub fn overall_blocking(&self, policy: usize, weight: impl Fn(usize) -> f64) -> Share {
        let network = self.model.network();
        let counts = self.replications[policy]
            .iter()
            .map(|replication| replication.blocked_in_all(network, &weight));
        let heaviest = (0..network.request_count()).map(&weight).fold(0., f64::max);
        self.student()
            .proportion(&Vec::from_iter(counts), heaviest * self.burst(network.total_rate()))
    }

    /// What policy `a` earns over `b`, paired by replication.
    pub fn difference(&self, a: usize, b: usize) -> Mean {
        let differences: Vec<f64> =
            self.revenues(a).iter().zip(self.revenues(b)).map(|(a, b)| a - b).collect();
        self.student().mean(&differences)
    }

    /// About how many requests of a stream at `rate` are blocked in one rare spell of congestion.
    fn burst(&self, rate: f64) -> f64 {
        1. + rate * self.plan.spell
    }

    pub fn estimate(&self, policy: usize) -> Estimate {
        let (model, network, student) = (&self.model, self.model.network(), self.student());
        let blocking = (0..network.request_count()).map(|request| {
            if network.routes_of(request).is_empty() {
                return (1., [1., 1.]);
            }
            let counts = self.replications[policy]
                .iter()
                .map(|replication| replication.blocked_of(network, request));
            let counts: Vec<_> =
                counts.map(|(blocked, all)| (blocked as f64, all as f64)).collect();
            student.proportion(&counts, self.burst(self.decision_rate(policy, request)))
        });
        let (blocking, intervals): (Vec<_>, Vec<_>) = blocking.unzip();
        let utilisation = network.pool_positions.iter().enumerate().map(|(pool, &j)| {
            let capacity = model.pools()[j].mean_capacity().unwrap_or(1.);
            let shares = self.time_averages(policy, |replication| {
                replication.time_held(network, pool) / capacity
            });
            let mean = student.mean(&shares);
            (mean.value, mean.half_width)
        });
        let (utilisation, half_widths): (Vec<_>, Vec<_>) = utilisation.unzip();
        let revenue = self.revenue(policy);
        let overall = self.overall_blocking(policy, |_| 1.);
        let sizes: Vec<f64> = model.requests().iter().map(Request::size).collect();
        let by_units = self.overall_blocking(policy, |l| sizes[l]);
        // The cells are laid out for the policy's own model, whose pools may be in another order.
        let own = self.policies[policy].model();
        let states =
            self.replications[policy].iter().map(|replication| &replication.system().state);
        let cells = states.clone().filter_map(|state| state.stock.cells.as_ref());
        let stranded: Vec<_> = cells.map(|cells| stranded_shares(own, &cells.free)).collect();
        let mut estimate = Estimate {
            stranded: mean_stranded(&stranded, Some(student)),
            spectrum: states.take(1).flat_map(|state| spectrum_picture(own, state)).collect(),
            parts: self.policies[policy].untold_parts(),
            name: self.policies[policy].name().into(),
            revenue: revenue.value,
            ci95: revenue.half_width,
            arrivals: self.arrivals,
            blocking: model.by_request(blocking),
            blocking_interval: model.by_request(intervals),
            utilisation: model.by_pool(&utilisation),
            utilisation_ci95: model.by_pool(&half_widths),
            ..Estimate::default()
        };
        estimate.set_overall_blocking(overall, by_units);
        self.add_periods_and_waits(policy, &mut estimate);
        estimate
    }
}
