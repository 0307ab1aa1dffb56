//! The known name that a misspelt one most likely stands for.

/// Longer names are compared by this many characters, which bounds the work.
const COMPARED: usize = 64;

/// The candidate with the fewest edits from `name`, if those change at most half of the longer one.
/// A difference in case alone counts as no edit. The first of equally near candidates wins.
pub(crate) fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let letters = |name: &str| name.chars().take(COMPARED).flat_map(char::to_lowercase).collect::<Vec<_>>();
    let name = letters(name);
    let near = candidates.into_iter().filter_map(|candidate| {
        let other = letters(candidate);
        let edits = edit_distance(&name, &other);
        (2 * edits <= name.len().max(other.len())).then_some((edits, candidate))
    });
    near.min_by_key(|&(edits, _)| edits).map(|(_, candidate)| candidate)
}

/// The fewest insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`.
fn edit_distance(a: &[char], b: &[char]) -> usize {
    let mut table = vec![vec![0; b.len() + 1]; a.len() + 1];
    for i in 0..=a.len() {
        for j in 0..=b.len() {
            let mut edits = i.max(j);
            if i > 0 && j > 0 {
                let replaced = table[i - 1][j - 1] + usize::from(a[i - 1] != b[j - 1]);
                edits = replaced.min(table[i - 1][j] + 1).min(table[i][j - 1] + 1);
            }
            if i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1] {
                edits = edits.min(table[i - 2][j - 2] + 1);
            }
            table[i][j] = edits;
        }
    }
    table[a.len()][b.len()]
}
