//! Builds the built-in policies.

use std::cell::OnceCell;

use super::adaptive::train_adaptive;
use super::names::Kind;
use super::optimal::{optimal_if_cheap, optimal_policy};
use super::placed::{placing_policy, with_usual_placer};
use super::prices::price_rule;
use super::targets::{TargetSearch, prices_with_bonuses};
use super::thresholds::{bid_price, trunk_reservation};
use crate::bound::{Regime, Relaxation, fluid};
use crate::engine::MOST_STATES;
use crate::error::{Error, Result};
use crate::model::{Model, Pool, Technique};
use crate::monitor::Monitor;
use crate::numerics::sort_descending;
use crate::policy::{
    BestFit, Discipline, FirstFit, LeastLoaded, Policy, Random, Reserving, Rule,
    check_counts_suffice,
};
use crate::ranking::{RelaxedProblem, ranking_from_lp, ranking_of_the_paper};
use crate::settings::Settings;

/// Builds policies for one model, and finds each ranking only once.
pub(crate) struct Builder<'a> {
    model: &'a Model,
    settings: &'a Settings,
    pub monitor: &'a dyn Monitor,
    start: Vec<f64>,
    papers: OnceCell<Vec<usize>>,
    from_lp: OnceCell<Vec<usize>>,
}

impl<'a> Builder<'a> {
    pub fn new(model: &'a Model, settings: &'a Settings, monitor: &'a dyn Monitor) -> Result<Self> {
        settings.validate()?;
        let start = settings.fixed_point.start_prices(model)?;
        let (papers, from_lp) = Default::default();
        Ok(Self { model, settings, monitor, start, papers, from_lp })
    }

    pub fn build(&self, name: &str) -> Result<Policy> {
        let kind: Kind = name.parse()?;
        self.monitor.progress(&format!("building {name}"), 0.);
        let (model, network) = (self.model, self.model.network());
        let reserving = |ranking: &[usize], headroom| {
            Rule::Reserving(Reserving::new(network, ranking.to_vec(), headroom))
        };
        let ranked_by = |key: &dyn Fn(usize) -> f64| {
            let mut ranking: Vec<usize> = (0..network.routes.len()).collect();
            sort_descending(&mut ranking, key);
            reserving(&ranking, 0.)
        };

        let rule = match kind {
            Kind::FirstFit => Rule::FirstFit(FirstFit),
            Kind::Random => Rule::Random(Random),
            Kind::MaxReward => ranked_by(&|i| model.source(i).0.reward / network.routes[i].holding),
            Kind::MinCost => ranked_by(&|i| -model.cost_rate(model.source(i).1)),
            Kind::Index { headroom } => reserving(self.papers_ranking(), headroom),
            Kind::IndexLp { headroom } => reserving(self.lp_ranking(), headroom),
            Kind::Prices if model.needs_placing() || model.has_waiting() => {
                return Ok(prices_with_bonuses(model, &[], self.settings, self.monitor));
            }
            Kind::Priority | Kind::CMuTheta | Kind::Backfill if !model.has_waiting() => {
                return Err(Error::Input(format!(
                    "the policy {name:?} orders a queue, and nobody waits in this model; give a request type a patience, or use first-fit"
                )));
            }
            Kind::Priority | Kind::CMuTheta | Kind::Backfill => {
                let discipline = match kind {
                    Kind::Priority => Discipline::Priority((0..network.request_count()).collect()),
                    Kind::CMuTheta => Discipline::c_mu_theta(network),
                    _ => Discipline::Backfill,
                };
                return Ok(
                    Policy::new(name, model, Rule::FirstFit(FirstFit)).with_discipline(discipline)
                );
            }
            Kind::Prices => price_rule(model, self.settings, self.monitor),
            Kind::Adaptive => return train_adaptive(model, self.settings, self.monitor),
            Kind::Placing(placing) => return placing_policy(model, name, placing),
            Kind::Protecting => {
                if model.targets().is_empty() {
                    return Err(Error::Input(
                        "the policy protecting needs a target; give a request type a max_blocking"
                            .into(),
                    ));
                }
                let rivals = [self.build("prices")?, self.build("first-fit")?];
                return Ok(TargetSearch::new(model, self.settings, self.monitor)
                    .run(&rivals)?
                    .best
                    .policy
                    .renamed(name));
            }
            Kind::LeastLoaded => Rule::LeastLoaded(LeastLoaded),
            Kind::BestFit => Rule::BestFit(BestFit),
            Kind::BidPrice => Rule::Thresholds(bid_price(model)),
            Kind::TrunkReservation => {
                check_counts_suffice(model, name)?;
                Rule::Thresholds(trunk_reservation(&model.pooled(), self.settings, self.monitor))
            }
            // With no rival and no choice, turning a paying request away gains nothing.
            Kind::Optimal { .. }
                if model.supports(Technique::MarkovChain)
                    && network.routes.len() == 1
                    && network.gain(0) > 0. =>
            {
                Rule::FirstFit(FirstFit)
            }
            Kind::Optimal { reserving } => {
                return optimal_policy(model, name, reserving, MOST_STATES, self.monitor);
            }
        };
        with_usual_placer(Policy::new(name, model, rule), kind)
    }

