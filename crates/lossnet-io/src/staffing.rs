//! A staffing plan as a table for a spreadsheet.

use std::path::Path;

use lossnet::{Sizing, StaffedPeriod, Waits, option};

use crate::error::{Error, Result};
use crate::file::write_whole;
use crate::names::csv_cell;

/// Writes a row for each period, with the staff of each pool and what they achieve for each request type.
pub fn write_staffing(path: impl AsRef<Path>, found: &Sizing) -> Result<()> {
    let (Some(staffing), Some(after)) = (&found.staffing, &found.after) else {
        return Err(Error::about(
            path.as_ref(),
            format!(
                "is for a staffing plan; give a target such as {}",
                option("service-level").with("80%")
            ),
        ));
    };
    let (policy, mut rows) = (&after.policy, Vec::new());
    let periods = without_night(&staffing.periods);
    for (k, StaffedPeriod { start, end, on_duty, scheduled, .. }) in periods.iter().enumerate() {
        // On a log with no schedule, a policy's periods are the hours of the day.
        let (waits, occupancy) = policy
            .periods
            .get(k)
            .filter(|_| staffing.periods.len() > 1)
            .map_or((&policy.waits, &policy.utilisation), |period| {
                (&period.waits, &period.occupancy)
            });
        let mut row = vec![("start".to_string(), Some(*start)), ("end".into(), Some(*end))];
        for (pool, &units) in on_duty {
            let figures = [
                ("on_duty", Some(units as f64)),
                ("scheduled", Some(scheduled[pool] as f64)),
                ("occupancy", occupancy.get(pool).copied()),
            ];
            row.extend(figures.map(|(what, figure)| (format!("{what}:{pool}"), figure)));
        }
        let none = Waits::default();
        let Waits { service_level, waited, abandonment, mean_wait, speed_of_answer, .. } =
            waits.as_ref().unwrap_or(&none);
        for name in found.model.requests().iter().map(|request| &request.name) {
            let shares = [
                ("service_level", service_level),
                ("waited", waited),
                ("abandonment", abandonment),
            ];
            row.extend(
                shares.map(|(what, shares)| (format!("{what}:{name}"), shares.get(name).copied())),
            );
            row.push((format!("mean_wait:{name}"), mean_wait.get(name).copied().flatten()));
        }
        for request in found.model.requests() {
            let name = &request.name;
            row.push((format!("speed_of_answer:{name}"), speed_of_answer.get(name).copied()));
        }
        rows.push(row);
    }
    write_whole(path.as_ref(), |out| {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(rows[0].iter().map(|cell| csv_cell(&cell.0)))?;
        for row in &rows {
            writer
                .write_record(row.iter().map(|cell| {
                    cell.1.map_or(String::new(), |figure| (figure as f32).to_string())
                }))?;
        }
        writer.flush()
    })
}

/// Leaves out the closed period that pads a report to a whole day, so that the rows are the report's.
fn without_night(periods: &[StaffedPeriod]) -> &[StaffedPeriod] {
    let length = |period: &StaffedPeriod| period.end - period.start;
    match periods {
        [day @ .., night] if night.closed && length(night) > 1.5 * length(&periods[0]) => day,
        _ => periods,
    }
}
