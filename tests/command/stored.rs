//! What a stored set keeps beside its polynomials: its kind, and the codes of its warnings.

use orbitset::Warning;
use orbitset::io::{SetWriter, StoredSet};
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
    assert!(desk.read("later.set").starts_with("{\"format\":\"orbitset\",\"version\":4}"));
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
        text.as_str()
            .is_some_and(|text| text.contains("\"kind\":\"admissible_region\"") && !text.contains("\"parts\":1"))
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
    desk.write("prior.set", desk.read("prior.set").replace(&Warning::OpenRegion.to_string(), "in other words"));

    let once = desk.json("fit gto.csv --prior prior.set --save once.set").remove(0);
    assert!(read(&desk, "once.set").warning_codes().contains(&Some("degraded")));
    let twice = desk.json("fit gto.csv --prior once.set").remove(0);
    let sentence = Warning::Inherited("prior", Warning::Degraded.to_string()).to_string();
    for line in [once, twice] {
        assert_eq!((count(&line, "degraded"), count(&line, "open_region")), (1, 0), "{line}");
        assert_eq!(line["warnings"].as_array().unwrap().iter().filter(|text| **text == sentence).count(), 2);
    }
}
