//! A pool's choices, smoothed so that its gain has a gradient (Nesterov, 2005).
//!
//! The chance of a choice rises linearly from 0 to 1 over a small width, and does not jump. That can
//! only raise the gain.

/// Replaces the values of some options by the chance of each, and returns the smoothed greatest value.
/// The chances are Michelot's (1986) projection on the simplex.
#[inline]
pub(super) fn smooth_choice(options: &mut [f64], width: f64) -> f64 {
    let best = options.iter().copied().fold(f64::MIN, f64::max);
    options.iter_mut().for_each(|option| *option = (*option - best) / width);
    let (mut level, mut chosen) = (-1., 0);
    for _ in 0..options.len() {
        let above = options.iter().filter(|&&option| option > level);
        let (sum, count) = above.fold((-1., 0), |(sum, count), option| (sum + option, count + 1));
        level = sum / f64::from(count);
        if std::mem::replace(&mut chosen, count) == count || count == 1 {
            break;
        }
    }
    options.iter_mut().for_each(|option| *option = (*option - level).max(0.));
    let squares: f64 = options.iter().map(|chance| chance * chance).sum();
    best + width * (level + (squares + 1.) / 2.)
}

/// A cost at which one offer's chance of acceptance starts or stops rising.
#[derive(Clone, Copy, Default)]
struct Corner {
    gain: f64,
    rate: f64,
    /// How fast the rate rises as the cost falls from here.
    slope: f64,
    /// The probability that the cost lies between here and the next corner, and its first moment.
    visits: [f64; 2],
}

/// Σ λ max(0, pay − cost) over many offers to one class, with each hinge rounded. The accepted rate is
/// piecewise linear in the cost, and the gain is its integral, so a state needs one binary search.
pub(super) struct HingeSum {
    /// Each is (number, rate, stake).
    offers: Vec<(usize, f64, f64)>,
    /// By falling cost: the cost, and twice the place in `offers`, plus 1 at a hinge's foot.
    turns: Vec<(f64, usize)>,
    corners: Vec<Corner>,
    /// The corners at each offer's two ends.
    ends: Vec<[usize; 2]>,
}

impl HingeSum {
    pub fn new(offers: Vec<(usize, f64, f64)>) -> Self {
        let turns = (0..2 * offers.len()).map(|end| (0., end)).collect();
        Self { turns, corners: Vec::new(), ends: vec![[0; 2]; offers.len()], offers }
    }

    /// Sets the payments, and the width of the rounding as a share of each stake.
    pub fn set(&mut self, pay: &[f64], width: f64) {
        let sign = |end: usize| 1. - 2. * (end % 2) as f64;
        for (cost, end) in &mut self.turns {
            let (offer, _, stake) = self.offers[*end / 2];
            *cost = pay[offer] + sign(*end) * width * stake / 2.;
        }
        self.turns.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        self.corners.clear();
        let (mut last, mut open) = (Corner::default(), 0.);
        let mut above = self.turns.first().map_or(0., |turn| turn.0);
        for &(cost, end) in &self.turns {
            let (_, rate, stake) = self.offers[end / 2];
            (last.gain, last.rate) = last.below(std::mem::replace(&mut above, cost) - cost);
            open += sign(end);
            last.slope =
                if open == 0. { 0. } else { last.slope + sign(end) * rate / (width * stake) };
            self.ends[end / 2][end % 2] = self.corners.len();
            self.corners.push(last);
        }
    }

    #[inline(always)]
    fn corner(&self, cost: f64) -> Option<usize> {
        self.turns.partition_point(|turn| turn.0 >= cost).checked_sub(1)
    }

    /// The gain and the accepted rate at a cost.
    #[inline(always)]
    pub fn at(&self, cost: f64) -> (f64, f64) {
        self.corner(cost).map_or((0., 0.), |k| self.corners[k].below(self.turns[k].0 - cost))
    }

    /// Notes that the chain is in a state of this cost with this probability.
    pub fn visit(&mut self, cost: f64, probability: f64) {
        if let Some(k) = self.corner(cost) {
            self.corners[k].visits[0] += probability;
            self.corners[k].visits[1] += probability * cost;
        }
    }

    /// Each offer's number, its chance of being accepted over the costs visited, and the chance that the
    /// cost is within its rounding.
    pub fn shares(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        let mut below = vec![[0.; 2]; self.corners.len() + 1];
        for (k, corner) in self.corners.iter().enumerate().rev() {
            below[k] = [0, 1].map(|moment| below[k + 1][moment] + corner.visits[moment]);
        }
        self.offers.iter().zip(&self.ends).map(move |(offer, &[top, foot])| {
            let [chance, moment] = [0, 1].map(|moment| below[top][moment] - below[foot][moment]);
            let [top_cost, foot_cost] = [top, foot].map(|k| self.turns[k].0);
            let within = (top_cost * chance - moment) / (top_cost - foot_cost);
            (offer.0, below[foot][0] + within.max(0.).min(chance), chance)
        })
    }

    /// The same sum with no rounding of the hinges, as a function of the cost.
    pub fn sharp(&self, pay: &[f64]) -> impl Fn(f64) -> f64 + use<> {
        let mut offers: Vec<_> = self.offers.iter().map(|offer| (pay[offer.0], offer.1)).collect();
        offers.sort_by(|a, b| b.0.total_cmp(&a.0));
        let running = |sums: &mut (f64, f64), &(pay, rate): &(f64, f64)| {
            *sums = (sums.0 + rate * pay, sums.1 + rate);
            Some(*sums)
        };
        let sums: Vec<_> = offers.iter().scan((0., 0.), running).collect();
        move |cost| {
            let last = offers.partition_point(|offer| offer.0 > cost).checked_sub(1);
            last.map_or(0., |k| sums[k].0 - sums[k].1 * cost)
        }
    }
}

impl Corner {
    /// The gain and the accepted rate at a cost that is `drop` lower.
    #[inline(always)]
    fn below(&self, drop: f64) -> (f64, f64) {
        (
            self.gain + drop * (self.rate + self.slope * drop / 2.),
            (self.rate + self.slope * drop).max(0.),
        )
    }
}
