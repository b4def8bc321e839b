//! Reads the tables.

use super::{
    CodeOffset, Collector, FORK_WORDS, Fork, FrameOffset, Handler, SHOWN_WORDS, Shown, first_bucket,
    preamble, site,
};
use crate::fork::Shape;

#[derive(Clone, Copy)]
pub struct Tables<'a> {
    words: &'a [u32],
    buckets: &'a [[u32; 2]],
    bucket_bits: u32,
}

#[derive(Clone, Copy)]
pub struct SiteView<'a> {
    fixed: &'a [u32; site::WORDS],
    rest: &'a [u32],
}

#[derive(Debug, PartialEq, Eq)]
pub struct ExceptionView {
    pub name: String,
    pub arguments: Vec<Shown>,
}

impl<'a> Tables<'a> {
    /// The number of words in tables that begin with `first`.
    pub fn length(first: u32) -> usize {
        const { assert!(preamble::LENGTH == 0) };
        first as usize
    }

    pub fn new(words: &'a [u32]) -> Self {
        let buckets = words[words[preamble::BUCKETS] as usize..].as_chunks().0;
        Tables { words, buckets, bucket_bits: words[preamble::BUCKET_BITS] }
    }

    pub fn main(&self) -> CodeOffset {
        self.words[preamble::MAIN]
    }

    pub fn collector(&self) -> Collector {
        let is_local = self.words[preamble::COLLECTOR] == Collector::Local as u32;
        if is_local { Collector::Local } else { Collector::Global }
    }

    pub fn cpu_features(&self) -> Vec<String> {
        self.text(self.words[preamble::CPU_FEATURES]).split_whitespace().map(String::from).collect()
    }

    #[inline]
    pub fn site(&self, return_address: CodeOffset) -> Option<SiteView<'a>> {
        let mut bucket = first_bucket(return_address, self.bucket_bits);
        loop {
            match self.buckets[bucket] {
                [_, 0] => return None,
                [key, index] if key == return_address => {
                    let (fixed, rest) = self.words[index as usize..].split_first_chunk()?;
                    return Some(SiteView { fixed, rest });
                }
                _ => bucket = (bucket + 1) & (self.buckets.len() - 1),
            }
        }
    }

    /// The function, file and line of what [`SiteView::place`] gave.
    pub fn place(&self, place: u32) -> (String, String, u32) {
        let words = &self.words[place as usize..];
        (self.text(words[0]), self.text(words[1]), words[2])
    }

    /// Whether what [`SiteView::place`] gave is outside the library.
    #[inline]
    pub fn is_users(&self, place: u32) -> bool {
        self.words[place as usize + 3] != 0
    }

    pub fn exception(&self, tag: u16) -> ExceptionView {
        let index = self.words[self.words[preamble::EXCEPTIONS] as usize + usize::from(tag)];
        let words = &self.words[index as usize..];
        let arguments = &words[2..].as_chunks::<SHOWN_WORDS>().0[..words[1] as usize];
        ExceptionView {
            name: self.text(words[0]),
            arguments: arguments.iter().copied().map(Shown::decode).collect(),
        }
    }

    fn text(&self, index: u32) -> String {
        let words = &self.words[index as usize..];
        let bytes: Vec<u8> =
            words[1..].iter().flat_map(|word| word.to_le_bytes()).take(words[0] as usize).collect();
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

impl<'a> SiteView<'a> {
    /// With the pointer arguments of the open forks.
    #[inline]
    pub fn roots(self) -> impl Iterator<Item = FrameOffset> + 'a {
        self.rest[..self.fixed[site::ROOTS] as usize].iter().map(|&root| root as FrameOffset)
    }

    /// Outermost first.
    #[inline]
    pub fn forks(self) -> impl DoubleEndedIterator<Item = Fork> + 'a {
        let words = &self.rest[self.fixed[site::ROOTS] as usize..];
        let forks = &words.as_chunks::<FORK_WORDS>().0[..self.fixed[site::FORKS] as usize];
        forks.iter().map(|&[record, task, pointer_arguments, pointer_results]| Fork {
            record: record as FrameOffset,
            task,
            shape: Shape { pointer_arguments, pointer_results },
        })
    }

    #[inline]
    pub fn handler(self) -> Option<Handler> {
        let code = self.fixed[site::HANDLER];
        (code != 0).then_some(Handler { code, frame_bytes: self.fixed[site::FRAME_BYTES] })
    }

    #[inline]
    pub fn place(self) -> u32 {
        self.fixed[site::PLACE]
    }

    /// The places of the inlined calls around this one, innermost first.
    pub fn inlined_at(self) -> &'a [u32] {
        let words =
            &self.rest[self.fixed[site::ROOTS] as usize + FORK_WORDS * self.fixed[site::FORKS] as usize..];
        &words[1..=words[0] as usize]
    }
}
