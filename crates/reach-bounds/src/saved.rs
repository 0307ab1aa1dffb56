//! A cell as plain lists. Reading goes through the constructors.

use ndarray::aview1;
use reach_polytope::Hyperrectangle;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Cell;
use crate::error::require_size;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved {
    lower: Vec<f64>,
    upper: Vec<f64>,
    #[serde(default)]
    normals: Vec<Vec<f64>>,
    #[serde(default)]
    offsets: Vec<f64>,
}

impl Serialize for Cell {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (normals, offsets) = self.cuts().map(|(normal, offset)| (normal.to_vec(), offset)).unzip();
        Saved { lower: self.lower().to_vec(), upper: self.upper().to_vec(), normals, offsets }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Cell {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Saved { lower, upper, normals, offsets } = Saved::deserialize(deserializer)?;
        require_size("a cell's list of offsets", offsets.len(), normals.len()).map_err(D::Error::custom)?;
        let whole = Self::new(&Hyperrectangle::new(lower.into(), upper.into()).map_err(D::Error::custom)?);
        let mut cuts = normals.iter().zip(offsets);
        cuts.try_fold(whole, |cell, (normal, offset)| cell.cut(aview1(normal), offset))
            .map_err(D::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use crate::Cell;

    const CUT_SQUARE: &str =
        r#"{"lower":[0.0,0.1],"upper":[1.0,0.7],"normals":[[1.0,-0.3]],"offsets":[0.5]}"#;

    #[test]
    fn a_saved_cell_keeps_its_box_and_its_cuts() {
        let cell: Cell = serde_json::from_str(CUT_SQUARE).unwrap();
        assert_eq!((cell.upper()[1], cell.cuts().len()), (0.7, 1));
        assert_eq!(serde_json::to_string(&cell).unwrap(), CUT_SQUARE);
    }

    #[test]
    fn a_saved_cell_that_no_constructor_gives_is_refused() {
        for (right, wrong) in [("[0.5]", "[]"), ("[1.0,-0.3]", "[1.0]"), ("0.7", "0.0")] {
            assert!(serde_json::from_str::<Cell>(&CUT_SQUARE.replace(right, wrong)).is_err(), "{wrong}");
        }
    }
}
