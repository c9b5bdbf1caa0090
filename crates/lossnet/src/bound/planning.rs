//! The fluid problem with capacities to buy and targets on blocking.
//!
//! It adds the capacities Cⱼ as variables, at a price pⱼ, to the problem in `relaxation`:
//!
//! ```text
//! maximise a Σᵢ λ vᵢ xᵢ − b Σⱼ pⱼ Cⱼ   where also   Σⱼ pⱼ Cⱼ ≤ budget,
//!                                                   Σᵢ xᵢ ≥ 1 − target for each type that has one
//! ```

use clarabel::algebra::CscMatrix;

use crate::model::Network;
use crate::numerics::minimise;

/// The most routes for which the problem is solved: its time grows much faster than their number.
pub(crate) const MOST_PLANNED: usize = 100_000;
/// What missing a whole target costs, beside all else that is at stake. A finite price keeps the
/// problem feasible, and its multipliers then prove that the targets are out of reach.
const PENALTY: f64 = 1e3;

/// Something to buy: the units of one pool, or machines of one kind.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Supply {
    pub price: f64,
    pub least: f64,
    pub most: f64,
}

/// The most of `revenue_weight` × revenue − `cost_weight` × the cost of capacity.
pub(crate) struct Planning<'a> {
    pub network: &'a Network,
    pub supplies: Vec<Supply>,
    /// For each pool, its supply and the units that it gets from one of that.
    pub sources: Vec<(usize, f64)>,
    pub targets: Vec<(usize, f64)>,
    pub revenue_weight: f64,
    pub cost_weight: f64,
    pub budget: Option<f64>,
}

pub(crate) struct FluidPlan {
    pub shares: Vec<f64>,
    /// For each type, the multiplier on its target, per request served.
    pub bonuses: Vec<f64>,
    /// No capacities and policy that meet the budget and the targets do better.
    pub bound: f64,
    /// Whether that proves that none meet them.
    pub impossible: bool,
}

