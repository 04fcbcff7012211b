//! A catalogue that is kept night after night, against orbits that Orekit carried.

use std::collections::{BTreeMap, BTreeSet};

use orbitset::astro::Burn;
use orbitset::dynamics::{Manoeuvrable, Model};
use orbitset::prelude::*;
use serde_json::Value;

use crate::support::{day_zero, parse_rows, path, rows, state, time};
use crate::{Desk, state_of};

const DAY: f64 = 86_400.0;

/// The tracks of a simulated world. Each one's name starts with that of its object.
pub struct World {
    header: String,
    rows: Vec<String>,
    start: Epoch,
}

impl World {
    fn read(name: &str, start: &str) -> Self {
        let text = std::fs::read_to_string(path(&format!("tests/data/upkeep-{name}.csv"))).unwrap();
        let mut rows: Vec<_> = text.lines().map(String::from).collect();
        Self { header: rows.remove(0), rows, start: time(start) }
    }

    pub fn radar() -> Self {
        Self::read("radar", "2013-04-21T00:00:00Z")
    }

    pub fn optical() -> Self {
        Self::read("optical", "2013-10-01T12:00:00Z")
    }

    /// The file of those tracks that are `wanted`, by their night and their name.
    pub fn csv(&self, wanted: impl Fn(usize, &str) -> bool) -> String {
        let is_wanted = |row: &&String| {
            let cells: Vec<_> = row.split(',').collect();
            wanted(((time(cells[0]) - self.start) / DAY) as usize, cells[1])
        };
        [&self.header].into_iter().chain(self.rows.iter().filter(is_wanted)).map(|row| format!("{row}\n")).collect()
    }
}

pub fn desk() -> Desk {
    let desk = Desk::new();
    desk.copy(path("tests/data/upkeep.toml"), "sensors.toml");
    desk
}

