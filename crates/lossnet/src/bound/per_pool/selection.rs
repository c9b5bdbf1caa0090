//! Chooses the pools and cuts that get a chain, and its form, so that the bound ends within its budget.

use super::cuts::{Cut, CutSearch};
use super::member::Member;
use super::states::Form;
use crate::bound::relaxation::Relaxation;
use crate::model::Network;
use crate::numerics::one_pool;

/// Chains are added only while the budget still allows this many steps.
const FEWEST_STEPS: f64 = 60.;
/// The usual sweeps in a step, and in a proof.
const SWEEPS: [f64; 2] = [1.5, 4.];
/// A chain is exact throughout if its sweep costs under the first share of the budget. It is exact in the
/// proof alone if that costs under the second.
const EXACT: [f64; 2] = [2e-5, 0.007];
/// The share of the budget that all proofs may take.
const PROOFS: f64 = 0.3;
/// The most operations in one sweep, which also limits a chain's memory.
const DEAREST_SWEEP: f64 = 2e8;
/// A pool gets no chain if its congestion puts less than this share of the bound at risk.
const LEAST_AT_RISK: f64 = 1e-4;
/// A cut is tried if it needs this share of the free units that it has. The measure is rough.
const TIGHT: f64 = 0.8;
/// A pool or a cut has a price if it collects this share of the rewards that pass through it.
const PRICED: f64 = 0.05;
/// A cut of this age, in steps, loses its chain if it collects under this share of what passes through it.
const IDLE: (usize, f64) = (40, 0.01);

pub(super) struct Selection<'a> {
    network: &'a Network,
    fluid: &'a Relaxation,
    budget: f64,
    /// The pools that could still get a chain.
    waiting: Vec<Cut>,
    pub members: Vec<Member>,
    /// About the operations spent so far, on everything.
    pub spent: f64,
}

impl<'a> Selection<'a> {
    pub fn new(network: &'a Network, fluid: &'a Relaxation, budget: f64) -> Self {
        let pools = (0..network.pool_count()).map(|pool| Cut::of(network, vec![pool], 1));
        let waiting = pools.filter(|cut| !cut.classes.is_empty()).collect();
        Self { network, fluid, budget, waiting, members: Vec::new(), spent: 0. }
    }

    fn proof_cost(cut: &Cut, form: Form) -> f64 {
        cut.step_cost(if form == Form::UsualMix { Form::ByClass } else { form }, SWEEPS[1])
    }

    /// About the operations that the proof will take.
    pub fn proofs(&self) -> f64 {
        self.members
            .iter()
            .map(|member| Self::proof_cost(&member.cut, member.chain.states.form))
            .sum()
    }

    /// About the operations in the types' part of a step.
    pub fn types_cost(&self) -> f64 {
        40. * self.network.uses.items().len() as f64
    }

    /// The form that a new chain would have, when the other proofs take `proofs`.
    fn form(&self, cut: &Cut, proofs: f64) -> Form {
        let exact = Form::ByClass.sweep_cost(cut.capacity, &cut.classes);
        let small = Form::AnyMix.sweep_cost(cut.capacity, &cut.classes);
        let is_provable = exact <= (EXACT[1] * self.budget).min(DEAREST_SWEEP)
            && proofs + Self::proof_cost(cut, Form::UsualMix) <= PROOFS * self.budget;
        if exact <= (EXACT[0] * self.budget).min(DEAREST_SWEEP).max(2. * small) {
            Form::ByClass
        } else if is_provable {
            Form::UsualMix
        } else {
            Form::AnyMix
        }
    }

    /// Gives chains to the cuts, in order, where the budget allows.
    fn admit(&mut self, cuts: Vec<Cut>, shares: &[f64]) {
        let steps = self.members.iter().map(|member| member.cost(SWEEPS[0]));
        let (mut step, mut proofs) = (self.types_cost() + steps.sum::<f64>(), self.proofs());
        for cut in cuts {
            let form = self.form(&cut, proofs);
            let (cost, proof) = (cut.step_cost(form, SWEEPS[0]), Self::proof_cost(&cut, form));
            if cost > DEAREST_SWEEP
                || self.spent + FEWEST_STEPS * (step + cost) + proofs + proof > self.budget
            {
                continue;
            }
            (step, proofs) = (step + cost, proofs + proof);
            let price = cut.pool().map_or(0., |pool| self.fluid.prices[pool]);
            self.members.push(Member::new(self.network, cut, form, price, shares));
        }
    }

