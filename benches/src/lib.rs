//! Systems to test and measure lossnet on: seeded random ones, and ones with known answers.
//!
//! Each module uses only those in the rows below it.
//!
//! | module | what it holds |
//! | --- | --- |
//! | `exhaustive` | `size` held against a search of all capacities |
//! | `brute_force`, `large`, `random`, `reference` | tiny systems with their optimum; systems of any size; random ones; ones with known answers |
//! | `setup` | shorthands for policies and settings |

pub mod brute_force;
pub mod exhaustive;
pub mod large;
pub mod random;
pub mod reference;
mod setup;

pub use setup::{policies, settings};
