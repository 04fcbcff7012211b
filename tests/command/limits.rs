//! Work and memory that a mistake would make boundless.

use crate::Desk;
use crate::support::path;

#[test]
fn a_mistyped_year_in_a_flag_is_refused() {
    let desk = Desk::new();
    desk.copy(path("tests/data/format-4-nature.set"), "fit.set");
    for arguments in [
        "predict fit.set --at 2124-01-15",
        "fit gto.csv --epoch 2119-02-25",
        "iod passes.csv --tle out.tle --span 800000",
        "iod passes.csv --oem {}.oem --span 800000 --step 86400",
    ] {
        let outcome = desk.run(&format!("{arguments} --sensors sensors.toml"));
        assert!(outcome.code > 0 && (outcome.out + &outcome.err).contains("is a year mistyped?"), "{arguments}");
    }
}

#[test]
fn a_mistyped_year_in_a_row_is_left_out_of_every_job() {
    let desk = Desk::new();
    desk.copy(path("examples/data/known.tle"), "known.tle");
    let text = desk.read("passes.csv");
    let mut rows: Vec<_> =
        text.lines().filter(|row| row.starts_with("track") || row.starts_with("optical")).map(String::from).collect();
    rows[5] = rows[5].replace("2022-", "2122-");
    desk.write("typo.csv", rows.join("\n"));
    for job in ["iod", "fit", "associate", "identify --catalogue known.tle", "catalogue add sky.db"] {
        let outcome = desk.run(&format!("{job} typo.csv --sensors sensors.toml --json"));
        assert!(outcome.code < 2 && (outcome.out + &outcome.err).contains("2122-"), "{job}: {}", outcome.err);
    }
    let outcome = desk.run("fit typo.csv --sensors sensors.toml --no-prune");
    assert!(outcome.code == 1 && outcome.out.contains("is a year mistyped?"), "{}", outcome.out);
}

#[test]
fn a_small_file_that_unpacks_to_much_is_refused() {
    let desk = Desk::new();
    desk.write("many.toml", crate::packed::gzip("[a]\n".repeat(2 << 20)));
    desk.write("many.xml", crate::packed::gzip(format!("<tdm>{}</tdm>", "<a/>".repeat(6 << 20))));
    for arguments in ["iod passes.csv --sensors many.toml", "iod many.xml --sensors sensors.toml"] {
        let outcome = desk.run(arguments);
        assert!(outcome.code == 2 && outcome.err.contains("limit"), "{}", outcome.err);
    }
}
