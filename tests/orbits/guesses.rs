//! The classical methods.

use orbitset::io::Loader;
use orbitset::iod::guess::{self, Guess};
use orbitset::prelude::*;
use orbitset::study::Pass;

use crate::support::*;

fn three(track: &SensorTrack) -> [Sighting; 3] {
    guess::spanning_three(&track.observations().iter().filter_map(Observation::sighting).collect::<Vec<_>>()).unwrap()
}

fn error(track: &SensorTrack, truth: &State, guesses: impl IntoIterator<Item = Guess>) -> f64 {
    let (pass, start) = (Pass::new(*truth, track.clone()), track.start().unwrap());
    guesses
        .into_iter()
        .filter_map(|(state, epoch)| Kepler.propagate(&state, epoch, start).ok())
        .map(|state| pass.score_state(&state).error)
        .fold(f64::INFINITY, f64::min)
}

#[test]
fn each_method_finds_a_two_body_orbit_to_its_own_order() {
    for (name, step) in [("leo", 10.0), ("sun-synchronous", 10.0), ("molniya", 8.0), ("geo", 120.0)] {
        let (truth, epochs) = (orbit(name), instants(day_zero(), step, 13));
        let sensor = std::sync::Arc::new((*sensor_under(&truth, day_zero(), 8.0, 3.0)).clone().light_time(false));
        let [optical, range, doppler] = KINDS
            .map(|(_, sigmas)| Track::simulate(&Kepler, &truth, day_zero(), sensor.clone(), &epochs, sigmas).unwrap());
        let (angles, positions) = (three(&optical), three(&range));
        for (method, guesses, limit) in [
            ("Gauss", guess::gauss(&angles), 2e-2),
            ("Laplace", guess::laplace(&angles), 0.5),
            ("Gooding", guess::gooding(&angles), 1e-7),
            ("Lambert", guess::lambert(&positions[0], &positions[2]), 1e-10),
            ("Gibbs", guess::gibbs(&positions).into_iter().collect(), 1e-8),
            ("Herrick-Gibbs", guess::herrick_gibbs(&positions).into_iter().collect(), 1e-5),
            ("Doppler integration", guess::doppler_integration(&doppler), 0.1),
        ] {
            assert!(
                error(&optical, &truth, guesses.clone()) < limit,
                "{name}, {method}: {:e}",
                error(&optical, &truth, guesses)
            );
        }
    }
}

#[test]
#[ignore = "needs ../shared and gzip"]
fn medians_are_within_a_quarter_of_orekits_or_below() {
    let text =
        std::process::Command::new("gzip").arg("-dc").arg(shared("sim/leo/clean.csv.gz")).output().unwrap().stdout;
    let cut = |(k, line): (usize, &str)| {
        format!(
            "{},{}\n",
            line.split(',').take(4).collect::<Vec<_>>().join(","),
            if k == 0 { "sensor" } else { "telescope" }
        )
    };
    let table: String = String::from_utf8(text).unwrap().lines().enumerate().map(cut).collect();
    let (tracks, mut noise) =
        (Loader::new(sensors()).load_bytes(table.as_bytes(), "clean.csv").unwrap().tracks, Noise::seeded(1));
    let truths = parse_rows(&std::fs::read_to_string(shared("sim/leo/truth.csv")).unwrap());
    let passes: Vec<_> = tracks
        .iter()
        .zip(&truths)
        .map(|(named, truth)| (named.track.with_noise(1.0, &mut noise), state(truth)))
        .collect();
    type Method = fn(&[Sighting; 3]) -> Vec<Guess>;
    for (name, method, orekit) in [
        ("Gauss", guess::gauss as Method, 1.4e-3),
        ("Laplace", guess::laplace, 2.0e-2),
        ("Gooding", guess::gooding, 4.6e-4),
    ] {
        let mut errors: Vec<_> =
            passes.iter().map(|(track, truth)| error(track, truth, method(&three(track)))).collect();
        errors.sort_by(f64::total_cmp);
        println!("{name}: {:.2e}", errors[500]);
        assert!(errors[500] < 1.25 * orekit, "{name}: {:e}", errors[500]);
    }
}
