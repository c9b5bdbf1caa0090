//! The policy that is greedy for some values, and the moves that the system makes under it.

use super::space::DecisionSpace;

/// A state has one for those who wait, and then one for an arrival of each type.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Choice {
    /// Nobody starts, or the arrival is blocked.
    Nothing,
    Join,
    /// On this way.
    Start(u32),
}

/// An event, with the state that it leads to before any of those who wait start.
pub(crate) struct Move {
    pub rate: f64,
    pub to: usize,
    pub earned: f64,
}

impl DecisionSpace {
    pub fn choices_a_state(&self) -> usize {
        1 + self.queues.len()
    }

    /// `staying` has the values if nobody starts before the next event. In a tie a start is
    /// preferred to a wait, and that to nothing.
    pub(super) fn greedy(&self, period: usize, staying: &[f64]) -> Vec<Choice> {
        let (mut values, mut choices) = (staying.to_vec(), Vec::new());
        self.settle(period, &mut values);
        let best_start = |request: usize, state: usize| {
            let ways = self.fitting(period, state / self.width, request).iter();
            let worth = |way: u32| self.worth(&self.system.ways[way as usize], state, &values);
            ways.map(|&way| (Choice::Start(way), worth(way))).reduce(better)
        };
        for state in 0..self.len() {
            let place = state % self.width;
            let waiting = self.queues.iter().enumerate().filter(|own| own.1.lengths[place] > 0.);
            let starts = waiting.filter_map(|(l, queue)| best_start(l, state - queue.stride));
            let stay = (Choice::Nothing, staying[state]);
            choices.push(starts.reduce(better).map_or(stay, |start| better(start, stay)).0);
            for (l, queue) in self.queues.iter().enumerate() {
                let joined = (queue.joining[place] == 0.)
                    .then(|| (Choice::Join, values[state + queue.stride]));
                let refused = values[state] + queue.refused[place] - self.system.lines[l].bonus;
                let open = best_start(l, state).into_iter().chain(joined);
                let best = open.chain([(Choice::Nothing, refused)]).reduce(better);
                choices.push(best.expect("it can always be refused").0);
            }
        }
        choices
    }

    /// The state after the start that is chosen in `state`, with its reward. Its way must have one class or none.
    pub fn after_start(&self, state: usize, choices: &[Choice]) -> Option<(usize, f64)> {
        let Choice::Start(way) = choices[state * self.choices_a_state()] else { return None };
        let way = &self.system.ways[way as usize];
        let fewer = state - self.queues[way.request].stride;
        Some((way.sure_class().map_or(fewer, |class| self.with_one_more(fewer, class)), way.reward))
    }

    /// The states, in such an order that a start always leads to an earlier one.
    pub fn in_order_of_starts(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.below.len()).rev().flat_map(|row| row * self.width..(row + 1) * self.width)
    }

    /// For each state, the one in which all starts have been made, and what they earn.
    pub fn resting(&self, choices: &[Choice]) -> Vec<(usize, f64)> {
        let mut resting = Vec::from_iter((0..self.len()).map(|state| (state, 0.)));
        for state in self.in_order_of_starts() {
            if let Some((next, reward)) = self.after_start(state, choices) {
                resting[state] = (resting[next].0, reward + resting[next].1);
            }
        }
        resting
    }

    pub fn cost_of_waiting(&self, state: usize) -> f64 {
        self.costs[state % self.width]
    }

    /// Tells each event that can happen in a state. An arrival that is blocked leads to the same state.
    pub fn moves(
        &self,
        period: usize,
        state: usize,
        choices: &[Choice],
        mut tell: impl FnMut(Move),
    ) {
        let (row, place) = (state / self.width, state % self.width);
        let mut tell = |rate: f64, to: usize, earned: f64| {
            if rate > 0. {
                tell(Move { rate, to, earned });
            }
        };
        self.below[row]
            .iter()
            .for_each(|&(below, rate)| tell(rate, below * self.width + place, 0.));
        for (l, (queue, line)) in self.queues.iter().zip(&self.system.lines).enumerate() {
            tell(
                queue.lengths[place] * line.terms.impatience,
                state.saturating_sub(queue.stride),
                0.,
            );
            let rate = self.system.periods[period].rates[l];
            match choices[state * self.choices_a_state() + 1 + l] {
                Choice::Nothing => tell(rate, state, queue.refused[place]),
                Choice::Join => tell(rate, state + queue.stride, line.bonus),
                Choice::Start(way) => {
                    let way = &self.system.ways[way as usize];
                    let (earned, mut rest) = (way.reward + line.bonus, 1.);
                    for &(class, chance) in &way.classes {
                        tell(rate * chance, self.with_one_more(state, class), earned);
                        rest -= chance;
                    }
                    tell(rate * rest, state, earned);
                }
            }
        }
    }
}

/// The first wins a tie.
fn better(first: (Choice, f64), second: (Choice, f64)) -> (Choice, f64) {
    if second.1 > first.1 { second } else { first }
}
