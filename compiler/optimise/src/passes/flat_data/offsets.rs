//! Which integers in the body of a parallel loop are sure to differ from turn to turn.

use cranelift_entity::EntitySet;
use dislang_ir::*;

use crate::Unit;
use crate::analysis::effects::Effect;

/// The values that are the turn, which is the first parameter, with fixed numbers added or taken away.
#[derive(Default)]
pub struct Offsets(EntitySet<Value>);

impl Offsets {
    pub fn new(unit: &Unit, body: &Function) -> Offsets {
        let (mut shifted, mut fixed) = (EntitySet::new(), EntitySet::new());
        for (position, &param) in body.params().iter().enumerate() {
            if position == 0 {
                shifted.insert(param)
            } else {
                fixed.insert(param)
            };
        }
        for inst in body.insts().filter(|inst| unit.effect(inst.op) == Effect::Pure) {
            let mut varying =
                inst.args.iter().filter_map(|arg| arg.value()).filter(|&arg| !fixed.contains(arg));
            match (varying.next(), varying.next(), inst.op) {
                (None, ..) => _ = fixed.insert(inst.results[0]),
                (Some(only), None, Op::Binary(Binary::Add | Binary::Sub)) if shifted.contains(only) => {
                    shifted.insert(inst.results[0]);
                }
                _ => {}
            }
        }
        Offsets(shifted)
    }

    pub fn is_shifted(&self, value: Value) -> bool {
        self.0.contains(value)
    }
}
