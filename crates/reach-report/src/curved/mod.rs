//! Regions that are given by conditions.
//!
//! The shadow of such a region on a plane is a global optimisation at every point. So a picture shows a slice, in
//! which the variables that it hides are held at stated values.

mod contour;
mod slices;

pub(crate) use slices::Slices;
