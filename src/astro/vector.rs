//! Vectors of any scalar, and their products with plain ones.
//!
//! nalgebra's own `dot`, `cross` and `norm` work on polynomials too. These copy less, and never
//! spend a polynomial product on a plain number.

use nalgebra::Matrix3;
pub use nalgebra::Vector3;

use crate::taylor::Real;
use crate::taylor::series::binomial;

/// A plain vector as a vector of constants.
#[inline]
pub fn lift<T: Real>(plain: &Vector3<f64>) -> Vector3<T> {
    Vector3::new(plain.x.into(), plain.y.into(), plain.z.into())
}

/// The constant parts.
#[inline]
pub fn values<T: Real>(v: &Vector3<T>) -> Vector3<f64> {
    Vector3::new(v[0].value(), v[1].value(), v[2].value())
}

/// `v + plain`.
#[inline]
pub fn offset<T: Real>(v: &Vector3<T>, plain: &Vector3<f64>) -> Vector3<T> {
    let mut sum = *v;
    (0..3).for_each(|k| sum[k] += plain[k]);
    sum
}

/// `a · b`.
#[inline(always)]
pub fn dot<T: Real>(a: &Vector3<T>, b: &Vector3<T>) -> T {
    T::sum_of_products([(1.0, &a[0], &b[0]), (1.0, &a[1], &b[1]), (1.0, &a[2], &b[2])])
}

/// `|v|`.
#[inline]
pub fn norm<T: Real>(v: &Vector3<T>) -> T {
    dot(v, v).sqrt()
}

/// `sqrt(square)^exponent`, in one series.
#[inline]
pub(crate) fn root_power<T: Real>(square: &T, exponent: i32) -> T {
    let x = square.value();
    let (power, half) = (x.sqrt().powi(exponent), f64::from(exponent) / 2.0);
    if const { T::ORDER <= 1 } {
        return (*square * (half * power / x)).with_value(power);
    }
    square.apply_scaled_series(x.recip(), |series| binomial(series, power, half))
}

/// `a × b`.
#[inline]
pub fn cross<T: Real>(a: &Vector3<T>, b: &Vector3<T>) -> Vector3<T> {
    let minor = |i: usize, j: usize| T::sum_of_products([(1.0, &a[i], &b[j]), (-1.0, &a[j], &b[i])]);
    Vector3::new(minor(1, 2), minor(2, 0), minor(0, 1))
}

/// `v · plain`.
#[inline]
pub fn along<T: Real>(v: &Vector3<T>, plain: &Vector3<f64>) -> T {
    T::combination([(plain[0], &v[0]), (plain[1], &v[1]), (plain[2], &v[2])])
}

/// `matrix v`.
#[inline]
pub fn rotate<T: Real>(matrix: &Matrix3<f64>, v: &Vector3<T>) -> Vector3<T> {
    let row = |k: usize| along(v, &matrix.row(k).transpose());
    Vector3::new(row(0), row(1), row(2))
}

/// `factor v`.
#[inline]
pub fn scaled<T: Real>(v: &Vector3<T>, factor: &T) -> Vector3<T> {
    Vector3::new(v[0].times(factor), v[1].times(factor), v[2].times(factor))
}

/// `sum += factor v`.
#[inline]
pub fn add_multiple<T: Real>(sum: &mut Vector3<T>, v: &Vector3<T>, factor: &T) {
    for k in 0..3 {
        sum[k].add_product(&v[k], factor);
    }
}

/// `sum += factor plain`.
#[inline]
pub fn add_along<T: Real>(sum: &mut Vector3<T>, plain: &Vector3<f64>, factor: &T) {
    for k in 0..3 {
        sum[k].add_scaled(factor, plain[k]);
    }
}

/// `x a + y b`.
#[inline]
pub fn combine<T: Real>(x: &T, a: &Vector3<T>, y: &T, b: &Vector3<T>) -> Vector3<T> {
    let component = |k: usize| T::sum_of_products([(1.0, x, &a[k]), (1.0, y, &b[k])]);
    Vector3::new(component(0), component(1), component(2))
}

/// The longitude, from x towards y, and the latitude of a direction.
#[inline]
pub fn spherical_angles<T: Real>(v: &Vector3<T>) -> (T, T) {
    let flat = T::sum_of_products([(1.0, &v[0], &v[0]), (1.0, &v[1], &v[1])]);
    (v[1].atan2(v[0]), v[2].atan2(flat.sqrt()))
}

/// The unit vector with this longitude and latitude.
#[inline]
pub fn direction<T: Real>(longitude: T, latitude: T) -> Vector3<T> {
    let ((sin_lon, cos_lon), (sin_lat, cos_lat)) = (longitude.sin_cos(), latitude.sin_cos());
    Vector3::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
}
