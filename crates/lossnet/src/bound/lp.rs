//! The linear program over route shares, handed to Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SupportedConeT};

use super::Column;
use crate::model::Network;

/// Returns each route's share and each pool's price, to the solver's tolerance.
pub(super) fn solve(network: &Network, columns: &[Column]) -> (Vec<f64>, Vec<f64>) {
    let (pools, requests) = (network.pool_count(), network.request_count());
    let (mut shares, mut prices) = (vec![0.; columns.len()], vec![0.; pools]);
    let part_of_pool = |i: usize, pool: usize, units: u64| {
        units as f64 * columns[i].weight / network.capacity[pool] as f64
    };

    // Each variable is a share divided by the most that the route could take alone. That keeps all
    // coefficients at most 1, however the capacities and loads differ.
    let variables: Vec<(usize, f64)> = (0..columns.len())
        .filter(|&i| columns[i].gain > 0. && columns[i].largest_share > 0.)
        .map(|i| {
            let room = network.uses[i].iter().map(|u| 1. / part_of_pool(i, u.pool, u.units));
            (i, room.fold(columns[i].largest_share, f64::min))
        })
        .collect();
    let money = variables.iter().map(|&(i, most)| columns[i].gain * most).fold(0., f64::max);
    if money == 0. {
        return (shares, prices);
    }

    // Rows: pools, request types, then each variable's own limits.
    let mut limits = vec![1.; pools + requests];
    let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
    for &(i, most) in &variables {
        let mut put = |row, value| {
            rows.push(row);
            values.push(value);
        };
        network.uses[i].iter().for_each(|u| put(u.pool, part_of_pool(i, u.pool, u.units) * most));
        put(pools + network.routes[i].request, most);
        put(limits.len(), -1.);
        limits.push(0.);
        if most == columns[i].largest_share && most < 1. {
            put(limits.len(), 1.);
            limits.push(1.);
        }
        starts.push(rows.len());
    }
    let count = variables.len();
    let constraints = CscMatrix::new(limits.len(), count, starts, rows, values);
    let costs: Vec<f64> =
        variables.iter().map(|&(i, most)| -columns[i].gain * most / money).collect();
    let settings = DefaultSettings {
        verbose: false,
        tol_gap_abs: 1e-11,
        tol_gap_rel: 1e-11,
        tol_feas: 1e-11,
        // More threads would change the order of sums, and so the last digits.
        max_threads: 1,
        ..DefaultSettings::default()
    };
    let cones = [SupportedConeT::NonnegativeConeT(limits.len())];
    let no_quadratic = CscMatrix::zeros((count, count));
    let mut solver =
        DefaultSolver::new(&no_quadratic, &costs, &constraints, &limits, &cones, settings)
            .expect("the dimensions agree by construction");
    solver.solve();

    // Whatever the status, the caller proves what these are worth.
    let usable = |value: f64| if value.is_finite() && value > 0. { value } else { 0. };
    for (&(i, most), &x) in variables.iter().zip(&solver.solution.x) {
        shares[i] = if x > 1e-9 { (usable(x) * most).min(columns[i].largest_share) } else { 0. };
    }
    for (j, price) in prices.iter_mut().enumerate() {
        *price = usable(solver.solution.z[j] * money / network.capacity[j] as f64);
    }
    (shares, prices)
}
