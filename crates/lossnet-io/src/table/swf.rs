//! The Standard Workload Format of the Parallel Workloads Archive, version 2.2: comments after
//! `;`, and then 18 numbers for each job, with -1 for one that is not known.

use jiff::tz::TimeZone;

use super::row::{Row, words};
use super::times::since_1970;

#[rustfmt::skip]
const FIELDS: [&str; 18] = [
    "job", "submit_s", "wait_s", "runtime_s", "processors", "cpu_time_s", "used_memory_kb",
    "requested_processors", "requested_time_s", "requested_memory_kb", "status", "user", "group",
    "executable", "queue", "partition", "preceding_job", "think_time_s",
];
const RUN_TIME: usize = 3;
pub(crate) const SWF_PROCESSORS: usize = 4;
const REQUESTED_PROCESSORS: usize = 7;
pub(crate) const SWF_STATUS: usize = 10;
/// The statuses of a line that is one part of a job, which also has a line for the whole.
pub(crate) const SWF_PARTS: [&str; 3] = ["2", "3", "4"];

/// What the comments of a workload say.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Workload {
    pub processors: Option<u64>,
    /// The local date and time of its time 0, in seconds since 1970.
    pub began: Option<f64>,
    /// The same instant in UTC.
    pub origin: Option<f64>,
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with(';')
}

impl Workload {
    /// `None` unless the first line that is no comment is a job.
    pub(super) fn find(lines: impl Iterator<Item = String>) -> Option<Self> {
        let (mut processors, mut start, mut zone) = (None, None, TimeZone::UTC);
        for line in lines {
            if !is_comment(&line) {
                let fields = words(&line);
                let numbers = fields.iter().all(|field| field.parse::<f64>().is_ok());
                let local = |second| {
                    Some(since_1970(zone.to_datetime(jiff::Timestamp::from_second(second).ok()?)))
                };
                let workload = Self {
                    processors,
                    began: start.and_then(local),
                    origin: start.map(|second| second as f64),
                };
                return (numbers && fields.len() == FIELDS.len()).then_some(workload);
            }
            let Some((name, value)) = line.split_once(':') else { continue };
            let value = value.split_whitespace().next().unwrap_or_default();
            match name.trim_start_matches([';', ' ', '\t']) {
                "MaxProcs" => processors = value.parse().ok(),
                "UnixStartTime" => start = value.parse().ok(),
                "TimeZoneString" => zone = TimeZone::get(value).unwrap_or(TimeZone::UTC),
                _ => {}
            }
        }
        None
    }
}

pub(super) fn header() -> Row {
    Row::new(0, FIELDS.map(String::from).into())
}

/// The job on a line, `None` for a comment, or what is wrong.
pub(super) fn job(number: usize, line: &str) -> Result<Option<Row>, String> {
    if is_comment(line) {
        return Ok(None);
    }
    let mut cells = words(line);
    if cells.len() != FIELDS.len() {
        return Err(format!("the job has {} fields; SWF has {}", cells.len(), FIELDS.len()));
    }
    let unknown = |cell: &str| cell.parse() == Ok(-1.);
    if unknown(&cells[SWF_PROCESSORS]) {
        cells[SWF_PROCESSORS] = cells[REQUESTED_PROCESSORS].clone();
    }
    // A blank run time would be a job that never ends, and blank processors would be none.
    for (field, cell) in cells.iter_mut().enumerate() {
        if unknown(cell) && ![RUN_TIME, SWF_PROCESSORS].contains(&field) {
            cell.clear();
        }
    }
    Ok(Some(Row { line: number, cells, typed: (0..FIELDS.len()).collect() }))
}
