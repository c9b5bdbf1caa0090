//! Decisions on models with spectrum, devices or machines.
//!
//! A policy's rule still says which routes are worth taking, from the counters. Its *placer* chooses
//! among those, and says where the request sits.

use super::decide::{Decide, Odds, Situation};
use super::rule::Rule;
use super::rules::{MachineRule, MachineSearch, PlacedTable, SlotRule, SpectrumView};
use crate::model::{Network, Use};
use crate::state::{Cells, placed_at, take_run, with_bitmap};

#[derive(Clone, Debug)]
pub(crate) enum Placer {
    /// For a model with any spectrum. Machines on the same patterns are taken first-fit.
    Slots(SlotRule),
    Machines(MachineRule),
    Table(Box<PlacedTable>),
}

impl Placer {
    /// A route that can be placed, or `None` to block the request. Its placement is left in the scratch.
    pub fn decide(
        &self,
        rule: &Rule,
        situation: Situation,
        cells: &Cells,
        draw: &mut dyn FnMut(Odds) -> usize,
    ) -> Option<usize> {
        let Situation { network, request, free, context, scratch, .. } = situation;
        let layout = network.layout.as_ref()?;
        scratch.placement.clear();
        let pays =
            |route: usize| network.fits(route, free) && rule.accepts(network, route, free, context);
        match (self, rule) {
            (_, Rule::Custom(custom)) => {
                custom.choose(network, request, free, Some(cells), &mut scratch.placement)
            }
            (Self::Table(table), _) => {
                let (route, taken) = table.choose(request, cells)?;
                scratch.placement.extend(taken);
                Some(*route)
            }
            (Self::Slots(slots), _) => {
                let on_machines = |route: usize| !layout.parts[route].is_empty();
                let open = |route: usize| {
                    pays(route)
                        && (!on_machines(route)
                            || placed_at(layout, &cells.free, route, None).is_some())
                };
                let view = SpectrumView { network, layout, request, free, cells: &cells.free };
                let (route, first) =
                    with_bitmap!(layout, B => slots.choose::<B>(&view, open, draw))?;
                if on_machines(route) {
                    let position = (!layout.paths[route].is_empty()).then_some(first as usize);
                    scratch.placement = placed_at(layout, &cells.free, route, position)?;
                } else {
                    take_run(layout, route, first, &mut scratch.placement);
                }
                Some(route)
            }
            (Self::Machines(machines), Rule::Thresholds(_) | Rule::Reserving(_)) => {
                // These rules name one route. If no machine has room for it, they are asked again as
                // if its pools had none.
                let mut free = free.to_vec();
                loop {
                    let situation = Situation {
                        network,
                        request,
                        free: &free,
                        shortlist: None,
                        context,
                        scratch,
                    };
                    let route = rule.decide(situation, |_| 0)?;
                    let mut search = MachineSearch {
                        rule: machines,
                        layout,
                        cells,
                        scratch: &mut scratch.machines,
                    };
                    if search.choices(route) > 0 {
                        search.take(route, None, &mut scratch.placement);
                        return Some(route);
                    }
                    let kinds = || layout.parts[route].iter().map(|part| &layout.kinds[part.kind]);
                    let is_on_them = |u: &&Use| {
                        kinds()
                            .flat_map(|kind| &kind.resources)
                            .any(|resource| resource.position == network.pool_positions[u.pool])
                    };
                    network.uses[route].iter().filter(is_on_them).for_each(|u| free[u.pool] = 0);
                }
            }
            (Self::Machines(machines), _) => {
                let mut search =
                    MachineSearch { rule: machines, layout, cells, scratch: &mut scratch.machines };
                let open = network.routes_of(request).filter(|&route| pays(route));
                let (route, nth) = match machines {
                    MachineRule::FirstFit => {
                        (open.into_iter().find(|&route| search.choices(route) > 0)?, None)
                    }
                    MachineRule::Random => {
                        let choices: Vec<(usize, usize)> =
                            open.map(|route| (route, search.choices(route))).collect();
                        let count = Some(choices.iter().map(|route| route.1).sum())
                            .filter(|&count| count > 0)?;
                        let mut nth = draw(Odds::Even(count));
                        let route = choices.iter().find(|route| {
                            nth.checked_sub(route.1).map(|rest| nth = rest).is_none()
                        })?;
                        (route.0, Some(nth))
                    }
                    _ => {
                        let costs = open.filter_map(|route| Some((route, search.cost(route)?)));
                        (costs.min_by(|a, b| a.1.total_cmp(&b.1))?.0, None)
                    }
                };
                search.take(route, nth, &mut scratch.placement);
                Some(route)
            }
        }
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
            Self::Slots(SlotRule::Mscl(_)) => 500,
            Self::Slots(SlotRule::Prices(_)) | Self::Table(_) => 30,
            Self::Slots(_) => 5,
            Self::Machines(MachineRule::Fgd(_) | MachineRule::Packing(_)) => 5 + 5 * rescored,
            Self::Machines(_) => 5 + rescored / 2,
        }
    }
}
