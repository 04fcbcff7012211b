//! Which spellings of a name are the same.

/// What pandas, R, MATLAB, databases and spreadsheets write where there is no value.
const NO_VALUE: [&str; 10] = ["NaN", "NA", "N/A", "#N/A", "<NA>", "NaT", "NULL", "None", "<missing>", "<undefined>"];

/// In capitals, with one blank for each run of blanks and underscores (CCSDS 503.0-B-2, 4.3.7 and 4.3.8).
pub(super) fn canonical(name: &str) -> String {
    let words: Vec<_> = name.split(|c: char| c == '_' || c.is_whitespace()).filter(|word| !word.is_empty()).collect();
    words.join(" ").to_uppercase()
}

/// Whether a cell is empty, or says that it is.
#[inline]
pub(super) fn is_missing(cell: &str) -> bool {
    match cell.as_bytes().first() {
        None => true,
        Some(b'N' | b'n' | b'#' | b'<') => NO_VALUE.iter().any(|word| word.eq_ignore_ascii_case(cell)),
        Some(_) => false,
    }
}
