//! Where evidence is not true to its last digit. The notes and the report say so in the same words.

use crate::console::count;

/// For sets in which this many facets have a witness that is not admissible.
pub(crate) fn of_witnesses(inadmissible: usize) -> Option<String> {
    (inadmissible > 0).then(|| {
        format!(
            "the witness of {} may miss the initial set by rounding, since no floats were found in that set nearby; \
             the sets are sound all the same",
            count(inadmissible, "facet")
        )
    })
}

pub(crate) fn of_counterexample(is_rounded: bool, is_admissible: bool) -> Option<String> {
    let start = if is_admissible { "" } else { ", and its printed start may miss the initial set" };
    (is_rounded || !is_admissible).then(|| {
        format!(
            "no floats were found that violate the property, so the counterexample is proved for real numbers \
             and printed rounded{start}"
        )
    })
}
