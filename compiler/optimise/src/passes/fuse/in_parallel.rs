//! The passes that fork: a parallel loop, or a tree whose leaves are plain loops over blocks.

use dislang_ir::Operand::Int;
use dislang_ir::*;

use super::Maker;
use super::exact::Exact;
use super::steps::Steps;
use crate::Unit;
use crate::builder::{Branch, Builder, operands, prepend};
use crate::stage::{Container, Role};

/// A block of quick items has two to this power of them, or more if it keeps them: a large array is never
/// copied by the collector.
const QUICK_BITS: i64 = 12;
const KEPT_BITS: i64 = 14;
/// The room that a part starts with, and by what factor it grows.
const FIRST_ROOM: i64 = 256;
const GROWTH: i64 = 8;
/// Slow items come in two to this power blocks or more.
const SPREAD_BITS: i64 = 8;
/// The limit on the blocks of `Par.reduce`, and of any slow items.
const SLOW_BITS: i64 = 6;

/// The parameters of a function over a tree of blocks.
struct Node<'a> {
    id: FuncId,
    lo: Operand,
    hi: Operand,
    bits: Operand,
    rest: &'a [Operand],
}

impl Node<'_> {
    /// Runs both halves of the range, which is cut as `Par.reduce` cuts it.
    fn halves(&self, builder: &mut Builder, rests: [&[Operand]; 2]) -> [Operands; 2] {
        let count = builder.binary(Binary::Sub, self.hi, self.lo);
        let last = builder.binary(Binary::Sub, count, Int(1));
        let last_block = builder.binary(Binary::ShiftRightLogical, last, self.bits);
        let blocks = builder.binary(Binary::Add, last_block, Int(1));
        let half = builder.binary(Binary::ShiftRightLogical, blocks, Int(1));
        let offset = builder.binary(Binary::ShiftLeft, half, self.bits);
        let mid = builder.binary(Binary::Add, self.lo, offset);
        let left = [&[self.lo, mid, self.bits], rests[0]].concat();
        let right = [&[mid, self.hi, self.bits], rests[1]].concat();
        let results = builder.function.results.clone();
        let branch = |args| Branch { function: self.id, args, results: &results };
        builder.par(branch(&left), branch(&right))
    }
}

fn clamp_bits(builder: &mut Builder, bits: Operand) -> Operand {
    let bits = Exact::Max.apply(builder, bits, Int(0));
    builder.min(bits, Int(SLOW_BITS))
}

