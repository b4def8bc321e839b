//! The services that never block and touch nothing but their operands.

use std::ffi::CString;

pub use crate::c_library::{
    acos, acosh, asin, asinh, atan, atan2, atanh, cbrt, cos, cosh, erf, erfc, exp, exp2, expm1, fma, fmod,
    hypot, log, log1p, log2, log10, nextafter, pow, round, sin, sinh, tan, tanh,
};
pub use crate::float_text::format_float;
use crate::{Failure, c_library, deliver};

pub fn ldexp(x: f64, exponent: i64) -> f64 {
    c_library::ldexp(x, exponent.clamp(i32::MIN.into(), i32::MAX.into()) as i32)
}

pub fn single_bits_of_float(x: f64) -> i64 {
    (x as f32).to_bits().into()
}

pub fn float_of_single_bits(bits: i64) -> f64 {
    f32::from_bits(bits as u32).into()
}

pub fn decimal_width(n: i64) -> i64 {
    i64::from(n.unsigned_abs().checked_ilog10().unwrap_or(0)) + 1 + i64::from(n < 0)
}

/// Writes nothing unless all of the number fits.
pub fn format_int(n: i64, room: &mut [u8]) -> i64 {
    let width = decimal_width(n);
    if let Some(text) = room.get_mut(..width as usize) {
        text[0] = b'-';
        write_digits(n.unsigned_abs(), &mut text[usize::from(n < 0)..]);
    }
    width
}

/// Fills `digits` with the last digits of `n`, two to a division.
pub(crate) fn write_digits(mut n: u64, digits: &mut [u8]) {
    let mut pairs = digits.rchunks_exact_mut(2);
    for pair in &mut pairs {
        let low = (n % 100) as u8;
        pair.copy_from_slice(&[b'0' + low / 10, b'0' + low % 10]);
        n /= 100;
    }
    if let [digit] = pairs.into_remainder() {
        *digit = b'0' + (n % 10) as u8;
    }
}

/// Gives the NaN whose bits are all ones for text that is no float.
pub fn parse_float(text: &[u8]) -> f64 {
    // Rust's parser is the faster, and C's also knows hexadecimal and skips leading space.
    let plain = str::from_utf8(text).ok().and_then(|text| text.parse().ok());
    let general = || {
        let without_underscores: Vec<u8> = text.iter().copied().filter(|&byte| byte != b'_').collect();
        c_library::strtod(&CString::new(without_underscores).ok()?)
    };
    plain.or_else(general).unwrap_or(f64::from_bits(u64::MAX))
}

/// Reads a range of the text as a decimal number. Anything else gives a float that is not finite.
pub fn parse_decimal(text: &[u8], start: i64, stop: i64) -> f64 {
    let range = text.get(start as usize..stop as usize);
    range.and_then(|range| str::from_utf8(range).ok()?.parse().ok()).unwrap_or(f64::NAN)
}

pub fn error_text(result: i64, room: &mut [u8]) -> i64 {
    deliver(Failure(result.wrapping_neg() as i32).to_string().as_bytes(), room)
}
