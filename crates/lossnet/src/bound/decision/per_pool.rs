//! The per-pool bound for systems with queues, shifts or other laws of holding times.
//!
//! A request on route i pays pool j its fluid charge. It shares a part α of what is left among its pools
//! that have a chain, and keeps the rest:
//!
//! ```text
//! pᵢⱼ = γⱼ wⱼᵢ hᵢ + α (vᵢ − Σₖ γₖ wₖᵢ hᵢ) / (the route's pools that have a chain)
//! ```
//!
//! Each such pool has its own copy of the queues, and collects the most that it could alone. That is at least
//! what it collects under any real policy, which it can imitate (Topaloglu, 2009). On one pool with α = 1 the
//! bound is the optimum, but for the shortcuts below. Each gives the copy more, so the bound still holds.

use indexmap::IndexSet;

use super::phases::{Stay, shorter_phases};
use super::space::DecisionSpace;
use super::system::{Line, SmallSystem};
use crate::bound::pool_states::{HeldClass, state_count};
use crate::bound::relaxation::fluid;
use crate::bound::usable::usable_capacities;
use crate::model::{Distribution, Model, QueueTerms, Use};
use crate::monitor::Monitor;
use crate::numerics::erlang_b;

/// The values of α to try. The bound is convex in α, so the search stops when it rises.
const SURPLUS_SHARES: [f64; 3] = [1., 0.6, 0.3];
/// A chain is tried with these phases for each size of request, and these chances of a full queue, until one
/// is within the budget.
const PHASES: [usize; 3] = [4, 3, 2];
const FULL_CHANCES: [f64; 6] = [1e-3, 5e-3, 0.02, 0.05, 0.1, 0.2];
/// A pool with more holding times that are not exponential gets no chain. Fitting each takes so many operations.
const MOST_LAWS: usize = 8;
const FITTING: f64 = 5e7;
const MOST_STATES: usize = 1_000_000;
const MOST_PLACES: usize = 1000;
const MOST_ROUTES: usize = 2000;
/// A chain at constant rates is solved to this share of its value.
const TOLERANCE: f64 = 2e-4;

/// The bound after about `budget` operations, and the number of pools that got a chain.
pub(crate) fn decision_bound(
    model: &Model,
    budget: f64,
    monitor: &dyn Monitor,
) -> Option<(f64, usize)> {
    let network = Some(model.network()).filter(|own| own.routes.len() <= MOST_ROUTES)?;
    // A pool that cannot be the tightest at its highest capacity may be so on another shift.
    let binding = network.binding_pools();
    let wanted = Vec::from_iter(
        (0..network.pool_count()).filter(|&pool| binding[pool] || model.has_shifts()),
    );
    let alphas = &SURPLUS_SHARES[..if wanted.len() == 1 { 1 } else { SURPLUS_SHARES.len() }];
    let each = budget / (wanted.len() * alphas.len()) as f64;
    let chain = |&pool: &usize| Some((pool, chain_of(model, pool, each, monitor)?));
    let mut chains: Vec<(usize, DecisionSpace)> = wanted.iter().filter_map(chain).collect();
    let chained: Vec<usize> = chains.iter().map(|own| own.0).collect();

    let prices = &fluid(model).prices;
    let chains_on = |route: usize| {
        network.uses[route].iter().filter(|u| chained.contains(&u.pool)).count() as f64
    };
    let usable = usable_capacities(model);
    let others = (0..network.pool_count()).filter(|pool| !chained.contains(pool));
    let rent: f64 = others.map(|pool| prices[pool] * usable[pool]).sum();
    let mut least = f64::INFINITY;
    for &alpha in alphas.iter().take_while(|_| !chained.is_empty() && !monitor.interrupted()) {
        let kept = |route: usize| {
            network.surplus(route, prices) * if chains_on(route) > 0. { 1. - alpha } else { 1. }
        };
        let by_type = network.rates.iter().enumerate();
        let mut value = rent
            + by_type
                .map(|(l, rate)| rate * network.routes_of(l).map(kept).fold(0., f64::max))
                .sum::<f64>();
        for (pool, space) in &mut chains {
            space.set_payments(|way| {
                let charge =
                    prices[*pool] * way.uses[0].units as f64 * network.routes[way.route].holding;
                charge + alpha * network.surplus(way.route, prices) / chains_on(way.route)
            });
            value += space.solve(&[], TOLERANCE, each, monitor).optimum.high;
        }
        if value > least {
            break;
        }
        least = value;
    }
    Some((least * (1. + 1e-9), chains.len()))
}