impl Maker<'_> {
    /// Gives the results of the last stage.
    pub fn in_parallel(&self, unit: &mut Unit, builder: &mut Builder) -> Operands {
        let params = builder.params();
        let steps = Steps::new(unit, self.plan, builder, &params);
        let (length, is_dense, last) = (steps.length(builder), steps.is_dense(), steps.last().stage);
        match (last.output, last.role, self.plan.exact) {
            (Some(Container::Array(layout)), ..) if is_dense => {
                let array = steps.new_array(builder, layout, length);
                let target = unit.exclusive(builder, layout, array);
                self.each(unit, builder, length, Some((layout, target)));
                [array][..].into()
            }
            (Some(Container::Array(layout)), ..) => [self.pack(unit, builder, length, layout)][..].into(),
            (_, _, Some(exact)) => [self.regroup(unit, builder, length, exact)][..].into(),
            (_, Role::Reduce, _) => self.reduce(unit, builder, length),
            _ => {
                self.each(unit, builder, length, None);
                Operands::new()
            }
        }
    }

    /// A parallel loop, which stores each item in the `target` or else gives it to the last stage.
    fn each(
        &self,
        unit: &mut Unit,
        builder: &mut Builder,
        length: Operand,
        target: Option<(LayoutId, Operand)>,
    ) {
        let args = prepend(target.map_or(Operand::NULL, |target| target.1), &builder.params());
        let mut turn = self.builder(&[&[Ty::Int], &builder.types(&args)[..]].concat(), &[]);
        let params = turn.params();
        let steps = Steps::new(unit, self.plan, &mut turn, &params[2..]);
        steps.turn(&mut turn, params[0], &mut |turn, item, position| match target {
            Some((layout, _)) => turn.store_element(layout, params[1], position, item),
            None => drop(steps.last().visit(turn, item, position)),
        });
        turn.ret(&[]);
        let turn = unit.program.functions.push(turn.finish());
        builder.effect(Op::Call(Callee::Each(turn)), &[&[Int(0), length], &args[..]].concat());
    }

    /// Makes and calls a function of a range, the bits of a block and the rest of `args`.
    fn tree(
        &self,
        unit: &mut Unit,
        builder: &mut Builder,
        (args, results): (&[Operand], &[Ty]),
        leaf: impl FnOnce(&Unit, &mut Builder, &Node) -> Operands,
        fork: impl FnOnce(&Unit, &mut Builder, &Node) -> Operands,
    ) -> Operands {
        let mut tree = self.builder(&builder.types(args), results);
        let params = tree.params();
        let id = unit.program.functions.next_key();
        let node = Node { id, lo: params[0], hi: params[1], bits: params[2], rest: &params[3..] };
        let (count, block) =
            (tree.binary(Binary::Sub, node.hi, node.lo), tree.binary(Binary::ShiftLeft, Int(1), node.bits));
        let is_leaf = tree.compare(Comparison::LessEqual, count, block);
        // Every range starts at 0 or later. Saying so lets the stages' own tests of the index go.
        let is_natural = tree.compare(Comparison::LessEqual, Int(0), node.lo);
        let impossible = tree.branch(is_natural);
        tree.function.blocks[impossible].cold = true;
        tree.leave_if(is_leaf, |tree| {
            let results = leaf(unit, tree, &node);
            tree.ret(&results);
        });
        let given = fork(unit, &mut tree, &node);
        tree.ret(&given);
        unit.program.functions.push(tree.finish());
        builder.call(id, args, results)
    }

    /// The bits of a block, where the result does not depend on them.
    fn free_bits(&self, builder: &mut Builder, length: Operand, if_quick: i64) -> Operand {
        if !self.plan.is_slow {
            return Int(if_quick);
        }
        let zeros = builder.unary(Unary::LeadingZeros, length);
        let bits = builder.binary(Binary::Sub, Int(63 - SPREAD_BITS), zeros);
        clamp_bits(builder, bits)
    }

    /// `Par.reduce`, with its calls grouped exactly as in the library.
    fn reduce(&self, unit: &mut Unit, builder: &mut Builder, length: Operand) -> Operands {
        let zeros = builder.unary(Unary::LeadingZeros, length);
        let doubled = builder.binary(Binary::Sub, Int(61), zeros);
        let bits = builder.binary(Binary::ShiftRight, doubled, Int(1));
        let args = [&[Int(0), length, clamp_bits(builder, bits)], &builder.params()[..]].concat();
        let results = builder.function.results.clone();
        let leaf = |unit: &Unit, builder: &mut Builder, node: &Node| {
            let steps = Steps::new(unit, self.plan, builder, node.rest);
            let total = builder.variables(steps.last().seed());
            builder.for_range(node.lo, node.hi, |builder, index| {
                steps.turn(builder, index, &mut |builder, item, _| {
                    let is_first = builder.compare(Comparison::Equal, index, node.lo);
                    let combine = |builder: &mut Builder| {
                        let next = steps.last().call_back(builder, &[&operands(&total), item].concat());
                        builder.assign_all(&total, &next);
                    };
                    builder.either(is_first, |builder| builder.assign_all(&total, item), combine);
                })
            });
            operands(&total)
        };
        self.tree(unit, builder, (&args, &results), leaf, |unit, builder, node| {
            let [left, right] = node.halves(builder, [node.rest; 2]);
            Steps::new(unit, self.plan, builder, node.rest)
                .last()
                .call_back(builder, &[&left[..], &right].concat())
        })
    }

    /// A reduction, fold or count by an exact operation. An item that is filtered out adds its identity.
    fn regroup(&self, unit: &mut Unit, builder: &mut Builder, length: Operand, exact: Exact) -> Operand {
        let (params, last) = (builder.params(), &self.plan.links[self.plan.links.len() - 1]);
        let args = [&[Int(0), length, self.free_bits(builder, length, QUICK_BITS)], &params[..]].concat();
        // A second result tells whether any item came through, if that matters.
        let asks_any = last.stage.role == Role::Reduce && last.site.args[2] != exact.identity();
        let results = &[Ty::Int; 2][..1 + usize::from(asks_any)];
        let leaf = |unit: &Unit, builder: &mut Builder, node: &Node| {
            let steps = Steps::new(unit, self.plan, builder, node.rest);
            let (total, any) = (builder.variable(exact.identity()), builder.variable(Int(0)));
            builder.for_range(node.lo, node.hi, |builder, index| {
                let (term, came) = (builder.variable(exact.identity()), builder.variable(Int(0)));
                steps.turn(builder, index, &mut |builder, item, _| {
                    let value = match last.stage.role {
                        Role::Reduce => item[0],
                        Role::Fold => steps.last().call_back(builder, &prepend(exact.identity(), item))[0],
                        _ => Int(1),
                    };
                    builder.assign_all(&[term, came], &[value, Int(1)]);
                });
                let sum = exact.apply(builder, total.into(), term.into());
                let either = builder.binary(Binary::Or, any.into(), came.into());
                builder.assign_all(&[total, any], &[sum, either]);
            });
            operands(&[total, any][..results.len()])
        };
        let given = self.tree(unit, builder, (&args, results), leaf, |_, builder, node| {
            let [left, right] = node.halves(builder, [node.rest; 2]);
            let operations = [exact, Exact::Binary(Binary::Or)].into_iter();
            operations
                .zip(left)
                .zip(right)
                .map(|((each, left), right)| each.apply(builder, left, right))
                .collect()
        });
        let seed = params[params.len() - 1];
        match last.stage.role {
            Role::Fold => exact.apply(builder, seed, given[0]),
            // The zero is only the result for no items.
            _ if asks_any => builder.select(given[1], given[0], seed),
            _ => given[0],
        }
    }

    /// The items that pass the filters. Each block keeps its own in a part, a tree joins the parts with
    /// their counts, and a second walk of the same ranges copies them into place.
    fn pack(&self, unit: &mut Unit, builder: &mut Builder, length: Operand, layout: LayoutId) -> Operand {
        let fields = [Repr::Ptr, Repr::Ptr, Repr::I64].map(|repr| Field { repr, mutable: false }).into();
        let pair = Layout { tag: 0, is_closure: false, fields, family: u32::MAX, span: self.span };
        let pair = unit.program.layouts.push(pair);
        // A leaf is an array, so fields may be read only where the range says that there is a pair.
        unit.make_variant(pair);

        let range = [Int(0), length, self.free_bits(builder, length, KEPT_BITS)];
        let args = [&range, &builder.params()[..]].concat();
        let leaf = |unit: &Unit, builder: &mut Builder, node: &Node| {
            let steps = Steps::new(unit, self.plan, builder, node.rest);
            let most = builder.binary(Binary::Sub, node.hi, node.lo);
            let room = builder.min(most, Int(FIRST_ROOM));
            let first = builder.value(Op::NewArray(layout), &[room], Ty::Ptr);
            let [part, room, count] = [first, room, Int(0)].map(|initial| builder.variable(initial));
            builder.for_range(node.lo, node.hi, |builder, index| {
                steps.turn(builder, index, &mut |builder, item, _| {
                    let is_full = builder.compare(Comparison::Equal, count.into(), room.into());
                    builder.when(is_full, |builder| {
                        builder.function.blocks[builder.block].cold = true;
                        let more = builder.binary(Binary::Mul, room.into(), Int(GROWTH));
                        let larger = builder.resized(layout, part.into(), count.into(), more);
                        builder.assign_all(&[part, room], &[larger, more]);
                    });
                    builder.store_element(layout, part.into(), count.into(), item);
                    builder.increment(count);
                })
            });
            operands(&[part, count])
        };
        let parts = self.tree(unit, builder, (&args, &[Ty::Ptr, Ty::Int]), leaf, |_, builder, node| {
            let [left, right] = node.halves(builder, [node.rest; 2]);
            let both = builder.value(Op::New(pair), &[left[0], right[0], left[1]], Ty::Ptr);
            [both, builder.binary(Binary::Add, left[1], right[1])][..].into()
        });

        let array = builder.value(Op::NewArray(layout), &[parts[1]], Ty::Ptr);
        let args =
            [&range[..], &[parts[0], parts[1], unit.exclusive(builder, layout, array), Int(0)]].concat();
        let copy = |_: &Unit, builder: &mut Builder, node: &Node| {
            let &[part, count, array, offset] = node.rest else { unreachable!("as in `args`") };
            builder.effect(Op::Copy(layout), &[part, Int(0), array, offset, count]);
            Operands::new()
        };
        self.tree(unit, builder, (&args, &[]), copy, |_, builder, node| {
            let &[both, total, array, offset] = node.rest else { unreachable!("as in `args`") };
            let [left, right, count] = [(0, Ty::Ptr), (1, Ty::Ptr), (2, Ty::Int)]
                .map(|(at, ty)| builder.value(Op::Get(pair, at), &[both], ty));
            let later = builder.binary(Binary::Add, offset, count);
            let rest = builder.binary(Binary::Sub, total, count);
            node.halves(builder, [&[left, count, array, offset], &[right, rest, array, later]]);
            Operands::new()
        });
        array
    }
}
