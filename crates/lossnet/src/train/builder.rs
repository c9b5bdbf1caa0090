//! Builds the built-in policies.

use std::cell::OnceCell;

use super::adaptive::train_adaptive;
use super::names::{Admission, Order, Recipe};
use super::optimal::{optimal_if_cheap, optimal_policy};
use super::prices::prices_policy;
use super::targets::TargetSearch;
use super::thresholds::{bid_price, trunk_reservation};
use crate::bound::{Regime, Relaxation, fluid};
use crate::engine::MOST_STATES;
use crate::error::{Error, Result};
use crate::model::{Model, Pool, Technique};
use crate::monitor::Monitor;
use crate::numerics::sort_descending;
use crate::policy::{
    BestFit, Discipline, FirstFit, LeastLoaded, Policy, Random, Reserving, Rule, StoredPlacer,
    cannot_choose_slots,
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
        let (model, network, recipe) = (self.model, self.model.network(), name.parse::<Recipe>()?);
        self.monitor.progress(&format!("building {name}"), 0.);
        let placement = recipe.placement.map(|placer| self.suited(placer, name)).transpose()?;
        if recipe.order.is_some() {
            model.require_waiting(name)?;
        }
        let discipline = recipe.order.map(|order| match order {
            Order::FirstCome => Discipline::FirstCome,
            Order::Priority => Discipline::Priority((0..network.request_count()).collect()),
            Order::CMuTheta => Discipline::c_mu_theta(network),
            Order::Backfill => Discipline::Backfill,
        });
        let policy = match recipe.admission {
            None => self.without_admission(placement.unwrap_or(StoredPlacer::FirstFit)),
            Some(Admission::Prices) => {
                let fixed = (placement, discipline.clone());
                prices_policy(model, fixed, None, self.settings, self.monitor)
            }
            Some(admission) => {
                let (placer, has_order) = (placement.as_ref(), discipline.is_some());
                let policy = match admission {
                    Admission::Adaptive => {
                        train_adaptive(model, placer, has_order, self.settings, self.monitor)?
                    }
                    _ => self.admitting(admission, placer, name)?,
                };
                let placed = placement.and_then(|placer| policy.placed_by(placer));
                placed.map_or(policy, Policy::led_by_its_placer)
            }
        };
        Ok(discipline.into_iter().fold(policy, Policy::with_discipline).renamed(name))
    }

    /// The placer, unless the model has no use for it.
    fn suited(&self, placer: StoredPlacer, name: &str) -> Result<StoredPlacer> {
        // A pool of devices that has failed, or that a plan leaves out, is an ordinary pool of 0.
        let has_lost_a_pool = !self.model.has_spectrum()
            && self.model.pools().iter().any(|pool| pool.capacity == Some(0));
        match placer.needs(self.model) {
            None => Ok(placer),
            Some(_) if has_lost_a_pool => Ok(StoredPlacer::BestFit),
            Some(needs) => Err(Error::Input(format!(
                "the policy {name:?} needs a model with {needs}; use best-fit, or import the model again"
            ))),
        }
    }

    /// First-fit and random take whatever fits. The others take whatever fits and does not lose money.
    fn without_admission(&self, placer: StoredPlacer) -> Policy {
        let rule = match placer {
            StoredPlacer::FirstFit => Rule::FirstFit(FirstFit),
            StoredPlacer::Random => Rule::Random(Random),
            StoredPlacer::LeastLoaded => Rule::LeastLoaded(LeastLoaded),
            _ => Rule::BestFit(BestFit),
        };
        let policy = Policy::new(placer.name(), self.model, rule);
        policy.placed_by(placer).filter(|_| self.model.needs_placing()).unwrap_or(policy)
    }

    /// The policy of an admission other than prices and adaptive, with its usual placement.
    fn admitting(
        &self,
        admission: Admission,
        placement: Option<&StoredPlacer>,
        name: &str,
    ) -> Result<Policy> {
        let Self { model, settings, monitor, .. } = *self;
        let network = model.network();
        let reserving = |ranking: &[usize], headroom| {
            Rule::Reserving(Reserving::new(network, ranking.to_vec(), headroom))
        };
        let ranked_by = |key: &dyn Fn(usize) -> f64| {
            let mut ranking: Vec<usize> = (0..network.routes.len()).collect();
            sort_descending(&mut ranking, key);
            reserving(&ranking, 0.)
        };
        let rule = match admission {
            Admission::Protecting => return self.protecting(),
            // With no rival and no choice, turning a paying request away gains nothing.
            Admission::Optimal { .. }
                if model.supports(Technique::MarkovChain)
                    && network.routes.len() == 1
                    && network.gain(0) > 0. =>
            {
                Rule::FirstFit(FirstFit)
            }
            Admission::Optimal { reserving } => {
                return optimal_policy(model, name, reserving, MOST_STATES, monitor);
            }
            _ if placement.is_none() && model.has_spectrum() => {
                return Err(cannot_choose_slots(name));
            }
            Admission::MaxReward => {
                ranked_by(&|i| model.source(i).0.reward / network.routes[i].holding)
            }
            Admission::MinCost => ranked_by(&|i| -model.cost_rate(model.source(i).1)),
            Admission::Index { headroom } => reserving(self.papers_ranking(), headroom),
            Admission::IndexLp { headroom } => reserving(self.lp_ranking(), headroom),
            Admission::BidPrice => Rule::Thresholds(bid_price(model)),
            Admission::TrunkReservation => {
                let counts = model.pooled();
                let counts =
                    if counts.waits_are_negligible() { counts.without_waiting() } else { counts };
                Rule::Thresholds(trunk_reservation(&counts, settings, monitor))
            }
            Admission::Prices | Admission::Adaptive => {
                unreachable!("they are fitted together with the other parts")
            }
        };
        let policy = Policy::new(name, model, rule);
        Ok(policy
            .placed_by(StoredPlacer::BestFit)
            .filter(|_| model.needs_placing())
            .unwrap_or(policy))
    }

    fn protecting(&self) -> Result<Policy> {
        if self.model.targets().is_empty() {
            return Err(Error::Input(
                "the policy protecting needs a target; give a request type a max_blocking".into(),
            ));
        }
        let rivals = [self.build("prices")?, self.build("first-fit")?];
        Ok(TargetSearch::new(self.model, self.settings, self.monitor).run(&rivals)?.best.policy)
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
    /// Builds a built-in policy, such as `first-fit`, `index:0.01` or `backfill+packing`.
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
        name.parse::<Recipe>().map(|_| ())
    }

    /// Whether `name` is this part, or joins it to others.
    #[doc(hidden)]
    pub fn name_has(name: &str, part: &str) -> bool {
        name.split('+').any(|own| own.trim() == part)
    }

    /// The policy with other capacities for the named pools, where `None` is no limit. A capacity
    /// replaces a schedule.
    ///
    /// Its ranking, levels or prices are carried over, not fitted again. An optimal policy is found
    /// anew if that is quick, and otherwise gives way to `prices` from the model alone. A small
    /// `protecting` policy is found anew too, for the same targets.
    pub fn with_capacities<'a>(
        &self,
        capacities: impl IntoIterator<Item = (&'a str, Option<u64>)>,
    ) -> Result<Self> {
        let mut changes = Vec::new();
        for (pool, capacity) in capacities {
            changes.push((self.model().pool_position(pool)?, capacity));
        }
        self.on(self.model().resized(changes)?)
    }

    /// The same policy with the capacities and the shifts that `model` gives to its pools.
    pub fn with_capacities_of(&self, model: &Model) -> Result<Self> {
        let own = self.model();
        model.pools().iter().try_for_each(|pool| own.pool_position(&pool.name).map(drop))?;
        let resized = |own: &Pool| match model.pool_position(&own.name) {
            Ok(position) => own.with_capacity_of(&model.pools()[position]),
            Err(_) => own.clone(),
        };
        self.on(own.rebuilt(own.pools().iter().map(resized).collect(), own.requests().to_vec())?)
    }

    /// The policy on `model`, which is its own after a change of scale or a failure. It is carried over
    /// as by [`Self::with_capacities`], and takes the model's rates too if any capacity has changed.
    pub fn carried_to(&self, model: &Model) -> Result<Self> {
        let shape = |model: &Model| -> Vec<_> {
            model.requests().iter().map(|own| (own.name.clone(), own.patterns.len())).collect()
        };
        if self.check_applies_to(model).is_ok() || shape(model) != shape(self.model()) {
            return self.check_applies_to(model).map(|()| self.clone());
        }
        let in_own_order = |own: &Pool| Ok(model.pools()[model.pool_position(&own.name)?].clone());
        let pools = self.model().pools().iter().map(in_own_order).collect::<Result<_>>()?;
        self.on(self.model().rebuilt(pools, model.requests().to_vec())?)
    }

    /// The policy on its own model with other capacities.
    fn on(&self, model: Model) -> Result<Self> {
        if model == *self.model() {
            return Ok(self.clone());
        } else if matches!(self.rule(), Rule::Custom(_)) {
            return Err(Error::Input(
                "a custom policy cannot be resized; make one for the new model".into(),
            ));
        }
        let settings = Settings { tuning_arrivals: Some(0), ..Settings::default() };
        let builder = Builder::new(&model, &settings, &())?;
        match self.resized(&model) {
            Some(carried) => Ok(carried),
            None if self.name() == "protecting" && !model.targets().is_empty() => {
                builder.build("protecting")
            }
            None => optimal_if_cheap(&model, &()).map_or_else(|| builder.build("prices"), Ok),
        }
    }
}
