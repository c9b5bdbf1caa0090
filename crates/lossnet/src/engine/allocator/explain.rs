//! Why a policy decides as it does.

use serde::Serialize;

use super::live::Allocator;
use crate::error::Result;
use crate::policy::{Context, Discipline, Placer, Reception, Rule, SlotRule, SpectrumView};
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
        let position = model.request_position(request)?;
        let (state, patterns) = (&self.system.state, self.weigh(position, declared));
        let reception = self.system.preview(&self.policy, position, declared);
        self.policy.take_failure()?;
        let (admitted, refused) = match self.policy.discipline() {
            _ if self.policy.is_beyond_its_table(state) => (WHILE_DRAINING, LOSS),
            Some(Discipline::Prices(_)) => ("Its start adds most to the value of the system.", ""),
            Some(Discipline::Table(_)) => OPTIMAL,
            _ => reasons_with(self.policy.placer().map(|placer| &**placer), self.policy.rule()),
        };
        let some_fit = patterns.iter().any(|pattern| pattern.short_of.is_none());
        let (mut chosen, mut placement) = (None, Placement::default());
        let reason = match reception {
            Reception::Start(assignment) if state.queues.len(position) == 0 => {
                placement = Placement::of(model, &assignment.taken);
                let pattern = model.network().routes[assignment.route].position;
                chosen = Some(placement.pattern_name(&model.requests()[position], pattern));
                admitted
            }
            Reception::Start(_) | Reception::Join => {
                "It cannot start yet, and would wait in its queue."
            }
            Reception::Block if patterns.is_empty() => "The request type has no patterns.",
            Reception::Block if state.closed.contains(&position) => "It is closed at this time.",
            Reception::Block if !some_fit => "No pattern fits.",
            Reception::Block if model.has_waiting() => {
                "The units that are free are kept for other requests, and it may not wait."
            }
            Reception::Block => refused,
        };
        Ok(Explanation { chosen, placement, reason: reason.into(), patterns })
    }

    /// Each pattern of a type, with its price if the policy has one.
    fn weigh(&self, request: usize, declared: Declared) -> Vec<Weighed> {
        let (model, state) = (self.policy.model(), &self.system.state);
        let (network, free, kind) =
            (model.network(), &state.stock.free, &model.requests()[request]);
        let vacancies = self.vacancies();
        let weigh = |(k, pattern)| {
            let short = model.short_pool(pattern, vacancies.held());
            let short = short.or_else(|| self.crowded_pool(request, k));
            Weighed {
                pattern: kind.pattern_name(k),
                net_reward: kind.reward - model.cost(pattern),
                price: None,
                short_of: short.map(|j| model.pools()[j].name.clone()),
            }
        };
        let mut patterns: Vec<Weighed> = kind.patterns.iter().enumerate().map(weigh).collect();
        let context = Context::of(state, declared);
        for route in network.routes_of(request) {
            let weighed = &mut patterns[network.routes[route].position];
            if let Some(prices) = self.policy.prices_at(state.time) {
                let price = network.routes[route].net_reward - prices.surplus(route, free);
                weighed.price = Some(price).filter(|price| price.is_finite());
            } else if let Rule::Adaptive(rule) = self.policy.rule() {
                let expected = rule.expect(request, &context);
                weighed.net_reward = rule.net_reward(route, expected);
                let price = || rule.price(network, route, expected, free, &context);
                weighed.price = network.fits(route, free).then(price);
            } else if let Some(Placer::Slots(SlotRule::Prices(prices))) =
                self.policy.placer().map(|placer| &**placer)
                && let (Some(layout), Some(cells)) = (&network.layout, &state.stock.cells)
            {
                let view = SpectrumView { network, layout, request, free, cells: &cells.free };
                weighed.price = with_bitmap!(layout, B => prices.price::<B>(&view, route));
            }
        }
        patterns
    }

    /// For a pattern that has no place although its pools have the units, the pool that stops it.
    fn crowded_pool(&self, request: usize, position: usize) -> Option<usize> {
        let network = self.policy.model().network();
        let (layout, free, route) = (
            network.layout.as_ref()?,
            &self.system.state.stock.cells.as_ref()?.free,
            network.route_at(request, position)?,
        );
        if placed_at(layout, free, route, None).is_some() {
            return None;
        }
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
const WHILE_DRAINING: &str = "While a pool drains, the first pattern that fits and pays is taken.";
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
        Some(Placer::Patterns(_)) => {
            ("It is the best placed of the patterns that are admitted.", refused)
        }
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
