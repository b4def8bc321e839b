//! The library as data, so that an edit to it rebuilds no stage.

/// One module of the library.
#[derive(Clone, Copy, Debug)]
pub struct LibraryModule {
    /// As programs name it: `In_channel`.
    pub name: &'static str,
    /// As messages name it: `in_channel.dl`.
    pub file: &'static str,
    pub text: &'static str,
}
