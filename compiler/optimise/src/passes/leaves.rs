//! Holds a constructor of one integer, string or array with no block of its own.
//!
//! An integer becomes a *packed* pointer, which is negative and so outside every heap. One that needs all 64 bits keeps
//! its block. A string or array stands for its constructor, since its header tells it
//! from the type's other blocks. Each type has at most one constructor of each kind, and none if `==` could tell.

use dislang_ir::Operand::Int;
use dislang_ir::*;
use rustc_hash::FxHashMap;

use crate::Unit;
use crate::builder::Builder;
use crate::edit::{assign, tidy};
use crate::simplify::simplify;
use crate::unit::Leaf;

/// An integer less this is negative just if it has no more than 63 bits.
const BIAS: i64 = 1 << 62;

struct Leaves {
    kinds: FxHashMap<LayoutId, Leaf>,
    /// For each family, the tag of each kind.
    tags: FxHashMap<u32, Vec<(Leaf, u32)>>,
}

pub fn run(unit: &mut Unit) {
    let leaves = Leaves::choose(unit);
    if leaves.kinds.is_empty() {
        return;
    }
    let mut statics = unit.program.statics.clone();
    for block in statics.values_mut() {
        if let Static::Record(_, fields) = block {
            leaves.replace_statics(unit, fields);
        }
    }
    unit.replace_statics(statics);
    unit.globals.values_mut().for_each(|facts| facts.constant = None);
    unit.edit_all(|unit, function| {
        if leaves.occur_in(unit, function) {
            Builder::edit(function, |builder| leaves.rewrite(unit, builder));
            tidy(function);
            simplify(unit, function);
        }
    });
}

impl Leaves {
    fn choose(unit: &Unit) -> Leaves {
        let mut leaves = Leaves { kinds: FxHashMap::default(), tags: FxHashMap::default() };
        for &(layout, kind) in unit.leaves.iter().filter(|leaf| unit.is_shareable(leaf.0)) {
            let Layout { family, tag, .. } = unit.program.layouts[layout];
            let tags = leaves.tags.entry(family).or_default();
            if tags.iter().all(|other| other.0 != kind) {
                tags.push((kind, tag));
                leaves.kinds.insert(layout, kind);
            }
        }
        leaves
    }

    /// What stands for a static block that is a leaf.
    fn constant(&self, unit: &Unit, operand: Operand) -> Option<Operand> {
        let (layout, fields) = unit.static_record(operand)?;
        match (self.kinds.get(&layout)?, fields[0]) {
            (Leaf::Array, contents) => Some(contents),
            (Leaf::Integer, Int(number)) if (-BIAS..BIAS).contains(&number) => {
                Some(Operand::Packed(number - BIAS))
            }
            (Leaf::Integer, _) => None,
        }
    }

    fn replace_statics(&self, unit: &Unit, operands: &mut [Operand]) {
        operands.iter_mut().for_each(|operand| *operand = self.constant(unit, *operand).unwrap_or(*operand));
    }

    fn tags(&self, unit: &Unit, layout: LayoutId) -> &[(Leaf, u32)] {
        self.tags.get(&unit.program.layouts[layout].family).map_or(&[], Vec::as_slice)
    }

    fn occur_in(&self, unit: &Unit, function: &Function) -> bool {
        let concerns = |inst: &Inst| match inst.op {
            Op::Tag(layout) => !self.tags(unit, layout).is_empty(),
            Op::New(layout) | Op::Get(layout, _) => self.kinds.contains_key(&layout),
            _ => false,
        };
        let mut operands = function.blocks.values().flat_map(BlockData::operands);
        function.insts().any(concerns) || operands.any(|operand| self.constant(unit, operand).is_some())
    }

    fn rewrite(&self, unit: &Unit, builder: &mut Builder) {
        for block in builder.function.blocks.keys() {
            let data = &mut builder.function.blocks[block];
            let (insts, mut exit) = (std::mem::take(&mut data.insts), data.exit.clone());
            let (origin, is_cold) = (data.origin, data.cold);
            builder.enter(block);
            for mut inst in insts {
                builder.origin = inst.origin;
                self.replace_statics(unit, &mut inst.args);
                match self.replacement(unit, builder, &inst) {
                    Some(value) => builder.push(assign(inst.results[0], value, inst.origin)),
                    None => builder.push(inst),
                }
                builder.function.blocks[builder.block].cold = is_cold;
            }
            builder.origin = origin;
            self.replace_statics(unit, exit.operands_mut());
            builder.end(exit);
        }
    }

    fn replacement(&self, unit: &Unit, builder: &mut Builder, inst: &Inst) -> Option<Operand> {
        let (Op::Tag(layout) | Op::New(layout) | Op::Get(layout, _)) = inst.op else { return None };
        if let Op::Tag(_) = inst.op {
            let tags = self.tags(unit, layout);
            return (!tags.is_empty()).then(|| tag(builder, inst, tags));
        }
        let (kind, operand) = (*self.kinds.get(&layout)?, inst.args[0]);
        if kind == Leaf::Array {
            return Some(operand);
        }
        let ty = builder.function.values[inst.results[0]];
        let (bits, done) = match inst.op {
            Op::New(_) => (builder.binary(Binary::Sub, operand, Int(BIAS)), builder.new_block(&[ty])),
            _ => (builder.unary(Unary::Address, operand), builder.new_block(&[ty])),
        };
        let is_packed = builder.compare(Comparison::Less, bits, Int(0));
        builder.leave_if(is_packed, |builder| {
            let value = match inst.op {
                Op::New(_) => builder.unary(Unary::Packed, bits),
                _ => builder.binary(Binary::Add, bits, Int(BIAS)),
            };
            builder.jump(done, &[value]);
        });
        builder.function.blocks[builder.block].cold = true;
        let boxed = builder.value(inst.op, &inst.args, ty);
        builder.jump(done, &[boxed]);
        Some(builder.enter(done)[0])
    }
}

fn tag(builder: &mut Builder, inst: &Inst, tags: &[(Leaf, u32)]) -> Operand {
    let done = builder.new_block(&[Ty::Int]);
    // A packed pointer has no header, so it goes first.
    for kind in [Leaf::Integer, Leaf::Array] {
        let Some(&(_, tag)) = tags.iter().find(|each| each.0 == kind) else { continue };
        let is_leaf = match kind {
            Leaf::Integer => {
                let bits = builder.unary(Unary::Address, inst.args[0]);
                builder.compare(Comparison::Less, bits, Int(0))
            }
            Leaf::Array => builder.value(Op::IsArray, &inst.args, Ty::Int),
        };
        builder.leave_if(is_leaf, |builder| builder.jump(done, &[Int(tag.into())]));
    }
    let tag = builder.value(inst.op, &inst.args, Ty::Int);
    builder.jump(done, &[tag]);
    builder.enter(done)[0]
}
