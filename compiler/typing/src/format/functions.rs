//! The library's functions that take a format, and what each does with it.

use crate::names::STDLIB;

pub const PRINTF: &str = "Printf";
pub const FORMAT: &str = "Format";
pub const SCANF: &str = "Scanf";

/// Ends the name of the definition that serves a function whose format is not a literal.
pub const BY_VALUE: &str = "_by_value";

#[derive(Debug, PartialEq, Eq)]
pub struct Function {
    pub module: &'static str,
    pub name: &'static str,
    pub action: Action,
    pub device: Device,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Print(Sink),
    /// Gives the result to a continuation, which is the first argument.
    PrintThen(Sink),
    Scan(OnFailure),
}

/// Where the text goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sink {
    Channel,
    Buffer,
    Formatter,
    Nowhere,
    String,
    /// A string, through a formatter of its own.
    LaidOut,
    /// To the formatter that the result is later applied to.
    Later,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnFailure {
    Raise,
    GiveNone,
    /// Calls the argument that precedes the format.
    Handle,
}

/// The channel, buffer or formatter that is written or read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Device {
    None,
    Given,
    /// A scanning buffer over the given string.
    GivenString,
    /// A value of the library.
    Standard(&'static str, &'static str),
}

const fn row(module: &'static str, name: &'static str, action: Action, device: Device) -> Function {
    Function { module, name, action, device }
}

static FUNCTIONS: &[Function] = {
    use Action::*;
    use Device::{Given, GivenString, Standard};
    const STANDARD_INPUT: Device = Standard(SCANF, "standard_input");
    &[
        row(PRINTF, "printf", Print(Sink::Channel), Standard(STDLIB, "stdout")),
        row(PRINTF, "eprintf", Print(Sink::Channel), Standard(STDLIB, "stderr")),
        row(PRINTF, "fprintf", Print(Sink::Channel), Given),
        row(PRINTF, "kfprintf", PrintThen(Sink::Channel), Given),
        row(PRINTF, "bprintf", Print(Sink::Buffer), Given),
        row(PRINTF, "kbprintf", PrintThen(Sink::Buffer), Given),
        row(PRINTF, "sprintf", Print(Sink::String), Device::None),
        row(PRINTF, "ksprintf", PrintThen(Sink::String), Device::None),
        row(PRINTF, "ifprintf", Print(Sink::Nowhere), Given),
        row(PRINTF, "ikfprintf", PrintThen(Sink::Nowhere), Given),
        row(FORMAT, "printf", Print(Sink::Formatter), Standard(FORMAT, "std_formatter")),
        row(FORMAT, "eprintf", Print(Sink::Formatter), Standard(FORMAT, "err_formatter")),
        row(FORMAT, "fprintf", Print(Sink::Formatter), Given),
        row(FORMAT, "kfprintf", PrintThen(Sink::Formatter), Given),
        row(FORMAT, "sprintf", Print(Sink::LaidOut), Device::None),
        row(FORMAT, "ksprintf", PrintThen(Sink::LaidOut), Device::None),
        row(FORMAT, "asprintf", Print(Sink::LaidOut), Device::None),
        row(FORMAT, "kasprintf", PrintThen(Sink::LaidOut), Device::None),
        row(FORMAT, "dprintf", Print(Sink::Later), Device::None),
        row(FORMAT, "kdprintf", PrintThen(Sink::Later), Device::None),
        row(SCANF, "scanf", Scan(OnFailure::Raise), STANDARD_INPUT),
        row(SCANF, "scanf_opt", Scan(OnFailure::GiveNone), STANDARD_INPUT),
        row(SCANF, "bscanf", Scan(OnFailure::Raise), Given),
        row(SCANF, "bscanf_opt", Scan(OnFailure::GiveNone), Given),
        row(SCANF, "kscanf", Scan(OnFailure::Handle), Given),
        row(SCANF, "sscanf", Scan(OnFailure::Raise), GivenString),
        row(SCANF, "sscanf_opt", Scan(OnFailure::GiveNone), GivenString),
        row(SCANF, "ksscanf", Scan(OnFailure::Handle), GivenString),
    ]
};

impl Function {
    /// The function that an `external` names, such as `Format.printf`.
    pub fn named(path: &str) -> Option<&'static Function> {
        let (module, name) = path.split_once('.')?;
        FUNCTIONS.iter().find(|function| function.name == name && function.module == module)
    }

    /// How many arguments come before the format.
    pub fn format_position(&self) -> usize {
        usize::from(matches!(self.device, Device::Given | Device::GivenString))
            + usize::from(matches!(self.action, Action::PrintThen(_) | Action::Scan(OnFailure::Handle)))
    }
}

/// The internal values that formats expand to. Emitted Core names them, so each is safe with any arguments.
pub fn is_helper(path: &str) -> bool {
    let Some((module, name)) = path.split_once('.') else { return false };
    let helpers = match module {
        PRINTF => "join pad integer real character quoted_character quoted_string",
        FORMAT => "open_described open_named_tag string_formatter string_written",
        SCANF => {
            "standard_input string_input refuse give_up skip_blanks match_char match_text match_end \
             read_integer read_real read_word read_range read_quoted_string read_character \
             read_quoted_character read_boolean read_count peek_character"
        }
        _ => return false,
    };
    helpers.split(' ').any(|helper| helper == name)
        || path.strip_suffix(BY_VALUE).and_then(Function::named).is_some()
}
