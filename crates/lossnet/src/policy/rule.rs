//! The one interface through which every policy decides, wherever it runs.

use super::Shortlist;
use super::custom::Custom;
use super::greedy::{BestFit, FirstFit, LeastLoaded, Random};
use super::prices::Prices;
use super::reserving::Reserving;
use super::table::Table;
use super::thresholds::Thresholds;
use crate::model::Network;
use crate::rows::prefetch;

/// Working memory for a decision, so that making one allocates nothing.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Scratch {
    pub unreserved: Vec<u64>,
    /// A bit for each rank whose type has its reservation.
    pub settled: Vec<u64>,
}

impl Scratch {
    pub fn new(network: &Network) -> Self {
        Self {
            unreserved: network.capacity.clone(),
            settled: vec![0; network.routes.len() / 64 + 1],
        }
    }
}

/// A request that waits for a decision.
pub(crate) struct Arrival<'a> {
    pub network: &'a Network,
    pub request: usize,
    /// The policy's gauges, which begin with the free units of each pool.
    pub free: &'a [u64],
    pub shortlist: Option<&'a Shortlist>,
    pub scratch: &'a mut Scratch,
}

pub(crate) trait Decide {
    /// A route of the request's type that fits, or `None` to block it.
    ///
    /// `draw(n)` gives one of `0..n`, each as likely. It is the only source of chance.
    fn decide(&self, arrival: Arrival, draw: impl FnOnce(usize) -> usize) -> Option<usize>;

    /// Brings what a decision on the type will read into the cache.
    #[inline(always)]
    fn fetch(&self, network: &Network, request: usize) {
        let routes = network.routes_of(request);
        prefetch(network.uses.joined(routes.clone()));
        prefetch(&network.routes[routes]);
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Rule {
    FirstFit(FirstFit),
    Random(Random),
    Reserving(Reserving),
    Table(Table),
    Prices(Box<Prices>),
    LeastLoaded(LeastLoaded),
    BestFit(BestFit),
    Thresholds(Thresholds),
    Custom(Custom),
}

/// Evaluates `$body` with `$rule` as the concrete type, so that a loop in it is compiled for each.
macro_rules! with_rule {
    ($any:expr, $rule:ident => $body:expr) => {
        match $any {
            $crate::policy::Rule::FirstFit($rule) => $body,
            $crate::policy::Rule::Random($rule) => $body,
            $crate::policy::Rule::Reserving($rule) => $body,
            $crate::policy::Rule::Table($rule) => $body,
            $crate::policy::Rule::LeastLoaded($rule) => $body,
            $crate::policy::Rule::BestFit($rule) => $body,
            $crate::policy::Rule::Thresholds($rule) => $body,
            $crate::policy::Rule::Custom($rule) => $body,
            $crate::policy::Rule::Prices(boxed) => {
                let $rule = &**boxed;
                $body
            }
        }
    };
}
pub(crate) use with_rule;
