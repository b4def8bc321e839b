//! The types and exceptions that exist before the library does.

use dislang_base::Span;
use dislang_core::{DataId, Name, Representation, StandardExn};
use dislang_syntax::ast;

use crate::checker::Checker;
use crate::modules::Identity;
use crate::names::{
    Constructor, Datatype, Entity, Exception, Field, Meaning, Module, ModuleId, Origin, STDLIB, TypeName,
};
use crate::types::{self, Head, Ty};

/// The first datatypes of every program, in order.
#[derive(Clone, Copy)]
pub enum Predefined {
    Ref,
    List,
    Option,
    Result,
}

impl Predefined {
    pub fn id(self) -> DataId {
        DataId::from_u32(self as u32)
    }

    pub fn head(self) -> Head {
        Head::Data(self.id())
    }
}

pub const NIL: usize = 0;
pub const CONS: usize = 1;
pub const NONE: usize = 0;
pub const SOME: usize = 1;

impl<'a> Checker<'a> {
    pub fn predefine(&mut self) -> ModuleId {
        let mark = self.here.scope.mark();
        for (name, head) in types::LEAVES {
            self.predefine_type(name, &[], types::leaf(head));
        }
        // With the parameter that stands at each place.
        for (name, head, places) in [
            ("array", Head::Array, &[0][..]),
            ("format", Head::Format, &[0, 1, 2, 2, 2, 2]),
            ("format4", Head::Format, &[0, 1, 2, 2, 2, 3]),
            ("format6", Head::Format, &[0, 1, 2, 3, 4, 5]),
        ] {
            let params = self.types.generics(places[places.len() - 1] + 1);
            let ty = self.types.shape(head, &places.iter().map(|&at| params[at]).collect::<Vec<_>>());
            self.predefine_type(name, params, ty);
        }
        self.predefine_datatypes();
        self.predefine_exceptions();
        let members = self.here.scope.members_since(mark);
        let (span, identity) = (self.nowhere(), Identity::TOP);
        self.defs.modules.push(Module { name: STDLIB, span, members, functor: None, identity, doc: None })
    }

    pub fn option_of(&mut self, ty: Ty) -> Ty {
        self.types.shape(Predefined::Option.head(), &[ty])
    }

    fn nowhere(&self) -> Span {
        Span { file: self.here.file, start: 0, end: 0 }
    }

    fn predefined_name(&self, text: &'a str) -> ast::Name<'a> {
        ast::Name { text, span: self.nowhere() }
    }

    fn predefine_type(&mut self, name: &'a str, params: &'a [Ty], ty: Ty) {
        let defined =
            TypeName { name, span: self.nowhere(), params, meaning: Meaning::Itself(ty), doc: None };
        let id = self.defs.type_names.push(defined);
        self.bind(self.predefined_name(name), Entity::Type(id), false);
    }

    fn predefined_constructor(&self, name: &'a str, arguments: &[Ty]) -> Constructor<'a> {
        let fields = arguments.iter().map(|&ty| Field::argument(ty, self.nowhere()));
        Constructor {
            name: self.predefined_name(name),
            fields: self.arena.alloc_slice_fill_iter(fields),
            doc: None,
        }
    }

    fn predefine_datatypes(&mut self) {
        let params = self.types.generics(1);
        let contents =
            Field { name: self.predefined_name("contents"), is_mutable: true, ty: params[0], doc: None };
        let fields = self.arena.alloc_slice_copy(&[contents]);
        let cell = Constructor { name: self.predefined_name("ref"), fields, doc: None };
        self.predefine_datatype(Predefined::Ref, "ref", params, vec![cell]);

        let params = self.types.generics(1);
        let tail = self.types.shape(Predefined::List.head(), params);
        let list =
            [self.predefined_constructor("[]", &[]), self.predefined_constructor("::", &[params[0], tail])];
        self.predefine_datatype(Predefined::List, "list", params, list.into());

        let params = self.types.generics(1);
        let option = [self.predefined_constructor("None", &[]), self.predefined_constructor("Some", params)];
        self.predefine_datatype(Predefined::Option, "option", params, option.into());

        let params = self.types.generics(2);
        let (ok, error) = params.split_at(1);
        let result = [self.predefined_constructor("Ok", ok), self.predefined_constructor("Error", error)];
        self.predefine_datatype(Predefined::Result, "result", params, result.into());
    }

    fn predefine_datatype(
        &mut self,
        which: Predefined,
        name: &'a str,
        params: &'a [Ty],
        constructors: Vec<Constructor<'a>>,
    ) {
        let data = self.defs.datatypes.push(Datatype {
            representation: Representation::Boxed,
            constructors,
            is_record: matches!(which, Predefined::Ref),
            ..Datatype::new(Name { text: name.into(), span: self.nowhere() }, params)
        });
        assert_eq!(data, which.id());
        let ty = self.types.shape(which.head(), params);
        self.predefine_type(name, params, ty);
        self.bind_members(data, false);
    }

    fn predefine_exceptions(&mut self) {
        let location = self.types.shape(Head::Tuple, &[types::string(), types::int(), types::int()]);
        for exception in StandardExn::ALL {
            let argument = match exception {
                StandardExn::InvalidArgument => Some(types::string()),
                StandardExn::DivisionByZero => None,
                StandardExn::MatchFailure | StandardExn::AssertFailure => Some(location),
            };
            let constructor = self.predefined_constructor(exception.name(), argument.as_slice());
            let (printed, origin) = (exception.name().into(), Origin::Declared(self.nowhere()));
            let exn = self.defs.exceptions.push(Exception { printed, constructor, origin, local: None });
            self.bind(constructor.name, Entity::Exception(exn), false);
        }
    }
}
