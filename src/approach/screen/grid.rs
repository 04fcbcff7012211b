//! Which of many tubes may meet, without trying every pair.

use std::ops::Range;

use super::tube::Tube;

/// An object's place, and its tube.
pub(super) type Entry = (usize, Tube);

/// Cells for each tube. With fewer, distant tubes would often share one.
const CELLS_A_TUBE: f64 = 8.0;

/// Tubes by the cubic cell of their centre. The cells are numbered by row and layer, modulo their count, so the grid covers
/// all space. Distant cells may share a number, which only adds pairs to try.
struct Grid {
    /// Of a cell, km.
    width: f64,
    /// The cells in a row, and the rows in a layer.
    side: i64,
    /// Where each cell's entries begin, and then their count.
    starts: Vec<u32>,
    /// By cell.
    entries: Vec<Entry>,
}

impl Grid {
    fn new(entries: &[Entry], width: f64) -> Self {
        let side = ((entries.len() as f64 * CELLS_A_TUBE).cbrt() as usize).max(4).next_power_of_two();
        let mut grid = Self { width, side: side as i64, starts: vec![0; side.pow(3) + 1], entries: entries.into() };
        let cells: Vec<_> = entries.iter().map(|(_, tube)| grid.wrapped(grid.cell(tube))).collect();
        cells.iter().for_each(|&cell| grid.starts[cell] += 1);
        let mut sum = 0;
        for start in &mut grid.starts {
            sum += *start;
            *start = sum;
        }
        for (&cell, entry) in cells.iter().zip(entries) {
            grid.starts[cell] -= 1;
            grid.entries[grid.starts[cell] as usize] = *entry;
        }
        grid
    }

    fn cell(&self, tube: &Tube) -> i64 {
        // The limit keeps the sum in range, and brings no two cells farther apart.
        let [x, y, z] = [0, 1, 2].map(|k| (tube.centre[k] / self.width).clamp(-1e9, 1e9).floor() as i64);
        x + self.offset(y, z)
    }

    /// What so many rows and layers add to a cell's number.
    fn offset(&self, rows: i64, layers: i64) -> i64 {
        (rows + layers * self.side) * self.side
    }

    fn wrapped(&self, cell: i64) -> usize {
        (cell & (self.side.pow(3) - 1)) as usize
    }

    /// The entries of the cells from `first` to `last`, in two parts if the numbers wrap between them.
    fn row(&self, first: i64, last: i64) -> [Range<usize>; 2] {
        let (first, last) = (self.wrapped(first), self.wrapped(last));
        let (start, end) = (self.starts[first] as usize, self.starts[last + 1] as usize);
        if first <= last { [start..end, 0..0] } else { [start..self.entries.len(), 0..end] }
    }

    /// Visits once each pair of entries in the same or neighbouring cells.
    fn neighbours(&self, mut visit: impl FnMut(&Entry, &[Entry])) {
        // Of two opposite neighbours only one is taken: the next cell in the row, and these four rows.
        let rows = [(1, 0), (-1, 1), (0, 1), (1, 1)].map(|(rows, layers)| self.offset(rows, layers));
        for (place, entry) in self.entries.iter().enumerate() {
            let cell = self.cell(&entry.1);
            let [own, wrapped] = self.row(cell, cell + 1);
            visit(entry, &self.entries[place + 1..own.end]);
            visit(entry, &self.entries[wrapped]);
            for offset in rows {
                let [row, wrapped] = self.row(cell + offset - 1, cell + offset + 1);
                visit(entry, &self.entries[row]);
                visit(entry, &self.entries[wrapped]);
            }
        }
    }

    /// Visits once at least the entries whose centres are within `distance` of a tube's.
    fn around(&self, tube: &Tube, distance: f64, mut visit: impl FnMut(&[Entry])) {
        let cells = (distance / self.width).ceil();
        if 2.0 * cells >= self.side as f64 {
            return visit(&self.entries);
        }
        let (cells, centre) = (cells as i64, self.cell(tube));
        for (rows, layers) in (-cells..=cells).flat_map(|rows| (-cells..=cells).map(move |layers| (rows, layers))) {
            let middle = centre + self.offset(rows, layers);
            self.row(middle - cells, middle + cells).into_iter().for_each(|row| visit(&self.entries[row]));
        }
    }
}

/// Receives the places of two objects, the lower first.
type Visit<'a> = &'a mut dyn FnMut([usize; 2]);

/// Visits the pairs of one entry with those of some others that it may meet.
fn try_pairs((own, tube): &Entry, others: &[Entry], distance: f64, visit: Visit) {
    for (other, theirs) in others {
        if tube.may_meet(theirs, distance) {
            visit([*own.min(other), *own.max(other)]);
        }
    }
}

/// Visits the pairs that may come within `distance`, of which one is among the first `count` entries.
pub(super) fn pairs_with_first(entries: &[Entry], count: usize, distance: f64, visit: Visit) {
    (0..count).for_each(|k| try_pairs(&entries[k], &entries[k + 1..], distance, visit));
}

/// Visits once each pair that may come within `distance`.
pub(super) fn all_pairs(mut entries: Vec<Entry>, distance: f64, visit: Visit) {
    if entries.is_empty() {
        return;
    }
    // The few longest tubes stay out of the grid, so that one wild object does not widen every cell.
    let mut reaches: Vec<_> = entries.iter().map(|(_, tube)| tube.reach()).collect();
    let reach = *reaches.select_nth_unstable_by(entries.len().isqrt() - 1, |a, b| b.total_cmp(a)).1;
    let long: Vec<_> = entries.extract_if(.., |(_, tube)| tube.reach() > reach).collect();

    // Two objects that meet have their centres within both reaches and the distance.
    let grid = Grid::new(&entries, 2.0 * reach + distance);
    grid.neighbours(|entry, others| try_pairs(entry, others, distance, visit));
    pairs_with_first(&long, long.len(), distance, visit);
    for entry in &long {
        let near = entry.1.reach() + reach + distance;
        grid.around(&entry.1, near, |others| try_pairs(entry, others, distance, visit));
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector3;
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn the_grid_gives_each_pair_that_trying_all_gives_once() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for (count, size) in [(1, 1.0), (2, 1.0), (7, 3.0), (60, 8.0), (900, 5.0), (900, 30.0), (3000, 100.0)] {
            let mut vector = |size: f64| Vector3::from_fn(|_, _| random.random_range(-size..size));
            let tube = |k: usize| {
                let length = [40.0, 6.0].get(k % 90).copied().unwrap_or(1.0);
                (k, Tube { centre: vector(size), half: vector(length), radius: 0.2 })
            };
            let entries: Vec<_> = (0..count).map(tube).collect();
            let (mut found, mut expected) = (Vec::new(), Vec::new());
            pairs_with_first(&entries, count, 1.5, &mut |pair| expected.push(pair));
            all_pairs(entries, 1.5, &mut |pair| found.push(pair));
            found.sort_unstable();
            assert_eq!(found, expected, "{count} in {size}");
        }
    }
}
