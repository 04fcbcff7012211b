//! Received frequencies: their files, fits of a transmitter, and identification, against simulated truth.

use orbitset::astro::constants::LIGHT_SPEED;
use orbitset::io::{Loader, Sensors, Tle};
use orbitset::prelude::*;
use serde_json::Value;

use crate::reading::{SITES, assert_near, load, noon, refusals, tdm, try_load, values};
use crate::support::{distance, parse_rows, path, state, time};
use crate::{Desk, state_of};

const CARRIER: f64 = 437.25e6;
const ROOF: &str = "[roof]\nlat_deg = 48.15\nlon_deg = 11.58\nheight_m = 530\n";
const SHED: &str = "[shed]\nlat_deg = 52.5\nlon_deg = 4.9\nheight_m = 5\n";
pub const STRF: &str = "59602.500000\t 437160550.000\t   0.001\t433\n59602.500100\t 437160200.000\t   0.004\t0433\n";
pub const TWO_WAY: &str =
    "PARTICIPANT_1=SOUTH;PARTICIPANT_2=SAT;PATH=1,2,1;TURNAROUND_NUMERATOR=240;TURNAROUND_DENOMINATOR=221";
const ONE_WAY: &str = "PARTICIPANT_1=SOUTH;PARTICIPANT_2=SAT;PATH=2,1";

/// With the launch of tutorial 8, and two tuned receivers in `tuned.toml`. In `sensors.toml` they have only their sites.
fn desk() -> Desk {
    let desk = Desk::new();
    ["launch.tle", "cubesat.tle"].iter().for_each(|name| desk.copy(path("examples/data").join(name), name));
    let tuned = format!("carrier_hz = {CARRIER}\nsigma_frequency_hz = 15\n");
    desk.write("tuned.toml", [ROOF, &tuned, SHED, &tuned].concat());
    desk.write("sensors.toml", [ROOF, SHED].concat());
    desk
}

/// Writes curves with no sigma to `curves.csv`, and gives the truth at their first tag. Their noise of 15 Hz has this
/// `correlation`, and the tracks are moved by the `steps` in turn, Hz.
fn hear(desk: &Desk, flags: &str, (correlation, seed): (f64, u64), steps: &[f64]) -> State {
    let exact = desk.ok(&format!("simulate --sensors tuned.toml --cadence 10 --noise 0 --truth truth.csv {flags}"));
    let (mut noise, mut error, mut text) = (Noise::seeded(seed), 0.0, "track,time,sensor,frequency_hz\n".to_owned());
    for row in parse_rows(&exact) {
        error = correlation * error + 15.0 * (1.0 - correlation * correlation).sqrt() * noise.gaussian();
        let step = steps[(row["track"][1..].parse::<usize>().unwrap() - 1) % steps.len()];
        let hz = row["frequency_hz"].parse::<f64>().unwrap() + step + error;
        text += &format!("{},{},{},{hz}\n", row["track"], row["time"], row["sensor"]);
    }
    desk.write("curves.csv", text);
    state(&parse_rows(&desk.read("truth.csv"))[0])
}

/// The value and the sigma of each parameter whose name ends so.
fn estimates(line: &Value, ending: &str) -> Vec<[f64; 2]> {
    let own =
        line["parameters"].as_array().unwrap().iter().filter(|own| own["name"].as_str().unwrap().ends_with(ending));
    own.map(|own| ["value", "sigma"].map(|key| own[key].as_f64().unwrap())).collect()
}

/// The distance from the truth, km, after checking that the bounds hold that and that there is no warning.
#[track_caller]
fn error_of(line: &Value, truth: &State) -> f64 {
    let [lower, upper] = ["lower", "upper"].map(|key| serde_json::from_value::<[f64; 6]>(line[key].clone()).unwrap());
    let holds = truth.to_array().iter().enumerate().all(|(k, x)| (lower[k]..=upper[k]).contains(x));
    assert!(holds && line["warnings"] == serde_json::json!([]), "{} {}", line["state"], line["warnings"]);
    distance(&state_of(line), truth)
}

