//! One policy at work in one replication.

use serde::{Deserialize, Serialize};

use super::general::General;
use super::jump::Jump;
use super::tally::Tally;
use super::traffic::SharedTraffic;
use crate::engine::system::System;
use crate::model::{Model, Network};
use crate::policy::{Policy, with_rule};

const MADE_FOR_IT: &str = "the traffic was made for this policy";

#[derive(Serialize, Deserialize)]
enum Driver {
    Jump(Jump),
    General(General),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Replication {
    pub(super) tally: Tally,
    driver: Driver,
}

impl Replication {
    pub(super) fn new(
        model: &Model,
        policy: &Policy,
        traffic: &SharedTraffic,
        seeds @ [seed, chance]: [u64; 2],
    ) -> Self {
        let driver = match (&traffic.jump, &traffic.poisson) {
            (Some(rates), _) if !policy.needs_system() => {
                Driver::Jump(Jump::new(System::new(policy, chance), rates, policy, seed))
            }
            (_, poisson) => {
                let poisson = poisson.as_ref().expect(MADE_FOR_IT);
                Driver::General(General::staggered(model, policy, poisson, seeds))
            }
        };
        Self { tally: Tally::new(model, policy), driver }
    }

    /// Runs on until `arrivals` have been measured.
    pub(super) fn advance(
        &mut self,
        model: &Model,
        policy: &Policy,
        traffic: &SharedTraffic,
        arrivals: u64,
    ) {
        let tally = &mut self.tally;
        match &mut self.driver {
            Driver::General(general) => {
                let poisson = traffic.poisson.as_ref().expect(MADE_FOR_IT);
                general.advance(tally, model, policy, poisson, arrivals);
            }
            Driver::Jump(jump) => {
                let rates = traffic.jump.as_ref().expect(MADE_FOR_IT);
                if policy.placer().is_some() {
                    return jump.advance(tally, policy, policy, rates, arrivals);
                }
                with_rule!(policy.rule(), rule => jump.advance(tally, rule, policy, rates, arrivals));
            }
        }
    }

    /// Clears the tally, and keeps what is held.
    pub fn start_measuring(&mut self) {
        self.tally.clear(self.system().state.now());
        if let Driver::Jump(jump) = &mut self.driver {
            jump.start_measuring();
        }
    }

    pub fn arrivals(&self) -> u64 {
        self.tally.arrivals
    }

    pub fn system(&self) -> &System {
        match &self.driver {
            Driver::Jump(jump) => &jump.system,
            Driver::General(general) => &general.engine.system,
        }
    }

    pub fn free(&self) -> &[u64] {
        &self.system().state.stock.free
    }

    /// The outcomes from which a type is estimated, and the probes that they come from if it is probed.
    fn outcomes(&self, request: usize) -> (&[u64], Option<u64>) {
        match &self.tally {
            tally if tally.probed.contains(&request) => (&tally.probe_outcomes, Some(tally.probes)),
            tally => (&tally.outcomes, None),
        }
    }

    pub fn is_probed(&self, request: usize) -> bool {
        self.outcomes(request).1.is_some()
    }

    /// Of the decisions on a type: how many blocked it, and how many there were.
    pub fn blocked_of(&self, network: &Network, request: usize) -> (u64, u64) {
        let outcomes = self.outcomes(request).0;
        let blocked = outcomes[self.tally.routes + request];
        (blocked, blocked + outcomes[network.routes_of(request)].iter().sum::<u64>())
    }

    /// The sum per unit of time of `amount` over the decisions on a type. `None` is blocking.
    pub fn rate_of(
        &self,
        network: &Network,
        request: usize,
        amount: impl Fn(Option<usize>) -> f64,
    ) -> f64 {
        let (outcomes, probes) = self.outcomes(request);
        let admitted: f64 =
            network.routes_of(request).map(|i| outcomes[i] as f64 * amount(Some(i))).sum();
        let time = probes.map_or(self.arrivals() as f64 / network.total_rate(), |probes| {
            probes as f64 / network.rates[request]
        });
        (admitted + outcomes[self.tally.routes + request] as f64 * amount(None)) / time
    }

    /// Of all real arrivals, each counted `weight` of its type times: how many were blocked, and how many came.
    pub fn blocked_in_all(&self, network: &Network, weight: impl Fn(usize) -> f64) -> (f64, f64) {
        let (admitted, blocked) = self.tally.outcomes.split_at(self.tally.routes);
        let lost: f64 =
            blocked.iter().enumerate().map(|(l, &count)| count as f64 * weight(l)).sum();
        let served = admitted
            .iter()
            .zip(&network.routes)
            .map(|(&count, route)| count as f64 * weight(route.request));
        (lost, lost + served.sum::<f64>())
    }

    pub fn held(&self, route: usize) -> u32 {
        self.system().state.serving[route]
    }

    /// The time measured. A jump chain counts it in arrivals, which at a constant rate see time averages.
    pub fn elapsed(&self) -> f64 {
        match &self.driver {
            Driver::Jump(_) => self.tally.arrivals as f64,
            Driver::General(_) => self.system().state.now() - self.tally.began,
        }
    }

    /// The integral of a pool's units held over that time.
    pub fn time_held(&self, network: &Network, pool: usize) -> f64 {
        let by_routes = |closed: &dyn Fn(usize) -> f64| {
            let time_on = |route| closed(route) + f64::from(self.held(route)) * self.elapsed();
            network.users[pool].iter().map(|&(route, units)| time_on(route) * units as f64).sum()
        };
        match &self.driver {
            Driver::Jump(jump) => {
                jump.units_seen(pool).unwrap_or_else(|| by_routes(&|route| jump.stay(route)))
            }
            Driver::General(_) => by_routes(&|route| self.tally.stays[route]),
        }
    }
}
