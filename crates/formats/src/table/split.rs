//! Finds a table's separator, and splits the table with it.

use super::{Row, number, write};
use crate::error::{Result, invalid};

/// In order of trust. A space stands for any run of blanks.
const SEPARATORS: [u8; 5] = *b"\t;,| ";

pub(super) fn separator(text: &str, numbers_per_row: usize) -> u8 {
    stated(text).unwrap_or_else(|| likeliest(text, numbers_per_row))
}

/// Excel's way to state the separator: a first line of `sep=;`.
fn stated(text: &str) -> Option<u8> {
    text.lines().next()?.trim_matches('"').strip_prefix("sep=")?.bytes().next().filter(u8::is_ascii)
}

pub(super) fn rows(text: &str, separator: u8) -> Result<Vec<Row>> {
    let rows: Vec<_> = split(text, separator).skip(usize::from(stated(text).is_some())).collect();
    // A note may run over several lines, but a cell that holds a whole row comes from a quote left open.
    let is_row = |line: &str| line.split(char::from(separator)).skip(1).any(number::is_number);
    match rows.iter().find(|row| row.cells.iter().any(|cell| cell.lines().skip(1).any(is_row))) {
        Some(row) => Err(invalid("a quotation mark is not closed", "close or remove it").at_line(row.line)),
        None => Ok(rows),
    }
}

/// The most trusted separator that yields data rows. Blanks split titles and names too, so they need a clear lead.
fn likeliest(text: &str, numbers_per_row: usize) -> u8 {
    const SAMPLED_ROWS: usize = 500;
    let is_data = |row: &Row| !row.is_comment && row.cells.len() > 1 && row.count_numbers() >= numbers_per_row;
    let scores = SEPARATORS.map(|separator| split(text, separator).take(SAMPLED_ROWS).filter(is_data).count());
    let best = scores.into_iter().max().unwrap_or(0);
    let scored = SEPARATORS.into_iter().zip(scores).find(|&(_, score)| score > 0 && 2 * score >= best);
    let present = || SEPARATORS.into_iter().find(|separator| text.as_bytes().contains(separator));
    scored.map(|(separator, _)| separator).or_else(present).unwrap_or(b',')
}

fn split(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let (mut rest, mut next_line) = (text, 1);
    let rows = std::iter::from_fn(move || {
        if rest.is_empty() {
            return None;
        }
        let (start, line) = (rest, next_line);
        let comment = ["#", "%", "//"].iter().find_map(|mark| rest.trim_start_matches(' ').strip_prefix(mark));
        let cells = match comment {
            Some(comment) => {
                let (mut words, after) = comment.split_once('\n').unwrap_or((comment, ""));
                rest = after;
                take_cells(&mut words, separator)
            }
            None => take_cells(&mut rest, separator),
        };
        next_line += start[..start.len() - rest.len()].matches('\n').count();
        Some(Row { line, cells, is_comment: comment.is_some() })
    });
    rows.filter(|row| !row.cells.is_empty() && !row.is_decoration())
}

/// Takes one row from the front of the text. Quotes follow RFC 4180, but blanks may stand around them.
fn take_cells(rest: &mut &str, separator: u8) -> Vec<String> {
    let separates =
        |letter: char| if separator == b' ' { letter.is_whitespace() } else { letter == char::from(separator) };
    let pads = |letter: char| letter != '\n' && letter.is_whitespace() && (separator == b' ' || !separates(letter));
    let mut cells = Vec::new();
    loop {
        *rest = rest.trim_start_matches(pads);
        let mut cell = String::new();
        let mut is_quoted = false;
        while let Some(inside) = rest.strip_prefix('"') {
            if is_quoted {
                cell.push('"');
            }
            let (part, after) = inside.split_once('"').unwrap_or((inside, ""));
            cell.push_str(part);
            (*rest, is_quoted) = (after, true);
        }
        let (part, after) =
            rest.split_at(rest.find(|letter| letter == '\n' || separates(letter)).unwrap_or(rest.len()));
        cell.push_str(part);
        let invisible = |letter: char| letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}');
        cells.push(write::unguarded(cell.trim_matches(invisible)).to_owned());
        let mut letters = after.chars();
        let end = letters.next();
        *rest = letters.as_str();
        if end.is_none_or(|letter| letter == '\n') {
            break;
        }
    }
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}
