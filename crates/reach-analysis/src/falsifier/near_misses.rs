/// Chooses which near candidates to confirm. Contact with a boundary yields no end of them, and a proof is
/// costly. So only a clear gain is tried, or one candidate for each doubling of their number.
#[derive(Debug, Default)]
pub(crate) struct NearMisses {
    count: u64,
    /// The distance of the last one that was a clear gain.
    nearest: f64,
}

impl NearMisses {
    /// Counts a candidate at this `distance`, and says whether to try it.
    pub(crate) fn admit(&mut self, distance: f64) -> bool {
        let is_gain = self.count == 0 || distance < self.nearest - self.nearest.abs() / 2.0;
        if is_gain {
            self.nearest = distance;
        }
        self.count += 1;
        is_gain || self.count.is_power_of_two()
    }
}
