//! The pseudo-random numbers and checksums of `setup.dl`.

pub fn random(n: u64) -> u64 {
    let stir = |x: u32| (x ^ (x >> 16)).wrapping_mul(0x45d_9f3b);
    let x = stir(stir((n + 1) as u32));
    u64::from(x ^ (x >> 16))
}

pub fn mix(sum: u64, n: u64) -> u64 {
    (31 * sum + n) & 0xffff_ffff
}
