//! A line of CSV into its cells.

use super::error::Fault;

pub(super) const DELIMITERS: [u8; 4] = [b'|', b'\t', b';', b','];

/// `Range (km)` as `range_km`.
pub(super) fn plain_name(name: &str) -> String {
    name.to_lowercase()
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

pub(super) fn has_quote(line: &str) -> bool {
    memchr::memchr(b'"', line.as_bytes()).is_some()
}

/// Hands the trimmed cells of a line to `visit`.
pub(super) fn with_cells<R>(
    line: &str,
    delimiter: u8,
    visit: impl FnOnce(&[&str]) -> Result<R, Fault>,
) -> Result<R, Fault> {
    if !has_quote(line) {
        let (mut cells, mut start) = (smallvec::SmallVec::<[&str; 16]>::new(), 0);
        for end in memchr::memchr_iter(delimiter, line.as_bytes()).chain([line.len()]) {
            let cell = &line[start..end];
            let is_bare = matches!(cell.as_bytes(), [b'!'..=b'~', .., b'!'..=b'~']);
            cells.push(if is_bare { cell } else { cell.trim() });
            start = end + 1;
        }
        return visit(&cells);
    }
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .delimiter(delimiter)
        .buffer_capacity(256)
        .from_reader(line.as_bytes());
    let row = reader.records().next().transpose().map_err(|error| error.to_string())?.unwrap_or_default();
    // `="0433"` is how a spreadsheet is made to keep a leading zero.
    let cells = row.iter().map(str::trim).map(|cell| {
        cell.trim_start_matches('=').strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
    });
    visit(&cells.collect::<Vec<_>>())
}
