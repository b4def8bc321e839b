//! Functions, and the blocks that hold what they capture.
//!
//! Every function takes an environment before its arguments. For a single function that is its
//! closure. A mutually recursive group shares one record, and each member's closure points to it.

use std::rc::Rc;

use dislang_core::{self as core, Closure, VarId};
use dislang_ir::*;
use rustc_hash::FxHashMap;

use super::identity::site;
use super::scope::{Known, Meaning, Named, Part};
use super::types::Mono;
use super::{Frame, FrameId, Lowered, Lowerer, Val};
use crate::builder::{Builder, prepend};

/// What the entries of a closure's code are made from.
#[derive(Clone, Copy)]
pub struct CodeInfo {
    pub ty: Mono,
    pub arity: usize,
    /// Takes the closure and `arity` arguments.
    pub body: FuncId,
}

/// The environment of a group of functions, which grows as their bodies are lowered.
pub struct Captures {
    layout: LayoutId,
    /// What each field starts as.
    parts: Vec<Part>,
    locals: FxHashMap<(FrameId, Value), u32>,
    /// The field for each member that the group itself uses as a value. It is set once all exist.
    siblings: Vec<Option<u32>>,
}

struct Member<'a> {
    var: Option<VarId>,
    source: &'a core::Function,
    ty: Mono,
    arity: usize,
    id: FuncId,
    code: CodeId,
}

impl Member<'_> {
    fn named(&self, closure: Part, environment: Part) -> Named {
        let known = Known { function: self.id, arity: self.arity, environment };
        Named { ty: self.ty, parts: Rc::new([closure]), known: Some(known) }
    }
}

/// How a group of functions is bound.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Group {
    Plain,
    Recursive,
    /// Recursive, and at the top level. Static functions inside it may name it, so it is static too.
    TopLevel,
}

/// How the members of a group reach each other.
enum Sharing {
    Static(Vec<Named>),
    Single(usize),
    Mutual(usize),
}

