//! Points of a frame in two bits for each coordinate.

/// The coordinates that have a code of their own. A plane is highest at a vertex of its cell, which has
/// no more other coordinates than the cell has cuts.
const COMMON: [f64; 3] = [0.0, 1.0, -1.0];
const CODES_PER_WORD: usize = 32;

/// A list of points, which it gives back exactly.
#[derive(Debug, Clone, Default)]
pub(crate) struct PackedPoints {
    /// Each point's first word in `codes`, and its first entry in `others`.
    starts: Vec<[usize; 2]>,
    /// For each coordinate its place in [`COMMON`], or else that it is the next of `others`.
    codes: Vec<u64>,
    others: Vec<f64>,
}

impl PackedPoints {
    pub(crate) fn clear(&mut self) {
        self.starts.clear();
        self.codes.clear();
        self.others.clear();
    }

    /// Adds a point, and returns its number.
    pub(crate) fn push(&mut self, point: &[f64]) -> u32 {
        self.starts.push([self.codes.len(), self.others.len()]);
        for coordinates in point.chunks(CODES_PER_WORD) {
            let mut word = 0;
            for (place, &coordinate) in coordinates.iter().enumerate() {
                let code = COMMON.iter().position(|&common| common == coordinate).unwrap_or_else(|| {
                    self.others.push(coordinate);
                    COMMON.len()
                });
                word |= (code as u64) << (2 * place);
            }
            self.codes.push(word);
        }
        self.starts.len() as u32 - 1
    }

    /// Writes the point with this number into `point`, which has its length.
    pub(crate) fn read(&self, number: u32, point: &mut [f64]) {
        let [first_word, first_other] = self.starts[number as usize];
        let mut others = self.others[first_other..].iter();
        for (coordinates, word) in point.chunks_mut(CODES_PER_WORD).zip(&self.codes[first_word..]) {
            for (place, coordinate) in coordinates.iter_mut().enumerate() {
                let common = COMMON.get((word >> (2 * place) & 3) as usize);
                *coordinate = common.or_else(|| others.next()).copied().unwrap_or_default();
            }
        }
    }

    pub(crate) fn heap_size(&self) -> usize {
        size_of_val(&*self.starts) + size_of_val(&*self.codes) + size_of_val(&*self.others)
    }
}
