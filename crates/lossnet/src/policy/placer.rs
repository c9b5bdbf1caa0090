//! Placement: among the routes that admission accepts, a *placer* chooses one, and says where the
//! request sits.

use super::decide::{Odds, Situation};
use super::rules::{FitRule, MachineRule, MachineSearch, PlacedTable, SlotRule, SpectrumView};
use crate::model::Network;
use crate::state::{Assignment, Cells, placed_at, with_bitmap};

#[derive(Clone, Debug)]
pub(crate) enum Placer {
    /// For ordinary pools, where there is only a pattern to choose. `None` takes any, each as likely.
    Patterns(Option<FitRule>),
    /// For a model with any spectrum. Machines on the same patterns are taken first-fit.
    Slots(SlotRule),
    Machines(MachineRule),
    /// It reads the whole state, so the policy asks it apart from the others.
    Table(Box<PlacedTable>),
}

impl Placer {
    /// An assignment on a route that is `open`, or `None` if none has room.
    pub fn decide(
        &self,
        situation: &mut Situation,
        cells: Option<&Cells>,
        open: &dyn Fn(usize) -> bool,
        draw: &mut dyn FnMut(Odds) -> usize,
    ) -> Option<Assignment> {
        let Situation { network, request, free, .. } = *situation;
        let mut routes = network.routes_of(request).filter(|&route| open(route));
        let mut taken = Vec::new();
        let route = match self {
            Self::Patterns(Some(fit)) => fit.choose(situation, open)?,
            Self::Patterns(None) => {
                let count = Some(routes.clone().count()).filter(|&count| count > 0)?;
                routes.nth(draw(Odds::Even(count)))?
            }
            Self::Slots(slots) => {
                let (layout, cells) = (network.layout.as_ref()?, &cells?.free);
                let on_machines = |route: usize| !layout.parts[route].is_empty();
                let open = |route: usize| {
                    open(route)
                        && (!on_machines(route) || placed_at(layout, cells, route, None).is_some())
                };
                let view = SpectrumView { network, layout, request, free, cells };
                let lightpath = with_bitmap!(layout, B => slots.choose::<B>(&view, open, draw))?;
                return view.assignment(lightpath);
            }
            Self::Machines(rule) => {
                let (layout, scratch) = (network.layout.as_ref()?, &mut situation.scratch.machines);
                let mut search = MachineSearch { rule, layout, cells: cells?, scratch };
                let (route, nth) = match rule {
                    MachineRule::FirstFit => (routes.find(|&i| search.choices(i) > 0)?, None),
                    MachineRule::Random => {
                        any_choice(routes.map(|i| (i, search.choices(i))).collect(), draw)?
                    }
                    _ => {
                        let costs = routes.filter_map(|route| Some((route, search.cost(route)?)));
                        (costs.min_by(|a, b| a.1.total_cmp(&b.1))?.0, None)
                    }
                };
                search.take(route, nth, &mut taken);
                route
            }
            Self::Table(_) => return None,
        };
        Some(Assignment { route, taken })
    }

    /// The most that a decision costs, roughly, over that of the simplest on ordinary pools.
    pub fn effort(&self, network: &Network) -> usize {
        let machines = network
            .layout
            .iter()
            .flat_map(|layout| &layout.kinds)
            .map(|kind| kind.count)
            .sum::<usize>();
        let rescored = machines.min(2 * network.request_count());
        match self {
            Self::Patterns(_) => 2,
            Self::Slots(SlotRule::Mscl(_)) => 500,
            Self::Slots(SlotRule::Prices(_)) | Self::Table(_) => 30,
            Self::Slots(_) => 5,
            Self::Machines(MachineRule::Fgd(_) | MachineRule::Packing(_)) => 5 + 5 * rescored,
            Self::Machines(_) => 5 + rescored / 2,
        }
    }
}

/// A route and one of its choices, each choice as likely, from the number that each route has.
fn any_choice(
    choices: Vec<(usize, usize)>,
    draw: &mut dyn FnMut(Odds) -> usize,
) -> Option<(usize, Option<usize>)> {
    let total = Some(choices.iter().map(|route| route.1).sum()).filter(|&total| total > 0)?;
    let mut nth = draw(Odds::Even(total));
    for (route, count) in choices {
        if nth < count {
            return Some((route, Some(nth)));
        }
        nth -= count;
    }
    None
}
