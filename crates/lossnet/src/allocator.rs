//! Applies a policy to real requests, one at a time.

use std::sync::atomic::{AtomicU64, Ordering};

use indexmap::IndexMap;
use serde::Serialize;

use crate::policy::{Arrival, Decide, Rule, Scratch, with_rule};
use crate::{Error, PatternName, Policy, Result};

/// Admits and releases requests under a policy, by the same code that simulation runs.
///
/// ```
/// use lossnet::{Allocator, Model, Pattern, Policy, Pool, Request, Settings};
///
/// let stay = Request::new("stay", 1.0, vec![Pattern::new([("beds", 1)], 5.0)]);
/// let model = Model::new(vec![Pool::new("beds", 1)], vec![stay])?;
/// let mut ward = Allocator::new(Policy::named(&model, "first-fit", &Settings::default(), &())?, 1);
///
/// let bed = ward.admit("stay")?.expect("the ward is empty");
/// assert!(ward.admit("stay")?.is_none());
/// assert_eq!(ward.explain("stay")?.patterns[0].short_of.as_deref(), Some("beds"));
/// ward.release(bed)?;
/// assert_eq!(ward.occupancy()["beds"], 0);
/// # Ok::<(), lossnet::Error>(())
/// ```
#[derive(Debug)]
pub struct Allocator {
    policy: Policy,
    identity: u64,
    free: Vec<u64>,
    held: Vec<u64>,
    scratch: Scratch,
    chance: fastrand::Rng,
}

/// An admitted request's units. It cannot be copied, so it cannot be released twice.
#[derive(Debug)]
#[must_use = "its units stay held until it is released"]
pub struct Allocation {
    allocator: u64,
    route: usize,
    policy: Policy,
}

impl Allocation {
    /// The pattern that serves it.
    pub fn pattern(&self) -> PatternName {
        PatternName::of(self.policy.model(), self.route)
    }

    /// The units that it holds, by pool.
    pub fn uses(&self) -> &[(String, u64)] {
        &self.policy.model().source(self.route).1.uses
    }
}

/// What the policy would do with a request now, and why.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The pattern that would serve it, or `None` if it would be blocked.
    pub chosen: Option<String>,
    /// The reason, in a sentence.
    pub reason: String,
    /// Each of its patterns, in the model's order.
    pub patterns: Vec<Weighed>,
}

/// One pattern as the policy sees it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Weighed {
    /// The pattern's name.
    pub pattern: String,
    /// The reward less the mean cost of holding it.
    pub net_reward: f64,
    /// Under `prices`, the future revenue that it would displace, if it fits.
    pub price: Option<f64>,
    /// A pool that has too few units free, if there is one.
    pub short_of: Option<String>,
}