/// An object high above the second site, that moves as a low one does.
fn overhead() -> State {
    let above =
        Site::geodetic(44.0, 14.0, 900_000.0).state(&orbitset::astro::EarthOrientation::default().frame(noon()));
    State { velocity: above.position.cross(&nalgebra::Vector3::new(0.3, -0.2, 1.0)).normalize() * 7.4, ..above }
}

fn reading(sensor: &impl Observer, quantity: Quantity, seconds: f64) -> f64 {
    let (state, mut value) = (Kepler.propagate(&overhead(), noon(), noon() + seconds).unwrap(), [0.0]);
    sensor.measure(noon() + seconds, &state, &[quantity], &mut value);
    value[0]
}

#[test]
fn a_frequency_is_the_rate_at_which_the_cycles_that_were_sent_arrive() {
    // The cycles sent by `t`, for a ramp that starts a minute before noon.
    let cycles = |t: f64| 2.1e9 * t + 50.0 * (t + 60.0).powi(2) / 2.0;
    let three_way = "PARTICIPANT_3=NORTH SITE;".to_owned() + &TWO_WAY.replace("1,2,1", "3,2,1");
    for (metadata, source, legs, ratio) in
        [(ONE_WAY, 2, 1.0, 1.0), (TWO_WAY, 1, 2.0, 240.0 / 221.0), (&three_way, 3, 1.0, 240.0 / 221.0)]
    {
        let (sent, ramp) = (format!("TRANSMIT_FREQ_{source}"), format!("TRANSMIT_FREQ_RATE_{source}"));
        let heard = [("RECEIVE_FREQ_1", 0.0, 2.1e9 * ratio), ("RANGE", 0.0, 2e3)];
        let data = [&[(&*sent, -60.0, 2.1e9), (&*ramp, -60.0, 50.0)], &heard[..]].concat();
        let read = load(&tdm(&[(metadata, &data)])[0]);
        let with =
            |quantity| read.tracks[0].track.observations().iter().find(|own| own.get(quantity).is_some()).unwrap();
        let ranger = &with(Quantity::Range).observer;
        let arrived = |t: f64| ratio * cycles(t - legs * reading(ranger, Quantity::Range, t) / LIGHT_SPEED);
        let expected = (arrived(0.05) - arrived(-0.05)) / 0.1;
        assert_near(&[reading(&with(Quantity::Frequency).observer, Quantity::Frequency, 0.0)], &[expected], 0.01);
    }
}

#[test]
fn with_relativity_a_navigation_satellites_clock_gains_38_microseconds_a_day() {
    let sensor = GroundSensor::new(Site::geodetic(0.0, 0.0, 0.0)).tuned_to(1e9);
    let (orbit, mut hz) = (State::from([26_561.75, 0.0, 0.0, 0.0, 3.8738, 0.0]), [[0.0]; 2]);
    sensor.measure(noon(), &orbit, &[Quantity::Frequency], &mut hz[0]);
    sensor.relativity(true).measure(noon(), &orbit, &[Quantity::Frequency], &mut hz[1]);
    assert_near(&[(hz[1][0] - hz[0][0]) / 1e9 * 86_400e6], &[38.6], 0.1);
}

#[test]
fn a_tdm_gives_the_whole_frequency_at_the_middle_of_its_count() {
    let counted = format!(
        "{ONE_WAY};FREQ_OFFSET=2.2e9;INTEGRATION_INTERVAL=10;INTEGRATION_REF=END;CORRECTION_RECEIVE=3;CORRECTIONS_APPLIED=NO"
    );
    for text in tdm(&[(&counted, &[("RECEIVE_FREQ_1", 10.0, -1500.0), ("RECEIVE_FREQ", 20.0, -1600.0)])]) {
        let read = load(&text);
        assert_eq!(values(&read, Quantity::Frequency), [2.2e9 - 1497.0, 2.2e9 - 1597.0]);
        assert_eq!(read.tracks[0].track.start(), Some(noon() + 5.0));
    }
}

