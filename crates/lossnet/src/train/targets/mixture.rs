//! The mixture of policies that earns most while it meets the targets.
//!
//! The optimum is a mixture of a few deterministic policies k, with weights w that solve
//!
//! ```text
//! maximise Σ wₖ revenueₖ   where   Σ wₖ servedₖₗ ≥ 1 − targetₗ for each type ℓ,   Σ wₖ ≤ 1
//! ```
//!
//! The policies come from column generation (Dantzig and Wolfe, 1960): the multipliers of this
//! program are bonuses on the rewards, and the optimal policy for those is the next column. One rule that
//! chooses at random among them earns and blocks just as the mixture does (Altman, 1999).
//!
//! A first phase looks for any mixture that meets the targets. If there is none, it finds the nearest:
//! the types in conflict each get the same fraction of the service that they asked for.

use crate::error::Result;
use crate::model::Model;
use crate::numerics::minimise_dense;
use crate::policy::Policy;

const MOST_COLUMNS: usize = 120;
/// A phase ends when no policy could improve its objective by this share.
const TOLERANCE: f64 = 1e-5;
/// The program aims this share below each target, so that rounding does not leave it missed.
const MARGIN: f64 = 1e-4;
/// A shortfall in service, or a weight, below this is the solver's noise.
const NOISE: f64 = 1e-9;

pub(super) struct ConstrainedOptimum {
    pub policy: Policy,
    /// On the revenue of any policy that meets the targets: −∞ if it is proved that none does.
    pub bound: f64,
    /// The states of all the chains solved.
    pub states: usize,
}

/// A deterministic policy, with its long-run behaviour.
pub(super) struct Column<D> {
    pub detail: D,
    pub revenue: f64,
    /// The share of each request type that it does not block.
    pub served: Vec<f64>,
    pub states: usize,
}

/// Finds the policies of one system, and mixes them.
pub(super) trait Solver {
    type Detail;

    /// How much further below each target to aim, as a share of it.
    fn margin(&self) -> f64 {
        0.
    }

    /// The best policy for `revenue_weight` × revenue plus a bonus for each request that is not blocked, and a
    /// proved limit on that sum.
    fn best(&mut self, revenue_weight: f64, bonuses: &[f64])
    -> Result<(Column<Self::Detail>, f64)>;

    /// `idle` is the weight of blocking everything, which holds the system empty.
    fn mix(&self, used: &[(&Self::Detail, f64)], idle: Option<f64>) -> Policy;
}

/// What one request type is to get.
struct Need {
    request: usize,
    target: f64,
    /// The share to serve, and whether the first phase may still lower it.
    share: f64,
    open: bool,
}

struct Master<'a, S: Solver> {
    model: &'a Model,
    solver: S,
    needs: Vec<Need>,
    columns: Vec<Column<S::Detail>>,
    /// The last solution: the columns' weights, and each need's multiplier.
    weights: Vec<f64>,
    multipliers: Vec<f64>,
}

