//! Answers as tables for people.

use std::fmt::{self, Display, Formatter};

use super::answer::{Answer, Body, ChainCounts, Estimated, FitBody, Forecast, RivalBody, Verdict};
use super::findings::{Aim, Candidate, Identified, ManoeuvreReport, Pass};
use super::kept_body::ObjectBody;
use super::kept_body::minute;
use super::orbit_body::{Elements, Orbit, Ranged};
use super::table::{Table, number};
use crate::observe::{QUANTITIES, Quantity};

/// A heading names no more tracks than this.
const NAMED_TRACKS: usize = 8;
/// A micrometre a second, in km/s: no orbit is known better.
const FINEST_DECIMALS: usize = 9;
/// A femtosecond, for a delay in seconds.
const FINEST_OWN_DECIMALS: usize = 15;

pub(super) fn plural(count: usize) -> &'static str {
    if count == 1 { "" } else { "s" }
}

/// What people look for first, with its decimals.
fn headline(elements: &Elements) -> [(&'static str, Ranged, usize); 4] {
    [
        ("period (min)", elements.period_min, 4),
        ("perigee height (km)", elements.perigee_height_km, 3),
        ("apogee height (km)", elements.apogee_height_km, 3),
        ("inclination (deg)", elements.i_deg, 5),
    ]
}

fn other_elements(elements: &Elements) -> [(&'static str, Ranged, usize); 5] {
    [
        ("semi-major axis (km)", elements.a_km, 3),
        ("eccentricity", elements.e, 6),
        ("ascending node (deg)", elements.raan_deg, 5),
        ("argument of perigee (deg)", elements.argp_deg, 5),
        ("argument of latitude (deg)", elements.u_deg, 5),
    ]
}

fn state(orbit: &Orbit) -> impl Iterator<Item = (&'static str, Ranged, usize)> {
    let names = [("x (km)", 3), ("y (km)", 3), ("z (km)", 3), ("vx (km/s)", 6), ("vy (km/s)", 6), ("vz (km/s)", 6)];
    names.into_iter().zip(orbit.columns()).map(|((name, decimals), (_, ranged))| (name, ranged, decimals))
}

/// What the sensor would read of the quantities that are `wanted`.
fn readings(forecast: &Forecast, wanted: fn(Quantity) -> bool) -> impl Iterator<Item = (String, Ranged, usize)> {
    let rows = QUANTITIES.iter().filter(move |row| wanted(row.quantity));
    rows.filter_map(|row| Some((format!("{} ({})", row.name, row.unit.symbol), *forecast.pointing.get(row.column)?, 4)))
}

/// The same for the quantities of a user's own, whose units may have any size.
fn own_readings(forecast: &Forecast) -> impl Iterator<Item = (&'static str, Ranged, usize)> {
    let own = forecast.pointing.iter().filter(|(key, _)| QUANTITIES.iter().all(|row| row.column != **key));
    own.map(|(&key, &ranged)| (key, ranged, decimals_of(reach(ranged), FINEST_OWN_DECIMALS)))
}

/// How far the farther bound is from the value.
fn reach(Ranged { value, lower, upper }: Ranged) -> f64 {
    if value.is_finite() { (upper - value).max(value - lower) } else { f64::INFINITY }
}

/// The decimals that give a distance to two digits.
fn decimals_of(distance: f64, most: usize) -> usize {
    ((1.0 - distance.log10().floor()) as usize).min(most)
}

/// The reach of a value that is given to so many decimals.
fn within(ranged: Ranged, decimals: usize) -> String {
    number(reach(ranged), decimals_of(reach(ranged), decimals.max(FINEST_DECIMALS)))
}

fn add_bounded(table: &mut Table, rows: impl IntoIterator<Item = (impl Into<String>, Ranged, usize)>) {
    for (name, ranged, decimals) in rows {
        let [value, lower, upper] = [ranged.value, ranged.lower, ranged.upper].map(|x| number(x, decimals));
        table.add([name.into(), value, within(ranged, decimals), lower, upper]);
    }
}

fn bounds_at(orbit: &Orbit) -> Table {
    Table::new([&orbit.epoch.to_string(), "value", "within", "lower", "upper"])
}

fn add_orbit(table: &mut Table, orbit: &Orbit) {
    if !orbit.elements.are_undefined() {
        add_bounded(table, headline(&orbit.elements).into_iter().chain(other_elements(&orbit.elements)));
    }
    add_bounded(table, state(orbit));
}

fn orbit(f: &mut Formatter, orbit: &Orbit) -> fmt::Result {
    let mut table = bounds_at(orbit);
    add_orbit(&mut table, orbit);
    table.fmt(f)
}

fn rivals(f: &mut Formatter, rivals: &[RivalBody]) -> fmt::Result {
    let has_elements = rivals.iter().any(|rival| !rival.orbit.elements.are_undefined());
    let names: &[_] = if has_elements {
        &["period (min)", "perigee (km)", "apogee (km)", "inclination (deg)"]
    } else {
        &["x (km)", "y (km)", "z (km)"]
    };
    let mut table = Table::new(["rival", "rms"].into_iter().chain(names.iter().flat_map(|&name| [name, "within"])));
    for (k, RivalBody { orbit, rms, outliers, warnings, .. }) in (1..).zip(rivals) {
        let shown: Vec<_> =
            if has_elements { headline(&orbit.elements).into() } else { state(orbit).take(3).collect() };
        let figures =
            shown.into_iter().map(|(_, own, decimals)| [number(own.value, decimals - 2), within(own, decimals)]);
        table.add([format!("{k}"), number(*rms, 2)].into_iter().chain(figures.flatten()));
        if !outliers.is_empty() {
            table.remark(format!("rejects {}", outliers.len()));
        }
        if !warnings.is_empty() {
            table.remark("rough bounds");
        }
    }
    table.fmt(f)
}

fn chain(f: &mut Formatter, steps: &[ChainCounts]) -> fmt::Result {
    let mut table = Table::new(["domains at hour", "propagated", "projected", "pruned", "merged"]);
    for &ChainCounts { time, propagated, projected, pruned, merged, outlier } in steps {
        let counts = [propagated, projected, pruned, merged].map(|count| count.to_string());
        table.add([number((time - steps[0].time) / 3600.0, 3)].into_iter().chain(counts));
        if outlier {
            table.remark("outlier");
        }
    }
    table.fmt(f)
}

fn fit(f: &mut Formatter, body: &FitBody) -> fmt::Result {
    writeln!(f, "residuals {:.2} sigma, {} outlier{}", body.rms, body.outliers.len(), plural(body.outliers.len()))?;
    orbit(f, &body.orbit)?;
    let squares: Vec<_> =
        body.residuals.iter().filter(|own| own.unit == "hz" && !own.outlier).map(|own| own.value.powi(2)).collect();
    if !squares.is_empty() {
        writeln!(
            f,
            "  residuals of the frequency: {:.2} Hz rms",
            (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
        )?;
    }
    for Estimated { name, value, sigma, value_m2_kg, sigma_m2_kg } in &body.parameters {
        let per_mass =
            value_m2_kg.zip(*sigma_m2_kg).map(|(value, sigma)| format!(", or {value:.4} ± {sigma:.4} m²/kg"));
        writeln!(f, "  {} = {value:.3} ± {sigma:.3}{}", name.escape_debug(), per_mass.unwrap_or_default())?;
    }
    for (guess, rank) in body.guesses.iter().zip(["nearest", "next"]) {
        let rank = if guess.won { "winning" } else { rank };
        let name = guess.object.number.map(|number| number.to_string()).or(guess.object.name.clone());
        let name = name.unwrap_or_else(|| format!("number {} in the file", guess.place));
        writeln!(f, "  {rank} guess: {}, {:.1} km away", name.escape_debug(), guess.distance_km)?;
    }
    body.manoeuvres.iter().try_for_each(|burn| writeln!(f, "  {burn}"))?;
    body.outliers.iter().try_for_each(|time| writeln!(f, "  outlier: {time}"))?;
    rivals(f, &body.rivals)?;
    if f.alternate() { chain(f, &body.chain) } else { Ok(()) }
}

fn forecast(f: &mut Formatter, body: &Forecast) -> fmt::Result {
    writeln!(f, "{} domain{}", body.domains, plural(body.domains))?;
    let mut table = bounds_at(&body.orbit);
    add_bounded(&mut table, readings(body, |_| true));
    add_bounded(&mut table, own_readings(body));
    add_orbit(&mut table, &body.orbit);
    for rival in &body.rivals {
        table.add(["or a rival:".into()]);
        add_bounded(&mut table, state(&rival.orbit).take(if rival.pointing.is_empty() { 3 } else { 0 }));
        add_bounded(&mut table, readings(rival, Quantity::is_angle));
        add_bounded(&mut table, own_readings(rival));
    }
    table.fmt(f)
}

fn verdict(f: &mut Formatter, Verdict { set, compatible, chi_squared, threshold, rival }: &Verdict) -> fmt::Result {
    let (not, set) = (if *compatible { "" } else { "not " }, set.join(", "));
    let rival = rival.map(|number| format!("rival {number} of ")).unwrap_or_default();
    let grounds = format!("chi-squared {chi_squared:.1}, limit {threshold:.1}");
    writeln!(f, "{not}compatible with {rival}the set of {} ({grounds})", set.escape_debug())
}

fn identified(f: &mut Formatter, Identified { candidates }: &Identified) -> fmt::Result {
    if candidates.is_empty() {
        return writeln!(f, "nothing in the catalogue explains it");
    }
    writeln!(f, "{} candidate{}", candidates.len(), plural(candidates.len()))?;
    let mut table = Table::new(["object", "age (days)", "late (s)", "aside (km)", "rms", "score"]);
    for Candidate { object, set, age_days, time_error_s, cross_track_km, rms, score } in candidates {
        let label = Some(object.label()).filter(|own| !own.is_empty());
        let names: Vec<_> = label.into_iter().chain(set.first().map(|first| format!("set of {first}"))).collect();
        let [late, aside] = [time_error_s, cross_track_km].map(|own| own.map_or("-".into(), |own| number(own, 2)));
        let name = names.join(" ").replace(char::is_control, "?");
        table.add([name, number(*age_days, 2), late, aside, number(*rms, 2), number(*score, 1)]);
    }
    table.fmt(f)
}

fn pass(f: &mut Formatter, Pass { start, end, probability, centre, radius_deg, pointings }: &Pass) -> fmt::Result {
    writeln!(f, "in view from {start} to {end}, with probability {probability:.3}")?;
    let mut table = Table::new(["time", "ra (deg)", "dec (deg)", "az (deg)", "el (deg)", "probability"]);
    let mut add = |&Aim { time, ra_deg, dec_deg, az_deg, el_deg, probability }: &Aim, remark: String| {
        let figures = [(ra_deg, 4), (dec_deg, 4), (az_deg, 3), (el_deg, 3), (probability, 3)];
        table.add([time.to_string()].into_iter().chain(figures.map(|(x, decimals)| number(x, decimals))));
        table.remark(remark);
    };
    add(centre, format!("within {radius_deg:.3} deg"));
    (1..).zip(pointings.iter().flatten()).for_each(|(k, aim)| add(aim, format!("field {k}")));
    table.fmt(f)
}

fn object(f: &mut Formatter, Answer { tracks, object, .. }: &Answer, body: &ObjectBody) -> fmt::Result {
    let ([period, perigee, apogee, inclination, reach], count) = (body.cells(), tracks.len());
    let seen = body.last_seen.map_or("never seen".into(), |last| format!("last {}", minute(last)));
    write!(f, "{:<16} {count:>3} track{:<1}  {seen:<21}  {period:>7} min  ", object.label(), plural(count))?;
    writeln!(
        f,
        "{perigee:>5} x {apogee:>5} km  {inclination:>6} deg  within {reach} km{}",
        if body.retired { "  retired" } else { "" }
    )?;
    if let Some(history) = &body.history {
        orbit(f, &body.orbit)?;
        history.fmt(f)?;
    }
    body.manoeuvres.iter().try_for_each(|burn| writeln!(f, "  {burn}"))
}

/// An answer's heading and rows, without its warnings.
pub(super) struct Figures<'a>(pub &'a Answer);

impl Display for Figures<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Answer { tracks, reason, body, .. } = self.0;
        let (named, rest) = tracks.split_at(tracks.len().min(NAMED_TRACKS));
        let more = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
        // An imported element set has its number in place of tracks.
        let is_import = matches!(body, Some(Body::Placement(_)))
            && self.0.object.number.is_some_and(|own| *tracks == [own.to_string()]);
        if !is_import && !matches!(body, Some(Body::Encounter(_) | Body::Object(_) | Body::Look(_))) {
            write!(f, "track{} {}{more}: ", plural(tracks.len()), named.join(", ").replace(char::is_control, "?"))?;
        }
        match body {
            None => writeln!(f, "failed: {}", reason.as_deref().unwrap_or_default()),
            Some(Body::Set(body)) => {
                writeln!(f, "{} domain{}, residuals {:.2} sigma", body.domains, plural(body.domains), body.rms)?;
                orbit(f, &body.orbit)?;
                rivals(f, &body.rivals)
            }
            Some(Body::Fit(body)) => fit(f, body),
            Some(Body::Forecast(body)) => forecast(f, body),
            Some(Body::Verdict(body)) => verdict(f, body),
            Some(Body::Identified(body)) => identified(f, body),
            Some(Body::Pass(body)) => pass(f, body),
            Some(Body::Decay(body)) => body.fmt(f),
            Some(Body::Encounter(body)) => body.fmt(f),
            Some(Body::Placement(body)) if self.0.object.is_unknown() => writeln!(f, "{body}"),
            Some(Body::Placement(body)) => writeln!(f, "{} ({body})", self.0.object.label()),
            Some(Body::Object(body)) => object(f, self.0, body),
            Some(Body::Look(body)) => {
                let (time, sensor) = (body.time.to_string(), body.sensor.escape_debug().to_string());
                writeln!(f, "{time:.19}  {sensor:<10} {:<16} {body}", self.0.object.label())
            }
        }?;
        self.0.rtn.iter().try_for_each(|errors| errors.fmt(f))
    }
}

