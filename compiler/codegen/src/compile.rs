//! Runs Cranelift on every function, on as many threads as the machine has.

use std::sync::Mutex;
use std::thread;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::{Context, MachBufferFrameLayout};
use dislang_base::Diagnostic;

use crate::internal;
use crate::machine::{self, Code, Skipped};
use crate::unit::{About, Unit};

/// Instructions that are worth starting a thread for.
const INSTRUCTIONS_PER_THREAD: usize = 500;
const STACK_BYTES: usize = 16 << 20;

pub struct Compiled {
    pub about: About,
    pub code: Code,
    pub frame: MachBufferFrameLayout,
}

/// The results are in the order of `units`, whichever thread made them.
pub fn all(units: Vec<Unit>, isa: &dyn TargetIsa, skipped: Skipped) -> Result<Vec<Compiled>, Diagnostic> {
    let size = |unit: &Unit| unit.clif.dfg.num_insts();
    let wanted = units.iter().map(size).sum::<usize>() / INSTRUCTIONS_PER_THREAD;
    let threads = thread::available_parallelism().map_or(1, usize::from).min(wanted);

    // The largest are taken first, so that no thread is left with a long one at the end.
    let mut waiting: Vec<_> = units.into_iter().enumerate().collect();
    waiting.sort_by_key(|(_, unit)| size(unit));
    let waiting = Mutex::new(waiting);
    let work = || {
        let mut context = Context::new();
        let next = || waiting.lock().ok()?.pop();
        std::iter::from_fn(next)
            .map(|(index, unit)| (index, one(unit, isa, skipped, &mut context)))
            .collect::<Vec<_>>()
    };

    let mut done = thread::scope(|scope| {
        // A thread that the system refuses only leaves more for the others.
        let start = |_| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).ok();
        let helpers: Vec<_> = (1..threads).filter_map(start).collect();
        let mut done = work();
        for helper in helpers {
            done.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        done
    });
    done.sort_by_key(|&(index, _)| index);
    done.into_iter().map(|(_, compiled)| compiled).collect()
}

fn one(
    unit: Unit,
    isa: &dyn TargetIsa,
    skipped: Skipped,
    context: &mut Context,
) -> Result<Compiled, Diagnostic> {
    let Unit { clif, about } = unit;
    context.clear();
    context.func = clif;
    if let Err(error) = context.compile(isa, &mut ControlPlane::default()) {
        return Err(internal(format_args!("in `{}`: {:?}", about.name, error.inner)));
    }
    let mut compiled = context.take_compiled_code().expect("it has just been compiled");
    let frame = compiled.buffer.frame_layout().expect("every function has a frame").clone();
    Ok(Compiled { code: machine::finish(about.id, &context.func, &mut compiled, skipped)?, about, frame })
}
