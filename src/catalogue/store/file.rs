//! Opens a catalogue, and holds one transaction on it.
//!
//! SQLite's rollback journal is used, and not its write-ahead log. So the catalogue is one file at rest, and can be read
//! from a folder that cannot be written to. A writer keeps readers out only while it stores its results.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::types::{FromSql, FromSqlError, FromSqlResult, ToSqlOutput, ValueRef};
use rusqlite::{Connection, ErrorCode, OpenFlags, ToSql};

use crate::astro::Epoch;
use crate::io::FileError;

/// SQLite's `application_id`, which tells a catalogue from other databases.
const APPLICATION: i64 = i32::from_be_bytes(*b"ORBS") as i64;
/// Step `k` takes the schema from version `k` to the next. The version is SQLite's `user_version`.
const MIGRATIONS: [&str; 1] = [include_str!("schema.sql")];
/// How long a lock is waited for at a time.
const TURN: Duration = Duration::from_millis(500);
/// A writer waits so many turns for another, which is an hour.
const TURNS: usize = 7200;
/// How long a reader waits for a writer to store its results, and that writer for the readers.
const BRIEF_LOCK: Duration = Duration::from_secs(120);

/// Why a catalogue cannot be read or changed. `Display` gives a sentence for the user.
#[derive(Debug)]
pub(crate) struct StoreError(String);

impl StoreError {
    pub(super) fn damaged(cause: impl std::fmt::Display) -> Self {
        Self(format!("the catalogue is damaged: {cause}"))
    }

    pub fn in_file(self, path: &Path) -> FileError {
        FileError::new(path, self.0)
    }
}

impl From<String> for StoreError {
    fn from(cause: String) -> Self {
        Self(cause)
    }
}

impl From<serde_json::Error> for StoreError {
    fn from(error: serde_json::Error) -> Self {
        Self::damaged(error)
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        const INTACT: &str = "the catalogue is as it was";
        Self(match error.sqlite_error_code() {
            Some(ErrorCode::NotADatabase) => {
                "this is no catalogue: `orbitset catalogue import` makes one from a file of orbits".into()
            }
            Some(ErrorCode::DiskFull) => format!("the disk is full; {INTACT}"),
            Some(ErrorCode::SystemIoFailure) => format!("the disk failed or is full; {INTACT}"),
            Some(ErrorCode::DatabaseBusy) => format!("another program has kept it locked for too long; {INTACT}"),
            Some(ErrorCode::ReadOnly | ErrorCode::PermissionDenied) => {
                "the file or its folder cannot be written to".into()
            }
            Some(ErrorCode::CannotOpen) => "cannot be opened: is its folder there, and may it be written to?".into(),
            _ => return Self::damaged(error),
        })
    }
}

impl ToSql for Epoch {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        Ok(self.to_string().into())
    }
}

impl FromSql for Epoch {
    fn column_result(value: ValueRef) -> FromSqlResult<Self> {
        value.as_str()?.parse().map_err(|cause| FromSqlError::Other(Box::new(cause)))
    }
}

/// Whether a file is an SQLite database. A pipe is not opened, since that would use it up.
pub(crate) fn is_catalogue(path: &Path) -> bool {
    const MARK: &[u8; 16] = b"SQLite format 3\0";
    let mut start = [0; MARK.len()];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *MARK
}

/// A catalogue within one transaction. If it is dropped before [`commit`](Self::commit), nothing changes.
pub(crate) struct Store {
    pub(super) connection: Connection,
}

impl Store {
    fn open(path: &Path, may_create: bool) -> Result<Connection, StoreError> {
        if path.is_dir() || !(may_create || path.exists()) {
            return Err(format!(
                "there is no catalogue of this name{}",
                if path.is_dir() { ", but a folder" } else { "" }
            )
            .into());
        }
        // A reader too must be able to roll back what a killed writer left.
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE
            | if may_create { OpenFlags::SQLITE_OPEN_CREATE } else { OpenFlags::empty() };
        // SQLite gives `:memory:` and `file:...` meanings of its own.
        let connection = Connection::open_with_flags(PathBuf::from(".").join(path), flags)?;
        connection.busy_timeout(BRIEF_LOCK)?;
        connection
            .execute_batch("PRAGMA foreign_keys = ON; PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON")?;
        Ok(connection)
    }

    /// The version of the schema, which is 0 for an empty database.
    fn version(&self) -> Result<usize, StoreError> {
        let number = |query: &str| self.connection.query_row(query, [], |row| row.get::<_, i64>(0));
        let (application, version) = (number("PRAGMA application_id")?, number("PRAGMA user_version")?);
        match usize::try_from(version) {
            Ok(0) if application == 0 && number("SELECT count(*) FROM sqlite_schema")? == 0 => Ok(0),
            Ok(version) if application == APPLICATION && (1..=MIGRATIONS.len()).contains(&version) => Ok(version),
            _ if application == APPLICATION => Err(format!(
                "the catalogue has version {version}, and this orbitset reads up to {}: a newer release wrote it",
                MIGRATIONS.len()
            )
            .into()),
            _ => Err(String::from("this database is not a catalogue of orbitset's").into()),
        }
    }

    fn migrate(&self, from: usize) -> Result<(), StoreError> {
        for (version, steps) in (1..).zip(MIGRATIONS).skip(from) {
            let marks = format!("PRAGMA application_id = {APPLICATION}; PRAGMA user_version = {version};");
            self.connection.execute_batch(&format!("{steps}{marks}"))?;
        }
        Ok(())
    }

    /// A view that no writer changes. Drop it soon, since a writer must wait for it.
    pub fn read(path: &Path) -> Result<Self, StoreError> {
        let mut store = Self { connection: Self::open(path, false)? };
        store.connection.execute_batch("BEGIN")?;
        // A first night that was cut short leaves an empty file.
        if store.version()? == 0 {
            store = Self { connection: Connection::open_in_memory()? };
            store.migrate(0)?;
        }
        Ok(store)
    }

    /// Begins a change, once no other is under way. `wait` is called with the count of turns that it has waited.
    pub fn write(path: &Path, may_create: bool, wait: &dyn Fn(usize)) -> Result<Self, StoreError> {
        let store = Self { connection: Self::open(path, may_create)? };
        store.connection.busy_timeout(TURN)?;
        let mut turn = 0;
        loop {
            turn += 1;
            match store.connection.execute_batch("BEGIN IMMEDIATE") {
                Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) && turn < TURNS => wait(turn),
                outcome => break outcome?,
            }
        }
        store.connection.busy_timeout(BRIEF_LOCK)?;
        store.migrate(store.version()?)?;
        Ok(store)
    }

    pub fn commit(self) -> Result<(), StoreError> {
        Ok(self.connection.execute_batch("COMMIT")?)
    }

    /// What `read` makes of each row of a query.
    pub(super) fn rows<R>(
        &self,
        (query, values): (&str, impl rusqlite::Params),
        mut read: impl FnMut(&rusqlite::Row) -> Result<R, StoreError>,
    ) -> Result<Vec<R>, StoreError> {
        let (mut statement, mut all) = (self.connection.prepare_cached(query)?, Vec::new());
        let mut rows = statement.query(values)?;
        while let Some(row) = rows.next()? {
            all.push(read(row)?);
        }
        Ok(all)
    }

    /// Runs one statement, and gives the id of the last row that was inserted.
    pub(super) fn run(&self, statement: &str, values: &[&dyn ToSql]) -> Result<i64, StoreError> {
        self.connection.prepare_cached(statement)?.execute(values)?;
        Ok(self.connection.last_insert_rowid())
    }
}
