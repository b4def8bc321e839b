//! The places that an exception has passed through.

use std::fmt;

use dislang_layout::tables::SiteView;

use crate::runtime::{Runtime, runtime};

pub const MAX_PLACES: usize = 256;

#[derive(Default)]
pub struct Backtrace {
    /// The innermost place outside the library.
    users_place: Option<u32>,
    /// Under `DL_BACKTRACE`: innermost first, each with the number of frames in a row that were there.
    places: Vec<(u32, usize)>,
    is_cut_short: bool,
}

impl Backtrace {
    #[inline]
    pub fn clear(&mut self) {
        self.users_place = None;
        self.places.clear();
        self.is_cut_short = false;
    }

    pub fn has_users_place(&self) -> bool {
        self.users_place.is_some()
    }

    #[inline]
    pub fn pass(&mut self, runtime: &Runtime, site: SiteView) {
        let place = site.place();
        if self.users_place.is_none() && runtime.program.tables.is_users(place) {
            self.users_place = Some(place);
        }
        if runtime.config.backtrace {
            self.push(place);
            site.inlined_at().iter().for_each(|&call| self.push(call));
        }
    }

    #[cold]
    fn push(&mut self, place: u32) {
        let has_room = self.places.len() < MAX_PLACES;
        match self.places.last_mut() {
            Some((last, frames)) if *last == place && !self.is_cut_short => *frames += 1,
            _ if has_room => self.places.push((place, 1)),
            _ => self.is_cut_short = true,
        }
    }
}

/// Each line begins with a newline.
impl fmt::Display for Backtrace {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let program = &runtime().program;
        if let Some(place) = self.users_place {
            let (_, file, line) = program.tables.place(place);
            write!(f, "\n  raised at {file}:{line}")?;
        }
        let described =
            self.places.iter().filter_map(|&(place, frames)| Some((program.describe(place)?, frames)));
        for (index, (place, frames)) in described.enumerate() {
            write!(f, "{}\n  in {place}", if index == 0 { "\nBacktrace, innermost first:" } else { "" })?;
            if frames > 1 {
                write!(f, ", {frames} times")?;
            }
        }
        if self.is_cut_short {
            write!(f, "\n  and more")?;
        }
        Ok(())
    }
}
