//! Pages in the order in which their blocks were allocated, so that all since some moment can be told from the rest.

use std::mem;

use super::{Address, Pages, Run};

/// A point in a task's allocation.
///
/// Each worker counts its own epochs. A thief's count is first raised past the owner's, and at the join the owner's
/// past the thief's, so moments that a fork or a join puts in order compare in that order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    pub epoch: usize,
    pub cursor: Address,
}

/// Each stratum has a moment before which none of its blocks was allocated.
#[derive(Default)]
pub struct Strata {
    strata: Vec<(Moment, Pages)>,
    pub bytes: usize,
    pub large_bytes: usize,
}

impl Strata {
    pub fn runs(&self) -> impl Iterator<Item = Run> {
        self.strata.iter().flat_map(|(_, pages)| pages.runs())
    }

    pub fn push(&mut self, since: Moment, pages: Pages) {
        self.bytes += pages.bytes;
        self.large_bytes += pages.large_bytes;
        match self.strata.last_mut() {
            Some((last_since, last)) if *last_since == since => last.append(pages),
            _ if pages.bytes > 0 => self.strata.push((since, pages)),
            _ => {}
        }
    }

    /// Takes the strata on top that have no block from before `moment`.
    pub fn take_since(&mut self, moment: Moment) -> Pages {
        let mut taken = Pages::default();
        while let Some((_, pages)) = self.strata.pop_if(|(since, _)| *since >= moment) {
            taken.append(pages);
        }
        self.bytes -= taken.bytes;
        self.large_bytes -= taken.large_bytes;
        taken
    }

    pub fn take_all(&mut self) -> Pages {
        let mut all = Pages::default();
        mem::take(self).strata.into_iter().for_each(|(_, pages)| all.append(pages));
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::PAGE;

    #[test]
    fn only_strata_that_are_wholly_later_are_taken() {
        let moment = |epoch, cursor| Moment { epoch, cursor: Address(cursor) };
        let page = |number: usize| Run::new(Address(number * PAGE), PAGE);
        let mut strata = Strata::default();
        for (number, since) in [(1, moment(1, 80)), (3, moment(2, 16)), (5, moment(2, 16)), (7, moment(4, 0))]
        {
            strata.push(since, Pages::of_small(page(number)));
        }
        assert!(strata.take_since(moment(2, 24)).runs().eq([page(7)]));
        assert!(strata.take_since(moment(2, 16)).runs().eq([page(3), page(5)]));
        assert_eq!((strata.bytes, strata.take_all().small), (PAGE, vec![page(1)]));
    }
}
