//! Says how a log is read.

use jiff::tz::TimeZone;

use super::clock::Part;
use super::columns::{Length, Log};
use super::finder::Times;
use crate::table::civil;

impl Log {
    /// Says which columns are read, so that a guess is never silent.
    pub fn description(&self) -> String {
        let (table, named) = (&self.table, |column| format!("{:?}", self.table.name(column)));
        let length = match &self.length {
            Length::End(times) => format!("end at {}", times.describe(table)),
            Length::Duration(column, Some(unit)) => {
                format!("last {} (in {})", named(*column), unit.name)
            }
            Length::Duration(column, None) => format!("last {}", named(*column)),
        };
        let reward =
            self.reward.map_or(String::new(), |column| format!(", earn {}", named(column)));
        let request = self
            .request
            .map_or(String::new(), |column| format!(", and are typed by {}", named(column)));
        let unit = self.unit.map_or("the log's own unit", |unit| unit.name);
        let zone = self.zone.as_ref().and_then(TimeZone::iana_name);
        let zone = zone.map_or(String::new(), |name| format!(", and dates are in {name}"));
        let doubt = self.doubt.as_ref().map_or(String::new(), |doubt| format!(" {doubt}"));
        let start = self.start.describe(table);
        let start = match &self.service_start {
            Some(service) => format!("arrive at {start}, start at {}", named(service.columns()[0])),
            None => format!("start at {start}"),
        };
        let limit = self
            .jobs
            .limit
            .as_ref()
            .map(|limit| format!(" Their time limits are {}.", named(limit.columns()[0])));
        let user = self.jobs.user.map(|column| format!(" Their users are {}.", named(column)));
        let jobs: String = limit.into_iter().chain(user).collect();
        format!(
            "Requests {start}, {length}{reward}{request}.{jobs} Time is in {unit}{zone}.{doubt}"
        )
    }

    /// A time in the model's unit as the log would show it.
    pub fn show(&self, time: f64) -> String {
        let seconds = match &self.start {
            Times::Dated(_) => Some(self.on_wall(self.origin + time * self.per_unit())),
            Times::Plain(_) => self.calendar.map(|(zero, step)| zero + time * step),
        };
        let Some(date) = seconds.and_then(civil) else { return time.to_string() };
        let format = match &self.start {
            Times::Dated(clock)
                if !clock.has_date() && !matches!(clock.parts[0].1, Part::Count(_)) =>
            {
                "%T"
            }
            Times::Dated(clock) if !clock.has_date() => return time.to_string(),
            Times::Dated(clock) if !clock.is_on_calendar() => "%A %T",
            Times::Plain(_) => return format!("{time} ({})", date.strftime("%F %T")),
            _ if date.time() == jiff::civil::Time::MIN => "%F",
            _ => "%F %T",
        };
        date.strftime(format).to_string()
    }
}
