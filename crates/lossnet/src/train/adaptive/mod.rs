//! Trains the policy `adaptive` on a log.
//!
//! 1. `means` estimates each type's means, the week's profile and the first running means.
//! 2. The placement rule that earns most is chosen.
//! 3. Weights are searched for on the first two thirds of the log, by replaying varied segments of it.
//! 4. They are compared with the placement alone on the last third. If they gain, the search goes on
//!    with the whole log. If not, the placement stands alone.
//!
//! Where requests wait, `order` learns who goes first instead, with the same test on the last third.

mod means;
mod order;
mod search;
mod segment;

pub(crate) use order::MOST_LONGEST;
pub(crate) use search::train_adaptive;
