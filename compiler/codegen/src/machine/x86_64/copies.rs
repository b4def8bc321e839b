//! Copy propagation: reads the original in place of a copy, and drops a copy that changes nothing.

use super::graph::Graph;
use super::inst::{Editor, Inst};
use super::places::{PLACES, Place, Places, REGISTERS};

/// For each place, the one that has held the same bits for longest, which may be itself.
#[derive(Clone)]
struct Originals {
    of: [Place; PLACES],
    /// The places that are not their own originals.
    copies: Places,
}

pub fn run(graph: &mut Graph, editor: &mut Editor) {
    let on_entry = analyse(graph, editor);
    for (block, originals) in graph.blocks.iter_mut().zip(on_entry) {
        let Some(mut originals) = originals else { continue };
        block.insts.retain_mut(|inst| {
            let copy = editor.as_copy(inst);
            if copy.is_some_and(|(target, source)| originals.are_equal(target, source)) {
                return false;
            }
            if inst.is_plain() && inst.reads.meets(originals.copies) {
                let renamed = editor.renamed(inst, true, |place| originals.register_for(place));
                *inst = renamed.unwrap_or_else(|| inst.clone());
            }
            originals.step(inst, copy);
            true
        });
    }
}

/// What holds on entry to a block only ever shrinks, until it holds at the end of every predecessor.
fn analyse(graph: &Graph, editor: &Editor) -> Vec<Option<Originals>> {
    let order = graph.postorder();
    let (mut on_entry, mut is_stale) = (vec![None; graph.blocks.len()], vec![true; graph.blocks.len()]);
    on_entry[0] = Some(Originals { of: std::array::from_fn(|place| place as Place), copies: Places::NONE });
    while order.iter().any(|&block| is_stale[block]) {
        for &block in order.iter().rev() {
            if !std::mem::take(&mut is_stale[block]) {
                continue;
            }
            let mut originals = on_entry[block].clone().expect("some predecessor comes first");
            graph.blocks[block].insts.iter().for_each(|inst| originals.step(inst, editor.as_copy(inst)));
            for &next in &graph.blocks[block].successors {
                is_stale[next] |=
                    on_entry[next].get_or_insert_with(|| originals.clone()).keep_common(&originals);
            }
        }
    }
    on_entry
}

impl Originals {
    fn original(&self, place: Place) -> Place {
        self.of[usize::from(place)]
    }

    fn set(&mut self, place: Place, original: Place) {
        self.of[usize::from(place)] = original;
        let place_only = Places::one(place);
        self.copies = if place == original { self.copies - place_only } else { self.copies | place_only };
    }

    fn are_equal(&self, a: Place, b: Place) -> bool {
        self.original(a) == self.original(b)
    }

    fn register_for(&self, place: Place) -> Place {
        Some(self.original(place)).filter(|&original| original < REGISTERS).unwrap_or(place)
    }

    fn step(&mut self, inst: &Inst, copy: Option<(Place, Place)>) {
        match copy {
            Some((target, source)) if self.are_equal(target, source) => {}
            Some((target, source)) => {
                self.overwrite(target);
                self.set(target, self.original(source));
            }
            None => inst.writes.iter().for_each(|place| self.overwrite(place)),
        }
    }

    /// The place's copies are still equal to each other, so the first becomes their original.
    fn overwrite(&mut self, place: Place) {
        let mut heir = None;
        for copy in self.copies.iter() {
            if self.original(copy) == place {
                self.set(copy, *heir.get_or_insert(copy));
            }
        }
        self.set(place, place);
    }

    /// Tells whether anything was forgotten.
    fn keep_common(&mut self, other: &Originals) -> bool {
        let before = self.copies;
        for copy in before.iter() {
            if !other.are_equal(copy, self.original(copy)) {
                self.set(copy, copy);
            }
        }
        self.copies != before
    }
}
