//! A kept catalogue loses nothing: to a kill, a full disk, another program, damage, or a later release.

use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use orbitset::prelude::*;
use rand::{Rng, SeedableRng};
use rusqlite::Connection;

use crate::kept::{World, add, desk, lines, number, survey, tracks};
use crate::support::path;
use crate::{Desk, state_of};

const TUESDAY: &str = "catalogue add sky.db tuesday.csv --sensors sensors.toml";

fn file(desk: &Desk) -> PathBuf {
    desk.0.path().join("sky.db")
}

/// All that a catalogue says, once SQLite has found it sound.
fn content(desk: &Desk) -> String {
    let told = desk.ok("catalogue list sky.db --json") + &desk.ok("catalogue list sky.db --waiting --json");
    let verdict: String =
        Connection::open(file(desk)).unwrap().query_row("PRAGMA integrity_check", [], |row| row.get(0)).unwrap();
    assert_eq!(verdict, "ok");
    told
}

/// A catalogue after Monday, its bytes, and what it says before and after Tuesday.
fn monday() -> (Desk, Vec<u8>, [String; 2]) {
    let desk = survey();
    lines(&desk, "add sky.db monday.csv --sensors sensors.toml");
    let (bytes, before) = (std::fs::read(file(&desk)).unwrap(), content(&desk));
    desk.ok(TUESDAY);
    let after = content(&desk);
    assert_ne!(before, after);
    desk.write("sky.db", &bytes);
    (desk, bytes, [before, after])
}

#[test]
fn a_kill_at_any_time_leaves_the_night_whole_or_absent() {
    let (desk, bytes, states) = monday();
    for step in 0.. {
        desk.write("sky.db", &bytes);
        let mut child = desk.command(TUESDAY).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(Duration::from_secs_f64(2e-3 * 1.3_f64.powi(step)));
        _ = child.kill();
        let has_finished = child.wait().unwrap().success();
        assert!(states[usize::from(has_finished)..].contains(&content(&desk)), "step {step}");
        if has_finished {
            break;
        }
    }
}

/// A limit on the size of files stops the command at each write in turn, to the journal and to the catalogue. The system
/// kills it there; or, if it ignores that signal, the write fails as on a full disk.
#[cfg(unix)]
#[test]
fn a_kill_or_a_full_disk_in_the_middle_of_a_write_leaves_the_catalogue_as_it_was() {
    let (desk, bytes, [before, after]) = monday();
    for is_killed in [true, false] {
        for blocks in (1..).step_by(12) {
            desk.write("sky.db", &bytes);
            let trap = if is_killed { "" } else { "trap '' XFSZ;" };
            let script = format!("{trap} ulimit -c 0; ulimit -f {blocks}; exec \"$0\" {TUESDAY}");
            let mut shell = std::process::Command::new("sh");
            let output =
                shell.args(["-c", &script, env!("CARGO_BIN_EXE_orbitset")]).current_dir(&desk.0).output().unwrap();
            if output.status.success() {
                assert!(blocks > 100 && content(&desk) == after, "{blocks}");
                break;
            }
            let error = String::from_utf8_lossy(&output.stderr);
            assert_eq!(output.status.code(), (!is_killed).then_some(2), "{blocks}: {error}");
            assert!(
                output.stdout.is_empty() && (is_killed || error.contains("full; the catalogue is as it was")),
                "{error}"
            );
            assert_eq!(content(&desk), before, "{blocks}");
        }
    }
}

#[test]
fn two_writers_take_turns_and_a_reader_does_not_wait_for_them() {
    use std::io::BufRead;

    let (desk, _, [before, after]) = monday();
    let other = Connection::open(file(&desk)).unwrap();
    other.execute_batch("BEGIN IMMEDIATE; UPDATE objects SET name = 'unfinished'").unwrap();
    let spawn =
        || desk.command(&format!("{TUESDAY} --json")).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut writers = [spawn(), spawn()];
    for writer in &mut writers {
        let mut note = String::new();
        std::io::BufReader::new(writer.stderr.as_mut().unwrap()).read_line(&mut note).unwrap();
        assert!(note.contains("waiting for it to finish"), "{note}");
    }
    assert_eq!(content(&desk), before);
    other.execute_batch("ROLLBACK").unwrap();

    // While they write, a reader sees one night or both, and nothing between.
    let listed = |all: &str| all.lines().filter(|line| line.contains("\"state\"")).collect::<Vec<_>>().join("\n");
    while writers.iter_mut().any(|own| own.try_wait().unwrap().is_none()) {
        assert!([listed(&before), listed(&after)].contains(&listed(&desk.ok("catalogue list sky.db --json"))));
    }
    let mut repeats = writers
        .map(|own| String::from_utf8(own.wait_with_output().unwrap().stdout).unwrap().matches("repeated").count());
    repeats.sort_unstable();
    assert_eq!((repeats, content(&desk)), ([0, 6], after));
}

