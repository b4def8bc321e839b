//! The head reductions that touch the store, and the check of each location that a task acquires.

use std::ops::Range;
use std::rc::Rc;

use dislang_core::{Prim, Proof};

use crate::compare::same;
use crate::machine::{Machine, Step, Stop, exhausted};
use crate::races::Access;
use crate::tasks::Task;
use crate::value::{Block, Contents, Shape, Value, live_bytes};
use crate::{ComputationGraph, Ending, Entanglement, Resource, TaskId};

/// The most that a run's blocks and tasks may take.
const HEAP_BYTES: usize = 4 << 30;
/// A longer array or string is absurd, and not merely too large.
const MAX_LENGTH: i64 = (1 << 40) - 1;

const OUT_OF_BOUNDS: Stop = Stop::Stuck("an unchecked access is out of bounds");

impl Machine<'_> {
    /// DELeaf, for the one root that is new.
    #[inline]
    pub fn acquire(&self, value: &Value) -> Step {
        let acquirer = self.task.id;
        let Some(block) = value.find_location(&|block| !self.graph.precedes(block.allocator, acquirer))
        else {
            return Ok(());
        };
        let (allocated_at, acquired_at) = (self.place(block.site), self.place(self.site));
        let entanglement = Entanglement { allocator: block.allocator, allocated_at, acquirer, acquired_at };
        Err(Stop::Ended(Box::new(Ending::Entangled(entanglement))))
    }

    pub fn reserve(&self, bytes: usize) -> Step {
        let tasks = self.graph.task_count() * ComputationGraph::BYTES_PER_TASK
            + self.suspended.len() * Task::TYPICAL_BYTES;
        let fits = live_bytes().saturating_sub(self.bytes_before) + tasks + bytes <= HEAP_BYTES;
        if fits { Ok(()) } else { Err(exhausted(Resource::Heap)) }
    }

    pub fn allocate(&self, contents: Contents) -> Step<Value> {
        self.reserve(0)?;
        Ok(Value::allocate(self.task.id, self.site, contents))
    }

    /// The length of a new block, with room for it. `function` names the culprit if the length is bad.
    pub fn new_length(&mut self, length: &Value, item_bytes: usize, function: &str) -> Step<usize> {
        let length = length.int()?;
        if !(0..=MAX_LENGTH).contains(&length) {
            return Err(self.invalid_argument(function));
        }
        self.reserve(length as usize * item_bytes)?;
        self.count_steps(length as usize / 16)?;
        Ok(length as usize)
    }

    /// HeadLoad
    pub fn load(&mut self, block: &Rc<Block>, index: usize) -> Step<Value> {
        let value = block.values()?.1.borrow().get(index).ok_or(OUT_OF_BOUNDS)?.clone();
        self.touch(Some(block), index..index + 1, Access::Read)?;
        self.acquire(&value)?;
        Ok(value)
    }

    /// HeadStore
    pub fn store(&mut self, block: &Rc<Block>, index: usize, value: Value) -> Step {
        self.touch(Some(block), index..index + 1, Access::Write)?;
        if self.task.id != TaskId::ROOT && value.find_location(&|_| true).is_some() {
            self.pointer_stores_in_children += 1;
            let is_younger = |stored: &Block| !self.graph.precedes(stored.allocator, block.allocator);
            let is_ruled_out = self.program.proof == Proof::Timestamps;
            self.stored_down_pointer |= is_ruled_out && value.find_location(&is_younger).is_some();
        }
        *block.values()?.1.borrow_mut().get_mut(index).ok_or(OUT_OF_BOUNDS)? = value;
        Ok(())
    }

    /// The checked start of `width` items of a block.
    fn index<'v>(&mut self, args: &'v [Value], width: usize) -> Step<(&'v Rc<Block>, usize)> {
        let block = args[0].block()?;
        match usize::try_from(args[1].int()?) {
            Ok(index) if index + width <= block.len() => Ok((block, index)),
            _ => Err(self.invalid_argument("index out of bounds")),
        }
    }

    pub fn memory_primitive(&mut self, prim: Prim, args: &[Value]) -> Step<Value> {
        match prim {
            // HeadAlloc
            Prim::Alloc | Prim::AllocUnfilled => {
                let length = self.new_length(&args[0], size_of::<Value>(), "Array.make")?;
                self.allocate(Contents::values(Shape::Array, vec![args[1].clone(); length]))
            }
            Prim::Blank => {
                let shape = u32::try_from(args[1].int()?).map_or(Shape::Record, Shape::Tagged);
                self.allocate(Contents::values(shape, vec![Value::Unit; args[2].int()? as usize]))
            }
            Prim::Overwrite => {
                for index in 0..args[3].block()?.len() {
                    let value = self.load(args[3].block()?, index)?;
                    self.store(args[2].block()?, index, value)?;
                }
                Ok(Value::Unit)
            }
            Prim::Length | Prim::StringLength | Prim::BytesLength => {
                Ok(Value::Int(args[0].block()?.len() as i64))
            }
            Prim::Load => self.index(args, 1).and_then(|(array, index)| self.load(array, index)),
            Prim::LoadUnchecked => self.load(args[0].block()?, args[1].int()? as usize),
            Prim::Cas => {
                self.index(args, 1).and_then(|(array, index)| self.cas(array, index, &args[2], &args[3]))
            }
            Prim::CasRef => self.cas(args[0].block()?, 0, &args[1], &args[2]),
            Prim::FetchAdd => {
                let (array, index) = self.index(args, 1)?;
                let before = self.load(array, index)?;
                self.store(array, index, Value::Int(before.int()?.wrapping_add(args[2].int()?)))?;
                Ok(before)
            }
            Prim::StringGet | Prim::BytesGet | Prim::StringGetWord => {
                let width = if prim == Prim::StringGetWord { 8 } else { 1 };
                let (string, index) = self.index(args, width)?;
                self.touch(Some(string), index..index + width, Access::Read)?;
                let mut word = [0; 8];
                word[..width].copy_from_slice(&string.bytes()?.borrow()[index..index + width]);
                Ok(Value::Int(i64::from_le_bytes(word)))
            }
            Prim::StringFirstWord => {
                let string = args[0].block()?;
                let (mut word, width) = ([0; 8], string.len().min(8));
                self.touch(Some(string), 0..width, Access::Read)?;
                word[..width].copy_from_slice(&string.bytes()?.borrow()[..width]);
                Ok(Value::Int(i64::from_le_bytes(word)))
            }
            Prim::BytesCreate => {
                let length = self.new_length(&args[0], 1, "Bytes.create")?;
                self.allocate(Contents::bytes(vec![0; length]))
            }
            Prim::BytesFreeze => Ok(args[0].clone()),
            Prim::ExnText => {
                let (text, room) = (self.exception_text(&args[0])?, args[1].block()?);
                self.write_bytes(room, 0, &text[..text.len().min(room.len())])?;
                Ok(Value::Int(text.len() as i64))
            }
            _ => self.update(prim, args).map(|()| Value::Unit),
        }
    }

    /// The primitives that only write.
    fn update(&mut self, prim: Prim, args: &[Value]) -> Step {
        match prim {
            Prim::Store => {
                self.index(args, 1).and_then(|(array, index)| self.store(array, index, args[2].clone()))
            }
            Prim::StoreUnchecked | Prim::StoreResult => {
                self.store(args[0].block()?, args[1].int()? as usize, args[2].clone())
            }
            Prim::Fill => {
                let (array, mut range) = self.range(&args[0], &args[1], &args[2])?;
                range.try_for_each(|index| self.store(array, index, args[3].clone()))
            }
            Prim::Blit => {
                let ((source, from), (target, to)) =
                    (self.range(&args[0], &args[1], &args[4])?, self.range(&args[2], &args[3], &args[4])?);
                let values = from.map(|index| self.load(source, index)).collect::<Step<Vec<_>>>()?;
                to.zip(values).try_for_each(|(index, value)| self.store(target, index, value))
            }
            Prim::BytesSet => {
                let (bytes, index) = self.index(args, 1)?;
                self.write_bytes(bytes, index, &[args[2].int()? as u8])
            }
            Prim::BytesFill => {
                let (bytes, range) = self.range(&args[0], &args[1], &args[2])?;
                self.write_bytes(bytes, range.start, &vec![args[3].int()? as u8; range.len()])
            }
            Prim::BytesSetWord => {
                let (bytes, index) = self.index(args, 1)?;
                self.write_bytes(bytes, index, &args[2].int()?.to_le_bytes()[..(bytes.len() - index).min(8)])
            }
            Prim::StringBlit | Prim::StringAppend => {
                let ((source, from), (target, to)) =
                    (self.range(&args[0], &args[1], &args[4])?, self.range(&args[2], &args[3], &args[4])?);
                self.touch(Some(source), from.clone(), Access::Read)?;
                let copied = source.bytes()?.borrow()[from].to_vec();
                self.write_bytes(target, to.start, &copied)
            }
            _ => Err(Stop::Stuck("a primitive has operands of the wrong type")),
        }
    }

    /// A range that the library promises to be in bounds.
    fn range<'v>(
        &mut self,
        block: &'v Value,
        start: &Value,
        count: &Value,
    ) -> Step<(&'v Rc<Block>, Range<usize>)> {
        let (block, start, count) = (block.block()?, start.int()? as usize, count.int()? as usize);
        let end = start.checked_add(count).filter(|&end| end <= block.len()).ok_or(OUT_OF_BOUNDS)?;
        self.count_steps(count / 16)?;
        Ok((block, start..end))
    }

    fn write_bytes(&mut self, block: &Rc<Block>, start: usize, bytes: &[u8]) -> Step {
        block.bytes()?.borrow_mut()[start..][..bytes.len()].copy_from_slice(bytes);
        self.touch(Some(block), start..start + bytes.len(), Access::Write)
    }

    /// The cell's value is compared and not kept, so it does not become a root.
    fn cas(&mut self, block: &Rc<Block>, index: usize, expected: &Value, new: &Value) -> Step<Value> {
        self.touch(Some(block), index..index + 1, Access::Read)?;
        let matches = same(block.values()?.1.borrow().get(index).ok_or(OUT_OF_BOUNDS)?, expected);
        if matches {
            self.store(block, index, new.clone())?;
        }
        Ok(Value::bool(matches))
    }
}
