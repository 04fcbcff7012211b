//! Tables of the Earth's orientation, as `--eop` reads them.

use orbitset::astro::constants::EARTH_SPIN;
use orbitset::astro::{EarthOrientation, EopError};
use orbitset::prelude::*;

use crate::Desk;
use crate::packed::{gzip, utf16};
use crate::support::time;

/// Invented, with dPsi and dEps.
pub const FINALS_1980: &str = "\
221230 59943.00 I  0.100000 0.000030  0.300000 0.000030  I 0.2500000 0.0000100  0.5000 0.0080  I  -111.275    0.300    -5.531    0.300  0.100000  0.300000  0.2500000  -111.275    -5.531
221231 59944.00 I  0.100000 0.000030  0.300000 0.000030  I 0.2500000 0.0000100  0.5000 0.0080  I  -111.460    0.300    -5.361    0.300  0.100000  0.300000  0.2500000  -111.460    -5.361
23 1 1 59945.00 I  0.100000 0.000030  0.300000 0.000030  I 0.2500000 0.0000100  0.5000 0.0080  I  -111.647    0.300    -5.319    0.300
23 1 2 59946.00 P  0.100000 0.000030  0.300000 0.000030  P 0.2500000 0.0000100                 P  -111.759    0.300    -5.342    0.300
23 1 3 59947.00
";

type Pair = Option<[f64; 2]>;

/// With the nutation columns of Bulletins A and B.
fn line(mjd: u32, ut1: f64, a: Pair, b: Pair) -> String {
    let a = a.map_or(String::new(), |[x, y]| format!("I {x:9.3}    0.300 {y:9.3}    0.300"));
    let b = b.map_or(String::new(), |[x, y]| format!("  0.100000  0.300000{ut1:11.7}{x:10.3}{y:10.3}"));
    format!("{:7}{mjd}.00 I  0.100000 0.000030  0.300000 0.000030  I{ut1:10.7}{:27}{a:39}{b}\n", "", "")
}

fn table(days: std::ops::Range<u32>, ut1: impl Fn(u32) -> f64) -> EarthOrientation {
    EarthOrientation::from_finals(&days.map(|mjd| line(mjd, ut1(mjd), None, None)).collect::<String>()).unwrap()
}

fn place(earth: &EarthOrientation, epoch: Epoch) -> Vector3<f64> {
    Site::geodetic(45.0, 20.0, 0.0).state(&earth.frame(epoch)).position
}

#[test]
fn either_theory_of_nutation_gives_the_same_earth() {
    // From ERFA: the dPsi and dEps that equal dX = 0.2 and dY = -0.1 mas, and the site at the second noon.
    #[rustfmt::skip]
    let eras = [
        (41_700, [[46.981, 3.664], [47.384, 3.835], [47.743, 3.981], [48.037, 3.965]], [3401.9962488, -2959.0268122, 4496.1655818]),
        (46_190, [[4.048, 0.349], [3.78, 0.231], [3.952, 0.087], [4.36, -0.159]], [1939.840991, 4076.9238175, 4490.0592655]),
        (50_000, [[-34.618, -7.631], [-34.65, -7.63], [-34.654, -7.585], [-34.492, -7.573]], [-3479.528947, -2883.5564327, 4485.8559605]),
        (59_943, [[-111.275, -5.531], [-111.46, -5.361], [-111.647, -5.319], [-111.759, -5.342]], [2241.6987965, -3927.7117265, 4482.4982086]),
    ];
    for (first, old, truth) in eras {
        let miss = |text: &str| {
            let noon = Epoch::from_mjd(f64::from(first) + 1.5).unwrap();
            (place(&EarthOrientation::from_finals(text).unwrap(), noon) - Vector3::from(truth)).norm()
        };
        for pairs in [old, [[0.2, -0.1]; 4]] {
            let text = |columns: fn(Pair) -> (Pair, Pair)| -> String {
                let day = |(mjd, pair)| line(mjd, 0.25, columns(Some(pair)).0, columns(Some(pair)).1);
                (first..).zip(pairs).map(day).collect()
            };
            for text in [text(|p| (p, p)), text(|p| (p, None)), text(|p| (None, p)), text(|p| (p, Some([0.0; 2])))] {
                assert!(miss(&text) < 1e-6, "{text}");
                // Predictions end without nutation, and leave the modern theory as it is.
                let longer = text + &(first + 4..first + 9).map(|mjd| line(mjd, 0.25, None, None)).collect::<String>();
                let (late, earth) =
                    (Epoch::from_mjd(f64::from(first) + 6.5).unwrap(), table(first..first + 9, |_| 0.25));
                assert!(miss(&longer) < 1e-6);
                assert_eq!(place(&EarthOrientation::from_finals(&longer).unwrap(), late), place(&earth, late));
            }
        }
        assert!(first != 59_943 || miss(FINALS_1980) < 1e-6);
    }
}

