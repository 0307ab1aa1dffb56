//! One matrix among the variables of a MATLAB file.

/// Which variable of a MATLAB file to read.
#[derive(Debug, Clone, Copy)]
pub enum Variable<'a> {
    Named(&'a str),
    /// The one with this name in lower or upper case, or else the only one.
    Like(&'a str),
}

/// The names in a MATLAB file.
#[derive(Debug)]
pub struct Variables {
    pub used: String,
    pub all: Vec<String>,
}
