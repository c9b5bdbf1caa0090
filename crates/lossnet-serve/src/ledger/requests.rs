//! The ledger's table of requests.

use std::collections::HashMap;

use lossnet::Placement;
use rusqlite::types::FromSqlError;
use rusqlite::{OptionalExtension, Result, Row};

use super::connection::Ledger;
use crate::record::{Micros, Record, State};

/// The bytes at which a page ends early.
const LARGEST_PAGE: usize = 4 << 20;

/// The start of a query for `read_record`.
macro_rules! select {
    ($index:literal, $rest:literal) => {
        concat!(
            "SELECT requests.*, reward, duration, placement, lease, started_at, time_limit, user FROM requests ",
            $index,
            " LEFT JOIN declarations USING (decided_at) LEFT JOIN placements USING (decided_at)",
            " LEFT JOIN waits USING (decided_at) LEFT JOIN jobs USING (decided_at) WHERE ",
            $rest
        )
    };
}

/// Every request, for `read_record`.
pub(super) const ALL: &str = select!("", "true");

fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("its keys are text")
}

pub(super) fn read_record(row: &Row) -> Result<Record> {
    let state: u8 = row.get(3)?;
    let state =
        *State::ALL.get(usize::from(state)).ok_or(FromSqlError::OutOfRange(state.into()))?;
    let placement = row.get_ref(12)?.as_str_or_null()?.map(serde_json::from_str);
    Ok(Record {
        decided_at: row.get(0)?,
        id: row.get(1)?,
        request: row.get(2)?,
        admitted: state.was_admitted(),
        state,
        pattern: row.get(4)?,
        uses: serde_json::from_str(row.get_ref(5)?.as_str()?).map_err(FromSqlError::other)?,
        reason: row.get(6)?,
        expires_at: row.get(7)?,
        ended_at: row.get(8)?,
        stretch: row.get(9)?,
        reward: row.get(10)?,
        duration: row.get(11)?,
        placement: placement.transpose().map_err(FromSqlError::other)?.unwrap_or_default(),
        lease: row.get(13)?,
        started_at: row.get(14)?,
        time_limit: row.get(15)?,
        user: row.get(16)?,
        ahead: None,
    })
}

impl Ledger {
    pub fn insert(&self, record: &Record) -> Result<()> {
        let values = (
            record.decided_at,
            &record.id,
            &record.request,
            record.state as u8,
            &record.pattern,
            json(&record.uses),
            &record.reason,
            record.expires_at,
            record.ended_at,
            record.stretch,
        );
        self.write("INSERT INTO requests VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", values)?;
        if record.reward.or(record.duration).is_some() {
            let declared = (record.decided_at, record.reward, record.duration);
            self.write("INSERT INTO declarations VALUES (?, ?, ?)", declared)?;
        }
        if record.time_limit.is_some() || record.user.is_some() {
            let job = (record.decided_at, record.time_limit, &record.user);
            self.write("INSERT INTO jobs VALUES (?, ?, ?)", job)?;
        }
        if record.state == State::Waiting {
            self.write("INSERT INTO waits VALUES (?, ?, NULL)", (record.decided_at, record.lease))?;
        }
        self.place(record.decided_at, &record.placement)
    }

    /// Writes what a request that was waiting has been given.
    pub fn start(&self, record: &Record) -> Result<()> {
        let Record { decided_at, state, pattern, uses, expires_at, stretch, .. } = record;
        let sql = "UPDATE requests SET state = ?, pattern = ?, uses = ?, expires_at = ?, stretch = ? WHERE decided_at = ?";
        self.write(sql, (*state as u8, pattern, json(uses), expires_at, stretch, decided_at))?;
        let sql = "UPDATE waits SET started_at = ? WHERE decided_at = ?";
        self.write(sql, (record.started_at, decided_at))?;
        self.place(*decided_at, &record.placement)
    }

    pub fn place(&self, decided_at: Micros, placement: &Placement) -> Result<()> {
        if !placement.is_empty() {
            self.write("REPLACE INTO placements VALUES (?, ?)", (decided_at, json(placement)))?;
        }
        Ok(())
    }

    pub fn finish(&self, decided_at: Micros, state: State, ended_at: Micros) -> Result<()> {
        let sql = "UPDATE requests SET state = ?, ended_at = ? WHERE decided_at = ?";
        self.write(sql, (state as u8, ended_at, decided_at)).map(drop)
    }

    pub fn renew(&self, record: &Record) -> Result<()> {
        let sql = "UPDATE requests SET expires_at = ? WHERE decided_at = ?";
        self.write(sql, (record.expires_at, record.decided_at)).map(drop)
    }

    /// Ends the leases and the waits that ran out while no service was running.
    pub fn expire(&self, now: Micros) -> Result<()> {
        let sql = "UPDATE requests SET state = iif(state = ?, ?, ?), ended_at = max(expires_at, decided_at + 1) WHERE ended_at IS NULL AND expires_at <= ?";
        self.write(sql, (State::Waiting as u8, State::Abandoned as u8, State::Expired as u8, now))
            .map(drop)
    }

