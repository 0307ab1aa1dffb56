use std::fmt;

use reach_bnb::{Limits, Progress};

use crate::branching::{Automatic, BranchingRule};

type Observer<'a> = dyn Fn(&Progress) + Send + Sync + 'a;

/// What every kind of analysis lets its caller choose.
pub(crate) struct Settings<'a, P> {
    pub(crate) propagator: P,
    pub(crate) rule: Box<dyn BranchingRule + 'a>,
    pub(crate) limits: Limits,
    pub(crate) observer: Option<Box<Observer<'a>>>,
}

impl<'a, P> Settings<'a, P> {
    pub(crate) fn with_propagator<Q>(self, propagator: Q) -> Settings<'a, Q> {
        Settings { propagator, rule: self.rule, limits: self.limits, observer: self.observer }
    }
}

impl<P: Default> Default for Settings<'_, P> {
    fn default() -> Self {
        Self {
            propagator: P::default(),
            rule: Box::new(Automatic),
            limits: Limits::default(),
            observer: None,
        }
    }
}

impl<P: fmt::Debug> fmt::Debug for Settings<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("Settings");
        fields.field("propagator", &self.propagator).field("limits", &self.limits).finish_non_exhaustive()
    }
}

/// The builder methods for the field `settings: Settings<$lifetime, _>`.
macro_rules! settings_methods {
    ($lifetime:lifetime) => {
        /// Sets the rule that divides cells. The default is [`Automatic`](crate::branching::Automatic).
        pub fn branching(mut self, rule: impl $crate::branching::BranchingRule + $lifetime) -> Self {
            self.settings.rule = Box::new(rule);
            self
        }

        /// Sets the limits on time, nodes, memory and threads, and the cancellation.
        pub fn limits(mut self, limits: reach_bnb::Limits) -> Self {
            self.settings.limits = limits;
            self
        }

        /// Calls `observer` on the calling thread as the search goes on.
        pub fn observer(mut self, observer: impl Fn(&reach_bnb::Progress) + Send + Sync + $lifetime) -> Self {
            self.settings.observer = Some(Box::new(observer));
            self
        }
    };
}
pub(crate) use settings_methods;
