//! Keras models whose names and weights are easy to mistake.
