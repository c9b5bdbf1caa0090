//! The capacity that can be bought, at which prices and within which limits.
//!
//! A vector of capacities has an entry for each pool that is sized, or for each kind of machine,
//! where it counts machines. An index into it is a *place*.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::options::Aim;
use super::pool_terms::PoolTerms;
use super::sizing::Outcome;
use crate::bound::{FluidPlan, MOST_PLANNED, Planning, Supply};
use crate::engine::{Estimate, RunPlan};
use crate::error::{Error, Result};
use crate::jobs::verdict::Target;
use crate::model::{Model, Network, Pool};

pub(super) struct SizingProblem {
    pub given: Model,
    pub aim: Aim,
    pub terms: Vec<PoolTerms>,
    /// The model with the most that may be bought, in which every usable pattern is a route.
    largest_model: Model,
    /// For each of its pools: the place among the terms, and the units that one of that brings.
    pub sources: Vec<(usize, u64)>,
}

impl SizingProblem {
    pub fn new(model: &Model, aim: Aim) -> Result<Self> {
        let limitless = model.pools().iter().all(|pool| pool.capacity.is_none());
        let sized = |pool: &Pool| {
            limitless
                || pool.capacity_price.is_some()
                || pool
                    .capacity
                    .or(pool.module)
                    .or(pool.min_capacity)
                    .or(pool.max_capacity)
                    .is_some()
        };
        let (mut terms, mut kinds, mut sources) = (Vec::new(), HashMap::new(), HashMap::new());
        for (position, pool) in model.pools().iter().enumerate().filter(|pool| sized(pool.1)) {
            let place = pool
                .on
                .as_ref()
                .map_or(terms.len(), |on| *kinds.entry(&on.machines.name).or_insert(terms.len()));
            sources.insert(position, (place, pool.on.as_ref().map_or(1, |on| on.each)));
            match &pool.on {
                Some(_) if place < terms.len() => {}
                Some(on) => terms.push(PoolTerms::of_machines(model, position, &on.machines)),
                None => terms.push(PoolTerms::new(position, pool)?),
            }
        }
        let mut problem = Self {
            given: model.clone(),
            aim,
            terms,
            largest_model: model.clone(),
            sources: Vec::new(),
        };
        problem.largest_model =
            problem.model(&problem.terms.iter().map(|terms| terms.most).collect::<Vec<_>>())?;
        let network = problem.largest_model.network();
        problem.sources = network.pool_positions.iter().map(|j| sources[j]).collect();
        for (users, &(place, _)) in network.users.iter().zip(&problem.sources) {
            if !problem.terms[place].is_machines {
                problem.terms[place].adapt_to(users.iter().map(|user| user.1));
            }
        }
        problem.check()?;
        Ok(problem)
    }

    fn check(&self) -> Result<()> {
        let routes = self.network().routes.len();
        if routes > MOST_PLANNED {
            return Err(Error::Limit(format!(
                "the model has {routes} patterns, and sizing takes up to {MOST_PLANNED}; keep fewer paths or machines"
            )));
        }

        let least = self.cost(&self.least());
        let fault = match self.aim {
            Aim::Revenue(budget) if !(0.0..=1e60).contains(&budget) => {
                format!("the budget is {budget}; give a finite number of 0 or more")
            }
            Aim::Revenue(budget) if !self.affords(&self.least()) => format!(
                "the budget is {budget}, and the least capacities allowed cost {least}; raise it, or lower min_capacity"
            ),
            Aim::Cost
                if self.given.requests().iter().all(|request| request.max_blocking.is_none()) =>
            {
                "the least cost needs a target; give a max_blocking".into()
            }
            _ => return Ok(()),
        };
        Err(Error::Input(fault))
    }

    pub fn network(&self) -> &Network {
        self.largest_model.network()
    }

    /// Refuses a model that is past the simulator's limits.
    pub fn check_simulation(&self) -> Result<()> {
        RunPlan::new(&self.largest_model).map(drop)
    }

    /// What a route of [`Self::network`] needs in order to fit, by place among the terms: units of a
    /// pool, or machines.
    pub fn uses(&self, route: usize) -> impl Iterator<Item = (usize, u64)> + use<> {
        let (pattern, mut needs) = (self.largest_model.source(route).1, IndexMap::new());
        for u in &self.network().uses[route] {
            let terms = self.terms[self.sources[u.pool].0];
            let units = if terms.is_machines {
                pattern.copies(&self.given.pools()[terms.position])
            } else {
                u.units
            };
            needs.insert(self.sources[u.pool].0, units);
        }
        needs.into_iter()
    }

    /// The names of the pools, and of the kinds of machine.
    pub fn names(&self) -> impl Iterator<Item = String> {
        let name =
            |pool: &Pool| pool.on.as_ref().map_or(&pool.name, |on| &on.machines.name).clone();
        self.terms.iter().map(move |terms| name(&self.given.pools()[terms.position]))
    }

    /// By name, the units of each pool that is sized in a plan's model, and its machines of each kind.
    pub fn named(&self, plan: &Model) -> [IndexMap<String, u64>; 2] {
        let is_sized = |(j, pool): &(usize, &Pool)| {
            pool.on.is_some() || self.terms.binary_search_by_key(j, |terms| terms.position).is_ok()
        };
        let pools = plan.pools().iter().enumerate().filter(is_sized);
        [
            pools.filter_map(|(_, pool)| Some((pool.name.clone(), pool.capacity?))).collect(),
            plan.machines().into_iter().map(|kind| (kind.name.clone(), kind.count)).collect(),
        ]
    }