/// The finest chain of a pool that the budget allows.
fn chain_of(
    model: &Model,
    pool: usize,
    budget: f64,
    monitor: &dyn Monitor,
) -> Option<DecisionSpace> {
    let network = model.network();
    let users = network.users[pool].iter().filter(|user| network.rate(user.0) > 0.);
    let users: Vec<(usize, u64)> = users.copied().collect();
    let is_plain =
        |user: &(usize, u64)| model.source(user.0).1.distribution == Distribution::Exponential;
    let (plain, others): (Vec<_>, Vec<_>) = users.iter().copied().partition(is_plain);
    let has_tail = |user: &(usize, u64)| model.source(user.0).1.distribution.tail(1.).is_some();
    if !others.iter().all(has_tail) {
        return None;
    }
    let sizes: IndexSet<u64> = others.iter().map(|user| user.1).collect();
    let exact: IndexSet<_> =
        plain.iter().map(|own| (own.1, network.routes[own.0].holding.to_bits())).collect();
    let mut lines: Vec<_> =
        FULL_CHANCES.iter().filter_map(|&full| lines_of(model, pool, full)).collect();
    let places = |lines: &[Line]| Vec::from_iter(lines.iter().map(|line| line.terms.places));
    lines.dedup_by(|a, b| places(a) == places(b));

    for &count in &PHASES[..if others.is_empty() { 1 } else { PHASES.len() }] {
        let units =
            exact.iter().map(|own| own.0).chain(sizes.iter().flat_map(|&own| vec![own; count]));
        let classes = Vec::from_iter(units.map(|units| HeldClass { units, holding: 1. }));
        // No state costs less than this many operations.
        let most_states = MOST_STATES.min((budget / 2e3) as usize);
        if state_count(network.capacity[pool], &classes) > (most_states / 10) as f64
            || monitor.interrupted()
        {
            continue;
        }
        let mut system =
            SmallSystem { capacity: vec![network.capacity[pool]], ..Default::default() };
        // What is held on a machine that has gone off duty does not count against the others.
        let is_placed = model.pools()[network.pool_positions[pool]].needs_placing();
        system.set_periods(model, |k| {
            vec![if is_placed { network.capacity[pool] } else { model.on_duty(pool, k) }]
        });
        for &(route, units) in &plain {
            let phases = [(network.routes[route].holding.recip(), 1.)];
            system.add_way(
                (network.routes[route].request, route),
                0.,
                &[Use { pool: 0, units }],
                &phases,
            );
        }
        for &units in &sizes {
            let routes = others.iter().filter(|own| own.1 == units).map(|own| own.0);
            add_phases(&mut system, model, (&Vec::from_iter(routes), units), count, budget)?;
        }
        let space = |lines: &Vec<Line>| {
            DecisionSpace::new(SmallSystem { lines: lines.clone(), ..system.clone() }, most_states)
        };
        if let found @ Some(_) = lines.iter().filter_map(space).find(|own| own.work() <= budget) {
            return found;
        }
    }
    None
}

/// Adds some routes of one size whose holding times are not exponential, unless they are too many to fit.
fn add_phases(
    system: &mut SmallSystem,
    model: &Model,
    (routes, units): (&[usize], u64),
    count: usize,
    budget: f64,
) -> Option<()> {
    let (network, mut stays, mut positions) = (model.network(), Vec::<Stay>::new(), Vec::new());
    for &route in routes {
        let (law, mean) = (&model.source(route).1.distribution, network.routes[route].holding);
        let known = stays.iter().position(|own| own.law == law && own.mean == mean);
        positions.push(known.unwrap_or(stays.len()));
        stays.extend(known.is_none().then_some(Stay { law, mean, weight: 0. }));
        stays[positions[positions.len() - 1]].weight += network.rate(route);
    }
    if stays.len() > MOST_LAWS.min((budget / FITTING / 4.) as usize) {
        return None;
    }
    let phases = shorter_phases(&stays, count);
    for (&route, position) in routes.iter().zip(positions) {
        system.add_way(
            (network.routes[route].request, route),
            0.,
            &[Use { pool: 0, units }],
            &phases[position],
        );
    }
    Some(())
}

/// The pool's copy of each queue, unless one cannot be cut.
///
/// An arrival that finds the copy full is paid at once, which is the most that the real one could bring. A
/// queue is cut where, even with no service, that happens with the chance `full`.
fn lines_of(model: &Model, pool: usize, full: f64) -> Option<Vec<Line>> {
    let network = model.network();
    let line = |l: usize| {
        let uses_pool = |route: usize| network.uses[route].iter().any(|u| u.pool == pool);
        let (rate, terms) = (model.periods().peak_rate(l), network.queues.get(l));
        let Some(&terms) = terms.filter(|_| rate > 0. && network.routes_of(l).any(uses_pool))
        else {
            return Some(Line::default());
        };
        // One that starts on other pools leaves this copy unserved.
        let may_discard = terms.places > 0 && !network.routes_of(l).all(uses_pool);
        let uses = network.uses.joined(network.routes_of(l));
        let cost =
            terms.cost / IndexSet::<usize>::from_iter(uses.iter().map(|u| u.pool)).len() as f64;
        let reward = network.routes_of(l).map(|i| network.routes[i].net_reward).fold(0., f64::max);
        // With no abandonment, the cut is where a full queue costs twice what it is paid.
        let is_enough = |&places: &usize| match terms.impatience {
            0. => places as f64 * cost >= 2. * rate * reward,
            impatience => erlang_b(rate / impatience, places as u64) <= full,
        };
        let places = (1..terms.places.min(MOST_PLACES)).find(is_enough);
        let places = places.or((terms.places <= MOST_PLACES).then_some(terms.places))?;
        let is_cut = places < terms.places;
        Some(Line { terms: QueueTerms { places, cost, ..terms }, is_cut, may_discard, bonus: 0. })
    };
    (0..network.request_count()).map(line).collect()
}
