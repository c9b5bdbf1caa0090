//! Linear programs solved by Clarabel's interior-point method (Goulart and Chen, 2024).

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SupportedConeT};

use super::program::{PrimalDual, Program};

pub(crate) fn solve_by_interior_point(program: &Program) -> PrimalDual {
    // Each variable is divided by the most that it could be alone. That keeps all coefficients at
    // most 1, however the capacities and loads differ.
    let variables = || program.variables.iter().zip(program.entries.iter());
    let units: Vec<f64> = variables()
        .map(|(variable, entries)| {
            entries.iter().map(|entry| 1. / entry.1).fold(variable.largest, f64::min)
        })
        .collect();
    let money = variables()
        .zip(&units)
        .map(|((variable, _), unit)| variable.gain * unit)
        .fold(0., f64::max);

    // Rows: pools, request types, then each variable's own limits.
    let mut limits =
        vec![1.; program.rows + program.variables.last().map_or(0, |last| last.request + 1)];
    let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
    for ((variable, entries), &unit) in variables().zip(&units) {
        let mut put = |row, value| {
            rows.push(row);
            values.push(value);
        };
        entries.iter().for_each(|&(row, coefficient)| put(row, coefficient * unit));
        put(program.rows + variable.request, unit);
        put(limits.len(), -1.);
        limits.push(0.);
        if unit == variable.largest && unit < 1. {
            put(limits.len(), 1.);
            limits.push(1.);
        }
        starts.push(rows.len());
    }
    let count = units.len();
    let constraints = CscMatrix::new(limits.len(), count, starts, rows, values);
    let costs: Vec<f64> = variables()
        .zip(&units)
        .map(|((variable, _), unit)| -variable.gain * unit / money)
        .collect();
    let (primal, dual) = minimise(&costs, &constraints, &limits);
    let values = primal.iter().zip(&units).map(|(&x, unit)| if x > 1e-9 { x * unit } else { 0. });
    (values.collect(), dual[..program.rows].iter().map(|z| z * money).collect())
}

/// The least of `costs`·x where `constraints`·x ≤ `limits`: x, and the rows' multipliers.
pub(crate) fn minimise(costs: &[f64], constraints: &CscMatrix<f64>, limits: &[f64]) -> PrimalDual {
    let settings = DefaultSettings {
        verbose: false,
        tol_gap_abs: 1e-11,
        tol_gap_rel: 1e-11,
        tol_feas: 1e-11,
        ..DefaultSettings::default()
    };
    let cones = [SupportedConeT::NonnegativeConeT(limits.len())];
    let no_quadratic = CscMatrix::zeros((costs.len(), costs.len()));
    let mut solver =
        DefaultSolver::new(&no_quadratic, costs, constraints, limits, &cones, settings)
            .expect("the dimensions agree by construction");
    solver.solve();
    (solver.solution.x, solver.solution.z)
}

/// The same for x ≥ 0 and a few dense rows, each of which is (coefficients, limit).
pub(crate) fn minimise_dense(costs: &[f64], rows: &[(Vec<f64>, f64)]) -> PrimalDual {
    let positive =
        (0..costs.len()).map(|k| ((0..costs.len()).map(|i| -f64::from(i == k)).collect(), 0.));
    let (matrix, limits): (Vec<Vec<f64>>, Vec<f64>) = rows.iter().cloned().chain(positive).unzip();
    minimise(costs, &CscMatrix::from(&matrix), &limits)
}
