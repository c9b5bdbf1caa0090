//! A connection to a ledger's file, with its transactions and its table of settings.

use std::path::Path;
use std::time::Duration;

use rusqlite::types::{FromSql, FromSqlError};
use rusqlite::{Connection, OpenFlags, OptionalExtension, Result, ToSql};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use super::schema;

/// SQLite's default size of a page.
pub const PAGE: u64 = 4096;
/// How long a connection waits for another's lock.
const PATIENCE: Duration = Duration::from_secs(1);

pub struct Ledger {
    pub(super) connection: Connection,
}

/// The form of a path in which SQLite takes any name as it stands.
fn uri(file: &Path) -> String {
    let bytes = file.as_os_str().as_encoded_bytes().iter();
    bytes.fold("file:".into(), |uri, byte| format!("{uri}%{byte:02x}"))
}

impl Ledger {
    fn connect(uri: String, access: OpenFlags) -> Result<Self> {
        let flags = access | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(uri, flags)?;
        connection.busy_timeout(PATIENCE)?;
        connection.set_prepared_statement_cache_capacity(32);
        Ok(Self { connection })
    }

    /// Opens a file that exists, and upgrades it.
    pub(super) fn writer(file: &Path) -> Result<Self> {
        let ledger = Self::connect(uri(file), OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        // FULL syncs the log at every commit. The service times its own checkpoints, so that any other
        // change to the file is known to be someone else's.
        ledger.connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
            PRAGMA wal_autocheckpoint = 0; PRAGMA cache_size = -65536;",
        )?;
        schema::upgrade(&ledger.connection).map(|()| ledger)
    }

    /// A connection that changes neither the file nor its log, and holds up no decision.
    pub fn reader(file: &Path) -> Result<Self> {
        Self::connect(uri(file), OpenFlags::SQLITE_OPEN_READ_ONLY)
    }

    /// Reads the file as if it had no write-ahead log.
    pub(super) fn reader_without_log(file: &Path) -> Result<Self> {
        Self::connect(uri(file) + "?immutable=1", OpenFlags::SQLITE_OPEN_READ_ONLY)
    }

    /// Copies the ledger, as of one commit, into an empty file.
    pub(super) fn copy_into(&self, file: &Path) -> Result<()> {
        self.connection.execute("VACUUM INTO ?", [uri(file)]).map(drop)
    }

    /// Runs `PRAGMA wal_checkpoint`, waiting for no reader. Returns the pages in the log, and whether
    /// all of them are in the file too.
    pub(super) fn checkpoint(&self, mode: &str) -> Result<(u32, bool)> {
        self.connection.busy_timeout(Duration::ZERO)?;
        let counts: Result<(bool, i64, i64)> =
            self.connection
                .query_row(&format!("PRAGMA wal_checkpoint({mode})"), [], |row| row.try_into());
        self.connection.busy_timeout(PATIENCE)?;
        counts.map(|(busy, pages, moved)| (pages.max(0) as u32, !busy && moved == pages))
    }

    /// The length that the file will have once its log has been moved into it.
    pub(super) fn full_length(&self) -> Result<u64> {
        let pages: u32 =
            self.connection.pragma_query_value(None, "page_count", |row| row.get(0))?;
        Ok(u64::from(pages) * PAGE)
    }

    /// Starts a transaction unless one is open. Every write calls this, so reading takes no lock.
    pub(super) fn write(&self, sql: &str, values: impl rusqlite::Params) -> Result<usize> {
        if !self.is_writing() {
            self.connection.prepare_cached("BEGIN IMMEDIATE")?.execute([])?;
        }
        self.connection.prepare_cached(sql)?.execute(values)
    }

    pub fn is_writing(&self) -> bool {
        !self.connection.is_autocommit()
    }

    /// Ends the open transaction, if there is one, with `COMMIT` or `ROLLBACK`.
    pub(super) fn end(&self, sql: &str) -> Result<()> {
        if self.is_writing() {
            self.connection.prepare_cached(sql)?.execute([]).map(drop)
        } else {
            Ok(())
        }
    }

    pub fn setting<T: FromSql>(&self, name: &str) -> Result<Option<T>> {
        self.connection
            .query_row("SELECT value FROM settings WHERE name = ?", [name], |row| row.get(0))
            .optional()
    }

    pub fn set(&self, name: &str, value: impl ToSql) -> Result<()> {
        self.write("REPLACE INTO settings VALUES (?, ?)", (name, value)).map(drop)
    }

    pub fn json_setting<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let value = self.setting::<String>(name)?.map(|json| serde_json::from_str(&json));
        Ok(value.transpose().map_err(FromSqlError::other)?)
    }

    pub fn set_json(&self, name: &str, value: &impl Serialize) -> Result<()> {
        self.set(name, serde_json::to_string(value).expect("its keys are text"))
    }

    /// Stores the value `given`, or else the one stored, or else the default.
    pub fn resolve_setting<T: FromSql + ToSql + Copy>(
        &self,
        name: &str,
        given: Option<T>,
        default: T,
    ) -> Result<T> {
        let value = given.or(self.setting(name)?).unwrap_or(default);
        self.set(name, value).map(|()| value)
    }

    pub fn set_policy(&self, text: &str) -> Result<()> {
        self.set("policy", text)?;
        self.set("policy_digest", Sha256::digest(text).as_slice())
    }

    /// Whether the policy is as it was stored. Before version 3 there is no digest to tell by.
    pub(super) fn has_whole_policy(&self) -> Result<bool> {
        let Some(digest) = self.setting::<Vec<u8>>("policy_digest")? else { return Ok(true) };
        Ok(self.setting::<String>("policy")?.is_some_and(|text| Sha256::digest(text)[..] == digest))
    }
}
