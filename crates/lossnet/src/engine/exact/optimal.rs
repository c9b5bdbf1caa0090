//! The best of all policies, by policy iteration (Howard, 1960).
//!
//! The optimal revenue g and the relative values h of the states n solve
//!
//! ```text
//! g = Σ λ max(0, maxᵢ (vᵢ + h(n + eᵢ) − h(n))) + Σᵢ nᵢ μᵢ (h(n − eᵢ) − h(n))
//! ```
//!
//! For any h, the least and the greatest right side over the states bracket g.

use rayon::prelude::*;

use super::brackets::AIM;
use super::layout::{Layout, Visit};
use super::space::Space;
use crate::error::{Error, Result};
use crate::model::Network;
use crate::monitor::Monitor;
use crate::numerics::{Bracket, Chain, Drift, Edge, PoissonEquation, Rows};
use crate::policy::Table;
use crate::state::{Classes, Counters, TwinRoutes, Twins};

const MOST_ROUNDS: usize = 200;
/// It gives up after this many rounds in a row that neither narrow the bracket nor raise the revenue.
const MOST_STALLS: usize = 8;

/// A route that fits, with the state that it leads to and what taking it gains per unit of time.
#[derive(Clone, Copy)]
struct Offer {
    route: usize,
    to: u32,
    gain: f64,
}

struct DecisionProblem<'a> {
    space: &'a Space<'a>,
    down: Rows<Edge>,
    /// For each state, the classes that can grow and the states that they lead to.
    growth: Rows<(u32, u32)>,
    /// Whether the routes chosen for all types must fit at once, as in the paper.
    reserving: bool,
}

/// The best policy among those that take only the `usable` routes, with a proved bracket on what
/// it earns.
pub(crate) fn policy_iteration(
    network: &Network,
    twins: &TwinRoutes,
    usable: impl Fn(usize) -> bool,
    reserving: bool,
    limit: usize,
    monitor: &dyn Monitor,
) -> Result<(Table, Bracket)> {
    let counters = Counters::of_pools(network);
    let classes = Classes::merging(network, &counters.footprints, &network.binding_pools(), usable);
    let admit = |visit: &mut Visit| {
        let fitting =
            (0..classes.list.len()).filter(|&c| network.fits(classes.list[c].route, &visit.free));
        visit.entered.extend(fitting);
    };
    let twins = Twins::new(twins, &classes);
    let layout =
        Layout { network, counters: &counters, classes: &classes, twins: &twins, fills: true };
    let space = Space::explore(layout, "the optimal policy", limit, admit, monitor)?;
    let growth = space.rows(|_, visit, row| {
        admit(visit);
        for k in 0..visit.entered.len() {
            let class = visit.entered[k];
            row.push((class as u32, space.neighbour(visit, class, 1)));
        }
    });
    let problem = DecisionProblem { space: &space, down: space.departures(), growth, reserving };

    let mut values = vec![0.; space.states.len()];
    let mut best = (values.clone(), Bracket::EVERYTHING);
    let (mut optimum, mut stalls) = (Bracket::EVERYTHING, 0);
    let mut revenue = f64::NEG_INFINITY;
    let mut rose = true;
    for _ in 0..MOST_ROUNDS {
        let (up, rewards, bracket) = problem.improve(&values);
        // Far from the optimum the bracket can widen while the policy gets better.
        let narrowed = optimum.meet(bracket).width() < 0.9 * optimum.width();
        stalls = if narrowed || rose { 0 } else { stalls + 1 };
        // The low end is what the policy that is greedy for these values is proved to earn.
        if bracket.low >= best.1.low {
            best = (values.clone(), bracket);
        }
        optimum = optimum.meet(bracket);
        let relative = optimum.width() / optimum.high.abs().max(f64::MIN_POSITIVE);
        if relative <= AIM || stalls >= MOST_STALLS {
            break;
        } else if monitor.interrupted() {
            return Err(Error::Interrupted);
        }
        monitor.progress("finding the optimal policy", relative.min(1.).ln() / AIM.ln());
        // While the policy still improves quickly, a rough evaluation serves as well as a fine one.
        let rough = if narrowed { optimum.width() * relative.clamp(1e-3, 0.02) } else { 0. };
        let wanted = rough.max(0.3 * AIM * optimum.high);
        let chain = Chain { down: &problem.down, up: &up, levels: &space.levels };
        let earned = PoissonEquation::new(chain).solve(&rewards, &mut values, |_| wanted, monitor);
        rose = earned.low > revenue + AIM * earned.low.abs();
        revenue = revenue.max(earned.low);
    }
    let choices = problem.choices(&best.0);
    Ok((Table::new(classes.clone(), twins.clone(), space.states, choices), optimum))
}

