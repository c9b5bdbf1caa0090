//! The ledger's format, and the way to it from each earlier version.

use rusqlite::{Connection, Result};

/// SQLite's `application_id`, which marks the file as a ledger: "LSNT" in ASCII.
pub const APPLICATION: i32 = 0x4c53_4e54;
pub const VERSION: i32 = 4;

/// Version 2 kept what a request declared in two more columns of `requests`.
const MOVE_DECLARATIONS: &str = "
    INSERT INTO declarations SELECT decided_at, reward, duration FROM requests WHERE coalesce(reward, duration) IS NOT NULL;
    ALTER TABLE requests DROP COLUMN reward;
    ALTER TABLE requests DROP COLUMN duration;";

/// Brings a ledger to the present version in one transaction. An empty file has version 0.
pub fn upgrade(connection: &Connection) -> Result<()> {
    let version: i32 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
    let steps = [
        (version < 1, include_str!("version-1.sql")),
        (version < 3, include_str!("version-3.sql")),
        (version == 2, MOVE_DECLARATIONS),
        (version < 4, include_str!("version-4.sql")),
    ];
    let steps: String = steps.into_iter().filter_map(|(due, sql)| due.then_some(sql)).collect();
    if steps.is_empty() {
        return Ok(());
    }
    connection.execute_batch(&format!(
        "BEGIN; {steps} PRAGMA application_id = {APPLICATION}; PRAGMA user_version = {VERSION}; COMMIT;"
    ))
}
