//! Stable counting sort and radix sort, as in `buckets.dl` and `radix.dl`.

use rayon::prelude::*;

pub const BLOCK: usize = 65536;

pub trait Item: Copy + Default + Send + Sync {}
impl<T: Copy + Default + Send + Sync> Item for T {}

pub fn width(n: u64) -> u32 {
    u64::BITS - n.leading_zeros()
}

pub fn table_size(items: usize) -> usize {
    (items + items / 2 + 1).next_power_of_two()
}

pub fn blank<T: Item>(n: usize) -> Vec<T> {
    rayon::iter::repeat_n(T::default(), n).collect()
}

pub fn count<T>(buckets: usize, bucket_of: impl Fn(&T) -> usize, items: &[T]) -> Vec<u32> {
    let mut counts = vec![0; buckets];
    items.iter().for_each(|item| counts[bucket_of(item)] += 1);
    counts
}

/// Copies `items` into `target` bucket by bucket, and gives the size of each bucket.
pub fn distribute<T: Item>(
    buckets: usize,
    bucket_of: impl Fn(&T) -> usize + Sync,
    items: &[T],
    mut target: &mut [T],
) -> Vec<u32> {
    if items.len() <= BLOCK {
        let counts = count(buckets, &bucket_of, items);
        let start = |next: &mut u32, count: &u32| Some(std::mem::replace(next, *next + count));
        let mut cursors: Vec<u32> = counts.iter().scan(0, start).collect();
        for item in items {
            let cursor = &mut cursors[bucket_of(item)];
            target[*cursor as usize] = *item;
            *cursor += 1;
        }
        return counts;
    }
    let rows: Vec<_> = items.par_chunks(BLOCK).map(|block| count(buckets, &bucket_of, block)).collect();
    // Each block borrows its own piece of each bucket.
    let mut pieces: Vec<Vec<_>> = rows.iter().map(|_| Vec::with_capacity(buckets)).collect();
    let mut totals = vec![0; buckets];
    for (bucket, total) in totals.iter_mut().enumerate() {
        for (row, own) in rows.iter().zip(&mut pieces) {
            own.push(target.split_off_mut(..row[bucket] as usize).expect("counted").iter_mut());
            *total += row[bucket];
        }
    }
    items.par_chunks(BLOCK).zip(pieces).for_each(|(block, mut own)| {
        block.iter().for_each(|item| *own[bucket_of(item)].next().expect("counted") = *item);
    });
    totals
}

pub fn split<'a, T>(mut items: &'a mut [T], sizes: &[u32]) -> impl Iterator<Item = &'a mut [T]> {
    sizes.iter().map(move |&size| items.split_off_mut(..size as usize).expect("counted"))
}

fn insertion_sort<T: Item>(key: &impl Fn(&T) -> u64, items: &mut [T]) {
    for i in 1..items.len() {
        let (item, mut hole) = (items[i], i);
        while hole > 0 && key(&items[hole - 1]) > key(&item) {
            items[hole] = items[hole - 1];
            hole -= 1;
        }
        items[hole] = item;
    }
}

fn place<T: Item>(key: &(impl Fn(&T) -> u64 + Sync), bits: u32, items: &[T], target: &mut [T]) {
    let (large, size_bits) = (items.len() > BLOCK, width(items.len() as u64));
    let digit = match bits {
        _ if large => bits.min(10),
        _ if bits <= size_bits + 1 => bits,
        _ => size_bits.max(3) - 2,
    };
    let (shift, mask) = (bits - digit, (1 << digit) - 1);
    let sizes = distribute(mask + 1, |item| (key(item) >> shift) as usize & mask, items, target);
    if shift == 0 {
        return;
    }
    let finish = |scratch: &mut Vec<T>, bucket: &mut [T]| {
        if bucket.len() <= 24 {
            return insertion_sort(key, bucket);
        }
        bucket.clone_into(scratch);
        place(key, shift, scratch, bucket);
    };
    if large {
        split(target, &sizes).collect::<Vec<_>>().into_par_iter().for_each_init(Vec::new, finish);
    } else {
        let mut scratch = Vec::new();
        split(target, &sizes).for_each(|bucket| finish(&mut scratch, bucket));
    }
}

pub fn sort<T: Item>(key: impl Fn(&T) -> u64 + Sync, items: &[T]) -> Vec<T> {
    let Some(first) = items.first().map(&key) else { return Vec::new() };
    let differing = items.par_iter().map(|item| key(item) ^ first).reduce(|| 0, |a, b| a | b);
    let mut sorted = blank(items.len());
    place(&key, width(differing), items, &mut sorted);
    sorted
}
