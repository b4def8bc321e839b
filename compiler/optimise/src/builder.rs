//! Appends instructions and blocks to a function.

use std::rc::Rc;

use dislang_base::Span;
use dislang_ir::*;
use smallvec::smallvec;

pub struct Builder {
    pub function: Function,
    /// Where instructions go.
    pub block: Block,
    pub origin: Origin,
    /// The block, if any, that takes the exceptions of what is emitted now.
    pub handler: Option<Block>,
}

impl Builder {
    pub fn new(name: impl Into<Rc<str>>, span: Span, params: &[Ty], results: &[Ty]) -> Self {
        let (values, blocks) = Default::default();
        let function = Function { name: name.into(), span, results: results.to_vec(), values, blocks };
        let mut builder = Builder { function, block: Function::entry(), origin: span.into(), handler: None };
        builder.new_block(params);
        builder
    }

    /// Runs `edit` with a builder for an existing function.
    pub fn edit<T>(function: &mut Function, edit: impl FnOnce(&mut Builder) -> T) -> T {
        let origin = function.span.into();
        let mut builder =
            Builder { function: function.take(), block: Function::entry(), origin, handler: None };
        let result = edit(&mut builder);
        *function = builder.function;
        result
    }

    pub fn params(&self) -> Operands {
        operands(self.function.params())
    }

    pub fn new_values(&mut self, types: &[Ty]) -> Values {
        types.iter().map(|&ty| self.function.values.push(ty)).collect()
    }

    pub fn types(&self, operands: &[Operand]) -> Vec<Ty> {
        operands.iter().map(|&operand| self.function.ty(operand)).collect()
    }

    pub fn new_block(&mut self, params: &[Ty]) -> Block {
        let params = self.new_values(params);
        self.function.blocks.push(BlockData::new(params, Exit::Unreachable, self.origin))
    }

    /// Continues in `block`, and gives its parameters.
    pub fn enter(&mut self, block: Block) -> Operands {
        self.block = block;
        operands(&self.function.blocks[block].params)
    }

    pub fn end(&mut self, exit: Exit) {
        let block = &mut self.function.blocks[self.block];
        (block.exit, block.origin) = (exit, self.origin);
    }

    pub fn jump(&mut self, target: Block, args: &[Operand]) {
        self.end(Exit::Jump(target, args.into()));
    }

    pub fn ret(&mut self, results: &[Operand]) {
        self.end(Exit::Return(results.into()));
    }

    /// Continues where `condition` holds, and gives the block where it does not.
    pub fn branch(&mut self, condition: Operand) -> Block {
        let [then, otherwise] = [self.new_block(&[]), self.new_block(&[])];
        self.end(Exit::Branch(condition, [then, otherwise]));
        self.block = then;
        otherwise
    }

    /// Ends a path with `leave` if `condition` holds, and continues where it does not.
    pub fn leave_if(&mut self, condition: Operand, leave: impl FnOnce(&mut Self)) {
        let otherwise = self.branch(condition);
        leave(self);
        self.block = otherwise;
    }

    pub fn either(
        &mut self,
        condition: Operand,
        then: impl FnOnce(&mut Self),
        otherwise: impl FnOnce(&mut Self),
    ) {
        let (other, merge) = (self.branch(condition), self.new_block(&[]));
        then(self);
        self.jump(merge, &[]);
        self.enter(other);
        otherwise(self);
        self.jump(merge, &[]);
        self.enter(merge);
    }

    pub fn when(&mut self, condition: Operand, then: impl FnOnce(&mut Self)) {
        self.either(condition, then, |_| {});
    }

    /// Ends the block with a jump to the target of the case that equals `subject`.
    pub fn switch(&mut self, subject: Operand, mut cases: Vec<(i64, Block)>, default: Block) {
        cases.sort_by_key(|case| case.0);
        cases.dedup_by_key(|case| case.0);
        let mut exit = Exit::Switch { subject, cases, default };
        exit.retarget(|target| self.edge_to(target, &[]));
        self.end(exit);
    }

    /// A new block that only jumps to `target`.
    pub fn edge_to(&mut self, target: Block, args: &[Operand]) -> Block {
        self.function.blocks.push(BlockData::new(Values::new(), Exit::Jump(target, args.into()), self.origin))
    }

    /// Starts a loop, and gives its header and variables.
    pub fn begin_loop(&mut self, initial: &[Operand]) -> (Block, Operands) {
        let header = self.new_block(&self.types(initial));
        self.jump(header, initial);
        (header, self.enter(header))
    }

    /// Emits `body` for each `lo <= i < hi`.
    pub fn for_range(&mut self, lo: Operand, hi: Operand, body: impl FnOnce(&mut Self, Operand)) {
        let (header, variables) = self.begin_loop(&[lo]);
        let more = self.compare(Comparison::Less, variables[0], hi);
        let done = self.branch(more);
        body(self, variables[0]);
        let next = self.binary(Binary::Add, variables[0], Operand::Int(1));
        self.jump(header, &[next]);
        self.block = done;
    }

