//! The value of a state with queues, as a weighted sum of terms:
//!
//! ```text
//! V = a·x + yᵀ B y
//! ```
//!
//! The variables x are the requests in service on each route, those waiting of each type, and terms
//! that fall from 1 towards 0 as a pool gains free units or a queue gains requests. The y are the first
//! few of them.

use crate::model::Network;

/// With more variables than this, V has no products, of which there would be over 400.
const MOST_PAIRED: usize = 28;

#[derive(Clone, Copy, Debug)]
enum Variable {
    Serving(usize),
    Waiting(usize),
    /// A pool or a type, and the free units or the requests at which the term is a quarter.
    Crowded(usize, f64),
    Short(usize, f64),
}

/// The counts of a state, as the variables read them.
#[derive(Clone, Debug)]
pub(crate) struct Counts {
    pub serving: Vec<f64>,
    pub waiting: Vec<f64>,
    pub free: Vec<f64>,
}

impl Counts {
    /// Puts so many more requests in service on a route, or fewer if `count` is negative.
    pub fn serve(&mut self, network: &Network, route: usize, count: f64) {
        self.serving[route] += count;
        for u in &network.uses[route] {
            self.free[u.pool] -= count * u.units as f64;
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ValueTerms {
    variables: Vec<Variable>,
    paired: usize,
}

impl ValueTerms {
    /// Saved weights belong to these terms in this order. The scales of the fading terms span one
    /// request to a few standard deviations, so that their sum can take most convex shapes.
    pub fn new(network: &Network) -> Self {
        let pools = 0..network.pool_count();
        let types = (0..network.request_count()).filter(|&l| network.queues[l].places > 0);
        let size =
            |pool: usize| network.users[pool].iter().map(|user| user.1).min().unwrap_or(1) as f64;
        let deviation = |pool: usize| (network.capacity[pool] as f64 * size(pool)).sqrt();
        let serving = (0..network.routes.len()).filter(|&route| !network.uses[route].is_empty());
        let mut variables: Vec<_> =
            serving.map(Variable::Serving).chain(types.clone().map(Variable::Waiting)).collect();
        variables.extend(pools.clone().map(|pool| Variable::Crowded(pool, deviation(pool) / 2.)));
        variables.extend(types.clone().map(|l| Variable::Short(l, 1.5)));
        let paired = if variables.len() <= MOST_PAIRED { variables.len() } else { 0 };
        variables.extend(pools.flat_map(|pool| {
            [size(pool) / 4., 2. * deviation(pool)].map(|scale| Variable::Crowded(pool, scale))
        }));
        variables.extend(types.flat_map(|l| [0.25, 8.].map(|scale| Variable::Short(l, scale))));
        Self { variables, paired }
    }

    pub fn count(&self) -> usize {
        self.variables.len() + self.paired * (self.paired + 1) / 2
    }

    /// Calls `term` with the position and the value of each term.
    #[inline(always)]
    pub fn each(&self, counts: &Counts, mut term: impl FnMut(usize, f64)) {
        let (mut y, mut next) = ([0.; MOST_PAIRED], self.variables.len());
        let fading = |amount: f64, scale: f64| (scale / (scale + amount.max(0.))).powi(2);
        for (k, variable) in self.variables.iter().enumerate() {
            let x = match *variable {
                Variable::Serving(route) => counts.serving[route],
                Variable::Waiting(request) => counts.waiting[request],
                Variable::Crowded(pool, scale) => fading(counts.free[pool], scale),
                Variable::Short(request, scale) => fading(counts.waiting[request], scale),
            };
            term(k, x);
            if k < self.paired {
                y[k] = x;
                // Most counts are 0 in most states.
                if x != 0. {
                    (0..=k).for_each(|other| term(next + other, x * y[other]));
                }
                next += k + 1;
            }
        }
    }
}
