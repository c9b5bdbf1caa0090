//! What a price policy charges for one unit of a pool, per unit of time.
//!
//! The mean of that over the states met is the worth of one more unit of capacity: a unit that is
//! gone for good displaces as much as one that is always held. This is Kelly's implied cost.

use super::Prices;
use super::coupling::Field;
use super::start::{Traffic, traffic};
use crate::policy::Rule;
use crate::simulate::{Experiment, Lane, Plan, Purpose};
use crate::{Monitor, Policy};

const CURVE_POINTS: u64 = 60;
/// Looks at each replication: as many as so many arrivals allow, within these limits.
const ARRIVALS: u64 = 2_000_000;
const LOOKS: [u64; 2] = [16, 1000];

struct Meter<'a> {
    prices: &'a Prices,
    traffic: Vec<Traffic>,
    /// For each pool its gauges, with the shares of its admitted and of its held units on each.
    gauges: Vec<Vec<(usize, [f64; 2])>>,
}

impl<'a> Meter<'a> {
    fn new(policy: &'a Policy) -> Option<Self> {
        let Rule::Prices(prices) = policy.rule() else { return None };
        let (model, network) = (policy.model(), policy.model().network());
        let mut gauges: Vec<_> =
            (0..network.pool_count()).map(|pool| vec![(pool, [1.; 2])]).collect();
        for (gauge, slow) in (gauges.len()..).zip(&prices.tariff.slow_gauges) {
            let share = |power: i32| {
                let from = |least: f64| -> f64 {
                    let users = network.users[slow.pool]
                        .iter()
                        .filter(|user| network.routes[user.0].holding >= least);
                    users
                        .map(|&(i, units)| {
                            (network.rate(i) * (model.fluid().shares[i] + 1e-3) + 1e-60)
                                * units as f64
                                * network.routes[i].holding.powi(power)
                        })
                        .sum()
                };
                from(slow.holding) / from(0.)
            };
            gauges[slow.pool].push((gauge, [share(0), share(1)]));
        }
        Some(Self { prices, traffic: traffic(model), gauges })
    }

    /// For a request of the pool's typical size and holding time.
    fn unit_price(&self, pool: usize, free: &[u64], field: &Field) -> f64 {
        let Traffic { size, holding, .. } = self.traffic[pool];
        let units = (size.round() as u64).max(1);
        let price = |&(gauge, [admitted, _]): &(usize, [f64; 2])| {
            let curve = self.prices.worths[gauge].price(free[gauge].max(units), units);
            admitted * (curve + self.prices.coupled.gauge_price(field, gauge, units as f32))
        };
        self.prices.tariff.rents[pool]
            + self.gauges[pool].iter().map(price).sum::<f64>() / (units as f64 * holding)
    }

    fn hold(&self, pool: usize, units: f64, free: &mut [u64]) {
        for &(gauge, [_, held]) in &self.gauges[pool] {
            free[gauge] =
                self.prices.gauges.empty[gauge].saturating_sub((held * units).round() as u64);
        }
    }
}

impl Policy {
    /// What a unit of each pool costs per unit of time at these readings: the fluid price, unless
    /// the policy has prices of its own.
    pub(crate) fn unit_prices(&self, free: &[u64]) -> Vec<f64> {
        let Some(meter) = Meter::new(self) else { return self.model().fluid().prices.clone() };
        let field = meter.prices.coupled.field(free);
        (0..meter.gauges.len()).map(|pool| meter.unit_price(pool, free, &field)).collect()
    }

    /// For a price policy, a pool's (units held, price of a unit) from empty until a typical
    /// request just fits, while the other pools hold the shares `utilisation`.
    pub(crate) fn price_curves(&self, pools: &[usize], utilisation: &[f64]) -> Vec<Vec<[f64; 2]>> {
        let (Some(meter), capacity) = (Meter::new(self), &self.model().network().capacity) else {
            return Vec::new();
        };
        let mut usual = self.gauges().readings();
        (0..capacity.len()).for_each(|pool| {
            meter.hold(pool, utilisation[pool] * capacity[pool] as f64, &mut usual)
        });
        let curve = |&pool: &usize| {
            let (mut free, top) = (
                usual.clone(),
                capacity[pool].saturating_sub(meter.traffic[pool].size.round() as u64),
            );
            // Points are closest near the top, where the price changes fastest.
            let mut levels: Vec<u64> = (0..=CURVE_POINTS)
                .rev()
                .map(|k| top - (top as f64 * (k as f64 / CURVE_POINTS as f64).powi(2)) as u64)
                .collect();
            levels.dedup();
            let point = |held: u64| {
                meter.hold(pool, held as f64, &mut free);
                [held as f64, meter.unit_price(pool, &free, &meter.prices.coupled.field(&free))]
            };
            levels.into_iter().map(point).collect()
        };
        pools.iter().map(curve).collect()
    }

    /// For a price policy, an estimate of what one more unit of each pool earns per unit of time.
    pub(crate) fn implied_costs(&self, seed: u64, monitor: &dyn Monitor) -> Option<Vec<f64>> {
        let (meter, model) = (Meter::new(self)?, self.model());
        let plan = Plan { replications: 2, ..Plan::new(model).ok()? };
        let pools = model.network().pool_count();
        let mut experiment = Experiment::warmed_up(
            model,
            std::slice::from_ref(self),
            plan,
            Purpose::Fitting.seed(seed),
            monitor,
        )?;
        let observe = |sums: &mut Vec<f64>, lane: &Lane| {
            let field = meter.prices.coupled.field(lane.free());
            sums.iter_mut()
                .enumerate()
                .for_each(|(pool, sum)| *sum += meter.unit_price(pool, lane.free(), &field));
        };
        let interval = plan.memory / 8 + 20;
        let looks = (ARRIVALS / self.effort() as u64 / interval).clamp(LOOKS[0], LOOKS[1]);
        let sums = experiment.sample(0, interval, looks, || vec![0.; pools], observe);
        Some((0..pools).map(|pool| (sums[0][pool] + sums[1][pool]) / (2 * looks) as f64).collect())
    }
}
