//! Local search: one change at a time, for as long as any is better and the budget lasts.

use std::collections::HashSet;
use std::sync::Arc;

use indexmap::IndexSet;

use super::evaluator::{Candidate, Evaluator};
use super::options::Aim;
use super::problem::SizingProblem;
use crate::error::Result;

/// Changes are tried so many at a time, whatever the number of threads.
const BATCH: usize = 4;
/// The most patterns whose pools are moved together. A request gains nothing from one pool alone.
const MOST_PATTERNS: usize = 24;
/// With exact evaluations, the most points of the cube around the best that are tried last.
const LARGEST_CUBE: usize = 400;

/// Units to add to some pools, or to take from them.
type Direction = Vec<(usize, u64)>;

pub(super) fn local_search(
    evaluator: &mut Evaluator,
    starts: impl IntoIterator<Item = Arc<Candidate>>,
) -> Result<()> {
    let (problem, budget, begun) =
        (evaluator.problem, evaluator.options.search_arrivals, evaluator.work);
    for mut now in starts {
        let (mut seen, mut resume) = (HashSet::from([now.capacities.clone()]), 0);
        'search: loop {
            let (from, directions) = (now.clone(), directions(problem, &now.capacities));
            let pointless = |capacities: &Vec<u64>| {
                problem.aim == Aim::Cost && from.miss == 0. && problem.cost(capacities) > from.cost
            };
            // Simulated evaluations are dear, so a new pass takes up where the last left off.
            let all = || neighbours(problem, &from, &directions).enumerate();
            let mut open = all().skip(resume).chain(all().take(resume)).filter(|neighbour| {
                problem.affords(&neighbour.1)
                    && !pointless(&neighbour.1)
                    && seen.insert(neighbour.1.clone())
            });
            while Arc::ptr_eq(&now, &from) {
                let (places, batch): (Vec<usize>, Vec<_>) = open.by_ref().take(BATCH).unzip();
                if batch.is_empty() || evaluator.work - begun >= budget {
                    break 'search;
                }
                evaluator.monitor.done =
                    0.5 + 0.5 * (evaluator.work - begun) as f64 / budget as f64;
                for tried in evaluator.try_all(batch, Some(&from.evaluation.policy))? {
                    if evaluator.beats(&tried, &now) {
                        now = tried;
                    }
                }
                resume =
                    if from.evaluation.is_exact() { 0 } else { places[0] % (2 * directions.len()) };
            }
        }
    }
    Ok(())
}

/// Each pool by long steps and then by short ones, and the pools of some patterns together.
fn directions(problem: &SizingProblem, capacities: &[u64]) -> Vec<Direction> {
    let whole = |place: usize, units: u64| {
        (place, units.max(1).next_multiple_of(problem.terms[place].module))
    };
    let movable = |&place: &usize| problem.terms[place].least < problem.terms[place].most;
    let mut directions = IndexSet::new();
    for share in [0.5, 0.12, 0.] {
        let step = |place: usize| {
            vec![whole(
                place,
                (share * problem.terms[place].spread(capacities[place] as f64)) as u64,
            )]
        };
        directions.extend((0..capacities.len()).filter(movable).map(step));
    }
    let network = problem.network();
    let mut routes: Vec<usize> =
        (0..network.routes.len()).filter(|&route| network.rate(route) > 0.).collect();
    routes.sort_by(|&a, &b| network.gain(b).total_cmp(&network.gain(a)));
    let together = |route: usize| {
        problem
            .uses(route)
            .filter(|used| movable(&used.0))
            .map(|(place, units)| whole(place, units))
            .collect()
    };
    directions.extend(routes.into_iter().take(MOST_PATTERNS).map(together));
    directions.into_iter().filter(|direction| !direction.is_empty()).collect()
}

fn shifted(
    problem: &SizingProblem,
    capacities: &[u64],
    direction: &[(usize, u64)],
    times: f64,
) -> Vec<u64> {
    let mut shifted = capacities.to_vec();
    for &(place, units) in direction {
        shifted[place] =
            problem.terms[place].nearest(capacities[place] as f64 + times * units as f64);
    }
    shifted
}

/// The simplest changes first: one direction, a trade of one for another, then a whole cube.
fn neighbours<'a>(
    problem: &'a SizingProblem,
    from: &'a Candidate,
    directions: &'a [Direction],
) -> impl Iterator<Item = Vec<u64>> + 'a {
    let (capacities, exact) = (&from.capacities, from.evaluation.is_exact());
    let price = |direction: &Direction| {
        direction
            .iter()
            .map(|&(place, units)| problem.terms[place].price * units as f64)
            .sum::<f64>()
            .max(1e-300)
    };
    let outlay = problem.budget().unwrap_or(from.cost);
    let single = directions.iter().flat_map(move |direction| {
        [-1., 1.].map(|times| shifted(problem, capacities, direction, times))
    });
    let pairs = (1..directions.len()).flat_map(move |apart| {
        (0..directions.len())
            .map(move |k| (&directions[k], &directions[(k + apart) % directions.len()]))
    });
    let trades = pairs.flat_map(move |(more, less)| {
        let raised = shifted(problem, capacities, more, 1.);
        let paid = shifted(
            problem,
            &raised,
            less,
            -((problem.cost(&raised) - outlay) / price(less) - 1e-9).ceil().max(0.),
        );
        let cuts = [-1., -1e16]
            .into_iter()
            .take(if exact { 2 } else { 1 })
            .map(move |times| shifted(problem, capacities, less, times));
        let spent = cuts.map(move |cut| {
            shifted(
                problem,
                &cut,
                more,
                ((outlay - problem.cost(&cut)) / price(more) + 1e-9).floor().min(1e6),
            )
        });
        let others = [shifted(problem, &raised, less, -1.), shifted(problem, &raised, less, 1.)]
            .into_iter()
            .filter(move |_| exact);
        [paid].into_iter().chain(spent).chain(others)
    });
    let closed =
        directions.iter().map(move |direction| shifted(problem, capacities, direction, -1e16));
    single
        .chain(closed.filter(move |_| exact))
        .chain(trades)
        .chain(cube(problem, capacities).filter(move |_| exact))
}

fn cube<'a>(
    problem: &'a SizingProblem,
    capacities: &'a [u64],
) -> impl Iterator<Item = Vec<u64>> + 'a {
    let points = |side: usize| {
        side.checked_pow(capacities.len() as u32).filter(|&points| points <= LARGEST_CUBE)
    };
    let side = [7, 5, 3].into_iter().find(|&side| points(side).is_some()).unwrap_or(1);
    (0..points(side).unwrap_or(0)).map(move |point| {
        let offset =
            |place: usize| (point / side.pow(place as u32) % side) as f64 - (side / 2) as f64;
        problem.nearest(|place| {
            capacities[place] as f64 + offset(place) * problem.terms[place].module as f64
        })
    })
}
