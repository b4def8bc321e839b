//! Sets of slots that the write barrier has recorded.
//!
//! Neighbouring slots share an entry, so a tidy set takes at most a thirty-second of the memory that
//! its slots lie in, however often they were stored to.

use dislang_layout::WORD;

use super::Address;

const GROUP_SLOTS: usize = u64::BITS as usize;
const GROUP_BYTES: usize = GROUP_SLOTS * WORD;

/// Some of 64 aligned, consecutive slots. They all lie in one page.
#[derive(Clone, Copy)]
pub struct Group {
    pub start: Address,
    members: u64,
}

impl Group {
    pub fn is_empty(self) -> bool {
        self.members == 0
    }

    /// Takes the first slot out.
    #[inline]
    pub fn pop(&mut self) -> Option<Address> {
        let index = (!self.is_empty()).then(|| self.members.trailing_zeros() as usize)?;
        self.members &= self.members - 1;
        Some(self.start + index * WORD)
    }

    /// Without the slots before this one.
    pub fn starting_at(self, slot: Address) -> Group {
        Group { members: self.members & u64::MAX << ((slot - self.start) / WORD), ..self }
    }

    #[inline]
    pub fn slots(mut self) -> impl Iterator<Item = Address> {
        std::iter::from_fn(move || self.pop())
    }
}

/// Until it is tidied, a slot may be in several groups.
#[derive(Default)]
pub struct Remembered {
    groups: Vec<Group>,
    tidy_groups: usize,
}

impl Remembered {
    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.groups[..])
    }

    /// What tracing from the set reads.
    pub fn root_bytes(&self) -> usize {
        self.bytes()
            + self.groups.iter().map(|group| group.members.count_ones() as usize * WORD).sum::<usize>()
    }

    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    pub fn slots(&self) -> impl Iterator<Item = Address> {
        self.groups.iter().flat_map(|group| group.slots())
    }

    #[inline]
    pub fn add_group(&mut self, group: Group) {
        match self.groups.last_mut() {
            Some(last) if last.start == group.start => last.members |= group.members,
            _ if group.is_empty() => {}
            _ => self.groups.push(group),
        }
    }

    #[inline]
    pub fn add(&mut self, slot: Address) {
        let offset = slot.0 % GROUP_BYTES;
        self.add_group(Group { start: slot - offset, members: 1 << (offset / WORD) });
    }

    pub fn add_all(&mut self, slots: &[Address]) {
        let (pieces, rest) = slots.as_chunks::<GROUP_SLOTS>();
        for piece in pieces {
            // Loops fill arrays in order. This test has no branch, so it is vectorised.
            let first = piece[0];
            let strays = first.words(GROUP_SLOTS).zip(piece).fold(0, |bits, (a, b)| bits | (a.0 ^ b.0));
            if strays != 0 {
                self.add_each(piece);
                continue;
            }
            let offset = first.0 % GROUP_BYTES;
            let (start, members) = (first - offset, u64::MAX << (offset / WORD));
            self.add_group(Group { start, members });
            if offset > 0 {
                self.add_group(Group { start: start + GROUP_BYTES, members: !members });
            }
        }
        self.add_each(rest);
    }

    fn add_each(&mut self, slots: &[Address]) {
        let mut group = Group { start: Address::NULL, members: 0 };
        for &slot in slots {
            let offset = slot.0 % GROUP_BYTES;
            if slot - offset != group.start {
                self.add_group(std::mem::replace(&mut group, Group { start: slot - offset, members: 0 }));
            }
            group.members |= 1 << (offset / WORD);
        }
        self.add_group(group);
    }

    pub fn absorb(&mut self, mut other: Remembered) {
        if other.groups.len() > self.groups.len() {
            std::mem::swap(self, &mut other);
        }
        self.groups.append(&mut other.groups);
    }

    pub fn clear(&mut self) {
        self.groups.clear();
        self.tidy_groups = 0;
    }

    /// `keep` is given the start of each group.
    pub fn retain(&mut self, keep: impl Fn(Address) -> bool) {
        self.groups.retain(|group| keep(group.start));
    }

    /// Leaves each slot in one group, and the groups in order.
    pub fn tidy(&mut self) {
        // Loops leave long ascending runs, which this sort merges.
        self.groups.sort_by_key(|group| group.start);
        self.groups.dedup_by(|later, kept| {
            kept.members |= if later.start == kept.start { later.members } else { 0 };
            later.start == kept.start
        });
        self.tidy_groups = self.groups.len();
    }

    /// Tidies a set of more than `least_bytes` each time that it doubles, which bounds it at a constant cost
    /// for each store.
    pub fn bound(&mut self, least_bytes: usize) {
        if self.bytes() > least_bytes && self.groups.len() > 2 * self.tidy_groups {
            self.tidy();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_holds_exactly_what_was_added_in_whatever_pattern() {
        let patterns: [Vec<usize>; 4] = [
            (5..300).collect(),
            (1024..1152).collect(),
            (0..200).map(|i| 3 * i + 700).collect(),
            (0..500).map(|i| i * 7919 % 2000).collect(),
        ];
        let (mut set, mut expected) = (Remembered::default(), Vec::new());
        for pattern in patterns {
            let slots: Vec<_> = pattern.into_iter().map(|index| Address(index * WORD)).collect();
            set.add_all(&slots);
            set.tidy();
            expected.extend(slots);
            expected.sort();
            expected.dedup();
            assert_eq!(set.slots().collect::<Vec<_>>(), expected);
        }
        set.retain(|start| start.0 >= 2 * GROUP_BYTES);
        expected.retain(|slot| slot.0 >= 2 * GROUP_BYTES);
        assert_eq!(set.slots().collect::<Vec<_>>(), expected);
    }

    #[test]
    fn repeated_stores_take_no_more_room() {
        let mut set = Remembered::default();
        for turn in 0..100_000 {
            set.add(Address(turn * 7919 % 6400 * WORD));
            set.bound(0);
            assert!(set.groups().len() <= 200);
        }
    }
}
