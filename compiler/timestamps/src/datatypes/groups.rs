//! Groups of mutually recursive datatypes, by Tarjan's algorithm.

use cranelift_entity::SecondaryMap;
use dislang_core::DataId;
use dislang_ml::{Program, Type, TypeId};

/// Each group comes after those that it mentions.
pub(super) fn recursive_groups(program: &Program) -> Vec<Vec<DataId>> {
    let mut search = Search { program, places: SecondaryMap::new(), stack: Vec::new(), groups: Vec::new() };
    for data in program.datatypes.keys() {
        search.visit(data);
    }
    search.groups
}

const FINISHED: usize = usize::MAX;

struct Search<'a> {
    program: &'a Program,
    /// Where on the stack each visited type is.
    places: SecondaryMap<DataId, Option<usize>>,
    stack: Vec<DataId>,
    groups: Vec<Vec<DataId>>,
}

impl Search<'_> {
    /// The lowest place on the stack that `data` reaches.
    fn visit(&mut self, data: DataId) -> usize {
        if let Some(place) = self.places[data] {
            return place;
        }
        let place = self.stack.len();
        self.places[data] = Some(place);
        self.stack.push(data);
        let fields =
            self.program.datatypes[data].constructors.iter().flat_map(|constructor| &constructor.fields);
        let lowest = fields.map(|field| self.visit_type(field.ty)).fold(place, usize::min);
        if lowest < place {
            return lowest;
        }
        let group = self.stack.split_off(place);
        group.iter().for_each(|&member| self.places[member] = Some(FINISHED));
        self.groups.push(group);
        FINISHED
    }

    fn visit_type(&mut self, ty: TypeId) -> usize {
        let (lowest, parts) = match &self.program.types[ty] {
            Type::Scalar(_) | Type::String | Type::Bytes | Type::Exn | Type::Var(_) => return FINISHED,
            Type::Array(element) => (FINISHED, vec![*element]),
            Type::Arrow(param, result) => (FINISHED, vec![*param, *result]),
            Type::Tuple(parts) => (FINISHED, parts.clone()),
            Type::Named(data, args) => (self.visit(*data), args.clone()),
        };
        parts.into_iter().map(|part| self.visit_type(part)).fold(lowest, usize::min)
    }
}
