//! SP3 and CPF as orbits, and SINEX as sites. The files are written here, from a known orbit and invented sites.

use orbitset::astro::EarthOrientation;
use orbitset::io::{Loader, OrbitFile, Sensors};
use orbitset::prelude::*;
use serde_json::json;

use crate::support::{distance, time};
use crate::{Desk, state_of};

const NOON: &str = "2024-01-15T12:00:00Z";
/// GPS time is so far ahead of UTC in that year, s.
const GPS_AHEAD: f64 = 18.0;
const STEP: f64 = 300.0;

/// A laser's target, at so many seconds from noon. Each `number` has its own node.
pub fn truth(number: u32, seconds: f64) -> State {
    let start = Coordinates::Keplerian.state(&[12_270.0, 0.004, 1.9, number.into(), 2.0, 3.0]);
    J2::default().propagate(&start, time(NOON), time(NOON) + seconds).unwrap()
}

fn earth_fixed(number: u32, seconds: f64) -> [f64; 3] {
    (EarthOrientation::default().frame(time(NOON) + seconds).to_itrf * truth(number, seconds).position).into()
}

/// Two hours of the satellites L51 and L52, from noon in GPS time.
pub fn sp3() -> String {
    let mut text = "\
#cP2024  1 15 12  0  0.00000000      25 SLR   ITR20 FIT TEST
## 2297 129600.00000000   300.00000000 60324 0.5000000000000
+    2   L51L52  0  0  0  0  0  0  0  0  0  0  0  0  0  0  0
++         5 12  0  0  0  0  0  0  0  0  0  0  0  0  0  0  0
%c L  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc
/* invented
"
    .to_owned();
    for k in 0..25 {
        text += &format!("*  2024  1 15 {:2} {:2}  0.00000000\n", 12 + k / 12, 5 * (k % 12));
        for number in [1, 2] {
            let [x, y, z] = earth_fixed(number, f64::from(k) * STEP - GPS_AHEAD);
            text += &format!("PL5{number}{x:14.6}{y:14.6}{z:14.6} 999999.999999\n");
        }
    }
    text + "EOF\n"
}

/// The same two hours of the first, in UTC.
pub fn cpf() -> String {
    let row = |k: i32| {
        let [x, y, z] = earth_fixed(1, f64::from(k) * STEP).map(|km| km * 1e3);
        format!("10 0 60324 {:.6} 0 {x:.3} {y:.3} {z:.3}\n", 43_200.0 + f64::from(k) * STEP)
    };
    let head = "H1 CPF 2 TST 2024 1 15 2 15 1 ball\nH2 2100109 1234 47001 2024 1 15 12 0 0 2024 1 15 14 0 0 300 1 1 0 0 0 1\nH9\n";
    [head.into(), (0..25).map(row).collect(), String::from("99\n")].concat()
}

/// The marker is on the equator at Greenwich, and jumps 1 m north in 2020. The instrument is 3 m above it until 2022.
pub const SINEX: &str = "\
%=SNX 2.02 TST 24:001:00000 TST 10:001:00000 23:365:00000 L 00012 2 X V
+SITE/ID
*CODE PT __DOMES__ T _STATION DESCRIPTION__ APPROX_LON_ APPROX_LAT_ _APP_H_
 7001  A 99999M001 L Invented                 0  0  0.0   0  0  0.0     0.0
-SITE/ID
+SOLUTION/EPOCHS
 7001  A    1 L 10:001:00000 19:365:86399 15:001:00000
 7001  A    2 L 20:001:00000 23:365:00000 22:001:00000
-SOLUTION/EPOCHS
+SITE/ECCENTRICITY
 7001  A    1 L 10:001:00000 21:365:86399 UNE   3.0000   0.0000   0.0000
-SITE/ECCENTRICITY
+SOLUTION/ESTIMATE
     1 STAX   7001  A    1 15:001:00000 m    2 0.637813700000000E+07 0.10000E-02
     2 STAY   7001  A    1 15:001:00000 m    2 0.000000000000000E+00 0.10000E-02
     3 STAZ   7001  A    1 15:001:00000 m    2 0.000000000000000E+00 0.10000E-02
     4 VELX   7001  A    1 15:001:00000 m/y  2 0.000000000000000E+00 0.10000E-03
     5 VELY   7001  A    1 15:001:00000 m/y  2 0.500000000000000E-01 0.10000E-03
     6 VELZ   7001  A    1 15:001:00000 m/y  2 0.000000000000000E+00 0.10000E-03
     7 STAX   7001  A    2 15:001:00000 m    2 0.637813700000000E+07 0.10000E-02
     8 STAY   7001  A    2 15:001:00000 m    2 0.000000000000000E+00 0.10000E-02
     9 STAZ   7001  A    2 15:001:00000 m    2 0.100000000000000E+01 0.10000E-02
    10 VELX   7001  A    2 15:001:00000 m/y  2 0.000000000000000E+00 0.10000E-03
    11 VELY   7001  A    2 15:001:00000 m/y  2 0.500000000000000E-01 0.10000E-03
    12 VELZ   7001  A    2 15:001:00000 m/y  2 0.000000000000000E+00 0.10000E-03
-SOLUTION/ESTIMATE
%ENDSNX
";

fn read(text: &str) -> Result<OrbitFile, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    OrbitFile::read(&file, &EarthOrientation::default()).map_err(|error| error.to_string())
}

#[test]
fn positions_give_the_states_that_they_were_written_from() {
    for (text, objects) in [(sp3(), 2), (cpf(), 1), (sp3().replace('\n', "\r\n"), 2)] {
        for seconds in [0.0, 3000.0, 7200.0] {
            let states = read(&text).unwrap().states_near(time(NOON) + seconds);
            assert_eq!(states.len(), objects);
            for (number, (state, epoch)) in (1..).zip(states) {
                let truth = truth(number, epoch - time(NOON));
                assert!(distance(&state, &truth) < 2e-6 && (state.velocity - truth.velocity).norm() < 1e-6, "{epoch}");
            }
        }
    }
}

#[test]
fn a_cut_file_and_what_cannot_be_read_are_refused() {
    for (text, cause) in [
        (sp3()[..sp3().find("*  2024  1 15 13").unwrap()].into(), "cut short"),
        (sp3().replace("cc GPS", "cc GLO"), "time system"),
        (cpf().replace("\n99\n", "\n"), "cut short"),
        (cpf().replace("\n10 0 ", "\n10 1 "), "one leg"),
    ] {
        assert!(read(&text).unwrap_err().contains(cause), "{cause}");
    }
}

#[test]
fn each_is_predicted_from_and_a_flagged_burn_ends_a_segment() {
    let desk = Desk::new();
    desk.write("both.sp3", sp3());
    desk.write("ball.cpf", cpf());
    for (name, number) in [("both.sp3#L52", 2), ("both.sp3#L51", 1), ("ball.cpf", 1)] {
        let lines = desk.json(&format!("predict {name} --at 2024-01-15T13:02:00Z --dynamics j2"));
        assert!(lines.len() == 1 && distance(&state_of(&lines[0]), &truth(number, 3720.0)) < 1e-3, "{lines:?}");
        assert_eq!(lines[0]["warnings"], json!([]));
    }

    // From 13:00 on, L51 has the positions of L52.
    let text = sp3();
    let (before, after) = text.split_at(text.find("*  2024  1 15 13").unwrap());
    let after: String = after.lines().filter(|line| !line.starts_with("PL51")).flat_map(|line| [line, "\n"]).collect();
    let flagged = after.replace("PL52", "PL51").replacen("999999.999999", &format!("999999.999999{:>19}", 'M'), 1);
    let states = read(&[before, &flagged].concat()).unwrap().states_near(time(NOON) + 3600.0);
    assert!((states[0].0.velocity - truth(2, 3600.0 - GPS_AHEAD).velocity).norm() < 1e-6);
}

#[test]
fn a_site_follows_its_solution_its_velocity_and_its_eccentricity() {
    let seen = |year: u32| {
        let text = format!("time,sensor,range_km\n{year}-01-01T00:00:00Z,7001,6000\n");
        let mut loaded = Loader::new(Sensors::parse(SINEX, "").unwrap()).load_bytes(text.as_bytes(), "").unwrap();
        let named = loaded.tracks.remove(0);
        let site = *named.track.observations()[0].observer.site();
        // Metres in a degree, along the equator and along the meridian there.
        let metres = [site.height_m(), site.lon_deg() * 111_319.49, site.lat_deg() * 110_574.28];
        (Vector3::from(metres), named.warnings.iter().any(|own| own.code() == "rough_site"))
    };
    for (year, expected, is_rough) in
        [(2017, [3.0, 0.1, 0.0], false), (2021, [3.0, 0.3, 1.0], false), (2023, [0.0, 0.4, 1.0], true)]
    {
        let found = seen(year);
        assert!((found.0 - Vector3::from(expected)).norm() < 1e-3 && found.1 == is_rough, "{year}: {found:?}");
    }
    assert!(Sensors::parse(&SINEX.replace("%ENDSNX\n", ""), "").unwrap_err().to_string().contains("cut short"));
}
