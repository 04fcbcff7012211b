//! What a stored set keeps beside its polynomials: its kind, the codes of its warnings, and its checksum.

use orbitset::Warning;
use orbitset::io::{SetWriter, StoredSet};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::Desk;
use crate::support::path;

const AT: &str = "--at 2022-01-23T00:05:00Z";

/// With one admissible region, as format 1 marks it and as format 4 names it.
fn desk() -> Desk {
    let desk = Desk::new();
    desk.copy(path("tests/data/format-1-region.set"), "marked.set");
    desk.copy(path("tests/data/format-4.set"), "named.set");
    desk
}

fn read(desk: &Desk, name: &str) -> StoredSet {
    StoredSet::read(desk.0.path().join(name)).unwrap().remove(0)
}

/// The text of some sets that has been edited, with each checksum made right again.
pub fn resealed(text: &str) -> String {
    let mut sum = crc32fast::Hasher::new();
    let line = |line: &str| match line.split('"').nth(1) {
        Some("checksum") => format!("{{\"checksum\":{}}}\n", std::mem::take(&mut sum).finalize()),
        Some("format") => format!("{line}\n"),
        _ => {
            sum.update(line.as_bytes());
            format!("{line}\n")
        }
    };
    text.lines().map(line).collect()
}

fn count(line: &Value, code: &str) -> usize {
    assert_eq!(line["warnings"].as_array().unwrap().len(), line["warning_codes"].as_array().unwrap().len());
    line["warning_codes"].as_array().unwrap().iter().filter(|own| *own == code).count()
}

/// Format 4 must load in every later release.
#[test]
fn a_file_of_format_four_keeps_its_kind_and_its_codes() {
    let desk = desk();
    assert_eq!(read(&desk, "named.set").warning_codes(), [Some("admissible_region"), Some("splitting")]);
    let line = desk.json(&format!("predict named.set {AT} --save later.set")).remove(0);
    assert_eq!((count(&line, "admissible_region"), count(&line, "inherited")), (1, 2), "{line}");

    // A carried region is still one, and still says so.
    assert!(desk.read("later.set").starts_with("{\"format\":\"orbitset\",\"version\":5}"));
    assert_eq!(count(&desk.json("predict later.set --at 2022-01-23T00:06:00Z")[0], "admissible_region"), 1);
    for name in ["named.set", "later.set"] {
        let outcome = desk.run(&format!("fit gto.csv --sensors sensors.toml --prior {name}"));
        assert!(outcome.code == 2 && outcome.err.contains("admissible"), "{}", outcome.err);
    }

    let table = desk.ok(&format!("predict named.set {AT}"));
    assert_eq!(table.matches("do not fix an orbit").count(), 1, "{table}");
    assert!(table.contains("one of many [admissible_region] [inherited]\n"), "{table}");
}

#[test]
fn the_cut_that_marked_a_region_becomes_its_kind() {
    let desk = desk();
    let (marked, named) = (read(&desk, "marked.set"), read(&desk, "named.set"));
    assert_eq!((marked.warnings(), marked.warning_codes()), (named.warnings(), vec![None, None]));
    let text = serde_json::to_value(&marked).unwrap();
    assert!(
        text.as_str().is_some_and(|text| text.contains("\"kind\":\"admissible_region\"") && !text.contains("[0,1,0]"))
    );

    let [old, new] = ["marked.set", "named.set"].map(|name| desk.json(&format!("predict {name} {AT}")).remove(0));
    assert_eq!(old["warning_codes"], json!(["splitting", "inherited", "inherited"]));
    for (side, k) in ["lower", "upper"].into_iter().flat_map(|side| (0..6).map(move |k| (side, k))) {
        assert!((old[side][k].as_f64().unwrap() / new[side][k].as_f64().unwrap() - 1.0).abs() < 1e-6, "{old}\n{new}");
    }
}

#[test]
fn damage_to_the_kind_or_the_codes_is_seen_and_a_later_code_is_passed_on() {
    let desk = desk();
    let text = desk.read("named.set");
    for (old, new, cause) in [
        ("\"kind\":\"admissible_region\"", "\"kind\":\"confidence_region\"", "its kind does not suit"),
        ("\"kind\":\"admissible_region\"", "\"kind\":\"cloud\"", "damaged"),
        ("\"cartesian\"", "\"keplerian\"", "its kind does not suit"),
        (",[\"splitting\"]", "", "differ in number"),
    ] {
        desk.write("bad.set", text.replace(old, new));
        let outcome = desk.run(&format!("predict bad.set {AT}"));
        assert!(outcome.code == 2 && outcome.err.contains(cause), "{new}: {}", outcome.err);
    }
    desk.write("newer.set", text.replace("[\"splitting\"]", "[\"not_yet_known\"]"));
    assert_eq!(read(&desk, "newer.set").warning_codes(), [Some("admissible_region"), None]);
    assert!(serde_json::to_string(&read(&desk, "newer.set")).unwrap().contains("not_yet_known"));
    assert_eq!(count(&desk.json(&format!("predict newer.set {AT}"))[0], "inherited"), 2);
}