#[test]
fn an_uplink_may_have_a_segment_of_its_own_and_what_it_leaves_open_is_refused() {
    let uplink = (
        "PARTICIPANT_1=SOUTH;PARTICIPANT_2=SAT;PATH=1,2",
        &[("TRANSMIT_FREQ_1", 0.0, 2.21e9), ("TRANSMIT_FREQ_1", 59.0, 2.2101e9)][..],
    );
    let heard = |seconds: f64| [("RECEIVE_FREQ_1", seconds, 2.4e9)];
    assert_eq!(refusals(&tdm(&[uplink, (TWO_WAY, &heard(30.0))])[0]), "");
    let no_ratio = "PARTICIPANT_1=SOUTH;PARTICIPANT_2=SAT;PATH=1,2,1";
    for (text, cause) in [
        (tdm(&[uplink, (TWO_WAY, &heard(-30.0))]), "precedes the first TRANSMIT_FREQ"),
        (tdm(&[uplink, (TWO_WAY, &heard(60.0))]), "changed while it was on its way"),
        (tdm(&[(TWO_WAY, &heard(30.0))]), "no TRANSMIT_FREQ"),
        (tdm(&[uplink, (no_ratio, &heard(30.0))]), "TURNAROUND_NUMERATOR"),
        (tdm(&[uplink, ("PARTICIPANT_1=SOUTH;PARTICIPANT_2=SAT", &heard(30.0))]), "PATH must say"),
        (tdm(&[(ONE_WAY, &[("RECEIVE_FREQ_2", 0.0, 2.4e9)])]), "where the path ends"),
        (tdm(&[(ONE_WAY, &[("RECEIVE_FREQ_1", 0.0, -1500.0)])]), "not its shift"),
    ] {
        assert!(refusals(&text[0]).contains(cause), "{cause}: {}", refusals(&text[0]));
    }
}

#[test]
fn frequencies_keep_their_link_through_csv_and_tdm() {
    let data =
        [("TRANSMIT_FREQ_1", -60.0, 2.21e9), ("TRANSMIT_FREQ_RATE_1", -60.0, 20.0), ("RECEIVE_FREQ_1", 0.0, 2.4e9)];
    let original = tdm(&[(&format!("{TWO_WAY};INTEGRATION_INTERVAL=10;INTEGRATION_REF=MIDDLE"), &data)]);
    let predicted =
        |text: &str| reading(&load(text).tracks[0].track.observations()[0].observer, Quantity::Frequency, 0.0);
    let (mut csv, mut message, desk) = (Vec::new(), Vec::new(), Desk::new());
    orbitset::io::write::observations(&load(&original[0]).tracks, &mut csv).unwrap();
    orbitset::io::write::tdm(&mut message, noon(), &load(&original[0]).tracks).unwrap();
    desk.write("in.tdm", &original[0]);
    for copy in [csv, message, desk.ok("convert in.tdm").into()] {
        assert_near(&[predicted(&String::from_utf8(copy).unwrap())], &[predicted(&original[0])], 1e-4);
    }
}

#[test]
fn strfs_curves_take_their_sites_from_its_list_and_their_carrier_from_their_mean() {
    let loader = Loader::new(Sensors::parse("0433 AB  52.8344  6.3785  10  Someone\n", "sites.txt").unwrap());
    let read = loader.load_bytes(format!("# A pass\n{STRF}59602.6 437160000.0\n").as_bytes(), "noon.dat").unwrap();
    let [named] = &read.tracks[..] else { panic!("{:?}", read.tracks) };
    assert_eq!((named.id.as_str(), named.track.start()), ("noon-1", Some(noon())));
    assert_eq!(values(&read, Quantity::Frequency), [437_160_550.0, 437_160_200.0]);
    let sensor = &named.track.observations()[0].observer;
    assert!(sensor.site().lat_deg() > 52.8 && (sensor.carrier().unwrap() - 437_160_375.0).abs() < 200.0);
    assert!(read.notes.refusals.len() == 1 && read.notes.refusals[0].to_string().contains("noon.dat:4"));
}

