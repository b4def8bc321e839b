//! Writes the tables.

use std::collections::HashMap;

use super::{CodeOffset, Collector, Place, Shown, Site, first_bucket, preamble};

pub struct Builder {
    words: Vec<u32>,
    /// Where each run of words that was added begins, so that equal runs are shared.
    runs: HashMap<Vec<u32>, u32>,
    sites: Vec<(CodeOffset, u32)>,
    exceptions: Vec<u32>,
}

impl Default for Builder {
    fn default() -> Self {
        let words = vec![0; preamble::WORDS];
        Builder { words, runs: HashMap::new(), sites: Vec::new(), exceptions: Vec::new() }
    }
}

impl Builder {
    pub fn site(&mut self, site: Site) {
        let Site { return_address, roots, forks, handler, place, inlined_at } = site;
        let place = self.place(place);
        let (handler, frame_bytes) = handler.map_or((0, 0), |handler| (handler.code, handler.frame_bytes));
        let mut run = vec![0, forks.len() as u32, handler, frame_bytes, place];

        let mut roots = roots.to_vec();
        for fork in forks {
            let arguments = 0..fork.shape.pointer_arguments;
            roots.extend(arguments.map(|index| fork.record + fork.shape.pointer_argument(index) as i32));
        }
        roots.sort_unstable();
        roots.dedup();
        run[super::site::ROOTS] = roots.len() as u32;
        run.extend(roots.iter().map(|&root| root as u32));
        for fork in forks {
            run.extend([
                fork.record as u32,
                fork.task,
                fork.shape.pointer_arguments,
                fork.shape.pointer_results,
            ]);
        }
        run.push(inlined_at.len() as u32);
        run.extend(inlined_at.iter().map(|&place| self.place(place)));
        let index = self.add(run);
        self.sites.push((return_address, index));
    }

    /// Describes the exception with the next tag, counting from 0.
    pub fn exception(&mut self, name: &str, arguments: &[Shown]) {
        let mut run = vec![self.text(name), arguments.len() as u32];
        run.extend(arguments.iter().flat_map(|argument| argument.encode()));
        let index = self.add(run);
        self.exceptions.push(index);
    }

    /// `main` runs the top level: it takes nothing and gives nothing. `cpu_features` are those that
    /// the code needs, named as for `is_x86_feature_detected!` and its like.
    pub fn finish(mut self, main: CodeOffset, collector: Collector, cpu_features: &[&str]) -> Vec<u32> {
        self.words[preamble::MAIN] = main;
        self.words[preamble::COLLECTOR] = collector as u32;
        self.words[preamble::CPU_FEATURES] = self.text(&cpu_features.join(" "));
        self.words[preamble::EXCEPTIONS] = self.words.len() as u32;
        self.words.extend(&self.exceptions);

        // At most half full, so that probes are short and always reach an empty bucket.
        let mut buckets = vec![[0; 2]; (2 * self.sites.len() + 2).next_power_of_two()];
        let bits = buckets.len().ilog2();
        for &(return_address, index) in &self.sites {
            let mut bucket = first_bucket(return_address, bits);
            while buckets[bucket][1] != 0 {
                bucket = (bucket + 1) % buckets.len();
            }
            buckets[bucket] = [return_address, index];
        }
        self.words[preamble::BUCKETS] = self.words.len() as u32;
        self.words[preamble::BUCKET_BITS] = bits;
        self.words.extend(buckets.as_flattened());
        self.words[preamble::LENGTH] = self.words.len() as u32;
        self.words
    }

    fn place(&mut self, place: Place) -> u32 {
        let (function, file) = (self.text(place.function), self.text(place.file));
        self.add(vec![function, file, place.line, place.is_users.into()])
    }

    fn text(&mut self, text: &str) -> u32 {
        let pack = |bytes: &[u8]| bytes.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte));
        self.add([text.len() as u32].into_iter().chain(text.as_bytes().chunks(4).map(pack)).collect())
    }

    fn add(&mut self, run: Vec<u32>) -> u32 {
        *self.runs.entry(run).or_insert_with_key(|run| {
            self.words.extend(run);
            (self.words.len() - run.len()) as u32
        })
    }
}
