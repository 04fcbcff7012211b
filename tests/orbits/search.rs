//! Orbits from sparse data, with no guess, and their rivals.

use std::sync::Arc;

use orbitset::Warning;
use orbitset::associate::associate;
use orbitset::dynamics::Model;
use orbitset::dynamics::forces::{Drag, J2Partials, Perturbations};
use orbitset::fit::{Fitted, Parameter, Rival};
use orbitset::observe::{FieldOfView, Survey};
use orbitset::prelude::*;
use orbitset::search::Guesser;
use orbitset::search::guess::Guess;

use crate::support::*;

const DAY: f64 = 86_400.0;
const ANGLES: &[(Quantity, f64)] = &[(Quantity::RightAscension, 20.0 * ARCSEC), (Quantity::Declination, 20.0 * ARCSEC)];

fn j2() -> Model {
    Model::J2(J2::default())
}

/// Every force, with little of the gravity field, which is most of the time.
fn with_cd(cd: f64) -> Model {
    let mut forces = Perturbations::new(4, 0.01, 2.2, 1.3);
    forces.drag = Some(Drag::new(cd, 0.01));
    Model::Numerical(Numerical::new(J2Partials(forces)))
}

fn keplerian(a: f64, e: f64, inclination_deg: f64) -> State {
    Coordinates::Keplerian.state(&[a, e, inclination_deg.to_radians(), 1.0, 2.0, 5.0])
}

/// One object and the sites that watch it.
struct Scene {
    dynamics: Model,
    truth: State,
    sites: Vec<Arc<GroundSensor>>,
}

impl Scene {
    /// The first site is near the point under the object at the start.
    fn new(dynamics: Model, truth: State, sites: usize) -> Self {
        let site = |(k, &(north, east)): (usize, &(f64, f64))| {
            Arc::new((*sensor_under(&truth, day_zero(), north, east)).clone().named(format!("site{k}")))
        };
        let sites = [(4.0, 3.0), (13.0, 22.0), (-9.0, -17.0)].iter().take(sites).enumerate().map(site).collect();
        Self { dynamics, truth, sites }
    }

    /// This many passes over some days, the first at the start, each of `points` instants `step` seconds apart.
    fn passes(
        &self,
        days: f64,
        count: usize,
        (points, step): (usize, f64),
        sigmas: &[(Quantity, f64)],
    ) -> Vec<SensorTrack> {
        let mut survey = Survey::default();
        (survey.field, survey.cadence, survey.min_instants) = (FieldOfView::new(0.0..=360.0, 15.0..=90.0), 60.0, 3);
        let mut chances = Vec::new();
        for site in &self.sites {
            let seen =
                survey.passes(site, &self.dynamics, &self.truth, day_zero(), day_zero()..=day_zero() + days * DAY);
            // A high object is up for hours, which gives several chances.
            chances.extend(seen.unwrap().iter().flat_map(|pass| pass.iter().step_by(100)).map(|&start| (start, site)));
        }
        chances.sort_by_key(|&(start, _)| start);
        let mut noise = Noise::seeded(count as u64);
        let pass = |k: usize| {
            let place = if k == 0 { 0.0 } else { (k as f64 + noise.uniform()) / count as f64 };
            let (start, site) = chances[(place * chances.len() as f64) as usize];
            observed(&self.dynamics, (&self.truth, day_zero()), site, &instants(start, step, points), sigmas, k as u64)
        };
        (0..count).map(pass).collect()
    }

    /// Tracks from the first site at these hours.
    fn at_hours(&self, hours: &[f64], (points, step): (usize, f64), sigmas: &[(Quantity, f64)]) -> Vec<SensorTrack> {
        let track = |(seed, hour): (u64, &f64)| {
            let epochs = instants(day_zero() + hour * 3600.0, step, points);
            observed(&self.dynamics, (&self.truth, day_zero()), &self.sites[0], &epochs, sigmas, seed)
        };
        (0..).zip(hours).map(track).collect()
    }

    #[track_caller]
    fn assert_found(&self, fitted: &Fitted, km: f64) {
        let miss = distance(&fitted.state, &self.truth);
        assert!(fitted.warnings.is_empty() && fitted.rivals.is_empty(), "{miss} km: {:?}", fitted.warnings);
        assert!(fitted.epoch == day_zero() && holds(&fitted.bounds, &self.truth) && miss < km, "{miss} km");
    }

    fn is_rival(&self, rival: &Rival) -> bool {
        holds(&rival.bounds, &self.truth)
            && rival.elements.semi_major_axis.bounds.contains(self.truth.inverse_axis().recip())
    }
}

