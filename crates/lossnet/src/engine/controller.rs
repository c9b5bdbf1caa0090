//! Asks a policy for a decision.

use serde::{Deserialize, Serialize};

use crate::model::Network;
use crate::numerics::Generator;
use crate::policy::{Context, Decide, Policy, QueueView, Reception, Scratch, Situation};
use crate::state::{Cells, Counters, Queues};

/// A policy at work: the state that it sees, and what it needs to decide.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Controller {
    /// The readings of the policy's counters, which begin with the free units of each pool.
    pub free: Vec<u64>,
    /// Present if the model has spectrum, devices or machines.
    pub cells: Option<Box<Cells>>,
    pub scratch: Scratch,
    /// For policies that choose at random. Traffic has its own, so that it is the same for all.
    pub rng: Generator,
}

impl Controller {
    /// Starts with nothing held.
    pub fn new(network: &Network, counters: &Counters, seed: u64) -> Self {
        let rng = Generator(fastrand::Rng::with_seed(seed));
        let cells = network.layout.as_ref().map(|layout| Cells::new(layout).into());
        Self { free: counters.readings(), cells, scratch: Scratch::new(network), rng }
    }

    /// `rule` is the policy's own, perhaps as its concrete type so that it can be inlined.
    #[inline(always)]
    pub fn decide(
        &mut self,
        rule: &impl Decide,
        policy: &Policy,
        request: usize,
        context: &Context,
    ) -> Option<usize> {
        let (network, shortlist) = (policy.model().network(), policy.counters().shortlist.as_ref());
        let Self { free, scratch, rng, .. } = self;
        let situation = Situation { shortlist, network, request, free, context, scratch };
        let choice = rule.decide(situation, |odds| odds.draw(&mut rng.0));
        debug_assert!(
            choice.is_none_or(|route| network.fits(route, free)),
            "a pool is over capacity"
        );
        choice
    }

    /// [`Self::decide`] for any model. The placement stays in the scratch until the next decision.
    #[inline(always)]
    pub fn decide_and_place(
        &mut self,
        rule: &impl Decide,
        policy: &Policy,
        request: usize,
        context: &Context,
    ) -> Option<usize> {
        if self.cells.is_some() {
            self.place(policy, request, context)
        } else {
            self.decide(rule, policy, request, context)
        }
    }

    #[inline(never)]
    fn place(&mut self, policy: &Policy, request: usize, context: &Context) -> Option<usize> {
        let (network, Self { free, cells, scratch, rng }) = (policy.model().network(), self);
        let situation = Situation { shortlist: None, network, request, free, context, scratch };
        policy.choose(situation, cells.as_deref(), |odds| odds.draw(&mut rng.0))
    }

    /// [`Policy::dispatch`] in this state.
    #[inline]
    pub fn dispatch(
        &mut self,
        policy: &Policy,
        queues: &Queues,
        arrival: Option<usize>,
        context: &Context,
    ) -> Reception {
        let view = QueueView { network: policy.model().network(), queues, free: &self.free };
        policy.dispatch(
            view,
            arrival,
            (self.cells.as_deref(), context),
            &mut self.scratch,
            &mut self.rng.0,
        )
    }
}
