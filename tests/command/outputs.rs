//! What the command writes, read back by other people's parsers.

use ccsds_ndm::messages::{oem::Oem, opm::Opm, tdm::Tdm};
use ccsds_ndm::traits::Ndm;
use orbitset::astro::gcrf_to_teme;
use orbitset::prelude::*;

use crate::support::*;
use crate::{Desk, state_of};

#[test]
fn orbit_messages_and_element_sets_hold_the_orbit() {
    let desk = Desk::new();
    let line = &desk.json("iod passes.csv --opm {}.opm --oem {}.oem --tle all.tle --span 6 --csv all.csv --samples samples.csv --sample-count 50")[1];
    let (start, epoch) = (state_of(line), time(line["epoch"].as_str().unwrap()));
    let end = Numerical::default().propagate(&start, epoch, epoch + 21_600.0).unwrap();

    let opm = Opm::from_kvn(&desk.read("range.opm")).unwrap().body.segment.data;
    assert!((opm.state_vector.z_dot.value - start.velocity.z).abs() < 1e-12);
    assert!(
        (opm.covariance_matrix.unwrap().cy_dot_x.value / line["covariance"][4][0].as_f64().unwrap() - 1.0).abs()
            < 1e-12
    );

    let states = Oem::from_kvn(&desk.read("range.oem")).unwrap().body.segment.remove(0).data.state_vector;
    assert!(states.len() == 361 && (states[360].y.value - end.position.y).abs() < 1e-3);

    let set = &sgp4::parse_3les(&desk.read("all.tle")).unwrap()[1];
    let teme = sgp4::Constants::from_elements_afspc_compatibility_mode(set)
        .unwrap()
        .propagate(sgp4::MinutesSinceEpoch(360.0))
        .unwrap();
    assert!((gcrf_to_teme(epoch + 21_600.0) * end.position - Vector3::from(teme.position)).norm() < 1.5);
    assert!(set.object_name.as_ref().unwrap().contains("RMS"));

    assert_eq!(state(&parse_rows(&desk.read("all.csv"))[1]), start);
    let samples = parse_rows(&desk.read("samples.csv"));
    let inside = |x: f64| line["lower"][0].as_f64().unwrap() <= x && x <= line["upper"][0].as_f64().unwrap();
    assert!(samples.len() == 150 && samples[50..100].iter().all(|row| inside(state(row).position.x)));
}

#[test]
fn a_simulated_tdm_gives_the_orbits_of_the_same_simulation_as_csv() {
    let desk = Desk::new();
    let simulate =
        "simulate --population leo --objects 3 --hours 12 --sensors sensors.toml --sensor radar --truth truth.csv";
    desk.ok(&format!("{simulate} --output sim.csv"));
    desk.ok(&format!("{simulate} --output sim.tdm --format tdm"));
    let (tdm, truths) = (Tdm::from_kvn(&desk.read("sim.tdm")).unwrap(), parse_rows(&desk.read("truth.csv")));
    let records: usize = tdm.body.segments.iter().map(|segment| segment.data.observations.len()).sum();
    assert!(tdm.body.segments.len() == truths.len() && records == 4 * parse_rows(&desk.read("sim.csv")).len());
    for ((from_csv, from_tdm), truth) in desk.json("iod sim.csv").iter().zip(desk.json("iod sim.tdm")).zip(&truths) {
        assert!(
            distance(&state_of(from_csv), &state_of(&from_tdm)) < 1e-4
                && distance(&state_of(from_csv), &state(truth)) < 2.0
        );
    }
}

#[test]
fn a_stored_set_tells_its_own_later_tracks_from_others() {
    let (desk, truths) = (Desk::new(), rows("day-truth.csv"));
    desk.json("iod day.csv --shard 1/10 --save first.set --order 2");
    let verdicts = desk.json("predict first.set --observations day.csv --report predict.html");
    assert_eq!(verdicts.len(), truths.len());
    verdicts
        .iter()
        .zip(&truths)
        .for_each(|(verdict, truth)| assert_eq!(verdict["compatible"], truth["object"] == truths[0]["object"]));

    let later = truths.iter().rfind(|truth| truth["object"] == truths[0]["object"]).unwrap();
    let line = &desk.json(&format!("predict first.set --sensor radar --at {}", later["time"]))[0];
    let (truth, side) = (state(later).to_array(), |name: &str, k: usize| line[name][k].as_f64().unwrap());
    assert!((0..6).all(|k| side("lower", k) < truth[k] && truth[k] < side("upper", k)), "{line}");
}

#[test]
fn names_stay_text_in_reports_and_tables() {
    let (desk, name) = (Desk::new(), "=<script>alert(1)</script>");
    for (file, command, old) in
        [("passes.csv", "iod", "\nrange,"), ("gto.csv", "fit", "\n1,"), ("day.csv", "associate", "\nT0003,")]
    {
        desk.write(file, desk.read(file).replace(old, &format!("\n{name},")));
        desk.json(&format!("{command} {file} --report page.html --csv table.csv"));
        let page = desk.read("page.html");
        assert!(
            page.contains("&lt;script&gt;")
                && page.contains("<svg")
                && !["<script", "src=", "href="].iter().any(|outside| page.contains(outside))
        );
        assert!(desk.read("table.csv").contains(&format!("'{name}")));
    }
    desk.write("again.csv", desk.ok("convert passes.csv"));
    assert!(
        desk.read("again.csv").contains(&format!("\n'{name}")) && desk.json("iod again.csv")[1]["tracks"][0] == name
    );
}

#[test]
fn a_failed_run_leaves_the_old_file() {
    let desk = Desk::new();
    desk.write("kept", "old");
    assert_eq!(desk.run("iod passes.csv --sensors sensors.toml --save kept --csv absent/table.csv").code, 2);
    assert_eq!((desk.read("kept").as_str(), std::fs::read_dir(&desk.0).unwrap().count()), ("old", 5));
}

#[test]
fn every_subcommand_has_an_example_and_completions_name_it() {
    let desk = Desk::new();
    let completions = desk.ok("completions zsh");
    for name in ["iod", "predict", "fit", "identify", "associate", "convert", "simulate", "study", "completions"] {
        assert!(
            desk.ok(&format!("{name} --help")).contains(&format!("\n  orbitset {name} ")) && completions.contains(name),
            "{name}"
        );
    }
}
