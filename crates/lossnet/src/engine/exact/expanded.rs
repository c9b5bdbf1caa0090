//! The Markov chain of a policy on a tiny model with spectrum, devices or machines.

use super::brackets::Brackets;
use super::evaluate::{Subject, evaluate};
use crate::error::Result;
use crate::model::Model;
use crate::monitor::Monitor;
use crate::policy::{Decide, Odds, Placer, Policy, Rule, Scratch, Situation, once};
use crate::state::{Cells, Counters, Expansion};

/// A policy as a rule on its model's [`Expansion`]. Its counters go on with what is held of each of
/// the policy's own counters, and then of each cell.
struct Expanded<'a> {
    policy: &'a Policy,
    expansion: &'a Expansion,
    empty: Cells,
}

impl Decide for Expanded<'_> {
    fn decide(&self, situation: Situation, draw: impl FnOnce(Odds) -> usize) -> Option<usize> {
        let Situation { request, context, .. } = situation;
        let (network, counters) = (self.policy.model().network(), &self.policy.counters().empty);
        let (of_counters, of_cells) =
            situation.free[situation.network.pool_count()..].split_at(counters.len());
        let less = |empty: &[u64], held: &[u64]| {
            Vec::from_iter(empty.iter().zip(held).map(|(all, held)| all.wrapping_sub(*held)))
        };
        let (free, cells) =
            (less(counters, of_counters), self.empty.with_free(less(&self.empty.free, of_cells)));
        let mut scratch = Scratch::new(network);
        let situation = Situation {
            network,
            request,
            free: &free,
            shortlist: None,
            context,
            scratch: &mut scratch,
        };
        self.expansion.route_of(&self.policy.choose(
            situation,
            Some(&cells),
            None,
            &mut once(draw),
        )?)
    }
}

/// `model` is the policy's own, but perhaps for its rates.
pub(super) fn evaluate_placed(
    model: &Model,
    policy: &Policy,
    limit: usize,
    monitor: &dyn Monitor,
) -> Result<Brackets> {
    let (own, expansion) = (policy.model(), Expansion::of(policy.model())?);
    let at_rates = expansion.model.markovian_at(|l, _| model.requests()[l].rate);
    let network = at_rates.network();
    if let Some(Placer::Table(placed)) = policy.placer().map(|placer| &**placer) {
        let table = Policy::new(policy.name(), &at_rates, Rule::Table(placed.table.clone()));
        return evaluate(network, &Subject::of(&table), limit, monitor);
    }
    let empty = Cells::new(own.network().layout.as_ref().expect("the model needs placing"));
    let inner = policy.counters();
    let counters =
        Counters::of_pools(network).extended(inner.empty.len() + empty.free.len(), |expanded| {
            let (route, taken) = &expansion.placements[expanded];
            let cells = taken.iter().map(|u| (inner.empty.len() + u.pool, u.units));
            inner.footprints[*route].iter().map(|u| (u.pool, u.units)).chain(cells)
        });
    let (rule, read) = (&Expanded { policy, expansion, empty }, vec![true; counters.empty.len()]);
    evaluate(
        network,
        &Subject {
            name: policy.name(),
            rule,
            counters: &counters,
            read,
            twins: Vec::new(),
            fills: false,
        },
        limit,
        monitor,
    )
}
