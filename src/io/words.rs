//! Records of the ILRS formats, whose fields are told by the blanks between them.

use std::ops::Index;
use std::str::FromStr;

use super::error::quoted;

/// The most fields that are looked at, which are those of a CRD's H4.
const FIELDS: usize = 22;

/// The fields of a line. The record's name is field 0, and those beyond the line's end are empty.
pub(super) struct Words<'a>([&'a str; FIELDS]);

impl<'a> Words<'a> {
    pub fn new(line: &'a str) -> Self {
        let mut words = line.split_whitespace();
        Self(std::array::from_fn(|_| words.next().unwrap_or_default()))
    }

    pub fn number<T: FromStr>(&self, index: usize, name: &str) -> Result<T, String> {
        self[index]
            .parse()
            .map_err(|_| format!("record {} has {} for its {name}", self[0].to_ascii_uppercase(), quoted(&self[index])))
    }

    pub fn flag(&self, index: usize, name: &str) -> Result<bool, String> {
        match self.number::<i32>(index, name)? {
            value @ (0 | 1) => Ok(value == 1),
            other => Err(format!("the {name} is {other}, not 0 or 1")),
        }
    }
}

impl Index<usize> for Words<'_> {
    type Output = str;

    fn index(&self, index: usize) -> &str {
        self.0[index]
    }
}
