//! A matrix laid out for passes that read it from first row to last.

use std::ops::Range;

use rayon::prelude::*;

use crate::memory::reserve;
use crate::sparse::{RowWriter, in_waves};

/// Rows are padded to a multiple of this many entries, which makes the end of the inner loop easier to predict.
pub(super) const GROUP: usize = 4;
/// Groups that are summed while a row comes from memory.
const LEAD: usize = 64;
/// Groups after which a row is taken to have left the core's own cache.
const RECENT: u32 = 700;

/// A padded matrix in single precision, in two arrays: the processor loses track of more streams than that.
#[derive(Debug)]
pub(super) struct Packed {
    /// One more than there are rows.
    heads: Vec<Head>,
    groups: Vec<Group>,
    /// Every column is below it.
    width: usize,
}

/// What a pass needs of a row besides its entries.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Head {
    /// Its first group.
    pub start: u32,
    /// The row of the result that it gives.
    pub target: u32,
    /// The factor of that row's own value.
    pub factor: f32,
}

/// The processor cannot foresee which rows of the vector a pass will read, and waiting for them would take most of the
/// time. So each group of entries also names one row to fetch, which a later group needs and no recent one has used.
#[derive(Debug, Clone, Copy)]
pub(super) struct Group {
    pub columns: [u32; GROUP],
    pub values: [f32; GROUP],
    pub upcoming: u32,
}

impl Packed {
    /// Builds a matrix of about `entries` entries. `head` gives the target and the factor at each place, and `fill`
    /// writes a target's entries.
    pub fn new(
        [height, width, entries]: [usize; 3],
        head: impl Fn(usize) -> (usize, f32) + Sync,
        fill: impl Fn(usize, &mut RowWriter<f32>) + Sync,
    ) -> Self {
        let (mut heads, mut groups) = (reserve(height + 1), reserve(entries / GROUP + height));
        heads.par_extend((0..height).into_par_iter().map(&head).map(|(target, factor)| Head {
            start: 0,
            target: target as u32,
            factor,
        }));
        let mut starts: Vec<u32> = reserve(height + 1);
        starts.push(0);
        let fill_rows = |_: &mut (), places: Range<usize>, writer: &mut RowWriter<f32>| {
            for head in &heads[places] {
                fill(head.target as usize, writer);
                writer.pad(GROUP);
                writer.end_row();
            }
        };
        in_waves(
            [height, width],
            || (),
            fill_rows,
            |writer| {
                let start =
                    |end| u32::try_from(groups.len() + end / GROUP).expect("a level has fewer than 2³⁴ entries");
                starts.extend(writer.ends.iter().map(start));
                let each = writer.columns.as_chunks().0.iter().zip(writer.values.as_chunks().0);
                groups.extend(each.map(|(&columns, &values)| Group { columns, values, upcoming: columns[0] }));
            },
        );
        heads.push(Head::default());
        assert_eq!(starts.len(), heads.len());
        heads.iter_mut().zip(starts).for_each(|(head, start)| head.start = start);
        groups.par_chunks_mut(1 << 14).for_each(plan);
        Self { heads, groups, width }
    }

    pub fn len(&self) -> usize {
        self.heads.len() - 1
    }

    /// The heads, the groups and the width. No head starts beyond the groups.
    pub fn parts(&self) -> (&[Head], &[Group], usize) {
        (&self.heads, &self.groups, self.width)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.heads) + size_of_val(&*self.groups)
    }
}

/// Gives each column that would miss the cache to the latest free group that is at least `LEAD` before its use.
fn plan(groups: &mut [Group]) {
    // A model of the cache: for each place in it, the column that was there last, and when.
    let mut cache = [(u32::MAX, 0); 1 << 13];
    let (mut misses, mut count) = (vec![(0, 0); GROUP * groups.len()], 0);
    for (now, group) in (0..).zip(&*groups) {
        // All reads come first: a read may have to wait for every earlier write's address.
        let (columns, places) =
            (group.columns, group.columns.map(|column| (column.wrapping_mul(0x9E37_79B9) >> 19) as usize));
        let last = places.map(|place| cache[place]);
        for at in 0..GROUP {
            cache[places[at]] = (columns[at], now);
            misses[count] = (columns[at], now);
            let is_padding = at > 0 && columns[at] == columns[at - 1];
            count += usize::from(!is_padding & ((last[at].0 != columns[at]) | (now - last[at].1 > RECENT)));
        }
    }
    let mut taken = groups.len();
    for &(column, needed) in misses[..count].iter().rev() {
        if let Some(slot) = (needed as usize).checked_sub(LEAD).min(taken.checked_sub(1))
            && needed - slot as u32 <= RECENT
        {
            (groups[slot].upcoming, taken) = (column, slot);
        }
    }
}
