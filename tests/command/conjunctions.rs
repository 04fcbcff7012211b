//! Conjunction messages, against the `ccsds-ndm` crate and axes worked out by hand.

use ccsds_ndm::messages::cdm::Cdm;
use ccsds_ndm::traits::Ndm;
use orbitset::astro::EarthOrientation;
use orbitset::io::{ConjunctionMessage, ConjunctionObject, Identity};
use orbitset::prelude::*;

use crate::support::day_zero;

/// The first object's radial, transverse and normal axes are y, z and x.
fn message() -> ConjunctionMessage {
    let mut named = Identity::default();
    (named.name, named.number, named.designator) = (Some("R&D <1>".into()), Some(20580), Some("1990-037B".into()));
    let root = Matrix6::from_fn(|i, j| ((1 + 7 * i + j * j) as f64).sin() * if i < 3 { 1e-2 } else { 1e-5 });
    let variances = Matrix6::from_diagonal(&Vector6::new(9e-6, 1e-6, 4e-6, 9e-12, 1e-12, 4e-12));
    let mut first = ConjunctionObject::new(named, [0.0, 7000.0, 0.0, 0.0, 0.0, 7.5].into(), variances);
    first.coefficients = [Some(0.015625), None];
    let state = [0.12, 7000.03, 0.04, 7.0, 0.25, 2.5].into();
    let second = ConjunctionObject::new(Identity::default(), state, root * root.transpose());
    let mut message = ConjunctionMessage::new(day_zero() + 0.881, [first, second]);
    (message.id, message.method) = (Some("A-1".into()), Some("FOSTER-1992".into()));
    (message.probability, message.radius_m) = (Some(6.25e-4), Some(12.5));
    message
}

/// That message in KVN and in XML.
pub fn samples() -> [String; 2] {
    [ConjunctionMessage::kvn, ConjunctionMessage::xml].map(|write| {
        let mut bytes = Vec::new();
        write(&message(), &mut bytes, day_zero()).unwrap();
        String::from_utf8(bytes).unwrap()
    })
}

fn read(text: &str) -> Result<Vec<ConjunctionMessage>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let read = ConjunctionMessage::read(&file, &EarthOrientation::default()).map_err(|error| error.to_string());
    assert!(read.is_err() || ConjunctionMessage::is_in(&file));
    read
}

#[track_caller]
fn assert_is_the_message(read: &ConjunctionMessage) {
    let mut expected = message();
    for (own, expected) in read.objects.iter().zip(&mut expected.objects) {
        let sigmas = expected.covariance.diagonal().map(f64::sqrt);
        assert!((own.covariance - expected.covariance).component_div(&(sigmas * sigmas.transpose())).amax() < 1e-12);
        expected.covariance = own.covariance;
    }
    assert_eq!(*read, expected);
}

#[test]
fn another_library_reads_what_is_written_and_writes_what_is_read() {
    let [kvn, xml] = samples();
    for theirs in [Cdm::from_kvn(&kvn).unwrap(), Cdm::from_xml(&xml).unwrap()] {
        let (relative, first) = (&theirs.body.relative_metadata_data, &theirs.body.segments[0]);
        let apart = relative.relative_state_vector.as_ref().unwrap();
        let covariance = first.data.covariance_matrix.as_ref().unwrap();
        let pairs = [
            (relative.miss_distance.value, 130.0),
            (apart.relative_position_r.value, 30.0),
            (apart.relative_position_t.value, 40.0),
            (apart.relative_position_n.value, 120.0),
            (apart.relative_velocity_t.value, -5000.0),
            (covariance.cr_r.value, 1.0),
            (covariance.ct_t.value, 4.0),
            (covariance.cn_n.value, 9.0),
            (covariance.ctdot_tdot.value, 4e-6),
        ];
        pairs.into_iter().for_each(|(got, expected)| assert!((got / expected - 1.0).abs() < 1e-9, "{got} {expected}"));
        assert_eq!(first.metadata.object_name, "R&D <1>");
        for text in [theirs.to_kvn().unwrap(), theirs.to_xml().unwrap()] {
            assert_is_the_message(&read(&text).unwrap_or_else(|cause| panic!("{cause}\n{text}"))[0]);
        }
    }
}

