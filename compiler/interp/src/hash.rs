//! Structural hashing. It gives the numbers that compiled code does, whose `hash.rs` and
//! `hash_sample.rs` give the reasons for these costs.

use std::rc::Rc;

use dislang_core::Container;

use crate::containers::is_piece;
use crate::machine::{Machine, Step};
use crate::races::Access;
use crate::value::{Block, Contents, Shape, Value};

const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
const FUEL: usize = 1 << 14;
const BLOCK_COST: usize = 4;
const DEPOSIT: usize = 256;
const SPINE: usize = 32;
const RUN: usize = 32;
const RUN_COST: usize = 8;

struct State(u64);

/// What is left, or nothing once it has run out.
type Fuel = Option<usize>;

impl State {
    fn mix(&mut self, word: u64) {
        let product = (self.0 ^ word).wrapping_mul(MULTIPLIER);
        self.0 = product ^ product >> 32;
    }

    /// Mixes in what a block has besides its parts.
    fn mix_head(&mut self, shape: Shape, length: usize) {
        match shape {
            Shape::Array => self.mix(length as u64),
            Shape::Tagged(tag) => self.mix(tag.into()),
            _ => {}
        }
    }
}

/// The shape of a block whose parts are hashed: neither a string nor a closure.
fn data_shape(block: &Block) -> Option<Shape> {
    match block.contents {
        Contents::Bytes(_) | Contents::Values(Shape::Closure(_) | Shape::Partial, _) => None,
        Contents::Values(shape, _) => Some(shape),
    }
}

impl Machine<'_> {
    /// Thirty bits.
    pub fn hash(&mut self, value: &Value) -> Step<Value> {
        let mut state = State(0x243f_6a88_85a3_08d3);
        self.digest(&mut state, FUEL, value)?;
        Ok(Value::Int((state.0.wrapping_mul(MULTIPLIER) >> 34) as i64))
    }

    /// Reads a value whole, and samples it too if the fuel does not last.
    fn digest(&mut self, state: &mut State, fuel: usize, value: &Value) -> Step {
        match self.absorb(state, Some(fuel), value)? {
            Some(_) => Ok(()),
            None => self.sample(state, fuel, value),
        }
    }

    fn absorb(&mut self, state: &mut State, fuel: Fuel, value: &Value) -> Step<Fuel> {
        match value {
            Value::Unit => {}
            Value::Int(int) => state.mix(*int as u64),
            Value::Float(float) if float.is_nan() => state.mix(u64::MAX),
            Value::Float(float) => {
                // Adding zero makes the two zeros one.
                let bits = (float + 0.0).to_bits();
                state.mix(bits ^ bits >> 32);
            }
            Value::Constant(tag) => state.mix((*tag).into()),
            Value::Flat(fields) if is_piece(fields) => {
                let string = self.string_of_piece(fields)?;
                return self.absorb(state, fuel, &string);
            }
            Value::Flat(fields) => {
                return fields.iter().try_fold(fuel, |fuel, field| self.absorb(state, fuel, field));
            }
            Value::Location(block) if block.container().is_some() => {
                let elements = self.hashed_elements(block, fuel.unwrap_or(0))?;
                return self.absorb(state, fuel, &elements);
            }
            Value::Location(block) => return self.absorb_block(state, fuel, block),
        }
        Ok(fuel)
    }

    fn absorb_block(&mut self, state: &mut State, fuel: Fuel, block: &Rc<Block>) -> Step<Fuel> {
        if let Contents::Bytes(bytes) = &block.contents {
            state.mix(block.len() as u64);
            for chunk in bytes.borrow().chunks(8) {
                state.mix(chunk.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)));
            }
            self.touch(Some(block), 0..block.len(), Access::Read)?;
        }
        let Some(shape) = data_shape(block) else { return Ok(fuel) };
        state.mix_head(shape, block.len());
        let (elements, deposit) = match shape {
            Shape::Array => (block.len(), DEPOSIT),
            Shape::MutableRecord => (0, DEPOSIT),
            _ => (0, 0),
        };
        let mut fuel = fuel.and_then(|fuel| fuel.checked_sub(BLOCK_COST + elements + deposit));
        for index in 0..block.len() {
            if fuel.is_none() && (index == 0 || shape == Shape::Array) {
                break;
            }
            let part = self.load(block, index)?;
            fuel = self.absorb(state, fuel, &part)?;
        }
        Ok(fuel.map(|fuel| fuel + deposit))
    }

    fn sample(&mut self, state: &mut State, fuel: usize, value: &Value) -> Step {
        let (block, shape) = match value {
            Value::Flat(fields) if !is_piece(fields) => {
                return fields
                    .iter()
                    .try_for_each(|field| self.digest(state, fuel / (2 * fields.len()), field));
            }
            Value::Constant(_) if fuel < BLOCK_COST => return Ok(()),
            Value::Location(block) if let Some(shape) = data_shape(block) => (block, shape),
            _ => return self.absorb(state, Some(fuel), value).map(drop),
        };
        if fuel < BLOCK_COST {
            return Ok(());
        }
        if block.container().is_some() {
            let elements = self.hashed_elements(block, fuel)?;
            return self.sample(state, fuel, &elements);
        }
        let length = block.len();
        state.mix_head(shape, length);
        if shape == Shape::Array {
            return self.sample_array(state, fuel, block);
        }
        for index in 0..length {
            let part = self.load(block, index)?;
            match shape {
                Shape::Tagged(_) if index + 1 == length => {
                    self.sample(state, fuel - fuel / SPINE - 1, &part)?
                }
                Shape::Tagged(_) => self.digest(state, fuel / (SPINE * length), &part)?,
                _ => self.digest(state, fuel / (2 * length), &part)?,
            }
        }
        Ok(())
    }

    fn hashed_elements(&mut self, container: &Rc<Block>, fuel: usize) -> Step<Value> {
        self.elements_of(container, Container::MOST_HASHED.min(fuel as i64))
    }

    /// Reads a run of elements at each end, and as many spread between them.
    fn sample_array(&mut self, state: &mut State, fuel: usize, array: &Rc<Block>) -> Step {
        let (length, run) = (array.len(), RUN.min(fuel / RUN_COST + 1));
        let indices: Vec<usize> = if length <= 3 * run {
            (0..length).collect()
        } else {
            let middle = (run..length - run).step_by(length / run + 1);
            (0..run).chain(middle).chain(length - run..length).collect()
        };
        for index in indices {
            let element = self.load(array, index)?;
            self.digest(state, fuel / (2 * length.min(3 * run)), &element)?;
        }
        Ok(())
    }
}
