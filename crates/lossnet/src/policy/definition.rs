//! The [`Policy`] type: a rule with its name, its model and the counters that it reads.

use std::sync::Arc;

use super::decide::{Context, Decide, Odds, Scratch, Situation};
use super::placer::Placer;
use super::rule::Rule;
use super::rules::{
    Adaptive, Discipline, Prices, QueueView, Reception, Reserving, checked_headroom,
};
use super::stored_placer::StoredPlacer;
use crate::error::{Error, Result};
use crate::model::{Model, PatternName};
use crate::numerics::Bracket;
use crate::state::{Cells, Counters, is_free};

/// A policy, fitted to one model. Clones share their data.
#[derive(Clone, Debug)]
pub struct Policy {
    pub(super) name: String,
    pub(super) model: Model,
    rule: Arc<Rule>,
    counters: Arc<Counters>,
    /// Present if the model has spectrum, devices or machines.
    placer: Option<Arc<Placer>>,
    /// Present if requests may wait.
    discipline: Option<Arc<Discipline>>,
    /// For a policy just found to be optimal, the proved bracket on the optimum.
    optimum: Option<Bracket>,
}

impl Policy {
    /// The paper's index policy on your own ranking, best first. Patterns left out are never used.
    pub fn from_ranking(
        model: &Model,
        name: &str,
        ranking: &[PatternName],
        headroom: f64,
    ) -> Result<Self> {
        let headroom = checked_headroom(headroom, name)?;
        let routes = PatternName::routes(model, ranking)?;
        check_counts_suffice(model, name)?;
        Ok(Self::new(
            name,
            model,
            Rule::Reserving(Reserving::new(model.network(), routes, headroom)),
        ))
    }

    pub(crate) fn new(name: &str, model: &Model, rule: Rule) -> Self {
        let network = model.network();
        let counters = match &rule {
            Rule::Table(table) => table.counters(network).into(),
            Rule::Prices(prices) => prices.counters.clone(),
            Rule::Scheduled(prices) => prices.at(None).counters.clone(),
            Rule::Custom(_) => Counters::with_occupancy(model).into(),
            Rule::LeastLoaded(_) | Rule::BestFit(_) => Counters::plain(model)
                .shortlisted(network)
                .map_or_else(|| Counters::plain(model).clone(), Arc::new),
            _ => Counters::plain(model).clone(),
        };
        let placer = StoredPlacer::FirstFit.restore(model).map(Arc::new);
        Self {
            name: name.into(),
            model: model.clone(),
            rule: rule.into(),
            counters,
            placer,
            discipline: model.has_waiting().then(|| Discipline::FirstCome.into()),
            optimum: None,
        }
    }

    /// The same rule with another placer than first-fit, unless that does not suit the model.
    pub(crate) fn placed_by(&self, placer: StoredPlacer) -> Option<Self> {
        Some(self.clone().with_placer(placer.restore(&self.model)?.into()))
    }

    pub(crate) fn with_placer(self, placer: Arc<Placer>) -> Self {
        Self { placer: Some(placer), ..self }
    }

    #[inline]
    pub(crate) fn placer(&self) -> Option<&Arc<Placer>> {
        self.placer.as_ref()
    }

    /// The same rule with another discipline than first come, first served.
    pub(crate) fn with_discipline(self, discipline: Discipline) -> Self {
        Self { discipline: Some(discipline.into()), ..self }
    }

    #[inline]
    pub(crate) fn discipline(&self) -> Option<&Discipline> {
        self.discipline.as_deref()
    }

    /// Asks its rule, and its placer if there are `cells`. The placement is left in the scratch.
    #[inline]
    pub(crate) fn choose(
        &self,
        situation: Situation,
        cells: Option<&Cells>,
        mut draw: impl FnMut(Odds) -> usize,
    ) -> Option<usize> {
        let Situation { network, request, free, shortlist, context, scratch } = situation;
        let situation = Situation { network, request, free, shortlist, context, scratch };
        let route = match self.placer().zip(cells) {
            Some((placer, cells)) => placer.decide(self.rule(), situation, cells, &mut draw),
            None => self.rule().decide(situation, draw),
        }?;
        // Whatever a rule or an edited policy file says, nothing is overbooked.
        let is_placed = network
            .layout
            .as_ref()
            .zip(cells)
            .is_none_or(|(layout, cells)| is_free(layout, &cells.free, &scratch.placement));
        (is_placed && network.fits(route, free)).then_some(route)
    }

