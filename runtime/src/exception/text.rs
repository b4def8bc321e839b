//! The text of an exception, as OCaml's `Printexc.to_string` gives it.

use std::{ptr, slice};

use dislang_layout::block::CONTENTS;
use dislang_layout::tables::Shown;
use dislang_services::literals::{float_text, quoted};

use crate::memory::Address;
use crate::runtime::runtime;

/// Writes as much of the text as fits, and gives its whole length.
///
/// # Safety
/// The arguments are an exception's block and a block of bytes.
pub unsafe fn write_text(exception: Address, bytes: Address) -> usize {
    // SAFETY: the caller's promise.
    unsafe {
        let text = text(exception);
        ptr::copy(text.as_ptr(), (bytes + CONTENTS).pointer(), text.len().min(bytes.header().length()));
        text.len()
    }
}

/// # Safety
/// `exception` is an exception's block.
pub unsafe fn text(exception: Address) -> Vec<u8> {
    // SAFETY: the caller's promise.
    let described = runtime().program.tables.exception(unsafe { exception.header() }.tag());
    match (described.name.as_str(), &described.arguments[..]) {
        ("Out_of_memory", []) => b"Out of memory".to_vec(),
        ("Stack_overflow", []) => b"Stack overflow".to_vec(),
        (name, []) => name.into(),
        (name, &[Shown::Location { offset, file, line, column }]) => {
            // SAFETY: the tables give the offsets of a block, and of a string and two words in it.
            let (file, line, column) = unsafe {
                let location = (exception + offset as usize).load();
                let field = |offset: u32| (location + offset as usize).load();
                (string(field(file)), field(line).0 as i64, field(column).0 as i64)
            };
            let (width, what) = if name == "Match_failure" {
                (5, "Pattern matching failed")
            } else {
                (6, "Assertion failed")
            };
            let rest = format!("\", line {line}, characters {column}-{}: {what}", column.wrapping_add(width));
            [b"File \"", file, rest.as_bytes()].concat()
        }
        (name, arguments) => {
            // SAFETY: they are this exception's arguments.
            let shown: Vec<String> =
                arguments.iter().map(|&shown| unsafe { argument(exception, shown) }).collect();
            format!("{name}({})", shown.join(", ")).into()
        }
    }
}

/// # Safety
/// `shown` describes a field of the block.
unsafe fn argument(block: Address, shown: Shown) -> String {
    let at = |offset: u32| block + offset as usize;
    // SAFETY: the caller's promise.
    unsafe {
        match shown {
            Shown::Int { offset, bytes: 1 } => at(offset).pointer::<u8>().read().to_string(),
            Shown::Int { offset, bytes: 2 } => at(offset).pointer::<u16>().read().to_string(),
            Shown::Int { offset, bytes: 4 } => at(offset).pointer::<i32>().read().to_string(),
            Shown::Int { offset, .. } => at(offset).pointer::<i64>().read().to_string(),
            Shown::Float { offset } => float_text(at(offset).pointer::<f64>().read()),
            Shown::String { offset } => quoted(string(at(offset).load())),
            Shown::Location { .. } | Shown::Hidden => "_".into(),
        }
    }
}

/// # Safety
/// `block` is a string, and stays in place while the result is used.
unsafe fn string<'a>(block: Address) -> &'a [u8] {
    // SAFETY: the caller's promise.
    unsafe { slice::from_raw_parts((block + CONTENTS).pointer(), block.header().length()) }
}
