//! Upper bounds on the revenue of every policy.
//!
//! Each is the value of a dual problem at prices that a solver suggested. Any prices give a bound, so
//! the result is a proof whatever the solver's tolerance.

mod choice;
mod decision;
mod hindsight;
mod overload;
mod per_pool;
mod planning;
mod pool_states;
mod pool_traffic;
mod regime;
mod relaxation;
mod scheduled;
mod shares;
mod usable;

pub use choice::{FluidBound, fluid_bound};
pub(crate) use choice::{OPERATIONS_A_SECOND, binding_schedule, pool_bound, tight_bound};
pub(crate) use decision::{Choice, DecisionSpace, Move, Slice, SmallSystem, queue_limits};
pub use hindsight::hindsight_bound;
pub(crate) use hindsight::{Hindsight, hindsight};
pub(crate) use overload::{Overload, overload};
pub(crate) use planning::{FluidPlan, MOST_PLANNED, Planning, Supply};
pub(crate) use pool_states::PoolStates;
pub(crate) use pool_traffic::{PoolTraffic, pool_traffic};
pub(crate) use regime::Column;
pub use regime::Regime;
pub(crate) use relaxation::{Relaxation, fluid, gap};
pub(crate) use scheduled::{PeriodicPool, ScheduledFluid, Stretch, scheduled_fluid};
