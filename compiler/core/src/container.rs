//! The library's containers, which compare and hash as a new array of their elements would. So their
//! spare room, and how they came to hold those elements, make no difference.

use crate::Datatype;

/// Where the elements of a container lie. It is a record, and its first fields are those below.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    /// In the first slots.
    Prefix,
    /// From the slot that the field `FIRST` names, wrapping round. The slots number a power of two.
    Ring,
    /// In the slots that are not gaps. Each is a flat record of a key, a value, a code that is
    /// negative in a gap, and a link. Only the key and the value count.
    Bindings,
}

impl Container {
    /// The field that holds an array, or bytes.
    pub const SLOTS: usize = 0;
    /// The field that counts the elements.
    pub const SIZE: usize = 1;
    pub const FIRST: usize = 2;
    /// The field of a binding that holds its code.
    pub const CODE: usize = 2;

    /// Hashing reads no more elements of an array than this, so that a huge key stays cheap.
    pub const MOST_HASHED: i64 = 4096;

    /// The argument of the `Invalid_argument` that a task gets if it reads a slot that holds no element.
    pub const RACE: &str = "a container was changed while it was being read";
}

impl Datatype {
    /// Whether it is `ParText.t`, which compares and hashes as the string of its bytes would. It is a flat
    /// record of a source, a start and a stop, and the first field of a source is its text.
    pub fn is_piece_of_text(&self) -> bool {
        self.is_abstract && &*self.name.text == "ParText.t"
    }

    pub fn container(&self) -> Option<Container> {
        // Only the library's types are abstract, so a user's own `queue.dl` is not taken for one.
        match &*self.name.text {
            _ if !self.is_abstract => None,
            "Buffer.chunk" | "Dynarray.t" => Some(Container::Prefix),
            "Queue.t" => Some(Container::Ring),
            "Hashtbl.t" => Some(Container::Bindings),
            _ => None,
        }
    }
}
