//! A conjunction message as a tree of elements, and that tree in either syntax.

use std::io::{self, Write};

use nalgebra::{Matrix6, Vector6};

use super::keywords::{
    self, AXES, COEFFICIENT_UNIT, COEFFICIENTS, METRES_IN_KM, OBJECTS, RADIUS, STATE_UNITS, VERSION,
};
use super::message::{ConjunctionMessage, ConjunctionObject};
use crate::astro::Epoch;
use crate::io::ccsds::COMPONENTS;
use crate::io::ccsds::frame::radial_to_gcrf;
use crate::io::identity::Identity;
use crate::io::write::ccsds::{time, value};

enum Element {
    /// A keyword, its value and any unit.
    Field(String, String, Option<&'static str>),
    /// Only XML shows these.
    Group(&'static str, Vec<Element>),
}

use Element::{Field, Group};

fn text(keyword: &str, content: &str) -> Element {
    Field(keyword.into(), value(content), None)
}

/// With the sixteen digits that the standard allows.
fn number(keyword: &str, number: f64, unit: Option<&'static str>) -> io::Result<Element> {
    let field = number.is_finite().then(|| Field(keyword.into(), format!("{number:.15e}"), unit));
    field.ok_or_else(|| io::Error::other(format!("{keyword} is not finite, or the orbit has no plane")))
}

impl Element {
    fn kvn(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Field(keyword, value, _) if keyword == "COMMENT" => writeln!(out, "COMMENT {value}"),
            Field(keyword, value, None) => writeln!(out, "{keyword} = {value}"),
            Field(keyword, value, Some(unit)) => writeln!(out, "{keyword} = {value} [{unit}]"),
            Group(_, elements) => elements.iter().try_for_each(|element| element.kvn(out)),
        }
    }

    fn xml(&self, out: &mut dyn Write, depth: usize) -> io::Result<()> {
        let indent = "  ".repeat(depth);
        match self {
            Field(keyword, value, unit) => {
                let value = value.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
                let unit = unit.map_or(String::new(), |unit| format!(" units=\"{unit}\""));
                writeln!(out, "{indent}<{keyword}{unit}>{value}</{keyword}>")
            }
            Group(_, elements) if elements.is_empty() => Ok(()),
            Group(name, elements) => {
                writeln!(out, "{indent}<{name}>")?;
                elements.iter().try_for_each(|element| element.xml(out, depth + 1))?;
                writeln!(out, "{indent}</{name}>")
            }
        }
    }
}

impl ConjunctionMessage {
    /// Writes it in keyword-value notation, with its date of creation.
    ///
    /// # Errors
    /// Those of `out`; and, before anything is written, if a number is not finite, an orbit has no plane, or the
    /// probability is not from 0 to 1.
    pub fn kvn(&self, out: &mut dyn Write, created: Epoch) -> io::Result<()> {
        let elements = self.elements(created)?;
        writeln!(out, "{VERSION} = 1.0")?;
        elements.iter().try_for_each(|element| element.kvn(out))
    }

    /// Writes it in XML, with its date of creation.
    ///
    /// # Errors
    /// As [`kvn`](Self::kvn).
    pub fn xml(&self, out: &mut dyn Write, created: Epoch) -> io::Result<()> {
        let elements = self.elements(created)?;
        writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<cdm id=\"{VERSION}\" version=\"1.0\">")?;
        elements.iter().try_for_each(|element| element.xml(out, 1))?;
        writeln!(out, "</cdm>")
    }

    fn elements(&self, created: Epoch) -> io::Result<[Element; 2]> {
        let [first, second] = &self.objects;
        let id = self.id.clone().unwrap_or_else(|| {
            let [first, second] = [first, second].map(|object| entry(&object.identity));
            format!("{first}_{second}_{}", time(self.time))
        });
        let header =
            vec![text("CREATION_DATE", &time(created)), text("ORIGINATOR", "ORBITSET"), text("MESSAGE_ID", &id)];
        let body = vec![self.relative()?, segment(OBJECTS[0], first)?, segment(OBJECTS[1], second)?];
        Ok([Group("header", header), Group("body", body)])
    }

