//! The one interface through which every policy decides, wherever it runs.

use crate::model::Network;
use crate::numerics::prefetch;
use crate::state::{MachineIndex, RecentTraffic, Shortlist, State};
use crate::traffic::Declared;

/// Working memory for a decision, so that making one allocates nothing.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Scratch {
    pub unreserved: Vec<u64>,
    /// A bit for each rank whose type has its reservation.
    pub settled: Vec<u64>,
    #[serde(skip)]
    pub machines: MachineScratch,
}

/// What is kept between searches for a machine. It changes no decision.
#[derive(Clone, Debug, Default)]
pub(crate) struct MachineScratch {
    /// For each part of each route.
    pub indexes: Vec<MachineIndex>,
    pub found: Vec<(usize, f32)>,
    pub after: Vec<u64>,
}

impl Scratch {
    pub fn new(network: &Network) -> Self {
        Self {
            unreserved: network.capacity.clone(),
            settled: vec![0; network.routes.len() / 64 + 1],
            ..Self::default()
        }
    }
}

/// All that a policy may see when a request arrives.
pub(crate) struct Situation<'a> {
    pub network: &'a Network,
    pub request: usize,
    /// The policy's counters, which begin with the free units of each pool.
    pub free: &'a [u64],
    pub shortlist: Option<&'a Shortlist>,
    pub context: &'a Context<'a>,
    pub scratch: &'a mut Scratch,
}

/// What a policy may see beside the counters. The jump chain and the exact methods give none of it.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub time: Option<f64>,
    pub declared: Declared,
    /// Kept only for a policy that adapts to it.
    pub recent: Option<&'a RecentTraffic>,
}

impl Context<'_> {
    pub const NONE: Self = Self { time: None, declared: Declared::NOTHING, recent: None };
}

impl<'a> Context<'a> {
    /// Without the time, recent traffic means nothing.
    #[inline(always)]
    pub fn of(state: &'a State, declared: Declared) -> Self {
        let recent = state.recent.as_deref().filter(|_| state.time.is_some());
        Self { time: state.time, declared, recent }
    }
}

/// A random choice that a rule asks for.
#[derive(Clone, Copy)]
pub(crate) enum Odds<'a> {
    /// One of so many options, each as likely.
    Even(usize),
    /// One option for each of these probabilities.
    Weighted(&'a [f64]),
}

impl Odds<'_> {
    #[inline(always)]
    pub fn draw(self, rng: &mut fastrand::Rng) -> usize {
        match self {
            Self::Even(count) => rng.usize(..count),
            Self::Weighted(chances) => {
                let mut point = rng.f64();
                let beyond = |chance: &f64| {
                    point -= chance;
                    point < 0.
                };
                chances.iter().position(beyond).unwrap_or(chances.len() - 1)
            }
        }
    }
}

/// A source of chance in the form that can be passed by reference. A decision draws at most once.
pub(crate) fn once(draw: impl FnOnce(Odds) -> usize) -> impl FnMut(Odds) -> usize {
    let mut draw = Some(draw);
    move |odds| draw.take().map_or(0, |draw| draw(odds))
}

pub(crate) trait Decide {
    /// A route of the request's type that fits, or `None` to block it.
    ///
    /// `draw` is the only source of chance, so that the exact methods can go through every outcome.
    fn decide(&self, situation: Situation, draw: impl FnOnce(Odds) -> usize) -> Option<usize>;

    /// Prefetches what a decision on this request type will read. It changes no decision.
    #[inline(always)]
    fn fetch(&self, network: &Network, request: usize) {
        let routes = network.routes_of(request);
        prefetch(network.uses.joined(routes.clone()));
        prefetch(&network.routes[routes]);
    }
}