impl Planning<'_> {
    /// The units that a pool would hold if each type took its heaviest route through it.
    fn heaviest(&self, pool: usize) -> f64 {
        let network = self.network;
        let types = network.users[pool]
            .chunk_by(|a, b| network.routes[a.0].request == network.routes[b.0].request);
        types
            .map(|of_type| {
                of_type.iter().map(|&(i, units)| network.load(i) * units as f64).fold(0., f64::max)
            })
            .sum()
    }

    pub fn solve(mut self) -> FluidPlan {
        let network = self.network;
        self.targets.retain(|target| !network.may_abandon(target.0));
        let (pools, types) = (network.pool_count(), network.request_count());
        let (mut useful, mut pools_of) =
            (vec![0f64; self.supplies.len()], vec![Vec::new(); self.supplies.len()]);
        for (pool, &(source, each)) in self.sources.iter().enumerate() {
            useful[source] = useful[source].max(self.heaviest(pool) / each);
            pools_of[source].push(pool);
        }
        for (supply, useful) in self.supplies.iter_mut().zip(useful) {
            supply.most = supply.most.min(useful).max(supply.least);
        }
        let spent = |capacity: fn(&Supply) -> f64| {
            self.supplies.iter().map(|supply| supply.price * capacity(supply)).sum::<f64>()
        };
        let (cheapest, dearest) = (spent(|supply| supply.least), spent(|supply| supply.most));
        let extreme = |pick: fn(f64, f64) -> f64| {
            (0..types)
                .map(|l| network.routes_of(l).map(|i| network.gain(i)).fold(0., pick))
                .sum::<f64>()
        };
        let worst = self.revenue_weight * extreme(f64::min) - self.cost_weight * dearest;
        let money = Some(self.revenue_weight * extreme(f64::max) - worst)
            .filter(|&money| money > 0.)
            .unwrap_or(1.);
        let scale = |source: usize| self.supplies[source].most.max(1e-9);
        let sizes: Vec<f64> =
            self.sources.iter().map(|&(source, each)| scale(source) * each).collect();
        let outlay = dearest.max(1e-300);

        // Rows: pools, request types, their targets, the budget, then each variable's own limits.
        let mut limits: Vec<f64> = self
            .sources
            .iter()
            .map(|&(source, _)| self.supplies[source].least / scale(source))
            .collect();
        limits.resize(pools + 2 * types, 1.);
        self.targets.iter().for_each(|&(l, target)| limits[pools + types + l] = target - 1.);
        let budget_row = limits.len();
        limits.push(self.budget.map_or(2., |budget| ((budget - cheapest) / outlay).clamp(0., 2.)));
        let (mut costs, mut starts, mut rows, mut values) =
            (Vec::new(), vec![0], Vec::new(), Vec::new());
        let mut column = |cost: f64, entries: Vec<(usize, f64)>, largest: Option<f64>| {
            let bounds = [(-1., 0.)].into_iter().chain(largest.map(|largest| (1., largest))).map(
                |(sign, limit)| {
                    limits.push(limit);
                    (limits.len() - 1, sign)
                },
            );
            for (row, value) in entries.into_iter().chain(bounds) {
                rows.push(row);
                values.push(value);
            }
            costs.push(cost);
            starts.push(rows.len());
        };
        for (i, route) in network.routes.iter().enumerate() {
            let held = network.uses[i]
                .iter()
                .map(|u| (u.pool, network.load(i) * u.units as f64 / sizes[u.pool]));
            let of_type = [(pools + route.request, 1.), (pools + types + route.request, -1.)];
            column(
                -self.revenue_weight * network.gain(i) / money,
                held.chain(of_type).collect(),
                None,
            );
        }
        for (source, supply) in
            self.supplies.iter().enumerate().filter(|(_, supply)| supply.most > supply.least)
        {
            let (size, cost) = (scale(source), supply.price * scale(source));
            column(
                self.cost_weight * cost / money,
                pools_of[source]
                    .iter()
                    .map(|&pool| (pool, -1.))
                    .chain([(budget_row, cost / outlay)])
                    .collect(),
                Some((supply.most - supply.least) / size),
            );
        }
        self.targets
            .iter()
            .for_each(|&(l, _)| column(PENALTY, vec![(pools + types + l, -1.)], None));
        let constraints = CscMatrix::new(limits.len(), costs.len(), starts, rows, values);
        let (primal, dual) = if costs.is_empty() {
            (Vec::new(), vec![0.; limits.len()])
        } else {
            minimise(&costs, &constraints, &limits)
        };

        let usable = |value: f64| if value.is_finite() && value > 1e-9 { value } else { 0. };
        let prices: Vec<f64> =
            (0..pools).map(|pool| usable(dual[pool]) * money / sizes[pool]).collect();
        let mut bonuses = vec![0.; types];
        self.targets.iter().for_each(|&(l, _)| {
            bonuses[l] = usable(dual[pools + types + l]) * money / network.rates[l]
        });
        let bound = self.dual_value(
            &prices,
            &bonuses,
            self.budget.map_or(0., |_| usable(dual[budget_row]) * money / outlay),
        );
        FluidPlan {
            shares: primal[..network.routes.len()]
                .iter()
                .map(|&share| usable(share).min(1.))
                .collect(),
            bonuses,
            bound: bound + 1e-10 * money,
            impossible: bound < worst - 1e-6 * money,
        }
    }

    /// A bound for any multipliers of 0 or more, so whatever the solver's tolerance.
    fn dual_value(&self, prices: &[f64], bonuses: &[f64], budget_price: f64) -> f64 {
        let network = self.network;
        let kept = |l: usize| {
            let surplus = |i: usize| {
                self.revenue_weight * network.routes[i].net_reward + bonuses[l]
                    - network.rent(i, prices) * network.routes[i].holding
            };
            network.rates[l] * network.routes_of(l).map(surplus).fold(0., f64::max)
        };
        let mut rents = vec![0.; self.supplies.len()];
        self.sources
            .iter()
            .zip(prices)
            .for_each(|(&(source, each), price)| rents[source] += each * price);
        let sold = |(supply, price): (&Supply, &f64)| {
            let margin = price - (self.cost_weight + budget_price) * supply.price;
            (margin * supply.least).max(margin * supply.most)
        };
        let owed =
            self.targets.iter().map(|&(l, target)| -bonuses[l] * network.rates[l] * (1. - target));
        (0..network.request_count())
            .map(kept)
            .chain(self.supplies.iter().zip(&rents).map(sold))
            .chain(owed)
            .sum::<f64>()
            + budget_price * self.budget.unwrap_or(0.)
    }
}