impl Display for Answer {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Figures(self).fmt(f)?;
        if !self.updates.is_empty() {
            writeln!(f, "  updates the set of {}", self.updates.join(", ").escape_debug())?;
        }
        self.coded_warnings().iter().try_for_each(|warning| {
            let codes: Vec<_> = warning.codes.iter().rev().copied().collect();
            writeln!(f, "  warning: {} [{}]", warning.text, codes.join("] ["))
        })
    }
}

impl fmt::Display for ManoeuvreReport {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { time, earliest, latest, delta_v_m_s, lower_m_s, upper_m_s, .. } = self;
        let (early, late) = (*earliest - *time, *latest - *time);
        write!(
            f,
            "burn of {delta_v_m_s:.3} m/s ({lower_m_s:.3} to {upper_m_s:.3}) at {time} ({early:+.0} to {late:+.0} s)"
        )
    }
}

impl ObjectBody {
    /// The period in minutes, the heights of perigee and apogee in km, the inclination in degrees, and how far the bounds
    /// reach in km.
    pub(super) fn cells(&self) -> [String; 5] {
        let Orbit { elements, lower, upper, .. } = &self.orbit;
        let reach = (0..3).map(|k| (upper[k] - lower[k]).powi(2)).sum::<f64>().sqrt() / 2.0;
        let figures = [
            (elements.period_min.value, 2),
            (elements.perigee_height_km.value, 0),
            (elements.apogee_height_km.value, 0),
            (elements.i_deg.value, 2),
            (reach, 2),
        ];
        figures.map(|(value, decimals)| number(value, decimals))
    }
}
