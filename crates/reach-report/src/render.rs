//! Checks a scene, and hands it to the page or to a figure.

use crate::region::{Shape, Window};
use crate::{Figure, Map, ReportError, Scene, page, plot};

impl Scene {
    /// The report, as one page that works offline.
    ///
    /// # Errors
    /// If a part has another number of states than the initial set, the counterexample has no finite
    /// state at its step or its time, something is in seconds without a sample time, a region's conditions read an
    /// unknown name, or a set's bounds overflow.
    pub fn html(&self) -> Result<String, ReportError> {
        self.check()?;
        self.map.as_ref().map_or_else(|| page::render(self), |map| page::map::render(self, map))
    }

    /// The scene projected on two states, counted from 0, as a figure to which more can be added.
    /// If the two are the same, the figure shows that state over time.
    ///
    /// # Errors
    /// As [`Scene::html`], or if there is no such state.
    pub fn figure(&self, horizontal: usize, vertical: usize) -> Result<Figure, ReportError> {
        self.check()?;
        let (chosen, states) = (horizontal.max(vertical), self.initial.dim());
        if chosen >= states {
            let last = states - 1;
            return Err(ReportError::Shape(format!("there is no state {chosen}; choose from 0 to {last}")));
        }
        if let Some(map) = &self.map {
            return plot::map(self, map, [horizontal, vertical]);
        }
        let figure = if horizontal == vertical {
            plot::over_time(self, vertical)?
        } else {
            plot::plane(self, [horizontal, vertical])?
        };
        let caveat = match self.sample_time {
            Some(time) if !self.clock().in_seconds => {
                format!("Sampled every {time:?}; not examined between the samples")
            }
            Some(time) if self.lacks_sets_between() => {
                format!("Sampled every {time:?} s; the sets hold at the samples only")
            }
            _ => return Ok(figure),
        };
        Ok(figure.title(caveat))
    }

    /// [`Scene::figure`] as an SVG file.
    ///
    /// # Errors
    /// As [`Scene::figure`] and [`Figure::svg`].
    pub fn svg(&self, horizontal: usize, vertical: usize) -> Result<String, ReportError> {
        self.figure(horizontal, vertical)?.svg()
    }

    fn check(&self) -> Result<(), ReportError> {
        self.check_sizes()?;
        self.check_times()?;
        self.trace().map(drop)
    }

    fn check_sizes(&self) -> Result<(), ReportError> {
        let states = self.initial.dim();
        let require = |what: &str, found: usize| {
            let mismatch = || format!("{what} has {found} states, but the initial set has {states}");
            if found == states { Ok(()) } else { Err(ReportError::Shape(mismatch())) }
        };
        require("the list of names", self.state_names.len())?;
        for (index, step) in (1..).zip(&self.steps) {
            require(&format!("the polytope of step {index}"), step.polytope.dim())?;
            require(&format!("an inner point of step {index}"), step.inner_points.ncols())?;
            if let Some(between) = &step.between {
                require(&format!("the set between steps {} and {index}", index - 1), between.dim())?;
            }
        }
        self.invariants.iter().try_for_each(|invariant| require("an invariant set", invariant.set.dim()))?;
        self.map.iter().flat_map(Map::sizes).try_for_each(|size| require("a part of the map", size))?;
        for region in &self.regions {
            if let Shape::Flat(set) = &region.shape {
                require(&format!("the region `{}`", region.name), set.dim())?;
            }
        }
        if let Some((_, curve)) = &self.motion.curve {
            require("the counterexample's curve", curve.ncols())?;
        }
        self.sampled_paths().try_for_each(|path| require("a trajectory", path.ncols()))
    }

    fn check_times(&self) -> Result<(), ReportError> {
        let refuse = |cause: String| Err(ReportError::Value(cause));
        let clock = self.clock();
        if clock.in_seconds && self.sample_time.is_none() {
            return refuse("sets between samples, windows in seconds and curves need a sample time".into());
        }
        let is_curved = self.regions.iter().any(|region| matches!(region.shape, Shape::Curved(_)));
        if (clock.in_seconds || is_curved) && !(clock.period.is_normal() && clock.period > 0.0) {
            return refuse(format!(
                "the time between two steps is {:?}, but must be positive and finite",
                clock.period
            ));
        }
        for region in &self.regions {
            if let Window::Times([from, to]) = region.window
                && !(0.0..=to).contains(&from)
            {
                let name = &region.name;
                return refuse(format!(
                    "the window of `{name}` is from {from:?} to {to:?} s, but needs 0 <= start <= end"
                ));
            }
        }
        Ok(())
    }
}
