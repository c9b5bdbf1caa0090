//! Targets that the limits on capacity put out of reach, whatever the policy.

use indexmap::IndexMap;

use super::problem::SizingProblem;
use crate::error::Result;
use crate::model::{Model, Technique, Terms, Use};
use crate::numerics::erlang_b;

/// In place of such a target, the search aims at this multiple of the least blocking.
const SLACK: f64 = 1.25;

/// The most requests that the route can hold at once.
fn room(problem: &SizingProblem, route: usize) -> u64 {
    let network = problem.network();
    network.uses[route].iter().map(|u| network.capacity[u.pool] / u.units).min().unwrap_or(u64::MAX)
}

/// By name, each type whose least blocking is above its target, with that blocking.
///
/// At best a type has all its patterns to itself, each as quick as the quickest. That is Erlang's
/// system, where admitting every request blocks least.
pub(super) fn targets_out_of_reach(problem: &SizingProblem) -> IndexMap<String, f64> {
    let (model, network) = (&problem.given, problem.network());
    let least = |l: usize| {
        let apart =
            network.routes_of(l).map(|route| room(problem, route)).fold(0, u64::saturating_add);
        // A pool that every pattern uses limits them all together.
        let shared = |shared: &Use| {
            let units = |route: usize| {
                network.uses[route].iter().find(|u| u.pool == shared.pool).map_or(0, |u| u.units)
            };
            network.capacity[shared.pool].checked_div(network.routes_of(l).map(units).min()?)
        };
        let servers = network
            .routes_of(l)
            .take(1)
            .flat_map(|route| &network.uses[route])
            .filter_map(shared)
            .fold(apart, u64::min);
        let load = network.routes_of(l).map(|route| network.load(route)).reduce(f64::min);
        load.map_or(1., |load| erlang_b(load, servers.min(1 << 50)))
    };
    let targets = model.targets().into_iter().filter(|_| model.supports(Technique::BlockingFloor));
    let beyond = targets
        .map(|(l, target)| (l, target, least(l)))
        .filter(|limits| limits.2 > limits.1 * (1. + 1e-9));
    beyond.map(|(l, _, least)| (model.requests()[l].name.clone(), least)).collect()
}

/// Chasing such a target would buy capacity for ever smaller gains. So the search gets a looser one,
/// and unless there is a budget the type gets all the room that the limits allow.
pub(super) fn loosened(problem: &SizingProblem, least: &IndexMap<String, f64>) -> Result<Model> {
    let (mut terms, mut floors) = (Terms::default(), problem.least());
    for (name, blocking) in least {
        terms.max_blocking.push((Some(name.clone()), (SLACK * blocking).min(1.)));
        let routes = problem.network().routes_of(problem.given.request_position(name)?);
        for route in routes.filter(|_| problem.budget().is_none()) {
            for u in &problem.network().uses[route] {
                let (place, each) = problem.sources[u.pool];
                floors[place] = floors[place].max((room(problem, route) * u.units).div_ceil(each));
            }
        }
    }
    terms.min_capacity = problem.names().map(Some).zip(floors).collect();
    problem.given.with_terms(&terms)
}
