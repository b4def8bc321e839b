//! The parts of the x86-64 pass by name, so that a test or a measurement can leave some out.

use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The whole pass: Cranelift's code is used as it is.
    Machine,
    /// A short return is copied in place of a jump to it.
    Returns,
    /// Empty blocks are bypassed, and chains of blocks joined.
    Tidy,
    /// Instructions whose results nothing reads are dropped.
    Dead,
    /// A result is computed where it would have been copied to.
    Targets,
    /// A float constant is loaded, not moved from an integer register.
    Floats,
    /// A copy and an addition become `lea`.
    Additions,
    /// A global is loaded without first taking its address.
    Addresses,
    /// A load becomes an operand of its user.
    Loads,
    /// A condition is set in a cleared register, not widened afterwards.
    Conditions,
    Copies,
    Sink,
    /// Jumps and constants get their shortest encodings.
    Short,
    /// A small loop is kept from straddling a cache line.
    Align,
}

const NAMES: &[(&str, Part)] = &[
    ("machine", Part::Machine),
    ("returns", Part::Returns),
    ("tidy", Part::Tidy),
    ("dead", Part::Dead),
    ("targets", Part::Targets),
    ("floats", Part::Floats),
    ("additions", Part::Additions),
    ("addresses", Part::Addresses),
    ("loads", Part::Loads),
    ("conditions", Part::Conditions),
    ("copies", Part::Copies),
    ("sink", Part::Sink),
    ("short", Part::Short),
    ("align", Part::Align),
];

/// The parts that are left out: by default, none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Skipped(u16);

impl Skipped {
    pub(crate) fn keeps(self, part: Part) -> bool {
        self.0 & 1 << part as u16 == 0
    }
}

/// Names, with commas between.
impl FromStr for Skipped {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        list.split(',').try_fold(Skipped::default(), |Skipped(bits), name| {
            let found = NAMES.iter().find(|(known, _)| *known == name);
            let names = || NAMES.iter().map(|&(name, _)| name).collect::<Vec<_>>().join(", ");
            found
                .map(|&(_, part)| Skipped(bits | 1 << part as u16))
                .ok_or_else(|| format!("the parts are {}", names()))
        })
    }
}
