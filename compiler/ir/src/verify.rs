//! Checks the invariants of the IR: the graph's shape, definitions before uses, types, forks and globals.

use cranelift_entity::{EntitySet, SecondaryMap};

use crate::*;

type Checked = Result<(), String>;

/// Gives the first broken invariant, with the text of the function that breaks it.
pub fn verify(program: &Program) -> Checked {
    for (id, function) in &program.functions {
        let verifier = Verifier { program, function };
        let checks = [Verifier::graph, Verifier::definitions, Verifier::types, Verifier::forks];
        checks
            .iter()
            .try_for_each(|check| check(&verifier))
            .map_err(|fault| format!("{fault}\nin {id} = {function}"))?;
    }
    globals(program)
}

fn globals(program: &Program) -> Checked {
    let mut set = EntitySet::new();
    program.functions.values().flat_map(Function::insts).try_for_each(|inst| match inst.op {
        Op::SetGlobal(global) => require(set.insert(global), || format!("{global} is set in two places")),
        _ => Ok(()),
    })
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(fault()) }
}

struct Verifier<'a> {
    program: &'a Program,
    function: &'a Function,
}

impl Verifier<'_> {
    fn graph(&self) -> Checked {
        let predecessors = self.function.predecessors();
        for (block, data) in &self.function.blocks {
            let reached = match block == Function::entry() {
                true => predecessors[block].is_empty(),
                false => predecessors[block].first().is_some_and(|&first| first < block),
            };
            require(reached, || format!("{block} is unreachable or out of order"))?;
            for next in data.exit.successors() {
                let may_share = matches!(data.exit, Exit::Jump(..));
                require(may_share || predecessors[next].len() == 1, || {
                    format!("only jumps may share {next}")
                })?;
            }
        }
        Ok(())
    }

    fn definitions(&self) -> Checked {
        let dominators = Dominators::new(self.function);
        let mut homes = SecondaryMap::<Value, Option<Block>>::new();
        for &block in &dominators.preorder {
            let data = &self.function.blocks[block];
            let mut step = |uses: &[Operand], definitions: &[Value]| {
                for value in uses.iter().filter_map(|operand| operand.value()) {
                    let visible = homes[value].is_some_and(|home| dominators.dominates(home, block));
                    require(visible, || format!("{value} is not defined at its use in {block}"))?;
                }
                let fresh = |&value: &Value| {
                    require(homes[value].replace(block).is_none(), || format!("{value} is defined twice"))
                };
                definitions.iter().try_for_each(fresh)
            };
            step(&[], &data.params)?;
            data.insts.iter().try_for_each(|inst| step(&inst.args, &inst.results))?;
            step(data.exit.operands(), &[])?;
            for next in data.exit.successors() {
                require(next > block || dominators.dominates(next, block), || {
                    format!("the loop at {next} has two entries")
                })?;
            }
        }
        Ok(())
    }

    fn operand_types(&self, operands: &[Operand]) -> Vec<Ty> {
        operands.iter().map(|&operand| self.function.ty(operand)).collect()
    }

    fn value_types(&self, values: &[Value]) -> Vec<Ty> {
        values.iter().map(|&value| self.function.values[value]).collect()
    }

    fn param_types(&self, block: Block) -> Vec<Ty> {
        self.value_types(&self.function.blocks[block].params)
    }

    fn types(&self) -> Checked {
        for (block, data) in &self.function.blocks {
            for inst in &data.insts {
                let (args, results) = (self.operand_types(&inst.args), self.value_types(&inst.results));
                require(self.op_fits(inst.op, &args, &results), || format!("`{inst}` is ill-typed"))?;
            }
            require(self.exit_fits(&data.exit), || format!("the exit of {block} is ill-typed"))?;
        }
        Ok(())
    }

    fn call_fits(&self, callee: Callee, args: &[Ty], results: &[Ty]) -> bool {
        let fits = |id: FuncId, args: &[Ty]| {
            self.program.functions[id].param_types() == args && self.program.functions[id].results == results
        };
        match callee {
            Callee::Direct(id) => fits(id, args),
            Callee::Each(id) => args.starts_with(&[Ty::Int; 2]) && results.is_empty() && fits(id, &args[1..]),
            Callee::Closure(_) => args.starts_with(&[Ty::Ptr]),
        }
    }

    fn op_fits(&self, op: Op, args: &[Ty], results: &[Ty]) -> bool {
        use Ty::{Int, Ptr};
        let is = |expected: &[Ty], given: &[Ty]| args == expected && results == given;
        let fields =
            |layout: LayoutId| self.program.layouts[layout].fields.iter().map(|field| field.repr.ty());
        let field =
            |layout: LayoutId, index: u32| self.program.layouts[layout].fields[index as usize].repr.ty();
        let any = args.last().copied().unwrap_or(Int);
        match op {
            Op::Unary(op) => is(&[op.operand()], &[op.result()]),
            Op::Binary(op) => is(&[op.ty(); 2], &[op.ty()]),
            Op::Compare(Comparison::Equal | Comparison::NotEqual) => is(&[any; 2], &[Int]),
            Op::Compare(Comparison::Less | Comparison::LessEqual) => any != Ptr && is(&[any; 2], &[Int]),
            Op::Compare(_) => is(&[Int; 2], &[Int]),
            Op::Select => is(&[Int, any, any], &[any]),
            Op::Vector(lane, op) => {
                const LANES: Ty = Ty::Vector;
                match op {
                    Vector::Splat => is(&[lane.ty()], &[LANES]),
                    Vector::Indices => is(&[], &[LANES]),
                    Vector::Load(layout, at) => is(&[Ptr, Int], &[LANES]) && field(layout, at) == lane.ty(),
                    Vector::Store(layout, at) => {
                        is(&[Ptr, Int, LANES], &[]) && field(layout, at) == lane.ty()
                    }
                    Vector::Unary(_) | Vector::Sum => is(&[LANES], &[LANES]),
                    Vector::Binary(Binary::ShiftLeft | Binary::ShiftRight | Binary::ShiftRightLogical) => {
                        is(&[LANES, Int], &[LANES])
                    }
                    Vector::Binary(_) | Vector::Compare(_) | Vector::Least | Vector::Greatest => {
                        is(&[LANES; 2], &[LANES])
                    }
                    Vector::Select => is(&[LANES; 3], &[LANES]),
                    Vector::First => is(&[LANES], &[Int]),
                    Vector::Lane(_) => is(&[LANES], &[lane.ty()]),
                }
            }
            Op::Opaque => is(&[any], &[any]),
            Op::Guarded | Op::Exclusive => is(&[Ptr], &[Ptr]),
            Op::Hint(Hint::Same) => is(&[Ptr; 2], &[Int]),
            Op::Hint(Hint::Initial(_)) => is(&[Ptr], &[Int]),
            Op::Hint(Hint::Pointerless(_)) => is(&[], &[Int]),
            Op::New(layout) => is(&fields(layout).collect::<Vec<_>>(), &[Ptr]),
            Op::Tag(_) | Op::IsArray | Op::Length => is(&[Ptr], &[Int]),
            Op::Get(layout, index) => is(&[Ptr], &[field(layout, index)]),
            Op::Set(layout, index) => is(&[Ptr, field(layout, index)], &[]),
            Op::CasField(layout, index) => is(&[Ptr, field(layout, index), any], &[Int]),
            Op::NewArray(_) => is(&[Int], &[Ptr]),
            Op::Load(layout, index) => is(&[Ptr, Int], &[field(layout, index)]),
            Op::Store(layout, index) => is(&[Ptr, Int, field(layout, index)], &[]),
            Op::Prefetch(_) => is(&[Ptr, Int], &[]),
            Op::LoadWord => is(&[Ptr, Int], &[Int]),
            Op::StoreWord(_) => is(&[Ptr, Int, Int], &[]),
            Op::Copy(_) | Op::Append(_) => is(&[Ptr, Int, Ptr, Int, Int], &[]),
            Op::Cas(layout) => is(&[Ptr, Int, field(layout, 0), any], &[Int]),
            Op::FetchAdd(_) => is(&[Ptr, Int, Int], &[Int]),
            Op::GetGlobal(global) => is(&[Int][..args.len().min(1)], &[self.program.globals[global]]),
            Op::SetGlobal(global) => is(&[self.program.globals[global]], &[]),
            Op::Call(callee) => self.call_fits(callee, args, results),
            Op::Service(prim) => args.len() == prim.params().len() && results.len() == 1,
            Op::Foreign(id) => {
                let foreign = &self.program.foreign[id];
                is(&foreign.operand_types(), foreign.result.as_slice())
            }
            Op::ExnText => is(&[Ptr, Ptr], &[Int]),
            Op::Workers => is(&[], &[Int]),
            Op::Check => is(&[Int, Ptr], &[]),
            Op::NoteRaise | Op::LoadFence => is(&[], &[]),
            Op::Fork(task) => is(&self.program.functions[task].param_types(), &[]),
            Op::Advance => is(&[Int], &[Int]),
        }
    }

    fn exit_fits(&self, exit: &Exit) -> bool {
        let args = self.operand_types(exit.operands());
        let plain = |block: &Block| self.function.blocks[*block].params.is_empty();
        match exit {
            Exit::Jump(target, _) => args == self.param_types(*target),
            Exit::Branch(..) => args == [Ty::Int] && exit.successors().iter().all(plain),
            Exit::Switch { cases, .. } => {
                args == [Ty::Int]
                    && exit.successors().iter().all(plain)
                    && cases.is_sorted_by(|a, b| a.0 < b.0)
            }
            Exit::Return(_) => args == self.function.results,
            Exit::TailCall(callee, _) => self.call_fits(*callee, &args, &self.function.results),
            Exit::TryCall { callee, returned, raised, .. } => {
                self.call_fits(*callee, &args, &self.param_types(*returned))
                    && self.param_types(*raised) == [Ty::Ptr]
            }
            Exit::Raise { .. } => args == [Ty::Ptr],
            Exit::Join { kept, .. } => plain(kept),
            Exit::Unreachable => true,
        }
    }

    fn forks(&self) -> Checked {
        let mut open_at = SecondaryMap::<Block, Option<Vec<FuncId>>>::new();
        for (block, data) in &self.function.blocks {
            let mut open = open_at[block].clone().unwrap_or_default();
            for inst in &data.insts {
                if let Op::Fork(task) = inst.op {
                    open.push(task);
                }
                require(inst.op != Op::Advance || !open.is_empty(), || format!("{block} advances no fork"))?;
            }
            let fits = match data.exit {
                Exit::Join { stolen, .. } => open
                    .pop()
                    .is_some_and(|task| self.program.functions[task].results == self.param_types(stolen)),
                Exit::Return(_) | Exit::TailCall(..) => open.is_empty(),
                _ => true,
            };
            require(fits, || format!("the exit of {block} does not fit the open forks"))?;
            for next in data.exit.successors() {
                let agreed = open_at[next].get_or_insert_with(|| open.clone());
                require(*agreed == open, || format!("paths to {next} differ in their open forks"))?;
            }
        }
        Ok(())
    }
}
