//! Which closures can reach which calls, through parameters, results, globals and data.
//!
//! This is Steensgaard's analysis: places between which a pointer moves are put in one class, in
//! nearly linear time. A field is one place for all the blocks of its layout.

use cranelift_entity::SecondaryMap;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use crate::analysis::calls::applied_entries;
use crate::analysis::flows::stolen_tasks;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    /// What passes through `Op::Opaque`.
    Hidden,
    Code(CodeId),
    Field(LayoutId, u32),
    Global(GlobalId),
    Result(FuncId, usize),
    /// What all calls of one type pass or get back, but for the closure that each calls.
    Argument(Application, usize),
    Returned(Application, usize),
}

type Class = u32;

pub struct Classes<'a> {
    program: &'a Program,
    parents: Vec<Class>,
    /// Where each function's values start.
    starts: SecondaryMap<FuncId, Class>,
    places: FxHashMap<Place, Class>,
    /// For each code that some closure has, the layout of those closures.
    pub layouts: SecondaryMap<CodeId, Option<LayoutId>>,
}

impl<'a> Classes<'a> {
    pub fn new(program: &'a Program) -> Self {
        let (mut starts, mut count) = (SecondaryMap::new(), 0);
        for (id, function) in &program.functions {
            starts[id] = count;
            count += function.values.len() as Class;
        }
        let (places, layouts) = Default::default();
        let mut classes = Classes { program, parents: (0..count).collect(), starts, places, layouts };
        for block in program.statics.values() {
            if let Static::Record(layout, fields) = block {
                classes.fill(Program::main(), *layout, fields);
            }
        }
        applied_entries(program)
            .for_each(|(application, code, entry)| classes.enter(code, application, entry));
        program.functions.keys().for_each(|id| classes.scan(id));
        classes
    }

    pub fn of_code(&mut self, code: CodeId) -> Class {
        let class = self.place(Place::Code(code));
        self.root(class)
    }

    /// Whether the program has asked that nothing be assumed of closures like these.
    pub fn is_hidden(&mut self, code: CodeId) -> bool {
        let hidden = self.place(Place::Hidden);
        self.root(hidden) == self.of_code(code)
    }

