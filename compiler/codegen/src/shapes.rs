//! Where everything lies in memory: the fields of blocks and of fork records, and static data.

use cranelift_entity::PrimaryMap;
use dislang_base::Diagnostic;
use dislang_ir::{CodeId, Function, Layout, LayoutId, Op, Program, Repr, Static, StaticId, Ty};
use dislang_layout::block::{CONTENTS, Header, MAX_ELEMENT_BYTES, SPARE_BYTE};
use dislang_layout::{WORD, fork};

pub struct Shapes {
    pub layouts: PrimaryMap<LayoutId, Shape>,
    /// Offsets in the program's static data, which holds both.
    pub statics: PrimaryMap<StaticId, usize>,
    pub codes: PrimaryMap<CodeId, usize>,
    pub static_bytes: usize,
}

impl Shapes {
    pub fn new(program: &Program) -> Result<Self, Diagnostic> {
        let layouts: PrimaryMap<LayoutId, Shape> =
            program.layouts.values().map(Shape::new).collect::<Result<_, _>>()?;
        check_elements(program, &layouts)?;
        let mut static_bytes = 0;
        let mut place = |bytes: usize| {
            static_bytes += bytes;
            static_bytes - bytes
        };
        // Codes are told apart by their addresses, so no table is empty.
        let codes = program.codes.values().map(|code| place(code.entries.len().max(1) * WORD)).collect();
        let header = |block: &Static| match block {
            Static::String(text) => Header::string(text.len()),
            Static::Record(layout, _) => layouts[*layout].record,
        };
        let statics = program.statics.values().map(|block| place(header(block).bytes())).collect();
        Ok(Shapes { layouts, statics, codes, static_bytes: static_bytes + WORD })
    }
}

/// One layout, as a record or as an element of an array: scalars from the widest down, then pointers.
pub struct Shape {
    pub fields: Vec<Placed>,
    pub record: Header,
    pub element_bytes: usize,
    pub pointers: usize,
}

#[derive(Clone, Copy)]
pub struct Placed {
    pub repr: Repr,
    /// From the header of a record, or from the header of an array to this field of its first element.
    pub offset: i32,
}

impl Shape {
    fn new(layout: &Layout) -> Result<Self, Diagnostic> {
        let mut fields: Vec<_> =
            layout.fields.iter().map(|field| Placed { repr: field.repr, offset: 0 }).collect();
        let mut order: Vec<_> = fields.iter_mut().collect();
        // The fields of an array's elements are all mutable, so this is a record's.
        if let Some(byte) = layout.fields.iter().position(|field| field.repr == Repr::U8 && !field.mutable) {
            order.remove(byte).offset = SPARE_BYTE as i32;
        }
        // The sort is stable, so a closure's code stays first.
        order.sort_by_key(|field| (field.repr == Repr::Ptr, std::cmp::Reverse(field.repr.bytes())));
        let (mut end, mut alignment, mut pointers) = (0usize, 1, 0);
        for field in order {
            let bytes = field.repr.bytes() as usize;
            let start = end.next_multiple_of(bytes);
            field.offset = (CONTENTS + start) as i32;
            (end, alignment) = (start + bytes, alignment.max(bytes));
            pointers += usize::from(field.repr == Repr::Ptr);
        }
        let too_large = |title| past_limit(title).label(layout.span, "the limit is passed here");
        let words = u16::try_from(end.div_ceil(WORD))
            .map_err(|_| too_large(format!("a  block has more than {} words of fields", u16::MAX)))?;
        let tag = u16::try_from(layout.tag).map_err(|_| {
            too_large(format!("a  type has more than {} constructors or exceptions", u16::MAX))
        })?;
        let record = Header::record(tag, words, pointers as u16);
        Ok(Shape { fields, record, element_bytes: end.next_multiple_of(alignment), pointers })
    }

    pub fn array(&self, length: usize) -> Header {
        Header::array(self.element_bytes, self.pointers, length)
    }
}

