//! Structural hashing. It gives the numbers that compiled code does, so that a hash table has one order.

use dislang_core::Container;

use crate::machine::{Machine, Step};
use crate::races::Access;
use crate::value::{Contents, Shape, Value};

const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

struct Hasher {
    state: u64,
    /// Each constructor and each element of an array costs one unit.
    fuel: u32,
}

impl Hasher {
    fn mix(&mut self, word: u64) {
        let product = (self.state ^ word).wrapping_mul(MULTIPLIER);
        self.state = product ^ product >> 32;
    }

    fn spend(&mut self) -> bool {
        self.fuel.checked_sub(1).map(|left| self.fuel = left).is_some()
    }
}

impl Machine<'_> {
    /// Thirty bits.
    pub fn hash(&mut self, value: &Value) -> Step<Value> {
        let mut hasher = Hasher { state: 0x243f_6a88_85a3_08d3, fuel: 64 };
        self.absorb(&mut hasher, value)?;
        Ok(Value::Int((hasher.state.wrapping_mul(MULTIPLIER) >> 34) as i64))
    }

    fn absorb(&mut self, hasher: &mut Hasher, value: &Value) -> Step {
        match value {
            Value::Unit => {}
            Value::Int(int) => hasher.mix(*int as u64),
            Value::Float(float) if float.is_nan() => hasher.mix(u64::MAX),
            Value::Float(float) => {
                // Adding zero makes the two zeros one.
                let bits = (float + 0.0).to_bits();
                hasher.mix(bits ^ bits >> 32);
            }
            Value::Constant(tag) if hasher.spend() => hasher.mix((*tag).into()),
            Value::Constant(_) => {}
            Value::Flat(fields) => fields.iter().try_for_each(|field| self.absorb(hasher, field))?,
            Value::Location(block) if block.container().is_some() => {
                let elements = self.elements_of(block, Container::MOST_HASHED)?;
                self.absorb(hasher, &elements)?;
            }
            Value::Location(block) => {
                match block.contents {
                    Contents::Bytes(ref bytes) => {
                        hasher.mix(block.len() as u64);
                        for chunk in bytes.borrow().chunks(8) {
                            hasher.mix(chunk.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)));
                        }
                        return self.touch(Some(block), 0..block.len(), Access::Read);
                    }
                    Contents::Values(Shape::Array, _) => hasher.mix(block.len() as u64),
                    Contents::Values(Shape::Record, _) if hasher.spend() => {}
                    Contents::Values(Shape::Tagged(tag), _) if hasher.spend() => hasher.mix(tag.into()),
                    Contents::Values(..) => return Ok(()),
                }
                for index in 0..block.len() {
                    if block.values()?.0 == Shape::Array && !hasher.spend() {
                        break;
                    }
                    let part = self.load(block, index)?;
                    self.absorb(hasher, &part)?;
                }
            }
        }
        Ok(())
    }
}
