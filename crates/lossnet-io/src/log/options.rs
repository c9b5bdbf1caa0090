//! What a log leaves to its user.

use lossnet::AtClosing;

use crate::table::{TableOptions, TimeUnit};

/// Names the columns and the units of a log, where they cannot be guessed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LogOptions {
    /// How to read the table.
    pub table: TableOptions,
    /// The column of arrival times, the columns of their parts joined by `+`, or a formula.
    pub start: Option<String>,
    /// The column of end times, likewise.
    pub end: Option<String>,
    /// The column of durations, or a formula such as `talk+hold`.
    pub duration: Option<String>,
    /// The column of request types, or `none` to make all rows one type.
    pub request: Option<String>,
    /// The column of rewards, or a formula such as `nights*rate`.
    pub reward: Option<String>,
    /// The column of the longest stays that requests declared.
    pub time_limit: Option<String>,
    /// The column that says whose each request is.
    pub user: Option<String>,
    /// The model's unit of time, which is also that of times written as plain numbers.
    pub time_unit: Option<TimeUnit>,
    /// The unit of durations written as plain numbers, if it is another.
    pub duration_unit: Option<TimeUnit>,
    /// Conditions such as `site=Oslo` or `nights>0`. Only rows that meet them are read.
    pub conditions: Vec<String>,
    /// The zone of dates that name none, such as `Europe/Oslo`.
    pub time_zone: Option<String>,
    /// How dates are written: `serial`, `unix`, `none` for plain numbers, or a pattern such as
    /// `%d%m%Y`.
    pub date_format: Option<String>,
}

/// Names the columns that tell of waiting, or sets its terms outright. With none of them, nobody waits.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WaitingOptions {
    /// The column or formula of waits. In a report by interval it is the mean over all requests.
    pub wait: Option<String>,
    /// Instead, the column of times at which service began.
    pub answered_at: Option<String>,
    /// Conditions such as `outcome=hung up`, any of which marks a request as abandoned. For a report by
    /// interval, the one column or formula that counts them.
    pub abandoned: Vec<String>,
    /// The mean patience of a named request type, or of all: `3min`, `inf`, or a number in the model's unit.
    pub patience: Vec<(Option<String>, String)>,
    /// Likewise, the longest wait that counts towards the service level.
    pub answer_within: Vec<(Option<String>, String)>,
    /// Likewise, the time within which an abandonment is left out of the figures.
    pub short_abandonment: Vec<(Option<String>, String)>,
    /// What becomes of a queue at closing. If not set, it is served where the schedule has closed periods.
    pub at_closing: Option<AtClosing>,
}

impl WaitingOptions {
    pub(crate) fn are_given(&self) -> bool {
        *self != Self::default()
    }
}
