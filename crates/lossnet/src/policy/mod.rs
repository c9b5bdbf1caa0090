//! Policies: what to do with a request, given what is held.

mod build;
mod custom;
mod gauges;
mod greedy;
mod kind;
mod prices;
mod reserving;
mod resize;
mod rule;
mod shortlist;
mod stored;
mod table;
mod thresholds;

use std::sync::Arc;

pub(crate) use build::Builder;
pub(crate) use gauges::{DenseChanges, Gauges, Vector};
pub(crate) use kind::Kind;
pub(crate) use prices::{Prices, fit as fit_prices};
use reserving::Reserving;
pub(crate) use rule::{Arrival, Decide, Rule, Scratch, with_rule};
use shortlist::Shortlist;
pub use stored::Parameters;
pub(crate) use table::Table;
use thresholds::Thresholds;

use crate::exact::binding_pools;
use crate::markov::Bracket;
use crate::{Error, Model, Monitor, PatternName, Result, Settings};

/// A policy, fitted to one model. Clones share their data.
#[derive(Clone, Debug)]
pub struct Policy {
    name: String,
    model: Model,
    rule: Arc<Rule>,
    gauges: Arc<Gauges>,
    /// For a policy just found to be optimal, the proved bracket on the optimum.
    optimum: Option<Bracket>,
}

impl Policy {
    /// Builds a built-in policy, such as `first-fit` or `index:0.01`.
    pub fn named(
        model: &Model,
        name: &str,
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        Builder::new(model, settings, monitor)?.build(name)
    }

    /// Checks that `name` is a built-in policy's, without building it.
    pub fn check_name(name: &str) -> Result<()> {
        name.parse::<Kind>().map(|_| ())
    }

    /// The paper's index policy on your own ranking, best first. Patterns left out are never used.
    pub fn from_ranking(
        model: &Model,
        name: &str,
        ranking: &[PatternName],
        headroom: f64,
    ) -> Result<Self> {
        let headroom = kind::checked_headroom(headroom, name)?;
        let routes = PatternName::routes(model, ranking)?;
        Ok(Self::new(
            name,
            model,
            Rule::Reserving(Reserving::new(model.network(), routes, headroom)),
        ))
    }

    pub(crate) fn new(name: &str, model: &Model, rule: Rule) -> Self {
        let network = model.network();
        let gauges = match &rule {
            Rule::Table(table) => table.gauges(network).into(),
            Rule::Prices(prices) => prices.gauges.clone(),
            Rule::Custom(rule) => rule.gauges().into(),
            Rule::LeastLoaded(_) | Rule::BestFit(_) => {
                model.gauges().shortlisted(network).map_or_else(|| model.gauges().clone(), Arc::new)
            }
            _ => model.gauges().clone(),
        };
        Self { name: name.into(), model: model.clone(), rule: rule.into(), gauges, optimum: None }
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

    pub(crate) fn rule(&self) -> &Rule {
        &self.rule
    }

    pub(crate) fn gauges(&self) -> &Gauges {
        &self.gauges
    }

    /// The most that a decision costs, roughly, over that of the simplest.
    pub(crate) fn effort(&self) -> usize {
        let network = self.model().network();
        let widest = (0..network.request_count()).map(|l| network.routes_of(l).len()).max();
        let reserving = matches!(self.rule(), Rule::Reserving(_));
        1 + (widest.unwrap_or(0) / 4).max(if reserving { network.routes.len() / 256 } else { 0 })
    }

    pub(crate) fn optimum(&self) -> Option<Bracket> {
        self.optimum
    }

    /// Which gauges can change a decision.
    pub(crate) fn gauges_read(&self) -> Vec<bool> {
        let mut read = match self.rule() {
            Rule::FirstFit(_) | Rule::Random(_) | Rule::Table(_) => {
                binding_pools(self.model.network())
            }
            _ => Vec::new(),
        };
        read.resize(self.gauges.empty.len(), true);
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

    /// Checks that `model` is the policy's own, but for its arrival rates, the laws of its holding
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
