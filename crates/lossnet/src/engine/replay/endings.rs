//! The bare replay that searches use: one policy, and no accounts but its caller's.

use super::runner::wait_of;
use crate::engine::account::{Ending, Fate};
use crate::engine::events::Engine;
use crate::engine::simulate::Purpose;
use crate::engine::system::Event;
use crate::model::Model;
use crate::policy::Policy;
use crate::state::State;
use crate::traffic::{Declared, Known, Log, Logged, Record, Recorded, Source};

/// The log with what it hides drawn, just as a replay with this seed draws it.
pub(crate) fn completed(model: &Model, log: &Log, seed: u64) -> Log {
    log.completed(model, Purpose::Imputing.seed(seed))
}

/// Requests in memory, each known by its position, which is quicker to carry than a record.
struct Listed<'a> {
    recorded: Recorded<'a>,
    underway: &'a [Record],
    records: &'a [Record],
}

impl Listed<'_> {
    #[inline(always)]
    fn logged(&self, position: usize) -> Logged {
        let number = position.checked_sub(self.underway.len());
        Logged {
            number,
            record: *number.map_or_else(|| &self.underway[position], |k| &self.records[k]),
        }
    }
}

impl Source for Listed<'_> {
    type Arrival = usize;

    #[inline(always)]
    fn announce(&self, &position: &usize) -> (f64, usize, Declared) {
        self.recorded.announce(&self.logged(position))
    }

    #[inline(always)]
    fn holding(&self, &position: &usize, route: usize) -> Option<f64> {
        self.recorded.holding(&self.logged(position), route)
    }

    #[inline(always)]
    fn patience(&self, &position: &usize) -> Option<f64> {
        self.recorded.patience(&self.logged(position))
    }
}

/// Replays a [`completed`] log until nobody waits. `tell` is given the position of each of its requests,
/// how its wait ended, and its route if it started. Returns the state at the end.
pub(crate) fn each_ending(
    policy: &Policy,
    log: &Log,
    (known, seed): (Known, u64),
    tell: &mut dyn FnMut(usize, Ending, Option<usize>),
) -> State {
    let recorded = Recorded { model: policy.model(), known };
    let source = Listed { recorded, underway: &log.underway, records: log.records() };
    let mut settle = |state: &State, position: usize, fate, route, stay| {
        if let Some(number) = position.checked_sub(source.underway.len()) {
            tell(
                number,
                Ending { fate, wait: wait_of(&source.records[number], state), stay },
                route,
            );
        }
    };
    let mut observer = |state: &State, event: Event<usize>| match event {
        Event::Joined(_) | Event::Left(_) => {}
        Event::Blocked(position) => settle(state, position, Fate::Blocked, None, None),
        Event::Abandoned(position) => settle(state, position, Fate::Abandoned, None, None),
        Event::Started(position, held, stay) => {
            settle(state, position, Fate::Started, Some(held.route), stay);
        }
    };
    let mut engine = Engine::new(policy, seed);
    for position in 0..source.underway.len() + source.records.len() {
        engine.offer(policy, &source, position, &mut observer);
    }
    for position in engine.drain(policy, &source, &mut observer) {
        settle(&engine.system.state, position, Fate::Unserved, None, None);
    }
    engine.system.state
}