fn changed(tracks: &mut [SensorTrack], track: usize, change: impl Fn(&mut Observation<Arc<GroundSensor>>)) {
    let mut observations = tracks[track].observations().to_vec();
    observations.iter_mut().for_each(change);
    tracks[track] = observations.into_iter().collect();
}

#[test]
fn one_direction_a_pass_is_enough_low_high_and_eccentric() {
    for (truth, days, km) in [
        (keplerian(7200.0, 0.002, 98.7), 12.0, 2.0),
        (keplerian(7450.0, 0.03, 63.4), 8.0, 2.0),
        (keplerian(26_560.0, 0.01, 55.0), 40.0, 15.0),
        (keplerian(42_300.0, 0.003, 8.0), 60.0, 30.0),
        (keplerian(26_560.0, 0.7, 63.4), 30.0, 30.0),
        (keplerian(24_500.0, 0.71, 7.0), 20.0, 30.0),
    ] {
        let scene = Scene::new(with_cd(2.2), truth, 3);
        let tracks = scene.passes(days, 10, (1, 0.0), ANGLES);
        let mut fitted = Fit::new(with_cd(2.2)).solve(&tracks).unwrap();
        fitted.warnings = but_lone_points(&fitted.warnings, &with_cd(2.2), &scene.truth, &Track::join(&tracks));
        scene.assert_found(&fitted, km);
    }
}

#[test]
fn the_search_follows_dynamics_that_lack_oblateness() {
    let scene = Scene::new(Model::Kepler, keplerian(7200.0, 0.002, 51.0), 2);
    scene.assert_found(&Fit::new(Model::Kepler).solve(&scene.passes(10.0, 6, (2, 10.0), ANGLES)).unwrap(), 2.0);
}

#[test]
fn blunders_among_single_directions_are_rejected() {
    let scene = Scene::new(j2(), keplerian(7150.0, 0.004, 74.0), 2);
    let mut tracks = scene.passes(9.0, 12, (1, 0.0), ANGLES);
    changed(&mut tracks, 3, |o| o.measurements_mut()[1].value += 0.02);
    changed(&mut tracks, 11, |o| o.epoch = o.epoch + 60.0);
    let fitted = Fit::new(j2()).solve(&tracks).unwrap();
    scene.assert_found(&fitted, 2.0);
    assert_eq!(fitted.outliers, [3, 11].map(|k| tracks[k].start().unwrap()));
}

#[test]
fn drag_that_shifts_a_low_orbit_by_minutes_is_found() {
    let (scene, end) = (Scene::new(with_cd(6.0), keplerian(6750.0, 0.001, 51.6), 3), day_zero() + 10.0 * DAY);
    let [own, assumed] = [6.0, 2.2].map(|cd| with_cd(cd).propagate(&scene.truth, day_zero(), end).unwrap());
    assert!(distance(&own, &assumed) > 5.0 * 60.0 * own.velocity.norm());

    let fit = Fit::new(with_cd(2.2)).solve_for(Parameter::new("cd", 2.2, 4.4, |_: &Model, cd| with_cd(cd)));
    let fitted = fit.solve(&scene.passes(10.0, 11, (1, 0.0), ANGLES)).unwrap();
    scene.assert_found(&fitted, 2.0);
    assert!((fitted.parameters[0].value - 6.0).abs() < 4.0 * fitted.parameters[0].sigma, "{:?}", fitted.parameters);
}

/// Over hundreds of revolutions the covariance comes from a surrogate. Finite differences of the
/// true dynamics must agree: one sigma along any axis adds 1 to chi-squared.
#[test]
fn the_covariance_of_a_long_arc_is_that_of_the_true_dynamics() {
    let scene = Scene::new(with_cd(2.2), keplerian(7300.0, 0.005, 82.0), 2);
    let tracks = scene.passes(20.0, 12, (2, 20.0), ANGLES);
    let (fitted, all) = (Fit::new(with_cd(2.2)).solve(&tracks).unwrap(), Track::join(&tracks));
    for axis in fitted.covariance.cholesky().unwrap().l().column_iter() {
        let [ahead, behind] = [1.0, -1.0].map(|side| {
            let state = State::from(std::array::from_fn(|k| fitted.state.to_array()[k] + side * axis[k]));
            all.residuals(&scene.dynamics, &state, day_zero()).unwrap()
        });
        let gain: f64 = ahead.iter().zip(&behind).map(|(a, b)| ((a.sigmas - b.sigmas) / 2.0).powi(2)).sum();
        assert!((gain - 1.0).abs() < 0.1, "{gain}");
    }
}

