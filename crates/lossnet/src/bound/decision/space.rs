//! The states of a small system: each count of those in service, with each length of the queues.
//!
//! The states with the same requests in service form a *row*, so that sums run along memory.

use indexmap::IndexSet;

use super::system::{Line, SmallSystem, Way};
use crate::model::Use;
use crate::numerics::Rows;

/// Memory follows the classes and ways of each row, so those are limited too: so many a state.
const ENTRIES_A_STATE: usize = 100;

pub(crate) struct DecisionSpace {
    pub system: SmallSystem,
    /// By row, the requests in service of each class. One more request always gives a later row.
    rows: IndexSet<Vec<u32>>,
    /// By row and class, the row with one more, if that fits.
    above: Vec<u32>,
    /// By row, those with one fewer and the rates of going there.
    pub(super) below: Rows<(usize, f64)>,
    /// By period, and then by row and request type, the ways that have room.
    fitting: Vec<Rows<u32>>,
    /// The states in a row.
    pub(super) width: usize,
    pub(super) queues: Vec<Queue>,
    /// Along a row, the cost of all who wait.
    pub(super) costs: Vec<f64>,
}

/// One type's queue along a row.
pub(super) struct Queue {
    /// How far along the row one more request is.
    pub stride: usize,
    pub lengths: Vec<f64>,
    /// Each is 0 where that can be done, and otherwise −∞.
    pub joining: Vec<f64>,
    pub starting: Vec<f64>,
    /// What an arrival earns if it neither starts nor joins.
    pub refused: Vec<f64>,
}

impl Queue {
    fn new(line: &Line, stride: usize, width: usize) -> Self {
        let places = line.terms.places;
        let along = |value: &dyn Fn(usize) -> f64| {
            Vec::from_iter((0..width).map(|place| value(place / stride % (places + 1))))
        };
        let allowed = |is_allowed: bool| if is_allowed { 0. } else { f64::NEG_INFINITY };
        Self {
            stride,
            lengths: along(&|length| length as f64),
            joining: along(&|length| allowed(length < places)),
            starting: along(&|length| allowed(length > 0)),
            refused: vec![0.; width],
        }
    }
}

impl DecisionSpace {
    /// `None` if it has more than `limit` states.
    pub fn new(system: SmallSystem, limit: usize) -> Option<Self> {
        let (width, types) = (system.queue_states(), system.lines.len());
        let entries = system.classes.len() + system.periods.len() * (system.ways.len() + types) / 4;
        let most_rows = (limit as f64 / width) as usize;
        let rows = list_rows(&system, most_rows.min(ENTRIES_A_STATE * limit / entries.max(1)))?;
        let (width, mut above, mut below) = (width as usize, Vec::new(), Rows::new());
        let mut fitting: Vec<Rows<u32>> = system.periods.iter().map(|_| Rows::new()).collect();
        for counts in &rows {
            let mut other = counts.clone();
            let mut beside = |class: usize, change: i32| {
                other[class] = counts[class].checked_add_signed(change)?;
                let found = rows.get_index_of(&other);
                other[class] = counts[class];
                found
            };
            let classes = || system.classes.iter().enumerate();
            above.extend(classes().map(|(k, _)| beside(k, 1).map_or(u32::MAX, |row| row as u32)));
            below.push(classes().filter_map(|(k, class)| {
                Some((beside(k, -1)?, f64::from(counts[k]) * class.leaving))
            }));
            let mut held = vec![0; system.capacity.len()];
            for (class, &count) in system.classes.iter().zip(counts) {
                class.uses.iter().for_each(|u| held[u.pool] += u64::from(count) * u.units);
            }
            for (fitting, period) in fitting.iter_mut().zip(&system.periods) {
                let has_room = |u: &Use| held[u.pool] + u.units <= period.capacity[u.pool];
                for request in 0..types {
                    let ways = system.ways.iter().zip(0..).filter(|own| own.0.request == request);
                    fitting
                        .push(ways.filter(|own| own.0.uses.iter().all(has_room)).map(|own| own.1));
                }
            }
        }
        let (mut queues, mut stride) = (Vec::new(), 1);
        for line in &system.lines {
            queues.push(Queue::new(line, stride, width));
            stride *= line.terms.places + 1;
        }
        let mut space =
            Self { system, rows, above, below, fitting, width, queues, costs: Vec::new() };
        space.add_up_costs();
        Some(space)
    }

