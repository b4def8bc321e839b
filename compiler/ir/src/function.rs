//! Functions, their blocks and their instructions.

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use dislang_base::Span;
use smallvec::{SmallVec, smallvec};

use crate::{Block, Callee, FuncId, Op, Operand, Origin, Ty, Value};

pub type Operands = SmallVec<[Operand; 3]>;
pub type Values = SmallVec<[Value; 4]>;
pub type Predecessors = SecondaryMap<Block, SmallVec<[Block; 4]>>;

#[derive(Clone, Debug)]
pub struct Function {
    /// For people: copies of one source function share it.
    pub name: Rc<str>,
    pub span: Span,
    pub results: Vec<Ty>,
    pub values: PrimaryMap<Value, Ty>,
    /// In a finished program all are reachable, and they are numbered in reverse postorder.
    pub blocks: PrimaryMap<Block, BlockData>,
}

impl Function {
    /// Its parameters are the function's, and nothing jumps to it.
    pub fn entry() -> Block {
        Block::from_u32(0)
    }

    pub fn params(&self) -> &[Value] {
        &self.blocks[Self::entry()].params
    }

    pub fn param_types(&self) -> Vec<Ty> {
        self.params().iter().map(|&param| self.values[param]).collect()
    }

    /// Moves the body out, leaving the name and the result types.
    pub fn take(&mut self) -> Function {
        let (values, blocks) = (std::mem::take(&mut self.values), std::mem::take(&mut self.blocks));
        Function { name: self.name.clone(), span: self.span, results: self.results.clone(), values, blocks }
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }

    /// For each block, those that go to it, in ascending order.
    pub fn predecessors(&self) -> Predecessors {
        let mut predecessors = Predecessors::with_capacity(self.blocks.len());
        for (block, data) in &self.blocks {
            data.exit.successors().into_iter().for_each(|next| predecessors[next].push(block));
        }
        predecessors
    }

    /// For each block, the tasks of the forks that are open on entry to it, outermost first.
    pub fn open_forks(&self) -> SecondaryMap<Block, Vec<FuncId>> {
        let mut on_entry = SecondaryMap::<Block, Vec<FuncId>>::new();
        for (block, data) in &self.blocks {
            let mut open = on_entry[block].clone();
            open.extend(data.forks());
            if let Exit::Join { .. } = data.exit {
                open.pop();
            }
            data.exit.successors().into_iter().for_each(|next| on_entry[next].clone_from(&open));
        }
        on_entry
    }

    pub fn ty(&self, operand: Operand) -> Ty {
        match operand {
            Operand::Value(value) => self.values[value],
            Operand::Int(_) | Operand::Code(_) => Ty::Int,
            Operand::Float(_) => Ty::Float,
            Operand::Immediate(_) | Operand::Packed(_) | Operand::Static(_) => Ty::Ptr,
        }
    }
}

#[derive(Clone, Debug)]
pub struct BlockData {
    pub params: Values,
    pub insts: Vec<Inst>,
    pub exit: Exit,
    /// That of `exit`.
    pub origin: Origin,
    /// Seldom run.
    pub cold: bool,
    /// Heads a loop that ends after a short time, so its back edges need no poll.
    pub brief: bool,
}

impl BlockData {
    pub fn new(params: Values, exit: Exit, origin: Origin) -> Self {
        BlockData { params, insts: Vec::new(), exit, origin, cold: false, brief: false }
    }

    /// The operands of its instructions and its exit.
    pub fn operands(&self) -> impl Iterator<Item = Operand> {
        self.insts.iter().flat_map(|inst| &inst.args).chain(self.exit.operands()).copied()
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        self.insts.iter_mut().flat_map(|inst| &mut inst.args).chain(self.exit.operands_mut())
    }

    /// The tasks of the forks that it opens.
    pub fn forks(&self) -> impl Iterator<Item = FuncId> {
        self.insts.iter().filter_map(|inst| if let Op::Fork(task) = inst.op { Some(task) } else { None })
    }

    /// Its parameters, and the results of its instructions.
    pub fn definitions(&self) -> impl Iterator<Item = Value> {
        self.params.iter().chain(self.insts.iter().flat_map(|inst| &inst.results)).copied()
    }
}

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub args: Operands,
    pub results: Values,
    pub origin: Origin,
}

