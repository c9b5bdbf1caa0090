//! Options for reading tables and logs.

use clap::{Args, ValueEnum};
use lossnet::Family;
use lossnet_io::{DateOrder, HistoryOptions, LogOptions, TableOptions, TimeUnit};
use serde::Deserialize;

use super::keyword;

#[derive(Args, Deserialize, Default, PartialEq)]
#[serde(default)]
#[command(next_help_heading = "Tables, where they are ambiguous")]
pub struct TableReading {
    /// The encoding, such as windows-1250 [default: detected]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The decimal mark
    #[arg(long, value_name = "MARK")]
    decimal: Option<Mark>,
    /// The order of day and month in dates such as 01/02/2024
    #[arg(long, value_name = "ORDER")]
    date_order: Option<Order>,
    /// The sheet of an xlsx workbook [default: the longest with the columns needed]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The file to read in a zip archive that holds several
    #[arg(long, value_name = "NAME")]
    member: Option<String>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Deserialize)]
enum Mark {
    #[value(name = ".")]
    #[serde(rename = ".")]
    Point,
    #[value(name = ",")]
    #[serde(rename = ",")]
    Comma,
}

#[derive(Clone, Copy, PartialEq, ValueEnum, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Order {
    Dmy,
    Mdy,
}

impl TableReading {
    pub fn options(&self) -> TableOptions {
        let mut options = TableOptions::default();
        options.encoding = self.encoding.clone();
        options.decimal = self.decimal.map(|mark| match mark {
            Mark::Point => '.',
            Mark::Comma => ',',
        });
        options.date_order = self.date_order.map(|order| match order {
            Order::Dmy => DateOrder::DayFirst,
            Order::Mdy => DateOrder::MonthFirst,
        });
        options.sheet = self.sheet.clone();
        options.member = self.member.clone();
        options
    }
}

/// Python takes these as one dict, which the ids say.
#[derive(Args, Deserialize, Default, PartialEq)]
#[serde(default, deny_unknown_fields)]
struct Columns {
    /// Arrival times; DATE+TIME or YEAR+MONTH+DAY joins columns, and a formula computes them
    #[arg(id = "columns.start", long = "start", value_name = "COLUMN")]
    start: Option<String>,
    /// End times; blank if still running
    #[arg(
        id = "columns.end",
        long = "end",
        value_name = "COLUMN",
        conflicts_with = "columns.duration"
    )]
    end: Option<String>,
    /// Durations, or a formula such as talk+hold; blank if still running
    #[arg(id = "columns.duration", long = "duration", value_name = "COLUMN")]
    duration: Option<String>,
    /// Request types, or none to make all rows one type
    #[arg(id = "columns.request", long = "request", value_name = "COLUMN")]
    request: Option<String>,
    /// Rewards, or a formula such as 'nights*rate'
    #[arg(id = "columns.reward", long = "reward", value_name = "COLUMN")]
    reward: Option<String>,
    /// The longest stays that requests declared, for backfilling
    #[arg(id = "columns.time-limit", long = "time-limit", value_name = "COLUMN")]
    #[serde(alias = "time-limit")]
    time_limit: Option<String>,
    /// Whose each request is, for adaptive
    #[arg(id = "columns.user", long = "user", value_name = "COLUMN")]
    user: Option<String>,
}

/// How to read a log.
#[derive(Args, Deserialize, Default, PartialEq)]
#[serde(default)]
#[command(next_help_heading = "The log's columns, where they cannot be guessed")]
pub struct LogReading {
    #[command(flatten)]
    columns: Columns,
    /// The model's unit of time, and that of plain numbers: ms, s, min, h, d
    #[arg(long, value_name = "UNIT")]
    #[serde(deserialize_with = "keyword::parsed")]
    time_unit: Option<TimeUnit>,
    /// The unit of plain durations, if it is another
    #[arg(long, value_name = "UNIT")]
    #[serde(deserialize_with = "keyword::parsed")]
    duration_unit: Option<TimeUnit>,
    /// Read only rows that meet this, such as site=Oslo; also != < <= > >=; repeat for more
    #[arg(long, value_name = "COLUMN=VALUE")]
    #[serde(deserialize_with = "keyword::texts")]
    r#where: Vec<String>,
    /// The zone of dates that name none, such as Europe/Oslo, so that summer time counts
    #[arg(long, value_name = "ZONE")]
    time_zone: Option<String>,
    /// How dates are written: serial, unix, none for plain numbers, or a pattern such as %d%m%Y
    #[arg(long, value_name = "FORMAT")]
    date_format: Option<String>,
    #[command(flatten)]
    #[serde(flatten)]
    table: TableReading,
}

impl LogReading {
    pub(crate) fn options(&self) -> LogOptions {
        let mut options = LogOptions::default();
        options.start = self.columns.start.clone();
        options.end = self.columns.end.clone();
        options.duration = self.columns.duration.clone();
        options.request = self.columns.request.clone();
        options.reward = self.columns.reward.clone();
        options.time_limit = self.columns.time_limit.clone();
        options.user = self.columns.user.clone();
        options.time_unit = self.time_unit;
        options.duration_unit = self.duration_unit;
        options.conditions = self.r#where.clone();
        options.time_zone = self.time_zone.clone();
        options.date_format = self.date_format.clone();
        options.table = self.table.options();
        options
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum FamilyFlag {
    Exponential,
    Deterministic,
    Lognormal,
    Gamma,
    Pareto,
    Empirical,
}

#[derive(Args)]
#[command(next_help_heading = "What to fit")]
pub struct History {
    /// Leave out requests before this time or date
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    from: Option<String>,
    /// Leave out requests from this time or date on
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    until: Option<String>,
    /// When the log was taken; requests that end then or later are still running
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    ends_at: Option<String>,
    /// Count a request with no end as still running, however old it is
    #[arg(long)]
    keep_open: bool,
    /// Where requests wait, count days with no requests in a schedule, and not as closed or missing
    #[arg(long, requires = "cycle")]
    keep_empty_days: bool,
    /// The law of holding times
    #[arg(long, value_name = "LAW", default_value = "exponential")]
    distribution: FamilyFlag,
    /// Fit rates on a schedule that repeats: day, week, 8h or a number
    #[arg(long, value_name = "LENGTH")]
    cycle: Option<String>,
    /// The periods in that cycle [default: 24]
    #[arg(long, value_name = "N", requires = "cycle")]
    periods: Option<usize>,
    #[command(flatten)]
    log: LogReading,
}

impl History {
    pub fn options(self) -> HistoryOptions {
        let mut options = HistoryOptions::default();
        options.from = self.from;
        options.until = self.until;
        options.ends_at = self.ends_at;
        options.cycle = self.cycle;
        options.periods = self.periods;
        options.log = self.log.options();
        options.keep_empty_days = self.keep_empty_days;
        options.keep_open = self.keep_open;
        options.distribution = match self.distribution {
            FamilyFlag::Exponential => Family::Exponential,
            FamilyFlag::Deterministic => Family::Deterministic,
            FamilyFlag::Lognormal => Family::Lognormal,
            FamilyFlag::Gamma => Family::Gamma,
            FamilyFlag::Pareto => Family::Pareto,
            FamilyFlag::Empirical => Family::Empirical,
        };
        options
    }
}
