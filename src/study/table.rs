//! Tables of our figures beside the published ones.

use std::collections::HashMap;
use std::fmt;

use super::Sample;

/// The papers' figures: a table's key, a row's label, and one figure or `-` a column.
const PUBLISHED: &str = include_str!("published.csv");

/// One figure of ours, and the paper's if it gives one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// `None` if no trial falls here.
    pub ours: Option<f64>,
    /// As published.
    pub paper: Option<f64>,
}

/// A row of a [`Table`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// What it holds.
    pub label: String,
    /// One a column.
    pub cells: Vec<Cell>,
}

/// A table of a study. `Display` writes it as Markdown, with the paper's figures in brackets.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// What it shows, and which of the paper's tables it is.
    pub title: String,
    /// The columns' names.
    pub columns: Vec<String>,
    /// The rows.
    pub rows: Vec<Row>,
    key: String,
}

impl Table {
    pub(crate) fn new(
        key: impl Into<String>,
        title: impl Into<String>,
        columns: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self {
            key: key.into(),
            title: title.into(),
            columns: columns.into_iter().map(Into::into).collect(),
            rows: Vec::new(),
        }
    }

    /// Adds a row, unless none of its cases was run.
    pub(crate) fn row(&mut self, label: impl Into<String>, figures: impl IntoIterator<Item = Option<f64>>) {
        let label = label.into();
        let prefix = format!("{},{label},", self.key);
        let mut published =
            PUBLISHED.lines().find_map(|line| line.strip_prefix(&prefix)).unwrap_or_default().split(' ');
        let cells: Vec<_> = figures
            .into_iter()
            .map(|ours| Cell { ours, paper: published.next().and_then(|text| text.parse().ok()) })
            .collect();
        if cells.iter().any(|cell| cell.ours.is_some()) {
            self.rows.push(Row { label, cells });
        }
    }
}

fn figure(number: f64) -> String {
    match number.abs() {
        size if number.fract() == 0.0 && size < 1e6 => format!("{number}"),
        1e3..1e5 => format!("{number:.1}"),
        size @ 1e-2..1e3 => format!("{number:.*}", (3.0 - size.log10().floor()) as usize),
        _ => format!("{number:.2e}"),
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = |cell: &Cell| {
            cell.ours.map_or("-".into(), figure)
                + &cell.paper.map_or(String::new(), |paper| format!(" ({})", figure(paper)))
        };
        let body =
            self.rows.iter().map(|row| [row.label.clone()].into_iter().chain(row.cells.iter().map(text)).collect());
        let mut lines: Vec<Vec<String>> =
            [[&[String::new()], &self.columns[..]].concat()].into_iter().chain(body).collect();
        let widths: Vec<_> = (0..=self.columns.len())
            .map(|k| lines.iter().filter_map(|line| line.get(k)).map(|cell| cell.chars().count()).fold(3, usize::max))
            .collect();
        lines.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
        writeln!(f, "{}\n", self.title)?;
        lines.iter().try_for_each(|line| {
            writeln!(
                f,
                "{}|",
                line.iter().zip(&widths).map(|(cell, width)| format!("| {cell:width$} ")).collect::<String>()
            )
        })
    }
}

/// Samples by case.
pub(super) struct Cases<'a>(HashMap<&'a str, Vec<&'a [Option<f64>]>>);

impl<'a> Cases<'a> {
    pub fn new(samples: &'a [Sample]) -> Self {
        let mut cases = HashMap::<_, Vec<_>>::new();
        samples.iter().for_each(|sample| cases.entry(sample.case.as_str()).or_default().push(sample.values.as_slice()));
        Self(cases)
    }

    /// Value `index` of each sample of a case whose first value is under `limit`.
    pub fn under(&self, case: &str, index: usize, limit: f64) -> Vec<f64> {
        let samples = self
            .0
            .get(case)
            .into_iter()
            .flatten()
            .filter(|values| values.first().copied().flatten().is_none_or(|first| first < limit));
        samples.filter_map(|values| *values.get(index)?).collect()
    }

    pub fn median(&self, case: &str, index: usize) -> Option<f64> {
        quantile(self.under(case, index, f64::INFINITY), 0.5)
    }
}

pub(super) fn mean(values: Vec<f64>) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

pub(super) fn quantile(mut values: Vec<f64>, share: f64) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get((share * values.len() as f64) as usize).copied()
}
