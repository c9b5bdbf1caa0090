//! Puts a question to the three parts of a policy.
//!
//! The order of service picks a request, admission says which of its routes are worth taking, and
//! placement chooses among those.

use serde::{Deserialize, Serialize};

use super::decide::{Context, Decide, Odds, Scratch, Situation, once};
use super::definition::Policy;
use super::placer::Placer;
use super::rule::Rule;
use super::rules::{Ask, FirstFit, Offer, QueueView, Reception, Start};
use crate::numerics::Generator;
use crate::state::{Assignment, Cells, Customer, State, is_free};

/// What a policy needs in order to decide, and may change in doing so.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Workspace {
    pub scratch: Scratch,
    /// For policies that choose at random. Traffic has its own, so that it is the same for all.
    pub rng: Generator,
    /// If present, a table's random choices follow it, so that an exact method can go through them all.
    #[serde(skip)]
    pub script: Option<Box<Script>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Script {
    /// The options to take. Later choices take the first.
    pub picks: Vec<usize>,
    /// The chances of the options, for each choice so far.
    pub asked: Vec<Vec<f64>>,
}

impl Workspace {
    fn draw(&mut self, odds: Odds) -> usize {
        let (Some(script), Odds::Weighted(chances)) = (&mut self.script, odds) else {
            return odds.draw(&mut self.rng.0);
        };
        script.asked.push(chances.to_vec());
        script.picks.get(script.asked.len() - 1).copied().unwrap_or(0)
    }
}

impl Policy {
    /// What becomes of an arrival.
    #[inline(always)]
    pub(crate) fn receive(
        &self,
        state: &State,
        newcomer: &Customer,
        work: &mut Workspace,
    ) -> Reception {
        let Some(discipline) = self.discipline() else {
            let assignment = self.assign(state, Offer::of(newcomer), work);
            return assignment.map_or(Reception::Block, Reception::Start);
        };
        if !state.closed.is_empty() && state.closed.contains(&newcomer.ticket.request) {
            return Reception::Block;
        }
        let view = QueueView { network: self.model.network(), state, newcomer: None };
        if let Some(table) = self.table()
            && let Some(reception) =
                table.receive(view, newcomer.ticket.request, |odds| work.draw(odds))
        {
            return reception;
        }
        let ask = self.asker(state, work);
        discipline.receive(view, (&self.model, self.counters()), newcomer, ask)
    }

    /// The waiting request that starts now, if any does.
    #[inline(always)]
    pub(crate) fn next_start(&self, state: &State, work: &mut Workspace) -> Option<Start> {
        let view = QueueView { network: self.model.network(), state, newcomer: None };
        if let Some(table) = self.table()
            && let Some(start) = table.next(view, |odds| work.draw(odds))
        {
            return start;
        }
        let ask = self.asker(state, work);
        self.discipline()?.next(view, (&self.model, self.counters()), ask)
    }

    #[inline(always)]
    fn asker(&self, state: &State, work: &mut Workspace) -> impl Ask {
        #[inline(always)]
        move |offer: Offer| self.assign(state, offer, work)
    }

    /// Where admission and placement would serve a request. Whatever a rule or an edited policy file
    /// says, nothing is overbooked.
    #[inline(always)]
    pub(crate) fn assign(
        &self,
        state: &State,
        offer: Offer,
        work: &mut Workspace,
    ) -> Option<Assignment> {
        // The commonest case is inlined into the engine's loop.
        if let (Rule::FirstFit(_), None, None) = (self.rule(), self.placer(), offer.route) {
            let free = &offer.spare.unwrap_or(&state.stock).free;
            let route = FirstFit::route(self.model.network(), offer.customer.ticket.request, free);
            return route.map(Assignment::on);
        }
        self.assign_in_general(state, offer, work)
    }

    #[inline(never)]
    fn assign_in_general(
        &self,
        state: &State,
        Offer { customer, route, spare }: Offer,
        Workspace { scratch, rng, .. }: &mut Workspace,
    ) -> Option<Assignment> {
        let (network, request) = (self.model.network(), customer.ticket.request);
        let stock = spare.unwrap_or(&state.stock);
        // The scratch has an index of the machines as they really are.
        let mut fresh;
        let (cells, scratch) = match spare.and_then(|spare| spare.cells.as_deref()) {
            Some(narrowed) => {
                fresh = Scratch::new(network);
                (Some(narrowed), &mut fresh)
            }
            None => (state.stock.cells.as_deref(), scratch),
        };
        let assignment = if self.is_beyond_its_table(state) {
            stock
                .first_room(network, request)
                .filter(|own| network.routes[own.route].net_reward >= 0.)
        } else if let Some(Placer::Table(table)) = self.placer().map(|placer| &**placer) {
            table.choose(request, state)
        } else {
            let is_whole = spare.is_none() && !stock.is_overdrawn();
            let shortlist = self.counters().shortlist.as_ref().filter(|_| is_whole);
            let context = &Context::of(state, customer.declared);
            let situation =
                Situation { network, request, free: &stock.free, shortlist, context, scratch };
            self.choose(situation, cells, route, &mut |odds| odds.draw(&mut rng.0))
        }?;
        let placed = network.layout.as_ref().zip(cells);
        let fits = network.fits(assignment.route, &stock.free)
            && placed.is_none_or(|(layout, cells)| is_free(layout, &cells.free, &assignment.taken));
        fits.then_some(assignment)
    }

    /// A table of decisions has none for a state past the capacities.
    pub(crate) fn is_beyond_its_table(&self, state: &State) -> bool {
        match self.placer().map(|placer| &**placer) {
            Some(Placer::Table(table)) => state.stock.is_overdrawn() || table.find(state).is_none(),
            _ => state.stock.is_overdrawn() && matches!(self.rule(), Rule::Table(_)),
        }
    }

    /// Asks its rule and its placer. If the order of service has `chosen` a route, only that is open.
    #[inline]
    pub(crate) fn choose(
        &self,
        mut situation: Situation,
        cells: Option<&Cells>,
        chosen: Option<usize>,
        draw: &mut dyn FnMut(Odds) -> usize,
    ) -> Option<Assignment> {
        let Situation { network, request, free, context, .. } = situation;
        let placer = match (self.rule(), self.placer()) {
            (Rule::Custom(custom), _) => return custom.choose(&situation, cells),
            (rule, None) => {
                return chosen.or_else(|| rule.decide(situation, draw)).map(Assignment::on);
            }
            (_, Some(placer)) => placer,
        };
        let mut place = |only: Option<usize>| {
            let open = |route: usize| {
                only.is_none_or(|only| only == route)
                    && network.fits(route, free)
                    && self.rule().accepts(network, route, free, context)
            };
            placer.decide(&mut situation, cells, &open, draw)
        };
        match (!self.placer_leads).then(|| self.rule().preference(request)).flatten() {
            Some(routes) => routes.into_iter().find_map(|route| place(Some(route))),
            None => place(chosen),
        }
    }
}

/// A whole policy on ordinary pools, for the methods that keep only counters.
impl Decide for Policy {
    fn decide(&self, situation: Situation, draw: impl FnOnce(Odds) -> usize) -> Option<usize> {
        Some(self.choose(situation, None, None, &mut once(draw))?.route)
    }
}
