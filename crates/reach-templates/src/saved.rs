//! A custom template as a list of rows. Reading goes through the constructor.

use ndarray::Array2;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Custom;
use crate::directions::require_size;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Rows {
    normals: Vec<Vec<f64>>,
}

impl Serialize for Custom {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Rows { normals: self.normals().outer_iter().map(|row| row.to_vec()).collect() }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Custom {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Rows { normals } = Rows::deserialize(deserializer)?;
        let dim = normals.first().map_or(0, Vec::len);
        for (index, row) in normals.iter().enumerate() {
            require_size(&format!("normals[{index}]"), row.len(), "normals[0]", dim)
                .map_err(Error::custom)?;
        }
        Self::new(Array2::from_shape_fn((normals.len(), dim), |(row, axis)| normals[row][axis]))
            .map_err(Error::custom)
    }
}
