//! Lists of sites in place of a sensor file. All the sites are invented.

use orbitset::io::Sensors;
use orbitset::prelude::*;

use crate::support::{distance, number, parse_rows, rows, state};
use crate::{Desk, state_of};

pub const OBSCODES: &str = "<pre>
Code  Long.   cos      sin    Name
247                           Roving Observer
433  12.5    0.6543  +0.7539  Old Tower
500   0.0000 0.00000 +0.00000 Geocentric
600  12.50   0.654   +0.754   Older Tower
X01 289.123450.871234-0.4903212nd Dome, Cerro Ñ
X02  55.410200.932885-0.359398Island
</pre>
";

pub const OBSCODES_JSON: &str = r#"{
"247": {"Name": "Roving Observer"},
"433": {"Longitude": 12.5, "cos": 0.6543, "sin": 0.7539, "Name": "Old Tower"},
"500": {"Longitude": 0.0, "cos": 0.0, "sin": 0.0, "Name": "Geocentric"},
"600": {"Longitude": 12.5, "cos": 0.654, "sin": 0.754, "Name": "Older Tower"},
"X01": {"Longitude": 289.12345, "cos": 0.871234, "sin": -0.490321, "Name": "2nd Dome"}
}"#;

pub const SITES_TXT: &str = "# No ID   Latitude Longitude   Elev   Observer
0433 AB  -21.1988   55.4102    991    Ann Bee
7002 C    40.1250 -105.5000   1650.   12 High Street
#7003 DE  10.0000   10.0000      0    Gone
";

fn site(list: &str, code: &str) -> Result<Site, String> {
    Sensors::parse(list, "list").map_err(|error| error.to_string())?.sensor(Some(code)).map(|sensor| *sensor.site())
}

#[track_caller]
fn assert_site(list: &str, code: &str, [lat, lon, height]: [f64; 3]) {
    let site = site(list, code).unwrap();
    let angles = (site.lat_deg() - lat).hypot(site.lon_deg() - lon);
    assert!(angles < 1e-8 && (site.height_m() - height).abs() < 1e-3, "{site:?}");
}

#[track_caller]
fn assert_refused(list: &str, code: &str, cause: &str) {
    let error = site(list, code).unwrap_err();
    assert!(error.contains(cause), "{error}");
}

#[test]
fn observatory_codes_give_geodetic_sites() {
    let plain = OBSCODES.replace("<pre>\n", "").replace("</pre>\n", "").replace('\n', "\r\n");
    for list in [OBSCODES, &plain, OBSCODES_JSON] {
        // From ERFA's gc2gd.
        assert_site(list, "X01", [-29.535_021_396, -70.876_55, 3_452.054_5]);
        assert_site(list, "433", [49.236_101_053, 12.5, 968.162_1]);
        assert_refused(list, "247", "no fixed place");
        assert_refused(list, "500", "Earth's centre");
        assert_refused(list, "600", "3 decimals, which may leave it 3189 m off");
    }
}

#[test]
fn station_lists_are_in_degrees_east_and_metres() {
    for list in [SITES_TXT, &SITES_TXT.replace("  ", "\t").replace("0433", "433")] {
        assert_site(list, "0433", [-21.1988, 55.4102, 991.0]);
        assert_site(list, "7002", [40.125, -105.5, 1650.0]);
        assert_refused(list, "7003", "not in the sensor file");
    }
    assert_refused(&SITES_TXT.replace("Latitude Longitude", "Longitude Latitude"), "0433", "latitude before");
    assert_refused(&SITES_TXT.replace('.', ","), "0433", "no usable site");
}

#[test]
fn a_code_of_one_list_is_not_taken_for_that_of_the_other() {
    assert_refused(OBSCODES, "0433", "not in the sensor file");
    assert_refused(SITES_TXT, "433", "not in the sensor file");
}

#[test]
fn a_bad_line_spoils_only_its_own_site() {
    let twice = OBSCODES_JSON.replace("\"600\"", "\"433\"").replace("0.654,", "0.6544,");
    for (list, code, cause, other) in [
        (OBSCODES.replace("X01 ", "X01  "), "X01", "line 7", "433"),
        (OBSCODES.replace("0.871234", "0.817234"), "X01", "not on the ground", "433"),
        (OBSCODES.replace("X02", "X01"), "X01", "more than once", "433"),
        (twice, "433", "more than once", "X01"),
        (OBSCODES_JSON.replace("0.6543", "[]"), "433", "lacks a number", "X01"),
        (format!("{SITES_TXT}7002 C 40.2 -105.5 1650 Moved\n"), "7002", "more than once", "0433"),
        (SITES_TXT.replace("40.1250", "40 07 30"), "7002", "line 3", "0433"),
        (SITES_TXT.replace("40.1250 -105.5000", "-105.5000 40.1250"), "7002", "line 3", "0433"),
        (SITES_TXT.replace("991", ""), "0433", "line 2", "7002"),
    ] {
        assert_refused(&list, code, cause);
        assert!(site(&list, other).is_ok(), "{list}");
    }
    assert_site(&SITES_TXT.repeat(2), "7002", [40.125, -105.5, 1650.0]);
}

#[test]
fn iod_and_mpc_lines_fit_with_a_list_alone() {
    let desk = Desk::new();
    let (mut iod, mut mpc) = (String::new(), String::new());
    for row in parse_rows(&desk.read("gto.csv")).iter().filter(|row| row["sensor"] == "reunion") {
        let (hours, dec) = (number(row, "ra_deg") / 15.0, number(row, "dec_deg"));
        let (digits, sign) = (row["time"].replace(['-', 'T', ':', '.'], ""), if dec < 0.0 { '-' } else { '+' });
        let (ra, dec) = ((hours * 6e4).round() as u32, dec.abs());
        iod += &format!(
            "90001 19 001A   0433 G {} 15 35 {:02}{:05}{sign}{:06.0} 15 S\n",
            &digits[..17],
            ra / 60_000,
            ra % 60_000,
            dec * 1e4
        );
        let epoch: Epoch = row["time"].parse().unwrap();
        let (year, month, day) = epoch.date();
        let parts =
            |x: f64| format!("{:02} {:02} {:06.3}", x as u32, (x.fract() * 60.0) as u32, (x * 60.0).fract() * 60.0);
        let day = f64::from(day) + epoch.mjd().fract();
        mpc += &format!(
            "     TEST001  C{year} {month:02} {day:09.6}{}{sign}{}{:21}X02\n",
            parts(hours),
            &parts(dec)[..11],
            ""
        );
    }
    for (lines, list) in [(iod, SITES_TXT), (mpc, OBSCODES)] {
        desk.write("lines", lines);
        desk.write("sensors.toml", list);
        let answer = &desk.json("fit lines")[0];
        // The directions are geometric, and would be 20 arcsec off if taken as measured against stars.
        assert!(distance(&state_of(answer), &state(&rows("gto-truth.csv")[0])) < 10.0, "{answer}");
    }
}
