//! Rows that only dress a table.

use super::Row;

impl Row {
    /// Whether this is a Markdown fence, or a rule such as `|---|:--:|` or `=====`.
    pub(super) fn is_decoration(&self) -> bool {
        let text = self.cells.concat();
        let is_rule = text.chars().all(|letter| "-=_*+|: \t".contains(letter))
            && ["---", "===", "___", "***", ":-", "-:"].iter().any(|run| self.cells.iter().any(|at| at.contains(run)));
        is_rule || text.starts_with("```") || text.starts_with("~~~")
    }
}
