//! The sensor options, on real observations.

use crate::support::*;
use crate::{Desk, state_of};

#[test]
#[ignore = "needs ../shared"]
fn raw_w3b_needs_its_biases_and_refraction() {
    let (desk, folder) = (Desk::new(), shared("real/gto-w3b-range-azel"));
    ["observations_raw.csv", "sensors.toml", "truth.csv"].iter().for_each(|name| desk.copy(folder.join(name), name));
    let (truth, sensors) = (state(&parse_rows(&desk.read("truth.csv"))[0]), desk.read("sensors.toml"));
    assert!(!desk.json("fit observations_raw.csv")[0]["warnings"].as_array().unwrap().is_empty());

    let rms = ["false", "true"].map(|refraction| {
        desk.write(
            "sensors.toml",
            sensors.replace("lat_deg", &format!("refraction = {refraction}\nbias_range_m = 18800\nlat_deg")),
        );
        let line = &desk.json("fit observations_raw.csv --no-prune --solve-for auto,range-bias,angle-bias")[0];
        println!(
            "refraction {refraction}: {:.1} km, {} {}",
            distance(&state_of(line), &truth),
            line["rms"],
            line["warnings"]
        );
        assert!(distance(&state_of(line), &truth) < 10.0);
        line["rms"].as_f64().unwrap()
    });
    assert!(rms[1] < rms[0]);
}
