//! The colours of the marks, as red, green and blue.

pub(crate) const BLUE: [u8; 3] = [0x1c, 0x63, 0xc4];
pub(crate) const ORANGE: [u8; 3] = [0xd9, 0x7a, 0x00];
pub(crate) const GREEN: [u8; 3] = [0x0b, 0x85, 0x5c];
pub(crate) const RED: [u8; 3] = [0xcc, 0x33, 0x2b];
pub(crate) const PURPLE: [u8; 3] = [0xa3, 0x2c, 0xb5];
pub(crate) const TEAL: [u8; 3] = [0x00, 0x86, 0x99];
pub(crate) const AMBER: [u8; 3] = [0x8f, 0x62, 0x00];
pub(crate) const INK: [u8; 3] = [0x22, 0x27, 0x30];
pub(crate) const GREY: [u8; 3] = [0xa4, 0xab, 0xb6];
pub(super) const PALETTE: [[u8; 3]; 6] = [BLUE, ORANGE, GREEN, RED, PURPLE, INK];
