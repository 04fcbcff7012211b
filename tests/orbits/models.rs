//! The air, the tides, relativity, burns and other central bodies, against outside values and identities.

use std::sync::Mutex;

use orbitset::astro::constants::{DAY, LIGHT_SPEED, MU_EARTH};
use orbitset::astro::{Burn, CentralBody, Coordinates, EarthOrientation, Ephemeris};
use orbitset::dynamics::Manoeuvrable;
use orbitset::dynamics::forces::{Environment, Force, Perturbations, Relativity, SolidTides, SpaceWeather};
use orbitset::observe::{RangeRate, Recentred, Troposphere, Weather};
use orbitset::prelude::*;
use orbitset::testing::{check_dynamics, check_observer};
use serde_json::Value;

use crate::support::{day_zero, distance, instants, path, sensor_under, time};

fn reference(name: &str) -> Vec<Value> {
    let all: Value = serde_json::from_slice(&std::fs::read(path("tests/data/models.json")).unwrap()).unwrap();
    all[name].as_array().unwrap().clone()
}

fn numbers<const N: usize>(value: &Value) -> [f64; N] {
    std::array::from_fn(|k| value[k].as_f64().unwrap())
}

fn space_weather() -> String {
    std::fs::read_to_string(path("tests/data/space-weather.csv")).unwrap()
}

fn read(sensor: &impl Observer, epoch: Epoch, state: &State, quantity: Quantity) -> f64 {
    let mut value = [0.0];
    sensor.measure(epoch, state, &[quantity], &mut value);
    value[0]
}

fn low() -> State {
    State::from([6778.0, 0.0, 0.0, 0.0, 3.83, 6.643])
}

#[test]
fn delays_in_the_air_are_orekits() {
    let mut worst = [0.0_f64; 2];
    for row in reference("troposphere") {
        let [latitude, height, pressure, kelvin, humidity] = numbers(&row["site"]);
        let (site, weather) = (Site::geodetic(latitude, 0.0, height), Weather::new(pressure, kelvin, humidity));
        let (epoch, elevation) =
            (time(row["time"].as_str().unwrap()), row["elevation_deg"].as_f64().unwrap().to_radians());
        let miss = |model: Troposphere, metres: f64| {
            (model.delay(&site, &weather, epoch, elevation) * 1e3 / metres - 1.0).abs()
        };
        for (wavelength_nm, metres) in [532.0, 1064.0].into_iter().zip(numbers::<2>(&row["optical_m"])) {
            worst[0] = worst[0].max(miss(Troposphere::Optical { wavelength_nm }, metres));
        }
        worst[1] = worst[1].max(miss(Troposphere::Radio, row["radio_m"].as_f64().unwrap()));
    }
    println!("optical and radio delays differ by {worst:?} of themselves");
    // Orekit's Saastamoinen leaves out how gravity varies with the site, which is up to 0.3 %.
    assert!(worst[0] < 2e-5 && worst[1] < 3e-3, "{worst:?}");
}

/// The test cases of the IERS's FCUL_ZD_HPA and FCUL_A.
#[test]
fn the_optical_delay_is_that_of_the_conventions() {
    let delay = |height: f64, weather, degrees: f64| {
        let site = Site::geodetic(30.671_666_67, 0.0, height);
        Troposphere::Optical { wavelength_nm: 532.0 }.delay(&site, &weather, day_zero(), degrees.to_radians()) * 1e3
    };
    // 14.322 hPa of vapour.
    let weather = Weather::new(798.4188, 300.15, 40.2);
    assert!((delay(2010.344, weather, 90.0) - 1.935_226).abs() < 2e-5);
    assert!((delay(2075.0, weather, 15.0) / delay(2075.0, weather, 90.0) - 3.800_243_667).abs() < 1e-8);
}