#[test]
fn range_rates_alone_give_the_orbit_and_each_sites_offset() {
    let scene = Scene::new(j2(), keplerian(6950.0, 0.003, 97.6), 2);
    let mut tracks = scene.passes(2.0, 6, (10, 25.0), &[(Quantity::RangeRate, 0.005)]);
    scene.assert_found(&Fit::new(j2()).solve(&tracks).unwrap(), 5.0);

    let (offsets, mut fit) = ([("site0", 0.9), ("site1", -0.6)], Fit::new(j2()));
    for (name, offset) in offsets {
        for track in 0..tracks.len() {
            changed(&mut tracks, track, |o| {
                o.measurements_mut()[0].value += f64::from(o.observer.name() == name) * offset
            });
        }
        fit = fit.solve_for_bias(name, Quantity::RangeRate, 1.0, move |site: &Arc<GroundSensor>| site.name() == name);
    }
    let fitted = fit.solve(&tracks).unwrap();
    scene.assert_found(&fitted, 10.0);
    assert!(
        fitted.parameters.iter().zip(offsets).all(|(own, (_, offset))| (own.value - offset).abs() < 4.0 * own.sigma)
    );
}

#[test]
fn ranges_alone_give_a_low_orbit_or_a_high_one() {
    for (truth, step) in [(keplerian(7700.0, 0.001, 66.0), 25.0), (keplerian(26_560.0, 0.01, 55.0), 240.0)] {
        let scene = Scene::new(j2(), truth, 3);
        let tracks = scene.passes(2.0, 7, (10, step), &[(Quantity::Range, 0.02)]);
        scene.assert_found(&Fit::new(j2()).solve(&tracks).unwrap(), 1.0);
        let solution = Iod::new(j2()).solve(&Track::join(&tracks)).unwrap();
        assert!(holds(&solution.set.bounds(), &truth) && solution.warnings.is_empty(), "{:?}", solution.warnings);
    }
}

#[test]
#[ignore = "slow"]
fn slow_two_nights_list_each_count_of_revolutions_with_the_likeliest_first() {
    let (scene, days) = (Scene::new(j2(), keplerian(42_164.0, 0.0005, 4.0), 1), 20.0);
    let tracks = scene.at_hours(&[0.0, 24.0 * days], (3, 40.0), ANGLES);
    let fitted = Fit::new(j2()).solve(&tracks).unwrap();
    let count = fitted.rivals.len();
    assert!(count >= 12 && holds(&fitted.bounds, &scene.truth), "{count} rivals");
    assert!(
        fitted.warnings.contains(&Warning::Ambiguous(count + 1)) && matches!(fitted.warnings[0], Warning::Rival { .. })
    );

    // Each is an orbit that fits, by its own residuals, and none near the true count is missing.
    let gained =
        |state: &State| (days * DAY * (1.0 / state.period().unwrap() - 1.0 / scene.truth.period().unwrap())).round();
    assert_eq!(gained(&fitted.state), 0.0);
    for rival in &fitted.rivals {
        let residuals = Track::join(&tracks).residuals(&j2(), &rival.state, fitted.epoch).unwrap();
        let rms = (residuals.iter().map(|r| r.sigmas.powi(2)).sum::<f64>() / residuals.len() as f64).sqrt();
        assert!((rms - rival.rms).abs() < 0.01 && rms < 1.7 && holds(&rival.bounds, &rival.state), "{rms}");
    }
    let counts: Vec<_> = fitted.rivals.iter().map(|rival| gained(&rival.state)).collect();
    assert!([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0].iter().all(|turns| counts.contains(turns)), "{counts:?}");

    let few = Fit::new(j2()).max_rivals(3).solve(&tracks).unwrap();
    assert!(few.rivals.len() == 3 && few.warnings.contains(&Warning::RivalLimit(3)), "{:?}", few.warnings);
    let again = Fit::new(j2()).solve(&tracks).unwrap();
    assert!(again.rivals.iter().map(|rival| rival.state).eq(fitted.rivals.iter().map(|rival| rival.state)));

    // A guess at a rival hides nothing, in a fit or a set; and an association says the same.
    let guess = fitted.rivals[count / 2].state;
    let guessed = Fit::new(j2()).guess(guess, day_zero()).solve(&tracks).unwrap();
    assert!(gained(&guessed.state) == 0.0 && guessed.rivals.iter().any(|rival| gained(&rival.state) == gained(&guess)));
    let solution = Iod::new(j2()).guess(guess).limits(Limits::new(8, 8)).solve(&Track::join(&tracks)).unwrap();
    assert!(gained(solution.set.nominal()) == 0.0 && solution.rivals.len() >= 12);
    let linked = &associate(&Fit::new(j2()), &tracks).groups[0].fit;
    assert!(gained(&linked.state) == 0.0 && linked.rivals.len() >= 12);
    let unlisted = &associate(&Fit::new(j2()).max_rivals(0), &tracks).groups[0].fit;
    assert!(unlisted.rivals.is_empty() && unlisted.warnings.contains(&Warning::RivalLimit(0)));
}

