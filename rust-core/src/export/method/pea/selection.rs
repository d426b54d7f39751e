//! PATHSELECTION: which of a route's paths to aggregate (section 3.2.2).

use super::history::History;
use crate::options::export::Config;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Selection {
    /// SATP-k: the most frequent, as many as the history has held on average.
    SelfAdaptiveTop,
    /// CTP-k: the `export_paths` most frequent.
    ConstantTop,
    /// MPS: those that are most alike.
    MostSimilar,
}

impl Selection {
    pub const BY_NAME: &[(&str, Self)] = &[
        ("satp", Self::SelfAdaptiveTop),
        ("ctp", Self::ConstantTop),
        ("mps", Self::MostSimilar),
    ];

    pub fn name(self) -> &'static str {
        let found = Self::BY_NAME
            .iter()
            .find(|&&(_, selection)| selection == self);
        found.map_or("", |&(name, _)| name)
    }
}

/// Indices into `history`, the most wanted first. Only paths with the first AS
/// and the origin of `current` compete, since the aggregate must keep both.
pub(super) fn select(config: &Config, history: &History, current: usize) -> Vec<usize> {
    let ends = |index| (history.path(index).first(), history.path(index).last());
    let mut candidates = history.by_frequency();
    candidates.retain(|&index| ends(index) == ends(current));
    match config.selection {
        Selection::SelfAdaptiveTop => candidates.truncate(history.mean_size()),
        Selection::ConstantTop => candidates.truncate(config.paths as usize),
        Selection::MostSimilar => return most_similar(history, &candidates),
    }
    candidates
}

/// The most similar pair, and each further path that keeps the mean similarity as high.
fn most_similar(history: &History, candidates: &[usize]) -> Vec<usize> {
    let alike = |a, b| similarity(history.path(a), history.path(b));
    let (mut chosen, mut best) = (Vec::new(), 0.0);
    for (rank, &a) in candidates.iter().enumerate() {
        for &b in &candidates[rank + 1..] {
            let score = alike(a, b);
            if score > best {
                (chosen, best) = (vec![a, b], score);
            }
        }
    }
    for &other in candidates {
        if !chosen.is_empty() && !chosen.contains(&other) {
            let total: f64 = chosen.iter().map(|&member| alike(member, other)).sum();
            if total / chosen.len() as f64 >= best - f64::EPSILON {
                chosen.push(other);
            }
        }
    }
    chosen
}

/// The longest common subsequence over the number of distinct ASes, with prepending ignored.
fn similarity(a: &[u32], b: &[u32]) -> f64 {
    let [mut a, mut b] = [a, b].map(<[u32]>::to_vec);
    a.dedup();
    b.dedup();
    let mut common = vec![0u32; b.len() + 1];
    for x in &a {
        let mut diagonal = 0;
        for (column, y) in b.iter().enumerate() {
            let above = common[column + 1];
            common[column + 1] = if x == y {
                diagonal + 1
            } else {
                above.max(common[column])
            };
            diagonal = above;
        }
    }
    let longest = common[b.len()];
    a.append(&mut b);
    a.sort_unstable();
    a.dedup();
    f64::from(longest) / a.len() as f64
}

#[cfg(test)]
mod tests {
    use super::similarity;

    #[test]
    fn similarity_is_the_common_subsequence_over_the_distinct_ases() {
        assert_eq!(similarity(&[1, 2, 3, 9], &[1, 4, 3, 9]), 3.0 / 5.0);
        assert_eq!(similarity(&[1, 2, 3, 9], &[1, 3, 2, 9]), 3.0 / 4.0);
        assert_eq!(similarity(&[1, 9, 9, 9], &[1, 9, 9]), 1.0);
    }
}
