//! Numbers as text, against the C library.

#![allow(unsafe_code)]

use std::ffi::CString;

use dislang_services::compute::{format_float, format_int, parse_float};

fn ours(conversion: char, precision: i64, x: f64) -> String {
    let mut room = vec![0; format_float(conversion as i64, precision, x, &mut []) as usize];
    format_float(conversion as i64, precision, x, &mut room);
    String::from_utf8(room).unwrap()
}

fn printf(conversion: char, precision: i64, x: f64) -> String {
    let format = CString::new(format!("%.{precision}{conversion}")).unwrap();
    let mut room = vec![0u8; 2000];
    // SAFETY: the format takes one double, and the size is that of `room`.
    let length = unsafe { libc::snprintf(room.as_mut_ptr().cast(), room.len(), format.as_ptr(), x) };
    room.truncate(length as usize);
    String::from_utf8(room).unwrap()
}

/// Extremes, powers of ten and their neighbours, exact ties, and seeded random values.
fn samples() -> Vec<f64> {
    let mut samples =
        vec![0.0, -0.0, f64::MAX, f64::MIN_POSITIVE, 5e-324, f64::INFINITY, -f64::NAN, 9.9999995];
    for power in -25..25 {
        let x = 10f64.powi(power);
        samples.extend([x, x.next_down(), x.next_up(), 2.5 * x, 9.5 * x, 2f64.powi(3 * power)]);
    }
    samples.extend((0..200).map(|n| f64::from(n) / 16.0));
    let mut state = 1u64;
    for _ in 0..1000 {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        samples.extend([f64::from_bits(state), (state >> 11) as f64 / 2f64.powi((state >> 57) as i32)]);
    }
    samples
}

#[test]
fn floats_print_as_in_c() {
    for x in samples() {
        for precision in [0, 1, 2, 3, 6, 12, 16, 17, 18, 19, 40] {
            for (conversion, in_c) in [('f', 'f'), ('e', 'e'), ('g', 'g'), ('h', 'a')] {
                let expected = printf(in_c, precision, x);
                assert_eq!(ours(conversion, precision, x), expected, "%.{precision}{conversion} of {x:e}");
            }
        }
    }
}

#[test]
fn long_precisions_are_padded() {
    for conversion in ['f', 'e', 'g'] {
        assert_eq!(ours(conversion, 1500, 5e-324), printf(conversion, 1500, 5e-324));
    }
}

#[test]
fn printed_floats_read_back_exactly() {
    for x in samples().into_iter().filter(|x| !x.is_nan()) {
        for text in [ours('g', 17, x), ours('h', -1, x)] {
            assert_eq!(parse_float(text.as_bytes()).to_bits(), x.to_bits(), "{text}");
        }
    }
}

#[test]
fn other_text_is_no_float() {
    for text in ["", "_", "1 ", "1e", "--1", "0x", "1\0", "one"] {
        assert_eq!(parse_float(text.as_bytes()).to_bits(), u64::MAX, "{text:?}");
    }
}

#[test]
fn integers_print_in_decimal() {
    let powers = (0..19).map(|power| 10i64.pow(power));
    for n in powers.flat_map(|n| [n, n - 1, -n, 1 - n]).chain([i64::MIN, i64::MAX]) {
        let mut room = [0; 20];
        let length = format_int(n, &mut room) as usize;
        assert_eq!(&room[..length], n.to_string().as_bytes());
    }
}
