//! CCSDS messages in keyword = value notation.

pub fn is_first_line(line: &str) -> bool {
    line.trim_start().get(..6).is_some_and(|start| start.eq_ignore_ascii_case("CCSDS_")) && line.contains('=')
}

/// A line's keyword in capitals, and its value. A line without `=` is all keyword; a blank line or
/// a comment is nothing.
pub fn split(line: &str) -> Option<(String, Option<&str>)> {
    let (keyword, value) = line.split_once('=').map_or((line, None), |(keyword, value)| (keyword, Some(value.trim())));
    let keyword = keyword.trim().to_ascii_uppercase();
    (!keyword.is_empty() && !keyword.starts_with("COMMENT")).then_some((keyword, value))
}