    /// Nothing, for an operand that is plainly no closure.
    pub fn of(&mut self, function: FuncId, operand: Operand) -> Option<Class> {
        match operand {
            Operand::Value(value) => (self.program.functions[function].values[value] == Ty::Ptr)
                .then(|| self.root(self.starts[function] + value.as_u32())),
            Operand::Static(id) => match &self.program.statics[id] {
                Static::Record(_, fields) if let Some(&Operand::Code(code)) = fields.first() => {
                    Some(self.of_code(code))
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn root(&mut self, mut class: Class) -> Class {
        while self.parents[class as usize] != class {
            self.parents[class as usize] = self.parents[self.parents[class as usize] as usize];
            class = self.parents[class as usize];
        }
        class
    }

    fn place(&mut self, place: Place) -> Class {
        *self.places.entry(place).or_insert_with(|| {
            self.parents.push(self.parents.len() as Class);
            self.parents.len() as Class - 1
        })
    }

    fn unite(&mut self, one: Option<Class>, other: Option<Class>) {
        if let (Some(one), Some(other)) = (one, other) {
            let (one, other) = (self.root(one), self.root(other));
            self.parents[one.max(other) as usize] = one.min(other);
        }
    }

    fn put(&mut self, id: FuncId, operand: Operand, place: Place) {
        if let Some(class) = self.of(id, operand) {
            let place = self.place(place);
            self.unite(Some(class), Some(place));
        }
    }

    fn pass(&mut self, (from, args): (FuncId, &[Operand]), (to, params): (FuncId, &[Value])) {
        for (&arg, &param) in args.iter().zip(params) {
            let (arg, param) = (self.of(from, arg), self.of(to, param.into()));
            self.unite(arg, param);
        }
    }

    fn fill(&mut self, id: FuncId, layout: LayoutId, fields: &[Operand]) {
        if let Some(&Operand::Code(code)) = fields.first() {
            self.layouts[code] = Some(layout);
        }
        fields.iter().zip(0..).for_each(|(&field, at)| self.put(id, field, Place::Field(layout, at)));
    }

    fn enter(&mut self, code: CodeId, application: Application, entry: FuncId) {
        let function = &self.program.functions[entry];
        for (at, &param) in function.params().iter().enumerate() {
            self.put(
                entry,
                param.into(),
                if at == 0 { Place::Code(code) } else { Place::Argument(application, at) },
            );
        }
        self.tail_call(entry, Callee::Closure(application));
    }

    /// Gives the function the results of the callee.
    fn tail_call(&mut self, id: FuncId, callee: Callee) {
        for at in 0..self.program.functions[id].results.len() {
            let [own, given] =
                [Place::Result(id, at), result(callee, at)].map(|place| Some(self.place(place)));
            self.unite(own, given);
        }
    }

    fn call(&mut self, id: FuncId, callee: Callee, args: &[Operand], results: &[Value]) {
        match callee {
            Callee::Direct(target) | Callee::Each(target) => {
                let args = &args[usize::from(callee == Callee::Each(target))..];
                self.pass((id, args), (target, self.program.functions[target].params()));
            }
            Callee::Closure(application) => {
                args.iter()
                    .enumerate()
                    .skip(1)
                    .for_each(|(at, &arg)| self.put(id, arg, Place::Argument(application, at)));
            }
        }
        results.iter().enumerate().for_each(|(at, &value)| self.put(id, value.into(), result(callee, at)));
    }

    fn scan(&mut self, id: FuncId) {
        let function = &self.program.functions[id];
        for (block, task) in stolen_tasks(function) {
            self.call(id, Callee::Direct(task), &[], &function.blocks[block].params);
        }
        for block in function.blocks.values() {
            block.insts.iter().for_each(|inst| self.instruction(id, inst));
            match &block.exit {
                Exit::Jump(target, args) => self.pass((id, args), (id, &function.blocks[*target].params)),
                Exit::Return(values) => {
                    values
                        .iter()
                        .enumerate()
                        .for_each(|(at, &value)| self.put(id, value, Place::Result(id, at)));
                }
                Exit::TailCall(callee, args) => {
                    self.call(id, *callee, args, &[]);
                    self.tail_call(id, *callee);
                }
                Exit::TryCall { callee, args, returned, .. } => {
                    self.call(id, *callee, args, &function.blocks[*returned].params)
                }
                _ => {}
            }
        }
    }

    fn instruction(&mut self, id: FuncId, inst: &Inst) {
        if let Some(callee) = inst.callee() {
            return self.call(id, callee, &inst.args, &inst.results);
        }
        let place = match inst.op {
            Op::New(layout) => {
                if let Some(&Operand::Code(code)) = inst.args.first() {
                    self.put(id, inst.results[0].into(), Place::Code(code));
                }
                return self.fill(id, layout, &inst.args);
            }
            Op::Get(layout, at) | Op::Set(layout, at) | Op::CasField(layout, at) => Place::Field(layout, at),
            Op::Load(layout, at) | Op::Store(layout, at) => Place::Field(layout, at),
            Op::Cas(layout) => Place::Field(layout, 0),
            Op::GetGlobal(global) | Op::SetGlobal(global) => Place::Global(global),
            Op::Opaque => {
                self.put(id, inst.results[0].into(), Place::Hidden);
                Place::Hidden
            }
            // Any other operation that gives a pointer may give one of its operands.
            _ => return inst.args.iter().for_each(|&arg| self.pass((id, &[arg]), (id, &inst.results))),
        };
        let moved = match inst.op {
            Op::Get(..) | Op::Load(..) | Op::GetGlobal(_) => inst.results[0].into(),
            _ => inst.args[inst.args.len() - 1],
        };
        self.put(id, moved, place);
    }
}

fn result(callee: Callee, at: usize) -> Place {
    match callee {
        Callee::Direct(function) | Callee::Each(function) => Place::Result(function, at),
        Callee::Closure(application) => Place::Returned(application, at),
    }
}
