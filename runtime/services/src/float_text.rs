//! Floats as text, digit for digit as C's `%f`, `%e` and `%g` and OCaml's `%h` give them.

use std::io::Write;

use crate::compute::{decimal_width, write_digits};

/// No double has a digit other than zero this far after its point, or after its first digit.
const EXACT_DIGITS: usize = 1100;
const FRACTION_BITS: u32 = 52;

/// Keeps what fits of a text, and counts all of it.
struct Sink<'a> {
    room: &'a mut [u8],
    length: usize,
}

impl Sink<'_> {
    fn claim(&mut self, count: usize) -> &mut [u8] {
        let start = self.length.min(self.room.len());
        self.length = self.length.saturating_add(count);
        let end = self.length.min(self.room.len());
        &mut self.room[start..end]
    }

    fn put(&mut self, text: &[u8]) {
        let place = self.claim(text.len());
        place.copy_from_slice(&text[..place.len()]);
    }

    fn put_zeros(&mut self, count: usize) {
        self.claim(count).fill(b'0');
    }

    /// `.`, `zeros` zeros and `digits`, unless there are no digits.
    fn put_fraction(&mut self, zeros: usize, digits: &[u8]) {
        if !digits.is_empty() {
            self.put(b".");
            self.put_zeros(zeros);
            self.put(digits);
        }
    }

    fn put_number(&mut self, n: u64, least_width: usize) {
        let mut buffer = [0; 20];
        let digits = &mut buffer[..least_width.max(decimal_width(n as i64) as usize)];
        write_digits(n, digits);
        self.put(digits);
    }

    fn put_exponent(&mut self, letter: u8, exponent: i32, least_width: usize) {
        self.put(&[letter, if exponent < 0 { b'-' } else { b'+' }]);
        self.put_number(exponent.unsigned_abs().into(), least_width);
    }
}

/// `conversion` is the code of `f`, `e`, `g` or `h`. A negative precision asks for the default.
pub fn format_float(conversion: i64, precision: i64, x: f64, room: &mut [u8]) -> i64 {
    let mut sink = Sink { room, length: 0 };
    if x.is_sign_negative() {
        sink.put(b"-");
    }
    let (x, precision) = (x.abs(), usize::try_from(precision).ok());
    match conversion as u8 {
        _ if x.is_nan() => sink.put(b"nan"),
        _ if x.is_infinite() => sink.put(b"inf"),
        b'f' => fixed(x, precision.unwrap_or(6), &mut sink),
        b'e' => scientific(x, precision.unwrap_or(6), &mut sink),
        b'h' => hexadecimal(x, precision, &mut sink),
        _ => general(x, precision.unwrap_or(6).max(1), &mut sink),
    }
    sink.length.try_into().unwrap_or(i64::MAX)
}

/// `(m, e)` such that `x` is m × 2^(e − 52), and m has bit 52 set unless `x` is subnormal.
fn decompose(x: f64) -> (u64, i32) {
    let (biased, fraction) = (x.to_bits() >> FRACTION_BITS, x.to_bits() & ((1 << FRACTION_BITS) - 1));
    if biased == 0 { (fraction, -1022) } else { (fraction | 1 << FRACTION_BITS, biased as i32 - 1023) }
}

/// n / 2^shift to the nearest whole number, with ties going to the even one.
fn shift_rounding(n: u128, shift: u32) -> u128 {
    let (quotient, half) = (n >> shift, 1 << (shift - 1));
    let remainder = n - (quotient << shift);
    quotient + u128::from(remainder > half || (remainder == half && quotient & 1 == 1))
}

/// x × 10^power, rounded exactly, if that takes no more than machine arithmetic. It does for most
/// numbers that programs print.
fn scaled(x: f64, power: i64) -> Option<u64> {
    let (mantissa, exponent) = decompose(x);
    let power = u32::try_from(power).ok().filter(|&power| power <= 31)?;
    let shift = FRACTION_BITS as i32 - exponent - power as i32;
    let product = u128::from(mantissa) * 5u128.pow(power);
    let rounded = (1..128).contains(&shift).then(|| shift_rounding(product, shift as u32))?;
    (rounded <= i64::MAX as u128).then_some(rounded as u64)
}

