//! Random loops over integers at the edges of their range do the same before and after the passes that
//! reason about arithmetic: folding with its facts, algebra and induction, and those on counted loops.

use dislang_base::{Sources, Span};
use dislang_ir::Binary::*;
use dislang_ir::Comparison::*;
use dislang_ir::Operand::Int;
use dislang_ir::*;
use fastrand::Rng;

use crate::builder::Builder;
use crate::simplify::{evaluate, simplify, taken};
use crate::{Unit, loops};

const FUNCTIONS: u64 = 1500;
const RUNS: usize = 24;
/// A run stops after so many observations. Every turn of a loop makes one.
const MOST_OBSERVED: usize = 24;
const PARAMS: usize = 3;

fn edge(random: &mut Rng) -> i64 {
    let centre = [0, 0, 0, 0, 8, 64, 1 << 62, i64::MAX, i64::MIN][random.usize(..9)];
    centre.wrapping_add(random.i64(-3..=3))
}

struct Writer {
    random: Rng,
    builder: Builder,
    values: Vec<Operand>,
}

impl Writer {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// Mostly a recent one, so that facts meet.
    fn value(&mut self) -> Operand {
        let recent = if self.random.bool() { 3 } else { self.values.len() };
        self.values[self.values.len() - 1 - self.random.usize(..recent)]
    }

    fn operand(&mut self) -> Operand {
        if self.random.u8(..3) == 0 { Int(edge(&mut self.random)) } else { self.value() }
    }

    fn condition(&mut self) -> Operand {
        let op = self.pick(&[Equal, NotEqual, Less, Less, LessEqual, LessEqual, Below, BelowEqual]);
        let mut sides = [self.value(), self.operand()];
        self.random.shuffle(&mut sides);
        self.builder.compare(op, sides[0], sides[1])
    }

    fn check(&mut self, condition: Operand) {
        self.builder.effect(Op::Check, &[condition, Operand::NULL]);
    }

    fn observe(&mut self, value: Operand) {
        self.builder.value(Op::Opaque, &[value], Ty::Int);
    }

    fn statement(&mut self) {
        let (left, right) = (self.value(), self.operand());
        let result = match self.random.u8(..10) {
            0 | 1 => self.builder.binary(Add, left, Int(self.random.i64(-2..=2))),
            2 | 3 => {
                let op =
                    self.pick(&[Add, Sub, Sub, Mul, And, Or, Xor, ShiftLeft, ShiftRight, ShiftRightLogical]);
                self.builder.binary(op, left, right)
            }
            4 => {
                for banned in [0, -1] {
                    let allowed = self.builder.compare(NotEqual, right, Int(banned));
                    self.check(allowed);
                }
                let op = self.pick(&[Div, Rem, Rem, UnsignedDiv, UnsignedRem]);
                self.builder.binary(op, left, right)
            }
            5 => {
                let condition = self.condition();
                self.builder.select(condition, left, right)
            }
            6 => self.condition(),
            _ => {
                let condition = self.condition();
                return self.check(condition);
            }
        };
        self.values.push(result);
    }

    /// Observes some tests, which the passes may think that they can decide.
    fn statements(&mut self, most: usize) {
        (0..self.random.usize(..=most)).for_each(|_| self.statement());
        for _ in 0..self.random.usize(1..=3) {
            let observed = if self.random.u8(..4) == 0 { self.value() } else { self.condition() };
            self.observe(observed);
        }
    }

