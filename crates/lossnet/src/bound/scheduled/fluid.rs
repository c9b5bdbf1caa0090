//! The fluid bound with prices that vary over the cycle.
//!
//! At prices γⱼ(t) ≥ 0, a request that arrives at t and stays for H expects to pay pool j
//! Dⱼ(t) = E ∫₀ᴴ γⱼ(t + u) du for each unit. No pool is ever over capacity, so no policy earns more
//! than the mean over the cycle of
//!
//! ```text
//! Σⱼ γⱼ(t) Cⱼ + Σ λ(t) max(0, maxᵢ (vᵢ − Σⱼ wⱼᵢ Dⱼ(t)))
//! ```
//!
//! A linear program over the cells suggests the prices. The bound is then evaluated with lower
//! limits on D, so it is a proof however coarse the cells are.

use crate::model::{Model, Network, Pattern, Periods, Piece, Technique};
use crate::numerics::{Program, Rows, Variable, solve_by_interior_point};

/// The number of cells that is aimed at, and the fewest that are worth having.
const USUAL_CELLS: usize = 96;
const FEWEST_CELLS: usize = 4;
/// The most cells that are used to make every change of rate fall between two.
const MOST_CELLS: usize = 672;
/// Limits on the linear program, which keep it to a few seconds.
const MOST_VARIABLES: usize = 20_000;
const MOST_ENTRIES: usize = 500_000;
/// The bound is evaluated on this many parts of each cell.
const PARTS: usize = 16;
/// A stay is followed until this share of its mean is left, for up to so many cells.
const TAIL: f64 = 1e-4;
const LONGEST_STAY: usize = 2048;
/// The linear program leaves out cells that have less than this share of a stay.
const NEGLIGIBLE: f64 = 2e-3;

/// The solution of the fluid problem over the cycle.
pub(crate) struct ScheduledFluid {
    pub cells: usize,
    pub bound: f64,
    /// The linear program's own optimum.
    pub attained: f64,
    /// By pool, then by cell.
    pub prices: Vec<Vec<f64>>,
    /// By route, then by cell.
    pub shares: Vec<Vec<f64>>,
    /// By entry of the network's `uses`, then by cell: the least that an arrival expects to pay.
    pub charges: Vec<Vec<f64>>,
}

/// `None` without a schedule, or if the model is too large to follow it.
pub(crate) fn scheduled_fluid(model: &Model) -> Option<&ScheduledFluid> {
    model
        .memo(|| model.supports(Technique::Immediate).then(|| ScheduledFluid::solve(model))?)
        .as_ref()
}

/// The time that a stay is expected to last beyond each multiple of a part of a cell.
struct Tail(Vec<f64>);

impl Tail {
    fn new(pattern: &Pattern, width: f64) -> Self {
        let mean = pattern.mean_holding;
        let beyond = |time: f64| mean * pattern.distribution.mean_excess(time / mean);
        let cells = (1..LONGEST_STAY).find(|&d| beyond(d as f64 * width) <= TAIL * mean);
        let points = 0..=(cells.unwrap_or(LONGEST_STAY) + 1) * PARTS;
        Self(points.map(|k| beyond(k as f64 * width / PARTS as f64)).collect())
    }

    /// The cells that it is followed through, counting that of the arrival.
    fn cells(&self) -> usize {
        self.0.len() / PARTS
    }

    /// The time spent in the cell of arrival and in each later one, round a cycle of `count`, by a
    /// request that arrives at a uniform time.
    fn occupancy(&self, count: usize) -> Vec<(usize, f64)> {
        let from_start = |d: usize| match d {
            0 => self.0[0],
            _ => {
                self.0[(d - 1) * PARTS..=d * PARTS]
                    .windows(2)
                    .map(|ends| ends[0] + ends[1])
                    .sum::<f64>()
                    / (2 * PARTS) as f64
            }
        };
        let mut times = vec![0.; count];
        (0..self.cells()).for_each(|d| times[d % count] += from_start(d) - from_start(d + 1));
        let least = NEGLIGIBLE * times.iter().copied().fold(0., f64::max);
        times.into_iter().enumerate().filter(|time| time.1 > least).collect()
    }

    /// A lower limit on D for an arrival in one part of a cell. D is the present price for the whole
    /// stay, plus each later step in the price for the time spent beyond it. A rise counts for the
    /// earliest arrival and a fall for the latest, and the price is taken to end at 0.
    fn least_charge(&self, prices: &[f64], cell: usize, part: usize) -> f64 {
        let price =
            |d: usize| if d < self.cells() { prices[(cell + d) % prices.len()] } else { 0. };
        let step = |d: usize| {
            let rise = price(d) - price(d - 1);
            rise * self.0[d * PARTS - part - usize::from(rise < 0.)]
        };
        (price(0) * self.0[0] + (1..=self.cells()).map(step).sum::<f64>()).max(0.)
    }
}

/// The counts of cells to try, finest first. Where it can, the first has each change of rate on the
/// edge of a cell.
fn cell_counts(periods: &Periods) -> impl Iterator<Item = usize> {
    let aligned = |&count: &usize| {
        let places = periods.changes.iter().map(|time| time / periods.cycle * count as f64);
        places.into_iter().all(|place| (place - place.round()).abs() < 1e-6)
    };
    let first = (1..=MOST_CELLS)
        .find(aligned)
        .map_or(USUAL_CELLS, |count| USUAL_CELLS.next_multiple_of(count));
    std::iter::successors(Some(first), |count| Some(count / 2))
        .take_while(|&count| count >= FEWEST_CELLS)
}

