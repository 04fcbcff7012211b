//! Lines whose fields are told by their columns.

use std::ops::RangeInclusive;

use crate::io::error::{Fault, quoted};

/// A line as ASCII, padded with blanks. Columns count from 1.
pub(super) struct Fixed(String);

impl Fixed {
    const WIDTH: usize = 80;

    pub fn new(line: &str) -> Self {
        let ascii = line.chars().map(|c| match c {
            '\u{a0}' => ' ',
            '−' | '–' => '-',
            _ if c.is_ascii() => c,
            _ => '?',
        });
        Self(ascii.chain(std::iter::repeat(' ')).take(Self::WIDTH).collect())
    }

    pub fn raw(&self, columns: RangeInclusive<usize>) -> &str {
        &self.0[columns.start() - 1..*columns.end()]
    }

    pub fn text(&self, columns: RangeInclusive<usize>) -> &str {
        self.raw(columns).trim()
    }

    pub fn at(&self, column: usize) -> char {
        self.0.as_bytes()[column - 1].into()
    }

    pub fn has_digits(&self, columns: RangeInclusive<usize>) -> bool {
        self.raw(columns).bytes().all(|byte| byte.is_ascii_digit())
    }

    pub fn fault(&self, columns: RangeInclusive<usize>, cause: impl std::fmt::Display) -> Fault {
        Fault::at_column(*columns.start(), format!("{}: {cause}", quoted(self.text(columns))))
    }

    /// A sign may have a column of its own, and so blanks after it.
    pub fn number(&self, columns: RangeInclusive<usize>) -> Result<f64, Fault> {
        let text = self.text(columns.clone());
        let (sign, digits) = text.split_at(usize::from(text.starts_with(['+', '-'])));
        format!("{sign}{}", digits.trim_start())
            .parse()
            .ok()
            .filter(|x: &f64| x.is_finite())
            .ok_or_else(|| self.fault(columns, "expected a number"))
    }

    /// Digits, of which blank ones are zeros in place.
    pub fn digits(&self, columns: RangeInclusive<usize>) -> Result<u32, Fault> {
        let mut digits = self.raw(columns.clone()).chars().map(|c| if c == ' ' { Some(0) } else { c.to_digit(10) });
        digits
            .try_fold(0, |number, digit| Some(10 * number + digit?))
            .ok_or_else(|| self.fault(columns, "expected digits"))
    }

    pub fn sign(&self, column: usize) -> Result<f64, Fault> {
        match self.at(column) {
            '+' | ' ' => Ok(1.0),
            '-' => Ok(-1.0),
            _ => Err(self.fault(column..=column, "expected a sign")),
        }
    }
}
