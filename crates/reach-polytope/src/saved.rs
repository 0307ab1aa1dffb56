//! The sets as plain lists, with matrices as lists of rows. Reading goes through the constructors.

use ndarray::{Array2, ArrayView2};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::require_equal;
use crate::{Hull, Hyperrectangle, Polygon, Polyhedron, Polytope, SetError, Zonotope};

type Rows = Vec<Vec<f64>>;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Corners {
    lower: Vec<f64>,
    upper: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Generators {
    center: Vec<f64>,
    generators: Rows,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Facets {
    /// The whole space has no normal to show its dimension.
    #[serde(default)]
    dim: Option<usize>,
    normals: Rows,
    offsets: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Vertices {
    vertices: Rows,
}

impl Facets {
    fn of(set: &Polyhedron) -> Self {
        Self { dim: Some(set.dim()), normals: rows(set.normals()), offsets: set.offsets().to_vec() }
    }

    fn read(self) -> Result<Polyhedron, SetError> {
        Polyhedron::new(matrix("normals", &self.normals, self.dim)?, self.offsets.into())
    }
}

fn rows(matrix: ArrayView2<f64>) -> Rows {
    matrix.outer_iter().map(|row| row.to_vec()).collect()
}

fn matrix(name: &str, rows: &Rows, dim: Option<usize>) -> Result<Array2<f64>, SetError> {
    let dim = dim.or(rows.first().map(Vec::len)).unwrap_or(0);
    for (index, row) in rows.iter().enumerate() {
        require_equal((&format!("{name}[{index}]"), row.len(), "entry"), ("the set", dim, "dimension"))?;
    }
    Array2::from_shape_vec((rows.len(), dim), rows.concat())
        .map_err(|_| SetError::TooLarge(format!("dim is {dim}, which no array can hold")))
}

macro_rules! saved {
    ($kind:ty as $form:ty, $write:expr, $read:expr) => {
        impl Serialize for $kind {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let write: fn(&Self) -> $form = $write;
                write(self).serialize(serializer)
            }
        }

        impl<'de> Deserialize<'de> for $kind {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let read: fn($form) -> Result<Self, SetError> = $read;
                read(<$form>::deserialize(deserializer)?).map_err(serde::de::Error::custom)
            }
        }
    };
}

saved!(
    Hyperrectangle as Corners,
    |set| Corners { lower: set.lower().to_vec(), upper: set.upper().to_vec() },
    |form| Self::new(form.lower.into(), form.upper.into())
);
saved!(
    Zonotope as Generators,
    |set| Generators { center: set.center().to_vec(), generators: rows(set.generators()) },
    |form| Self::new(form.center.into(), matrix("generators", &form.generators, None)?)
);
saved!(Polyhedron as Facets, Facets::of, Facets::read);
saved!(Polytope as Facets, |set| Facets::of(set.as_polyhedron()), |form| form.read()?.try_into());
saved!(Polygon as Vertices, |set| Vertices { vertices: rows(set.vertices()) }, |form| Self::new(
    matrix("vertices", &form.vertices, None)?.view()
));
saved!(Hull as Vertices, |set| Vertices { vertices: rows(set.vertices()) }, |form| Self::new(
    matrix("vertices", &form.vertices, None)?.view()
));
