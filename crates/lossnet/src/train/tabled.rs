//! From a small model to its decision problem, and from choices back to a policy.

use crate::bound::{Choice, DecisionSpace, Slice, SmallSystem};
use crate::engine::{MOST_SYSTEM_STATES, TAIL, too_many_states};
use crate::error::Result;
use crate::model::{Model, Technique};
use crate::policy::{Change, DecisionTable, Discipline, FirstFit, Policy, Rule, TableEntries};
use crate::state::Expansion;

/// Over a cycle the optimum is known only to a part in a thousand, so queues are cut sooner.
const TAIL_OVER_A_CYCLE: f64 = 1e-5;
const MOST_ROUTES: usize = 2000;

pub(super) struct Tabled {
    model: Model,
    pub space: DecisionSpace,
    pub slices: Vec<Slice>,
    routes: usize,
    /// The greatest chance that an arrival finds a queue at its cut.
    pub tail: f64,
    /// The most that cutting the queues can have taken from the optimum. A policy with whole queues can be
    /// imitated by one that only pretends to keep those past the cut, and so loses at most their rewards.
    pub lost_to_cuts: f64,
}

impl Tabled {
    /// `Err` if it has more than `limit` states, or would take more than `budget` operations.
    pub fn new(model: &Model, limit: usize, budget: f64) -> Result<Self> {
        model.require(Technique::ExactValues, "the optimal policy")?;
        let (expansion, limit) = (Expansion::if_needed(model)?, limit.min(MOST_SYSTEM_STATES));
        let too_large = || too_many_states("the optimal policy", limit);
        let routes = expansion.as_ref().map_or(model, |own| &own.model).network().routes.len();
        if routes > MOST_ROUTES {
            return Err(too_large());
        }
        let tail = if model.cycle().is_some() { TAIL_OVER_A_CYCLE } else { TAIL };
        let system = SmallSystem::of(model, expansion.as_deref(), tail)?;
        let is_cut = |l: usize| {
            model
                .network()
                .queues
                .get(l)
                .is_some_and(|own| system.lines[l].terms.places < own.places)
        };
        let cut = system.ways.iter().filter(|way| is_cut(way.request));
        let lost_to_cuts =
            cut.map(|way| tail * model.network().rates[way.request] * way.reward.max(0.)).sum();
        let space = DecisionSpace::new(system, limit);
        let space = space
            .filter(|own| own.system.is_steady() || own.work() <= budget)
            .ok_or_else(too_large)?;
        Ok(Self { model: model.clone(), slices: space.slices(), space, routes, tail, lost_to_cuts })
    }

    /// The policy that has these choices in each slice. `options` gives those of one entry, with their chances.
    pub fn policy<T>(
        &self,
        name: &str,
        of_slice: impl Fn(usize) -> T,
        options: impl Fn(&T, usize, &mut Vec<(Choice, f64)>),
    ) -> Policy {
        let (space, ways) = (&self.space, &self.space.system.ways);
        let code = |own: &(Choice, f64)| match own.0 {
            Choice::Nothing => DecisionTable::NONE,
            Choice::Join => DecisionTable::JOIN,
            Choice::Start(way) => ways[way as usize].route as i32,
        };
        let mut entries = TableEntries { classes: vec![None; self.routes], ..Default::default() };
        ways.iter().for_each(|way| entries.classes[way.route] = way.sure_class());
        entries.counts.extend((0..space.len()).flat_map(|state| space.counts(state)));
        if !space.system.is_steady() {
            entries.slice_ends.extend(self.slices[1..].iter().map(|slice| slice.start));
            entries.slice_ends.push(self.model.periods().cycle);
        }
        let (mut last, mut now) =
            (vec![Vec::new(); space.len() * space.choices_a_state()], Vec::new());
        for slice in 0..self.slices.len() {
            let all = of_slice(slice);
            for (entry, last) in last.iter_mut().enumerate() {
                now.clear();
                options(&all, entry, &mut now);
                if slice == 0 {
                    entries.choices.push(code(&now[0]));
                }
                if now != *last && (slice > 0 || now.len() > 1) {
                    let chances = now.iter().map(|own| own.1).collect();
                    entries.changes.push(Change(
                        entry,
                        slice,
                        now.iter().map(code).collect(),
                        chances,
                    ));
                }
                last.clone_from(&now);
            }
        }
        entries.changes.sort_by_key(|change| change.0);
        let table = entries.restore(&self.model).expect("it was made for this model");
        Policy::new(name, &self.model, Rule::FirstFit(FirstFit))
            .with_discipline(Discipline::Table(table.into()))
    }
}