    pub fn least(&self) -> Vec<u64> {
        self.terms.iter().map(|terms| terms.least).collect()
    }

    pub fn model(&self, capacities: &[u64]) -> Result<Model> {
        let pools = self.given.pools();
        // A kind's other pools follow its first.
        let units = |(terms, &count): (&PoolTerms, &u64)| {
            let each = pools[terms.position].on.as_ref().map_or(1, |on| on.each);
            (terms.position, Some(count * each))
        };
        self.given.resized(self.terms.iter().zip(capacities).map(units))
    }

    pub fn capacities_of(&self, model: &Model) -> Option<Vec<u64>> {
        let count = |pool: &Pool| pool.on.as_ref().map(|on| on.machines.count).or(pool.capacity);
        self.terms.iter().map(|terms| count(&model.pools()[terms.position])).collect()
    }

    pub fn cost(&self, capacities: &[u64]) -> f64 {
        self.terms
            .iter()
            .zip(capacities)
            .fold(0., |cost, (terms, &units)| cost + terms.price * units as f64)
    }

    pub fn budget(&self) -> Option<f64> {
        if let Aim::Revenue(budget) = self.aim { Some(budget) } else { None }
    }

    pub fn affords(&self, capacities: &[u64]) -> bool {
        self.budget().is_none_or(|budget| self.cost(capacities) <= budget * (1. + 1e-12))
    }

    /// How a system does under a policy, with what its capacity costs.
    pub fn outcome(&self, model: &Model, policy: Estimate, targets: Vec<Target>) -> Outcome {
        let units = |pool: &Pool| match &pool.on {
            Some(on) if on.machines.count_schedule.is_empty() => Some(on.machines.count as f64),
            Some(on) => Some(pool.mean_capacity()? / on.each as f64),
            None => pool.mean_capacity(),
        };
        let cost: Option<f64> = self
            .terms
            .iter()
            .map(|terms| Some(terms.price * units(&model.pools()[terms.position])?))
            .sum();
        let capacities =
            model.pools().iter().map(|pool| (pool.name.clone(), pool.capacity)).collect();
        Outcome {
            capacities,
            cost,
            profit: cost.map(|cost| policy.revenue - cost),
            policy,
            targets,
        }
    }

    pub fn nearest(&self, wanted: impl Fn(usize) -> f64) -> Vec<u64> {
        self.terms.iter().enumerate().map(|(place, terms)| terms.nearest(wanted(place))).collect()
    }

    /// Spends `outlay` on the capacities `wanted(place, level)`, which grow with the level. Finds
    /// the highest level that it affords, rounds down, and spends the rest on the pools that
    /// rounding cut most. Returns the level and the capacities.
    pub fn spend(&self, outlay: f64, wanted: impl Fn(usize, f64) -> f64) -> (f64, Vec<u64>) {
        let at = |level: f64, rounded: fn(&PoolTerms, f64) -> f64| -> f64 {
            self.terms
                .iter()
                .enumerate()
                .map(|(place, terms)| terms.price * rounded(terms, wanted(place, level)))
                .sum()
        };
        let (mut low, mut high) = (-50., 50.);
        for _ in 0..60 {
            let level = (low + high) / 2.;
            *if at(level, |terms, units| units.clamp(terms.least as f64, terms.most as f64))
                <= outlay
            {
                &mut low
            } else {
                &mut high
            } = level;
        }
        let mut capacities: Vec<u64> = self
            .terms
            .iter()
            .enumerate()
            .map(|(place, terms)| terms.below(wanted(place, low)))
            .collect();
        let cut: Vec<f64> = (0..capacities.len())
            .map(|place| {
                (wanted(place, low) - capacities[place] as f64) / self.terms[place].module as f64
            })
            .collect();
        let mut order: Vec<usize> = (0..cut.len()).filter(|&place| cut[place] > 0.).collect();
        order.sort_by(|&a, &b| cut[b].total_cmp(&cut[a]));
        let mut left = outlay * (1. + 1e-13) - self.cost(&capacities);
        for place in order {
            let PoolTerms { price, module, most, .. } = self.terms[place];
            if capacities[place] < most && price * module as f64 <= left {
                capacities[place] += module;
                left -= price * module as f64;
            }
        }
        (low, capacities)
    }

    pub fn fluid_plan(&self, budget: Option<f64>, targets: &[(usize, f64)]) -> FluidPlan {
        let supply = |terms: &PoolTerms| Supply {
            price: terms.price,
            least: terms.least as f64,
            most: terms.most as f64,
        };
        let supplies = self.terms.iter().map(supply).collect();
        let sources = self.sources.iter().map(|&(place, each)| (place, each as f64)).collect();
        let (revenue_weight, cost_weight) =
            (f64::from(self.aim != Aim::Cost), f64::from(budget.is_none()));
        Planning {
            sources,
            network: self.network(),
            supplies,
            targets: targets.to_vec(),
            revenue_weight,
            cost_weight,
            budget,
        }
        .solve()
    }
}
