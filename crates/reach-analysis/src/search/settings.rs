use std::fmt;

use reach_bnb::{Limits, Progress};

use super::domain::Domain;
use crate::branching::{Automatic, BranchingRule};
use crate::system::Bounders;

type Observer<'a> = dyn Fn(&Progress) + Send + Sync + 'a;

/// What a search needs beside its objectives.
#[derive(Clone, Copy)]
pub(crate) struct Setup<'a> {
    pub(crate) settings: &'a Settings<'a>,
    pub(crate) domain: &'a Domain,
    /// They bound the domain's system.
    pub(crate) bounders: &'a dyn Bounders,
}

/// What every kind of analysis lets its caller choose.
pub(crate) struct Settings<'a> {
    pub(crate) rule: Box<dyn BranchingRule + 'a>,
    pub(crate) limits: Limits,
    pub(crate) observer: Option<Box<Observer<'a>>>,
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self { rule: Box::new(Automatic), limits: Limits::default(), observer: None }
    }
}

impl fmt::Debug for Settings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Settings").field("limits", &self.limits).finish_non_exhaustive()
    }
}

/// The builder methods for the field `settings: Settings<$lifetime>`.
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