impl<'a> Lowerer<'a> {
    /// Lowers a group of functions, and makes their closures.
    pub fn functions(
        &mut self,
        group: &[(Option<VarId>, &'a core::Function)],
        kind: Group,
    ) -> Lowered<Vec<Named>> {
        if kind == Group::TopLevel || group.iter().all(|(_, source)| source.closure != Closure::Fresh) {
            return self.new_functions(group, kind, true);
        }
        // An earlier copy of the binding may have made some of the group. The rest then capture those.
        let (mut originals, mut rest) = (Vec::new(), Vec::new());
        for &(var, source) in group {
            let site = site(source, self.types.erase_signature(&source.signature, &self.type_env));
            let original = self.original(site);
            match (&original, var) {
                (None, _) => rest.push((var, source)),
                (Some(original), Some(var)) if kind == Group::Recursive => {
                    self.meanings[var] = Some(Meaning::Named(original.clone()));
                }
                _ => {}
            }
            originals.push((site, original));
        }
        let made = if rest.is_empty() { Vec::new() } else { self.new_functions(&rest, kind, false)? };
        let mut made = made.into_iter();
        let closure = |(site, original): (_, Option<Named>)| {
            original.or_else(|| made.next().inspect(|made| self.remember_original(site, made)))
        };
        Ok(originals.into_iter().filter_map(closure).collect())
    }

    fn new_functions(
        &mut self,
        group: &[(Option<VarId>, &'a core::Function)],
        kind: Group,
        is_static: bool,
    ) -> Lowered<Vec<Named>> {
        let recursive = kind != Group::Plain;
        let members: Vec<Member> = group.iter().map(|&(var, source)| self.member(var, source)).collect();
        let sharing = match members.as_slice() {
            _ if is_static => {
                Sharing::Static(members.iter().map(|member| self.static_closure(member)).collect())
            }
            [only] => {
                let layout = self.closure_layout(only.ty, &[]);
                Sharing::Single(self.new_captures(layout, vec![Part::Constant(Operand::Code(only.code))], 0))
            }
            _ => {
                let layout = self.closure_layout(members[0].ty, &[]);
                Sharing::Mutual(self.new_captures(
                    layout,
                    vec![Part::Constant(Operand::Int(0))],
                    members.len(),
                ))
            }
        };
        if let Sharing::Static(closures) = &sharing
            && recursive
        {
            self.bind_members(&members, closures.iter().cloned());
        }
        for member in &members {
            self.body(member, if recursive { &members } else { &[] }, &sharing)?;
        }
        Ok(match sharing {
            Sharing::Static(closures) => closures,
            Sharing::Single(captures) => {
                let closure = self.allocate_environment(captures);
                vec![members[0].named(self.part(closure), self.part(closure))]
            }
            Sharing::Mutual(captures) => self.mutual_closures(&members, captures),
        })
    }

    fn member(&mut self, var: Option<VarId>, source: &'a core::Function) -> Member<'a> {
        let ty = self.types.erase_signature(&source.signature, &self.type_env);
        let (arity, id) = (source.params.len().max(1), self.reserve_function());
        if let Some(var) = var {
            self.describe_if_stage(var, id, ty, arity);
        }
        Member { var, source, ty, arity, id, code: self.new_code(CodeInfo { ty, arity, body: id }) }
    }

    pub fn new_code(&mut self, info: CodeInfo) -> CodeId {
        self.codes.push(info);
        self.unit.program.codes.push(Code { arrow: ArrowId::from_u32(info.ty.as_u32()), entries: Vec::new() })
    }

    /// A layout of the code, and then the given values.
    pub fn closure_layout(&mut self, ty: Mono, held: &[Ty]) -> LayoutId {
        let fields = [Ty::Int].iter().chain(held).map(|&ty| Field { repr: Repr::of(ty), mutable: false });
        self.new_layout(ty, 0, fields.collect())
    }

    /// Copies of a static function at one type share a closure. Direct calls still go to each copy's own
    /// code, so that it can be inlined where it has one caller.
    fn static_closure(&mut self, member: &Member) -> Named {
        let site = site(member.source, member.ty);
        let closure = self.static_closures.get(&site).copied().unwrap_or_else(|| {
            let layout = self.closure_layout(member.ty, &[]);
            self.unit.shared(Static::Record(layout, vec![Operand::Code(member.code)]))
        });
        self.static_closures.insert(site, closure);
        member.named(Part::Constant(closure), Part::Constant(Operand::NULL))
    }

    fn new_captures(&mut self, layout: LayoutId, parts: Vec<Part>, members: usize) -> usize {
        self.captures.push(Captures {
            layout,
            parts,
            locals: FxHashMap::default(),
            siblings: vec![None; members],
        });
        self.captures.len() - 1
    }

    fn bind_members(&mut self, members: &[Member], values: impl Iterator<Item = Named>) {
        for (var, value) in members.iter().filter_map(|member| member.var).zip(values) {
            self.meanings[var] = Some(Meaning::Named(value));
        }
    }

    fn body(&mut self, member: &Member<'a>, in_scope: &[Member], sharing: &Sharing) -> Lowered<()> {
        let (params, result) = self.types.uncurry(member.ty, member.arity);
        let (name, span) = match member.var.map(|var| &self.core.vars[var]) {
            Some(name) => (name.text.clone(), name.span),
            None => {
                let outer = self.b().function.name.clone();
                let name = if outer.ends_with(".fun") { outer } else { format!("{outer}.fun").into() };
                (name, self.b().origin.span)
            }
        };
        let registers = [vec![Ty::Ptr], self.registers_of_all(&params)].concat();
        let builder = Builder::new(name, span, &registers, &self.registers(result));
        let values = builder.params();
        let captures = match *sharing {
            Sharing::Static(_) => None,
            Sharing::Single(captures) | Sharing::Mutual(captures) => Some(captures),
        };
        let frame = self.frames.push(Frame::new(builder, captures));
        let outer = (std::mem::replace(&mut self.frame, frame), self.within.take());

        let environment = self.part(values[0]);
        if captures.is_some() {
            let closure = |index| match sharing {
                Sharing::Mutual(_) => Part::Sibling(frame, index),
                _ => environment,
            };
            let named =
                in_scope.iter().enumerate().map(|(index, each)| each.named(closure(index), environment));
            self.bind_members(in_scope, named);
        }
        let mut rest = &values[1..];
        for (&var, ty) in member.source.params.iter().zip(params) {
            let (own, others) = rest.split_at(self.reprs(ty).len());
            self.bind(var, Val { operands: own.into(), ty });
            rest = others;
        }
        self.tail(&member.source.body)?;
        self.unit.program.functions[member.id] = self.frames[frame].finish();
        (self.frame, self.within) = outer;
        Ok(())
    }

    fn add_field(&mut self, captures: usize, part: Part, field: Field) -> u32 {
        let captures = &mut self.captures[captures];
        self.unit.program.layouts[captures.layout].fields.push(field);
        captures.parts.push(part);
        captures.parts.len() as u32 - 1
    }

    /// Fetches a value of an enclosing function from the current one's environment.
    pub fn captured(&mut self, owner: FrameId, value: Value) -> Operand {
        let captures = self.frames[self.frame].captures.expect("a static function captures nothing");
        let ty = self.frames[owner].builder.function.values[value];
        let index = self.captures[captures].locals.get(&(owner, value)).copied().unwrap_or_else(|| {
            self.add_field(captures, Part::Local(owner, value), Field { repr: Repr::of(ty), mutable: false })
        });
        self.captures[captures].locals.insert((owner, value), index);
        let (layout, environment) = (self.captures[captures].layout, self.b().function.params()[0]);
        self.b().value(Op::Get(layout, index), &[environment.into()], ty)
    }

    /// Fetches the closure of a member of the group that `frame` belongs to.
    pub fn sibling(&mut self, frame: FrameId, member: usize) -> Operand {
        let captures = self.frames[frame].captures.expect("a mutual group has an environment");
        let index = self.captures[captures].siblings[member].unwrap_or_else(|| {
            self.add_field(captures, Part::Constant(Operand::NULL), Field { repr: Repr::Ptr, mutable: true })
        });
        self.captures[captures].siblings[member] = Some(index);
        let environment =
            self.fetch_part(Part::Local(frame, self.frames[frame].builder.function.params()[0]));
        let layout = self.captures[captures].layout;
        self.b().value(Op::Get(layout, index), &[environment], Ty::Ptr)
    }

    fn allocate_environment(&mut self, captures: usize) -> Operand {
        let (layout, parts) =
            (self.captures[captures].layout, std::mem::take(&mut self.captures[captures].parts));
        let fields: Operands = parts.into_iter().map(|part| self.fetch_part(part)).collect();
        self.b().value(Op::New(layout), &fields, Ty::Ptr)
    }

    fn mutual_closures(&mut self, members: &[Member], captures: usize) -> Vec<Named> {
        let environment = self.allocate_environment(captures);
        let mut closures = Vec::new();
        for (index, member) in members.iter().enumerate() {
            let layout = self.closure_layout(member.ty, &[Ty::Ptr]);
            self.codes[member.code].body = self.forwarder(member.id, layout);
            let closure =
                self.b().value(Op::New(layout), &[Operand::Code(member.code), environment], Ty::Ptr);
            if let Some(field) = self.captures[captures].siblings[index] {
                let shared = self.captures[captures].layout;
                self.b().effect(Op::Set(shared, field), &[environment, closure]);
            }
            closures.push(member.named(self.part(closure), self.part(environment)));
        }
        closures
    }

    /// A function like `target` that takes a member's closure in place of the group's environment.
    fn forwarder(&mut self, target: FuncId, layout: LayoutId) -> FuncId {
        let model = &self.unit.program.functions[target];
        let mut builder = Builder::new(model.name.clone(), model.span, &model.param_types(), &model.results);
        let params = builder.params();
        let environment = builder.value(Op::Get(layout, 1), &params[..1], Ty::Ptr);
        builder.tail_call(target, &prepend(environment, &params[1..]));
        self.unit.program.functions.push(builder.function)
    }
}
