//! The problems that are built in.

use clap::ValueEnum;

#[derive(Debug, Clone, Copy, Default, ValueEnum)]
pub(crate) enum Demo {
    /// A mass on a line, steered to rest
    #[default]
    DoubleIntegrator,
    /// A quadrotor with six states
    Quadrotor,
    /// A pendulum with nonlinear equations, proved at every instant
    Pendulum,
}

impl Demo {
    /// The files' common name, the problem and the controller.
    pub(crate) fn files(self) -> (&'static str, &'static [u8], &'static [u8]) {
        macro_rules! embed {
            ($name:literal) => {
                (
                    $name,
                    include_bytes!(concat!("../demos/", $name, ".toml")),
                    include_bytes!(concat!("../demos/", $name, ".safetensors")),
                )
            };
        }
        match self {
            Self::DoubleIntegrator => embed!("double-integrator"),
            Self::Quadrotor => embed!("quadrotor"),
            Self::Pendulum => embed!("pendulum"),
        }
    }
}