    fn counted_loop(&mut self) {
        let (first, bound, length, base) = (self.operand(), self.operand(), self.value(), self.operand());
        let other_step = self.operand();
        let step = self.pick(&[Int(1), Int(1), Int(1), Int(-1), Int(-1), Int(3), other_step]);
        let op = self.pick(&[Less, LessEqual, NotEqual]);
        let goes_on = |builder: &mut Builder, op, counter| match step {
            Int(-1) => builder.compare(op, bound, counter),
            _ => builder.compare(op, counter, bound),
        };
        if self.random.bool() {
            let entered = goes_on(&mut self.builder, Less, first);
            self.check(entered);
        }
        let (header, variables) = self.builder.begin_loop(&[first]);
        let counter = variables[0];
        self.values.extend([first, bound, counter]);
        let index = match self.random.u8(..3) {
            0 => counter,
            1 => self.builder.binary(Add, counter, base),
            _ => self.builder.binary(Sub, base, counter),
        };
        if self.random.bool() {
            let within = self.builder.compare(Below, index, length);
            self.check(within);
        }
        self.statements(1);
        let next = self.builder.binary(Add, counter, step);
        let tested = self.pick(&[next, next, next, counter]);
        let more = goes_on(&mut self.builder, op, tested);
        self.builder.leave_if(more, |builder| builder.jump(header, &[next]));
        self.observe(counter);
    }
}

fn random_function(seed: u64, span: Span) -> Function {
    let builder = Builder::new("f", span, &[Ty::Int; PARAMS], &[]);
    let mut writer = Writer { random: Rng::with_seed(seed), values: builder.params().to_vec(), builder };
    if seed.is_multiple_of(2) {
        (0..2).for_each(|_| writer.statements(5));
    } else {
        writer.statements(1);
        writer.counted_loop();
    }
    writer.builder.ret(&[]);
    writer.builder.function
}

/// What the function observes, and then `None` if it raises.
fn run(unit: &Unit, function: &Function, args: &[Operand]) -> Vec<Option<Operand>> {
    let mut values = vec![Int(0); function.values.len()];
    let (mut block, mut args, mut trace) = (Function::entry(), args.to_vec(), Vec::new());
    let read = |values: &[Operand], operands: &[Operand]| -> Vec<Operand> {
        operands
            .iter()
            .map(|&each| each.value().map_or(each, |value| values[value.as_u32() as usize]))
            .collect()
    };
    loop {
        let data = &function.blocks[block];
        data.params.iter().zip(args).for_each(|(param, arg)| values[param.as_u32() as usize] = arg);
        for inst in &data.insts {
            let args = read(&values, &inst.args);
            match inst.op {
                Op::Opaque if trace.len() == MOST_OBSERVED => return trace,
                Op::Opaque => trace.push(Some(args[0])),
                Op::Check if args[0] == Int(1) => {}
                Op::Check => return [trace, vec![None]].concat(),
                op => values[inst.results[0].as_u32() as usize] = evaluate(unit, op, &args).expect("no trap"),
            }
        }
        let operands = read(&values, data.exit.operands());
        (block, args) = match data.exit {
            Exit::Jump(target, _) => (target, operands),
            Exit::Return(_) => return trace,
            Exit::Raise { .. } => return [trace, vec![None]].concat(),
            _ => (taken(&data.exit, operands[0]).expect("the exit is a branch"), Vec::new()),
        };
    }
}

#[test]
fn passes_keep_what_arithmetic_at_the_edges_gives() {
    let mut sources = Sources::default();
    let span = Span { file: sources.add("f".into(), String::new(), false), start: 0, end: 0 };
    let mut versioned = 0;
    for seed in 0..FUNCTIONS {
        let (original, mut unit) = (random_function(seed, span), Unit::new(&sources));
        let id = unit.program.functions.push(original.clone());
        unit.edit(id, simplify);
        for pass in [
            loops::rotate,
            loops::flatten,
            loops::segment,
            loops::version,
            loops::unroll,
            loops::hoist,
            loops::strip,
        ] {
            pass(&mut unit);
        }
        let (optimised, random) = (&unit.program.functions[id], &mut Rng::with_seed(seed));
        versioned += usize::from(optimised.blocks.values().any(|block| block.cold));
        for _ in 0..RUNS {
            let args = [(); PARAMS].map(|()| Int(edge(random)));
            assert_eq!(run(&unit, optimised, &args), run(&unit, &original, &args), "seed {seed}, {args:?}");
        }
    }
    assert!(versioned > 50, "only {versioned} loops had their checks replaced by guards");
}
