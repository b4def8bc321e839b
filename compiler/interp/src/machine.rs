//! The state of a run, and the head reductions that move control: calls, branches and handlers.

use dislang_base::Span;
use dislang_core::{Prim, Program, StandardExn};
use dislang_services::Services;
use rustc_hash::FxHashMap;

use crate::code::{Address, Code, FunctionId, Instruction, Op, Operand, Site, Slot};
use crate::races::Races;
use crate::tasks::{Fork, Suspended, Task};
use crate::value::{Contents, Shape, Value, live_bytes};
use crate::{ComputationGraph, Ending, Interpreter, Resource, TaskId, scalars};

/// The most slots on one task's stack.
const STACK_SLOTS: usize = 1 << 26;

pub(crate) type Step<T = ()> = Result<T, Stop>;

/// Why the current task cannot simply take its next step.
pub(crate) enum Stop {
    Raised(Value),
    Forked(Box<Fork>),
    /// The task's own expression is a value.
    Finished(Value),
    Stuck(&'static str),
    Ended(Box<Ending>),
}

pub(crate) struct Machine<'a> {
    pub program: &'a Program,
    pub code: &'a Code,
    pub services: &'a Services,
    strings: Vec<Value>,
    /// Like a literal, each is one block however often its code runs.
    static_closures: FxHashMap<FunctionId, Value>,
    globals: Vec<Value>,
    pub graph: ComputationGraph,

    // The task tree: the leaf that is running, the other leaves, and the nodes.
    pub task: Box<Task>,
    #[expect(clippy::vec_box, reason = "tasks move in and out at every switch")]
    pub runnable: Vec<Box<Task>>,
    pub suspended: FxHashMap<TaskId, Suspended>,

    /// The innermost place in the user's code, as of the current step.
    pub site: Site,
    pub steps: u64,
    most_steps: u64,
    /// What `live_bytes` was when the run began.
    pub bytes_before: usize,
    pub races: Option<&'a mut Races>,
    pub stored_down_pointer: bool,
    pub pointer_stores_in_children: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub function: FunctionId,
    /// Of the next instruction.
    pub address: Address,
    base: u32,
    /// The user's call that led here.
    site: Site,
}

/// One instruction of the program.
pub(crate) type Position = (u32, Address);

impl Frame {
    pub fn position(self) -> Position {
        (self.function.as_u32(), self.address)
    }
}

pub(crate) struct Handler {
    frame_count: usize,
    address: Address,
    slot: Slot,
}

impl<'a> Machine<'a> {
    pub fn new(
        interpreter: &'a Interpreter,
        services: &'a Services,
        most_steps: u64,
        races: Option<&'a mut Races>,
    ) -> Self {
        let Interpreter { program, code } = interpreter;
        let literal =
            |bytes: &[u8]| Value::allocate(TaskId::ROOT, Site::default(), Contents::bytes(bytes.to_vec()));
        let main = FunctionId::from_u32(0);
        let mut task = Task::new(TaskId::ROOT, None);
        task.stack.resize(code.functions[main].slot_count as usize, Value::Unit);
        task.frames.push(Frame { function: main, address: 0, base: 0, site: Site::default() });
        Machine {
            program,
            code,
            services,
            bytes_before: live_bytes(),
            strings: code.strings.iter().map(|bytes| literal(bytes)).collect(),
            static_closures: FxHashMap::default(),
            globals: vec![Value::Unit; code.global_count as usize],
            graph: ComputationGraph::new(),
            task,
            runnable: Vec::new(),
            suspended: FxHashMap::default(),
            site: Site::default(),
            steps: 0,
            most_steps,
            races,
            stored_down_pointer: false,
            pointer_stores_in_children: 0,
        }
    }

    pub fn place(&self, site: Site) -> Option<Span> {
        site.expand().map(|site| self.code.sites[site])
    }

    pub fn count_steps(&mut self, steps: usize) -> Step {
        self.steps += steps as u64;
        if self.steps > self.most_steps { Err(exhausted(Resource::Steps)) } else { Ok(()) }
    }

    fn frame(&mut self) -> &mut Frame {
        self.task.frames.last_mut().expect("a running task has a frame")
    }

    #[inline]
    fn read(&self, base: usize, operand: Operand) -> Step<Value> {
        Ok(match operand {
            Operand::Unit => Value::Unit,
            Operand::Constant(tag) => Value::Constant(tag),
            Operand::Int(int) => Value::Int(int),
            Operand::Float(float) => Value::Float(float),
            Operand::Slot(slot) => self.task.stack[base + slot as usize].clone(),
            Operand::Captured(index) => {
                self.task.stack[base].block()?.values()?.1.borrow()[index as usize].clone()
            }
            Operand::Global(index) => self.globals[index as usize].clone(),
            Operand::String(index) => self.strings[index as usize].clone(),
        })
    }

