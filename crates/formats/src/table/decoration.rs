//! Rows that only dress a table, and the prose after one.

use super::Row;

impl Row {
    /// Whether this is a Markdown fence, or a rule such as `|---|:--:|` or `=====`.
    pub(super) fn is_decoration(&self) -> bool {
        let text = self.cells.concat();
        let is_rule = text.chars().all(|letter| "-=_*+|: \t".contains(letter))
            && ["---", "===", "___", "***", ":-", "-:"].iter().any(|run| self.cells.iter().any(|at| at.contains(run)));
        is_rule || is_fence(&text)
    }
}

fn is_fence(line: &str) -> bool {
    line.starts_with("```") || line.starts_with("~~~")
}

/// The text up to the last line of a Markdown table, or up to the fence that closes a table of another kind.
pub(super) fn without_postscript(text: &str) -> &str {
    let lines = || text.split_inclusive('\n');
    let count = pipe_table_end(lines().map(str::trim)).or_else(|| fenced_end(lines().map(str::trim)));
    count.map_or(text, |count| &text[..lines().take(count).map(str::len).sum::<usize>()])
}

fn pipe_table_end<'a>(lines: impl Iterator<Item = &'a str> + Clone) -> Option<usize> {
    let is_rule = |line: &str| line.contains('|') && line.contains('-') && line.chars().all(|at| "-|: ".contains(at));
    let is_table = lines.clone().any(is_rule) || lines.clone().filter(|line| line.starts_with('|')).count() > 1;
    (1..).zip(lines).filter(|(_, line)| is_table && line.contains('|')).map(|(count, _)| count).last()
}

/// The table is the longest fenced block. It goes on in later ones whose rows have as many separators.
fn fenced_end<'a>(lines: impl Iterator<Item = &'a str>) -> Option<usize> {
    let (mut blocks, mut opening, mut separators) = (Vec::new(), None, 0);
    for (at, line) in lines.enumerate().filter(|(_, line)| !line.is_empty()) {
        if !is_fence(line) {
            separators = line.matches([',', ';', '\t']).count();
        } else if let Some(start) = opening.take() {
            blocks.push((start..at, separators));
        } else {
            opening = Some(at);
        }
    }
    let (_, width) = blocks.iter().filter(|(block, _)| block.len() > 2).max_by_key(|(block, _)| block.len())?;
    blocks.iter().rfind(|(_, own)| own == width).map(|(block, _)| block.end)
}