#[test]
fn tracks_on_other_bands_get_their_own_carriers_and_a_wrong_one_is_an_error() {
    let text =
        "track,time,sensor,frequency_mhz\na,2022-01-23T12:00:00,SOUTH,145.9\nb,2022-01-23T13:00:00,SOUTH,437.5\n";
    let carriers: Vec<_> =
        load(text).tracks.iter().filter_map(|own| own.track.observations()[0].observer.carrier()).collect();
    assert_eq!(carriers, [145.9e6, 437.5e6]);
    let tuned = Sensors::parse(&SITES.replace("[SOUTH]", "[SOUTH]\ncarrier_hz = 145.9e6"), "").unwrap();
    let error = Loader::new(tuned).load_bytes(text.as_bytes(), "in").unwrap_err().to_string();
    assert!(error.contains("track \"b\"") && error.contains("carrier"), "{error}");
    let echo = "time,sensor,signal_from,frequency_hz\n2022-01-23T12:00:00,SOUTH,SOUTH,4e8\n";
    assert!(try_load(echo).unwrap_err().contains("needs carrier_hz"));
}

#[test]
fn columns_with_a_radars_own_frequency_and_band_change_nothing() {
    let desk = Desk::new();
    let plain = desk.read("day.csv");
    let cells = std::iter::once("frequency_mhz,frequency_band").chain(std::iter::repeat("1300,L"));
    desk.write("more.csv", plain.lines().zip(cells).map(|(row, more)| format!("{row},{more}\n")).collect::<String>());
    let states = |file: &str| desk.json(&format!("iod {file}")).iter().map(state_of).collect::<Vec<_>>();
    assert_eq!(states("more.csv"), states("day.csv"));
}

#[test]
fn a_drifting_transmitter_under_correlated_noise_gives_its_orbit_and_its_frequencies() {
    let (desk, steps) = (desk(), [900.0, -700.0, 200.0]);
    let flags = "--tle cubesat.tle --sensor roof --hours 36 --frequency-offset 2000 --frequency-drift -1.5";
    let truth = hear(&desk, flags, (0.8, 1), &steps);
    let line = &desk.json("fit curves.csv --save radio.set")[0];
    assert!(error_of(line, &truth) < 20.0 && line["residuals"][0]["unit"] == "hz");
    let (frequencies, [drift, sigma]) = (estimates(line, "transmitted_hz"), estimates(line, "drift_hz_s")[0]);
    assert!(frequencies.len() > 4 && (drift + 1.5).abs() < 3.5 * sigma && sigma < 0.3, "{}", line["parameters"]);
    for ([hz, sigma], step) in frequencies[1..].iter().zip(steps.iter().cycle()) {
        assert!((hz - CARRIER - 2000.0 - step).abs() < 3.5 * sigma && *sigma < 100.0, "{hz} ± {sigma}");
    }

    // The set knows its own passes at any frequency, and refuses a neighbour's.
    assert!(desk.json("predict radio.set --observations curves.csv").iter().all(|own| own["compatible"] == true));
    hear(&desk, "--tle launch.tle --objects 1 --sensor roof --hours 12", (0.0, 2), &[0.0]);
    assert_eq!(desk.json("predict radio.set --observations curves.csv")[0]["compatible"], false);
}

