//! Which huge pages of the heap are resident, and for how long the free ones have been idle.

use super::{Address, HUGE_PAGE, Run};
use crate::system::mapping;

#[derive(Clone, Copy)]
enum Page {
    Absent,
    /// How many inspections in a row have found it free.
    Resident(u8),
}

pub struct Residence {
    first_page: usize,
    pages: Vec<Page>,
    pub bytes: usize,
}

impl Residence {
    pub fn new(heap: Run) -> Residence {
        // A large allocation asks the pool to make way, so it must not happen under the pool's lock.
        let pages = Vec::with_capacity(heap.bytes() / HUGE_PAGE + 2);
        Residence { first_page: heap.start.0 / HUGE_PAGE, pages, bytes: 0 }
    }

    /// Counts the run's huge pages as resident and in use, and tells whether any was absent.
    pub fn touch(&mut self, run: Run) -> bool {
        let first = run.start.0 / HUGE_PAGE - self.first_page;
        let end = run.end.0.div_ceil(HUGE_PAGE) - self.first_page;
        self.pages.resize(self.pages.len().max(end), Page::Absent);
        let gained = self.pages[first..end].iter().filter(|page| matches!(page, Page::Absent)).count();
        self.pages[first..end].fill(Page::Resident(0));
        self.bytes += gained * HUGE_PAGE;
        gained > 0
    }

    /// The huge pages that lie wholly in a run, with their addresses.
    fn within(&mut self, run: Run) -> impl DoubleEndedIterator<Item = (Address, &mut Page)> {
        let (first_page, first) = (self.first_page, run.start.0.div_ceil(HUGE_PAGE) - self.first_page);
        let end = (run.end.0 / HUGE_PAGE - first_page).min(self.pages.len());
        let pages = self.pages.get_mut(first..end).unwrap_or_default().iter_mut().enumerate();
        pages.map(move |(index, page)| (Address((first_page + first + index) * HUGE_PAGE), page))
    }

    /// Counts one more inspection against a free run, and tells whether any of it is resident.
    pub fn age(&mut self, free: Run) -> bool {
        let mut is_resident = false;
        for (_, page) in self.within(free) {
            if let Page::Resident(age) = page {
                (*age, is_resident) = (age.saturating_add(1), true);
            }
        }
        is_resident
    }

    /// Gives back the pages of `least_age` or more, from the run's end, until `target` bytes are resident.
    ///
    /// # Safety
    /// The run is free, and stays so during the call.
    pub unsafe fn release(&mut self, free: Run, least_age: u8, target: usize) {
        let mut bytes = self.bytes;
        for (start, page) in self.within(free).rev() {
            if bytes > target && matches!(*page, Page::Resident(age) if age >= least_age) {
                // SAFETY: the caller's promise.
                unsafe { mapping::release(Run::new(start, HUGE_PAGE)) };
                *page = Page::Absent;
                bytes -= HUGE_PAGE;
            }
        }
        self.bytes = bytes;
    }
}
