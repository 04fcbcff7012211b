//! CSV and TOML as people save them: each form gives what the clean file gives.

use orbitset::io::{Loader, Sensors};

use crate::Desk;

const CLEAN: &str = "track,time,sensor,ra_deg,dec_deg,range_km
é,2022-01-23T12:00:00Z,radar,187.5,-0.5,1200.5
é,2022-01-23T18:00:00Z,radar,188.25,10.25,1300.25
";

fn content(bytes: &[u8]) -> Result<String, String> {
    let loaded =
        Loader::new(crate::support::sensors()).load_bytes(bytes, "in.csv").map_err(|error| error.to_string())?;
    let rows = loaded.tracks.iter().flat_map(|named| named.track.observations().iter().map(move |o| (&named.id, o)));
    Ok(rows.map(|(id, o)| format!("{id} {} {} {:.11?}\n", o.epoch, o.observer.name(), o.measurements())).collect())
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn edited(changes: &[(&str, &str)]) -> String {
    changes.iter().fold(CLEAN.into(), |text: String, (old, new)| text.replace(old, new))
}

#[test]
fn every_saved_form_reads_as_the_clean_file() {
    let [header, first, second] = CLEAN.lines().collect::<Vec<_>>()[..] else { unreachable!() };
    let texts = [
        format!("\u{feff}{CLEAN}"),
        format!("Night of 23 January\n\n{header}\n,,,,,\n{second}\n\n{first}\n{second}"),
        format!("sep=;\r\n{}", edited(&[(",", ";"), (".", ","), ("\n", "\r\n")])),
        edited(&[("\n", "\r")]),
        edited(&[(",", "\t")]),
        edited(&[(",", " , "), ("range_km", "Range (km)"), ("time", "TIME")]),
        edited(&[("1200.5", "\"1,200.5\""), ("radar", "\"radar\"")]),
        edited(&[("23T", "23 "), ("Z", "")]),
        edited(&[("12:00:00Z", "13:30:00+01:30"), ("18:00:00Z", "13:00:00-0500")]),
        edited(&[("01-23", "023")]),
        edited(&[("2022-01-23T12:00:00Z", "59602.5"), ("2022-01-23T18:00:00Z", "59602.75")]),
        edited(&[("187.5", "187 30 00"), ("-0.5", "-00 30 00"), ("10.25", "+10°15'")]),
        edited(&[("ra_deg", "ra_hms"), ("187.5", "12:30:00"), ("188.25", "12 33 00.0")]),
        edited(&[("2022-01-23T", "23-Jan-2022 "), ("Z", "")]),
        edited(&[
            ("range_km", "range_km,az_deg,sigma_range_m"),
            ("1200.5", "1200.5,NaN,NA"),
            ("1300.25", "1300.25,n/a,<NA>"),
        ]),
        format!("{header}\n-,ISO 8601,,[deg],degrees,km\n{first}\nNA,NA,NA,NA,NA,NA\n{second}"),
        edited(&[
            ("ra_deg,dec_deg,range_km", "ra,dec,range\n,UTC,,h,°,m"),
            ("187.5", "12.5"),
            ("188.25", "12.55"),
            ("1200.5", "1200500"),
            ("1300.25", "1300250"),
        ]),
        edited(&[("range_km", "range_m"), ("1200.5", "1200500"), ("1300.25", "1.30025e6")]),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        CLEAN.chars().map(|c| c as u8).collect(),
    ];
    let remarks =
        |bytes| Loader::new(crate::support::sensors()).load_bytes(bytes, "in.csv").unwrap().notes.remarks.concat();
    assert!(remarks(&encoded[2]).contains("Windows-1252") && !remarks(&encoded[0]).contains("Windows"));
    let clean = content(CLEAN.as_bytes()).unwrap();
    assert!(
        clean.lines().count() == 2 && clean.contains("é 2022-01-23T12:00:00") && clean.contains("-0.00872664626"),
        "{clean}"
    );
    for form in texts.map(String::into_bytes).iter().chain(&encoded) {
        assert_eq!(content(form).as_ref(), Ok(&clean), "{}", String::from_utf8_lossy(form));
    }
}

#[test]
fn what_is_ambiguous_or_wrong_is_refused_with_its_place_and_cause() {
    for (change, place, cause) in [
        (("187.5", "12 30 00"), "in.csv:2:4", "hours or degrees"),
        (("187.5", "Inf"), "in.csv:2:4", "not a finite number"),
        (("187.5", "187,5"), "in.csv:2:7", "decimal commas"),
        (("-0.5", "187.5"), "in.csv:2:5", "swapped"),
        (("1300.25", "-1"), "in.csv:3:6", "range"),
        (("2022-01-23T18:00:00Z", "01/02/2022 18:00"), "in.csv:3:2", "01/02/2022"),
        (("2022-01-23T18:00:00Z", "44584.75"), "in.csv:3:2", "spreadsheet"),
        (("18:00:00", "23:59:60"), "in.csv:3:2", "leap"),
        (("range_km", "range"), "in.csv:1:6", "unit"),
        (("range_km", "range_km\n,,,deg,deg,m"), "in.csv:1:6", "row of units"),
        (("range_km", "range_km\n,,,rad,rad,km"), "in.csv:1:4", "row of units"),
        (("range_km", "range_km\n,TAI,,deg,deg,km"), "in.csv:1:2", "UTC"),
        (("radar", "radra"), "in.csv:2", "\"radar\""),
        ((",1300.25", ""), "in.csv:3", "cut short"),
        (("range_km", "sigma_angle_arcsec"), "", ""),
    ] {
        let text = if place.is_empty() { edited(&[change, ("1200.5", "0")]) } else { edited(&[change]) };
        let error = content(text.as_bytes()).unwrap_err();
        assert!(
            error.starts_with(place) && error.contains(if place.is_empty() { "must be positive" } else { cause }),
            "{error}"
        );
    }
}

#[test]
fn an_object_column_tells_tracks_apart_and_survives_conversion() {
    let desk = Desk::new();
    desk.write(
        "two.csv",
        "time,sensor,range_km,object,norad_id\n59602.5,radar,900,A,25544.0\n59602.501,radar,950,B,NaN\n",
    );
    for text in [desk.read("two.csv"), desk.ok("convert two.csv")] {
        let read = Loader::new(crate::support::sensors()).load_bytes(text.as_bytes(), "").unwrap();
        let objects: Vec<_> =
            read.tracks.iter().map(|named| (named.object.name.as_deref(), named.object.number)).collect();
        assert_eq!(objects, [(Some("A"), Some(25_544)), (Some("B"), None)]);
    }
}

#[test]
fn sensor_files_are_read_in_any_encoding_and_their_faults_are_named() {
    let desk = Desk::new();
    let (text, clean) = (desk.read("sensors.toml"), desk.json("iod passes.csv --dynamics j2"));
    desk.write("sensors.toml", utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes));
    assert_eq!(desk.json("iod passes.csv --dynamics j2"), clean);

    for (old, new, expected) in [
        ("sigma_range_m =", "sigma_rang_m =", "did you mean sigma_range_m"),
        ("= 0.2\n", "= 0,2\n", "decimals with a point"),
        ("= 72", "= -72", "must be positive"),
        ("= 72", "= nan", "finite"),
        ("lat_deg = 47.3", "lat_deg = 147.3", "s.toml:11:27: lat_deg = 147.3"),
        ("height_m = 180\n", "", "height_m is missing"),
    ] {
        let error = Sensors::parse(&text.replace(old, new), "s.toml").unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn limits_are_refused_by_name() {
    let desk = Desk::new();
    desk.write("huge.csv", CLEAN);
    std::fs::File::options().write(true).open(desk.0.path().join("huge.csv")).unwrap().set_len(5 << 30).unwrap();
    desk.write("wide.csv", CLEAN.to_owned() + &"1".repeat(5 << 20));
    desk.write("deep.xml", format!("<tdm>{}", "<body>".repeat(100_000)));
    desk.write("entity.xml", "<?xml version=\"1.0\"?><!DOCTYPE tdm [<!ENTITY x SYSTEM \"passes.csv\">]><tdm>&x;</tdm>");
    for (name, cause) in [
        ("huge.csv", "limit"),
        ("wide.csv", "limit"),
        ("deep.xml", "deep"),
        ("entity.xml", "DTD"),
        ("absent.csv", "cannot be read"),
    ] {
        let outcome = desk.run(&format!("convert {name}"));
        assert!(
            outcome.code == 2
                && outcome.out.is_empty()
                && outcome.err.contains(name)
                && outcome.err[name.len() + 7..].contains(cause),
            "{}",
            outcome.err
        );
    }
}

#[test]
fn a_named_track_is_split_only_where_its_numbers_contradict() {
    let table = |numbers: [&str; 3]| {
        let rows = numbers.iter().enumerate().map(|(k, number)| format!("a,59602.50{k},SOUTH,90{k},{number}\n"));
        crate::reading::tracks(
            &rows.fold("track,time,sensor,range_km,norad_id\n-,,,-,-\n".into(), |a: String, b| a + &b),
        )
    };
    assert_eq!(table(["5", "", "5"]), ["a x3"]);
    assert_eq!(table(["5", "6", "5"]), ["a x2", "in:a x1"]);
}

#[test]
fn a_tag_error_widens_quantities_that_take_turns() {
    let rows = "time,sensor,az_deg,range_km,sigma_time_s\n2022-01-23T12:00:00,NORTH SITE,,1000,0.1\n\
        2022-01-23T12:00:05,NORTH SITE,10,,0.1\n2022-01-23T12:00:10,NORTH SITE,,1050,0.1\n";
    let first = crate::reading::load(rows).tracks[0].track.observations()[0].measurements()[0];
    assert!((first.sigma().unwrap() - 0.5_f64.hypot(0.01)).abs() < 1e-9);
}
