//! Tables in memory get the reading and the checks of a file.

use orbitset::io::{Cells, Loader, ObservationTable, Sensors};
use orbitset::job::Input;
use orbitset::prelude::*;

use crate::support::path;

const DELAY: Quantity = Quantity::Other(0);

struct Delay;

impl Observer for Delay {
    fn measure<T: Real>(&self, _: Epoch, state: &State<T>, _: &[Quantity], values: &mut [T]) {
        values.fill(state.position.norm());
    }
}

fn loader() -> Loader {
    let text = "[radar]\nlat_deg = 44\nlon_deg = 5.5\nheight_m = 180\nsigma_range_m = 10\n[own]";
    Loader::new(Sensors::parse(text, "").unwrap().with_formula("own", Delay, vec![(DELAY, Some(0.5))]).unwrap())
}

fn texts(cells: [&str; 3]) -> Cells {
    Cells::Texts(cells.map(String::from).into())
}

fn numbers(cells: [f64; 3]) -> Cells {
    Cells::Numbers(cells.into())
}

/// One track: a range, and two values of the user's own. Any column of `changes` takes the place of its namesake.
fn table(changes: &[(&str, Cells)]) -> ObservationTable {
    let mut columns = vec![
        ("track", texts(["a"; 3])),
        ("time", texts(["2022-01-23T00:00:00", "2022-01-23T00:01:00", "2022-01-23T00:02:00"])),
        ("sensor", texts(["radar", "own", "own"])),
        ("range_km", numbers([900.0, f64::NAN, f64::NAN])),
        ("Delay", numbers([f64::NAN, 7.0, 8.0])),
        ("sigma_Delay", numbers([f64::NAN, f64::NAN, 0.25])),
    ];
    columns.retain(|(name, _)| changes.iter().all(|change| change.0 != *name));
    let mut table = ObservationTable::default();
    table.columns = columns.iter().chain(changes).map(|(name, cells)| (name.to_string(), cells.clone())).collect();
    table.own_quantities = vec![("Delay".into(), DELAY)];
    table
}

fn measurements(table: &ObservationTable) -> Vec<(Quantity, f64, Option<f64>)> {
    let [only] = &loader().load_table(table, "table").unwrap().tracks[..] else { panic!("not one track") };
    let all = only.track.observations().iter().flat_map(|seen| seen.measurements());
    all.map(|own| (own.quantity, own.value, own.sigma())).collect()
}

#[test]
fn a_track_may_mix_built_in_columns_with_a_users_own() {
    let expected = [(Quantity::Range, 900.0, Some(0.01)), (DELAY, 7.0, Some(0.5)), (DELAY, 8.0, Some(0.25))];
    assert_eq!(measurements(&table(&[])), expected);

    // A name that files know too keeps its meaning in the rows of other sensors.
    let mut shared = table(&[]);
    shared.columns.truncate(3);
    shared.columns.push(("range_m".into(), numbers([900e3, 7.0, 8.0])));
    shared.own_quantities[0].0 = "range_m".into();
    assert_eq!(measurements(&shared)[..2], expected[..2]);
}

#[test]
fn names_are_kept_both_ways() {
    let names = ["-7", "NA", "'=1"];
    let tracks = loader().load_table(&table(&[("track", texts(names))]), "table").unwrap().tracks;
    assert_eq!(ObservationTable::of_tracks(&tracks).columns[0], ("track".into(), texts(names)));
}

#[test]
fn a_bad_cell_is_refused_with_its_place() {
    let nan = f64::NAN;
    for (name, cells, said) in [
        ("range_km", numbers([-1.0, nan, nan]), "table:2:6: range_km: the range -1 is not between"),
        ("range_km", numbers([900.0, 900.0, nan]), "table:3: the formula of the sensor \"own\" gives no range_km"),
        ("Delay", numbers([nan, f64::INFINITY, 1.0]), "table:3:6: Delay: inf is not a finite number"),
        ("Delay", numbers([1.0; 3]), "table:2:6: the sensor \"radar\" has no formula that gives Delay"),
        ("Delay", texts(["", "7", "soon"]), "table:4:6: Delay: \"soon\" is not a finite number"),
        ("Delay", Cells::Numbers(vec![1.0]), "differ in length"),
        ("sigma_Delay", numbers([nan, 0.0, nan]), "a sigma must be positive"),
        ("track", texts(["a", "", "a"]), "table:3:6: track: the cell is empty"),
        ("time", numbers([1.0, 2.0, 3.0]), "may be an MJD"),
        ("range_kn", numbers([1.0; 3]), "did you mean range_km"),
    ] {
        let error = loader().load_table(&table(&[(name, cells)]), "table").unwrap_err().to_string();
        assert!(error.contains(said), "{error}");
    }
    assert!(loader().load_table(&ObservationTable::default(), "table").unwrap_err().cause.contains("no `time`"));
}

#[test]
fn the_columns_of_a_file_give_its_observations() {
    let file = path("examples/data/passes.csv");
    let loader = Loader::new(Sensors::read(path("examples/data/sensors.toml")).unwrap());
    let table = Input::new([&file]).tabulate(&()).unwrap();
    let [from_file, from_table] = [loader.load(&[file]), loader.load_table(&table, "table")].map(|read| {
        let mut text = Vec::new();
        orbitset::io::write::observations(&read.unwrap().tracks, &mut text).unwrap();
        String::from_utf8(text).unwrap()
    });
    assert!(from_file == from_table && from_file.lines().count() > 50, "{from_table}");
}
