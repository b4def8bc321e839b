//! The `dl_*` entry points of the services, whose logic is in `dislang-services`.

mod introspection;

use std::ffi::OsString;
use std::fs::File;
use std::os::fd::FromRawFd;
use std::sync::LazyLock;
use std::{env, slice};

use dislang_services::{Device, Host, Returned, Services, compute, with_services};

static SERVICES: LazyLock<Services> = LazyLock::new(|| {
    // SAFETY: nothing else in the process owns the three standard descriptors.
    let [stdin, stdout, stderr] = [0, 1, 2].map(|fd| Device::File(unsafe { File::from_raw_fd(fd) }));
    let arguments = env::args_os().map(OsString::into_encoded_bytes).collect();
    let host = Host {
        blocking: |wait| crate::blocking(wait),
        collect: introspection::collect,
        statistic: introspection::statistic,
        raise_text: introspection::raise_text,
    };
    Services::new(arguments, stdin, stdout, stderr, host)
});

/// Flushes every channel, and describes any loss of output that the program has not been told of.
pub fn flush_all() -> Result<(), String> {
    LazyLock::get(&SERVICES).map_or(Ok(()), Services::finish)
}

#[unsafe(no_mangle)]
extern "C" fn dl_exit(status: i64) -> i64 {
    crate::exit(status as u8 as i32)
}

/// The contents of a string or of bytes. The C convention passes it as two separate arguments, as
/// long as there are registers for both.
#[repr(C)]
struct Contents {
    start: *mut u8,
    length: usize,
}

macro_rules! passed_as {
    (Int) => {
        i64
    };
    (Float) => {
        f64
    };
    ($block:ident) => {
        Contents
    };
}

macro_rules! operand {
    ($name:ident: String) => {
        // SAFETY: generated code passes the contents of a block, which stays in place during the call.
        // A task that races on them changes which bytes the service sees, and never where it looks.
        unsafe { slice::from_raw_parts($name.start, $name.length) }
    };
    ($name:ident: Bytes) => {
        // SAFETY: as for a string, and the library never passes one block as two operands.
        unsafe { slice::from_raw_parts_mut($name.start, $name.length) }
    };
    ($name:ident: $scalar:ident) => {
        $name
    };
}

macro_rules! entry_points {
    (
        computations { $($function:ident($($a:ident: $a_type:ident),*) -> $a_result:ident;)* }
        effects { $($method:ident($($b:ident: $b_type:ident),*) -> $b_result:ident;)* }
    ) => {
        $(
            #[unsafe(export_name = concat!("dl_", stringify!($function)))]
            unsafe extern "C" fn $function($($a: passed_as!($a_type)),*) -> passed_as!($a_result) {
                crate::probe_stack();
                compute::$function($(operand!($a: $a_type)),*)
            }
        )*
        $(
            #[unsafe(export_name = concat!("dl_", stringify!($method)))]
            unsafe extern "C" fn $method($($b: passed_as!($b_type)),*) -> passed_as!($b_result) {
                crate::probe_stack();
                SERVICES.$method($(operand!($b: $b_type)),*).raw()
            }
        )*
    };
}

with_services!(entry_points);