impl Allocator {
    /// Starts with nothing held. Only `random` uses the seed.
    pub fn new(policy: Policy, seed: u64) -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let network = policy.model().network();
        Self {
            identity: MADE.fetch_add(1, Ordering::Relaxed),
            free: policy.gauges().readings(),
            held: vec![0; network.routes.len()],
            scratch: Scratch::new(network),
            chance: fastrand::Rng::with_seed(seed),
            policy,
        }
    }

    /// The policy that it applies.
    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    /// Decides on a request of the named type. `None` means that it is blocked.
    pub fn admit(&mut self, request: &str) -> Result<Option<Allocation>> {
        let route = self.admit_position(self.policy.model().request_position(request)?);
        Ok(route.map(|route| Allocation {
            allocator: self.identity,
            route,
            policy: self.policy.clone(),
        }))
    }

    /// Frees an allocation's units. One from another allocator is an error.
    pub fn release(&mut self, allocation: Allocation) -> Result<()> {
        if allocation.allocator != self.identity {
            return Err(Error::Input(format!(
                "{} was admitted by another allocator; release it there",
                allocation.pattern()
            )));
        }
        self.release_route(allocation.route);
        Ok(())
    }

    pub(crate) fn admit_position(&mut self, request: usize) -> Option<usize> {
        let route = decide(&self.policy, request, &self.free, &mut self.scratch, &mut self.chance)?;
        self.policy.gauges().changes.take(route, &mut self.free);
        self.held[route] += 1;
        Some(route)
    }

    pub(crate) fn release_route(&mut self, route: usize) {
        self.policy.gauges().changes.release(route, &mut self.free);
        self.held[route] -= 1;
    }

    pub(crate) fn free(&self) -> &[u64] {
        &self.free
    }

    /// The units held of each pool.
    pub fn occupancy(&self) -> IndexMap<String, u64> {
        let model = self.policy.model();
        let mut occupancy: IndexMap<String, u64> =
            model.pools().iter().map(|pool| (pool.name.clone(), 0)).collect();
        for (route, &count) in self.held.iter().enumerate().filter(|held| *held.1 > 0) {
            for (pool, units) in model.held(model.source(route).1) {
                occupancy[pool] = occupancy[pool].saturating_add(units.saturating_mul(count));
            }
        }
        occupancy
    }

    /// Says what [`Self::admit`] would do, and changes nothing.
    pub fn explain(&self, request: &str) -> Result<Explanation> {
        let model = self.policy.model();
        let (network, position, occupancy) =
            (model.network(), model.request_position(request)?, self.occupancy());
        let request = &model.requests()[position];
        let weigh = |(k, pattern)| {
            let short = model.held(pattern).find(|&(j, units)| {
                model.pools()[j].capacity.is_some_and(|c| units > c - occupancy[j])
            });
            Weighed {
                pattern: request.pattern_name(k),
                net_reward: request.reward - model.cost(pattern),
                price: None,
                short_of: short.map(|(j, _)| model.pools()[j].name.clone()),
            }
        };
        let mut patterns: Vec<Weighed> = request.patterns.iter().enumerate().map(weigh).collect();
        if let Rule::Prices(prices) = self.policy.rule() {
            for route in network.routes_of(position) {
                let price = network.routes[route].net_reward - prices.surplus(route, &self.free);
                patterns[network.routes[route].position].price =
                    Some(price).filter(|price| price.is_finite());
            }
        }
        let route = decide(
            &self.policy,
            position,
            &self.free,
            &mut self.scratch.clone(),
            &mut self.chance.clone(),
        );
        let (admitted, refused) = reasons(self.policy.rule());
        let reason = match route {
            Some(_) => admitted,
            None if patterns.is_empty() => "The request type has no patterns.",
            None if patterns.iter().all(|pattern| pattern.short_of.is_some()) => "No pattern fits.",
            None => refused,
        };
        Ok(Explanation {
            chosen: route.map(|route| PatternName::of(model, route).pattern),
            reason: reason.into(),
            patterns,
        })
    }
}

fn decide(
    policy: &Policy,
    request: usize,
    free: &[u64],
    scratch: &mut Scratch,
    chance: &mut fastrand::Rng,
) -> Option<usize> {
    let arrival = Arrival {
        shortlist: policy.gauges().shortlist.as_ref(),
        network: policy.model().network(),
        request,
        free,
        scratch,
    };
    with_rule!(policy.rule(), rule => rule.decide(arrival, |count| chance.usize(..count)))
}

/// Why a rule takes a pattern, and why it blocks although one fits.
fn reasons(rule: &Rule) -> (&'static str, &'static str) {
    const LOSS: &str = "Every pattern that fits loses money.";
    match rule {
        Rule::FirstFit(_) => ("It is the first pattern that fits.", ""),
        Rule::Random(_) => ("It was drawn from the patterns that fit.", ""),
        Rule::LeastLoaded(_) => ("It leaves its pools least full.", LOSS),
        Rule::BestFit(_) => ("It leaves least of its pools free.", LOSS),
        Rule::Thresholds(_) => (
            "It is the first in the policy's order that leaves enough free.",
            "Every pattern that fits earns too little, or would take units kept for better requests.",
        ),
        Rule::Reserving(_) => (
            "It is the highest-ranked pattern that fits beside the reservations.",
            "Every pattern that fits is unranked, or needs units that are reserved or kept as headroom.",
        ),
        Rule::Prices(_) => (
            "Its net reward exceeds its price by the most.",
            "No pattern that fits earns more than its price.",
        ),
        Rule::Table(_) => (
            "It is the optimal choice in this state.",
            "Keeping the units for later requests earns more.",
        ),
    }
}
