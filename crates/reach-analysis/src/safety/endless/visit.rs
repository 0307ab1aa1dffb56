//! A region that every trajectory must visit sooner or later.
//!
//! It is safe if all have visited it by some step. It is unsafe if one start is proved to keep out of it for all time.

use reach_bnb::Status;
use reach_polytope::{ConvexSet, Hyperrectangle, Polytope};

use super::claim::Claim;
use super::finite::{Entry, Verifier, needs_more_cells};
use super::goal::{OUT_OF_EFFORT, allows};
use super::search::Search;
use super::tuning::{EFFORT_GROWTH, FEWEST_CELLS, FIRST_HORIZON, LAST_HORIZON, VISIT_ATTEMPTS};
use crate::AnalysisError;
use crate::error::limit_in_words;
use crate::safety::report::Verdict;

pub(super) fn decide<'a>(
    verifier: &'a Verifier<'a>,
    initial: &ConvexSet,
    claim: &Claim,
    proposed: &[(Polytope, usize)],
) -> Result<Entry, AnalysisError> {
    let ((mut undecided, mut followed), mut effort) = (VISIT_ATTEMPTS, EFFORT_GROWTH);
    let (mut length, mut reason) = (1, format!("its window starts after step {LAST_HORIZON}"));
    let mut unfinished = None;
    while let steps @ ..=LAST_HORIZON = claim.first.saturating_add(length)
        && (length <= FIRST_HORIZON || verifier.affordable_cells(steps) >= FEWEST_CELLS)
        && undecided > 0
        && verifier.limit().is_none()
    {
        let so_far = claim.within(0, steps).expect("the window starts before its first sample ends");
        let entry = verifier.verify(initial, vec![so_far], steps, effort)?.remove(0);
        length *= 2;
        let late = match (&entry.counterexample, entry.verdict) {
            (Some(late), _) => late,
            (None, Verdict::Safe) => return Ok(Entry { property: claim.property.clone(), ..entry }),
            (None, _) if needs_more_cells(&entry) => {
                reason = format!("it is undecided by step {steps}; {OUT_OF_EFFORT}");
                match effort.checked_mul(EFFORT_GROWTH).filter(|&more| allows(verifier, more)) {
                    Some(more) => effort = more,
                    None => undecided -= 1,
                }
                continue;
            }
            (None, _) => {
                reason = format!("it is undecided by step {steps}: {}", entry.reason().unwrap_or_default());
                undecided -= 1;
                continue;
            }
        };
        let (witness, start) = (late.witness(), late.witness().state().to_owned());
        // A start that was followed in vain is not followed again.
        if followed > 0
            && witness.is_admissible()
            && !late.is_rounded()
            && unfinished.as_ref() != Some(&start)
        {
            let point = Hyperrectangle::new(start.clone(), start.clone())?.into();
            let never = Search::new(verifier, &point, [claim.never()], proposed).run()?.remove(0);
            match (never.verdict, never.counterexample) {
                (Verdict::Safe, _) => {
                    return Ok(Entry {
                        property: claim.property.clone(),
                        invariant: never.invariant,
                        ..entry
                    });
                }
                (_, Some(visit)) if visit.step() > steps => {
                    length = length.max(visit.step() + 1 - claim.first)
                }
                _ => (followed, unfinished) = (followed - 1, Some(start)),
            }
        }
        reason = format!(
            "a trajectory has not visited it by step {steps}, but is not proved to keep out for ever"
        );
    }
    let limit = verifier.limit();
    Ok(Entry {
        property: claim.property.clone(),
        verdict: Verdict::Unknown(limit.unwrap_or(Status::Inconclusive)),
        reason: Some(limit.and_then(limit_in_words).map_or(reason, str::to_owned)),
        counterexample: None,
        invariant: None,
    })
}
