//! Policies: what to do with a request, given what is held.

mod greedy;
mod kind;
mod reserving;
mod rule;

use std::sync::Arc;

pub(crate) use kind::Kind;
use reserving::Reserving;
pub(crate) use rule::{Arrival, Decide, Rule, Scratch, with_rule};

use crate::bound::Relaxation;
use crate::ranking::{self, Problem, from_lp, sort_descending};
use crate::{Error, Model, Monitor, PatternName, Regime, Result, Settings};

/// A policy, fitted to one model. Clones share their data.
#[derive(Clone, Debug)]
pub struct Policy {
    name: String,
    model: Model,
    rule: Arc<Rule>,
}

impl Policy {
    /// Builds a built-in policy, such as `first-fit` or `index:0.01`.
    pub fn named(
        model: &Model,
        name: &str,
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        settings.validate()?;
        let kind: Kind = name.parse()?;
        monitor.progress(&format!("building {name}"), 0.);
        let network = model.network();
        let reserving =
            |ranking, headroom| Rule::Reserving(Reserving::new(network, ranking, headroom));
        let ranked_by = |key: &dyn Fn(usize) -> f64| {
            let mut ranking: Vec<usize> = (0..network.routes.len()).collect();
            sort_descending(&mut ranking, key);
            reserving(ranking, 0.)
        };
        let regime = settings.fixed_point.regime;
        let papers = || ranking::of_the_paper(model, &settings.fixed_point, regime);
        let rule = match kind {
            Kind::FirstFit => Rule::FirstFit(greedy::FirstFit),
            Kind::Random => Rule::Random(greedy::Random),
            Kind::MaxReward => ranked_by(&|i| model.source(i).0.reward / network.routes[i].holding),
            Kind::MinCost => ranked_by(&|i| -model.cost_rate(model.source(i).1)),
            Kind::Index { headroom } => reserving(papers()?, headroom),
            Kind::IndexLp { headroom } => {
                let lp = match regime {
                    Regime::Limit => model.fluid(),
                    Regime::Finite => &Relaxation::solve(network, regime),
                };
                reserving(
                    from_lp::ranking(&Problem::new(network, regime), lp, &papers()?),
                    headroom,
                )
            }
        };
        Ok(Self::new(name, model, rule))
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
        Self { name: name.into(), model: model.clone(), rule: Arc::new(rule) }
    }

    /// The name under which results list it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The model that it was fitted to.
    pub fn model(&self) -> &Model {
        &self.model
    }

    pub(crate) fn rule(&self) -> &Rule {
        &self.rule
    }

    pub(crate) fn check_applies_to(&self, model: &Model) -> Result<()> {
        if self.model == *model {
            return Ok(());
        }
        Err(Error::Input(format!("the policy {:?} was built for another model", self.name)))
    }
}
