//! What editors and `dlc doc` ask about names: the meaning of each occurrence, and what is in scope.

mod mentions;
mod signature;

use std::rc::Rc;

use dislang_base::{FileId, Span};
use dislang_core::VarId;
pub use mentions::{Mention, Role, Sort};
use rustc_hash::{FxHashMap, FxHashSet};
pub use signature::of as describe_item;

use crate::checker::Checker;
use crate::names::{Entity, Mark, Meaning, ModuleId, Named};
use crate::types::Head;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SymbolKind {
    Value,
    Function,
    Constructor,
    Exception,
    Field,
    Type,
    Module,
    /// Its members are those of its result.
    Functor,
    Signature,
}

/// Something that has a name.
#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: Rc<str>,
    pub kind: SymbolKind,
    /// As in an OCaml signature: `val length : 'a list -> int`.
    pub signature: Rc<str>,
    /// Of its name; `None` if it is predefined.
    pub definition: Option<Span>,
    pub doc: Option<Rc<str>>,
    pub var: Option<VarId>,
    /// All that a path through a module can name, in order; or the constructors or fields of a type.
    pub members: Rc<[Symbol]>,
}

/// A name where it is used or defined.
#[derive(Clone, Debug)]
pub struct Occurrence {
    pub span: Span,
    pub symbol: Symbol,
}

/// Covers the user's files, whether or not they have errors.
#[derive(Debug, Default)]
pub struct Index {
    /// In order.
    occurrences: Vec<Occurrence>,
    /// Names, each with the text in which it can be used.
    visible: Vec<(Span, Rc<[Symbol]>)>,
    outline: Rc<[Symbol]>,
}

impl Index {
    /// The name that holds the offset, or ends at it.
    pub fn at(&self, file: FileId, offset: u32) -> Option<&Occurrence> {
        let after =
            self.occurrences.partition_point(|other| (other.span.file, other.span.start) <= (file, offset));
        self.occurrences[..after].last().filter(|found| found.span.file == file && offset <= found.span.end)
    }

    /// The names that can be used at the offset, innermost first, less those that are shadowed.
    pub fn in_scope(&self, file: FileId, offset: u32) -> Vec<&Symbol> {
        let point = Span { file, start: offset, end: offset };
        let mut visible: Vec<_> = self.visible.iter().filter(|(region, _)| region.contains(point)).collect();
        visible.sort_by_key(|(region, _)| std::cmp::Reverse(region.start));
        let mut seen = FxHashSet::default();
        let namespace = |symbol: &Symbol| match symbol.kind {
            SymbolKind::Function => SymbolKind::Value,
            SymbolKind::Exception => SymbolKind::Constructor,
            SymbolKind::Functor => SymbolKind::Module,
            kind => kind,
        };
        let symbols = visible.into_iter().flat_map(|(_, symbols)| symbols.iter());
        symbols.filter(|symbol| seen.insert((&symbol.name, namespace(symbol)))).collect()
    }

    /// What the main file defines.
    pub fn outline(&self) -> &[Symbol] {
        &self.outline
    }
}

/// The facts for an index, whose types are printed only once inference is over.
#[derive(Default)]
pub struct Recorder<'a> {
    uses: Vec<(Span, Entity)>,
    bound: Vec<(Span, Named<'a>)>,
    opened: Vec<(Span, ModuleId)>,
    mentions: Vec<Mention>,
}

impl<'a> Checker<'a> {
    fn is_recording(&self) -> bool {
        self.recorder.is_some()
            && self.here.instance.is_none()
            && (!self.here.is_library || Some(self.here.file) == self.main)
    }

    pub fn record_use(&mut self, span: Span, entity: Entity) {
        if let (true, Some(recorder)) = (self.is_recording(), &mut self.recorder) {
            recorder.uses.push((span, entity));
        }
        if !matches!(entity, Entity::Module(_) | Entity::Exception(_)) {
            self.mention_entity(span, entity);
        }
    }

    pub fn record_scope(&mut self, mark: Mark, mut region: Span) {
        if let (true, Some(recorder)) = (self.is_recording(), &mut self.recorder) {
            // Someone who is still typing an expression has the cursor in the space after it.
            let after = &self.loader.sources()[region.file].text[region.end as usize..];
            region.end += (after.len() - after.trim_start().len()) as u32;
            let (bound, opened) = self.here.scope.since(mark);
            recorder.bound.extend(
                bound
                    .iter()
                    .filter(|named| named.is_nameable())
                    .map(|&named| (Span { start: named.since, ..region }, named)),
            );
            recorder
                .opened
                .extend(opened.iter().map(|open| (Span { start: open.since, ..region }, open.module)));
        }
    }

