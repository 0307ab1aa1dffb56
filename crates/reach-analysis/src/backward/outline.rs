//! Finds each step's set: first along the axes, and then along the normals that its witnesses suggest.

use ndarray::Array2;
use reach_bnb::Status;

use super::enclosure::{self, Extent};
use super::examine::Examiner;
use super::leaf::Proved;
use super::normals::{self, Normals};
use super::passes::Leaves;
use super::tuning::{MOST_ROUNDS, MOST_STATES_OF_A_HULL, SAME};

/// How the normals of the sets are chosen.
pub(super) enum Choice {
    /// They are these, for each step from 1.
    Given(Vec<Array2<f64>>),
    CarriedBack,
    Principal,
    /// They follow the hull of the witnesses, up to this many.
    Refined(usize),
}

/// The extents of the steps' sets so far, in the order of their steps.
pub(super) struct Outlines<'a, 'b> {
    pub(super) leaves: &'b mut Leaves<'a>,
    pub(super) examiner: &'b mut Examiner<'a>,
    pub(super) tolerance: f64,
    pub(super) extents: Vec<Extent>,
}

impl Outlines<'_, '_> {
    /// Finds the extents. They are sound and bound their sets even if this gives a limit.
    pub(super) fn find(&mut self, choice: &Choice) -> Result<(), Status> {
        let (steps, states) = (self.leaves.subject.steps, self.leaves.subject.states());
        if let Choice::Given(given) = choice {
            let rows = |normals: &Array2<f64>| normals.outer_iter().map(|normal| normal.to_vec()).collect();
            return self.close(given.iter().map(rows).collect(), &[], self.tolerance);
        }
        // A refined set leaves half of the tolerance for the distance from its witnesses to their hull's facets.
        let tolerance =
            if matches!(choice, Choice::Refined(_)) { self.tolerance / 2.0 } else { self.tolerance };
        self.close(vec![normals::axes(states); steps], &[], tolerance)?;
        let mut witnesses = vec![Vec::new(); steps];
        self.gather(&mut witnesses, 0.0);
        let mut suggested = |(step, witnesses): (usize, &Vec<Proved>)| match choice {
            Choice::Principal => self.principal(step + 1, witnesses, normals::axes(states), usize::MAX),
            Choice::Refined(most) => {
                let mut chosen = normals::axes(states);
                normals::extend(&mut chosen, normals::carried_back(self.examiner, witnesses), *most, SAME);
                if states > MOST_STATES_OF_A_HULL {
                    self.principal(step + 1, witnesses, chosen, *most)
                } else {
                    chosen
                }
            }
            _ => normals::carried_back(self.examiner, witnesses),
        };
        let normals = witnesses.iter().enumerate().map(&mut suggested).collect();
        self.close(normals, &witnesses, tolerance)?;
        match choice {
            Choice::Refined(most) if states <= MOST_STATES_OF_A_HULL => {
                self.follow_hulls(witnesses, *most, tolerance)
            }
            _ => Ok(()),
        }
    }

    /// Takes the normals of the hull of each step's witnesses, until no new witness is `tolerance` beyond it.
    fn follow_hulls(
        &mut self,
        mut witnesses: Vec<Vec<Proved>>,
        most: usize,
        tolerance: f64,
    ) -> Result<(), Status> {
        let states = self.leaves.subject.states();
        let mut is_full = vec![false; witnesses.len()];
        for round in 0..MOST_ROUNDS {
            let has_grown = self.gather(&mut witnesses, tolerance / 2.0);
            let mut all = vec![Normals::new(); witnesses.len()];
            self.extents.iter().for_each(|extent| all[extent.step - 1].push(extent.normal.clone()));
            let due: Vec<_> =
                (0..all.len()).filter(|&i| (round == 0 || has_grown[i]) && !is_full[i]).collect();
            if due.is_empty() {
                return Ok(());
            }
            for i in due {
                let starts: Vec<_> = witnesses[i].iter().map(|witness| &witness.input[..states]).collect();
                let Some(hull) = normals::of_hull(&starts) else { continue };
                // If the whole hull does not fit, the last normals stay and the room beside them is filled.
                is_full[i] = 2 * states + hull.len() > most;
                if !is_full[i] {
                    all[i] = normals::axes(states);
                }
                normals::extend(&mut all[i], hull, most, SAME);
            }
            self.close(all, &witnesses, tolerance)?;
        }
        Err(Status::PrecisionLimit)
    }

    /// Adds to each step's `witnesses` those of its extents that are more than `margin` beyond them all, and says
    /// which steps had any.
    fn gather(&self, witnesses: &mut [Vec<Proved>], margin: f64) -> Vec<bool> {
        let mut has_grown = vec![false; witnesses.len()];
        for extent in &self.extents {
            let known = &mut witnesses[extent.step - 1];
            if known.iter().all(|witness| witness.height(&extent.normal) + margin < extent.attained()) {
                has_grown[extent.step - 1] |= extent.witness.is_some();
                known.extend(extent.witness.clone());
            }
        }
        has_grown
    }

    /// Adds to `normals` the principal axes of the witnesses and the examples of `step`.
    fn principal(&self, step: usize, witnesses: &[Proved], mut normals: Normals, most: usize) -> Normals {
        let subject = self.leaves.subject;
        let findings = self.leaves.list.iter().flat_map(|leaf| &leaf.findings);
        let examples = findings.filter(|finding| subject.violation(finding.violation).step == Some(step));
        let inputs = examples
            .flat_map(|finding| &finding.example)
            .chain(witnesses.iter().map(|witness| &witness.input));
        let states: Vec<_> = inputs.map(|input| &input[..subject.states()]).collect();
        normals::extend(&mut normals, normals::principal(&states, subject.states()), most, SAME);
        normals
    }

    /// Replaces the extents by those along each step's `normals`, from the `known` witnesses and their own.
    fn close(&mut self, normals: Vec<Normals>, known: &[Vec<Proved>], tolerance: f64) -> Result<(), Status> {
        let old = std::mem::take(&mut self.extents);
        for (step, normals) in (1..).zip(normals) {
            let own = &old[old.partition_point(|extent| extent.step < step)
                ..old.partition_point(|extent| extent.step <= step)];
            let witnesses = own
                .iter()
                .flat_map(|extent| &extent.witness)
                .chain(known.get(step - 1).into_iter().flatten());
            for normal in normals {
                let mut extent = Extent::new(step, normal);
                witnesses.clone().for_each(|witness| extent.offer(witness));
                self.extents.push(extent);
            }
        }
        enclosure::close(self.leaves, self.examiner, &mut self.extents, tolerance)
    }
}
