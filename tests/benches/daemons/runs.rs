//! The one loop that repeats a comparison.

/// Measures every variant `runs` times. They take turns, so that a slow spell of the machine
/// hits them alike. The result has one list for each variant, in the order of the runs.
pub fn take_turns<V, T, const N: usize>(
    runs: u32,
    variants: &[V; N],
    measure: impl FnMut(&V) -> T,
) -> [Vec<T>; N] {
    let results = take_turns_of(runs, variants, measure).try_into();
    results.unwrap_or_else(|_| unreachable!("one list for each variant"))
}

/// [`take_turns`] for any number of variants.
pub fn take_turns_of<V, T>(
    runs: u32,
    variants: &[V],
    mut measure: impl FnMut(&V) -> T,
) -> Vec<Vec<T>> {
    let mut results = Vec::from_iter(variants.iter().map(|_| Vec::new()));
    for _ in 0..runs {
        for (variant, results) in variants.iter().zip(&mut results) {
            results.push(measure(variant));
        }
    }
    results
}

/// Noise only ever adds, so the least of a figure is the best estimate of it.
pub fn least<T>(runs: &[T], figure: impl Fn(&T) -> f64) -> f64 {
    runs.iter().map(figure).fold(f64::INFINITY, f64::min)
}
