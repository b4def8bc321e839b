//! What a handler does with an exception whose constructor is known.

use cranelift_entity::{EntitySet, SecondaryMap};
use dislang_ir::*;
use rustc_hash::FxHashMap;

use crate::Unit;
use crate::analysis::effects::Effect;
use crate::simplify::{evaluate, taken};

/// The most blocks of tests that are followed.
const MAX_STEPS: usize = 32;

pub struct Handlers<'a> {
    unit: &'a Unit<'a>,
    function: &'a Function,
    predecessors: Predecessors,
    /// For each value, the blocks that do more with it than read its tag and fields.
    whole_uses: SecondaryMap<Value, Vec<Block>>,
    /// For some values, the blocks on entry to which such a use may lie ahead.
    live: FxHashMap<Value, EntitySet<Block>>,
}

pub struct Dispatch {
    /// From the handler's first block to the target of its last test of the constructor.
    pub path: Vec<Block>,
    /// The values on that path that hold the exception.
    aliases: Vec<Value>,
}

impl<'a> Handlers<'a> {
    pub fn new(unit: &'a Unit<'a>, function: &'a Function) -> Self {
        let mut whole_uses = SecondaryMap::<Value, Vec<Block>>::new();
        for (block, data) in &function.blocks {
            let insts = data.insts.iter().filter(|inst| !matches!(inst.op, Op::Tag(_) | Op::Get(..)));
            let operands = insts.flat_map(|inst| &inst.args).chain(data.exit.operands());
            for value in operands.filter_map(|operand| operand.value()) {
                if function.values[value] == Ty::Ptr {
                    whole_uses[value].push(block);
                }
            }
        }
        Handlers {
            unit,
            function,
            predecessors: function.predecessors(),
            whole_uses,
            live: FxHashMap::default(),
        }
    }

    pub fn dispatch(&self, raised: Block, tag: u32) -> Dispatch {
        let blocks = &self.function.blocks;
        let (mut path, mut aliases) = (vec![raised], vec![blocks[raised].params[0]]);
        let (mut known, mut decided) = (FxHashMap::<Operand, Operand>::default(), (1, 1));
        while path.len() < MAX_STEPS {
            let block = path[path.len() - 1];
            let data = &blocks[block];
            if data.insts.iter().any(|inst| self.unit.effect(inst.op) != Effect::Pure) {
                break;
            }
            let is_alias = |operand: &Operand| operand.value().is_some_and(|value| aliases.contains(&value));
            if data
                .insts
                .iter()
                .any(|inst| !matches!(inst.op, Op::Tag(_) | Op::Get(..)) && inst.args.iter().any(is_alias))
            {
                break;
            }
            for inst in &data.insts {
                let args: Operands = inst.args.iter().map(|arg| *known.get(arg).unwrap_or(arg)).collect();
                let result = match inst.op {
                    Op::Tag(_) if is_alias(&args[0]) => Some(Operand::Int(tag.into())),
                    op => evaluate(self.unit, op, &args).filter(|result| result.value().is_none()),
                };
                known.extend(result.map(|result| (inst.results[0].into(), result)));
            }
            match &data.exit {
                Exit::Jump(next, args) if self.predecessors[*next].iter().all(|from| from < next) => {
                    let params = blocks[*next].params.iter().zip(args);
                    let more: Vec<Value> =
                        params.filter(|param| is_alias(param.1)).map(|param| *param.0).collect();
                    aliases.extend(more);
                    path.push(*next);
                }
                exit => {
                    let subject = exit.operands().first().and_then(|subject| known.get(subject));
                    let Some(next) = subject.and_then(|&subject| taken(exit, subject)) else { break };
                    path.push(next);
                    decided = (path.len(), aliases.len());
                }
            }
        }
        path.truncate(decided.0);
        aliases.truncate(decided.1);
        Dispatch { path, aliases }
    }

    /// Whether all that is left to do is to raise the exception again.
    pub fn only_passes_on(&self, dispatch: &Dispatch) -> bool {
        let landing = &self.function.blocks[dispatch.path[dispatch.path.len() - 1]];
        landing.insts.is_empty()
            && matches!(landing.exit, Exit::Raise { exception: Operand::Value(value), .. } if dispatch.aliases.contains(&value))
    }

    /// If a local exception ends here unless it is another instance, the block where it is one.
    pub fn other_instance(&mut self, mut dispatch: Dispatch, layout: LayoutId) -> Option<Block> {
        let landing = &self.function.blocks[dispatch.path[dispatch.path.len() - 1]];
        let Exit::Branch(condition, [own, other]) = landing.exit else { return None };
        let last = self.unit.program.layouts[layout].fields.len() as u32 - 1;
        let token = landing.insts.iter().find(|inst| inst.op == Op::Get(layout, last))?.results[0];
        let (test, before) = landing.insts.split_last()?;
        dispatch.path.push(own);
        let tests_token = test.op == Op::Compare(Comparison::Equal)
            && test.args.contains(&token.into())
            && condition == test.results[0].into()
            && before.iter().all(|inst| matches!(inst.op, Op::Get(..) | Op::GetGlobal(_)));
        (tests_token && self.ends(&dispatch)).then_some(other)
    }

    /// Whether the exception is sure to be neither raised again nor kept.
    pub fn ends(&mut self, dispatch: &Dispatch) -> bool {
        let landing = dispatch.path[dispatch.path.len() - 1];
        let Handlers { function, predecessors, whole_uses, live, .. } = self;
        dispatch.aliases.iter().all(|&alias| {
            // A handler that tests nothing lands in the block that defines its exception.
            if function.blocks[landing].params.contains(&alias) {
                return whole_uses[alias].is_empty();
            }
            let live = live.entry(alias).or_insert_with(|| {
                let (mut live, mut pending) = (EntitySet::new(), whole_uses[alias].clone());
                while let Some(block) = pending.pop() {
                    if !function.blocks[block].params.contains(&alias) && live.insert(block) {
                        pending.extend(&predecessors[block]);
                    }
                }
                live
            });
            !live.contains(landing)
        })
    }
}
