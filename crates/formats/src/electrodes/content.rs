//! Chooses a reader by what a file holds. Its ending decides only between layouts of bare numbers that look alike.

use super::columns::Columns;
use super::sites::Sites;
use super::{Format, angles, brainsight, brainvision, eeglab, elc, hpts, neuroscan, polhemus, rows, simnibs, zeffiro};
use crate::error::Result;
use crate::table::TextTable;

pub(super) fn read(text: &str, ending: Format, sites: &mut Sites) -> Result<()> {
    let is_xml_with = |tag: &str| text.trim_start().starts_with('<') && text.contains(tag);
    if is_xml_with("<CapTrakElectrode") {
        brainvision::read_bvct(text, sites)
    } else if is_xml_with("<Electrode") {
        brainvision::read_bvef(text, sites)
    } else if brainsight::is_export(text) {
        brainsight::read(text, sites)
    } else if polhemus::is_probe(text) {
        polhemus::read_probe(text, sites)
    } else if elc::is_elc(text) {
        elc::read(text, sites)
    } else {
        read_columns(text, ending, sites)
    }
}

fn read_columns(text: &str, ending: Format, sites: &mut Sites) -> Result<()> {
    let table = TextTable::from_text(text, 3)?;
    // A quotation mark that is sound in this table may seem open in one that is split another way.
    let [pairs, words] = [TextTable::from_text(text, 2), TextTable::from_words(text)]
        .map(|other| other.unwrap_or_else(|_| table.clone()));
    if simnibs::is_cap(&table)? {
        return simnibs::read(&table, sites);
    }
    let header = Columns::find(&table)?.map(|(header, _)| header);
    if let Some(header) = &header {
        if eeglab::is_channel_table(header) || ending == Format::Ced {
            return eeglab::read_ced(&table, sites);
        }
        // A comment may describe the columns of one of the layouts below.
        if table.rows().any(|row| row.line() == header.line()) {
            return rows::read(&table, sites);
        }
    } else {
        for table in [&pairs, &words] {
            let Some(columns) = angles::Columns::find(table)? else { continue };
            // The CSD toolbox heads its columns with blanks, and has x, y and z beside its angles.
            let is_cartesian = Columns::find(table)?.is_some();
            return if is_cartesian { rows::read(table, sites) } else { angles::read_table(table, &columns, sites) };
        }
    }
    match ending {
        _ if neuroscan::is_dat(&words) => neuroscan::read(&words, sites),
        _ if polhemus::is_pos(&words, ending == Format::Pos) => polhemus::read_pos(&words, sites),
        Format::Hpts => hpts::read(&words, sites),
        Format::Locs => eeglab::read_locs(&words, sites),
        Format::Sph => eeglab::read_sph(&words, sites),
        _ if header.is_none() && angles::is_besa(&words, ending == Format::Elp) => {
            angles::read_besa(&words, ending == Format::Elp, sites)
        }
        _ if hpts::is_hpts(&words) => hpts::read(&words, sites),
        _ if header.is_none() && eeglab::is_locs(&words) => eeglab::read_locs(&words, sites),
        // What follows was not known by its content, so its own reader says what is wrong with it.
        Format::Elc => elc::read(text, sites),
        Format::Bvct => brainvision::read_bvct(text, sites),
        Format::Ced => eeglab::read_ced(&table, sites),
        Format::Zeffiro => zeffiro::read(&table, sites),
        _ => rows::read(&table, sites),
    }
}