impl<S: Solver> Master<'_, S> {
    /// Adds the best policy for `revenue_weight` × revenue + Σ multiplier × share served. Returns that sum,
    /// and a proved limit on it for any policy.
    fn add_column(&mut self, revenue_weight: f64) -> Result<[f64; 2]> {
        let rates = &self.model.network().rates;
        let mut bonuses = vec![0.; rates.len()];
        for (need, multiplier) in self.needs.iter().zip(&self.multipliers) {
            bonuses[need.request] = multiplier / rates[need.request];
        }
        let (column, most) = self.solver.best(revenue_weight, &bonuses)?;
        let found = revenue_weight * column.revenue + self.owed(|need| column.served[need.request]);
        self.columns.push(column);
        Ok([found, most])
    }

    /// Solves the program over the columns so far. Its last variable z is the fraction of their
    /// service that the open needs go without. Returns the least cost.
    fn solve(&mut self, cost: impl Fn(&Column<S::Detail>) -> f64, cost_of_z: f64) -> f64 {
        let row = |need: &Need| {
            let served = self.columns.iter().map(|column| -column.served[need.request]);
            (served.chain([if need.open { -need.share } else { 0. }]).collect(), -need.share)
        };
        let total = (self.columns.iter().map(|_| 1.).chain([0.]).collect(), 1.);
        let rows: Vec<(Vec<f64>, f64)> = self.needs.iter().map(row).chain([total]).collect();
        let costs: Vec<f64> = self.columns.iter().map(cost).chain([cost_of_z]).collect();
        let (x, y) = minimise_dense(&costs, &rows);
        self.multipliers = y[..self.needs.len()].iter().map(|y| y.max(0.)).collect();
        self.weights = x[..self.columns.len()].to_vec();
        costs.iter().zip(&x).map(|(cost, x)| cost * x).sum()
    }

    /// What the multipliers pay to a policy that serves each need this share.
    fn owed(&self, share: impl Fn(&Need) -> f64) -> f64 {
        self.needs
            .iter()
            .zip(&self.multipliers)
            .map(|(need, multiplier)| multiplier * share(need))
            .sum()
    }

    /// The first phase. It lowers the needs to what can be had, and returns whether it is proved that
    /// the targets cannot all be met.
    fn make_feasible(&mut self) -> Result<bool> {
        let mut impossible = false;
        while self.needs.iter().any(|need| need.open) {
            let shortfall = self.solve(|_| 0., 1.);
            if shortfall > NOISE && self.columns.len() < MOST_COLUMNS {
                let [found, most] = self.add_column(0.)?;
                impossible |= most < self.owed(|need| 1. - need.target) * (1. - 1e-12);
                if self.owed(|need| need.share) - found < shortfall * (1. - TOLERANCE) - NOISE {
                    continue;
                }
            }
            // The needs that hold z up are settled. The others may yet get all that they asked for.
            let open = self.needs.iter().zip(&self.multipliers).filter(|need| need.0.open);
            let strongest = open.map(|need| *need.1).fold(0., f64::max);
            for (need, &multiplier) in
                self.needs.iter_mut().zip(&self.multipliers).filter(|need| need.0.open)
            {
                if shortfall <= NOISE {
                    need.open = false;
                } else if multiplier >= MARGIN * strongest {
                    (need.share, need.open) =
                        (need.share * (1. - shortfall) * (1. - 10. * NOISE), false);
                }
            }
        }
        Ok(impossible)
    }

    /// The second phase. Returns a bound on the revenue of policies that meet the targets.
    fn maximise_revenue(&mut self, scale: f64) -> Result<f64> {
        let mut bound = f64::INFINITY;
        loop {
            let revenue = -self.solve(|column| -column.revenue / scale, 1.);
            let [found, most] = self.add_column(1. / scale)?;
            bound = bound.min(most - self.owed(|need| 1. - need.target) * (1. - 1e-12));
            let room = found - self.owed(|need| need.share) - revenue;
            if room <= TOLERANCE * revenue.abs() + NOISE || self.columns.len() >= MOST_COLUMNS {
                return Ok(bound * scale);
            }
        }
    }

    fn mixture(&self) -> Policy {
        let weighted =
            self.columns.iter().map(|column| &column.detail).zip(self.weights.iter().copied());
        let used: Vec<_> = weighted.filter(|used| used.1 > NOISE).collect();
        if used.is_empty() {
            return self.solver.mix(&[(&self.columns[0].detail, 1.)], None);
        }
        let idle = 1. - used.iter().map(|used| used.1).sum::<f64>();
        self.solver.mix(&used, (idle > 100. * NOISE).then_some(idle))
    }
}

/// With `feasible_only`, any policy that meets the targets will do.
pub(super) fn best_mixture(
    model: &Model,
    solver: impl Solver,
    feasible_only: bool,
) -> Result<ConstrainedOptimum> {
    let (network, margin) = (model.network(), MARGIN + solver.margin());
    let need = |(request, target): (usize, f64)| Need {
        request,
        target,
        share: 1. - target * (1. - margin),
        open: true,
    };
    let needs: Vec<Need> = model.targets().into_iter().map(need).collect();
    let (columns, weights, multipliers) = Default::default();
    let mut master = Master { model, solver, needs, columns, weights, multipliers };
    master.add_column(1.)?;
    let impossible = master.make_feasible()?;
    let stake = || {
        (0..network.routes.len()).map(|i| network.gain(i).abs()).fold(f64::MIN_POSITIVE, f64::max)
    };
    let scale =
        Some(master.columns[0].revenue).filter(|&revenue| revenue > 0.).unwrap_or_else(stake);
    let bound = if feasible_only { f64::INFINITY } else { master.maximise_revenue(scale)? };
    Ok(ConstrainedOptimum {
        policy: master.mixture(),
        bound: if impossible { f64::NEG_INFINITY } else { bound },
        states: master.columns.iter().map(|column| column.states).sum(),
    })
}
