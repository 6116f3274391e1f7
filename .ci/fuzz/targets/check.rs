//! What every fuzz target asks of its parser.

use xtalmatch::internals::{Parser, parse_with};

/// No input may cause a panic, and a small crystal that was read must also be described without one. With no
/// `parser`, the bytes are unpacked and their format is found, as a file's.
pub fn check(parser: impl Into<Option<Parser>>, bytes: &[u8]) {
    for crystal in parse_with(parser, bytes).iter().flatten().take(2).filter(|crystal| crystal.frac().len() <= 16) {
        assert!(xtalmatch::info(crystal, None).is_ok_and(|info| info.volume > 0.0));
    }
}
