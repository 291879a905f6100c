//! Shapes whose data cannot be read.

use super::text::TextEncoding;
use super::{Layout, Scalar, Shapes, Text};

impl Scalar {
    /// Whether a value of it is the program's data. A function pointer names only code.
    pub fn is_data(self) -> bool {
        !matches!(self, Self::Unit | Self::Function)
    }
}

impl Text {
    pub fn is_redacted(&self) -> bool {
        matches!(self.encoding, TextEncoding::Redacted { .. })
    }
}

impl Shapes {
    /// The same shapes, but that each number and text reads as unreadable. So no reader can take the filler in a
    /// redacted heap for a value.
    pub fn redacted(&self) -> Option<Self> {
        let mut stored = self.store();
        for shape in &mut stored.shapes {
            match &mut shape.layout {
                Layout::Scalar(scalar) if scalar.is_data() => *scalar = Scalar::Redacted,
                Layout::Text(text) if !text.is_redacted() => {
                    text.encoding =
                        TextEncoding::Redacted { ends_in_nul: text.encoding == TextEncoding::NulTerminated };
                }
                _ => {}
            }
        }
        Self::restore(stored)
    }
}
