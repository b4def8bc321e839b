//! Moves an instruction past a branch if only one side needs its result.
//!
//! The saving of a register is such an instruction, so an early return pays for none.

use super::graph::{Exit, Graph};
use super::places::Places;

pub fn run(graph: &mut Graph) {
    let (entries, mut live) = (graph.entries(), graph.liveness());
    for index in graph.postorder().into_iter().rev() {
        let block = &mut graph.blocks[index];
        let (Exit::Branch(_), &[first, second]) = (block.exit, &block.successors[..]) else { continue };
        // What the instructions that stay, from here to the branch, need from above and what they change.
        let (mut needed, mut changed) = (Places::FLAGS, Places::NONE);
        let (mut staying, mut sunk) = (Vec::new(), [Vec::new(), Vec::new()]);
        for inst in std::mem::take(&mut block.insts).into_iter().rev() {
            let results = inst.writes - Places::FLAGS;
            let is_free = inst.is_pure()
                && !inst.writes.meets(needed)
                && !inst.reads.meets(Places::FLAGS)
                && !(inst.reads | results).meets(changed);
            let side = match [first, second].map(|next| live[next].meets(results)) {
                [true, false] => Some((0, first)),
                [false, true] => Some((1, second)),
                _ => None,
            };
            match side.filter(|&(_, next)| is_free && entries[next] == 1 && !live[next].meets(Places::FLAGS))
            {
                Some((side, next)) => {
                    live[next] = inst.live_before(live[next]);
                    sunk[side].push(inst);
                }
                None => {
                    (needed, changed) = (inst.live_before(needed), changed | inst.writes);
                    staying.push(inst);
                }
            }
        }
        block.insts.extend(staying.into_iter().rev());
        for (next, insts) in [first, second].into_iter().zip(sunk) {
            graph.blocks[next].insts.splice(..0, insts.into_iter().rev());
        }
    }
}
