//! What can go wrong with each pointer, and the implications along which that spreads.

use smallvec::SmallVec;

/// The facts about one pointer, which are numbered from this.
#[derive(Clone, Copy)]
pub struct Place(pub usize);

impl Place {
    pub const FACTS: usize = 3;
    /// Of these no fact holds, and every fact.
    pub const SAFE: Place = Place(0);
    pub const UNKNOWN: Place = Place(Place::FACTS);

    /// It may not be the task's own. Of an integer: it may not be the index of the turn.
    pub fn foreign(self) -> usize {
        self.0
    }

    /// It may not be exclusive.
    pub fn ordinary(self) -> usize {
        self.0 + 1
    }

    /// It may be neither.
    pub fn shared(self) -> usize {
        self.0 + 2
    }

    pub fn plus(self, places: usize) -> Place {
        Place(self.0 + places * Place::FACTS)
    }
}

#[derive(Default)]
pub struct Implications {
    /// How many more of its premises each fact needs.
    pub missing: Vec<u8>,
    consequences: Vec<SmallVec<[u32; 4]>>,
}

impl Implications {
    pub fn places(&mut self, count: usize) -> Place {
        let first = Place(self.missing.len());
        self.missing.resize(first.plus(count).0, 1);
        self.consequences.resize(first.plus(count).0, SmallVec::new());
        first
    }

    pub fn imply(&mut self, premise: usize, consequence: usize) {
        self.consequences[premise].push(consequence as u32);
    }

    pub fn flow(&mut self, from: Place, to: Place) {
        (0..Place::FACTS).for_each(|fact| self.imply(from.0 + fact, to.0 + fact));
    }

    /// The same pointer, as a branch of a later fork sees it.
    pub fn across_fork(&mut self, outside: Place) -> Place {
        let inside = self.places(1);
        self.imply(Place::UNKNOWN.foreign(), inside.foreign());
        self.imply(outside.ordinary(), inside.ordinary());
        self.imply(outside.ordinary(), inside.shared());
        inside
    }

    pub fn solve(&mut self) {
        let mut pending: Vec<usize> = (Place::UNKNOWN.0..Place::UNKNOWN.plus(1).0).collect();
        pending.iter().for_each(|&fact| self.missing[fact] = 0);
        while let Some(fact) = pending.pop() {
            for next in self.consequences[fact].iter().map(|&next| next as usize) {
                pending.extend((self.missing[next] == 1).then_some(next));
                self.missing[next] = self.missing[next].saturating_sub(1);
            }
        }
    }

    pub fn holds(&self, fact: usize) -> bool {
        self.missing[fact] == 0
    }
}
