//! Two directions, through `iod` and `predict`.

use crate::Desk;

/// The first two rows of the example's optical pass.
fn desk() -> Desk {
    let desk = Desk::new();
    let text = desk.read("passes.csv");
    let rows: Vec<_> = text.lines().filter(|line| line.contains("optical")).collect();
    let header = text.lines().next().unwrap();
    desk.write("two.csv", [header, rows[0], rows[1], ""].join("\n"));
    desk.write("rest.csv", [&[header], &rows[2..], &[""]].concat().join("\n"));
    desk
}

#[test]
fn limits_narrow_a_region_that_predict_reads() {
    let desk = desk();
    let width = |limits: &str| {
        let line = &desk.json(&format!("iod two.csv --save two.set --max-domains 64 {limits}"))[0];
        assert!(line["warnings"][0].as_str().unwrap().contains("admissible region"), "{line}");
        line["upper"][0].as_f64().unwrap() - line["lower"][0].as_f64().unwrap()
    };
    let widest = width("");
    for limits in ["--limit-a 7100,7200", "--limit-e ,0.05", "--limit-perigee 600, --limit-a ,7500"] {
        assert!(width(limits) < 0.7 * widest, "{limits}");
    }
    assert_eq!(desk.json("predict two.set --observations rest.csv")[0]["compatible"], true);
    assert!(desk.json("iod two.csv --limit-perigee 30000,")[0].to_string().contains("none within the limits"));
}

#[test]
fn wrong_limits_are_explained() {
    let desk = desk();
    for (limits, said) in [
        ("--limit-a 7000", "with a comma"),
        ("--limit-a 9000,7000", "MIN is above MAX"),
        ("--limit-e 0,2", "from 0 to 1"),
        ("--limit-perigee -5,nan", "not negative"),
    ] {
        let outcome = desk.run(&format!("iod two.csv --sensors sensors.toml {limits}"));
        assert!(outcome.code == 2 && outcome.err.contains(said), "{limits}: {}", outcome.err);
    }
}

#[test]
fn a_fit_of_a_lone_short_tracklet_gives_the_region_that_holds_its_orbit() {
    let desk = Desk::new();
    desk.write("three.csv", desk.read("gto.csv").lines().take(4).collect::<Vec<_>>().join("\n"));
    let line = desk.json("fit three.csv").remove(0);
    assert!(line["warning_codes"].as_array().unwrap().contains(&"admissible_region".into()), "{line}");
    for (k, truth) in
        crate::support::state(&crate::support::rows("gto-truth.csv")[0]).to_array().into_iter().enumerate()
    {
        let [lower, upper] = ["lower", "upper"].map(|side| line[side][k].as_f64().unwrap());
        assert!((lower..upper).contains(&truth) && upper - lower < 1e6, "{line}");
    }
}