#[test]
fn corrections_are_in_ranges_and_in_their_rates() {
    let (state, epoch) = (low(), day_zero());
    let plain = (*sensor_under(&state, epoch, 11.0, 6.0)).clone().range_rate(RangeRate::Derivative);
    let elevation = read(&plain, epoch, &state, Quantity::Elevation);
    let one_way = Troposphere::Radio.delay(plain.site(), &Weather::standard(0.0), epoch, elevation);
    let through_air = plain.clone().troposphere(Troposphere::Radio);
    let added = |sensor: &GroundSensor, plain: &GroundSensor, seconds: f64, quantity| {
        let state = Kepler.propagate(&state, epoch, epoch + seconds).unwrap();
        read(sensor, epoch + seconds, &state, quantity) - read(plain, epoch + seconds, &state, quantity)
    };
    assert!(one_way > 0.01 && (added(&through_air, &plain, 0.0, Quantity::Range) / one_way - 1.0).abs() < 1e-4);

    let bistatic = plain.clone().transmitter(*sensor_under(&state, epoch, -9.0, 3.0).site());
    for plain in [plain, bistatic] {
        let sensor = plain.clone().troposphere(Troposphere::Radio).relativity(true);
        let [before, after] = [-0.1, 0.1].map(|seconds| added(&sensor, &plain, seconds, Quantity::Range));
        let rate = added(&sensor, &plain, 0.0, Quantity::RangeRate);
        assert!(rate.abs() > 1e-5 && ((after - before) / 0.2 / rate - 1.0).abs() < 1e-3, "{rate}");
        let asked = [Quantity::Elevation, Quantity::Range, Quantity::RangeRate];
        check_observer(&sensor.tides(true).radio_refraction(), &asked, &state, epoch, 1e-6).unwrap();
    }
}

#[test]
fn gravity_delays_a_signal_to_the_zenith_by_the_logarithm_of_its_height() {
    let (state, epoch) = (State::from([26_560.0, 0.0, 0.0, 0.0, 2.2, 3.2]), day_zero());
    let plain = (*sensor_under(&state, epoch, 0.0, 0.0)).clone();
    let [with, without] = [true, false].map(|own| read(&plain.clone().relativity(own), epoch, &state, Quantity::Range));
    // Ashby (2003) gives 12.7 mm for a GPS satellite.
    assert!((with - without - 12.7e-6).abs() < 0.1e-6);
}

#[test]
fn radio_waves_bend_as_sofa_and_the_itu_have_them() {
    let (state, epoch, weather) =
        (State::from([42_164.0, 0.0, 0.0, 0.0, 3.07, 0.0]), day_zero(), Weather::new(1013.25, 288.15, 60.0));
    let (a, b) = sofars::astro::refco(1013.25, 15.0, 0.6, 1e4);
    for north in [5.0, 30.0, 50.0, 62.0, 72.0, 76.0, 78.0] {
        let plain = (*sensor_under(&state, epoch, north, 0.0)).clone().weather(weather);
        let [bent, straight] =
            [plain.clone().radio_refraction(), plain].map(|own| read(&own, epoch, &state, Quantity::Elevation));
        let (tan, degrees) = (bent.tan().recip(), straight.to_degrees());
        // SOFA's series fails near the horizon, where ITU-R P.834 holds.
        let (expected, share) = if degrees > 15.0 {
            (a * tan + b * tan.powi(3), 0.01)
        } else {
            ((1.728 + 0.5411 * degrees + 0.037_23 * degrees * degrees).recip().to_radians(), 0.1)
        };
        assert!(((bent - straight) / expected - 1.0).abs() < share, "{degrees}: {} for {expected}", bent - straight);
    }
}

/// What a force gives for a state at an instant, with the Sun and the Moon put elsewhere.
fn pull(force: impl Force, row: &Value) -> Vector3<f64> {
    struct Probe<'a>(&'a Mutex<Option<Environment>>);
    impl Force for Probe<'_> {
        fn acceleration<T: Real>(&self, environment: &Environment, _: &State<T>) -> Vector3<T> {
            self.0.lock().unwrap().get_or_insert(*environment);
            Vector3::zeros()
        }
    }
    let (state, epoch, seen) =
        (State::from(numbers::<6>(&row["state"])), time(row["time"].as_str().unwrap()), Mutex::new(None));
    Numerical::new(Probe(&seen)).propagate(&state, epoch, epoch + 1.0).unwrap();
    let mut environment = seen.into_inner().unwrap().unwrap();
    (environment.sun, environment.moon) = (numbers::<3>(&row["sun"]).into(), numbers::<3>(&row["moon"]).into());
    force.acceleration(&environment, &state)
}

#[test]
fn the_tides_and_relativity_pull_as_in_orekit() {
    for row in reference("forces") {
        let miss = |own: Vector3<f64>, name: &str| (own - Vector3::from(numbers::<3>(&row[name]))).norm() / own.norm();
        let misses = [miss(pull(SolidTides, &row), "tides"), miss(pull(Relativity, &row), "relativity")];
        println!("tides and relativity differ by {misses:?} of themselves");
        // Orekit also has the tides of degrees 3 and 4, and 67 smaller waves.
        assert!(misses[0] < 0.02 && misses[1] < 1e-12, "{misses:?}");
    }
    check_dynamics(&Numerical::new((SolidTides, Relativity)), &low(), day_zero(), 600.0, 1e-6).unwrap();
}

