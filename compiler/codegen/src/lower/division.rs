//! Division by a constant, as multiplication by a reciprocal.
//!
//! With `m = ⌈2^p / d⌉`, the quotient `⌊x / d⌋` is `⌊m·x / 2^p⌋` whenever `(m·d − 2^p)·x < 2^p`.
//! See Granlund and Montgomery, "Division by invariant integers using multiplication", 1994.

use cranelift_codegen::ir::{InstBuilder, Value};

use super::clif::Clif;

/// `m`, and `p − 64`.
#[derive(Clone, Copy, Debug)]
struct Reciprocal {
    multiplier: u128,
    shift: u32,
}

impl Reciprocal {
    /// The least that serves every dividend of this many bits. The divisor is no power of two.
    fn of(divisor: u64, bits: u32) -> Self {
        let divisor = u128::from(divisor);
        let candidate = |shift: u32| {
            let below_power = u128::MAX >> (64 - shift);
            let excess = divisor - 1 - below_power % divisor;
            (excess <= 1 << (64 + shift - bits))
                .then_some(Reciprocal { multiplier: below_power / divisor + 1, shift })
        };
        (0..=64).find_map(candidate).expect("the excess is less than the divisor")
    }
}

impl Clif<'_, '_> {
    pub fn unsigned_quotient(&mut self, x: Value, divisor: u64) -> Value {
        if divisor.is_power_of_two() {
            return self.b.ins().ushr_imm_u(x, i64::from(divisor.ilog2()));
        }
        // Dividing by the twos first leaves fewer bits, for which 64 are always enough.
        let is_too_wide = u64::try_from(Reciprocal::of(divisor, 64).multiplier).is_err();
        let twos = if is_too_wide { divisor.trailing_zeros() } else { 0 };
        let x = if twos == 0 { x } else { self.b.ins().ushr_imm_u(x, i64::from(twos)) };
        let Reciprocal { multiplier, shift } = Reciprocal::of(divisor >> twos, 64 - twos);
        let low_bits = self.int(multiplier as i64);
        let high = self.b.ins().umulhi(x, low_bits);
        if u64::try_from(multiplier).is_ok() {
            return self.b.ins().ushr_imm_u(high, i64::from(shift));
        }
        // The multiplier's 65th bit adds `x`. This halves the sum without overflowing.
        let difference = self.b.ins().isub(x, high);
        let half = self.b.ins().ushr_imm_u(difference, 1);
        let half_sum = self.b.ins().iadd(half, high);
        self.b.ins().ushr_imm_u(half_sum, i64::from(shift - 1))
    }

    /// Rounds towards zero.
    pub fn signed_quotient(&mut self, x: Value, divisor: i64) -> Value {
        let magnitude = divisor.unsigned_abs();
        let quotient = if magnitude == 1 {
            x
        } else if magnitude.is_power_of_two() {
            let shift = i64::from(magnitude.ilog2());
            let sign = if shift == 1 { x } else { self.b.ins().sshr_imm_u(x, 63) };
            let bias = self.b.ins().ushr_imm_u(sign, 64 - shift);
            let biased = self.b.ins().iadd(x, bias);
            self.b.ins().sshr_imm_u(biased, shift)
        } else {
            let Reciprocal { multiplier, shift } = Reciprocal::of(magnitude, 63);
            let wrapped = self.int(multiplier as i64);
            let high = self.b.ins().smulhi(x, wrapped);
            let high = if i64::try_from(multiplier).is_ok() { high } else { self.b.ins().iadd(high, x) };
            let floor = if shift == 0 { high } else { self.b.ins().sshr_imm_u(high, i64::from(shift)) };
            let is_negative = self.b.ins().ushr_imm_u(x, 63);
            self.b.ins().iadd(floor, is_negative)
        };
        if divisor < 0 { self.b.ins().ineg(quotient) } else { quotient }
    }
}