    /// Appends an instruction, as a branch to the handler if it may raise and there is one.
    pub fn push(&mut self, inst: Inst) {
        match (inst.op, self.handler) {
            (Op::Call(callee), Some(handler)) => {
                let (returned, raised) = (self.new_block(&[]), self.new_block(&[Ty::Ptr]));
                self.function.blocks[returned].params = inst.results;
                self.end(Exit::TryCall { callee, args: inst.args, returned, raised });
                let exception = self.enter(raised);
                self.jump(handler, &exception);
                self.block = returned;
            }
            (Op::Check, Some(_)) => {
                let failed = self.branch(inst.args[0]);
                let passed = std::mem::replace(&mut self.block, failed);
                self.function.blocks[failed].cold = true;
                self.raise(inst.args[1], false);
                self.block = passed;
            }
            _ => self.function.blocks[self.block].insts.push(inst),
        }
    }

    pub fn raise(&mut self, exception: Operand, again: bool) {
        let Some(handler) = self.handler else { return self.end(Exit::Raise { exception, again }) };
        if !again {
            self.effect(Op::NoteRaise, &[]);
        }
        self.jump(handler, &[exception]);
    }

    pub fn emit(&mut self, op: Op, args: &[Operand], results: &[Ty]) -> Operands {
        let results = self.new_values(results);
        let given = operands(&results);
        self.push(Inst { op, args: args.into(), results, origin: self.origin });
        given
    }

    pub fn value(&mut self, op: Op, args: &[Operand], ty: Ty) -> Operand {
        self.emit(op, args, &[ty])[0]
    }

    pub fn effect(&mut self, op: Op, args: &[Operand]) {
        self.emit(op, args, &[]);
    }

    pub fn call(&mut self, callee: FuncId, args: &[Operand], results: &[Ty]) -> Operands {
        self.emit(Op::Call(Callee::Direct(callee)), args, results)
    }

    pub fn tail_call(&mut self, callee: FuncId, args: &[Operand]) {
        self.end(Exit::TailCall(Callee::Direct(callee), args.into()));
    }

    pub fn unary(&mut self, op: Unary, operand: Operand) -> Operand {
        self.value(Op::Unary(op), &[operand], op.result())
    }

    pub fn binary(&mut self, op: Binary, left: Operand, right: Operand) -> Operand {
        self.value(Op::Binary(op), &[left, right], self.function.ty(left))
    }

    pub fn compare(&mut self, op: Comparison, left: Operand, right: Operand) -> Operand {
        self.value(Op::Compare(op), &[left, right], Ty::Int)
    }

    pub fn select(&mut self, condition: Operand, then: Operand, otherwise: Operand) -> Operand {
        self.value(Op::Select, &[condition, then, otherwise], self.function.ty(then))
    }

    pub fn min(&mut self, left: Operand, right: Operand) -> Operand {
        let less = self.compare(Comparison::Less, left, right);
        self.select(less, left, right)
    }

    pub fn length(&mut self, array: Operand) -> Operand {
        self.value(Op::Length, &[array], Ty::Int)
    }

    /// Runs two calls of functions in parallel, and gives the results of each.
    pub fn par(&mut self, left: Branch, right: Branch) -> [Operands; 2] {
        self.effect(Op::Fork(right.function), right.args);
        let first = self.call(left.function, left.args, left.results);
        let kept = self.new_block(&[]);
        let (stolen, joined) = (self.new_block(right.results), self.new_block(right.results));
        self.end(Exit::Join { kept, stolen });
        self.block = kept;
        let second = self.call(right.function, right.args, right.results);
        self.jump(joined, &second);
        let second = self.enter(stolen);
        self.function.blocks[stolen].cold = true;
        self.jump(joined, &second);
        [first, self.enter(joined)]
    }
}

/// One side of `Builder::par`.
pub struct Branch<'a> {
    pub function: FuncId,
    pub args: &'a [Operand],
    pub results: &'a [Ty],
}

pub fn operands(values: &[Value]) -> Operands {
    values.iter().map(|&value| value.into()).collect()
}

/// `first`, then `rest`.
pub fn prepend(first: Operand, rest: &[Operand]) -> Operands {
    let mut all: Operands = smallvec![first];
    all.extend_from_slice(rest);
    all
}

/// A constant that stands where no value is ever read.
pub fn placeholder(ty: Ty) -> Operand {
    match ty {
        Ty::Int => Operand::Int(0),
        Ty::Float => Operand::Float(0),
        Ty::Ptr => Operand::NULL,
        Ty::Vector => unreachable!("a vector has one definition"),
    }
}
