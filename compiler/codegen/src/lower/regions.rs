//! The starts and ends of regions, whose allocation is taken back with no collection.

use std::collections::BTreeMap;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, StackSlot};
use dislang_layout::{WORD, context};

use super::clif::Clif;
use super::function::Lowering;
use super::stubs::Stub;
use crate::analysis::{Point, Regions};

/// What the start of a region leaves in the frame, so that it holds no register.
pub const SAVED_EPOCH: i32 = 0;
pub const SAVED_CURSOR: i32 = WORD as i32;

/// The slots of the regions that start and end at each point.
pub struct Boundaries {
    starts: BTreeMap<Point, StackSlot>,
    ends: BTreeMap<Point, StackSlot>,
}

impl Boundaries {
    pub fn new(clif: &mut Clif, regions: &Regions) -> Self {
        let mut starts = BTreeMap::new();
        let mut slot = |start| *starts.entry(start).or_insert_with(|| clif.slot(2 * WORD as u32));
        let ends = regions.ends.iter().map(|(&end, &start)| (end, slot(start))).collect();
        Boundaries { starts, ends }
    }

    pub fn is_at(&self, point: Point) -> bool {
        self.starts.contains_key(&point) || self.ends.contains_key(&point)
    }
}

impl Lowering<'_, '_, '_> {
    pub fn pass_boundaries(&mut self) {
        if let Some(&slot) = self.boundaries.ends.get(&self.position) {
            self.clif.end_region(slot);
        }
        if let Some(&slot) = self.boundaries.starts.get(&self.position) {
            let context = self.clif.context();
            for (word, offset) in [(context::EPOCH, SAVED_EPOCH), (context::CURSOR, SAVED_CURSOR)] {
                let value = self.clif.context_word(context, word);
                self.clif.store_slot(value, slot, offset);
            }
        }
    }
}

impl Clif<'_, '_> {
    fn end_region(&mut self, slot: StackSlot) {
        let (cold, hot, done) = (self.block(true), self.continuation(), self.continuation());
        let context = self.context();
        let (then, now) =
            (self.load_slot(I64, slot, SAVED_EPOCH), self.context_word(context, context::REWINDABLE_EPOCH));
        let has_changed = self.b.ins().icmp(IntCC::NotEqual, then, now);
        self.b.ins().brif(has_changed, cold, &[], hot, &[]);

        self.b.switch_to_block(hot);
        let (cursor, start) =
            (self.context_word(context, context::CURSOR), self.load_slot(I64, slot, SAVED_CURSOR));
        let (bytes, mask) =
            (self.b.ins().isub(cursor, start), self.context_word(context, context::REWIND_MASK));
        let bytes = self.b.ins().band(bytes, mask);
        let cursor = self.b.ins().isub(cursor, bytes);
        self.store(cursor, context, context::CURSOR);
        let rewound = self.context_word(context, context::REWOUND);
        let rewound = self.b.ins().iadd(rewound, bytes);
        self.store(rewound, context, context::REWOUND);
        self.b.ins().jump(done, &[]);

        self.b.switch_to_block(cold);
        let saved = self.slot_address(slot);
        self.call_stub(Stub::EndRegion, &[saved]);
        self.b.ins().jump(done, &[]);
        self.b.switch_to_block(done);
    }
}
