//! Sets of the places that hold values: registers, the flags, memory, and private words of the frame.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use cranelift_codegen::ir::{AbiParam, Signature};
use cranelift_codegen::isa::CallConv;
use iced_x86::Register;

/// The general registers by number, then the vector registers, the flags, memory and the frame's words.
pub type Place = u8;
pub const PLACES: usize = 128;
const FIRST_VECTOR: Place = 16;
pub const REGISTERS: Place = 32;
pub const FIRST_WORD: Place = REGISTERS + 2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Places(u128);

const INTEGER_ARGUMENTS: [Register; 6] =
    [Register::RDI, Register::RSI, Register::RDX, Register::RCX, Register::R8, Register::R9];
const INTEGER_RESULTS: [Register; 8] = {
    use Register::*;
    [RAX, RCX, RDX, RSI, RDI, R8, R9, R10]
};
const VECTOR_ARGUMENTS: usize = 8;

impl Places {
    pub const NONE: Places = Places(0);
    pub const FLAGS: Places = Places(1 << REGISTERS);
    /// All memory but the frame's private words.
    pub const MEMORY: Places = Places(2 << REGISTERS);
    /// `rsp` and `rbp`.
    pub const STACK: Places = Places(0b11 << 4);
    /// `r15` too. Whatever writes these has an effect.
    pub const ALWAYS_LIVE: Places = Places(Self::STACK.0 | 1 << 15 | Self::MEMORY.0);
    pub const ALLOCATABLE: Places = Places(u32::MAX as u128 & !Self::ALWAYS_LIVE.0);
    /// `rbx` and `r12` to `r14`.
    pub const CALLEE_SAVED: Places = Places(1 << 3 | 0b111 << 12);

    pub fn one(place: Place) -> Places {
        Places(1 << place)
    }

    pub fn register(register: Register) -> Places {
        place_of(register).map_or(Places::NONE, Places::one)
    }

    pub fn meets(self, other: Places) -> bool {
        self & other != Places::NONE
    }

    pub fn iter(mut self) -> impl Iterator<Item = Place> {
        std::iter::from_fn(move || {
            let place = (self.0 != 0).then_some(self.0.trailing_zeros() as Place)?;
            self.0 &= self.0 - 1;
            Some(place)
        })
    }

    pub fn arguments(signature: &Signature) -> Places {
        // Results that may not fit in registers go through a pointer, which comes first.
        let hidden = usize::from(signature.returns.len() > INTEGER_RESULTS.len());
        Places::passing(&signature.params, &INTEGER_ARGUMENTS, hidden)
    }

    /// What the caller of a function may read when it returns.
    pub fn at_return(signature: &Signature) -> Places {
        match signature.call_conv {
            CallConv::Tail => Places::passing(&signature.returns, &INTEGER_RESULTS, 0) | Places::CALLEE_SAVED,
            _ => Places::ALLOCATABLE,
        }
    }

    fn passing(values: &[AbiParam], integer_registers: &[Register], hidden: usize) -> Places {
        let integers = integer_count(values);
        let vectors = Places(((1 << VECTOR_ARGUMENTS.min(values.len() - integers)) - 1) << FIRST_VECTOR);
        integer_registers
            .iter()
            .take(hidden + integers)
            .fold(vectors, |all, &each| all | Places::register(each))
    }
}

fn integer_count(values: &[AbiParam]) -> usize {
    values.iter().filter(|value| value.value_type.is_int()).count()
}

pub fn may_pass_on_stack(signature: &Signature) -> bool {
    let integers = integer_count(&signature.params);
    integers > INTEGER_ARGUMENTS.len()
        || signature.params.len() - integers > VECTOR_ARGUMENTS
        || signature.returns.len() > INTEGER_RESULTS.len()
}

pub fn place_of(register: Register) -> Option<Place> {
    if register.is_gpr() {
        Some(register.full_register().number() as Place)
    } else {
        register.is_vector_register().then(|| FIRST_VECTOR + register.number() as Place)
    }
}

/// The part of the register at `place` that is as wide as `model`.
pub fn register_like(model: Register, place: Place) -> Register {
    let number = u32::from(place % FIRST_VECTOR);
    match model.size() {
        // The four high bytes come between these.
        1 if number < 4 => Register::AL + number,
        1 => Register::SPL + (number - 4),
        _ => model.base() + number,
    }
}

impl BitOr for Places {
    type Output = Places;

    fn bitor(self, other: Places) -> Places {
        Places(self.0 | other.0)
    }
}

impl BitOrAssign for Places {
    fn bitor_assign(&mut self, other: Places) {
        self.0 |= other.0;
    }
}

impl BitAnd for Places {
    type Output = Places;

    fn bitand(self, other: Places) -> Places {
        Places(self.0 & other.0)
    }
}

impl Sub for Places {
    type Output = Places;

    fn sub(self, other: Places) -> Places {
        Places(self.0 & !other.0)
    }
}
