use reach_dynamics::UnrolledLoop;

/// How many of each kind of variable there are. The forms are these in order, but for disturbances that are not held.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sizes {
    pub(crate) states: usize,
    /// The states and the parameters, which last from period to period.
    pub(crate) lasting: usize,
    pub(crate) controls: usize,
    pub(crate) held_disturbances: usize,
    pub(crate) process_noise: usize,
    pub(crate) sensor_noise: usize,
}

impl Sizes {
    pub(crate) fn of(system: &UnrolledLoop) -> Self {
        let (plant, controller) = (system.system().plant(), system.system().controller());
        Self {
            states: plant.states(),
            lasting: plant.states() + plant.parameters().len(),
            controls: controller.outputs(),
            held_disturbances: if system.holds_disturbances() { plant.disturbances().len() } else { 0 },
            process_noise: system.system().process_noise().map_or(0, |_| plant.states()),
            sensor_noise: system.system().sensor_noise().map_or(0, |_| controller.inputs()),
        }
    }

    /// How many variables are forms.
    pub(crate) fn forms(self) -> usize {
        self.lasting + self.controls + self.held_disturbances
    }
}