#[test]
fn relativity_turns_the_perigee_as_einstein_has_it() {
    let (axis, e) = (12_163.0, 0.4);
    let state = Coordinates::Keplerian.state(&[axis, e, 0.9, 1.0, 2.0, 2.0]);
    let end = day_zero() + 10.0 * state.period().unwrap();
    let perigee =
        |force| Coordinates::Keplerian.of(&Numerical::new(force).propagate(&state, day_zero(), end).unwrap())[4];
    let each = 6.0 * std::f64::consts::PI * MU_EARTH / (LIGHT_SPEED * LIGHT_SPEED * axis * (1.0 - e * e));
    assert!(((perigee(Some(Relativity)) - perigee(None)) / (10.0 * each) - 1.0).abs() < 0.01);
}

#[test]
fn densities_are_those_of_pymsis() {
    let (weather, mut worst) = (SpaceWeather::from_csv(&space_weather()).unwrap(), 0.0_f64);
    for row in reference("thermosphere") {
        let [lat, lon, height] = numbers(&row["place"]);
        let own = weather.density(time(row["time"].as_str().unwrap()), lat, lon, height).unwrap();
        worst = worst.max((own / row["kg_m3"].as_f64().unwrap() - 1.0).abs());
    }
    println!("densities differ by {worst} of themselves");
    assert!(worst < 2e-3, "{worst}");
}

#[test]
fn drag_follows_the_density_and_the_day() {
    let weather = SpaceWeather::from_csv(&space_weather()).unwrap();
    let row = serde_json::json!({"time": "2022-01-23T18:00:00", "state": low().to_array(), "sun": [1.5e8, 0, 0], "moon": [4e5, 0, 0]});
    let epoch = time("2022-01-23T18:00:00");
    let with = |cd: f64, share: f64| {
        let mut forces = Perturbations::new(2, 0.01, cd, 0.0);
        forces.space_weather = Some(weather.clone());
        forces.daily_drag.set(day_zero(), share);
        forces
    };
    let drag = |share| (pull(with(2.0, share), &row) - pull(with(0.0, 0.0), &row)).norm();
    let frame = EarthOrientation::default().frame(epoch);
    let (below, airspeed) =
        (Site::from_itrf(frame.to_itrf * low().position), low().velocity - frame.spin.cross(&low().position));
    let density = weather.density(epoch, below.lat_deg(), below.lon_deg(), below.height_m() / 1e3).unwrap();
    assert!((drag(0.0) / (density * 0.01 * airspeed.norm_squared() * 1e3) - 1.0).abs() < 1e-6);
    assert!((drag(0.4) / drag(0.0) - 1.1).abs() < 1e-6);

    let beyond = Numerical::new(with(2.0, 0.0)).propagate(&low(), epoch, epoch + 20.0 * DAY);
    assert_eq!(beyond, Err(DynamicsError::NoSpaceWeather(epoch + 20.0 * DAY)));
}