fn check_elements(program: &Program, layouts: &PrimaryMap<LayoutId, Shape>) -> Result<(), Diagnostic> {
    for inst in program.functions.values().flat_map(Function::insts) {
        let Op::NewArray(layout) = inst.op else { continue };
        debug_assert!(program.layouts[layout].fields.iter().all(|field| field.mutable));
        if layouts[layout].element_bytes > MAX_ELEMENT_BYTES {
            let title = format!("the elements of an array take more than {MAX_ELEMENT_BYTES} bytes each");
            return Err(past_limit(title)
                .label(inst.origin.span, "this array is made here")
                .hint("remove `[@@flat]` from the type of its elements"));
        }
    }
    Ok(())
}

fn past_limit(title: String) -> Diagnostic {
    Diagnostic::error("limit", title)
}

/// The record of a fork whose right branch is a call of some function.
pub struct ForkRecord {
    pub shape: fork::Shape,
    pub arguments: Vec<(Ty, i32)>,
    pub results: Vec<(Ty, i32)>,
    pub bytes: u32,
}

impl ForkRecord {
    pub fn new(task: &Function) -> Self {
        let arguments = task.param_types();
        let pointers = |types: &[Ty]| types.iter().filter(|&&ty| ty == Ty::Ptr).count() as u32;
        let shape =
            fork::Shape { pointer_arguments: pointers(&arguments), pointer_results: pointers(&task.results) };
        // The task reads every argument before it writes a result, so their scalars share words.
        let place = |types: &[Ty], first_pointer: usize| {
            let mut next = [shape.scalars(), first_pointer];
            let place_one = |&ty: &Ty| {
                let next = &mut next[usize::from(ty == Ty::Ptr)];
                *next += WORD;
                (ty, (*next - WORD) as i32)
            };
            (types.iter().map(place_one).collect::<Vec<_>>(), next[0])
        };
        let (arguments, arguments_end) = place(&arguments, shape.pointer_argument(0));
        let (results, results_end) = place(&task.results, shape.pointer_result(0));
        ForkRecord { shape, arguments, results, bytes: arguments_end.max(results_end) as u32 }
    }
}

#[cfg(test)]
mod tests {
    use dislang_base::{FileId, Span};
    use dislang_ir::Field;

    use super::*;

    fn shape(reprs: &[Repr]) -> Result<Shape, Diagnostic> {
        shape_of(reprs, true)
    }

    fn shape_of(reprs: &[Repr], mutable: bool) -> Result<Shape, Diagnostic> {
        let fields = reprs.iter().map(|&repr| Field { repr, mutable }).collect();
        let span = Span { file: FileId::from_u32(0), start: 0, end: 1 };
        Shape::new(&Layout { tag: 3, is_closure: false, fields, family: 0, span })
    }

    #[test]
    fn scalars_pack_before_pointers() {
        let shape = shape(&[Repr::I64, Repr::U8, Repr::Ptr, Repr::I32, Repr::F64]).unwrap();
        assert_eq!(shape.fields.iter().map(|field| field.offset).collect::<Vec<_>>(), [8, 28, 32, 24, 16]);
        assert_eq!((shape.record, shape.element_bytes), (Header::record(3, 4, 1), 32));
    }

    #[test]
    fn one_immutable_byte_lies_in_the_header() {
        let shape = shape_of(&[Repr::Ptr, Repr::U8, Repr::U8], false).unwrap();
        assert_eq!(shape.fields.iter().map(|field| field.offset).collect::<Vec<_>>(), [16, 1, 8]);
        assert_eq!(shape_of(&[Repr::U8, Repr::I64], false).unwrap().record.bytes(), 16);
    }

    #[test]
    fn elements_are_padded_only_to_their_widest_field() {
        let bytes = |reprs: &[Repr]| shape(reprs).unwrap().element_bytes;
        assert_eq!([bytes(&[]), bytes(&[Repr::U8; 3]), bytes(&[Repr::U8, Repr::I32])], [0, 3, 8]);
    }

    #[test]
    fn a_block_too_large_for_its_header_is_refused() {
        let error = shape(&vec![Repr::Ptr; 1 << 16]).err().unwrap();
        assert_eq!((error.code, error.labels.len()), ("limit", 1));
    }
}