impl Inst {
    /// Of a call, or the task of a fork.
    pub fn callee(&self) -> Option<Callee> {
        match self.op {
            Op::Call(callee) => Some(callee),
            Op::Fork(task) => Some(Callee::Direct(task)),
            _ => None,
        }
    }
}

/// How a block ends. The target of any exit but `Jump` has no other predecessor.
#[derive(Clone, Debug)]
pub enum Exit {
    Jump(Block, Operands),
    /// Goes to the first block if the condition is 1, and to the second if it is 0.
    Branch(Operand, [Block; 2]),
    /// The cases are distinct and ascending, and each has a block of its own.
    Switch {
        subject: Operand,
        cases: Vec<(i64, Block)>,
        default: Block,
    },
    Return(Operands),
    TailCall(Callee, Operands),
    /// The results are the parameters of `returned`, and an exception is that of `raised`.
    TryCall {
        callee: Callee,
        args: Operands,
        returned: Block,
        raised: Block,
    },
    /// The exception leaves the function. With `again`, a handler passes on what it did not match,
    /// and the place of the first raise stands.
    Raise {
        exception: Operand,
        again: bool,
    },
    /// Closes the innermost open fork. If it is still latent, goes to `kept`, which does its task's
    /// work itself. Otherwise the runtime runs the task or waits for it: its results are the
    /// parameters of `stolen`, and its exception leaves the function.
    Join {
        kept: Block,
        stolen: Block,
    },
    Unreachable,
}

impl Exit {
    pub fn callee(&self) -> Option<Callee> {
        match *self {
            Exit::TailCall(callee, _) | Exit::TryCall { callee, .. } => Some(callee),
            _ => None,
        }
    }

    pub fn operands(&self) -> &[Operand] {
        match self {
            Exit::Jump(_, args) | Exit::Return(args) | Exit::TailCall(_, args) => args,
            Exit::TryCall { args, .. } => args,
            Exit::Branch(one, _) | Exit::Switch { subject: one, .. } | Exit::Raise { exception: one, .. } => {
                std::slice::from_ref(one)
            }
            Exit::Join { .. } | Exit::Unreachable => &[],
        }
    }

    pub fn operands_mut(&mut self) -> &mut [Operand] {
        match self {
            Exit::Jump(_, args) | Exit::Return(args) | Exit::TailCall(_, args) => args,
            Exit::TryCall { args, .. } => args,
            Exit::Branch(one, _) | Exit::Switch { subject: one, .. } | Exit::Raise { exception: one, .. } => {
                std::slice::from_mut(one)
            }
            Exit::Join { .. } | Exit::Unreachable => &mut [],
        }
    }

    pub fn successors(&self) -> SmallVec<[Block; 4]> {
        match *self {
            Exit::Jump(target, _) => smallvec![target],
            Exit::Branch(_, [first, second])
            | Exit::TryCall { returned: first, raised: second, .. }
            | Exit::Join { kept: first, stolen: second } => smallvec![first, second],
            Exit::Switch { ref cases, default, .. } => {
                cases.iter().map(|case| case.1).chain([default]).collect()
            }
            Exit::Return(_) | Exit::TailCall(..) | Exit::Raise { .. } | Exit::Unreachable => smallvec![],
        }
    }

    /// Replaces each successor, in the order of `successors`.
    pub fn retarget(&mut self, mut replace: impl FnMut(Block) -> Block) {
        match self {
            Exit::Jump(target, _) => *target = replace(*target),
            Exit::Branch(_, [first, second])
            | Exit::TryCall { returned: first, raised: second, .. }
            | Exit::Join { kept: first, stolen: second } => {
                (*first, *second) = (replace(*first), replace(*second))
            }
            Exit::Switch { cases, default, .. } => {
                cases.iter_mut().for_each(|case| case.1 = replace(case.1));
                *default = replace(*default);
            }
            Exit::Return(_) | Exit::TailCall(..) | Exit::Raise { .. } | Exit::Unreachable => {}
        }
    }
}