    /// Adds pools, in order of the revenue that their random congestion risks for each operation.
    pub fn add_pools(&mut self, shares: &[f64]) {
        let (network, left) = (self.network, self.budget - self.spent);
        let at_risk = |pool: usize| {
            let users = &network.users[pool];
            let offered: Vec<_> =
                users.iter().map(|&(i, units)| (network.load(i) * shares[i], units)).collect();
            let blocking =
                one_pool(network.capacity[pool], &offered).unwrap_or_else(|| vec![1.; users.len()]);
            users
                .iter()
                .zip(blocking)
                .map(|(&(i, _), blocking)| network.gain(i) * shares[i] * blocking)
                .sum::<f64>()
        };
        let (mut wanted, mut others) = (Vec::new(), Vec::new());
        for cut in std::mem::take(&mut self.waiting) {
            let cost = cut.step_cost(self.form(&cut, 0.), SWEEPS[0]);
            if cost > DEAREST_SWEEP || FEWEST_STEPS * (cost + self.types_cost()) > left {
                continue;
            }
            match at_risk(cut.pools[0]) {
                risk if risk > LEAST_AT_RISK * self.fluid.bound => wanted.push((risk / cost, cut)),
                _ => others.push(cut),
            }
        }
        wanted.sort_by(|a, b| b.0.total_cmp(&a.0));
        // What the budget refuses now, it would refuse later.
        self.admit(wanted.into_iter().map(|pool| pool.1).collect(), shares);
        self.waiting = others;
    }

    /// Adds the tightest sums of pools that have no chain, and counts in lots where units go to waste.
    pub fn add_cuts(&mut self, shares: &[f64]) {
        let mut priced = vec![false; self.network.pool_count()];
        let mut seeds = Vec::new();
        for member in &self.members {
            if let Some(pool) = member.cut.pool() {
                priced[pool] = member.collected() > PRICED;
                seeds.push((member.response.gain, pool));
            }
        }
        seeds.sort_by(|a, b| b.0.total_cmp(&a.0));
        let seeds: Vec<usize> = seeds.into_iter().map(|seed| seed.1).collect();
        let mut search = CutSearch::new(self.network, shares, &priced);
        let found = search.grow(&seeds, self.budget / 100.);
        self.spent += search.spent;
        let is_new = |pools: &[usize], lot| {
            self.members.iter().all(|member| member.cut.pools != pools || member.cut.lot != lot)
        };
        let tight =
            found.into_iter().take_while(|cut| cut.1 > TIGHT).filter(|cut| is_new(&cut.0, 1));
        let sums = tight.take(seeds.len() / 4 + 2).map(|cut| Cut::of(self.network, cut.0, 1));
        // A pool's exact chain already knows that its last units are too few for a request.
        let unaware = |member: &&Member| {
            member.cut.lot == 1
                && member.collected() > PRICED
                && (member.chain.states.form != Form::ByClass || member.cut.pools.len() > 1)
        };
        let rounded = self.members.iter().filter(unaware).filter_map(|Member { cut, .. }| {
            let lot =
                cut.wasteful_size(self.network, shares).filter(|&lot| is_new(&cut.pools, lot))?;
            Some(Cut::of(self.network, cut.pools.clone(), lot))
        });
        let (cuts, known) = (sums.chain(rounded).collect(), self.members.len());
        self.admit(cuts, shares);
        let (old, new) = self.members.split_at_mut(known);
        for member in new.iter_mut().filter(|member| member.cut.lot > 1) {
            let is_parent =
                |other: &&mut Member| other.cut.lot == 1 && other.cut.pools == member.cut.pools;
            if let Some(parent) = old.iter_mut().find(is_parent) {
                member.take_over(parent);
            }
        }
    }

    pub fn drop_idle_cuts(&mut self) {
        self.members.retain(|member| {
            member.cut.pool().is_some() || member.age < IDLE.0 || member.collected() > IDLE.1
        });
    }
}