    fn problem(&self) -> RelaxedProblem<'a> {
        RelaxedProblem::new(self.model.network(), self.settings.fixed_point.regime)
    }

    fn papers_ranking(&self) -> &[usize] {
        self.papers.get_or_init(|| {
            ranking_of_the_paper(&self.problem(), &self.settings.fixed_point, self.start.clone())
        })
    }

    fn lp_ranking(&self) -> &[usize] {
        self.from_lp.get_or_init(|| {
            let lp = match self.settings.fixed_point.regime {
                Regime::Limit => fluid(self.model),
                regime => &Relaxation::solve(self.model.network(), regime),
            };
            ranking_from_lp(&self.problem(), lp, self.papers_ranking())
        })
    }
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

    /// The policy with other capacities for the named pools, where `None` is no limit.
    ///
    /// Its ranking, levels or prices are carried over, not fitted again. An optimal policy is found
    /// anew if that is quick, and otherwise gives way to `prices` from the model alone. A small
    /// `protecting` policy is found anew too, for the same targets.
    pub fn with_capacities<'a>(
        &self,
        capacities: impl IntoIterator<Item = (&'a str, Option<u64>)>,
    ) -> Result<Self> {
        let mut all: Vec<_> = self.model().pools().iter().map(|pool| pool.capacity).collect();
        for (pool, capacity) in capacities {
            all[self.model().pool_position(pool)?] = capacity;
        }
        if self.model().pools().iter().map(|pool| &pool.capacity).eq(&all) {
            return Ok(self.clone());
        } else if matches!(self.rule(), Rule::Custom(_)) {
            return Err(Error::Input(
                "a custom policy cannot be resized; make one for the new model".into(),
            ));
        }
        let (model, settings) = (
            self.model().resized(all)?,
            Settings { tuning_arrivals: Some(0), ..Settings::default() },
        );
        let builder = Builder::new(&model, &settings, &())?;
        match self.resized(&model) {
            Some(carried) => Ok(carried),
            None if self.name() == "protecting" && !model.targets().is_empty() => {
                builder.build("protecting")
            }
            None => optimal_if_cheap(&model, &()).map_or_else(|| builder.build("prices"), Ok),
        }
    }

    /// The same policy with the capacities that `model` gives to its pools.
    pub fn with_capacities_of(&self, model: &Model) -> Result<Self> {
        let own = self.model();
        let differs = |pool: &&Pool| {
            own.pool_position(&pool.name)
                .ok()
                .is_none_or(|j| own.pools()[j].capacity != pool.capacity)
        };
        let changed: Vec<_> = model
            .pools()
            .iter()
            .filter(differs)
            .map(|pool| (pool.name.as_str(), pool.capacity))
            .collect();
        if changed.is_empty() { Ok(self.clone()) } else { self.with_capacities(changed) }
    }
}