    fn read_all(&self, base: usize, operands: &[Operand]) -> Step<Vec<Value>> {
        let mut values = Vec::with_capacity(operands.len());
        for &operand in operands {
            values.push(self.read(base, operand)?);
        }
        Ok(values)
    }

    /// One head reduction of the current task.
    #[inline]
    pub fn step(&mut self) -> Step {
        self.count_steps(1)?;
        let frame = *self.frame();
        let Instruction { op, target, site } =
            &self.code.functions[frame.function].instructions[frame.address as usize];
        self.frame().address += 1;
        self.site = if site.is_some() { *site } else { frame.site };
        let base = frame.base as usize;
        self.task.stack[base + *target as usize] = match op {
            // HeadLetVal
            Op::Move(value) => self.read(base, *value)?,
            // HeadClosure
            Op::Closure { function, captured, is_static } => {
                let contents = Contents::values(Shape::Closure(*function), self.read_all(base, captured)?);
                if *is_static {
                    let first = || Value::allocate(TaskId::ROOT, self.site, contents);
                    self.static_closures.entry(*function).or_insert_with(first).clone()
                } else {
                    self.allocate(contents)?
                }
            }
            // HeadPair and HeadInj
            Op::Allocate(shape, values) => {
                self.allocate(Contents::values(*shape, self.read_all(base, values)?))?
            }
            Op::Flat(fields) => Value::Flat(self.read_all(base, fields)?.into()),
            // HeadProj
            Op::Field(record, index) => match self.read(base, *record)? {
                Value::Flat(fields) => fields.get(*index).ok_or(Stop::Stuck("no such field"))?.clone(),
                record => self.load(record.block()?, *index)?,
            },
            Op::SetField(record, index, value) => {
                self.store(self.read(base, *record)?.block()?, *index, self.read(base, *value)?)?;
                Value::Unit
            }
            Op::Foreign(symbol, place) => {
                let ending = Ending::CallsC { symbol: symbol.to_string(), place: *place };
                return Err(Stop::Ended(Box::new(ending)));
            }
            Op::Prim(prim, operands) => match **operands {
                [a] => self.primitive(*prim, &[self.read(base, a)?])?,
                [a, b] => self.primitive(*prim, &[self.read(base, a)?, self.read(base, b)?])?,
                _ => self.primitive(*prim, &self.read_all(base, operands)?)?,
            },
            _ => return self.control(op, base, *target),
        };
        Ok(())
    }

    /// The instructions that have no value of their own.
    #[inline]
    fn control(&mut self, op: &Op, base: usize, target: Slot) -> Step {
        match op {
            // HeadIfTrue, HeadIfFalse and HeadCase
            Op::Switch(subject, cases) => {
                let tag = self.read(base, *subject)?.tag()?;
                if let Ok(index) = cases.binary_search_by_key(&tag, |case| case.0) {
                    self.frame().address = cases[index].1;
                }
            }
            Op::Goto(address) => self.frame().address = *address,
            Op::Call { operands, is_tail } => {
                let mut callee = self.task.stack.len();
                for &operand in operands {
                    let value = self.read(base, operand)?;
                    self.task.stack.push(value);
                }
                if *is_tail {
                    self.task.stack.drain(base..callee);
                    self.task.frames.pop();
                    callee = base;
                }
                return self.call(callee);
            }
            Op::Return(value) => {
                let value = self.read(base, *value)?;
                self.task.stack.truncate(base);
                self.task.frames.pop();
                return self.resume(value);
            }
            Op::PushHandler(address) => {
                self.task.handlers.push(Handler {
                    frame_count: self.task.frames.len(),
                    address: *address,
                    slot: target,
                });
            }
            Op::PopHandler => _ = self.task.handlers.pop(),
            Op::Raise { exception, again } => {
                if !again {
                    self.task.raised_at = self.site;
                }
                return Err(Stop::Raised(self.read(base, *exception)?));
            }
            Op::SetGlobal(index, value) => self.globals[*index as usize] = self.read(base, *value)?,
            Op::Tie { closure, captured } => {
                let captured = self.read_all(base, captured)?;
                self.task.stack[base + *closure as usize].block()?.values()?.1.replace(captured.into());
            }
            Op::NoCase => return Err(Stop::Stuck("no arm matches")),
            _ => unreachable!("the instruction has a value"),
        }
        Ok(())
    }

