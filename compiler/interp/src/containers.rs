//! What the library's containers need: slots that hold nothing, and their elements as an array.

use std::rc::Rc;

use dislang_core::Container;

use crate::machine::{Machine, Step};
use crate::races::Access;
use crate::value::{Block, Contents, Shape, Value};

/// No constructor has this number.
pub(crate) const VACANT: u32 = u32::MAX;

/// Follows the fields of a piece of text, since a flat record does not carry its type.
pub(crate) const PIECE_MARK: u32 = VACANT - 1;

pub(crate) fn is_piece(fields: &[Value]) -> bool {
    matches!(fields.last(), Some(Value::Constant(PIECE_MARK)))
}

pub(crate) fn vacant(like: &Value) -> Value {
    match like {
        Value::Location(_) | Value::Constant(_) => Value::Constant(VACANT),
        Value::Flat(fields) => Value::Flat(Rc::new(fields.iter().map(vacant).collect())),
        Value::Unit | Value::Int(_) | Value::Float(_) => like.clone(),
    }
}

fn is_vacant(value: &Value) -> bool {
    match value {
        Value::Flat(fields) => fields.iter().any(is_vacant),
        _ => matches!(value, Value::Constant(VACANT)),
    }
}

impl Block {
    pub fn container(&self) -> Option<Container> {
        if let Contents::Values(Shape::Container(container), _) = self.contents {
            Some(container)
        } else {
            None
        }
    }
}

impl Machine<'_> {
    pub fn occupied(&mut self, value: Value) -> Step<Value> {
        if is_vacant(&value) { Err(self.invalid_argument(Container::RACE)) } else { Ok(value) }
    }

    /// A new string of the bytes of a piece of text.
    pub fn string_of_piece(&mut self, piece: &[Value]) -> Step<Value> {
        let text = self.load(piece[0].block()?, 0)?;
        let range = piece[1].int()? as usize..piece[2].int()? as usize;
        let bytes = text.block()?.bytes()?.borrow().get(range.clone()).map(<[u8]>::to_vec);
        let Some(bytes) = bytes else { return Err(self.invalid_argument(Container::RACE)) };
        self.touch(Some(text.block()?), range, Access::Read)?;
        self.allocate(Contents::bytes(bytes))
    }

    pub fn container_size(&mut self, block: &Rc<Block>) -> Step<i64> {
        self.load(block, Container::SIZE)?.int()
    }

    /// A new array or string of a container's first elements: all of them, or `most` for an array.
    pub fn elements_of(&mut self, block: &Rc<Block>, most: i64) -> Step<Value> {
        let size = self.container_size(block)?;
        let slots = self.load(block, Container::SLOTS)?;
        let slots = slots.block()?;
        let Some(size) = usize::try_from(size).ok().filter(|&size| size <= slots.len()) else {
            return Err(self.invalid_argument(Container::RACE));
        };
        if let Contents::Bytes(bytes) = &slots.contents {
            self.touch(Some(slots), 0..size, Access::Read)?;
            return self.allocate(Contents::bytes(bytes.borrow()[..size].to_vec()));
        }
        let container = block.container();
        let first =
            if container == Some(Container::Ring) { self.load(block, Container::FIRST)?.int()? } else { 0 };
        let mut places = (0..slots.len()).map(|offset| (first as usize + offset) % slots.len());
        let mut elements = Vec::new();
        while elements.len() < size.min(most as usize) {
            let Some(place) = places.next() else { return Err(self.invalid_argument(Container::RACE)) };
            self.count_steps(1)?;
            let mut element = self.load(slots, place)?;
            if let (Some(Container::Bindings), Value::Flat(fields)) = (container, &mut element) {
                if fields[Container::CODE].int()? < 0 {
                    continue;
                }
                Rc::make_mut(fields)[Container::CODE..].fill(Value::Int(0));
            }
            elements.push(self.occupied(element)?);
        }
        self.allocate(Contents::values(Shape::Array, elements))
    }
}
