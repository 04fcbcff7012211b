//! Coefficients computed by DACE at order 6 in 3 variables.

use approx::assert_relative_eq;
use orbitset::taylor::{Norm, Real, Taylor, map};
use serde_json::Value;

type P = Taylor<6, 3>;

fn reference() -> Value {
    serde_json::from_str(include_str!("../data/dace.json")).unwrap()
}

fn polynomial(terms: &Value) -> P {
    P::from_terms(serde_json::from_value::<Vec<([u8; 3], f64)>>(terms.clone()).unwrap())
}

/// To 1e-12 of the largest coefficient of the same order: a single one may cancel to nearly zero.
fn assert_matches(name: &str, got: P, expected: P) {
    assert_relative_eq!(got.value(), expected.value(), max_relative = 1e-12);
    let errors = (got - expected).order_norms(Norm::Max);
    for (error, size) in errors.into_iter().zip(expected.order_norms(Norm::Max)) {
        assert!(error <= 1e-12 * size, "{name}: off by {error:e} in an order of size {size:e}");
    }
}

fn compute(name: &str, u: P, w: P) -> P {
    match name {
        "u" => u,
        "w" => w,
        "u*w" => u * w,
        "u/w" => u / w,
        "powi(w,-3)" => w.powi(-3),
        "powf(u,1.5)" => u.powf(1.5),
        "cbrt(w)" => w.cbrt(),
        "hypot(u,w)" => u.hypot(w),
        "acosh(1+u)" => (1.0 + u).acosh(),
        "atan2(u,w)" => u.atan2(w),
        "atan2(w,u)" => w.atan2(u),
        "atan2(-u,w)" => (-u).atan2(w),
        "atan2(w,u-0.4)" => w.atan2(u - 0.4),
        "d/dx1(u/w)" => (u / w).derivative(0),
        "int dx2(u/w)" => (u / w).integral(1),
        "sqrt(u)" => u.sqrt(),
        "exp(u)" => u.exp(),
        "log(u)" => u.ln(),
        "sin(u)" => u.sin(),
        "cos(u)" => u.cos(),
        "tan(u)" => u.tan(),
        "asin(u)" => u.asin(),
        "acos(u)" => u.acos(),
        "atan(u)" => u.atan(),
        "sinh(u)" => u.sinh(),
        "cosh(u)" => u.cosh(),
        "tanh(u)" => u.tanh(),
        "asinh(u)" => u.asinh(),
        "atanh(u)" => u.atanh(),
        "erf(u)" => u.erf(),
        _ => panic!("no formula for {name}"),
    }
}

#[test]
fn functions_bounds_and_estimates_match() {
    let reference = reference();
    let functions = reference["functions"].as_object().unwrap();
    let (u, w) = (polynomial(&functions["u"]), polynomial(&functions["w"]));
    assert_eq!(functions.len(), 30);
    for (name, terms) in functions {
        let got = compute(name, u, w);
        assert_matches(name, got, polynomial(terms));
        let [lower, upper]: [f64; 2] = serde_json::from_value(reference["bounds"][name].clone()).unwrap();
        assert_relative_eq!(got.bounds().lower, lower, max_relative = 1e-12);
        assert_relative_eq!(got.bounds().upper, upper, max_relative = 1e-12);
    }
    for (name, estimate) in reference["next_order_norm"].as_object().unwrap() {
        let got = compute(name, u, w).next_order_estimate(Norm::Max).unwrap();
        assert_relative_eq!(got, estimate.as_f64().unwrap(), max_relative = 1e-12);
    }
}

#[test]
fn inversion_and_composition_match() {
    let reference = reference();
    let read = |name: &str| [0, 1, 2].map(|k| polynomial(&reference[name][k]));
    let forward = read("map");
    for (name, got) in
        [("map_inverse", map::invert(&forward).unwrap()), ("map_of_map", map::compose(&forward, &forward))]
    {
        got.into_iter().zip(read(name)).for_each(|(got, expected)| assert_matches(name, got, expected));
    }
}
