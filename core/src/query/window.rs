//! The span of the files that one query covers.

/// A span of symbols, which a query takes from every file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Window {
    /// The first symbol.
    pub offset: u64,
    /// The number of symbols.
    pub length: u64,
}

impl Window {
    /// The `length` symbols from `offset` on.
    pub const fn new(offset: u64, length: u64) -> Self {
        Self { offset, length }
    }

    /// The symbols in each of `layers` equal layers. Past the window's end they read as zero.
    pub fn layer_length(self, layers: u32) -> u64 {
        self.length.div_ceil(layers.max(1).into())
    }
}
