//! Groups of mutually recursive datatypes.

use cranelift_entity::EntityRef;
use dislang_base::components;
use dislang_core::DataId;
use dislang_ml::{Program, Type, TypeId};

/// Each group comes after those that it mentions.
pub(super) fn recursive_groups(program: &Program) -> Vec<Vec<DataId>> {
    let groups = components(program.datatypes.len(), |index| mentioned(program, DataId::new(index)));
    groups.into_iter().map(|group| group.into_iter().map(DataId::new).collect()).collect()
}

/// The indices of the datatypes in the fields of `data`.
fn mentioned(program: &Program, data: DataId) -> Vec<usize> {
    let fields = program.datatypes[data].constructors.iter().flat_map(|constructor| &constructor.fields);
    let mut pending: Vec<TypeId> = fields.map(|field| field.ty).collect();
    let mut found = Vec::new();
    while let Some(ty) = pending.pop() {
        match &program.types[ty] {
            Type::Scalar(_) | Type::String | Type::Bytes | Type::Exn | Type::Var(_) => {}
            Type::Array(element) => pending.push(*element),
            Type::Arrow(param, result) => pending.extend([param, result]),
            Type::Tuple(parts) => pending.extend(parts),
            Type::Named(other, args) => {
                found.push(other.index());
                pending.extend(args);
            }
        }
    }
    found
}
