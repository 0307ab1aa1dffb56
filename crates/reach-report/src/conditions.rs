use std::collections::BTreeSet;

use reach_dynamics::{Condition, DynamicsError, Expr, Tape};

/// The states at which some conditions all hold. They may be nonlinear, and may read the scene's
/// [state names](crate::Scene::state_names), the time `t`, and the names that are given here.
///
/// ```
/// use reach_dynamics::Expr;
/// use reach_report::{Conditions, Region};
///
/// let limit = Conditions::new(["energy <= 2".parse()?])
///     .define("energy", Expr::parse("mass * (x2^2 / 2 + 1 - cos(x1))")?)
///     .parameter("mass", 0.5);
/// let region = Region::require_where("energy limit", limit);
/// # Ok::<(), reach_dynamics::DynamicsError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Conditions {
    pub(crate) all: Vec<Condition>,
    pub(crate) parameters: Vec<(String, f64)>,
    definitions: Vec<(String, Expr)>,
}

impl Conditions {
    /// The states that meet every one of `conditions`.
    pub fn new(conditions: impl IntoIterator<Item = Condition>) -> Self {
        Self { all: conditions.into_iter().collect(), parameters: Vec::new(), definitions: Vec::new() }
    }

    /// Gives a name to a constant or an expression. One that the conditions do not need is ignored.
    #[must_use]
    pub fn define(mut self, name: impl Into<String>, value: impl Into<Expr>) -> Self {
        self.definitions.push((name.into(), value.into()));
        self
    }

    /// Draws the region for one value of an uncertain parameter. The legend then calls it a slice.
    #[must_use]
    pub fn parameter(mut self, name: impl Into<String>, value: f64) -> Self {
        self.parameters.push((name.into(), value));
        self
    }

    /// The slack of each condition, as a function of `variables` and then the time.
    pub(crate) fn compile(&self, variables: &[String]) -> Result<Tape, DynamicsError> {
        let slacks: Vec<_> = self.all.iter().map(Condition::slack).collect();
        // A plant's other definitions may read its controls, which a scene does not know.
        let (mut needed, mut unread) = (BTreeSet::new(), Vec::from_iter(&slacks));
        while let Some(expression) = unread.pop() {
            for name in expression.names().into_iter().filter(|&name| needed.insert(name)) {
                unread.extend(self.definitions.iter().filter(|(own, _)| own == name).map(|(_, value)| value));
            }
        }
        let definitions = self.definitions.iter().filter(|(name, _)| needed.contains(name.as_str()));
        Tape::new(&slacks, variables, &Vec::from_iter(definitions.cloned()))
    }
}