pub fn lines(desk: &Desk, arguments: &str) -> Vec<Value> {
    desk.ok(&format!("catalogue {arguments} --json")).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub fn add(desk: &Desk, csv: &str) -> Vec<Value> {
    desk.write("night.csv", csv);
    lines(desk, "add sky.db night.csv --sensors sensors.toml")
}

pub fn number(line: &Value) -> u64 {
    line["object"]["number"].as_u64().unwrap_or_else(|| panic!("{line}"))
}

pub fn tracks(line: &Value) -> Vec<&str> {
    line["tracks"].as_array().unwrap().iter().map(|own| own.as_str().unwrap()).collect()
}

fn codes(line: &Value) -> Vec<&str> {
    line["warning_codes"].as_array().unwrap().iter().map(|own| own.as_str().unwrap()).collect()
}

fn source(track: &str) -> &str {
    track.split('-').next().unwrap()
}

/// Each true object's entry. None may mix objects, or have a twin.
#[track_caller]
fn entries(desk: &Desk) -> BTreeMap<String, Value> {
    let mut all = BTreeMap::new();
    for line in lines(desk, "list sky.db") {
        let sources: BTreeSet<_> = tracks(&line).into_iter().map(source).map(String::from).collect();
        assert_eq!(sources.len(), 1, "{:?}", tracks(&line));
        assert!(all.insert(sources.into_iter().next().unwrap(), line).is_none(), "an object has two entries");
    }
    all
}

fn holds(line: &Value, truth: &State) -> bool {
    let bound = |side: &str, k: usize| line[side][k].as_f64().unwrap();
    truth.to_array().iter().enumerate().all(|(k, own)| (bound("lower", k)..=bound("upper", k)).contains(own))
}

/// Adds each night, and checks that every object ends as one entry, under its first number, whose bounds hold the truth.
fn keep(desk: &Desk, world: &World, nights: usize) -> BTreeMap<String, Value> {
    let mut numbers = BTreeMap::new();
    for night in 0..nights {
        for line in add(desk, &world.csv(|own, _| own == night)).iter().filter(|own| own["object"].is_object()) {
            assert_eq!(*numbers.entry(source(tracks(line)[0]).to_owned()).or_insert(number(line)), number(line));
        }
    }
    let all = entries(desk);
    for row in rows("upkeep-truth.csv").iter().filter(|row| numbers.contains_key(&row["object"])) {
        let arguments = format!("predict sky.db --object {} --at {}", number(&all[&row["object"]]), row["time"]);
        let line = &desk.json(&arguments)[0];
        // True sigmas too give this warning now and then.
        let is_quiet = codes(line).iter().all(|own| ["inherited", "residuals"].contains(own));
        assert!(holds(line, &state(row)) && is_quiet, "{line}");
        assert!((state_of(line).position - state(row).position).norm() < 1.0, "{line}");
    }
    all
}

#[track_caller]
fn assert_burn(line: &Value, at: &str, size_m_s: f64) {
    let [burn] = &line["manoeuvres"].as_array().unwrap()[..] else { panic!("{line}") };
    let [earliest, latest] = ["earliest", "latest"].map(|key| time(burn[key].as_str().unwrap()));
    let [lower, upper] = ["lower_m_s", "upper_m_s"].map(|key| burn[key].as_f64().unwrap());
    assert!((earliest..latest).contains(&time(at)) && latest - earliest < 3600.0, "{burn}");
    assert!((lower..upper).contains(&size_m_s) && upper < 2.0 * lower, "{burn}");
}

#[test]
fn a_radar_follows_its_objects_through_their_burns() {
    let (desk, world) = (desk(), World::radar());
    let all = keep(&desk, &world, 6);
    assert_eq!(all.len(), 3);
    assert_burn(&all["17722"], "2013-04-22T20:53:00Z", 0.722);
    assert_burn(&all["30305"], "2013-04-22T14:05:00Z", 0.1631);
    assert_eq!(all["1520"]["manoeuvres"], Value::Array(Vec::new()));
    assert!(lines(&desk, "list sky.db --waiting").is_empty());
}

#[test]
fn telescopes_keep_two_neighbours_apart_over_a_cloudy_night_and_leave_a_stray_waiting() {
    let (desk, world) = (desk(), World::optical());
    assert_eq!(world.csv(|night, _| night == 7).lines().count(), 1);
    let all = keep(&desk, &world, 14);
    assert_eq!(all.len(), 5);
    assert_burn(&all["19686"], "2013-10-10T20:06:40Z", 1.8799);
    let waiting = lines(&desk, "list sky.db --waiting");
    assert_eq!(waiting.iter().map(|line| source(tracks(line)[0])).collect::<Vec<_>>(), ["stray"]);
}

#[test]
fn a_mixture_of_two_neighbours_is_taken_back() {
    let (desk, world) = (desk(), World::optical());
    let mixture = ["38991-T0232", "38991b-T0852", "38991b-T0275"];
    assert!(add(&desk, &world.csv(|_, track| mixture.contains(&track))).iter().all(|line| number(line) == 80001));
    for night in 0..7 {
        add(&desk, &world.csv(|own, track| own == night && track.starts_with("38991")));
    }
    let all = entries(&desk);
    assert!(mixture.iter().all(|own| tracks(&all[source(own)]).contains(own)), "{all:?}");
}

#[test]
fn no_burn_is_invented_to_give_a_new_object_two_tracklets_of_its_neighbour() {
    let (desk, world) = (desk(), World::optical());
    let missed = "T0044 T0361 T0370 T0418 T0447 T0475 T0481 T0681 T0705 T0871 T0892 T0980";
    let is_seen = |track: &str| track.starts_with("38991") && !missed.split(' ').any(|own| track.ends_with(own));
    for night in 0..9 {
        add(&desk, &world.csv(|own, track| own == night && is_seen(track)));
    }
    let all = entries(&desk);
    assert!(all.len() == 2 && all.values().all(|line| line["manoeuvres"][0].is_null()), "{all:?}");
}

#[test]
fn one_track_after_a_burn_waits_and_warns_until_a_second_confirms_it() {
    let (desk, world) = (desk(), World::optical());
    let own = |track: &str| source(track) == "19686";
    add(&desk, &world.csv(|night, track| night < 9 && own(track)));
    let later = world.csv(|night, track| night > 9 && own(track));
    let first = later.lines().nth(1).unwrap().split(',').nth(1).unwrap();
    assert_eq!(add(&desk, &world.csv(|_, track| track == first))[0]["outcome"], "waiting");
    assert_eq!(codes(&entries(&desk)["19686"]), ["unexplained_track"]);
    assert!(codes(&desk.json("predict sky.db --at 2013-10-12")[0]).contains(&"unexplained_track"));

    add(&desk, &later);
    let line = &entries(&desk)["19686"];
    assert!(codes(line).is_empty() && tracks(line).contains(&first), "{line}");
    assert_eq!(line["manoeuvres"].as_array().unwrap().len(), 1);
}

#[test]
fn an_object_is_lost_only_while_its_sensors_work_and_is_found_again() {
    let (desk, world) = (desk(), World::optical());
    let is_wanted = |track: &str| ["38991b", "10150", "20621"].contains(&source(track));
    for night in 0..14 {
        add(
            &desk,
            &world.csv(|own, track| own == night && is_wanted(track) && (night < 7 || source(track) != "38991b")),
        );
        let is_lost = lines(&desk, "list sky.db").iter().any(|line| line["lost"] == true);
        assert!(!is_lost || night > 9, "night {night}");
    }
    let all = entries(&desk);
    assert_eq!(all.values().map(codes).collect::<Vec<_>>(), [vec![], vec![], vec!["lost"]]);
    let found = add(&desk, &world.csv(|night, track| night == 13 && source(track) == "38991b"));
    assert_eq!(number(&found[0]), number(&all["38991b"]));
    assert_eq!(entries(&desk)["38991b"]["lost"], false);
}

#[test]
fn nights_may_come_late_twice_or_in_overlapping_files() {
    let (desk, world) = (desk(), World::radar());
    let night = |wanted: usize| world.csv(|own, track| own == wanted + 2 && source(track) == "30305");
    for wanted in [0, 2, 1] {
        add(&desk, &night(wanted));
    }
    let file = || std::fs::read(desk.0.path().join("sky.db")).unwrap();
    let before = file();
    assert!(add(&desk, &night(1)).iter().all(|line| line["outcome"] == "repeated" && number(line) == 80001));
    assert!(before == file());

    // A file that has grown by some rows of its last track, and names that start anew each night.
    let whole = night(3);
    let start: String = whole.split_inclusive('\n').take(whole.lines().count() - 3).collect();
    add(&desk, &start);
    let rest = add(&desk, &whole).pop().unwrap();
    assert!(rest["outcome"] == "known" && tracks(&rest)[0].contains("@2013-04-26T"), "{rest}");
    let all = lines(&desk, "show sky.db 80001").remove(0);
    let seconds = |own: &Value| time(own["end"].as_str().unwrap()) - time(own["start"].as_str().unwrap());
    let names: BTreeSet<_> = (0..4)
        .flat_map(|k| night(k).lines().skip(1).map(|row| row.split(',').nth(1).unwrap().to_owned()).collect::<Vec<_>>())
        .collect();
    assert_eq!(tracks(&all).len(), names.len() + 1);
    assert!(
        all["observed"].as_array().unwrap().iter().all(|own| seconds(own) > 0.0) && codes(&all).is_empty(),
        "{all}"
    );
}

/// Two days of a radar's tracks before a burn along the path, and two after, as files.
fn across_a_burn(desk: &Desk, km_s: f64) {
    let (before, at) = (State::from([7200.0, 0.0, 0.0, 0.0, 2.6, 6.97]), day_zero() + 2.0 * DAY);
    let model = Model::default().with_burns(&[Burn::new(at, Vector3::y() * km_s)]);
    for (name, start) in [("before", day_zero()), ("after", at + 1.0)] {
        let state = model.propagate(&before, day_zero(), start).unwrap().to_array().map(|x| x.to_string()).join(",");
        let how = "--sensors sensors.toml --sensor radar --hours 48 --elevation 25,90 --cadence 10 --max-instants 8";
        desk.write(name, desk.ok(&format!("simulate --state={state} --start {start} {how}")));
    }
    lines(desk, "add sky.db before --sensors sensors.toml");
}

#[test]
fn a_new_object_that_proves_to_be_a_known_one_after_a_large_burn_is_merged() {
    let desk = desk();
    across_a_burn(&desk, 0.02);
    assert!(lines(&desk, "add sky.db after --sensors sensors.toml").iter().all(|line| number(line) == 80001));
    let [line] = &lines(&desk, "list sky.db")[..] else { panic!() };
    assert_burn(line, "2022-01-25T00:00:00Z", 20.0);
}

#[test]
fn the_user_merges_entries_across_any_burn_but_not_two_objects() {
    let desk = desk();
    across_a_burn(&desk, 0.08);
    assert!(lines(&desk, "add sky.db after --sensors sensors.toml").iter().all(|line| number(line) == 80002));
    let count: usize = lines(&desk, "list sky.db").iter().map(|line| tracks(line).len()).sum();
    let merged = lines(&desk, "merge sky.db 80001 80002").remove(0);
    assert_eq!((number(&merged), tracks(&merged).len()), (80001, count));
    assert_burn(&merged, "2022-01-25T00:00:00Z", 80.0);
    // Its number is not given out again, and still leads to the object.
    assert_eq!(lines(&desk, "show sky.db 80002")[0]["merged"][0], 80002);

    let desk = Desk::new();
    lines(&desk, "add sky.db day.csv --sensors sensors.toml");
    let refusal = desk.run("catalogue merge sky.db 80001 80002");
    assert!(refusal.code == 2 && refusal.err.contains("no orbit explains"), "{}", refusal.err);
    assert_eq!(lines(&desk, "list sky.db").len(), 3);
}

#[test]
fn associate_follows_a_stored_set_through_a_burn_or_says_that_it_may_be_one() {
    let desk = desk();
    for (km_s, is_followed) in [(0.0005, true), (0.025, false)] {
        across_a_burn(&desk, km_s);
        desk.ok("associate before --sensors sensors.toml --save old.set");
        let [line] = &desk.json("associate after --catalogue old.set")[..] else { panic!() };
        if is_followed {
            assert!(line["updates"].is_array(), "{line}");
            assert_burn(line, "2022-01-25T00:00:00Z", 0.5);
        } else {
            assert_eq!(codes(line), ["twin"]);
        }
    }
}

pub fn survey() -> Desk {
    let desk = Desk::new();
    ["known.tle", "monday.csv", "tuesday.csv"]
        .iter()
        .for_each(|name| desk.copy(path("examples/data").join(name), name));
    desk
}

#[test]
fn imported_orbits_keep_their_numbers_and_improve() {
    let desk = survey();
    let outcomes = |arguments: &str| {
        lines(&desk, arguments).iter().map(|line| (number(line), line["outcome"].to_string())).collect::<Vec<_>>()
    };
    assert_eq!(outcomes("import sky.db known.tle --object alder"), [(90001, "\"new\"".into())]);
    assert_eq!(outcomes("import sky.db known.tle")[..2], [(90001, "\"kept\"".into()), (90002, "\"new\"".into())]);
    let width = |line: &Value| line["upper"][0].as_f64().unwrap() - line["lower"][0].as_f64().unwrap();
    let before = width(&lines(&desk, "list sky.db 90001")[0]);
    assert_eq!(desk.json("identify monday.csv --catalogue sky.db")[0]["candidates"][0]["name"], "ALDER");

    // A file of sets with each object twice, as from two runs, and an orbit message.
    desk.ok("associate monday.csv --sensors sensors.toml --catalogue known.tle --save one.set");
    desk.ok("associate monday.csv --sensors sensors.toml --catalogue known.tle --area-to-mass 0.02 --opm {}.opm");
    assert_eq!(
        outcomes("import sky.db one.set mon04.opm").iter().map(|own| own.0).collect::<Vec<_>>(),
        [80001, 80002, 80003, 80004]
    );
    assert!(outcomes("import sky.db one.set").iter().all(|own| own.1 == "\"kept\""));
    let tuesday = outcomes("add sky.db tuesday.csv --sensors sensors.toml");
    assert_eq!(tuesday.iter().map(|own| own.0).collect::<Vec<_>>(), [90001, 90002, 90003, 80001, 80002, 80003]);
    assert_eq!(lines(&desk, "list sky.db").len(), 6);

    lines(&desk, "add sky.db monday.csv --sensors sensors.toml");
    let alder = lines(&desk, "list sky.db ALDER").remove(0);
    assert!(tracks(&alder).len() == 4 && width(&alder) < before / 10.0 && codes(&alder).is_empty(), "{alder}");
}

#[test]
fn doppler_curves_go_to_the_right_object_of_a_launch_and_the_catalogue_serves_as_guesses() {
    let desk = Desk::new();
    ["cubesat.tle", "launch.tle", "radio.toml"]
        .iter()
        .for_each(|name| desk.copy(path("examples/data").join(name), name));
    let how =
        "--tle cubesat.tle --sensors radio.toml --hours 48 --cadence 10 --frequency-offset 2300 --truth truth.csv";
    desk.write("heard.csv", desk.ok(&format!("simulate {how}")));
    lines(&desk, "import sky.db launch.tle");
    let added = lines(&desk, "add sky.db heard.csv --sensors radio.toml");
    let placed: Vec<_> = added.iter().filter(|line| line["outcome"] != "waiting").map(number).collect();
    assert!(2 * placed.len() > added.len() && placed.iter().all(|&own| own == 90303), "{added:?}");
    let truth = parse_rows(&desk.read("truth.csv")).pop().unwrap();
    let line = &desk.json(&format!("predict sky.db --object 90303 --at {}", truth["time"]))[0];
    assert!(holds(line, &state(&truth)) && codes(line).is_empty(), "{line}");

    let fitted = desk.ok("fit heard.csv --sensors radio.toml --guess sky.db --json");
    assert_eq!(number(&serde_json::from_str(&fitted).unwrap()), 90303);
}

#[test]
fn objects_are_renamed_retired_and_exported_in_every_format() {
    let desk = survey();
    lines(&desk, "add sky.db monday.csv --sensors sensors.toml --csv tracks.csv");
    assert!(desk.read("tracks.csv").lines().nth(1).unwrap().ends_with(",80001,"));
    lines(&desk, "rename sky.db 80002 <Old~Oak>");
    lines(&desk, "retire sky.db 80003 80004");
    lines(&desk, "retire sky.db 80004 --undo");
    let numbers = |arguments: &str| lines(&desk, arguments).iter().map(number).collect::<Vec<_>>();
    assert_eq!(numbers("list sky.db --retired"), [80003]);
    assert_eq!(numbers("list sky.db"), [80001, 80002, 80004, 80005, 80006]);
    assert!(lines(&desk, "add sky.db tuesday.csv --sensors sensors.toml")[2]["object"].is_null());

    let files = "--save all.set --csv all.csv --opm {}.opm --oem {}.oem --omm {}.omm --tle all.tle --samples samples.csv --report sky.html";
    let listed = lines(&desk, &format!("export sky.db <old~oak> 80005 {files}"));
    let epoch = listed[0]["epoch"].as_str().unwrap();
    for (file, km) in [("all.set", 1e-6), ("80002.opm", 1e-5), ("80002.omm", 3.0), ("all.tle", 3.0)] {
        let read = &desk.json(&format!("predict {file} --at {epoch}"))[0];
        assert!(
            number(read) == 80002 && (state_of(read).position - state_of(&listed[0]).position).norm() < km,
            "{file}: {read}"
        );
    }
    assert!(desk.read("80005.oem").contains("80005") && desk.read("all.csv").contains(",80002,<Old Oak>"));
    let page = desk.read("sky.html");
    assert!(
        page.matches("80002 &lt;Old Oa").count() == 3 && !page.contains("<Old"),
        "the table and both plots name it"
    );

    for (arguments, cause) in [
        ("rename sky.db 80001 <OLD~OAK>", "is called"),
        ("rename sky.db 80001 5", "cannot be a number"),
        ("show sky.db 7", "no object has"),
        ("merge sky.db 80001 80003", "is retired"),
        ("merge sky.db 80001 80001", "one object already"),
        ("export sky.db --save sky.db", "named twice"),
        ("export sky.db --opm one.opm", "put {} in the name"),
        ("plan sky.db --dwell 0", "--dwell"),
        ("plan sky.db --sensor none", "no track is by"),
    ] {
        let outcome = desk.run(&format!("catalogue {arguments}"));
        assert!(outcome.code == 2 && outcome.err.contains(cause), "{arguments}: {}", outcome.err);
    }
}

#[test]
fn a_plan_has_one_target_at_a_time_and_puts_the_least_known_first() {
    let (desk, world) = (desk(), World::optical());
    for night in 0..6 {
        add(&desk, &world.csv(|own, track| own == night && (night < 2 || source(track) != "19686")));
    }
    let (all, plan) = (entries(&desk), lines(&desk, "plan sky.db --start 2013-10-07T12:00Z --dwell 600"));
    let at = |look: &Value, key: &str| time(look[key].as_str().unwrap());
    let mut by_priority = plan.clone();
    by_priority.sort_by_key(|look| look["priority"].as_u64());
    assert_eq!(number(&by_priority[0]), number(&all["19686"]));
    assert!(by_priority.is_sorted_by(|a, b| a["gain_bits"].as_f64() >= b["gain_bits"].as_f64()));
    assert_eq!(plan.iter().map(number).collect::<BTreeSet<_>>().len(), all.len());
    for (k, look) in plan.iter().enumerate() {
        assert!(plan[..k].iter().all(|own| at(own, "start") <= at(look, "start")));
        assert!(plan[..k].iter().all(|own| own["sensor"] != look["sensor"] || at(own, "end") <= at(look, "start")));
        // A prediction of the set itself points the same way, and agrees that the sensor can see it.
        let (sensor, start) = (look["sensor"].as_str().unwrap(), at(look, "time"));
        let pass = &desk.json(&format!(
            "predict sky.db --object {} --sensor {sensor} --start {start} --passes 0.001",
            number(look)
        ))[0];
        let miss = (pass["centre"]["dec_deg"].as_f64().unwrap() - look["dec_deg"].as_f64().unwrap()).abs();
        assert!(
            miss < look["radius_deg"].as_f64().unwrap() && look["el_deg"].as_f64().unwrap() > 19.9,
            "{look} {pass}"
        );
    }
}

#[test]
fn a_pass_of_a_well_known_object_is_pointed_at_where_it_is_high() {
    let (desk, world) = (desk(), World::radar());
    add(&desk, &world.csv(|night, track| night < 5 && source(track) == "1520"));
    let passes = desk.json("predict sky.db --sensor radar --start 2013-04-26 --passes 24");
    assert!(passes.len() > 2);
    for pass in passes {
        let [start, end] = ["start", "end"].map(|key| pass[key].as_str().unwrap());
        let path = desk.json(&format!("predict sky.db --sensor radar --at {start} --until {end} --step 20"));
        let highest = path.iter().map(|own| own["pointing"]["el_deg"]["value"].as_f64().unwrap()).fold(0.0, f64::max);
        assert!(pass["centre"]["el_deg"].as_f64().unwrap() > 0.9 * highest.min(30.0), "{highest}: {pass}");
    }
}