#[test]
fn the_forms_that_senders_use_are_read() {
    let [kvn, xml] = samples();
    let body = xml.split_once('\n').unwrap().1;
    let bare: String = kvn.lines().map(|line| format!("{}\r\n", line.split(" [").next().unwrap())).collect();
    let extras = kvn.replace("REF_FRAME", "AREA_PC = [m**2]\nCR_AREA_OVER_MASS = NaN\nOWN_KEY = 1\nREF_FRAME");
    let several = [(kvn.repeat(3), 3), (format!("<ndm>{body}{body}</ndm>"), 2)];
    for (text, count) in [(bare, 1), (extras, 1), (kvn.replace("= 20580", "= 000020580"), 1)].into_iter().chain(several)
    {
        let all = read(&text).unwrap();
        assert_eq!(all.len(), count);
        all.iter().for_each(assert_is_the_message);
    }
}

#[test]
fn an_earth_fixed_state_gains_the_earths_turning_before_it_gives_axes() {
    let read = read(&samples()[0].replace("= GCRF", "= ITRF")).unwrap().remove(0);
    let (frame, first) = (EarthOrientation::default().frame(read.time), &read.objects[0]);
    let (radial, north) = (frame.to_itrf.tr_mul(&Vector3::y()), frame.to_itrf.tr_mul(&Vector3::z()));
    let velocity = north * 7.5 + north.cross(&radial) * 7000.0 * 7.292_115e-5;
    assert!((first.state.position - radial * 7000.0).norm() < 1e-9 && (first.state.velocity - velocity).norm() < 1e-5);
    let along = velocity.normalize();
    assert!((along.dot(&(first.covariance.fixed_view::<3, 3>(0, 0) * along)) - 4e-6).abs() < 1e-12);
}

#[test]
fn a_faulty_message_is_refused_with_its_cause() {
    let [kvn, xml] = samples();
    let with = |old: &str, new: &str| kvn.replacen(old, new, 1);
    let cases = [
        (String::new(), "no conjunction message"),
        (with("CDM_VERS", "OPM_VERS"), "begins no conjunction message"),
        (with("VERS = 1.0", "VERS = 7.0"), "version \"7.0\" is not known"),
        (with("TCA", "TIME"), "has no TCA"),
        (with("= GCRF", "= MCI"), "REF_FRAME = \"MCI\" is not read"),
        (with("REF_FRAME", "ORBIT_CENTER = MOON\nREF_FRAME"), "only EARTH"),
        (with("CD_AREA", "CD_ARAE"), "is it CD_AREA_OVER_MASS?"),
        (with("OBJECT1", "OBJECT2"), "expected OBJECT = OBJECT1"),
        (with("CT_T = ", "CT_T = -"), "cannot be negative"),
        (with("CN_T", "CN_X"), "has no CN_T"),
        (with("CN_T", "CN_R"), "given twice"),
        (with("[m**2]", "[km**2]"), "expected [m**2]"),
        (with("Z_DOT = 7.5", "Z_DOT = 0.0"), "no plane"),
        (with("Z_DOT = 7.5", "Z_DOT = 7500."), "check the units"),
        (with("PROBABILITY = ", "PROBABILITY = -"), "not from 0 to 1"),
        (kvn[..kvn.find("OBJECT = OBJECT2").unwrap()].into(), "cut short"),
        (kvn[..kvn.rfind("e-").unwrap()].into(), "cut short"),
        (xml[..xml.len() / 2].into(), "not valid XML"),
    ];
    for (text, cause) in cases {
        let error = read(&text).unwrap_err();
        assert!(error.contains(cause), "{error}: expected {cause}");
    }
}

#[test]
fn nothing_is_written_of_a_message_that_is_not_finite() {
    let (mut message, mut out) = (message(), Vec::new());
    message.objects[1].covariance[(2, 2)] = f64::NAN;
    assert!(message.kvn(&mut out, day_zero()).is_err() && message.xml(&mut out, day_zero()).is_err() && out.is_empty());
}
