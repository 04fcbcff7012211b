//! Answers as tables for people.

use std::fmt::{self, Display, Formatter};

use super::answer::{
    Answer, Body, ChainCounts, Elements, Estimated, FitBody, Forecast, Orbit, Ranged, RivalBody, Verdict,
};
use super::findings::{Aim, Candidate, Identified, Manoeuvre, Pass};

/// A heading names no more tracks than this.
const NAMED_TRACKS: usize = 8;

fn plural(count: usize) -> &'static str {
    if count == 1 { "" } else { "s" }
}

fn row(f: &mut Formatter, name: &str, Ranged { value, lower, upper }: Ranged, decimals: usize) -> fmt::Result {
    writeln!(f, "  {name:<16}{value:>18.decimals$}{lower:>18.decimals$}{upper:>18.decimals$}")
}

fn orbit(f: &mut Formatter, orbit: &Orbit) -> fmt::Result {
    writeln!(f, "  {:<30}{:>4}{:>18}{:>18}", orbit.epoch.to_string(), "", "lower", "upper")?;
    orbit.columns().try_for_each(|(name, ranged)| row(f, name, ranged, if name.ends_with("_km") { 3 } else { 6 }))
}

fn rivals(f: &mut Formatter, rivals: &[RivalBody]) -> fmt::Result {
    if !rivals.is_empty() {
        writeln!(f, "  rival   rms{:>30}{:>27}{:>27}", "a_km, lower, upper", "e, lower, upper", "i_deg, lower, upper")?;
    }
    for (number, RivalBody { orbit, rms, outliers, warnings, .. }) in (1..).zip(rivals) {
        write!(f, "  {number:>5}{rms:>6.2}")?;
        let Elements { a_km, e, i_deg, .. } = orbit.elements;
        for (Ranged { value, lower, upper }, width, decimals) in [(a_km, 9, 1), (e, 8, 4), (i_deg, 8, 2)] {
            write!(f, " {value:>width$.decimals$} {lower:>width$.decimals$} {upper:>width$.decimals$}")?;
        }
        let rejected = if outliers.is_empty() { String::new() } else { format!("  rejects {}", outliers.len()) };
        writeln!(f, "{rejected}{}", if warnings.is_empty() { "" } else { "  rough bounds" })?;
    }
    Ok(())
}

fn fit(f: &mut Formatter, body: &FitBody) -> fmt::Result {
    writeln!(f, "residuals {:.2} sigma, {} outliers", body.rms, body.outliers.len())?;
    orbit(f, &body.orbit)?;
    for Estimated { name, value, sigma } in &body.parameters {
        writeln!(f, "  {} = {value:.3} ± {sigma:.3}", name.escape_debug())?;
    }
    body.manoeuvres.iter().try_for_each(|burn| writeln!(f, "  {burn}"))?;
    body.outliers.iter().try_for_each(|time| writeln!(f, "  outlier: {time}"))?;
    rivals(f, &body.rivals)?;
    let Some(first) = body.chain.first() else { return Ok(()) };
    writeln!(f, "  domains at hour  propagated  projected  pruned  merged")?;
    body.chain.iter().try_for_each(|ChainCounts { time, propagated, projected, pruned, merged, outlier }| {
        let (hours, mark) = ((*time - first.time) / 3600.0, if *outlier { "  outlier" } else { "" });
        writeln!(f, "  {hours:15.3}{propagated:12}{projected:11}{pruned:8}{merged:8}{mark}")
    })
}

fn forecast(f: &mut Formatter, body: &Forecast) -> fmt::Result {
    writeln!(f, "{} domain{}", body.domains, plural(body.domains))?;
    orbit(f, &body.orbit)?;
    body.pointing.iter().try_for_each(|(name, reading)| row(f, name, *reading, 4))?;
    for rival in &body.rivals {
        writeln!(f, "  or a rival:")?;
        let position = rival.orbit.columns().take(if rival.pointing.is_empty() { 3 } else { 0 });
        let angles = rival.pointing.iter().map(|(name, reading)| (*name, *reading));
        position
            .chain(angles.filter(|(name, _)| name.ends_with("_deg")))
            .try_for_each(|(name, own)| row(f, name, own, 4))?;
    }
    Ok(())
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
    writeln!(f, "  {:<32}{:>10}{:>10}{:>12}{:>8}{:>9}", "object", "age_days", "late_s", "aside_km", "rms", "score")?;
    candidates.iter().try_for_each(|Candidate { object, set, age_days, time_error_s, cross_track_km, rms, score }| {
        let names = [object.number.map(|number| number.to_string()), object.name.clone().or(object.designator.clone())];
        let names: Vec<_> =
            names.into_iter().flatten().chain(set.first().map(|first| format!("set of {first}"))).collect();
        let [late, aside] = [time_error_s, cross_track_km].map(|own| own.map_or("-".into(), |own| format!("{own:.2}")));
        let name = names.join(" ").replace(char::is_control, "?");
        writeln!(f, "  {name:<32}{age_days:>10.2}{late:>10}{aside:>12}{rms:>8.2}{score:>9.1}")
    })
}

fn pass(f: &mut Formatter, Pass { start, end, probability, centre, radius_deg, pointings }: &Pass) -> fmt::Result {
    writeln!(f, "in view from {start} to {end}, with probability {probability:.3}")?;
    writeln!(f, "  {:<28}{:>10}{:>10}{:>10}{:>10}{:>13}", "", "ra_deg", "dec_deg", "az_deg", "el_deg", "probability")?;
    let row = |f: &mut Formatter, Aim { time, ra_deg, dec_deg, az_deg, el_deg, probability }: &Aim| {
        write!(
            f,
            "  {:<28}{ra_deg:>10.4}{dec_deg:>10.4}{az_deg:>10.3}{el_deg:>10.3}{probability:>13.3}",
            time.to_string()
        )
    };
    row(f, centre)?;
    writeln!(f, "  within {radius_deg:.3} deg")?;
    (1..).zip(pointings.iter().flatten()).try_for_each(|(k, aim)| row(f, aim).and_then(|()| writeln!(f, "  field {k}")))
}

/// An answer's heading and rows, without its warnings.
pub(super) struct Figures<'a>(pub &'a Answer);

impl Display for Figures<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Answer { tracks, reason, body, .. } = self.0;
        let (named, rest) = tracks.split_at(tracks.len().min(NAMED_TRACKS));
        let more = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
        write!(f, "track{} {}{more}: ", plural(tracks.len()), named.join(", ").replace(char::is_control, "?"))?;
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
        }
    }
}

impl Display for Answer {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Figures(self).fmt(f)?;
        if !self.updates.is_empty() {
            writeln!(f, "  updates the set of {}", self.updates.join(", ").escape_debug())?;
        }
        self.warnings.iter().try_for_each(|warning| writeln!(f, "  warning: {warning}"))
    }
}

impl fmt::Display for Manoeuvre {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { time, earliest, latest, delta_v_m_s, lower_m_s, upper_m_s, .. } = self;
        let (early, late) = (*earliest - *time, *latest - *time);
        write!(
            f,
            "burn of {delta_v_m_s:.3} m/s ({lower_m_s:.3} to {upper_m_s:.3}) at {time} ({early:+.0} to {late:+.0} s)"
        )
    }
}
