//! Mistakes in otherwise readable input: each gets a message that points at the likely cause.

use crate::Desk;
use crate::support::parse_rows;

fn with_passes(edit: impl Fn(String) -> String) -> Vec<serde_json::Value> {
    let desk = Desk::new();
    desk.write("passes.csv", edit(desk.read("passes.csv")));
    desk.json("iod passes.csv --max-domains 8")
}

#[track_caller]
fn assert_says(line: &serde_json::Value, words: &str) {
    assert!(
        format!("{} {}", line["reason"], line["warnings"]).contains(words),
        "{} {}",
        line["reason"],
        line["warnings"]
    );
}

#[test]
fn a_track_of_one_instant_fails_alone() {
    let desk = Desk::new();
    let text = desk.read("passes.csv");
    let kept = text.lines().enumerate().filter(|(k, line)| *k < 2 || !line.starts_with("optical"));
    desk.write("short.csv", kept.map(|(_, line)| format!("{line}\n")).collect::<String>());
    let lines = desk.json("iod short.csv");
    assert_says(&lines[0], "1 distinct instants");
    assert!(lines[0]["status"] == "failed" && lines[1]["status"] == "ok" && lines[2]["status"] == "ok");
    assert_eq!(desk.run("iod short.csv --sensors sensors.toml").code, 1);
}

#[test]
fn equal_time_tags_are_named() {
    let lines = with_passes(|text| {
        let rows = parse_rows(&text);
        rows.windows(2)
            .filter(|pair| pair[0]["track"] == pair[1]["track"])
            .step_by(7)
            .fold(text, |text, pair| text.replace(&pair[1]["time"], &pair[0]["time"]))
    });
    lines.iter().for_each(|line| assert_says(line, "time tag"));
}

#[test]
fn metres_given_as_kilometres_are_named() {
    let scaled = |column: &str| {
        with_passes(|text| {
            let cells = parse_rows(&text).into_iter().map(|row| row[column].clone()).filter(|cell| !cell.is_empty());
            cells.fold(text, |text, cell| text.replace(&format!(",{cell}"), &format!(",{cell}e3")))
        })
    };
    assert_says(&scaled("range_km")[1], "metres");
    assert_says(&scaled("range_rate_km_s")[2], "metres a second");
}

#[test]
fn an_object_below_the_horizon_points_at_the_site() {
    let desk = Desk::new();
    desk.write(
        "sensors.toml",
        desk.read("sensors.toml").replace("lat_deg", "?").replace("lon_deg", "lat_deg").replace('?', "lon_deg"),
    );
    let lines = desk.json("iod passes.csv --max-domains 8");
    assert_says(&lines[0], "swapped");
    assert_says(&with_passes(|text| text.replace("T12:", "T00:"))[0], "below the horizon");
}

#[test]
fn unusable_arguments_exit_with_two() {
    let desk = Desk::new();
    for arguments in [
        "iod passes.csv --order 5",
        "iod passes.csv --shard 3/2",
        "iod passes.csv --tolerance NaN",
        "iod passes.csv --confidence 1",
        "iod passes.csv --area-to-mass 1e12",
        "iod passes.csv --method range-only",
        "iod passes.csv --guess 1,2,3",
        "iod passes.csv --gravity-degree 999",
        "iod passes.csv --step 0 --oem {}.oem",
        "iod passes.csv --ephemeris passes.csv",
        "iod passes.csv --eop passes.csv",
        "iod passes.csv --save absent/sets",
        "iod passes.csv --csv passes.csv",
        "fit gto.csv --epoch yesterday",
        "predict passes.csv --at 2022-01-24T00:00:00Z",
        "simulate --population leo --cadence 0",
        "simulate --tle passes.csv",
    ] {
        let outcome = desk.run(&format!("{arguments} --sensors sensors.toml"));
        assert!(outcome.code == 2 && outcome.err.starts_with("error"), "{arguments}: {}", outcome.err);
    }
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let desk = Desk::new();
    for arguments in [
        "convert day.csv",
        "iod day.csv --sensors sensors.toml",
        "simulate --population leo --sensors sensors.toml --sensor radar",
        "completions bash",
        "--help",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = desk.command(arguments).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{arguments}: {output:?}");
    }
}
