//! The periods of the common cycle of all schedules, within each of which no rate or capacity changes.

use indexmap::IndexMap;

use super::definition::Model;
use super::route::Use;
use super::waiting::AtClosing;

/// A model without a schedule has one period, of length 1.
pub(crate) struct Periods {
    pub cycle: f64,
    /// The start of each period, and then the end of the last.
    pub changes: Vec<f64>,
    /// By period, then by request type.
    pub rates: Vec<Vec<f64>>,
    /// The same for the factors on holding times. Empty unless those go by period.
    holding_factors: Vec<Vec<f64>>,
    /// The pools that have a schedule by their positions, each with its capacity by period.
    pub capacities: IndexMap<usize, Vec<u64>>,
}

/// The overlap of a period with one of some equal cells.
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    pub period: usize,
    pub cell: usize,
    pub duration: f64,
}

impl Model {
    pub(crate) fn periods(&self) -> &Periods {
        self.memo(|| Periods::new(self))
    }

    /// The units of one of the network's pools that are on duty in a period.
    pub(crate) fn on_duty(&self, pool: usize, period: usize) -> u64 {
        let network = self.network();
        self.periods()
            .capacity(network.pool_positions[pool], period)
            .unwrap_or(network.capacity[pool])
    }

    /// The request types that take no arrivals in a period, since nobody who could serve them is on duty.
    pub(crate) fn closed_in(&self, period: usize) -> Vec<usize> {
        let (network, periods) = (self.network(), self.periods());
        let is_off = |u: &Use| periods.capacity(network.pool_positions[u.pool], period) == Some(0);
        let is_closed = |&l: &usize| {
            self.requests()[l].at_closing() != AtClosing::Wait
                && network.routes_of(l).all(|route| network.uses[route].iter().any(is_off))
        };
        (0..network.request_count()).filter(is_closed).collect()
    }
}

impl Periods {
    fn new(model: &Model) -> Self {
        let cycle = model.cycle().unwrap_or(1.);
        let of_requests = model
            .requests()
            .iter()
            .map(|request| request.schedule.iter().map(|period| (period.duration, period.rate)));
        let of_pools = model
            .pools()
            .iter()
            .map(|pool| pool.shifts().into_iter().map(|shift| (shift.duration, shift.capacity)));
        let mut changes = vec![0., cycle];
        // Schedules that never vary need no periods of their own.
        if model.cycle().is_some() {
            of_requests.clone().for_each(|schedule| changes.extend(starts(schedule, cycle)));
            of_pools.clone().for_each(|schedule| changes.extend(starts(schedule, cycle)));
        }
        changes.sort_by(f64::total_cmp);
        changes.dedup_by(|next, last| *next - *last < 1e-12 * cycle);
        let mut rates = vec![Vec::new(); changes.len() - 1];
        for (schedule, request) in of_requests.zip(model.requests()) {
            rates
                .iter_mut()
                .zip(values(schedule, &changes))
                .for_each(|(rates, rate)| rates.push(rate.unwrap_or(request.rate)));
        }
        let scheduled = of_pools.enumerate().filter(|pool| pool.1.len() > 0);
        let capacities = scheduled
            .map(|(j, schedule)| (j, values(schedule, &changes).flatten().collect()))
            .collect();
        let mut holding_factors = Vec::new();
        for request in model.requests().iter().filter(|_| model.has_holding_by_period()) {
            let schedule =
                request.schedule.iter().map(|own| (own.duration, request.holding_factor(own)));
            holding_factors.resize(rates.len(), Vec::new());
            for (factors, factor) in holding_factors.iter_mut().zip(values(schedule, &changes)) {
                factors.push(factor.unwrap_or(1.));
            }
        }
        Self { cycle, changes, rates, holding_factors, capacities }
    }

    /// The holding times of a type's requests that arrive in a period, as a multiple of its patterns' own.
    pub fn holding_factor(&self, period: usize, request: usize) -> f64 {
        self.holding_factors.get(period).map_or(1., |factors| factors[request])
    }

    /// The units of the pool at `position` that are on duty in a period, if it has a schedule.
    pub fn capacity(&self, position: usize, period: usize) -> Option<u64> {
        Some(self.capacities.get(&position)?[period])
    }

    pub fn peak_rate(&self, request: usize) -> f64 {
        self.rates.iter().map(|rates| rates[request]).fold(0., f64::max)
    }

    /// The period that a time falls in.
    pub fn at(&self, time: f64) -> usize {
        // The exact remainder, `rem_euclid`, costs as much as the rest of an arrival.
        let within = time - (time / self.cycle) as i64 as f64 * self.cycle;
        let within = if within < 0. { within + self.cycle } else { within };
        self.changes[1..self.rates.len()].partition_point(|&start| start <= within)
    }

    /// The same, with when that period ends. A time that is a rounding error short of a change belongs
    /// to the period after it.
    pub fn around(&self, time: f64) -> (usize, f64) {
        let inside = time + 1e-12 * self.cycle.max(time.abs());
        let period = self.at(inside);
        let cycle_start = inside - inside.rem_euclid(self.cycle);
        (period, (cycle_start + self.changes[period + 1]).max(time.next_up()))
    }

    /// Cuts the cycle into so many equal cells, and those again wherever a rate changes.
    pub fn pieces(&self, cells: usize) -> Vec<Piece> {
        let (width, mut pieces) = (self.cycle / cells as f64, Vec::new());
        for (period, ends) in self.changes.windows(2).enumerate() {
            for cell in (ends[0] / width) as usize..cells.min((ends[1] / width) as usize + 1) {
                let duration =
                    ends[1].min((cell + 1) as f64 * width) - ends[0].max(cell as f64 * width);
                pieces.extend((duration > 0.).then_some(Piece { period, cell, duration }));
            }
        }
        pieces
    }
}

/// The times within a `cycle` at which the parts of a schedule start. A part is a duration and a value.
fn starts<T>(
    schedule: impl ExactSizeIterator<Item = (f64, T)> + Clone,
    cycle: f64,
) -> impl Iterator<Item = f64> {
    let length: f64 = schedule.clone().map(|part| part.0).sum();
    let count = if length > 0. { (cycle / length).round() as usize * schedule.len() } else { 0 };
    schedule.cycle().take(count).scan(0., |end, part| Some(std::mem::replace(end, *end + part.0)))
}

/// A schedule's value between each two `changes`, unless it is empty.
fn values<T: Copy>(
    schedule: impl Iterator<Item = (f64, T)> + Clone,
    changes: &[f64],
) -> impl Iterator<Item = Option<T>> {
    let (mut parts, mut end, mut value, is_constant) =
        (schedule.cycle(), 0., None, changes.len() == 2);
    changes.windows(2).map(move |ends| {
        while end <= (ends[0] + ends[1]) / 2.
            && !(is_constant && value.is_some())
            && let Some(part) = parts.next()
        {
            (end, value) = (end + part.0, Some(part.1));
        }
        value
    })
}
