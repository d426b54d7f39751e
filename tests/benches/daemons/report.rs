//! Markdown tables, printed a row at a time.

pub fn table(title: &str, columns: &[&str]) {
    println!("\n## {title}\n");
    row(columns);
    row(&vec!["---"; columns.len()]);
}

pub fn row(cells: &[impl AsRef<str>]) {
    let cells: Vec<&str> = cells.iter().map(AsRef::as_ref).collect();
    println!("| {} |", cells.join(" | "));
}

/// Marks a value that is over its target.
pub fn against(value: f64, decimals: usize, target: Option<f64>) -> String {
    match target {
        Some(target) if value > target => format!("**{value:.decimals$}** (over {target})"),
        _ => format!("{value:.decimals$}"),
    }
}

pub fn millis(time: std::time::Duration) -> String {
    format!("{:.1}", time.as_secs_f64() * 1000.0)
}
