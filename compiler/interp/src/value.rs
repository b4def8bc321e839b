//! Values and blocks. A location is a counted reference to its block, which holds its own entry of
//! the allocation map; so the store is all the blocks that are alive.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use dislang_core::Container;

use crate::TaskId;
use crate::code::{FunctionId, Site};
use crate::machine::{Step, Stop};

#[derive(Clone)]
pub(crate) enum Value {
    Unit,
    /// Any integer, character or boolean, or a member of an enumeration.
    Int(i64),
    Float(f64),
    /// A constructor of a boxed type, or an exception, that has no fields.
    Constant(u32),
    Flat(Rc<Vec<Value>>),
    Location(Rc<Block>),
}

pub(crate) struct Block {
    pub allocator: TaskId,
    pub site: Site,
    pub contents: Contents,
}

pub(crate) enum Contents {
    Values(Shape, RefCell<Box<[Value]>>),
    Bytes(RefCell<Box<[u8]>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    /// A tuple, or the one constructor of its type.
    Record,
    /// As `Record`, with a field that can be assigned.
    MutableRecord,
    /// An injection, an exception, or one of several constructors.
    Tagged(u32),
    Array,
    /// A record that compares and hashes by the elements that it holds.
    Container(Container),
    /// Its values are those of the function's free variables.
    Closure(FunctionId),
    /// A closure, and the arguments that it has had so far.
    Partial,
}

thread_local! {
    static LIVE_BYTES: Cell<usize> = const { Cell::new(0) };
}

/// The size of all the blocks that this thread has made and not freed.
pub(crate) fn live_bytes() -> usize {
    LIVE_BYTES.get()
}

impl Value {
    pub fn bool(truth: bool) -> Value {
        Value::Int(truth.into())
    }

    pub fn allocate(allocator: TaskId, site: Site, contents: Contents) -> Value {
        let block = Block { allocator, site, contents };
        LIVE_BYTES.set(LIVE_BYTES.get() + block.size());
        Value::Location(Rc::new(block))
    }

    pub fn int(&self) -> Step<i64> {
        if let Value::Int(int) = self { Ok(*int) } else { Err(Stop::Stuck("expected an integer")) }
    }

    pub fn block(&self) -> Step<&Rc<Block>> {
        if let Value::Location(block) = self { Ok(block) } else { Err(Stop::Stuck("expected a location")) }
    }

    /// What a `match` tests.
    pub fn tag(&self) -> Step<i64> {
        match self {
            Value::Int(tag) => Ok(*tag),
            Value::Constant(tag) => Ok((*tag).into()),
            Value::Flat(_) => Ok(0),
            _ => match self.block()?.values()? {
                (Shape::Record | Shape::MutableRecord | Shape::Container(_), _) => Ok(0),
                (Shape::Tagged(tag), _) => Ok(tag.into()),
                _ => Err(Stop::Stuck("expected a constructor")),
            },
        }
    }

    /// The first of the value's locations that passes a test.
    pub fn find_location(&self, test: &impl Fn(&Block) -> bool) -> Option<&Block> {
        match self {
            Value::Unit | Value::Int(_) | Value::Float(_) | Value::Constant(_) => None,
            Value::Flat(fields) => fields.iter().find_map(|field| field.find_location(test)),
            Value::Location(block) => test(block).then_some(block),
        }
    }
}

impl Contents {
    pub fn values(shape: Shape, values: Vec<Value>) -> Contents {
        Contents::Values(shape, RefCell::new(values.into()))
    }

    pub fn bytes(bytes: Vec<u8>) -> Contents {
        Contents::Bytes(RefCell::new(bytes.into()))
    }
}

impl Block {
    pub fn values(&self) -> Step<(Shape, &RefCell<Box<[Value]>>)> {
        match &self.contents {
            Contents::Values(shape, values) => Ok((*shape, values)),
            Contents::Bytes(_) => Err(Stop::Stuck("expected a block of values")),
        }
    }

    pub fn bytes(&self) -> Step<&RefCell<Box<[u8]>>> {
        match &self.contents {
            Contents::Bytes(bytes) => Ok(bytes),
            Contents::Values(..) => Err(Stop::Stuck("expected a string")),
        }
    }

    pub fn len(&self) -> usize {
        match &self.contents {
            Contents::Values(_, values) => values.borrow().len(),
            Contents::Bytes(bytes) => bytes.borrow().len(),
        }
    }

    fn size(&self) -> usize {
        let item = if let Contents::Bytes(_) = self.contents { 1 } else { size_of::<Value>() };
        size_of::<Block>() + item * self.len()
    }

    /// Moves out the values that nothing else holds, and drops the rest.
    fn release(&mut self, orphans: &mut Vec<Value>) {
        let Contents::Values(_, values) = &mut self.contents else { return };
        let values = std::mem::take(values.get_mut());
        LIVE_BYTES.set(LIVE_BYTES.get() - size_of::<Value>() * values.len());
        orphans.extend(values.into_iter().filter(|value| match value {
            Value::Location(block) => Rc::strong_count(block) == 1,
            Value::Flat(fields) => Rc::strong_count(fields) == 1,
            Value::Unit | Value::Int(_) | Value::Float(_) | Value::Constant(_) => false,
        }));
    }
}

/// Frees a long list without recursing along it.
impl Drop for Block {
    fn drop(&mut self) {
        let mut orphans = Vec::new();
        self.release(&mut orphans);
        LIVE_BYTES.set(LIVE_BYTES.get() - self.size());
        while let Some(orphan) = orphans.pop() {
            match orphan {
                Value::Location(block) => {
                    Rc::into_inner(block).iter_mut().for_each(|block| block.release(&mut orphans))
                }
                Value::Flat(fields) => orphans.extend(Rc::into_inner(fields).into_iter().flatten()),
                Value::Unit | Value::Int(_) | Value::Float(_) | Value::Constant(_) => {}
            }
        }
    }
}