    pub fn postpone_leases(&self, by: Micros) -> Result<()> {
        let sql = "UPDATE requests SET expires_at = expires_at + ? WHERE ended_at IS NULL";
        self.write(sql, [by]).map(drop)
    }

    pub fn find(&self, id: &str) -> Result<Option<Record>> {
        self.connection
            .prepare_cached(select!("", "id = ?"))?
            .query_row([id], read_record)
            .optional()
    }

    /// The request that was decided at this time, which must be there.
    pub fn at(&self, decided_at: Micros) -> Result<Record> {
        self.connection
            .prepare_cached(select!("", "decided_at = ?"))?
            .query_row([decided_at], read_record)
    }

    /// Visits the requests decided after a time, all or the live ones, until `visit` returns false.
    pub fn each<E: From<rusqlite::Error>>(
        &self,
        only_live: bool,
        after: Micros,
        mut visit: impl FnMut(Record) -> Result<bool, E>,
    ) -> Result<(), E> {
        let mut query = self.connection.prepare_cached(if only_live {
            select!("INDEXED BY live", "ended_at IS NULL AND decided_at > ? ORDER BY decided_at")
        } else {
            select!("", "decided_at > ? ORDER BY decided_at")
        })?;
        for record in query.query_map([after], read_record)? {
            if !visit(record?)? {
                break;
            }
        }
        Ok(())
    }

    /// The first `most` of those, or fewer if they are very large. Also returns whether more follow.
    pub fn page(&self, only_live: bool, after: Micros, most: usize) -> Result<(Vec<Record>, bool)> {
        let (mut page, mut bytes, mut more) = (Vec::new(), 0, false);
        self.each(only_live, after, |record| {
            more = page.len() == most || bytes > LARGEST_PAGE;
            bytes += record.bytes();
            page.extend((!more).then_some(record));
            Ok::<_, rusqlite::Error>(!more)
        })?;
        Ok((page, more))
    }

    /// How many requests are live, how many of them wait, and the length of the text of those that have a
    /// placement.
    pub fn count_live(&self) -> Result<(u32, u32, f64)> {
        let sql = "SELECT count(*), count(*) FILTER (WHERE state = 4), total(length(placement) + length(uses)) FROM requests
            LEFT JOIN placements USING (decided_at) WHERE ended_at IS NULL";
        self.connection.query_row(sql, [], |row| row.try_into())
    }

    /// Whether any request has been queued.
    pub fn has_waits(&self) -> Result<bool> {
        self.connection.prepare("SELECT 1 FROM waits")?.exists([])
    }

    /// Whether any request has declared its reward.
    pub fn has_rewards(&self) -> Result<bool> {
        self.connection.prepare("SELECT 1 FROM declarations WHERE reward IS NOT NULL")?.exists([])
    }

    /// Whether any request has declared its time limit or its user.
    pub fn has_jobs(&self) -> Result<bool> {
        self.connection.prepare("SELECT 1 FROM jobs")?.exists([])
    }

    /// The time of the first decision that is remembered.
    pub fn oldest(&self) -> Result<Option<Micros>> {
        self.connection.query_row("SELECT min(decided_at) FROM requests", [], |row| row.get(0))
    }

    /// The time of the last change.
    pub fn latest(&self) -> Result<Micros> {
        let sql = "SELECT max(coalesce((SELECT max(decided_at) FROM requests), 0),
            coalesce((SELECT max(ended_at) FROM requests WHERE ended_at IS NOT NULL), 0),
            coalesce((SELECT max(started_at) FROM waits), 0))";
        self.connection.query_row(sql, [], |row| row.get(0))
    }

    /// Forgets up to `most` requests that ended before a time.
    pub fn forget(&self, before: Micros, most: u32) -> Result<()> {
        // Asked first, so that an idle service opens no transaction and syncs nothing.
        let any_old = "SELECT 1 FROM requests WHERE ended_at < ?";
        if self.connection.prepare_cached(any_old)?.exists([before])? {
            for table in ["declarations", "jobs", "placements", "waits", "requests"] {
                let old = "SELECT decided_at FROM requests WHERE ended_at < ? ORDER BY ended_at, decided_at LIMIT ?";
                self.write(
                    &format!("DELETE FROM {table} WHERE decided_at IN ({old})"),
                    (before, most),
                )?;
            }
        }
        Ok(())
    }

    /// Estimates each type's mean holding time from the requests admitted in a period: the total
    /// time held over the number that ended, which allows for those still running. Times are scaled
    /// to the type's first pattern. A type of which none ended is left out.
    pub fn mean_stays(&self, after: Micros, until: Micros) -> Result<HashMap<String, f64>> {
        let sql = "SELECT request, sum((min(coalesce(ended_at, ?2), ?2) - coalesce(started_at, decided_at)) / stretch) / sum(ended_at <= ?2)
            FROM requests LEFT JOIN waits USING (decided_at)
            WHERE decided_at > ?1 AND coalesce(started_at, decided_at) <= ?2 AND state IN (0, 2, 3) GROUP BY request HAVING sum(ended_at <= ?2) > 0";
        self.connection.prepare(sql)?.query_map((after, until), |row| row.try_into())?.collect()
    }
}
