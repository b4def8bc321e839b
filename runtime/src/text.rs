//! Copying short text.
//!
//! `memmove` branches on the length, which for words and fields cannot be predicted. Its narrow stores also hold up the
//! loads of whole words by which the copy is then hashed or compared.

use dislang_layout::WORD;

/// From this many bytes on, `memmove` is the quicker.
const LONG: usize = 32;
/// For each count, a mask of that many bytes.
const LOW_BYTES: [u64; WORD + 1] = [
    0,
    0xff,
    0xffff,
    0xff_ffff,
    0xffff_ffff,
    0xff_ffff_ffff,
    0xffff_ffff_ffff,
    0xff_ffff_ffff_ffff,
    u64::MAX,
];

/// Copies by aligned words, and clears the rest of the last.
///
/// # Safety
/// Both ranges lie in strings, and the source's is not in the part of the target from `target` on.
#[inline]
pub unsafe fn append(target: *mut u8, source: *const u8, bytes: usize) {
    // SAFETY: the caller's promise.
    unsafe {
        match bytes {
            1..=WORD => append_word(target, source, bytes),
            _ => append_words(target, source, bytes),
        }
    }
}

/// Apart, so that the short case saves no registers.
#[inline(never)]
unsafe fn append_words(target: *mut u8, source: *const u8, bytes: usize) {
    // SAFETY: see `append`.
    unsafe {
        if bytes >= LONG {
            return std::ptr::copy(source, target, bytes);
        }
        let mut done = 0;
        while done < bytes {
            append_word(target.add(done), source.add(done), (bytes - done).min(WORD));
            done += WORD;
        }
    }
}

#[inline(always)]
unsafe fn append_word(target: *mut u8, source: *const u8, bytes: usize) {
    let word_of = |byte: *mut u8| byte.map_addr(|address| address / WORD * WORD).cast::<u64>();
    let (first, taken) = (word_of(target), target.addr() % WORD);
    // SAFETY: a word may be read from any byte of a string, and the target is padded to a word. There are from one to
    // eight bytes.
    unsafe {
        let piece = source.cast::<u64>().read_unaligned() & LOW_BYTES.get_unchecked(bytes);
        let (turned, before) = (piece.rotate_left(8 * taken as u32), LOW_BYTES[taken]);
        let kept = first.read_volatile() & before;
        // If the piece ends in its first word, the second store undoes this one.
        word_of(target.add(bytes - 1)).write_volatile(turned & before);
        first.write_volatile(kept | turned & !before);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn appending_keeps_what_is_before_and_clears_only_the_last_word() {
        let source: Vec<u8> = (1..=64).collect();
        for (from, to, bytes) in
            (0..9).flat_map(|from| (0..17).flat_map(move |to| (0..40).map(move |bytes| (from, to, bytes))))
        {
            let mut words = [u64::MAX; 8];
            // SAFETY: both ranges end a word or more before their buffers.
            unsafe { append(words.as_mut_ptr().cast::<u8>().add(to), source.as_ptr().add(from), bytes) };
            let mut expected = [0xff; 64];
            expected[to..to + bytes].copy_from_slice(&source[from..from + bytes]);
            if (1..LONG).contains(&bytes) {
                expected[to + bytes..(to + bytes).next_multiple_of(WORD)].fill(0);
            }
            assert_eq!(words.map(u64::to_le_bytes).as_flattened(), expected, "{from} {to} {bytes}");
        }
    }
}
