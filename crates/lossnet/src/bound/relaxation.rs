//! The fluid problem and the paper's relaxed problem, which hold capacities only on average.

use serde::Serialize;

use super::program;
use crate::Model;
use crate::erlang::erlang_b;
use crate::model::Network;

/// The size of system that the paper's method works at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Regime {
    /// The limit of ever larger scale: the fluid problem, which bounds every policy.
    #[default]
    Limit,
    /// The model's own size: the relaxed problem, which bounds only policies that reserve.
    Finite,
}

/// A route's coefficients. Its variable is its share: the part of the time that it is active.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Column {
    /// Revenue at a share of 1.
    pub gain: f64,
    /// Requests held at a share of 1, with the reserved place if there is one: ρ or 1 + ρ.
    pub weight: f64,
    pub largest_share: f64,
}

impl Regime {
    pub(crate) fn columns(self, network: &Network) -> Vec<Column> {
        let column = |i| {
            let (gain, load) = (network.gain(i), network.load(i));
            if load == 0. {
                return Column { gain, weight: 0., largest_share: 0. };
            }
            match self {
                Self::Limit => Column { gain, weight: load, largest_share: 1. },
                Self::Finite => {
                    let uses = network.uses[i].iter();
                    let most = uses.map(|u| network.capacity[u.pool].div_ceil(u.units)).min();
                    let largest_share = most.map_or(1., |most| 1. - erlang_b(load, most));
                    Column { gain, weight: 1. + load, largest_share }
                }
            }
        };
        (0..network.routes.len()).map(column).collect()
    }
}

/// The fluid problem's optimum, between two proved values.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct FluidBound {
    /// No policy earns more than this per unit of time.
    pub bound: f64,
    /// The fluid problem has a solution that earns this.
    pub attained: f64,
}

/// The fluid bound alone, which at a million patterns is far quicker than all of [`solve`](crate::solve).
pub fn fluid_bound(model: &Model) -> FluidBound {
    FluidBound { bound: model.fluid().bound, attained: model.fluid().attained }
}

/// The solution of one of the two problems.
#[derive(Clone, Debug)]
pub(crate) struct Relaxation {
    /// The dual value at `prices`, so a bound whatever the solver's tolerance.
    pub bound: f64,
    /// The revenue of `shares`, which are feasible. The optimum lies between this and `bound`.
    pub attained: f64,
    pub prices: Vec<f64>,
    pub shares: Vec<f64>,
}

impl Relaxation {
    pub fn solve(network: &Network, regime: Regime) -> Self {
        Self::of_columns(network, &regime.columns(network), true)
    }

    /// `merge` says that like routes have equal columns.
    pub fn of_columns(network: &Network, columns: &[Column], merge: bool) -> Self {
        let (mut shares, raw) = program::solve(network, columns, merge);
        let used = make_feasible(network, columns, &mut shares);
        let attained = columns.iter().zip(&shares).fold(0., |sum, (c, x)| sum + c.gain * x);

        // An interior point leaves dust on slack pools and in the last digits.
        let tidy = (0..network.pool_count()).map(|j| {
            let slack = used[j] < 0.9999 * network.capacity[j] as f64;
            if slack { 0. } else { format!("{:.7e}", raw[j]).parse().unwrap_or(raw[j]) }
        });
        let [tidy, raw, zero] = [tidy.collect(), raw, vec![0.; network.pool_count()]]
            .map(|prices: Vec<f64>| (dual_value(network, columns, &prices), prices));
        let best = if zero.0 <= raw.0 { zero } else { raw };
        let (bound, prices) = if tidy.0 <= best.0 * (1. + 1e-8) { tidy } else { best };
        Self { bound, attained, prices, shares }
    }

    /// Whether `revenue` is the problem's optimum, to a part in a million.
    pub fn is_met_by(&self, revenue: f64) -> bool {
        revenue >= self.bound * (1. - 1e-6)
    }
}

/// Shrinks the shares until no constraint is broken, and returns the units used of each pool.
fn make_feasible(network: &Network, columns: &[Column], shares: &mut [f64]) -> Vec<f64> {
    for request in 0..network.request_count() {
        let own = &mut shares[network.routes_of(request)];
        let total = own.iter().sum::<f64>().max(1.);
        own.iter_mut().for_each(|share| *share /= total);
    }
    let used = |shares: &[f64]| -> Vec<f64> {
        let held = |&(i, units): &(usize, u64)| units as f64 * columns[i].weight * shares[i];
        network.users.iter().map(|users| users.iter().map(held).sum()).collect()
    };
    let before = used(shares);
    for (share, uses) in shares.iter_mut().zip(network.uses.iter()) {
        let excess = uses.iter().map(|u| before[u.pool] / network.capacity[u.pool] as f64);
        *share /= excess.fold(1., f64::max);
    }
    used(shares)
}

/// Σ γC plus what each type earns at best when it pays γ: a bound for any prices γ ≥ 0.
fn dual_value(network: &Network, columns: &[Column], prices: &[f64]) -> f64 {
    let mut value = prices.iter().zip(&network.capacity).fold(0., |v, (p, &c)| v + p * c as f64);
    let mut offers = Vec::new();
    for request in 0..network.request_count() {
        let offer = |i: usize| {
            (
                columns[i].gain - columns[i].weight * network.rent(i, prices),
                columns[i].largest_share,
            )
        };
        value += best_mix(network.routes_of(request).map(offer), &mut offers);
    }
    value
}

/// The most that a type makes of its (index, largest share) offers, with shares that sum to at most 1.
pub(super) fn best_mix(
    offers: impl Iterator<Item = (f64, f64)>,
    room: &mut Vec<(f64, f64)>,
) -> f64 {
    room.clear();
    room.extend(offers.filter(|offer| offer.0 > 0.));
    room.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut value, mut left) = (0., 1f64);
    for &(index, largest_share) in room.iter() {
        value += index * left.min(largest_share);
        left -= left.min(largest_share);
    }
    value
}