impl DecisionProblem<'_> {
    /// The chain of the policy that is greedy for `values`, and the bracket that they prove.
    fn improve(&self, values: &[f64]) -> (Rows<Edge>, Vec<f64>, Bracket) {
        let network = self.space.layout.network;
        let choices = self.choices(values);
        let types = network.request_count();
        let chosen = |state: usize| {
            let routes =
                choices[state * types..][..types].iter().filter(|&&route| route != Table::BLOCK);
            routes.filter_map(move |&route| self.offer(state, route as usize, values))
        };
        let up = Rows::in_parallel(
            values.len(),
            || (),
            |state, (), edges| {
                let moves = chosen(state).filter(|offer| offer.to as usize != state);
                edges.extend(
                    moves.map(|offer| Edge { to: offer.to, rate: network.rate(offer.route) }),
                );
            },
        );
        let stake: f64 = (0..network.routes.len()).map(|route| network.gain(route).abs()).sum();
        let mut rewards = vec![0.; values.len()];
        let brackets =
            rewards.par_iter_mut().enumerate().with_min_len(1024).map(|(state, reward)| {
                let mut drift = Drift::default();
                self.down[state].iter().for_each(|edge| {
                    drift.add(edge.rate * (values[edge.to as usize] - values[state]))
                });
                for offer in chosen(state) {
                    *reward += network.gain(offer.route);
                    drift.add(offer.gain);
                }
                // Rounding may also have picked the wrong route, by as much as any offer's error.
                drift.add_difference(0., stake);
                Bracket::of(drift)
            });
        let bracket = brackets.reduce(|| Bracket::EMPTY, Bracket::hull);
        (up, rewards, bracket)
    }

    #[inline]
    fn offer(&self, state: usize, route: usize, values: &[f64]) -> Option<Offer> {
        let Layout { network, classes, .. } = self.space.layout;
        let to = match classes.of_route[route] {
            Some(class) => {
                let growth = &self.growth[state];
                growth[growth.binary_search_by_key(&(class as u32), |step| step.0).ok()?].1
            }
            None if network.uses[route].is_empty() => state as u32,
            None => return None,
        };
        let worth = network.routes[route].net_reward + (values[to as usize] - values[state]);
        Some(Offer { route, to, gain: network.rate(route) * worth })
    }

    /// The best route for each state and request type.
    fn choices(&self, values: &[f64]) -> Vec<u32> {
        let layout = self.space.layout;
        let (network, types) = (layout.network, layout.network.request_count());
        let mut choices = vec![Table::BLOCK; values.len() * types];
        let start = || (layout.visitor(), vec![Vec::new(); types]);
        let states = choices.par_chunks_mut(types.max(1)).enumerate().with_min_len(1024);
        states.for_each_init(start, |(visit, offers), (state, choices)| {
            for (request, of_type) in offers.iter_mut().enumerate() {
                of_type.clear();
                of_type.extend(
                    network
                        .routes_of(request)
                        .filter_map(|route| self.offer(state, route, values))
                        .filter(|offer| offer.gain > 0.),
                );
                of_type.sort_by(|a: &Offer, b| b.gain.total_cmp(&a.gain));
            }
            if self.reserving {
                layout.unpack(self.space.states.key(state), visit);
                pack(network, offers, &mut visit.free, 0., choices);
            } else {
                choices.iter_mut().zip(offers).for_each(|(choice, of_type)| {
                    *choice = of_type.first().map_or(Table::BLOCK, |offer| offer.route as u32)
                });
            }
        });
        choices
    }
}

/// Branch and bound for one offer or none of each type, fitting together in `free`. If some such
/// set gains more than `floor`, the best is written to `choices` and its gain returned.
fn pack(
    network: &Network,
    offers: &[Vec<Offer>],
    free: &mut [u64],
    mut floor: f64,
    choices: &mut [u32],
) -> Option<f64> {
    let Some((of_type, rest)) = offers.split_first() else { return (floor < 0.).then_some(0.) };
    let fitting = |of_type: &Vec<Offer>| {
        of_type.iter().find(|offer| network.fits(offer.route, free)).map(|offer| offer.gain)
    };
    let hope: f64 = rest.iter().filter_map(fitting).sum();
    let mut best = None;
    for offer in of_type.iter().map(Some).chain([None]) {
        let (gain, uses) =
            offer.map_or((0., &[][..]), |offer| (offer.gain, &network.uses[offer.route]));
        if gain + hope <= floor {
            break;
        } else if uses.iter().any(|u| u.units > free[u.pool]) {
            continue;
        }
        uses.iter().for_each(|u| free[u.pool] -= u.units);
        if let Some(more) = pack(network, rest, free, floor - gain, &mut choices[1..]) {
            floor = gain + more;
            best = Some(floor);
            choices[0] = offer.map_or(Table::BLOCK, |offer| offer.route as u32);
        }
        uses.iter().for_each(|u| free[u.pool] += u.units);
    }
    best
}