#[test]
fn a_table_of_space_weather_is_read_as_people_save_it_or_refused_by_name() {
    let (text, at) = (space_weather(), |table: SpaceWeather| table.density(day_zero(), 10.0, 20.0, 400.0).unwrap());
    let monthly = format!("{text}2022-04-01,0,0{}100,126.5,130.1,PRM,127.7,127.1,131.0,128.3\n", ",".repeat(21));
    let old = text.replacen("\n", &format!("\n{}\n", text.lines().nth(1).unwrap().replace("2022", "1957")), 1);
    for other in [
        text.replace(',', ";").replace('.', ",").replace("F10,7", "F10.7"),
        text.replace('\n', "\r\n\r\n"),
        monthly,
        old,
    ] {
        assert_eq!(at(SpaceWeather::from_csv(&other).unwrap()), at(SpaceWeather::from_csv(&text).unwrap()));
    }
    for (old, new, cause) in [
        ("AP3", "AP", "no column AP3"),
        ("2022-01-20", "2022-01-21", "line 4: this is not the day after"),
        ("2022-01-20", "1/20/2022", "DATE"),
        (",141,", ",x,", "CENTER81"),
    ] {
        let error = SpaceWeather::from_csv(&text.replace(old, new)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    (0..text.len())
        .step_by(7)
        .for_each(|end| _ = SpaceWeather::from_csv(&text[..end]).map(|own| own.density(day_zero(), 0.0, 0.0, 400.0)));
}

#[test]
fn burns_make_a_hohmann_transfer_and_can_be_undone() {
    let (near, far, start) = (7000.0_f64, 9000.0_f64, day_zero());
    let speed = |radius: f64, axis: f64| (MU_EARTH * (2.0 / radius - 1.0 / axis)).sqrt();
    let (axis, state) = ((near + far) / 2.0, State::from([near, 0.0, 0.0, 0.0, speed(near, near), 0.0]));
    let arrival = start + (100.0 + std::f64::consts::PI * (axis.powi(3) / MU_EARTH).sqrt());
    // The second also turns the plane by 0.1 rad.
    let second = Vector3::new(0.0, speed(far, far) * 0.1_f64.cos() - speed(far, axis), speed(far, far) * 0.1_f64.sin());
    let burns =
        [Burn::new(arrival, second), Burn::new(start + 100.0, Vector3::y() * (speed(near, axis) - speed(near, near)))];
    let dynamics = Numerical::new(()).with_burns(&burns);
    let (epochs, mut states) = (instants(start, 500.0, 20), vec![state; 20]);
    dynamics.trajectory(&state, start, &epochs, &mut |k, own| states[k] = *own).unwrap();
    let [a, e, i, ..] = Coordinates::Keplerian.of(&states[19]);
    assert!((a - far).abs() < 1e-5 && e < 1e-8 && (i - 0.1).abs() < 1e-9, "{a} {e} {i}");
    for from in [3, 19] {
        let mut seen = 0;
        let mut compare = |k: usize, own: &State| {
            assert!(distance(own, &states[k]) < 1e-5);
            seen += 1;
        };
        dynamics.trajectory(&states[from], epochs[from], &epochs, &mut compare).unwrap();
        assert_eq!(seen, 20);
    }
    check_dynamics(&dynamics, &state, start, 6000.0, 1e-6).unwrap();
}

#[test]
fn elements_about_another_body_follow_its_gravity() {
    let (moon, state) = (CentralBody::new(4902.8, 1738.0), State::from([1500.0, -900.0, 1400.0, -0.55, 1.05, 1.22]));
    let (coordinates, period) = (Coordinates::about(moon, &state), moon.period(&state).unwrap());
    assert!(distance(&moon.propagate(&state, day_zero(), day_zero() + period).unwrap(), &state) < 1e-6);
    let mut elements = coordinates.of(&state);
    elements[5] += elements[0] * 3000.0;
    let (own, integrated) =
        (coordinates.state(&elements), moon.propagate(&state, day_zero(), day_zero() + 3000.0).unwrap());
    assert!(distance(&own, &integrated) < 1e-6 && (own.velocity - integrated.velocity).norm() < 1e-9);
    assert!(!moon.orbits_earth() && CentralBody::EARTH.orbits_earth());
}

#[test]
fn a_recentred_sensor_reads_the_place_where_the_light_left() {
    let (moon, state, epoch) =
        (CentralBody::MOON, State::from([1500.0, -900.0, 1400.0, -0.55, 1.05, 1.22]), day_zero());
    let (site, centre) = (Site::geodetic(28.3, -16.5, 2390.0), |at| Ephemeris::default().sun_and_moon(at).unwrap()[1]);
    let place = |at| site.state(&EarthOrientation::default().frame(at)).position;
    let range = |at: Epoch| {
        let (mut down, mut up) = (0.0, 0.0);
        for _ in 0..5 {
            let bounce = at + -down / LIGHT_SPEED;
            let there = centre(bounce) + moon.propagate(&state, epoch, bounce).unwrap().position;
            (down, up) = ((there - place(at)).norm(), (there - place(bounce + -up / LIGHT_SPEED)).norm());
        }
        (down + up) / 2.0
    };
    let sensor = Recentred::on_moon(GroundSensor::new(site).range_rate(RangeRate::Derivative), Ephemeris::default());
    let misses = [
        read(&sensor, epoch, &state, Quantity::Range) - range(epoch),
        read(&sensor, epoch, &state, Quantity::RangeRate) - (range(epoch + 1.0) - range(epoch + -1.0)) / 2.0,
    ];
    assert!(misses[0].abs() < 5e-5 && misses[1].abs() < 2e-6, "{misses:?}");
}
