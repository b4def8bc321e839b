//! Stable radix sort of integers, or of pairs by key.

use crate::shared::{command::Command, input::Input, radix};
use anyhow::Result;

pub fn main(command: &Command) -> Result<()> {
    let input = Input::read(&command.operand)?;
    if input.header() == "sequenceIntPair" {
        let pairs = input.pairs::<i64>()?;
        command.write(Some("sequenceIntPair"), &command.timed(|| radix::sort(|pair| pair.0 as u64, &pairs))?)
    } else {
        let keys = input.items::<u64>()?;
        command.write_ints(&command.timed(|| radix::sort(|&key| key, &keys))?)
    }
}
