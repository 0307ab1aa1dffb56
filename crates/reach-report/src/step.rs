use ndarray::Array2;
use reach_polytope::Polytope;

/// What is known of the states at one step.
#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    pub(crate) polytope: Polytope,
    pub(crate) between: Option<Polytope>,
    pub(crate) gap: Option<f64>,
    pub(crate) inner_points: Array2<f64>,
    /// The distance, and whether it is proved.
    pub(crate) hull_distance: Option<(f64, bool)>,
}

impl Step {
    /// A step at which `polytope` holds every state.
    pub fn new(polytope: Polytope) -> Self {
        Self {
            inner_points: Array2::zeros((0, polytope.dim())),
            polytope,
            between: None,
            gap: None,
            hull_distance: None,
        }
    }

    /// A set that holds every state of the whole period that ends at this step. The scene needs a
    /// [sample time](crate::Scene::sample_time).
    #[must_use]
    pub fn between(self, polytope: Polytope) -> Self {
        Self { between: Some(polytope), ..self }
    }

    /// The most that an offset may exceed the true extreme.
    #[must_use]
    pub fn gap(self, gap: f64) -> Self {
        Self { gap: Some(gap), ..self }
    }

    /// States that are really reached, one in each row. Their convex hull, with the scene's
    /// trajectories at this step, is drawn as the inner set. Rows that are not finite are left out.
    #[must_use]
    pub fn inner_points(self, inner_points: Array2<f64>) -> Self {
        Self { inner_points, ..self }
    }

    /// The distance between the polytope and the inner set, which is `proved` or else an estimate.
    #[must_use]
    pub fn hull_distance(self, distance: f64, proved: bool) -> Self {
        Self { hull_distance: Some((distance, proved)), ..self }
    }
}
