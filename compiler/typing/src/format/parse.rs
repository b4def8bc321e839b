//! Reads a format string, in OCaml's dialect.

use dislang_core::Scalar;

#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    Text(Vec<u8>),
    /// `%!`
    Flush,
    Conversion(Conversion),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conversion {
    pub kind: Kind,
    pub letter: u8,
    /// A bit for each of `FLAGS`, as `printf.dl` reads them.
    pub flags: i64,
    pub width: Option<Amount>,
    pub precision: Option<Amount>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Integer(Scalar),
    Float,
    String,
    Char,
    Bool,
    /// `%a`
    PrinterAndValue,
    /// `%t`
    Printer,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Amount {
    Fixed(i64),
    /// `*`
    Argument,
}

const FLAGS: &[u8] = b"-0+ #";
const LEFT: i64 = 1;
const ZEROS: i64 = 2;
pub const ALTERNATE: i64 = 16;
/// The flags that change the digits, and not just the padding.
pub const DECORATIONS: i64 = !(LEFT | ZEROS);

/// A conversion that cannot be read, as far as it was read.
#[derive(Debug, PartialEq)]
pub enum Fault {
    Unfinished(String),
    Unknown(String),
    TooWide(String),
}

pub fn parse(format: &[u8]) -> Result<Vec<Piece>, Fault> {
    let (mut reader, mut pieces) = (Reader { format, start: 0, at: 0 }, Vec::new());
    while let Some(byte) = reader.take_if(|_| true) {
        reader.start = reader.at - 1;
        let piece = if byte == b'%' { reader.directive()? } else { Piece::Text(vec![byte]) };
        match (pieces.last_mut(), piece) {
            (Some(Piece::Text(text)), Piece::Text(more)) => text.extend(more),
            (_, piece) => pieces.push(piece),
        }
    }
    Ok(pieces)
}

struct Reader<'f> {
    format: &'f [u8],
    /// Of the current conversion.
    start: usize,
    at: usize,
}

impl Reader<'_> {
    fn take_if(&mut self, wanted: impl Fn(u8) -> bool) -> Option<u8> {
        let byte = self.format.get(self.at).copied().filter(|&byte| wanted(byte))?;
        self.at += 1;
        Some(byte)
    }

    fn so_far(&self) -> String {
        String::from_utf8_lossy(&self.format[self.start..self.at]).escape_debug().to_string()
    }

    fn amount(&mut self) -> Result<Option<Amount>, Fault> {
        if self.take_if(|byte| byte == b'*').is_some() {
            return Ok(Some(Amount::Argument));
        }
        let mut value = None;
        while let Some(digit) = self.take_if(|byte| byte.is_ascii_digit()) {
            let longer = value
                .unwrap_or(0_i32)
                .checked_mul(10)
                .and_then(|tens| tens.checked_add((digit - b'0').into()));
            value = Some(longer.ok_or_else(|| Fault::TooWide(self.so_far()))?);
        }
        Ok(value.map(|value| Amount::Fixed(value.into())))
    }

    /// What follows a `%`.
    fn directive(&mut self) -> Result<Piece, Fault> {
        let mut flags = 0;
        while let Some(flag) = self.take_if(|byte| FLAGS.contains(&byte)) {
            flags |= FLAGS.iter().position(|&known| known == flag).map_or(0, |bit| 1 << bit);
        }
        let mut width = self.amount()?;
        let mut precision = match self.take_if(|byte| byte == b'.') {
            Some(_) => self.amount()?.or(Some(Amount::Fixed(0))),
            None => None,
        };
        let is_sized = self.format.get(self.at + 1).is_some_and(|letter| b"diuxXo".contains(letter));
        let size = self.take_if(|byte| is_sized && b"lLn".contains(&byte));
        let letter = self.take_if(|_| true).ok_or_else(|| Fault::Unfinished(self.so_far()))?;
        let kind = match (size, letter) {
            // The counters of scanning print as unsigned integers, with no padding.
            (None, b'n' | b'l' | b'N' | b'L') => {
                let kind = Kind::Integer(Scalar::Int);
                let (letter, flags, width, precision) = (b'u', 0, None, None);
                return Ok(Piece::Conversion(Conversion { kind, letter, flags, width, precision }));
            }
            (Some(b'n'), _) => return Err(Fault::Unknown(self.so_far())),
            (_, b'd' | b'i' | b'u' | b'x' | b'X' | b'o') => Kind::Integer(match size {
                None => Scalar::Int,
                Some(b'l') => Scalar::Int32,
                Some(_) => Scalar::Int64,
            }),
            (None, b'f' | b'F' | b'e' | b'E' | b'g' | b'G' | b'h' | b'H') => Kind::Float,
            (None, b's' | b'S') => Kind::String,
            (None, b'c' | b'C') => Kind::Char,
            (None, b'b' | b'B') => Kind::Bool,
            (None, b'a') => Kind::PrinterAndValue,
            (None, b't') => Kind::Printer,
            (None, b'!') => return Ok(Piece::Flush),
            (None, b'%' | b'@') => return Ok(Piece::Text(vec![letter])),
            (None, b',') => return Ok(Piece::Text(Vec::new())),
            _ => return Err(Fault::Unknown(self.so_far())),
        };
        // What OCaml makes of the flags, widths and precisions that a conversion has no use for.
        match kind {
            Kind::Float => {}
            Kind::Integer(_) if precision.is_none() => {}
            Kind::Integer(_) => flags &= !ZEROS,
            Kind::String | Kind::Bool => {
                (flags, width, precision) = (flags & LEFT, width.or(precision), None)
            }
            Kind::Char | Kind::PrinterAndValue | Kind::Printer => (width, precision) = (None, None),
        }
        Ok(Piece::Conversion(Conversion { kind, letter, flags, width, precision }))
    }
}
