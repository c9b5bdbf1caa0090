//! Local search: one change at a time, for as long as any is better and the budget lasts.

use std::collections::HashSet;
use std::sync::Arc;

use indexmap::IndexSet;

use super::judge::Candidate;
use super::{Aim, Judge, Market};
use crate::Result;

/// Changes are tried so many at a time, whatever the number of threads.
const BATCH: usize = 4;
/// The most patterns whose pools are moved together. A request gains nothing from one pool alone.
const MOST_PATTERNS: usize = 24;
/// With exact trials, the most points of the cube around the best that are tried last.
const LARGEST_CUBE: usize = 400;

/// Units to add to some pools, or to take from them.
type Direction = Vec<(usize, u64)>;

pub(super) fn improve(
    judge: &mut Judge,
    starts: impl IntoIterator<Item = Arc<Candidate>>,
) -> Result<()> {
    let (market, budget, begun) = (judge.market, judge.options.search_arrivals, judge.work);
    for mut now in starts {
        let (mut seen, mut resume) = (HashSet::from([now.capacities.clone()]), 0);
        'search: loop {
            let (from, directions) = (now.clone(), directions(market, &now.capacities));
            let pointless = |own: &Vec<u64>| {
                market.aim == Aim::Cost && from.miss == 0. && market.cost(own) > from.cost
            };
            // Simulated trials are dear, so a new pass takes up where the last left off.
            let all = || neighbours(market, &from, &directions).enumerate();
            let mut open = all().skip(resume).chain(all().take(resume)).filter(|own| {
                market.affords(&own.1) && !pointless(&own.1) && seen.insert(own.1.clone())
            });
            while Arc::ptr_eq(&now, &from) {
                let (places, batch): (Vec<usize>, Vec<_>) = open.by_ref().take(BATCH).unzip();
                if batch.is_empty() || judge.work - begun >= budget {
                    break 'search;
                }
                judge.monitor.done = 0.5 + 0.5 * (judge.work - begun) as f64 / budget as f64;
                for tried in judge.try_all(batch, Some(&from.trial.policy))? {
                    if judge.beats(&tried, &now) {
                        now = tried;
                    }
                }
                resume = if from.trial.is_exact() { 0 } else { places[0] % (2 * directions.len()) };
            }
        }
    }
    Ok(())
}

/// Each pool by long steps and then by short ones, and the pools of some patterns together.
fn directions(market: &Market, capacities: &[u64]) -> Vec<Direction> {
    let whole = |place: usize, units: u64| {
        (place, units.max(1).next_multiple_of(market.terms[place].module))
    };
    let movable = |&place: &usize| market.terms[place].least < market.terms[place].most;
    let mut directions = IndexSet::new();
    for share in [0.5, 0.12, 0.] {
        let step = |place: usize| {
            vec![whole(place, (share * market.terms[place].swing(capacities[place] as f64)) as u64)]
        };
        directions.extend((0..capacities.len()).filter(movable).map(step));
    }
    let network = market.network();
    let mut routes: Vec<usize> =
        (0..network.routes.len()).filter(|&route| network.rate(route) > 0.).collect();
    routes.sort_by(|&a, &b| network.gain(b).total_cmp(&network.gain(a)));
    let together = |route: usize| {
        market
            .uses(route)
            .filter(|own| movable(&own.0))
            .map(|(place, units)| whole(place, units))
            .collect()
    };
    directions.extend(routes.into_iter().take(MOST_PATTERNS).map(together));
    directions.into_iter().filter(|direction| !direction.is_empty()).collect()
}

fn shifted(
    market: &Market,
    capacities: &[u64],
    direction: &[(usize, u64)],
    times: f64,
) -> Vec<u64> {
    let mut shifted = capacities.to_vec();
    for &(place, units) in direction {
        shifted[place] =
            market.terms[place].nearest(capacities[place] as f64 + times * units as f64);
    }
    shifted
}

/// The simplest changes first: one direction, a trade of one for another, then a whole cube.
fn neighbours<'a>(
    market: &'a Market,
    from: &'a Candidate,
    directions: &'a [Direction],
) -> impl Iterator<Item = Vec<u64>> + 'a {
    let (capacities, exact) = (&from.capacities, from.trial.is_exact());
    let price = |direction: &Direction| {
        direction
            .iter()
            .map(|&(place, units)| market.terms[place].price * units as f64)
            .sum::<f64>()
            .max(1e-300)
    };
    let outlay = market.budget().unwrap_or(from.cost);
    let single = directions.iter().flat_map(move |direction| {
        [-1., 1.].map(|times| shifted(market, capacities, direction, times))
    });
    let pairs = (1..directions.len()).flat_map(move |apart| {
        (0..directions.len())
            .map(move |k| (&directions[k], &directions[(k + apart) % directions.len()]))
    });
    let trades = pairs.flat_map(move |(more, less)| {
        let raised = shifted(market, capacities, more, 1.);
        let paid = shifted(
            market,
            &raised,
            less,
            -((market.cost(&raised) - outlay) / price(less) - 1e-9).ceil().max(0.),
        );
        let cuts = [-1., -1e16]
            .into_iter()
            .take(if exact { 2 } else { 1 })
            .map(move |times| shifted(market, capacities, less, times));
        let spent = cuts.map(move |cut| {
            shifted(
                market,
                &cut,
                more,
                ((outlay - market.cost(&cut)) / price(more) + 1e-9).floor().min(1e6),
            )
        });
        let others = [shifted(market, &raised, less, -1.), shifted(market, &raised, less, 1.)]
            .into_iter()
            .filter(move |_| exact);
        [paid].into_iter().chain(spent).chain(others)
    });
    let closed =
        directions.iter().map(move |direction| shifted(market, capacities, direction, -1e16));
    single
        .chain(closed.filter(move |_| exact))
        .chain(trades)
        .chain(cube(market, capacities).filter(move |_| exact))
}

fn cube<'a>(market: &'a Market, capacities: &'a [u64]) -> impl Iterator<Item = Vec<u64>> + 'a {
    let points = |side: usize| {
        side.checked_pow(capacities.len() as u32).filter(|&points| points <= LARGEST_CUBE)
    };
    let side = [7, 5, 3].into_iter().find(|&side| points(side).is_some()).unwrap_or(1);
    (0..points(side).unwrap_or(0)).map(move |point| {
        let offset =
            |place: usize| (point / side.pow(place as u32) % side) as f64 - (side / 2) as f64;
        market.nearest(|place| {
            capacities[place] as f64 + offset(place) * market.terms[place].module as f64
        })
    })
}

/// A little more of each pool on the first route that fits of each of these types.
pub(super) fn relieved(market: &Market, capacities: &[u64], requests: &[usize]) -> Vec<u64> {
    let mut raised = capacities.to_vec();
    for &request in requests {
        let mut routes = market.network().routes_of(request);
        let first = routes
            .find(|&route| market.uses(route).all(|(place, units)| units <= capacities[place]));
        for (place, _) in first.into_iter().flat_map(|route| market.uses(route)) {
            let (terms, units) = (market.terms[place], capacities[place] as f64);
            raised[place] =
                terms.nearest(units + (0.15 * terms.swing(units)).max(terms.module as f64));
        }
    }
    raised
}