#[test]
fn a_steady_transmitter_gets_terms_for_each_pass_only_if_they_are_asked_for() {
    let desk = desk();
    let truth = hear(&desk, "--tle cubesat.tle --sensor roof --hours 36 --frequency-offset -3000", (0.0, 3), &[0.0]);
    let [auto, asked] =
        ["auto", "auto,frequency"].map(|list| desk.json(&format!("fit curves.csv --solve-for {list}")).remove(0));
    assert!(error_of(&auto, &truth) < 5.0 && error_of(&asked, &truth) < 10.0);
    // No pass has terms of its own, and any mean drift that is left is held to a tenth of a crystal's.
    let [few, all] = [&auto, &asked].map(|line| estimates(line, "drift_hz_s"));
    assert!(few.len() <= 1 && all.len() > 4 && few.iter().all(|[drift, sigma]| drift.abs() + sigma < 0.1), "{few:?}");
    let [[hz, sigma]] = estimates(&auto, "transmitted_hz")[..] else { panic!("{}", auto["parameters"]) };
    assert!((hz - CARRIER + 3000.0).abs() < 3.5 * sigma && sigma < 10.0, "{hz} ± {sigma}");
}

#[test]
fn stations_that_hear_one_pass_share_its_terms_in_range_rates_too() {
    let desk = desk();
    let truth =
        hear(&desk, "--tle cubesat.tle --hours 14 --frequency-offset 1000 --frequency-drift 2", (0.3, 4), &[0.0]);
    let rows = parse_rows(&desk.read("curves.csv"));
    let rate = |hz: &str| (1.0 - hz.parse::<f64>().unwrap() / CARRIER) * LIGHT_SPEED;
    let lines = rows.iter().map(|row| format!("{},{},{}\n", row["time"], row["sensor"], rate(&row["frequency_hz"])));
    desk.write("rates.csv", "time,sensor,range_rate_km_s\n".to_owned() + &lines.collect::<String>());
    let line = &desk.json("fit rates.csv --guess cubesat.tle --solve-for auto,frequency")[0];
    assert!(error_of(line, &truth) < 20.0);
    let mut times: Vec<_> = rows.iter().map(|row| time(&row["time"])).collect();
    times.sort();
    let passes = times.chunk_by(|&a, &b| b - a < 1200.0).count();
    let drifts = estimates(line, "drift_m_s2");
    assert!(drifts.len() == 1 + passes && passes < parse_rows(&desk.read("truth.csv")).len(), "{}", line["parameters"]);
    assert!(drifts.iter().all(|[drift, sigma]| (drift + 2.0 / CARRIER * LIGHT_SPEED * 1e3).abs() < 3.5 * sigma));
}

#[test]
fn one_pass_improves_an_element_set_that_is_as_wrong_as_its_age_allows() {
    let desk = desk();
    let (set, start) = (Tle::read(path("examples/data/cubesat.tle")).unwrap().remove(0), time("2024-01-18T12:00:00Z"));
    let (listed, mut noise, mut squares) = (set.state(start).unwrap(), Noise::seeded(5), [0.0; 2]);
    for seed in 0..8 {
        // Three days on, the truth is about a second from the element set, and some hundred metres beside it.
        let mut real = Kepler.propagate(&listed, start, start + noise.gaussian()).unwrap();
        real.position += real.position.cross(&real.velocity).normalize() * (0.7 * noise.gaussian());
        let numbers = real.to_array().map(|x| x.to_string()).join(",");
        let flags = format!(
            "--state={numbers} --start {start} --sensor roof --hours 12 --elevation 15,90 --frequency-offset 1500 --frequency-drift -1"
        );
        hear(&desk, &flags, (0.5, seed), &[0.0]);
        // The first pass only grazes the horizon for two minutes. The second is whole.
        let truth = state(&parse_rows(&desk.read("truth.csv"))[1]);
        let lines: Vec<_> = desk
            .read("curves.csv")
            .lines()
            .filter(|own| !own.starts_with('T') || own.starts_with("T0002"))
            .map(String::from)
            .collect();
        desk.write("pass.csv", lines.join("\n"));
        let line = &desk.json("fit pass.csv --prior cubesat.tle")[0];
        let before = distance(&set.state(time(line["epoch"].as_str().unwrap())).unwrap(), &truth);
        squares = [squares[0] + before.powi(2), squares[1] + error_of(line, &truth).powi(2)];
    }
    println!("rms before and after, km: {:?}", squares.map(|sum| (sum / 8.0).sqrt()));
    assert!(squares[1].sqrt() < 0.5 * squares[0].sqrt(), "{squares:?}");
}