impl ScheduledFluid {
    fn solve(model: &Model) -> Option<Self> {
        let (network, cycle) = (model.network(), model.cycle()?);
        let routes = 0..network.routes.len();
        cell_counts(model.periods())
            .filter(|cells| cells * routes.len() <= MOST_VARIABLES)
            .find_map(|cells| {
                let tails: Vec<Tail> = routes
                    .clone()
                    .map(|i| Tail::new(model.source(i).1, cycle / cells as f64))
                    .collect();
                let entries = routes
                    .clone()
                    .map(|i| cells * network.uses[i].len() * tails[i].occupancy(cells).len());
                (entries.sum::<usize>() <= MOST_ENTRIES)
                    .then(|| Self::on_cells(model, cells, &tails))
            })
    }

    fn on_cells(model: &Model, cells: usize, tails: &[Tail]) -> Self {
        let (network, periods) = (model.network(), model.periods());
        // The mean arrivals by request type, then by part of a cell.
        let mut arrivals = vec![vec![0.; cells * PARTS]; network.request_count()];
        for Piece { period, cell, duration } in periods.pieces(cells * PARTS) {
            arrivals
                .iter_mut()
                .zip(&periods.rates[period])
                .for_each(|(sums, rate)| sums[cell] += rate * duration);
        }
        let mut found = Self::suggest_prices(model, cells, tails, &arrivals);

        let mut kept = vec![vec![0f64; cells * PARTS]; network.request_count()];
        for (i, (route, tail)) in network.routes.iter().zip(tails).enumerate() {
            let mut surplus = vec![route.net_reward; cells * PARTS];
            for u in &network.uses[i] {
                let charge = |k: usize| {
                    u.units as f64 * tail.least_charge(&found.prices[u.pool], k / PARTS, k % PARTS)
                };
                let charges: Vec<f64> = (0..cells * PARTS).map(charge).collect();
                surplus.iter_mut().zip(&charges).for_each(|(surplus, charge)| *surplus -= charge);
                found.charges.push(
                    charges
                        .chunks(PARTS)
                        .map(|cell| cell.iter().copied().fold(f64::MAX, f64::min))
                        .collect(),
                );
            }
            kept[route.request]
                .iter_mut()
                .zip(surplus)
                .for_each(|(best, surplus)| *best = best.max(surplus));
        }
        let kept: f64 = kept
            .iter()
            .flatten()
            .zip(arrivals.iter().flatten())
            .map(|(kept, count)| kept * count)
            .sum();
        let rents: f64 = (0..network.pool_count())
            .map(|pool| found.mean_price(pool) * network.capacity[pool] as f64)
            .sum();
        Self { bound: (rents + kept / periods.cycle) * (1. + 1e-9), ..found }
    }

    /// Solves the program that has a share for each route and cell, and holds each pool to its
    /// capacity on average in each cell.
    fn suggest_prices(model: &Model, cells: usize, tails: &[Tail], arrivals: &[Vec<f64>]) -> Self {
        let (network, cycle) = (model.network(), model.periods().cycle);
        let room = |pool: usize| network.capacity[pool] as f64 * cycle / cells as f64;
        let occupancies: Vec<_> = tails.iter().map(|tail| tail.occupancy(cells)).collect();
        let mut program = Program {
            variables: Vec::new(),
            entries: Rows::new(),
            rows: network.pool_count() * cells,
        };
        let mut places = Vec::new();
        for (request, arrivals) in arrivals.iter().enumerate() {
            for (cell, count) in
                arrivals.chunks(PARTS).map(|parts| parts.iter().sum::<f64>()).enumerate()
            {
                for i in network
                    .routes_of(request)
                    .filter(|&i| count * network.routes[i].net_reward > 0.)
                {
                    let held = network.uses[i].iter().flat_map(|u| {
                        occupancies[i].iter().map(move |&(d, time)| {
                            (
                                u.pool * cells + (cell + d) % cells,
                                count * u.units as f64 * time / room(u.pool),
                            )
                        })
                    });
                    let mut entries: Vec<(usize, f64)> = held.collect();
                    entries.sort_by_key(|entry| entry.0);
                    program.entries.push(entries);
                    program.variables.push(Variable {
                        request: request * cells + cell,
                        gain: count * network.routes[i].net_reward,
                        largest: 1.,
                    });
                    places.push((i, cell));
                }
            }
        }
        let (values, duals) = if places.is_empty() {
            (Vec::new(), vec![0.; program.rows])
        } else {
            solve_by_interior_point(&program)
        };
        let usable = |value: f64| if value.is_finite() { value.max(0.) } else { 0. };
        let mut shares = vec![vec![0.; cells]; network.routes.len()];
        places.iter().zip(&values).for_each(|(&(i, cell), &value)| shares[i][cell] = usable(value));
        let prices = duals
            .chunks(cells)
            .enumerate()
            .map(|(pool, duals)| duals.iter().map(|&dual| usable(dual) / room(pool)).collect());
        let earned = values
            .iter()
            .zip(&program.variables)
            .map(|(&value, variable)| usable(value) * variable.gain);
        Self {
            cells,
            bound: f64::INFINITY,
            attained: earned.sum::<f64>() / cycle,
            prices: prices.collect(),
            shares,
            charges: Vec::new(),
        }
    }

    /// A pool's mean price over the cycle.
    pub fn mean_price(&self, pool: usize) -> f64 {
        self.prices[pool].iter().sum::<f64>() / self.cells as f64
    }

    /// The route's net reward less what an arrival in this cell pays to all its pools.
    pub fn surplus(&self, network: &Network, route: usize, cell: usize) -> f64 {
        network.routes[route].net_reward
            - network.uses.span(route).map(|entry| self.charges[entry][cell]).sum::<f64>()
    }
}
