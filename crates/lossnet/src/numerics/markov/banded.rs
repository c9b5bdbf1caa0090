//! Direct solution of (δI − Q) x = b for a chain whose transitions stay near the diagonal.
//!
//! This is the elimination of Grassmann, Taksar and Heyman (1985). It takes each pivot from a sum of
//! rates, so it never subtracts. A general LU factorisation would lose slow rates beside fast ones.

/// The factors of δI − Q. The small discount δ makes it regular, with no state singled out.
#[derive(Default)]
pub(crate) struct BandedLu {
    width: usize,
    /// Row by row, the 2 × width + 1 entries around the diagonal.
    rates: Vec<f64>,
    discounts: Vec<f64>,
    /// The last state that each one touches, directly or by way of earlier states.
    reach: Vec<usize>,
}

impl BandedLu {
    pub fn new(states: usize, width: usize) -> Self {
        Self {
            width,
            rates: vec![0.; states * (2 * width + 1)],
            discounts: vec![0.; states],
            reach: (0..states).collect(),
        }
    }

    /// The multiplications that factoring takes.
    pub fn cost(states: usize, width: usize) -> f64 {
        states as f64 * (width as f64).powi(2)
    }

    pub fn clear(&mut self) {
        self.rates.fill(0.);
    }

    #[inline]
    fn at(&self, from: usize, to: usize) -> usize {
        from * 2 * self.width + self.width + to
    }

    #[inline]
    pub fn add(&mut self, from: usize, to: usize, rate: f64) {
        let place = self.at(from, to);
        self.rates[place] += rate;
        self.reach[from.min(to)] = self.reach[from.min(to)].max(from.max(to));
    }

    fn later(&self, state: usize) -> std::ops::Range<usize> {
        state + 1..self.reach[state] + 1
    }

    /// Eliminates the states in order. For long-run values, δ must be far below the least rate of note.
    pub fn factor(&mut self, discount: f64) {
        self.discounts.fill(discount);
        for state in 0..self.discounts.len() {
            self.reach[state] = self.reach[state].max(self.reach[state.saturating_sub(1)]);
            let (later, diagonal) = (self.later(state), self.at(state, state));
            let onward = diagonal + 1..diagonal + 1 + later.len();
            let pivot = self.discounts[state] + self.rates[onward.clone()].iter().sum::<f64>();
            self.rates[diagonal] = pivot;
            for other in later {
                let place = self.at(other, state);
                let share = self.rates[place] / pivot;
                // Subnormal numbers are a hundred times slower, and far too small to matter.
                self.rates[place] = if share < 1e-100 { 0. } else { share };
                if share >= 1e-100 {
                    let (head, tail) = self.rates.split_at_mut(place + 1);
                    tail.iter_mut()
                        .zip(&head[onward.clone()])
                        .for_each(|(rate, via)| *rate += share * via);
                    self.discounts[other] += share * self.discounts[state];
                }
            }
        }
    }

    /// Replaces `values` by (δI − Q)⁻¹ `values`.
    pub fn solve(&self, values: &mut [f64]) {
        let dot = |state, others: std::ops::Range<usize>, values: &[f64]| -> f64 {
            let rates = &self.rates[self.at(state, others.start)..];
            rates.iter().zip(&values[others]).map(|(rate, value)| rate * value).sum()
        };
        for state in 0..values.len() {
            values[state] += dot(state, state.saturating_sub(self.width)..state, values);
        }
        for state in (0..values.len()).rev() {
            values[state] = (values[state] + dot(state, self.later(state), values))
                / self.rates[self.at(state, state)];
        }
    }

    /// The stationary distribution, to about δ over the least rate.
    pub fn stationary(&self, shares: &mut [f64]) {
        shares.fill(1.);
        self.settle(shares);
    }

    /// Replaces a distribution by the one that follows it after an exponential time of rate δ.
    pub fn settle(&self, shares: &mut [f64]) {
        let mut spread = |state: usize, others: std::ops::Range<usize>, divisor: f64| {
            shares[state] /= divisor;
            let (source, rates) = (shares[state], &self.rates[self.at(state, others.start)..]);
            shares[others].iter_mut().zip(rates).for_each(|(share, rate)| *share += source * rate);
        };
        let states = 0..self.discounts.len();
        states
            .clone()
            .for_each(|state| spread(state, self.later(state), self.rates[self.at(state, state)]));
        states.rev().for_each(|state| spread(state, state.saturating_sub(self.width)..state, 1.));
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
    }
}