fn fixed(x: f64, places: usize, sink: &mut Sink) {
    let exact = places.min(EXACT_DIGITS);
    if let (1..=18, Some(n)) = (places, scaled(x, exact as i64)) {
        let unit = 10u64.pow(places as u32);
        sink.put_number(n / unit, 1);
        sink.put(b".");
        return sink.put_number(n % unit, places);
    }
    sink.put(format!("{x:.exact$}").as_bytes());
    sink.put_zeros(places - exact);
}

/// Passes on the first `count` significant digits of `x`, rounded, and the power of ten of the first.
fn with_digits(x: f64, count: usize, consume: impl FnOnce(&[u8], i32)) {
    let mut buffer = [0; 18];
    if let Some(digits) = buffer.get_mut(..count) {
        // 78913 / 2^18 is just under log₁₀ 2, so this is the power of ten, or one less.
        let estimate = (decompose(x).1 * 78913) >> 18;
        for exponent in estimate..=estimate + 1 {
            let Some(n) = scaled(x, count as i64 - 1 - i64::from(exponent)) else { break };
            if decimal_width(n as i64) == count as i64 {
                write_digits(n, digits);
                return consume(digits, exponent);
            }
        }
    }
    let text = format!("{x:.*e}", count - 1).replace('.', "");
    let (digits, exponent) = text.split_once('e').expect("scientific notation has an exponent");
    consume(digits.as_bytes(), exponent.parse().expect("an exponent is a number"));
}

fn scientific(x: f64, places: usize, sink: &mut Sink) {
    let exact = places.min(EXACT_DIGITS);
    with_digits(x, exact + 1, |digits, exponent| {
        sink.put(&digits[..1]);
        sink.put_fraction(0, &digits[1..]);
        sink.put_zeros(places - exact);
        sink.put_exponent(b'e', exponent, 2);
    });
}

fn general(x: f64, significant: usize, sink: &mut Sink) {
    with_digits(x, significant.min(EXACT_DIGITS), |digits, exponent| {
        let needed = digits.iter().rposition(|&digit| digit != b'0').map_or(0, |last| last + 1);
        let after = |whole: usize| &digits[whole..needed.max(whole)];
        if exponent < -4 || exponent >= digits.len() as i32 {
            sink.put(&digits[..1]);
            sink.put_fraction(0, after(1));
            sink.put_exponent(b'e', exponent, 2);
        } else if exponent < 0 {
            sink.put(b"0");
            sink.put_fraction((-1 - exponent) as usize, after(0));
        } else {
            let whole = exponent as usize + 1;
            sink.put(&digits[..whole]);
            sink.put_fraction(0, after(whole));
        }
    });
}

fn hexadecimal(x: f64, places: Option<usize>, sink: &mut Sink) {
    const ALL: usize = FRACTION_BITS as usize / 4;
    let (mantissa, exponent) = if x == 0.0 { (0, 0) } else { decompose(x) };
    let places = places.unwrap_or(ALL.saturating_sub(mantissa.trailing_zeros() as usize / 4));
    let exact = places.min(ALL);
    let kept = match 4 * (ALL - exact) as u32 {
        0 => mantissa,
        dropped => shift_rounding(mantissa.into(), dropped) as u64,
    };
    let mut buffer = [0; ALL + 1];
    write!(&mut buffer[..], "{kept:00$x}", exact + 1).expect("the buffer holds a whole mantissa");
    sink.put(&[b'0', b'x', buffer[0]]);
    sink.put_fraction(0, &buffer[1..=exact]);
    sink.put_zeros(places - exact);
    sink.put_exponent(b'p', exponent, 1);
}