    /// HeadCall. The callee is at `base` on the stack, with its arguments above it.
    pub fn call(&mut self, base: usize) -> Step {
        let callee = self.task.stack[base].clone();
        let (shape, held) = callee.block()?.values()?;
        held.borrow().iter().try_for_each(|value| self.acquire(value))?;
        let function = match shape {
            Shape::Closure(function) => function,
            Shape::Partial => {
                self.task.stack.splice(base..=base, held.borrow().iter().cloned());
                return self.call(base);
            }
            _ => return Err(Stop::Stuck("expected a closure")),
        };
        let (code, given) = (&self.code.functions[function], self.task.stack.len() - base - 1);
        if given < code.arity {
            let so_far = self.task.stack.split_off(base);
            let partial = self.allocate(Contents::values(Shape::Partial, so_far))?;
            return self.resume(partial);
        }
        if given > code.arity {
            return Err(Stop::Stuck("too many arguments"));
        }
        if base > STACK_SLOTS {
            return Err(exhausted(Resource::Stack));
        }
        self.task.stack.resize(base + code.slot_count as usize, Value::Unit);
        self.task.frames.push(Frame { function, address: 0, base: base as u32, site: self.site });
        Ok(())
    }

    /// Gives a value to the call or fork that is waiting for it.
    pub fn resume(&mut self, value: Value) -> Step {
        let Some(frame) = self.task.frames.last() else { return Err(Stop::Finished(value)) };
        let waiting = &self.code.functions[frame.function].instructions[frame.address as usize - 1];
        self.task.stack[(frame.base + waiting.target) as usize] = value;
        Ok(())
    }

    /// Enters the task's innermost handler, or gives the exception back if there is none.
    pub fn catch(&mut self, exception: Value) -> Result<(), Value> {
        let Some(Handler { frame_count, address, slot }) = self.task.handlers.pop() else {
            return Err(exception);
        };
        self.task.frames.truncate(frame_count);
        self.frame().address = address;
        let Frame { function, base, .. } = *self.frame();
        self.task.stack.truncate((base + self.code.functions[function].slot_count) as usize);
        self.task.stack[(base + slot) as usize] = exception;
        Ok(())
    }

    /// HeadCallPrim, and the rules for arrays and forks.
    #[inline]
    fn primitive(&mut self, prim: Prim, args: &[Value]) -> Step<Value> {
        if let Some(value) = scalars::compute(prim, args) {
            return Ok(value);
        }
        match prim {
            Prim::IntDiv | Prim::IntMod | Prim::IntUnsignedDiv | Prim::IntUnsignedMod
                if args[1].int()? == 0 =>
            {
                self.task.raised_at = self.site;
                Err(Stop::Raised(Value::Constant(StandardExn::DivisionByZero.id().as_u32())))
            }
            Prim::Equal
            | Prim::NotEqual
            | Prim::Less
            | Prim::LessEqual
            | Prim::Greater
            | Prim::GreaterEqual
            | Prim::Compare => self.comparison(prim, &args[0], &args[1]),
            Prim::Same => Ok(Value::bool(crate::compare::same(&args[0], &args[1]))),
            Prim::Hash => self.hash(&args[0]),
            Prim::Vacant => Ok(crate::containers::vacant(&args[0])),
            Prim::Vacancy => Ok(Value::Constant(crate::containers::VACANT)),
            Prim::LoadFence => Ok(Value::Unit),
            Prim::Occupied => self.occupied(args[0].clone()),
            Prim::Opaque | Prim::Exclusive => Ok(args[0].clone()),
            // Always allowed, and it makes the library take the path that the kernel has checked.
            Prim::IsScalar | Prim::IsPointerless => Ok(Value::bool(false)),
            Prim::Prefetch => Ok(Value::Unit),
            Prim::Workers => Ok(Value::Int(1)),
            Prim::Par | Prim::ParFor | Prim::ParInit => self.parallel(prim, args),
            Prim::Exit => Err(Stop::Ended(Box::new(Ending::Exited(args[0].int()? as i32)))),
            _ if prim.is_service() => self.service(prim, args),
            _ => self.memory_primitive(prim, args),
        }
    }

    pub fn invalid_argument(&mut self, message: &str) -> Stop {
        self.task.raised_at = self.site;
        let allocate = |contents| Value::allocate(self.task.id, self.site, contents);
        let shape = Shape::Tagged(StandardExn::InvalidArgument.id().as_u32());
        let message = Value::allocate(TaskId::ROOT, self.site, Contents::bytes(message.into()));
        Stop::Raised(allocate(Contents::values(shape, vec![message])))
    }
}

pub(crate) fn exhausted(resource: Resource) -> Stop {
    Stop::Ended(Box::new(Ending::Exhausted(resource)))
}