fn first_number(line: &Value) -> Option<u64> {
    line["candidates"][0]["number"].as_u64()
}

#[test]
fn passes_together_tell_a_launchs_objects_apart_and_the_right_guess_wins() {
    let desk = desk();
    let flags = "--tle cubesat.tle --sensor roof --hours 36 --frequency-offset 2000 --frequency-drift -1.5";
    hear(&desk, flags, (0.5, 6), &[900.0, -700.0]);
    let each = desk.json("identify curves.csv --catalogue launch.tle");
    let [joined] = &desk.json("identify curves.csv --catalogue launch.tle --join")[..] else { panic!() };
    assert_eq!((first_number(joined), joined["tracks"].as_array().unwrap().len()), (Some(90303), each.len()));
    let lead = |line: &Value| {
        line["candidates"][1]["score"].as_f64().unwrap_or(f64::INFINITY)
            - line["candidates"][0]["score"].as_f64().unwrap()
    };
    // On the first pass the second object is the nearer, by the making of the launch.
    assert_eq!(first_number(&each[0]), Some(90302));
    assert!(lead(joined) > 20.0 && joined["warnings"] == serde_json::json!([]), "{joined}");

    let line = &desk.json("fit curves.csv --guess launch.tle")[0];
    let won: Vec<_> = line["guesses"].as_array().unwrap().iter().map(|own| own["won"] == true).collect();
    assert!(
        line["guesses"][0]["number"] == 90303
            && line["object"]["number"] == 90303
            && won == [true, false, false, false]
    );
}

#[test]
fn identification_allows_for_biases_and_clocks_that_are_stated_or_asked_for() {
    let desk = desk();
    let radar = format!("{ROOF}sigma_angle_arcsec = 30\nsigma_range_m = 20\n");
    desk.write("biased.toml", format!("{radar}bias_range_m = 15000\nbias_el_arcsec = 900\n"));
    let pass = "simulate --tle launch.tle --objects 1 --hours 12 --cadence 20 --dynamics sgp4 --sensors";
    desk.write("biased.csv", desk.ok(&format!("{pass} biased.toml")));
    desk.write("sensors.toml", &radar);
    // Tags that are 5 s early make the first object look like the last, which is so far ahead of it.
    let exact = desk.ok(&format!("{pass} sensors.toml"));
    let early = parse_rows(&exact)
        .iter()
        .fold(exact.clone(), |text, row| text.replace(&row["time"], &(time(&row["time"]) + -5.0).to_string()));
    desk.write("early.csv", early);
    let identify = |file: &str, keys: &str, flags: &str| {
        desk.write("sensors.toml", format!("{radar}{keys}"));
        desk.json(&format!("identify {file} --catalogue launch.tle {flags}")).remove(0)
    };
    assert_eq!(first_number(&identify("biased.csv", "", "")), None);
    assert_eq!(
        first_number(&identify("biased.csv", "sigma_bias_range_m = 20000\nsigma_bias_el_arcsec = 700", "")),
        Some(90301)
    );
    assert_eq!(first_number(&identify("biased.csv", "", "--solve-for range-bias,angle-bias")), Some(90301));
    assert_eq!(first_number(&identify("early.csv", "", "")), Some(90304));
    for line in [identify("early.csv", "sigma_time_s = 10", ""), identify("early.csv", "", "--solve-for time-bias")] {
        assert!(first_number(&line) == Some(90301) || line["warning_codes"][0] == "several_candidates", "{line}");
    }
}

