//! The [`Policy`] type: admission, placement and an order of service, with a name and a model.

use std::sync::Arc;

use super::placer::Placer;
use super::rule::Rule;
use super::rules::{
    Adaptive, DecisionTable, Discipline, LearnedOrder, Prices, Reserving, checked_headroom,
};
use super::stored_placer::StoredPlacer;
use crate::error::{Error, Result};
use crate::model::{Model, PatternName};
use crate::numerics::Bracket;
use crate::state::Counters;

/// A policy, fitted to one model. Clones share their data.
#[derive(Clone, Debug)]
pub struct Policy {
    pub(super) name: String,
    pub(super) model: Model,
    /// Admission: which routes are worth taking.
    rule: Arc<Rule>,
    counters: Arc<Counters>,
    /// Placement. Ordinary pools need none, and the rule then chooses the route.
    placer: Option<Arc<Placer>>,
    /// Whether the placer chooses among all routes that the rule accepts, even if the rule has an
    /// order of its own. That is so if both were asked for by name.
    pub(super) placer_leads: bool,
    /// The order of service. Present if requests may wait, or a table makes all decisions.
    discipline: Option<Arc<Discipline>>,
    /// For a policy just found to be optimal, the proved bracket on the optimum.
    optimum: Option<Bracket>,
    /// For an order of service that was just trained, how that ended.
    pub(crate) note: Option<String>,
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
        if model.has_spectrum() {
            return Err(cannot_choose_slots(name));
        }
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
        let placer = model.needs_placing().then(|| StoredPlacer::FirstFit.restore(model));
        Self {
            name: name.into(),
            model: model.clone(),
            rule: rule.into(),
            counters,
            placer: placer.flatten().map(Arc::new),
            placer_leads: false,
            discipline: model.has_waiting().then(|| Discipline::FirstCome.into()),
            optimum: None,
            note: None,
        }
    }

    /// The same rule with another placer than first-fit, unless that does not suit the model.
    pub(crate) fn placed_by(&self, placer: StoredPlacer) -> Option<Self> {
        Some(self.clone().with_placer(placer.restore(&self.model)?.into()))
    }

    pub(crate) fn with_placer(self, placer: Arc<Placer>) -> Self {
        Self { placer: Some(placer), ..self }
    }

    /// The same policy, with its placer choosing among all routes that its rule accepts.
    pub(crate) fn led_by_its_placer(self) -> Self {
        Self { placer_leads: true, ..self }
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

    #[inline]
    pub(crate) fn table(&self) -> Option<&DecisionTable> {
        if let Some(Discipline::Table(table)) = self.discipline() { Some(table) } else { None }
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
        matches!(self.rule(), Rule::Scheduled(_))
            || matches!(self.discipline(), Some(Discipline::Custom(_)))
            || self.table().is_some_and(DecisionTable::reads_clock)
            || self.needs_events()
            || self.model.has_shifts()
    }

    /// Whether it can run only on the event engine, because it learns from the times of events.
    pub(crate) fn needs_events(&self) -> bool {
        self.adapting().is_some() || self.learned_order().is_some()
    }

    /// Whether the counters are too little for it to decide by, so that the jump chain cannot run it.
    pub(crate) fn needs_system(&self) -> bool {
        self.needs_events() || self.table().is_some()
    }

    /// Whether it looks at the requests in service one by one, and not only at their counts.
    pub(crate) fn reads_holdings(&self) -> bool {
        self.model.needs_placing() || self.needs_events() || self.backfills()
    }

    /// Whether it needs to know when the requests in service will end.
    #[inline]
    pub(crate) fn backfills(&self) -> bool {
        matches!(self.discipline(), Some(Discipline::Backfill | Discipline::Learned(_)))
    }

    /// Its order of service, if that was learned from a log.
    #[inline]
    pub(crate) fn learned_order(&self) -> Option<&LearnedOrder> {
        if let Some(Discipline::Learned(order)) = self.discipline() { Some(order) } else { None }
    }

    pub(crate) fn with_note(self, note: Option<String>) -> Self {
        Self { note, ..self }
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
            + if self.backfills() || self.table().is_some() { 3 } else { 0 }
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
            _ if self.table().is_some() => false,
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

/// The refusal of a policy that keeps units back by their count, on spectrum.
pub(crate) fn cannot_choose_slots(name: &str) -> Error {
    Error::Input(format!(
        "the policy {name:?} counts units and cannot choose slots, so alone it does not apply to spectrum; use prices or mscl, or join a built-in one to a placement, as in bid-price+first-fit"
    ))
}