#[test]
fn rivals_move_with_the_result_to_another_epoch() {
    let scene = Scene::new(j2(), keplerian(42_164.0, 0.0005, 4.0), 1);
    let (tracks, later) = (scene.at_hours(&[0.0, 120.0], (3, 40.0), ANGLES), day_zero() + 2.3 * DAY);
    let (first, moved) = (Fit::new(j2()).solve(&tracks).unwrap(), Fit::new(j2()).epoch(later).solve(&tracks).unwrap());
    assert!(!first.rivals.is_empty() && first.rivals.len() == moved.rivals.len());
    for (rival, moved) in first.rivals.iter().zip(&moved.rivals) {
        assert!(holds(&moved.bounds, &j2().propagate(&rival.state, day_zero(), later).unwrap()));
    }
}

#[test]
fn the_true_root_of_three_directions_is_always_among_those_given() {
    let (sigmas, mut with_rivals) = (Quantity::OPTICAL.map(|angle| (angle, ARCSEC)), 0);
    for (truth, hours) in [
        (keplerian(42_164.0, 0.0003, 0.05), [0.0, 1.7, 51.5]),
        (keplerian(42_164.0, 0.0003, 3.0), [0.0, 28.5, 51.0]),
        (keplerian(42_164.0, 0.0003, 9.0), [0.0, 0.1, 1.6]),
        (keplerian(26_560.0, 0.7, 63.4), [0.0, 2.0, 23.0]),
        (keplerian(24_500.0, 0.71, 18.0), [0.0, 1.5, 21.5]),
        (keplerian(26_560.0, 0.01, 55.0), [0.0, 1.0, 24.5]),
    ] {
        let scene = Scene::new(j2(), truth, 1);
        let tracks = scene.at_hours(&hours, (1, 0.0), &sigmas);
        let solution = Iod::new(j2()).limits(Limits::new(20, 64)).solve(&Track::join(&tracks)).unwrap();
        let fitted = Fit::new(j2()).solve(&tracks).unwrap();
        for (bounds, rivals) in [(solution.set.bounds(), &solution.rivals), (fitted.bounds, &fitted.rivals)] {
            assert!(holds(&bounds, &truth) || rivals.iter().any(|rival| scene.is_rival(rival)), "{hours:?}");
        }
        with_rivals += usize::from(!fitted.rivals.is_empty());
    }
    assert!(with_rivals > 0);
}

#[test]
fn directions_that_no_orbit_joins_are_never_blamed_on_a_decay() {
    let scene = Scene::new(with_cd(2.2), keplerian(7200.0, 0.002, 98.7), 2);
    for turn in [0.3, 1.0, 2.0] {
        let mut tracks = scene.passes(1.0, 3, (2, 2.0), ANGLES);
        changed(&mut tracks, 1, |o| o.measurements_mut()[0].value += turn);
        let outcomes = [
            Fit::new(with_cd(2.2)).solve(&tracks).map(|fitted| fitted.warnings.len() + fitted.outliers.len()),
            Iod::new(with_cd(2.2))
                .limits(Limits::new(2, 2))
                .solve(&Track::join(&tracks))
                .map(|found| found.warnings.len()),
        ];
        for outcome in outcomes {
            assert!(
                outcome.as_ref().map_or_else(|cause| !cause.to_string().contains("decayed"), |&doubts| doubts > 0),
                "{outcome:?}"
            );
        }
    }
}

/// Reads the square of the distance to a point, which no built-in guess knows.
#[derive(Clone)]
struct Beacon(Vector3<f64>);

impl Observer for Beacon {
    fn measure<T: Real>(&self, _: Epoch, state: &State<T>, _: &[Quantity], values: &mut [T]) {
        values.fill((state.position - self.0.map(T::from)).norm_squared());
    }
}

struct Given(Vec<State>);

impl Guesser<Beacon> for Given {
    fn guesses(&self, observations: &[&Observation<Beacon>]) -> Vec<Guess> {
        self.0.iter().map(|&state| (state, observations[0].epoch)).collect()
    }
}

