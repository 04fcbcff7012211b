//! Two-line element sets, column by column.

use orbitset::io::Tle;

use crate::Desk;
use crate::support::shared;

/// Invented.
pub const SET: [&str; 2] = [
    "1 81234U 19077C   22023.71500000 -.00000123  12345-6 -34000-4 0   175",
    "2 81234  68.4014  26.4892 0064517  23.9644 323.9657 13.95690405 40219",
];

pub fn with_checksum(line: &str) -> String {
    let digits: u32 = line.chars().filter_map(|c| c.to_digit(10)).sum();
    format!("{line}{}", (digits as usize + line.matches('-').count()) % 10)
}

fn changed(from: &str, to: &str) -> [String; 2] {
    SET.map(|line| with_checksum(&line[..68].replace(from, to)))
}

fn parse(from: &str, to: &str) -> Result<Tle, String> {
    let [first, second] = changed(from, to);
    Tle::parse(&first, &second)
}

#[track_caller]
fn assert_same(ours: &Tle, theirs: &sgp4::Elements) {
    let (epoch, elements) = (format!("{:?}", theirs.datetime).parse().unwrap(), ours.elements);
    let angles = [theirs.inclination, theirs.right_ascension, theirs.argument_of_perigee, theirs.mean_anomaly];
    assert_eq!(
        [elements.inclination, elements.node, elements.perigee, elements.mean_anomaly],
        angles.map(f64::to_radians)
    );
    assert_eq!((u64::from(ours.number), &ours.designator), (theirs.norad_id, &theirs.international_designator));
    assert!((ours.epoch - epoch).abs() < 1e-6 && (ours.bstar - theirs.drag_term).abs() <= 1e-15 * ours.bstar.abs());
    assert!((elements.eccentricity - theirs.eccentricity).abs() < 1e-15);
    assert!((elements.mean_motion * 86_400.0 / std::f64::consts::TAU - theirs.mean_motion).abs() < 1e-13);
}

#[test]
fn what_is_read_and_written_agrees_with_the_sgp4_crate() {
    for (from, to) in [
        ("", ""),
        ("81234", "A0001"),
        ("81234", "Z9999"),
        ("81234", "J0000"),
        ("19077C  ", "57001ABC"),
        ("22023", "98365"),
    ] {
        let ([first, second], ours) = (changed(from, to), parse(from, to).unwrap());
        assert_same(&ours, &sgp4::parse_2les(&format!("{first}\n{second}")).unwrap()[0]);
        assert_same(&ours, &sgp4::parse_2les(&ours.to_string()).unwrap()[0]);
    }
    let mut set = parse("81234", "P0001").unwrap();
    assert_eq!(set.number, 230_001);
    set.number = 340_000;
    assert!(set.to_string().starts_with("1 99999U 19077C "));
}

#[test]
fn a_blank_is_a_zero() {
    for (from, blank, zeros) in [
        ("-.00000123", "          ", " .00000000"),
        (" 12345-6", "        ", " 00000+0"),
        ("-34000-4", "        ", " 00000-0"),
        ("-34000-4", " 34000 0", "+34000+0"),
        ("-34000-4", "34000-10", " 03400-9"),
        (" 0   17", "       ", " 0    0"),
        ("81234", "    5", "00005"),
        ("4U", "4 ", "4U"),
        ("22023", " 2 23", "02023"),
        ("0064517", "  64517", "0064517"),
        (" 4021", "     ", "00000"),
        ("19077C", "19 77C", "19077C"),
    ] {
        assert_eq!(parse(from, blank).unwrap(), parse(from, zeros).unwrap(), "{blank}");
    }
    assert_eq!(parse("19077C", "      ").unwrap().designator, None);
}

#[test]
fn a_fault_is_told_with_its_column() {
    for (from, to, cause) in [
        (" 0   17", " 4   17", "column 63: ephemeris type 4 is SGP4-XP"),
        (" 0   17", " 6   17", "column 63: ephemeris type 6"),
        ("2 81234", "2 81235", "line 2 of 81235"),
        ("81234", "I1234", "column 3"),
        ("22023", "22400", "is no epoch"),
        ("  68.4014  26", " 68.4014   26", "columns have shifted"),
        ("0064517", "0.64517", "column 27"),
        ("-34000-4", " 0.00034", "is no B*"),
    ] {
        let error = parse(from, to).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
    assert!(Tle::parse(SET[0], &SET[1].replace("68.4", "69.4")).unwrap_err().contains("checksum"));
}

#[test]
fn names_and_notes_are_read_around_the_lines() {
    let (desk, [first, second]) = (Desk::new(), SET);
    let spaced = first.replace(' ', "\u{a0}");
    desk.write(
        "sets",
        format!(
            "SAT (A)  \n{spaced}\n\n{second}  0.0 1440.0\n# note\n{first}\n{second}\n0 B RMS 12 M\n{first}\n{second}"
        ),
    );
    let names: Vec<_> = Tle::read(desk.0.path().join("sets")).unwrap().into_iter().map(|set| set.name).collect();
    assert_eq!(names, [Some("SAT (A)".into()), None, Some("B".into())]);
}

#[test]
#[ignore = "needs ../shared"]
fn published_catalogues_agree_with_the_sgp4_crate() {
    let mut count = 0;
    for path in std::fs::read_dir(shared("tle")).unwrap().map(|entry| entry.unwrap().path()) {
        let text = orbitset::io::read_text(&path).unwrap();
        let lines: Vec<_> = text.lines().filter(|line| line.len() >= 69 && line.starts_with(['1', '2'])).collect();
        for pair in lines.chunks_exact(2) {
            let Ok(theirs) = sgp4::parse_2les(&format!("{}\n{}", &pair[0][..69], &pair[1][..69])) else { continue };
            assert_same(&Tle::parse(pair[0], pair[1]).unwrap(), &theirs[0]);
            count += 1;
        }
    }
    assert!(count > 1000, "{count}");
}