#[test]
fn a_new_leap_second_turns_the_earth_by_each_tag_and_its_own_day() {
    const NEW_YEAR: u32 = 62_137;
    let midnight = time("2029-01-01T00:00:00");
    for (before, after) in [(-0.58, 0.42), (0.58, -0.42)] {
        let stepped = |mjd| if mjd < NEW_YEAR { before } else { after };
        let (across, later) = (table(NEW_YEAR - 5..NEW_YEAR + 5, stepped), table(NEW_YEAR..NEW_YEAR + 5, stepped));
        let plain = table(NEW_YEAR - 5..NEW_YEAR + 5, |_| 0.0);
        for seconds in [-3e5, -5e4, -1.5, 0.0, 0.5, 36.0, 5e4, 3e5, 9e5] {
            // UT1 is the tag plus its day's value.
            let (tag, ut1) = (midnight + seconds, if seconds < 0.0 { before } else { after });
            let truth = place(&plain, tag + ut1);
            assert!((place(&across, tag) - truth).norm() < 1e-6, "{tag}");
            assert!(seconds < 0.0 || (place(&later, tag) - truth).norm() < 1e-6, "{tag}");
        }
        assert_eq!(across.unknown_leap_between(midnight + 9.0, midnight + -9.0), Some(midnight));
        assert_eq!(across.unknown_leap_between(midnight, midnight + 9e4), None);
    }
    let error = "2028-12-31T23:59:60".parse::<Epoch>().unwrap_err();
    assert!(error.to_string().contains("none that this release knows"));
}

#[test]
fn times_that_a_new_leap_second_spoils_get_a_warning() {
    let (desk, days) = (Desk::new(), 62_130..62_140);
    desk.write(
        "finals",
        days.map(|mjd| line(mjd, if mjd < 62_137 { -0.58 } else { 0.42 }, None, None)).collect::<String>(),
    );
    let simulate =
        "simulate --population leo --objects 1 --hours 24 --max-instants 9 --sensors sensors.toml --sensor radar";
    let warns =
        |job: &str| desk.json(&format!("{job} --eop finals"))[0]["warning_codes"].to_string().contains("leap_second");
    desk.ok(&format!("{simulate} --start 2029-01-01T01:00:00Z --eop finals --format tdm --output utc.tdm"));
    desk.write("tai.tdm", desk.read("utc.tdm").replace("= UTC", "= TAI"));
    assert!(!warns("iod utc.tdm --order 2 --save later.set") && warns("iod tai.tdm --order 2"));
    assert!(
        warns("predict later.set --at 2028-12-31T23:00:00Z") && !warns("predict later.set --at 2029-01-01T00:00:00Z")
    );
    assert!(warns("fit utc.tdm --each --epoch 2028-12-31T23:00:00Z"));
}

#[test]
fn a_known_leap_second_counts_once_with_or_without_its_step() {
    let (days, midnight) = (57_750..57_760, time("2017-01-01T00:00:00"));
    let (measured, predicted) =
        (table(days.clone(), |mjd| if mjd < 57_754 { -0.4 } else { 0.6 }), table(days, |_| -0.4));
    let (from, to) = (midnight + -100.0, midnight + 100.0);
    for earth in [&measured, &predicted] {
        let turn = earth.frame(to).to_itrf * earth.frame(from).to_itrf.transpose();
        assert!((turn[(0, 1)].asin() / EARTH_SPIN - 200.0).abs() < 1e-3);
        assert!((place(earth, to) - place(&EarthOrientation::default(), to)).norm() < 0.01);
        assert_eq!(earth.unknown_leap_between(from, to), None);
    }
    assert_eq!(
        EarthOrientation::default().unknown_leap_between(time("1972-01-01T00:00"), time("2100-01-01T00:00")),
        None
    );
}

#[test]
fn damage_and_other_layouts_are_named() {
    let error = |text: &str| EarthOrientation::from_finals(text).unwrap_err();
    assert_eq!(error(&FINALS_1980.replace("P 0.25", "P-0.25")), EopError::Jump(4));
    assert_eq!(error(&FINALS_1980.replace("-111.759", "   0.200")), EopError::Nutation(4));
    assert_eq!(error(&FINALS_1980[..FINALS_1980.find("1.759").unwrap()]), EopError::Field { line: 4, column: 98 });
    let trimmed: String = (53_371..53_376).map(|mjd| line(mjd, 0.25, None, None)[1..].to_owned()).collect();
    assert_eq!(error(&trimmed), EopError::Field { line: 1, column: 8 });
    for (text, name) in [
        ("# YR  MM  DD  HH\n2022   1   1   0  59580.00    0.050000    0.270000  -0.1100000    0.000100\n", "C04"),
        ("      Date      MJD\n\n2022   1   1  59580   0.050000   0.270000  -0.1100000  -0.0000300\n", "C04"),
        ("MJD;Year;Month;Day;Type;x_pole\n59580;2022;01;01;final;0.05\n", "CSV"),
        ("DATE,MJD,X,Y,UT1-UTC\n2022-01-01,59580,0.05,0.27,-0.11\n", "CSV"),
        ("<?xml version=\"1.0\"?>\n<EOP/>\n", "XML"),
    ] {
        assert!(matches!(error(text), EopError::Layout(layout) if layout.contains(name)), "{text}");
    }
}

#[test]
fn a_table_is_read_however_it_is_saved() {
    let desk = Desk::new();
    let text: String = (59_600..59_606).map(|mjd| line(mjd, 0.7, None, None)).collect();
    let state = |bytes: Vec<u8>| {
        desk.write("finals", bytes);
        desk.json("iod passes.csv --eop finals --dynamics kepler")[0]["state"].clone()
    };
    let plain = state(text.clone().into());
    assert_ne!(plain, desk.json("iod passes.csv --dynamics kepler")[0]["state"]);
    for bytes in [format!("\u{feff}{}", text.replace('\n', "\r")).into(), gzip(utf16(&text.replace('\n', "\r\n")))] {
        assert_eq!(state(bytes), plain);
    }
}
