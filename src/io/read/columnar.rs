//! Observations in memory, through the reader of CSV rows.

use super::Sink;
use super::cells::Cell;
use super::header::{Role, known_role, units};
use super::table::{Measures, OwnColumn, Table};
use crate::io::error::{Fault, quoted};
use crate::io::{Cells, ObservationTable};

fn own_column(source: &ObservationTable, (index, name): (usize, &str)) -> Option<OwnColumn> {
    let find = |name: &str| source.own_quantities.iter().find(|own| own.0 == name).map(|own| own.1);
    let of_sigmas = || Some((find(name.strip_prefix("sigma_")?)?, true));
    let (quantity, is_sigma) = find(name).map(|quantity| (quantity, false)).or_else(of_sigmas)?;
    Some(OwnColumn {
        index,
        name: name.into(),
        quantity,
        is_sigma,
        otherwise: known_role(name).filter(|role| role.is_number()),
    })
}

/// Numbers that stand for names, times or flags, as the texts that a file would hold.
fn as_texts(cells: &Cells, role: Option<Role>) -> Option<Cells> {
    let Cells::Numbers(numbers) = cells else { return None };
    let text = |number: &f64| if number.is_nan() { String::new() } else { format!("{number:?}") };
    role.is_some_and(|role| !role.is_number()).then(|| Cells::Texts(numbers.iter().map(text).collect()))
}

fn cell(cells: &Cells, row: usize) -> Cell<'_> {
    match cells {
        Cells::Numbers(numbers) => Cell::Number(numbers[row]),
        Cells::Texts(texts) => Cell::Text(texts[row].trim()),
    }
}

pub(super) fn read(source: &ObservationTable, measures: Measures, sink: &mut Sink) -> Result<(), Fault> {
    let columns = &source.columns;
    let rows = columns.first().map_or(0, |(_, cells)| cells.len());
    if let Some((name, _)) = columns.iter().find(|(_, cells)| cells.len() != rows) {
        return Err(format!("the columns {} and {} differ in length", quoted(&columns[0].0), quoted(name)).into());
    }
    let names: Vec<_> = columns.iter().map(|(name, _)| name.as_str()).collect();
    let own: Vec<_> = names.iter().copied().enumerate().filter_map(|column| own_column(source, column)).collect();
    // A frame that was read from a file may still hold its row of units.
    let first: Option<Vec<_>> = columns.iter().map(|(_, cells)| (rows > 0).then(|| cell(cells, 0).text())?).collect();
    let unit_row = first.and_then(|first| units(&first));
    let mut table = Table::new(&names, unit_row.clone(), own, sink).map_err(|fault| fault.on_line(1))?;

    let recast: Vec<_> = columns.iter().zip(table.roles()).map(|((_, cells), &role)| as_texts(cells, role)).collect();
    let mut cells = Vec::new();
    for row in usize::from(unit_row.is_some())..rows {
        cells.clear();
        cells.extend(
            columns.iter().zip(&recast).map(|((_, given), recast)| cell(recast.as_ref().unwrap_or(given), row)),
        );
        table.take(row + 2, &cells, measures, sink).map_err(|fault| fault.on_line(row + 2))?;
    }
    table.finish(sink);
    Ok(())
}
