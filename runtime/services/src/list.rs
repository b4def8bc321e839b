//! The list of services, and calling one by its name.

use crate::{Returned, Services, compute};

/// Gives `$consumer` the name and type of every service but `exit`, which is each host's own affair.
/// A computation is a function of [`compute`](crate::compute), and the rest are methods of [`Services`].
#[macro_export]
macro_rules! with_services {
    ($consumer:ident) => {
        $consumer! {
            computations {
                exp(x: Float) -> Float;
                exp2(x: Float) -> Float;
                expm1(x: Float) -> Float;
                log(x: Float) -> Float;
                log2(x: Float) -> Float;
                log10(x: Float) -> Float;
                log1p(x: Float) -> Float;
                cbrt(x: Float) -> Float;
                sin(x: Float) -> Float;
                cos(x: Float) -> Float;
                tan(x: Float) -> Float;
                asin(x: Float) -> Float;
                acos(x: Float) -> Float;
                atan(x: Float) -> Float;
                sinh(x: Float) -> Float;
                cosh(x: Float) -> Float;
                tanh(x: Float) -> Float;
                asinh(x: Float) -> Float;
                acosh(x: Float) -> Float;
                atanh(x: Float) -> Float;
                erf(x: Float) -> Float;
                erfc(x: Float) -> Float;
                round(x: Float) -> Float;
                pow(x: Float, y: Float) -> Float;
                hypot(x: Float, y: Float) -> Float;
                atan2(y: Float, x: Float) -> Float;
                fmod(x: Float, y: Float) -> Float;
                nextafter(x: Float, y: Float) -> Float;
                fma(x: Float, y: Float, z: Float) -> Float;
                ldexp(x: Float, exponent: Int) -> Float;
                single_bits_of_float(x: Float) -> Int;
                float_of_single_bits(bits: Int) -> Float;
                decimal_width(n: Int) -> Int;
                format_int(n: Int, room: Bytes) -> Int;
                format_float(conversion: Int, precision: Int, x: Float, room: Bytes) -> Int;
                parse_float(text: String) -> Float;
                parse_decimal(text: String, start: Int, stop: Int) -> Float;
                error_text(result: Int, room: Bytes) -> Int;
            }
            effects {
                input_open(path: String, flags: Int, permissions: Int) -> Int;
                input_close(channel: Int) -> Int;
                input_read(channel: Int, target: Bytes, offset: Int, count: Int) -> Int;
                input_read_ahead(channel: Int, target: Bytes, offset: Int, count: Int) -> Int;
                input_read_byte(channel: Int) -> Int;
                input_read_line(channel: Int, room: Bytes) -> Int;
                input_seek(channel: Int, position: Int) -> Int;
                input_position(channel: Int) -> Int;
                input_length(channel: Int) -> Int;
                input_is_terminal(channel: Int) -> Int;
                output_open(path: String, flags: Int, permissions: Int) -> Int;
                output_open_whole(path: String) -> Int;
                output_commit(channel: Int) -> Int;
                output_close(channel: Int) -> Int;
                output_write(channel: Int, source: String, offset: Int, count: Int) -> Int;
                output_write_byte(channel: Int, byte: Int) -> Int;
                output_write_line(channel: Int, line: String) -> Int;
                output_flush(channel: Int) -> Int;
                output_flush_all() -> Int;
                output_is_buffered(channel: Int) -> Int;
                output_set_buffered(channel: Int, buffered: Int) -> Int;
                output_seek(channel: Int, position: Int) -> Int;
                output_position(channel: Int) -> Int;
                output_length(channel: Int) -> Int;
                output_is_terminal(channel: Int) -> Int;
                match_keep(group: Int, start: Int, end: Int) -> Int;
                match_forget() -> Int;
                match_bound(index: Int) -> Int;
                match_enter() -> Int;
                match_leave(outer: Int) -> Int;
                is_directory(path: String) -> Int;
                is_regular_file(path: String) -> Int;
                remove_file(path: String) -> Int;
                rename(from: String, to: String) -> Int;
                make_directory(path: String, permissions: Int) -> Int;
                remove_directory(path: String) -> Int;
                read_directory(path: String, room: Bytes) -> Int;
                change_directory(path: String) -> Int;
                current_directory(room: Bytes) -> Int;
                arguments(room: Bytes) -> Int;
                executable_name(room: Bytes) -> Int;
                environment(name: String, room: Bytes) -> Int;
                command(line: String) -> Int;
                wall_time() -> Float;
                processor_time() -> Float;
                entropy() -> Int;
                collect(everything: Int) -> Int;
                heap_statistic(which: Int) -> Int;
                raise_text(room: Bytes) -> Int;
            }
        }
    };
}

#[derive(Debug)]
pub enum Operand<'a> {
    Int(i64),
    Float(f64),
    String(&'a [u8]),
    Bytes(&'a mut [u8]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scalar {
    Int(i64),
    Float(f64),
}

macro_rules! dispatch {
    (
        computations { $($function:ident($($a:ident: $a_type:ident),*) -> $a_result:ident;)* }
        effects { $($method:ident($($b:ident: $b_type:ident),*) -> $b_result:ident;)* }
    ) => {
        impl Services {
            /// Gives `None` if no service has this name and these types of operand.
            pub fn call(&self, name: &str, operands: &mut [Operand]) -> Option<Scalar> {
                Some(match (name, operands) {
                    $((stringify!($function), [$(Operand::$a_type($a)),*]) => {
                        Scalar::$a_result(compute::$function($(*$a),*))
                    })*
                    $((stringify!($method), [$(Operand::$b_type($b)),*]) => {
                        Scalar::$b_result(self.$method($(*$b),*).raw())
                    })*
                    _ => return None,
                })
            }
        }
    };
}

with_services!(dispatch);
