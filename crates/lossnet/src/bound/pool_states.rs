//! The states of one pool taken alone, and the moves between them.

use crate::model::Network;
use crate::numerics::States;

/// Requests that the pool cannot tell apart once it holds them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct HeldClass {
    pub units: u64,
    pub holding: f64,
}

/// The distinct sizes and holding times among the paying routes that use a pool, smallest first.
pub(crate) fn held_classes(network: &Network, users: &[(usize, u64)]) -> Vec<HeldClass> {
    let users = users.iter().filter(|user| network.gain(user.0) > 0.);
    let mut classes: Vec<HeldClass> =
        users.map(|&(i, units)| HeldClass { units, holding: network.routes[i].holding }).collect();
    classes.sort_by(|a, b| a.units.cmp(&b.units).then(a.holding.total_cmp(&b.holding)));
    classes.dedup();
    classes
}

/// About how many states the exact chain has: the volume of the simplex of counts that fit.
pub(crate) fn state_count(capacity: u64, classes: &[HeldClass]) -> f64 {
    let reach = capacity as f64 + classes.iter().map(|class| class.units as f64 / 2.).sum::<f64>();
    classes.iter().zip(1..).map(|(class, k)| reach / class.units as f64 / f64::from(k)).product()
}

/// Each state has an entry in `up` and in `down` for each class.
#[derive(Clone)]
pub(crate) struct PoolStates {
    pub count: usize,
    pub classes: usize,
    /// The state with one more request of the class, or [`Self::FULL`].
    pub up: Vec<u32>,
    /// The state with one fewer, and the rate at which one leaves.
    pub down: Vec<(u32, f64)>,
    /// The furthest that a move goes, in the numbering of the states.
    pub width: usize,
}

impl PoolStates {
    pub const FULL: u32 = u32::MAX;

    /// The exact chain, whose state counts the requests held of each class.
    pub fn by_class(capacity: u64, classes: &[HeldClass]) -> Self {
        let mut states = States::new(classes.len());
        let (mut counts, mut free) = (vec![0; classes.len()], capacity);
        'listing: loop {
            states.insert(&counts);
            for (count, class) in counts.iter_mut().zip(classes).rev() {
                if class.units <= free {
                    (*count, free) = (*count + 1, free - class.units);
                    continue 'listing;
                }
                free += std::mem::take(count) * class.units;
            }
            break;
        }
        let (mut up, mut down, mut width) = (Vec::new(), Vec::new(), 0);
        for state in 0..states.len() {
            for (c, class) in classes.iter().enumerate() {
                let mut neighbour = |change| {
                    counts.copy_from_slice(states.key(state));
                    counts[c] = counts[c].wrapping_add_signed(change);
                    states.find(&counts)
                };
                let (above, below) = (neighbour(1), neighbour(-1).unwrap_or(state));
                width = width.max(state - below);
                up.push(above.map_or(Self::FULL, |above| above as u32));
                down.push((below as u32, states.key(state)[c] as f64 / class.holding));
            }
        }
        Self { count: states.len(), classes: classes.len(), up, down, width }
    }

    /// An approximate chain, whose state is only the units held (Krishnan and Hübner, 1997). Each
    /// class is (units, mean holding time, its usual share of the units held).
    pub fn by_occupancy(capacity: u64, classes: &[(u64, f64, f64)]) -> Self {
        let (mut up, mut down) = (Vec::new(), Vec::new());
        for held in 0..=capacity {
            for &(units, holding, share) in classes {
                up.push(if held + units <= capacity { (held + units) as u32 } else { Self::FULL });
                down.push((
                    held.saturating_sub(units) as u32,
                    share * held as f64 / (units as f64 * holding),
                ));
            }
        }
        let width = classes.iter().map(|class| class.0 as usize).max().unwrap_or(0);
        Self { count: capacity as usize + 1, classes: classes.len(), up, down, width }
    }
}
