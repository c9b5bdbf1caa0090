//! Targets that the limits on capacity put out of reach, whatever the policy.

use indexmap::IndexMap;

use super::Market;
use crate::erlang::erlang_b;
use crate::{Model, Result, Terms};

/// In place of such a target, the search aims at this multiple of the least blocking.
const SLACK: f64 = 1.01;

/// By name, each type whose least blocking is above its target, with that blocking.
///
/// At best a type has all its patterns to itself, each as quick as the quickest. That is Erlang's
/// system, where admitting every request blocks least.
pub(super) fn out_of_reach(market: &Market) -> IndexMap<String, f64> {
    let (model, network) = (&market.given, market.network());
    let least = |l: usize| {
        let room = |route: usize| {
            let room = network.uses[route].iter().map(|u| network.capacity[u.pool] / u.units);
            room.min().unwrap_or(u64::MAX)
        };
        let servers = network.routes_of(l).map(room).fold(0, u64::saturating_add);
        let load = network.routes_of(l).map(|route| network.load(route)).reduce(f64::min);
        load.map_or(1., |load| erlang_b(load, servers.min(1 << 50)))
    };
    let targets = model.targets().into_iter().filter(|_| model.is_markovian());
    let beyond =
        targets.map(|(l, target)| (l, target, least(l))).filter(|own| own.2 > own.1 * (1. + 1e-9));
    beyond.map(|(l, _, least)| (model.requests()[l].name.clone(), least)).collect()
}

/// Chasing such a target would buy capacity for ever smaller gains, so the search gets these.
pub(super) fn loosened(model: &Model, least: &IndexMap<String, f64>) -> Result<Model> {
    let target = |(name, least): (&String, &f64)| (Some(name.clone()), (SLACK * least).min(1.));
    model
        .with_terms(&Terms { max_blocking: least.iter().map(target).collect(), ..Terms::default() })
}