#[test]
fn a_bad_file_among_good_ones_changes_nothing() {
    let (desk, bytes, _) = monday();
    desk.write("bad.csv", "time,ra_deg,dec_deg,sensor\nyesterday,1,2,calern\n");
    assert_eq!(desk.run("catalogue add sky.db tuesday.csv bad.csv --sensors sensors.toml").code, 2);
    assert_eq!(desk.run(&format!("{TUESDAY} --report no/such/folder.html")).code, 2);
    assert!(std::fs::read(file(&desk)).unwrap() == bytes);
    assert_eq!(desk.run("catalogue add new.db bad.csv --sensors sensors.toml").code, 2);
    assert!(!desk.0.path().join("new.db").exists());
}

#[test]
fn another_kind_of_file_is_refused_and_left_alone() {
    let (desk, ..) = monday();
    Connection::open(desk.0.path().join("other.db")).unwrap().execute_batch("CREATE TABLE notes (text)").unwrap();
    Connection::open(file(&desk)).unwrap().execute_batch("PRAGMA user_version = 999").unwrap();
    for (name, cause) in
        [("other.db", "not a catalogue of orbitset's"), ("sky.db", "a newer release"), ("known.tle", "is no catalogue")]
    {
        let before = std::fs::read(desk.0.path().join(name)).unwrap();
        for task in [format!("add {name} tuesday.csv --sensors sensors.toml"), format!("list {name}")] {
            let outcome = desk.run(&format!("catalogue {task}"));
            assert!(outcome.code == 2 && outcome.err.contains(cause), "{task}: {}", outcome.err);
        }
        assert!(std::fs::read(desk.0.path().join(name)).unwrap() == before);
    }
    assert!(
        desk.run("catalogue list none.db").err.contains("there is no catalogue")
            && !desk.0.path().join("none.db").exists()
    );
    lines(&desk, "add :memory: monday.csv --sensors sensors.toml");
    assert_eq!(lines(&desk, "list :memory:").len(), 6);
}

#[test]
fn damage_causes_no_panic_and_changes_no_orbit_in_silence() {
    let (desk, bytes, _) = monday();
    let states: Vec<_> = lines(&desk, "list sky.db").iter().map(state_of).collect();
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for round in 0..150 {
        let mut damaged = bytes.clone();
        (0..4).for_each(|_| damaged[random.random_range(0..bytes.len())] ^= 1 << random.random_range(0..8));
        desk.write("sky.db", &damaged);
        let listed = desk.run("catalogue list sky.db --json").out;
        assert!(listed.lines().all(|line| states.contains(&state_of(&serde_json::from_str(line).unwrap()))));
        if round % 5 == 0 {
            desk.run(TUESDAY);
        }
    }
}

/// The guard has an imported element set, and the first two nights of the radar's world.
#[test]
fn a_catalogue_of_version_1_opens_whole_and_goes_on() {
    let desk = desk();
    desk.copy(path("tests/data/catalogue-1.db"), "sky.db");
    let all = lines(&desk, "show sky.db 80001 80002 90001");
    assert_eq!(all.iter().map(|line| tracks(line).len()).collect::<Vec<_>>(), [8, 8, 0]);
    assert_eq!(all.iter().map(|line| line["manoeuvres"].as_array().unwrap().len()).sum::<usize>(), 1);
    assert_eq!((all[0]["object"]["name"].as_str(), all[2]["object"]["name"].as_str()), (Some("FIRST"), Some("ALDER")));
    assert!((state_of(&all[0]).position - Vector3::new(-4564.329046, 4212.960016, 4454.675242)).norm() < 1e-5);

    let third = add(&desk, &World::radar().csv(|night, _| night == 2));
    assert!(third.iter().all(|line| line["outcome"] == "known" && number(line) < 80003), "{third:?}");
}
