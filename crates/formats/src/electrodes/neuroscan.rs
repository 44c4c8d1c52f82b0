//! Neuroscan's digitised `.dat`: a name, the code of a letter for the kind of point, and a position.

use aldini_model::cap::CapSite;

use super::columns::Columns;
use super::sites::Sites;
use crate::error::{Result, invalid};
use crate::table::{Row, TextTable};

/// The letter that stands before the position: Electrode, reference (X), Nasion, Left, Right, Centroid, or a blank for
/// a point of the head's shape, which may lack a name.
fn kind(row: &Row) -> Option<u8> {
    let code = row.text(row.cells().len().checked_sub(4)?).parse().ok()?;
    b"EXNLRC ".contains(&code).then_some(code)
}

pub(super) fn is_dat(words: &TextTable) -> bool {
    let is_electrode = |row: &&Row| row.cells().len() == 5 && kind(row) == Some(b'E');
    words.rows().filter(is_electrode).count() > 1 && 2 * words.rows().filter_map(kind).count() > words.rows().count()
}

pub(super) fn read(words: &TextTable, sites: &mut Sites) -> Result<()> {
    sites.cap.may_be_in_head_frame = true;
    for row in words.rows().skip_while(|row| row.count_numbers() < 2) {
        let remedy = "each line is a name, a code such as 69 for an electrode, then x, y and z";
        let unknown = || invalid("this is not a digitised point", remedy).at_line(row.line());
        let (kind, x) = (kind(row).ok_or_else(unknown)?, row.cells().len() - 3);
        let position = Columns::at(None, x).position(words, row)?.ok_or_else(unknown)?;
        match kind {
            b'N' => sites.add_touch("nasion", position),
            b'L' => sites.add_touch("lpa", position),
            b'R' => sites.add_touch("rpa", position),
            b'E' | b'X' if x > 1 => sites.add(CapSite::new(row.cells()[..x - 1].join(" "), position))?,
            b'E' | b'X' => return Err(unknown()),
            _ => {}
        }
    }
    sites.average_touches()
}
