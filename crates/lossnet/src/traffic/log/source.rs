//! Recorded requests as a source of traffic.

use super::record::Record;
use crate::model::Model;
use crate::traffic::arrival::{Declared, Known, Source};

/// Requests of a log, on a model whose holding times may differ from those of a policy's own.
#[derive(Clone, Copy)]
pub(crate) struct Recorded<'a> {
    pub model: &'a Model,
    pub known: Known,
}

/// A request of a log, as the engine carries it.
#[derive(Clone, Copy)]
pub(crate) struct Logged {
    /// Its position among those that are counted, or `None` if it only takes up capacity.
    pub number: Option<usize>,
    pub record: Record,
}

impl Source for Recorded<'_> {
    type Arrival = Logged;

    #[inline(always)]
    fn announce(&self, Logged { record, .. }: &Logged) -> (f64, usize, Declared) {
        let declared = Declared {
            reward: record.reward.filter(|_| self.known.reward),
            duration: record.duration.filter(|_| self.known.duration),
            time_limit: record.time_limit,
            user: record.user,
        };
        (record.time, record.request, declared)
    }

    #[inline(always)]
    fn holding(&self, Logged { record, .. }: &Logged, route: usize) -> Option<f64> {
        record.holding(self.model, route)
    }

    fn patience(&self, Logged { record, .. }: &Logged) -> Option<f64> {
        record.patience
    }
}
