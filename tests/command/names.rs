//! An object's names go from the input to every output.

use ccsds_ndm::messages::{oem::Oem, omm::Omm, opm::Opm};
use ccsds_ndm::traits::Ndm;
use orbitset::astro::EarthOrientation;
use orbitset::io::{OrbitFile, Tle};
use serde_json::json;

use crate::Desk;
use crate::elements::SET;
use crate::support::{distance, time};

/// With `own.csv`, a pass of an object that has all three names, and `bare.csv`, the same without.
fn desk() -> Desk {
    let desk = Desk::new();
    let passes = desk.read("passes.csv");
    let (header, rows) = (passes.lines().next().unwrap(), passes.lines().filter(|line| line.starts_with("range,")));
    let table = |columns: &str, cells: &str| {
        rows.clone()
            .fold(format!("{header}{columns}\n"), |text, row| text + &row.replace("range,", "7,") + cells + "\n")
    };
    desk.write("own.csv", table(",object,norad_id,cospar_id", ",Sat (A),270001,2019-077BC"));
    desk.write("bare.csv", table("", ""));
    desk
}

#[test]
fn every_output_has_the_names() {
    let desk = desk();
    let line =
        &desk.json("iod own.csv --order 2 --span 2 --tle a.tle --opm a.opm --oem a.oem --omm a.omm --save a.set")[0];
    assert_eq!(line["object"], json!({"name": "Sat (A)", "number": 270_001, "designator": "2019-077BC"}));
    let set = &sgp4::parse_3les(&desk.read("a.tle")).unwrap()[0];
    assert_eq!((set.norad_id, set.international_designator.as_deref()), (270_001, Some("2019-077BC")));
    let opm = Opm::from_kvn(&desk.read("a.opm")).unwrap().body.segment.metadata;
    let oem = Oem::from_kvn(&desk.read("a.oem")).unwrap().body.segment.remove(0).metadata;
    let omm = Omm::from_kvn(&desk.read("a.omm")).unwrap().body.segment.metadata;
    for names in [[opm.object_name, opm.object_id], [oem.object_name, oem.object_id], [omm.object_name, omm.object_id]]
    {
        assert_eq!(names, ["Sat (A)", "2019-077BC"]);
    }

    let later = time(line["epoch"].as_str().unwrap()) + 7200.0;
    let omm = OrbitFile::read(desk.0.path().join("a.omm"), &EarthOrientation::default()).unwrap();
    let tle = Tle::read(desk.0.path().join("a.tle")).unwrap()[0].state(later).unwrap();
    assert!(distance(&omm.states_near(later)[0].0, &tle) < 1e-4);
    for command in [
        &format!("predict a.set --at {later}"),
        "fit bare.csv --prior a.opm",
        "fit bare.csv --guess a.set",
        "fit bare.csv --guess a.tle",
        "iod bare.csv --order 2 --guess a.omm",
    ] {
        assert_eq!(desk.json(command)[0]["object"], line["object"], "{command}");
    }
}

#[test]
fn no_name_is_made_up() {
    let desk = desk();
    desk.write("other.tle", SET.join("\n"));
    let line = &desk.json("fit bare.csv --guess other.tle --span 2 --opm a.opm --tle a.tle")[0];
    assert!(line.get("object").is_none() && desk.read("a.tle").contains("1 99999U          2"), "{line}");
    // The OPM is named after the track, which is no catalogue number.
    assert_eq!(desk.json("fit bare.csv --prior a.opm")[0]["object"], json!({"name": "7"}));
}
