//! Reads a format string, in OCaml's dialect. What an `@` means depends on who uses the format, so
//! here it is text. `stdlib/printf/1_pieces.dl` reads the same language when a program runs.

use dislang_core::Scalar;

#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    Text(Vec<u8>),
    /// `%%` or `%@`
    Quoted(u8),
    /// `%,`
    Nothing,
    /// `%!`
    Flush,
    Conversion(Conversion),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Conversion {
    pub kind: Kind,
    pub letter: u8,
    /// A bit for each of `FLAGS`, as `printf.dl` reads them.
    pub flags: i64,
    pub width: Option<Amount>,
    pub precision: Option<Amount>,
    /// Of a range: 1 at each byte that it holds, and otherwise 0.
    pub members: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Scalar(Scalar),
    String,
    /// `%a`
    PrinterAndValue,
    /// `%t`
    Printer,
    /// `%r`
    Reader,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Amount {
    Fixed(i64),
    /// `*`
    Argument,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Print,
    Scan,
    Either,
}

const FLAGS: &[u8] = b"-0+ #_";
const LEFT: i64 = 1;
pub const ZEROS: i64 = 2;
pub const ALTERNATE: i64 = 16;
const SKIP: i64 = 32;
/// The flags that change the digits, and not just the padding.
pub const DECORATIONS: i64 = !(LEFT | ZEROS);

impl Conversion {
    /// Whether what it scans is dropped.
    pub fn is_skipped(&self) -> bool {
        self.flags & SKIP != 0
    }

    /// How many of its width and precision are arguments.
    pub fn stars(&self) -> usize {
        [self.width, self.precision].iter().filter(|&&amount| amount == Some(Amount::Argument)).count()
    }

    pub fn can_scan(&self) -> bool {
        !matches!(self.kind, Kind::Printer | Kind::PrinterAndValue) && self.stars() == 0
    }

    fn can_print(&self) -> bool {
        !self.is_skipped() && !b"[r".contains(&self.letter)
    }
}

/// A conversion that cannot be read, as far as it was read.
#[derive(Debug, PartialEq)]
pub enum Fault {
    Unfinished(String),
    OpenRange(String),
    Unknown(String),
    TooWide(String),
    OnlyScans(String),
    OnlyPrints(String),
    Nested,
}

pub fn parse(format: &[u8], purpose: Purpose) -> Result<Vec<Piece>, Fault> {
    let (mut reader, mut pieces) = (Reader { format, start: 0, at: 0 }, Vec::new());
    while let Some(byte) = reader.take_if(|_| true) {
        reader.start = reader.at - 1;
        let piece = if byte == b'%' { reader.directive()? } else { Piece::Text(vec![byte]) };
        match (pieces.last_mut(), piece) {
            (Some(Piece::Text(text)), Piece::Text(more)) => text.extend(more),
            (_, Piece::Conversion(it)) if purpose == Purpose::Print && !it.can_print() => {
                return Err(Fault::OnlyScans(reader.so_far()));
            }
            (_, Piece::Conversion(it)) if purpose == Purpose::Scan && !it.can_scan() => {
                return Err(Fault::OnlyPrints(reader.so_far()));
            }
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

    fn member(&mut self) -> Result<usize, Fault> {
        let byte = self.take_if(|_| true).ok_or_else(|| Fault::OpenRange(self.so_far()))?;
        let quoted = if byte == b'%' { self.take_if(|next| b"%@".contains(&next)) } else { None };
        Ok(quoted.unwrap_or(byte).into())
    }

    /// What follows a `%[`.
    fn range(&mut self) -> Result<Vec<u8>, Fault> {
        let is_negated = self.take_if(|byte| byte == b'^').is_some();
        let mut members = vec![u8::from(is_negated); 256];
        loop {
            let low = self.member()?;
            let has_end = matches!(self.format[self.at..], [b'-', end, ..] if end != b']');
            let high = if self.take_if(|_| has_end).is_some() { self.member()? } else { low };
            (low..=high).for_each(|member| members[member] = u8::from(!is_negated));
            if self.take_if(|byte| byte == b']').is_some() {
                return Ok(members);
            }
        }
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
        let is_integer = |letter: &u8| b"diuxXo".contains(letter);
        let is_sized = self.format.get(self.at + 1).is_some_and(is_integer);
        let size = self.take_if(|byte| is_sized && b"lLn".contains(&byte));
        let letter = self.take_if(|_| true).ok_or_else(|| Fault::Unfinished(self.so_far()))?;
        let kind = match (size, letter) {
            (Some(b'l'), _) => Kind::Scalar(Scalar::Int32),
            (Some(b'L'), _) => Kind::Scalar(Scalar::Int64),
            (None, _) if is_integer(&letter) || b"nlNL".contains(&letter) => Kind::Scalar(Scalar::Int),
            (None, b'f' | b'F' | b'e' | b'E' | b'g' | b'G' | b'h' | b'H') => Kind::Scalar(Scalar::Float),
            (None, b's' | b'S' | b'[') => Kind::String,
            (None, b'c' | b'C') => Kind::Scalar(Scalar::Char),
            (None, b'b' | b'B') => Kind::Scalar(Scalar::Bool),
            (None, b'a') if flags & SKIP == 0 => Kind::PrinterAndValue,
            (None, b't') if flags & SKIP == 0 => Kind::Printer,
            (None, b'r') => Kind::Reader,
            (None, b'!') => return Ok(Piece::Flush),
            (None, b'%' | b'@') => return Ok(Piece::Quoted(letter)),
            (None, b',') => return Ok(Piece::Nothing),
            (None, b'(' | b'{') => return Err(Fault::Nested),
            _ => return Err(Fault::Unknown(self.so_far())),
        };
        let members = if letter == b'[' { self.range()? } else { Vec::new() };
        // What OCaml makes of the flags, widths and precisions that a conversion has no use for.
        match kind {
            Kind::Scalar(Scalar::Char) | Kind::PrinterAndValue | Kind::Printer | Kind::Reader => {
                (width, precision) = (None, None)
            }
            Kind::String | Kind::Scalar(Scalar::Bool) => {
                (flags, width, precision) = (flags & (LEFT | SKIP), width.or(precision), None)
            }
            Kind::Scalar(Scalar::Float) => {}
            Kind::Scalar(_) if b"nlNL".contains(&letter) => {
                (flags, width, precision) = (flags & SKIP, None, None)
            }
            Kind::Scalar(_) if precision.is_none() => {}
            Kind::Scalar(_) => flags &= !ZEROS,
        }
        Ok(Piece::Conversion(Conversion { kind, letter, flags, width, precision, members }))
    }
}
