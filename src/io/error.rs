//! Errors that say where in which file.

use std::fmt::{self, Display};
use std::path::Path;

use super::write::STANDARD;

/// A file that cannot be read or written, as `file:line:column: cause`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct FileError {
    /// The file's name.
    pub file: String,
    /// The line, from 1.
    pub line: Option<usize>,
    /// The column, from 1: of the table in a table, and else of the text.
    pub column: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

impl FileError {
    /// An error of a whole file.
    pub fn new(file: impl AsRef<Path>, cause: impl Display) -> Self {
        Fault::from(cause.to_string()).in_file(file.as_ref())
    }
}

impl Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        [self.line, self.column].iter().flatten().try_for_each(|place| write!(f, ":{place}"))?;
        write!(f, ": {}", self.cause)
    }
}

/// An error on its way out of a reader, which gains its place as it goes.
#[derive(Debug)]
pub(super) struct Fault {
    line: Option<usize>,
    column: Option<usize>,
    cause: String,
    /// Whether the file is sound, and only holds nothing.
    pub is_blank: bool,
}

impl<S: Into<String>> From<S> for Fault {
    fn from(cause: S) -> Self {
        Self { line: None, column: None, cause: cause.into(), is_blank: false }
    }
}

impl Fault {
    pub fn at_column(column: usize, cause: impl Display) -> Self {
        Self { column: Some(column), ..cause.to_string().into() }
    }

    pub fn blank_if(self, is_blank: bool) -> Self {
        Self { is_blank, ..self }
    }

    /// At a byte of some text.
    pub fn at_offset(text: &str, offset: usize, cause: impl Display) -> Self {
        let before = text.get(..offset).unwrap_or(text);
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        Self::at_column(column, cause).on_line(before.matches('\n').count() + 1)
    }

    pub fn on_line(self, line: usize) -> Self {
        Self { line: self.line.or(Some(line)), ..self }
    }

    /// The cause, after any column.
    pub fn into_cause(self) -> String {
        self.column.map_or_else(|| self.cause.clone(), |column| format!("column {column}: {}", self.cause))
    }

    pub fn in_file(self, path: &Path) -> FileError {
        let file = if path == Path::new(STANDARD) { "standard input".into() } else { path.display().to_string() };
        FileError { file, line: self.line, column: self.column, cause: self.cause }
    }
}

/// The items of a file that cannot be used. They do not stop the others.
#[derive(Default)]
pub(super) struct LeftOut {
    count: usize,
    first: Option<Fault>,
}

impl LeftOut {
    pub fn add(&mut self, fault: Fault) {
        self.count += 1;
        self.first.get_or_insert(fault);
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Why the first cannot be used.
    pub fn into_first(self) -> Option<Fault> {
        self.first
    }

    /// The same with their count, beside so many sound items; with none, it is the file's error. `item` is what one is called.
    pub fn beside(self, sound: usize, item: &str) -> Result<Option<Fault>, Fault> {
        let Some(first) = self.first else { return Ok(None) };
        let cause = match self.count {
            _ if sound == 0 => return Err(first),
            1 => format!("1 {item} is left out: {}", first.cause),
            count => format!("{count} {item}s are left out, and the first is here: {}", first.cause),
        };
        Ok(Some(Fault { cause, ..first }))
    }
}

impl Extend<Fault> for LeftOut {
    fn extend<I: IntoIterator<Item = Fault>>(&mut self, faults: I) {
        faults.into_iter().for_each(|fault| self.add(fault));
    }
}

/// Some text of the user's, quoted, shortened, and with control characters spelled out.
pub(super) fn quoted(text: &str) -> String {
    let start: String = text.chars().take(60).collect();
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}

/// The known name that is nearest to a misspelt one, and how many edits away it is.
pub(super) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<(usize, &'a str)> {
    let name: String = name.to_lowercase().chars().take(100).collect();
    let likeness = |candidate: &&str| strsim::jaro_winkler(&name, &candidate.to_lowercase());
    let best = known.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)))?;
    Some((strsim::damerau_levenshtein(&name, &best.to_lowercase()), best))
}
