//! Warnings as scripts meet them, and the calibration of whole jobs.

use orbitset::job::{Calibration, Workers};
use serde_json::{Value, json};

use crate::Desk;
use crate::support::{number, parse_rows, path};

#[test]
fn each_sentence_has_a_code_beside_it() {
    let desk = Desk::new();
    assert_eq!(desk.json("iod passes.csv")[0]["warning_codes"], json!([]));
    let line = desk.json("fit gto.csv --no-prune --save bad.set").remove(0);
    let (sentences, codes) = (line["warnings"].as_array().unwrap(), line["warning_codes"].as_array().unwrap());
    assert_eq!(sentences.len(), codes.len());
    assert!(codes[0] == "residuals" && sentences[0].as_str().unwrap().starts_with("the residuals"), "{line}");

    let later = desk.json(&format!("predict bad.set --at {}", line["epoch"].as_str().unwrap())).remove(0);
    let inherited = later["warning_codes"].as_array().unwrap().iter().filter(|code| *code == "inherited");
    assert!(inherited.count() >= codes.len(), "{later}");
    assert!(codes.iter().all(|code| later["warning_codes"].as_array().unwrap().contains(code)), "{later}");
}

#[test]
fn every_code_is_documented_and_none_is_taken_twice() {
    let [source, manual] =
        ["src/warning.rs", "docs/warnings.md"].map(|name| std::fs::read_to_string(path(name)).unwrap());
    let arms = source.split_once("pub fn code").unwrap().1.split("=> \"").skip(1);
    let mut codes: Vec<_> = arms.map(|arm| arm.split('"').next().unwrap()).collect();
    let mut listed: Vec<_> = manual.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    codes.sort_unstable();
    listed.sort_unstable();
    assert_eq!(codes, listed);
    assert!(codes.len() > 30 && codes.windows(2).all(|pair| pair[0] != pair[1]));
    for entry in manual.lines().filter(|line| line.starts_with("| `")) {
        assert_eq!(entry.split('|').filter(|cell| !cell.trim().is_empty()).count(), 3, "{entry}");
    }
}

#[test]
fn an_element_set_that_cannot_follow_its_orbit_warns() {
    let desk = Desk::new();
    let far = "--state=-120000,90000,20000,-1.3,-1.1,0.4";
    desk.write(
        "far.csv",
        desk.ok(&format!(
            "simulate {far} --start 2022-01-23T00:00:00Z --hours 24 --cadence 900 --sensor radar --sensors sensors.toml"
        )),
    );
    let codes = |arguments: &str| desk.json(arguments)[0]["warning_codes"].clone();
    assert_eq!(codes("fit far.csv"), json!([]));
    assert_eq!(codes("fit far.csv --tle far.tle"), json!(["poor_tle"]));
    assert_eq!(codes("fit gto.csv --tle gto.tle"), json!([]));
}

#[test]
fn a_stored_set_keeps_its_covariance_whatever_its_confidence() {
    let desk = Desk::new();
    let variances = |line: &Value| [0, 1, 2, 3, 4, 5].map(|k| line["covariance"][k][k].as_f64().unwrap());
    let [narrow, wide] = ["0.5", "0.9973"].map(|confidence| {
        let own = desk.json(&format!("iod passes.csv --smoothing polynomial --confidence {confidence} --save own.set"));
        let epoch: orbitset::astro::Epoch = own[0]["epoch"].as_str().unwrap().parse().unwrap();
        [variances(&own[0]), variances(&desk.json(&format!("predict own.set --at {}", epoch + 300.0))[0])].concat()
    });
    assert!(narrow.iter().zip(&wide).all(|(a, b)| (a / b - 1.0).abs() < 0.01), "{narrow:?}, {wide:?}");
}

#[test]
fn a_slice_of_the_calibration_keeps_its_limits() {
    let mut calibration = Calibration::default();
    calibration.size = 60;
    let found = calibration.run_on(&Workers::new(None, &()).unwrap()).unwrap();
    assert!(found.shortfalls.is_empty(), "{found}");
    let all = |table: usize, column: &str| {
        let table = &found.tables[table];
        table.rows[0].cells[table.columns.iter().position(|name| name == column).unwrap()].ours.unwrap()
    };
    // A slice with nothing to judge would keep them too.
    assert!(all(0, "well determined") >= 12.0 && all(1, "jobs") >= 8.0, "{found}");
    assert!(all(1, "holding the truth %") < 100.0 && all(1, "with a warning %") > 50.0, "{found}");
}

#[test]
fn the_calibration_is_seeded_and_says_by_its_status_whether_it_passes() {
    let desk = Desk::new();
    let rows = |flags: &str| {
        let outcome = desk.run(&format!("study calibration --size 40 --only iod;~low --csv jobs.csv {flags}"));
        assert_eq!(outcome.code, i32::from(outcome.out.contains("Limit missed")), "{}", outcome.err);
        parse_rows(&desk.read("jobs.csv"))
    };
    let first = rows("--threads 1");
    assert!(first.iter().any(|row| number(row, "miss_half_widths") < 1.0));
    assert_eq!(first, rows("--threads 2 --seed 1"));
    assert_ne!(first, rows("--seed 2"));
    for (flags, cause) in
        [("--size 0", "--size is 0"), ("--only nothing", "no job was run"), ("--shard 1/2", "--shard")]
    {
        let outcome = desk.run(&format!("study calibration {flags}"));
        assert!(outcome.code == 2 && outcome.err.contains(cause), "{}", outcome.err);
    }
}
