//! Builds the built-in policies.

use std::cell::OnceCell;

use super::greedy::{BestFit, FirstFit, LeastLoaded, Random};
use super::{Kind, Policy, Reserving, Rule, Thresholds};
use crate::bound::Relaxation;
use crate::ranking::{self, Problem, from_lp, sort_descending};
use crate::targets::Search;
use crate::{Error, Model, Monitor, Regime, Result, Settings, exact};

const CHEAP_STATES: usize = 20_000;

/// Builds policies for one model, and finds each ranking only once.
pub(crate) struct Builder<'a> {
    model: &'a Model,
    settings: &'a Settings,
    monitor: &'a dyn Monitor,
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
            Kind::Prices => {
                Rule::Prices(super::fit_prices(model, self.settings, self.monitor).into())
            }
            Kind::Protecting => {
                if model.targets().is_empty() {
                    return Err(Error::Input(
                        "the policy protecting needs a target; give a request type a max_blocking"
                            .into(),
                    ));
                }
                let rivals = [self.build("prices")?, self.build("first-fit")?];
                return Ok(Search::new(model, self.settings, self.monitor)
                    .run(&rivals)?
                    .best
                    .policy
                    .renamed(name));
            }
            Kind::LeastLoaded => Rule::LeastLoaded(LeastLoaded),
            Kind::BestFit => Rule::BestFit(BestFit),
            Kind::BidPrice => Rule::Thresholds(Thresholds::bid_price(model)),
            Kind::TrunkReservation => {
                Rule::Thresholds(Thresholds::trunk_reservation(model, self.settings, self.monitor))
            }
            // With no rival and no choice, turning a paying request away gains nothing.
            Kind::Optimal { .. }
                if model.is_markovian() && network.routes.len() == 1 && network.gain(0) > 0. =>
            {
                Rule::FirstFit(FirstFit)
            }
            Kind::Optimal { reserving } => {
                return self.optimal(name, reserving, exact::MOST_STATES);
            }
        };
        Ok(Policy::new(name, model, rule))
    }

    fn optimal(&self, name: &str, reserving: bool, most_states: usize) -> Result<Policy> {
        self.model.check_markovian("the optimal policy")?;
        let (table, optimum) =
            exact::optimal(self.model.network(), reserving, most_states, self.monitor)?;
        Ok(Policy { optimum: Some(optimum), ..Policy::new(name, self.model, Rule::Table(table)) })
    }

    /// The optimal policy, if finding it takes about a second or less and the search converges.
    pub fn optimal_if_cheap(&self) -> Option<Policy> {
        self.optimal_within(CHEAP_STATES)
    }

    pub fn optimal_within(&self, most_states: usize) -> Option<Policy> {
        let policy = self.optimal("optimal", false, most_states).ok()?;
        policy
            .optimum
            .is_some_and(|optimum| optimum.width() <= 1e-4 * optimum.high)
            .then_some(policy)
    }

    fn problem(&self) -> Problem<'a> {
        Problem::new(self.model.network(), self.settings.fixed_point.regime)
    }

    fn papers_ranking(&self) -> &[usize] {
        self.papers.get_or_init(|| {
            ranking::of_the_paper(&self.problem(), &self.settings.fixed_point, self.start.clone())
        })
    }

    fn lp_ranking(&self) -> &[usize] {
        self.from_lp.get_or_init(|| {
            let lp = match self.settings.fixed_point.regime {
                Regime::Limit => self.model.fluid(),
                regime => &Relaxation::solve(self.model.network(), regime),
            };
            from_lp::ranking(&self.problem(), lp, self.papers_ranking())
        })
    }
}
