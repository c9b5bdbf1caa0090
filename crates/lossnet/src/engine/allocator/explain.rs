//! Why a policy decides as it does.

use serde::Serialize;

use super::live::Allocator;
use crate::error::Result;
use crate::policy::{Placer, Reception, Rule, Scratch, SlotRule, SpectrumView};
use crate::state::{Placement, placed_at, resource_has_room, with_bitmap};
use crate::traffic::Declared;

/// What the policy would do with a request now, and why.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Explanation {
    /// The pattern that would serve it, or `None` if it would be blocked.
    pub chosen: Option<String>,
    /// Where it would sit.
    #[serde(skip_serializing_if = "Placement::is_empty")]
    pub placement: Placement,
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
    /// Under `prices` or `adaptive`, the future revenue that it would displace, if it fits.
    pub price: Option<f64>,
    /// A pool that has too few units free, or too few in one place, if there is one.
    pub short_of: Option<String>,
}

impl Allocator {
    /// Says what [`Self::admit`] would do, and changes nothing.
    pub fn explain(&self, request: &str) -> Result<Explanation> {
        self.explain_declared(request, Declared::NOTHING)
    }

    /// Says what [`Self::admit_declared`] would do, and changes nothing.
    pub fn explain_declared(&self, request: &str, declared: Declared) -> Result<Explanation> {
        let model = self.policy.model();
        let (network, position) = (model.network(), model.request_position(request)?);
        let request = &model.requests()[position];
        let weigh = |(k, pattern)| Weighed {
            pattern: request.pattern_name(k),
            net_reward: request.reward - model.cost(pattern),
            price: None,
            short_of: model
                .short_pool(pattern, &self.occupancy)
                .or_else(|| self.crowded_pool(position, k))
                .map(|j| model.pools()[j].name.clone()),
        };
        let mut patterns: Vec<Weighed> = request.patterns.iter().enumerate().map(weigh).collect();
        if let (Some(prices), free) = (self.policy.prices_at(self.time), self.readings()) {
            for route in network.routes_of(position) {
                let price = network.routes[route].net_reward - prices.surplus(route, &free);
                patterns[network.routes[route].position].price =
                    Some(price).filter(|price| price.is_finite());
            }
        }
        if let Rule::Adaptive(rule) = self.policy.rule() {
            let (free, context) = (self.readings(), self.context(declared));
            let expected = rule.expect(position, &context);
            for route in network.routes_of(position) {
                let weighed = &mut patterns[network.routes[route].position];
                weighed.net_reward = rule.net_reward(route, expected);
                weighed.price = network
                    .fits(route, &free)
                    .then(|| rule.price(network, route, expected, &free, &context));
            }
        }
        let placer = self.policy.placer().map(|placer| &**placer);
        if let (Some(Placer::Slots(SlotRule::Prices(prices))), Some(layout), Some(cells)) =
            (placer, &network.layout, &self.cells)
        {
            let view = SpectrumView {
                network,
                layout,
                request: position,
                free: &self.readings(),
                cells: &cells.free,
            };
            for route in view.routes() {
                patterns[network.routes[route].position].price =
                    with_bitmap!(layout, B => prices.price::<B>(&view, route));
            }
        }
        let mut scratch = Scratch::new(network);
        let route = self.decide(position, declared, &mut scratch, &mut self.chance.clone())?;
        let placement = route.map(|_| Placement::of(model, &scratch.placement)).unwrap_or_default();
        let (admitted, refused) = if self.is_beyond_its_table() {
            ("While a pool drains, the first pattern that fits and pays is taken.", LOSS)
        } else {
            reasons_with(placer, self.policy.rule())
        };
        let waits =
            self.reception(Some(position), &mut Scratch::new(network), &mut self.chance.clone())?;
        let reason = match route {
            None if waits.is_some_and(|reception| reception != Reception::Block) => {
                "It cannot start yet, and would wait in its queue."
            }
            None if waits.is_some()
                && patterns.iter().any(|pattern| pattern.short_of.is_none()) =>
            {
                "The units that are free are kept for other requests, and it may not wait."
            }
            Some(_) => admitted,
            None if patterns.is_empty() => "The request type has no patterns.",
            None if patterns.iter().all(|pattern| pattern.short_of.is_some()) => "No pattern fits.",
            None => refused,
        };
        Ok(Explanation {
            chosen: route
                .map(|route| placement.pattern_name(request, network.routes[route].position)),
            placement,
            reason: reason.into(),
            patterns,
        })
    }

    /// For a pattern that has no place although its pools have the units, the pool that stops it.
    fn crowded_pool(&self, request: usize, position: usize) -> Option<usize> {
        let network = self.policy.model().network();
        let (layout, free, route) = (
            network.layout.as_ref()?,
            &self.cells.as_ref()?.free,
            network.route_at(request, position)?,
        );
        placed_at(layout, free, route, None).is_none().then_some(())?;
        // The resource that the fewest machines have enough of, or else the fullest link.
        let resources = layout.parts[route].iter().flat_map(|part| {
            let kind = &layout.kinds[part.kind];
            kind.resources.iter().zip(&part.needs).map(move |(resource, &need)| {
                let roomy = (0..kind.count)
                    .filter(|&machine| resource_has_room(resource, need, &free[kind.row(machine)]));
                (roomy.count() as i64 - part.nodes as i64, resource.position)
            })
        });
        let links = layout.paths[route].iter().map(|&link| &layout.links[link as usize]);
        resources
            .chain(links.map(|link| {
                (i64::from(link.slots) - self.occupancy[link.position] as i64, link.position)
            }))
            .min()
            .map(|pool| pool.1)
    }
}

const BELOW_PRICE: &str = "No pattern that fits earns more than its price.";
const OPTIMAL: (&str, &str) =
    ("It is the optimal choice in this state.", "Keeping the units for later requests earns more.");
const LOSS: &str = "Every pattern that fits loses money.";

/// [`reasons`], for a rule with its placer.
fn reasons_with(placer: Option<&Placer>, rule: &Rule) -> (&'static str, &'static str) {
    let (admitted, refused) = reasons(rule);
    match placer {
        _ if matches!(rule, Rule::Custom(_) | Rule::Thresholds(_) | Rule::Reserving(_)) => {
            (admitted, refused)
        }
        Some(Placer::Slots(slots @ SlotRule::Prices(_))) => (slots.reason(), BELOW_PRICE),
        Some(Placer::Slots(slots)) => (slots.reason(), refused),
        Some(Placer::Machines(machines)) => (machines.reason(), refused),
        Some(Placer::Table(_)) => OPTIMAL,
        None => (admitted, refused),
    }
}

/// Why a rule takes a pattern, and why it blocks although one fits.
fn reasons(rule: &Rule) -> (&'static str, &'static str) {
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
        Rule::Prices(_) | Rule::Scheduled(_) => {
            ("Its net reward exceeds its price by the most.", BELOW_PRICE)
        }
        Rule::Adaptive(_) => (
            "It is the best placed of the patterns that earn their price.",
            "No pattern that fits earns its price.",
        ),
        Rule::Custom(_) => ("The custom rule chose it.", "The custom rule chose none."),
        Rule::Table(_) => OPTIMAL,
    }
}