#[test]
fn a_prediction_gives_the_frequency_to_tune_to_where_there_is_a_carrier() {
    let desk = desk();
    let simulate = "simulate --tle cubesat.tle --sensors tuned.toml --sensor roof --noise 0 --hours 12 --dynamics sgp4";
    let row = parse_rows(&desk.ok(simulate)).remove(0);
    let predict = format!("predict cubesat.tle --sensor roof --at {}", row["time"]);
    let line: Value = serde_json::from_str(&desk.ok(&format!("{predict} --sensors tuned.toml --json"))).unwrap();
    let [lower, upper] = ["lower", "upper"].map(|key| line["pointing"]["frequency_hz"][key].as_f64().unwrap());
    assert!((lower..upper).contains(&row["frequency_hz"].parse().unwrap()) && upper - lower < 500.0, "{lower} {upper}");
    // A rising object approaches.
    assert!(lower > CARRIER + 1000.0 && desk.json(&predict)[0]["pointing"].get("frequency_hz").is_none());
}

#[test]
fn a_burn_between_curves_is_not_passed_off_as_noise() {
    let desk = desk();
    let flags = "--sensor roof --frequency-offset 2000 --frequency-drift -1.5";
    hear(&desk, &format!("--tle cubesat.tle --hours 36 {flags}"), (0.5, 7), &[900.0, -700.0]);
    let (before, last) = (desk.read("curves.csv"), parse_rows(&desk.read("truth.csv")).pop().unwrap());
    // 2 m/s forward, at the start of the last pass, whose own curve it hardly changes.
    let burnt = State { velocity: state(&last).velocity * (1.0 + 2.0 / 7600.0), ..state(&last) };
    let numbers = burnt.to_array().map(|x| x.to_string()).join(",");
    hear(&desk, &format!("--state={numbers} --start {} --hours 30 {flags}", last["time"]), (0.5, 8), &[300.0, -200.0]);
    let after = desk.read("curves.csv").replace("\nT", "\nU");
    let later = after.lines().filter(|line| line.starts_with('U') && !line.starts_with("U0001"));
    desk.write("both.csv", before + &later.collect::<Vec<_>>().join("\n"));
    let line = &desk.json("fit both.csv --guess cubesat.tle")[0];
    assert!(line["warning_codes"].as_array().unwrap().contains(&"manoeuvre".into()), "{}", line["warnings"]);
}

#[test]
fn blunders_in_curves_are_rejected() {
    let desk = desk();
    let truth =
        hear(&desk, "--tle cubesat.tle --sensor roof --hours 36 --frequency-drift -1.5", (0.3, 9), &[900.0, -700.0]);
    let (mut text, mut blunders) = ("time,sensor,frequency_hz\n".to_owned(), Vec::new());
    for (k, row) in parse_rows(&desk.read("curves.csv")).iter().enumerate() {
        let error = if k % 13 == 5 { [2500.0, -900.0, 600.0][k % 3] } else { 0.0 };
        blunders.extend((error != 0.0).then(|| row["time"].clone()));
        text += &format!("{},roof,{}\n", row["time"], row["frequency_hz"].parse::<f64>().unwrap() + error);
    }
    desk.write("curves.csv", text);
    let line = &desk.json("fit curves.csv")[0];
    assert!(error_of(line, &truth) < 20.0);
    assert_eq!(line["outliers"], serde_json::json!(blunders));
}

#[test]
fn one_pass_of_an_antennas_angles_and_frequencies_needs_no_guess_at_any_offset() {
    let desk = desk();
    desk.write(
        "sensors.toml",
        format!("{ROOF}carrier_hz = {CARRIER}\nsigma_frequency_hz = 15\nsigma_angle_arcsec = 3600\n"),
    );
    for offset in [-6000.0, 2000.0] {
        let flags = format!("--hours 9 --cadence 10 --frequency-offset {offset} --frequency-drift -1");
        desk.ok(&format!("simulate --tle cubesat.tle --sensors sensors.toml --output pass.csv {flags}"));
        let [hz, sigma] = estimates(&desk.json("fit pass.csv")[0], "transmitted_hz")[0];
        assert!((hz - CARRIER - offset).abs() < 3.5 * sigma && sigma < 100.0, "{hz} ± {sigma}");
    }
}
