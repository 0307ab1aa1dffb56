//! What an answer rests on or leaves out. The command and the report say so in the same words.

use std::fmt;

use reach_formats::problem::TemplateKind;

use crate::time::Time;

/// Something to show beside an answer. It prints as a sentence, without a capital or a full stop.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// Something was assumed, skipped or left without effect while the problem's files were read.
    Input(String),
    /// The horizon was shortened, and a property is checked only until it.
    WindowCut {
        /// The property's name.
        property: String,
        /// The end of its own window.
        end: Time,
        /// The new horizon.
        horizon: Time,
    },
    /// The horizon was lengthened, but a property whose window ended at the old one still does.
    WindowKept {
        /// The property's name.
        property: String,
        /// The end of its window.
        end: Time,
        /// The new horizon.
        horizon: Time,
    },
    /// Sets between the samples were asked for, but the plant is a map.
    NothingBetweenSamples,
    /// This template did not fit in the limits, so the sets are boxes.
    TemplateReplaced(TemplateKind),
    /// The search stopped before it had a bounded set for this step. The later ones have none either.
    UnboundedFrom(usize),
    /// The witnesses of this many facets may miss the initial set by rounding.
    InadmissibleWitnesses(usize),
    /// The counterexample is proved for real numbers, and printed rounded.
    RoundedCounterexample {
        /// Whether its printed start is still in the initial set.
        is_admissible: bool,
    },
    /// The sets that follow a verdict used up their time.
    SetsOutOfTime {
        /// Their widest gap.
        gap: f64,
    },
    /// The sets that follow a verdict could not be computed, for this cause.
    SetsLeftOut(String),
}

impl Note {
    pub(crate) fn of_witnesses(inadmissible: usize) -> Option<Self> {
        (inadmissible > 0).then_some(Self::InadmissibleWitnesses(inadmissible))
    }

    pub(crate) fn of_counterexample(is_rounded: bool, is_admissible: bool) -> Option<Self> {
        (is_rounded || !is_admissible).then_some(Self::RoundedCounterexample { is_admissible })
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Input(text) => f.write_str(text),
            Self::WindowCut { property, end, horizon } => {
                write!(f, "`{property}` lasts until {end}, but is checked only until {horizon}")
            }
            Self::WindowKept { property, end, horizon } => {
                let window = if matches!(end, Time::Step(_)) { "steps" } else { "times" };
                write!(
                    f,
                    "`{property}` has its own {window}, so it is checked only until {end}, though the horizon is {horizon}"
                )
            }
            Self::NothingBetweenSamples => {
                f.write_str("the plant is a map, so there are no sets between its samples")
            }
            Self::TemplateReplaced(kind) => {
                write!(f, "the {kind} template did not fit in the limits, so the sets are boxes")
            }
            Self::UnboundedFrom(step) => write!(
                f,
                "no bounded set was found from step {step} on, so pictures show only the sets before it"
            ),
            Self::InadmissibleWitnesses(facets) => write!(
                f,
                "the witness of {facets} facet{} may miss the initial set by rounding, since no floats were found in \
                 that set nearby; the sets are sound all the same",
                if *facets == 1 { "" } else { "s" }
            ),
            Self::RoundedCounterexample { is_admissible } => write!(
                f,
                "no floats were found that violate the property, so the counterexample is proved for real numbers \
                 and printed rounded{}",
                if *is_admissible { "" } else { ", and its printed start may miss the initial set" }
            ),
            Self::SetsOutOfTime { gap } => write!(f, "the sets stopped at a gap of {gap:.2e}"),
            Self::SetsLeftOut(cause) => write!(f, "the sets are left out: {cause}"),
        }
    }
}