#[test]
fn a_users_guesses_find_an_orbit_and_its_mirror_image() {
    // Beacons in the equator's plane cannot tell north from south.
    let (truth, epochs) = (keplerian(9000.0, 0.05, 40.0), instants(day_zero(), 100.0, 12));
    let track = |(seed, place): (u64, Vector3<f64>)| {
        let exact = Track::simulate(
            &Kepler,
            &truth,
            day_zero(),
            Beacon(place * 6400.0),
            &epochs,
            &[(Quantity::Other(0), 500.0)],
        );
        exact.unwrap().with_noise(1.0, &mut Noise::seeded(seed))
    };
    let tracks: Vec<_> = (0..).zip([Vector3::x(), Vector3::y(), -Vector3::x()]).map(track).collect();
    let mirrored =
        |state: &State| State::from(std::array::from_fn(|k| state.to_array()[k] * if k % 3 == 2 { -1.0 } else { 1.0 }));
    let rough = State { position: truth.position * 1.05, velocity: truth.velocity * 0.95 };
    assert!(Fit::new(Kepler).solve(&tracks).unwrap_err().to_string().contains("a first guess needs"));

    let guesser = Given(vec![rough, mirrored(&rough)]);
    let fitted = Fit::new(Kepler).solve_with(&tracks, &guesser).unwrap();
    let solution = Iod::new(Kepler).solve_with(&Track::join(&tracks), &guesser).unwrap();
    for (bounds, rivals) in [(fitted.bounds, fitted.rivals), (solution.set.bounds(), solution.rivals)] {
        assert_eq!(rivals.len(), 1);
        assert!([truth, mirrored(&truth)].iter().all(|state| holds(&bounds, state) != holds(&rivals[0].bounds, state)));
    }
}

#[test]
fn a_mistyped_year_is_an_outlier() {
    let scene = Scene::new(j2(), keplerian(7150.0, 0.004, 74.0), 2);
    let mut tracks = scene.passes(9.0, 10, (1, 0.0), ANGLES);
    for years in [3.0, -4.0] {
        changed(&mut tracks, 4, |o| o.epoch = o.epoch + years * 365.0 * DAY);
        let (fitted, stray) = (Fit::new(j2()).solve(&tracks).unwrap(), tracks[4].start().unwrap());
        assert!(fitted.epoch == day_zero() && holds(&fitted.bounds, &scene.truth) && fitted.outliers == [stray]);
        assert_eq!(fitted.warnings, [Warning::StrayTime(stray)]);

        // In an update, the prior counts among the instants that show which one is astray. Its span holds the others.
        let earlier = Fit::new(j2()).solve(&[&tracks[..2], &tracks[5..]].concat()).unwrap();
        let prior = orbitset::fit::Prior::new(&earlier.set).unwrap();
        let updated = Fit::new(j2()).update(&prior, &tracks[2..5]).unwrap();
        assert!(
            updated.outliers == [stray] && updated.warnings == [Warning::StrayTime(stray), Warning::PriorOverlap],
            "{:?}",
            updated.warnings
        );
    }
}

#[test]
fn a_set_that_drag_decides_says_so() {
    let scene = Scene::new(with_cd(2.2), keplerian(6700.0, 0.001, 51.6), 3);
    let track = Track::join(&scene.passes(10.0, 4, (2, 10.0), ANGLES));
    let solution = Iod::new(with_cd(2.2)).limits(Limits::new(4, 4)).solve(&track).unwrap();
    assert!(solution.warnings.contains(&Warning::UnestimatedForce), "{:?}", solution.warnings);
}

#[test]
fn rivals_of_many_observations_are_judged_on_them_all() {
    let scene = Scene::new(j2(), keplerian(42_164.0, 0.0005, 4.0), 1);
    let tracks = scene.at_hours(&[0.0, 480.0], (300, 0.2), ANGLES);
    let (fitted, all) = (Fit::new(j2()).max_rivals(8).solve(&tracks).unwrap(), Track::join(&tracks));
    let cost =
        |state: &State| all.residuals(&j2(), state, day_zero()).unwrap().iter().map(|r| r.sigmas.powi(2)).sum::<f64>();
    assert!(!fitted.rivals.is_empty());
    for rival in &fitted.rivals {
        assert!(
            cost(&rival.state) < cost(&fitted.state) + 20.1
                && (rival.rms.powi(2) * 1200.0 - cost(&rival.state)).abs() < 1.0
        );
    }
}