    pub fn index(&mut self, main: Option<ModuleId>) -> Index {
        let Recorder { mut uses, bound, opened, .. } = self.recorder.take().unwrap_or_default();
        let named = uses.iter().map(|used| used.1).chain(bound.iter().map(|bound| bound.1.entity));
        let mut seen = FxHashSet::default();
        for entity in named.chain(opened.iter().map(|open| Entity::Module(open.1))) {
            if let Some(Entity::Module(module) | Entity::Signature(module)) = self.force(entity) {
                self.force_members(module, &mut seen);
            }
        }
        let mut symbols = Symbols::new(self);
        // A punned field is a variable too, which is recorded after it and says more.
        uses.sort_by_key(|used| used.0);
        let occurrences =
            uses.into_iter().map(|(span, entity)| Occurrence { span, symbol: symbols.of(entity) }).collect();
        let mut visible: Vec<_> =
            bound.into_iter().map(|(region, named)| (region, [symbols.named(&named)].into())).collect();
        visible.extend(
            opened.into_iter().map(|(region, module)| (region, symbols.of(Entity::Module(module)).members)),
        );
        let outline = main.map(|main| symbols.members(main, true)).unwrap_or_default();
        Index { occurrences, visible, outline }
    }
}

/// Makes the symbol of each entity once.
pub struct Symbols<'s, 'a> {
    checker: &'s Checker<'a>,
    known: FxHashMap<Entity, Symbol>,
}

impl<'s, 'a> Symbols<'s, 'a> {
    pub fn new(checker: &'s Checker<'a>) -> Self {
        Symbols { checker, known: FxHashMap::default() }
    }

    fn named(&mut self, named: &Named) -> Symbol {
        Symbol { name: named.name.into(), ..self.of(named.entity) }
    }

    fn members(&mut self, module: ModuleId, with_hidden: bool) -> Rc<[Symbol]> {
        if let Some(functor) = &self.checker.defs.modules[module].functor {
            return functor.result.map(|result| self.members(result, with_hidden)).unwrap_or_default();
        }
        let members = &self.checker.defs.modules[module].members;
        let is_latest = |&(at, named): &(usize, &Named<'a>)| {
            let latest =
                members.find(usize::MAX, named.entity.namespace(), named.name, &|named| !named.is_internal);
            named.is_nameable() && (with_hidden || latest.is_some_and(|latest| latest.0 == at))
        };
        members.all().iter().enumerate().filter(is_latest).map(|(_, named)| self.named(named)).collect()
    }

    pub fn of(&mut self, entity: Entity) -> Symbol {
        let entity = self.checker.forced(entity).unwrap_or(entity);
        if let Some(known) = self.known.get(&entity) {
            return known.clone();
        }
        let (checker, mut members) = (self.checker, Rc::default());
        let defs = &checker.defs;
        let (name, kind, span, doc) = match entity {
            Entity::Value(var) => {
                let variable = &defs.variables[var];
                let kind =
                    checker.types.as_arrow(variable.ty).map_or(SymbolKind::Value, |_| SymbolKind::Function);
                (without_path(variable.name), kind, variable.span, variable.doc)
            }
            Entity::Variant(..) | Entity::Exception(_) => {
                let constructor = checker.constructor_of(entity);
                let kind = if let Entity::Variant(..) = entity {
                    SymbolKind::Constructor
                } else {
                    SymbolKind::Exception
                };
                (constructor.name.text, kind, constructor.name.span, constructor.doc)
            }
            Entity::Field(data, index) => {
                let field = defs.datatypes[data].fields()[index];
                (field.name.text, SymbolKind::Field, field.name.span, field.doc)
            }
            Entity::Type(id) => {
                let name = defs.type_names[id];
                if let Meaning::Itself(ty) = name.meaning
                    && let Some(Head::Data(data)) = checker.types.head(ty)
                    && !defs.datatypes[data].is_abstract
                {
                    members = defs.datatypes[data]
                        .members(data)
                        .into_iter()
                        .map(|member| self.of(member.1))
                        .collect();
                }
                (without_path(name.name), SymbolKind::Type, name.span, name.doc)
            }
            Entity::Module(id) | Entity::Signature(id) => {
                members = self.members(id, false);
                let module = &defs.modules[id];
                let kind = match entity {
                    Entity::Signature(_) => SymbolKind::Signature,
                    _ if module.functor.is_some() => SymbolKind::Functor,
                    _ => SymbolKind::Module,
                };
                (without_path(module.name), kind, module.span, module.doc)
            }
            Entity::Deferred(..) => unreachable!("the library's definitions have been checked"),
        };
        let definition = (span.end > 0 || kind == SymbolKind::Module).then_some(span);
        let viewed = |var: VarId| defs.variables[var].view.map_or(var, |view| view.of);
        let symbol = Symbol {
            name: name.into(),
            kind,
            signature: signature::of(checker, entity, name).into(),
            definition,
            doc: doc.map(Rc::from),
            var: if let Entity::Value(var) = entity { Some(viewed(var)) } else { None },
            members,
        };
        self.known.insert(entity, symbol.clone());
        symbol
    }
}

/// `+.` for `Float.+.`
pub fn without_path(mut name: &str) -> &str {
    while let Some((_, rest)) = name.split_once('.').filter(|_| name.starts_with(char::is_uppercase)) {
        name = rest;
    }
    name
}