    fn add_up_costs(&mut self) {
        let lines = || self.system.lines.iter().zip(&self.queues);
        let cost = |place: usize| {
            lines().map(|(line, queue)| line.terms.cost * queue.lengths[place]).sum()
        };
        self.costs = (0..self.width).map(cost).collect();
    }

    /// Replaces the reward of each way, and the cost of waiting and the bonus of each type.
    pub fn set_terms(
        &mut self,
        rewards: impl Iterator<Item = f64>,
        costs: impl Iterator<Item = f64>,
        bonuses: &[f64],
    ) {
        self.system.ways.iter_mut().zip(rewards).for_each(|(way, reward)| way.reward = reward);
        for ((line, cost), &bonus) in self.system.lines.iter_mut().zip(costs).zip(bonuses) {
            (line.terms.cost, line.bonus) = (cost, bonus);
        }
        self.add_up_costs();
    }

    /// Replaces the reward of each way, and with it what is paid at a cut.
    pub fn set_payments(&mut self, payment: impl Fn(&Way) -> f64) {
        let SmallSystem { ways, lines, .. } = &mut self.system;
        ways.iter_mut().for_each(|way| way.reward = payment(way));
        for (l, queue) in self.queues.iter_mut().enumerate().filter(|own| lines[own.0].is_cut) {
            let best = ways
                .iter()
                .filter(|way| way.request == l)
                .fold(0., |best, way| way.reward.max(best));
            for (refused, &bar) in queue.refused.iter_mut().zip(&queue.joining) {
                *refused = if bar == 0. { 0. } else { best };
            }
        }
    }

    pub fn len(&self) -> usize {
        self.rows.len() * self.width
    }

    /// The requests in service of each class, and then those waiting of each type.
    pub fn counts(&self, state: usize) -> impl Iterator<Item = u64> {
        let waiting = self.queues.iter().map(move |queue| queue.lengths[state % self.width] as u64);
        self.rows[state / self.width].iter().map(|&count| count.into()).chain(waiting)
    }

    #[inline(always)]
    pub(super) fn above(&self, row: usize, class: usize) -> usize {
        self.above[row * self.system.classes.len() + class] as usize
    }

    /// The ways of a request type that have room.
    #[inline(always)]
    pub(super) fn fitting(&self, period: usize, row: usize, request: usize) -> &[u32] {
        &self.fitting[period][row * self.queues.len() + request]
    }

    /// The rate of all events in the busiest state of a period.
    pub fn busiest(&self, period: usize) -> f64 {
        let leaving = self.below.iter().map(|row| row.iter().map(|own| own.1).sum::<f64>());
        let lines =
            self.system.lines.iter().map(|own| own.terms.places as f64 * own.terms.impatience);
        leaving.fold(0., f64::max)
            + lines.sum::<f64>()
            + self.system.periods[period].rates.iter().sum::<f64>()
    }

    /// About the operations in one step of the values. The weights are measured.
    pub(super) fn step_cost(&self) -> f64 {
        let fitting = self.fitting.iter().map(|own| own.items().len()).max().unwrap_or(0);
        let phases = self.system.ways.iter().map(|way| way.classes.len()).max().unwrap_or(1);
        let passes = self.below.items().len()
            + 2 * phases * fitting
            + self.rows.len() * (4 + 4 * self.queues.len());
        passes as f64 * (2. + 0.25 * self.width as f64)
    }
}

/// All counts of the classes that fit, in the order of a dictionary, unless there are too many.
fn list_rows(system: &SmallSystem, limit: usize) -> Option<IndexSet<Vec<u32>>> {
    let (mut counts, mut free) = (vec![0u32; system.classes.len()], system.capacity.clone());
    let mut rows = IndexSet::new();
    'listing: while rows.len() < limit {
        rows.insert(counts.clone());
        for (count, class) in counts.iter_mut().zip(&system.classes).rev() {
            if class.uses.iter().all(|u| u.units <= free[u.pool]) {
                class.uses.iter().for_each(|u| free[u.pool] -= u.units);
                *count += 1;
                continue 'listing;
            }
            class.uses.iter().for_each(|u| free[u.pool] += u64::from(*count) * u.units);
            *count = 0;
        }
        return Some(rows);
    }
    None
}
