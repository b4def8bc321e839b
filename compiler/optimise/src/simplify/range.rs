//! Intervals of integers, and what each operation makes of them. A wrong rule here removes a bounds
//! check, so the test below tries every one at the values where arithmetic changes its ways.

use dislang_ir::*;

/// The least and greatest signed value of an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range(pub i64, pub i64);

impl Range {
    pub const ANY: Range = Range(i64::MIN, i64::MAX);
    pub const BOOLEAN: Range = Range(0, 1);

    pub fn within(self, outer: Range) -> bool {
        outer.0 <= self.0 && self.1 <= outer.1
    }

    pub fn union(self, other: Range) -> Range {
        Range(self.0.min(other.0), self.1.max(other.1))
    }

    pub fn of_repr(repr: Repr) -> Range {
        match repr {
            Repr::U8 => Range(0, u8::MAX.into()),
            Repr::U16 => Range(0, u16::MAX.into()),
            Repr::I32 => Range(i32::MIN.into(), i32::MAX.into()),
            _ => Range::ANY,
        }
    }

    /// Nothing if the operation can wrap. A *natural* is not negative, so it reads the same unsigned.
    pub fn after(self, op: Binary, right: Range) -> Option<Range> {
        let (natural, shift) = (self.0 >= 0, (right.0 == right.1).then_some(right.0 & 63));
        Some(match op {
            // These are monotonic in each operand, so if the ends do not wrap then nothing between does.
            Binary::Add => Range(self.0.checked_add(right.0)?, self.1.checked_add(right.1)?),
            Binary::Sub => Range(self.0.checked_sub(right.1)?, self.1.checked_sub(right.0)?),
            Binary::Mul if natural && right.0 >= 0 => Range(0, self.1.checked_mul(right.1)?),
            // The result has only bits of each side, so it is between 0 and any side that is natural.
            Binary::And => {
                Range(0, [self, right].iter().filter(|side| side.0 >= 0).map(|side| side.1).min()?)
            }
            // No bit is set above the highest of either bound. The sign bit is clear, so one zero leads.
            Binary::Or | Binary::Xor if natural && right.0 >= 0 => {
                Range(0, i64::MAX >> ((self.1 | right.1).leading_zeros() - 1))
            }
            // With more leading zeros than the shift, no bit reaches the sign.
            Binary::ShiftLeft if natural && self.1.leading_zeros() > shift? as u32 => {
                Range(0, self.1 << shift?)
            }
            // A natural only shrinks, so an unknown shift counts as none.
            Binary::ShiftRight | Binary::ShiftRightLogical if natural => {
                Range(0, self.1 >> shift.unwrap_or(0))
            }
            Binary::ShiftRight => Range(self.0 >> shift?, self.1 >> shift?),
            Binary::ShiftRightLogical if shift? > 0 => Range(0, (u64::MAX >> shift?) as i64),
            Binary::Div | Binary::UnsignedDiv if natural && right.0 > 0 => Range(0, self.1 / right.0),
            // A remainder has the sign of the dividend, is no larger, and is smaller than the divisor.
            Binary::Rem if natural && right.0 <= 0 => Range(0, self.1),
            Binary::Rem if right.0 > 0 => Range(if natural { 0 } else { 1 - right.1 }, right.1 - 1),
            Binary::UnsignedRem if right.0 > 0 => Range(0, right.1 - 1),
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use dislang_ir::Binary::*;

    use super::Range;
    use crate::simplify::evaluate::integers;

    const EDGES: [i64; 16] = [
        i64::MIN,
        i64::MIN + 1,
        -(1 << 32),
        -64,
        -2,
        -1,
        0,
        1,
        2,
        5,
        63,
        64,
        1 << 32,
        1 << 62,
        i64::MAX - 1,
        i64::MAX,
    ];

    #[test]
    fn every_result_is_within_the_range_of_its_operation() {
        let spans = (0..EDGES.len()).flat_map(|low| (low..EDGES.len()).map(move |high| &EDGES[low..=high]));
        let spans: Vec<(Range, &[i64])> =
            spans.map(|span| (Range(span[0], span[span.len() - 1]), span)).collect();
        let shifts = [ShiftLeft, ShiftRight, ShiftRightLogical];
        for op in [Add, Sub, Mul, Div, Rem, UnsignedDiv, UnsignedRem, And, Or, Xor].into_iter().chain(shifts)
        {
            let mut bounded = 0;
            for (&(left, xs), &(right, ys)) in
                spans.iter().flat_map(|one| spans.iter().map(move |other| (one, other)))
            {
                let Some(Range(least, greatest)) = left.after(op, right) else { continue };
                bounded += 1;
                for &x in xs {
                    for (y, result) in ys.iter().filter_map(|&y| Some((y, integers(op, x, y)?))) {
                        assert!(
                            (least..=greatest).contains(&result),
                            "{x} {op:?} {y}, from {left:?} and {right:?}"
                        );
                    }
                }
            }
            assert!(bounded > 0, "{op:?} has no rule");
        }
    }
}
