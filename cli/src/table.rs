//! Tables, for a terminal or a web page.

use std::fmt;

/// Columns of text. The leading ones are aligned left, and the rest, being numbers, right.
pub struct Table {
    /// The headings first. A heading may have several lines.
    rows: Vec<Vec<String>>,
    text_columns: usize,
}

impl Table {
    pub fn new<T: ToString>(headings: impl IntoIterator<Item = T>) -> Self {
        let mut table = Self {
            rows: Vec::new(),
            text_columns: 1,
        };
        table.row(headings);
        table
    }

    /// Aligns the first `count` columns left, rather than the first alone.
    pub fn text_columns(mut self, count: usize) -> Self {
        self.text_columns = count;
        self
    }

    pub fn row<T: ToString>(&mut self, cells: impl IntoIterator<Item = T>) {
        let cells = cells.into_iter().map(|cell| cell.to_string());
        self.rows.push(cells.collect());
    }

    pub fn is_empty(&self) -> bool {
        self.rows.len() == 1
    }

    pub fn html(&self) -> String {
        let mut html = String::from("<div class=\"table\"><table>\n");
        for (index, row) in self.rows.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            html += "<tr>";
            for (column, cell) in row.iter().enumerate() {
                let class = ["number", "text"][usize::from(column < self.text_columns)];
                html += &format!("<{tag} class=\"{class}\">{}</{tag}>", escape_html(cell));
            }
            html += "</tr>\n";
        }
        html + "</table></div>\n"
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut widths = Vec::new();
        for row in &self.rows {
            widths.resize(widths.len().max(row.len()), 0);
            for (cell, width) in row.iter().zip(&mut widths) {
                let lines = cell.lines().map(|line| line.chars().count());
                *width = lines.fold(*width, usize::max);
            }
        }
        for row in &self.rows {
            let height = row.iter().map(|cell| cell.lines().count()).max();
            // Cells sit on the row's last line.
            for above in (0..height.unwrap_or(0)).rev() {
                let mut line = String::new();
                for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
                    let text = cell.lines().nth_back(above).unwrap_or_default();
                    line += &if column < self.text_columns {
                        format!("{text:<width$}  ")
                    } else {
                        format!("{text:>width$}  ")
                    };
                }
                writeln!(f, "{}", line.trim_end())?;
            }
        }
        Ok(())
    }
}

pub fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_goes_left_and_numbers_right() {
        let mut table = Table::new(["name", "routes\nheld"]);
        table.row(["<epfl>", "7"]);
        let expected = "        routes\nname      held\n<epfl>       7\n";
        assert_eq!(table.to_string(), expected);
        assert!(table.html().contains(">&lt;epfl&gt;<"));
    }
}
