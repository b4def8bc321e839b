//! The compiled program: its code, and the tables that describe it.

use dislang_layout::tables::{CodeOffset, SiteView, Tables};

use crate::memory::Address;

pub struct Program {
    code: Address,
    pub tables: Tables<'static>,
}

impl Program {
    /// # Safety
    /// The arguments are those of `START`.
    pub unsafe fn new(code: Address, tables: *const u32) -> Program {
        // SAFETY: the tables are constant data, and begin with their length.
        let words = unsafe { std::slice::from_raw_parts(tables, Tables::length(*tables)) };
        Program { code, tables: Tables::new(words) }
    }

    #[inline]
    pub fn address(&self, offset: CodeOffset) -> Address {
        self.code + offset as usize
    }

    #[inline]
    pub fn site(&self, return_address: Address) -> Option<SiteView<'static>> {
        self.tables.site(return_address.0.wrapping_sub(self.code.0).try_into().ok()?)
    }

    /// As `fib (fib.dl:3)`, unless the place is in code that a backtrace leaves out.
    pub fn describe(&self, place: u32) -> Option<String> {
        let (function, file, line) = self.tables.place(place);
        (!function.is_empty()).then(|| format!("{function} ({file}:{line})"))
    }
}