    /// The second object as the first sees it.
    fn relative(&self) -> io::Result<Element> {
        let [first, second] = self.objects.each_ref().map(|object| Vector6::from(object.state.to_array()));
        let apart = radial_to_gcrf(&self.objects[0].state).tr_mul(&(second - first)) * METRES_IN_KM;
        let component = |k: usize| {
            let (kind, unit) = [("POSITION", "m"), ("VELOCITY", "m/s")][k / 3];
            number(&format!("RELATIVE_{kind}_{}", AXES[k % 3]), apart[k], Some(unit))
        };
        let comment = |radius| Field("COMMENT".into(), format!("{RADIUS} = {radius} [m]"), None);
        let mut elements: Vec<_> = self.radius_m.map(comment).into_iter().collect();
        elements.extend([
            text("TCA", &time(self.time)),
            number("MISS_DISTANCE", apart.fixed_rows::<3>(0).norm(), Some("m"))?,
            number("RELATIVE_SPEED", apart.fixed_rows::<3>(3).norm(), Some("m/s"))?,
            Group("relativeStateVector", (0..6).map(component).collect::<io::Result<_>>()?),
        ]);
        if let Some(probability) = self.probability {
            if !(0.0..=1.0).contains(&probability) {
                return Err(io::Error::other(format!("the probability {probability} is not from 0 to 1")));
            }
            elements.push(number("COLLISION_PROBABILITY", probability, None)?);
        }
        elements.extend(self.method.iter().map(|method| text("COLLISION_PROBABILITY_METHOD", method)));
        Ok(Group("relativeMetadataData", elements))
    }
}

/// An object's entry in its catalogue.
fn entry(identity: &Identity) -> String {
    value(&identity.number.map_or(String::new(), |number| number.to_string()))
}

fn segment(label: &str, object: &ConjunctionObject) -> io::Result<Element> {
    let ConjunctionObject { identity, state, covariance, coefficients } = object;
    let metadata = [
        ("OBJECT", label),
        ("OBJECT_DESIGNATOR", &entry(identity)),
        ("CATALOG_NAME", if identity.number.is_some() { "SATCAT" } else { "UNKNOWN" }),
        ("OBJECT_NAME", identity.name.as_deref().unwrap_or_default()),
        ("INTERNATIONAL_DESIGNATOR", identity.designator.as_deref().unwrap_or_default()),
        ("EPHEMERIS_NAME", "NONE"),
        ("COVARIANCE_METHOD", "CALCULATED"),
        ("MANEUVERABLE", "N/A"),
        ("REF_FRAME", "GCRF"),
    ];
    let coefficients = COEFFICIENTS.iter().zip(*coefficients);
    let coefficients = coefficients.filter_map(|(keyword, own)| Some(number(keyword, own?, Some(COEFFICIENT_UNIT))));
    let components = state.to_array();
    let components = (0..6).map(|k| number(COMPONENTS[k], components[k], Some(STATE_UNITS[k / 3])));
    let map = radial_to_gcrf(state);
    let radial: Matrix6<f64> = map.transpose() * covariance * map * METRES_IN_KM.powi(2);
    let covariance = keywords::covariance().map(|(keyword, (row, column), unit)| {
        // Rounding in the turn can take a variance of zero below it.
        let is_rounding = row == column && (-1e-14 * radial.amax()..0.0).contains(&radial[(row, row)]);
        number(&keyword, if is_rounding { 0.0 } else { radial[(row, column)] }, Some(unit))
    });
    let data = vec![
        Group("additionalParameters", coefficients.collect::<io::Result<_>>()?),
        Group("stateVector", components.collect::<io::Result<_>>()?),
        Group("covarianceMatrix", covariance.collect::<io::Result<_>>()?),
    ];
    let metadata = metadata.iter().map(|(keyword, content)| text(keyword, content)).collect();
    Ok(Group("segment", vec![Group("metadata", metadata), Group("data", data)]))
}
