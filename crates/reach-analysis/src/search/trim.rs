use reach_bnb::Evaluation;
use reach_bounds::{Bounds, Cell, Frame};

use super::inputs::Input;

/// Shrinks a cell to where some open objective's planes are above its threshold (Clip-and-Verify,
/// arXiv 2512.11087). The planes are already at hand, so this costs far less than a split.
#[derive(Debug, Default)]
pub(super) struct Trim {
    kept: Vec<[f64; 2]>,
    own: Vec<[f64; 2]>,
}

impl Trim {
    /// `chosen` are the objectives of `bounds`. The hints are scaled to what is left of each axis.
    pub(super) fn apply(
        &mut self,
        cell: &mut Cell,
        bounds: &mut Bounds,
        chosen: &[u32],
        node: &mut Evaluation<Input>,
    ) {
        const WHOLE: [f64; 2] = [-1.0, 1.0];
        self.kept.clear();
        self.kept.resize(cell.dim(), [1.0, -1.0]);
        let mut entries = chosen.iter().enumerate();
        let mut any = false;
        for objective in node.open() {
            let Some((i, _)) = entries.find(|entry| entry.1 == objective) else { return };
            self.own.clear();
            self.own.resize(cell.dim(), WHOLE);
            let level = node.threshold(*objective);
            // With several planes, what one takes away lets the others take more.
            let rounds = if bounds.planes(i).nth(1).is_some() { 2 } else { 1 };
            let mut planes = (0..rounds).flat_map(|_| bounds.planes(i));
            if planes.all(|(constant, slopes)| Frame::narrow(&mut self.own, constant, slopes, level)) {
                any = true;
                for (kept, own) in self.kept.iter_mut().zip(&self.own) {
                    *kept = [kept[0].min(own[0]), kept[1].max(own[1])];
                }
                if self.kept.iter().all(|&range| range == WHOLE) {
                    return;
                }
            }
        }
        node.trimmed();
        if !any {
            for i in 0..node.open().len() {
                node.tighten(node.open()[i], f64::NEG_INFINITY);
            }
            return;
        }
        cell.restrict(bounds.frame(), &self.kept);
        let blames = bounds.hints_mut().axes_mut().iter_mut();
        blames.zip(&self.kept).for_each(|(blame, range)| *blame *= (range[1] - range[0]) / 2.0);
    }
}