#[test]
fn updates_pass_on_a_priors_codes_and_renew_by_code_whatever_the_sentence() {
    let desk = Desk::new();
    desk.json("fit gto.csv --save first.set");
    let mut writer = SetWriter::create(desk.0.path().join("prior.set")).unwrap();
    writer.write(&read(&desk, "first.set").with_warnings(&[Warning::Degraded, Warning::OpenRegion])).unwrap();
    writer.finish().unwrap();
    desk.write(
        "prior.set",
        resealed(&desk.read("prior.set").replace(&Warning::OpenRegion.to_string(), "in other words")),
    );

    let once = desk.json("fit gto.csv --prior prior.set --save once.set").remove(0);
    assert!(read(&desk, "once.set").warning_codes().contains(&Some("degraded")));
    let twice = desk.json("fit gto.csv --prior once.set").remove(0);
    let sentence = Warning::Inherited("prior", Warning::Degraded.to_string()).to_string();
    for line in [once, twice] {
        assert_eq!((count(&line, "degraded"), count(&line, "open_region")), (1, 0), "{line}");
        assert_eq!(line["warnings"].as_array().unwrap().iter().filter(|text| **text == sentence).count(), 2);
    }
}

/// Format 5 must load in every later release.
#[test]
fn a_file_of_format_five_holds_what_the_older_files_held() {
    let [all, fit, region] =
        ["5", "4-nature", "4"].map(|name| StoredSet::read(path(&format!("tests/data/format-{name}.set"))).unwrap());
    assert_eq!(all, [fit, region].concat());
}

#[test]
fn no_flipped_bit_changes_a_set_in_silence() {
    let (file, whole) = (tempfile::NamedTempFile::new().unwrap(), path("tests/data/format-5.set"));
    let (bytes, sets) = (std::fs::read(&whole).unwrap(), StoredSet::read(&whole).unwrap());
    // Each bit of the first and last bytes, where the lines have no checksum, and then a sample.
    let edges = (0..8 * 40).chain(8 * (bytes.len() - 70)..8 * bytes.len());
    for bit in edges.chain((0..8 * bytes.len()).step_by(bytes.len() / 100 * 2 + 1)) {
        let mut flipped = bytes.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        std::fs::write(&file, flipped).unwrap();
        assert!(StoredSet::read(&file).ok().is_none_or(|own| own == sets), "bit {bit}");
    }
}

#[test]
fn a_damaged_set_does_not_stop_the_others_and_an_unknown_key_is_named() {
    let desk = Desk::new();
    desk.json("iod passes.csv --order 2 --save all.set");
    let text = desk.read("all.set");
    for (bad, cause) in [
        (text.replacen("\"nominal\":[", "\"nominal\":[1", 1), "damaged"),
        (resealed(&text.replacen("\"order\"", "\"thrust\":1,\"order\"", 1)), "\"thrust\", which is not known"),
    ] {
        desk.write("bad.set", bad);
        let outcome = desk.run("predict bad.set --at 2022-01-23T14:26:00Z --json");
        assert!(
            outcome.code == 1 && outcome.out.lines().count() == 2 && outcome.err.contains(cause),
            "{}",
            outcome.err
        );
    }
}

#[test]
fn whatever_a_random_job_saves_is_read_and_predicted_from() {
    let (desk, mut random) = (Desk::new(), ChaCha8Rng::seed_from_u64(1));
    let jobs =
        ["iod --order 2 --max-domains 8", "fit", "fit --each", "fit --no-prune", "fit --confidence 0.5", "associate"];
    let mut saved = 0;
    for round in 0..24 {
        let text = desk.read(["passes.csv", "gto.csv"][round % 2]);
        let (header, rows) = text.split_once('\n').unwrap();
        let (first, step) = (random.random_range(0..rows.lines().count() - 2), random.random_range(1..4));
        let rows: Vec<_> = rows.lines().skip(first).step_by(step).take(random.random_range(2..12)).collect();
        desk.write("some.csv", format!("{header}\n{}\n", rows.join("\n")));
        let (job, name) = (jobs.choose(&mut random).unwrap(), format!("{round}.set"));
        let said = desk.run(&format!("{job} some.csv --sensors sensors.toml --dynamics j2 --save {name}"));
        assert!(!said.err.contains("cannot be stored"), "{job}, round {round}: {}", said.err);
        if desk.0.path().join(&name).exists() {
            let outcome = desk.run(&format!("predict {name} --at {}", read(&desk, &name).epoch()));
            assert!(outcome.code < 2 && !outcome.err.contains("damaged"), "{job}, round {round}: {}", outcome.err);
            saved += 1;
        }
    }
    assert!(saved >= 12, "{saved}");
}