    /// Asks its discipline what becomes of an `arrival`, or else who starts next. Nobody does if the answer
    /// is `Block`. The placement of a start is left in the scratch.
    #[inline]
    pub(crate) fn dispatch(
        &self,
        view: QueueView,
        arrival: Option<usize>,
        (cells, context): (Option<&Cells>, &Context),
        scratch: &mut Scratch,
        rng: &mut fastrand::Rng,
    ) -> Reception {
        let (network, mut exploring) = (view.network, rng.fork());
        let ask = |request: usize, free: &[u64]| {
            let situation = Situation { shortlist: None, network, request, free, context, scratch };
            self.choose(situation, cells, |odds| odds.draw(rng))
        };
        match (self.discipline(), arrival) {
            (Some(discipline), Some(request)) => {
                discipline.receive(view, request, ask, &mut exploring)
            }
            (Some(discipline), None) => discipline
                .next(view, ask, &mut exploring)
                .map_or(Reception::Block, Reception::Start),
            (None, _) => Reception::Block,
        }
    }

    /// The name under which results list it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The model that it was fitted to.
    pub fn model(&self) -> &Model {
        &self.model
    }

    pub(crate) fn renamed(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    pub(crate) fn proved_within(self, optimum: Bracket) -> Self {
        Self { optimum: Some(optimum), ..self }
    }

    pub(crate) fn rule(&self) -> &Rule {
        &self.rule
    }

    pub(crate) fn counters(&self) -> &Counters {
        &self.counters
    }

    /// For a policy with a value function, the prices in force at a time.
    pub(crate) fn prices_at(&self, time: Option<f64>) -> Option<&Prices> {
        match self.rule() {
            Rule::Prices(prices) => Some(prices),
            Rule::Scheduled(prices) => Some(prices.at(time)),
            _ => None,
        }
    }

    /// Whether its decisions depend on the time, which an [`Allocator`](crate::Allocator) must then be told.
    pub fn reads_clock(&self) -> bool {
        matches!(self.rule(), Rule::Scheduled(_)) || self.needs_events() || self.model.has_shifts()
    }

    /// Whether it can run only on the event engine, because it learns from the times of events.
    pub(crate) fn needs_events(&self) -> bool {
        self.adapting().is_some()
    }

    /// Its rule, if that adapts to recent traffic.
    #[inline]
    pub(crate) fn adapting(&self) -> Option<&Adaptive> {
        match self.rule() {
            Rule::Adaptive(rule) if rule.parameters.weights.is_some() => Some(rule),
            _ => None,
        }
    }

    /// The most that a decision costs, roughly, over that of the simplest.
    pub(crate) fn effort(&self) -> usize {
        let network = self.model().network();
        let widest = (0..network.request_count()).map(|l| network.routes_of(l).len()).max();
        let reserving = matches!(self.rule(), Rule::Reserving(_));
        self.placer().map_or(1, |placer| placer.effort(network))
            + (widest.unwrap_or(0) / 4).max(if reserving { network.routes.len() / 256 } else { 0 })
    }

    pub(crate) fn optimum(&self) -> Option<Bracket> {
        self.optimum
    }

    /// Which counters can change a decision.
    pub(crate) fn counters_read(&self) -> Vec<bool> {
        let mut read = match self.rule() {
            Rule::FirstFit(_) | Rule::Random(_) | Rule::Table(_) => {
                self.model.network().binding_pools()
            }
            _ => Vec::new(),
        };
        read.resize(self.counters.empty.len(), true);
        read
    }

    pub(crate) fn admits_whatever_fits(&self) -> bool {
        match self.rule() {
            Rule::FirstFit(_) | Rule::Random(_) => true,
            Rule::LeastLoaded(_) | Rule::BestFit(_) => {
                self.model.network().routes.iter().all(|route| route.net_reward >= 0.)
            }
            Rule::Reserving(rule) => {
                rule.ranking == [0] && self.model.network().routes.len() == 1 && rule.headroom == 0.
            }
            _ => false,
        }
    }

    /// Checks that `model` is the policy's own, but for its arrival rates, the distributions of its holding
    /// times and the order of its pools.
    pub fn check_applies_to(&self, model: &Model) -> Result<()> {
        self.check_against(model, true)
    }

    /// Checks only that the pools and patterns are the same, which is all that deciding needs.
    pub(crate) fn check_structure(&self, model: &Model) -> Result<()> {
        self.check_against(model, false)
    }

    fn check_against(&self, model: &Model, means: bool) -> Result<()> {
        let Some(difference) =
            (self.model != *model).then(|| model.difference_from(&self.model, means)).flatten()
        else {
            return Ok(());
        };
        Err(Error::Input(format!(
            "the policy {:?} was made for another model: {difference}; use the same model and scale, or make the policy again",
            self.name
        )))
    }
}

/// Refuses a policy that keeps units back by their count, if the model has spectrum.
pub(crate) fn check_counts_suffice(model: &Model, name: &str) -> Result<()> {
    if !model.has_spectrum() {
        return Ok(());
    }
    Err(Error::Input(format!(
        "the policy {name:?} counts units and cannot choose slots, so it does not apply to spectrum; use prices, mscl, first-fit, lowest-slot, best-fit or random"
    )))
}
