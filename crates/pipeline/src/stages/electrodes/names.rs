//! Finding the electrode that a user's name means.

use aldini_electrodes::standard::newer_name;

use crate::settings::nearest;
use crate::{Error, Result};

/// Whether two names differ in nothing but their letter case and the blanks around them.
pub(super) fn is_same(one: &str, other: &str) -> bool {
    one.trim().to_lowercase() == other.trim().to_lowercase()
}

/// The position of a name in a list, in any letter case. T3 to T6 and T7, T8, P7 and P8 stand for each other where the
/// list has only one of a pair. `subject` is where the user wrote the name.
pub(crate) fn find_name<'a>(name: &str, names: impl Iterator<Item = &'a str> + Clone, subject: &str) -> Result<usize> {
    let site = newer_name(name.trim()).unwrap_or(name);
    let renamed = || names.clone().position(|known| is_same(newer_name(known).unwrap_or(known), site));
    names.clone().position(|known| is_same(known, name)).or_else(renamed).ok_or_else(|| {
        let first =
            || format!("the cap's first electrodes are {}", names.clone().take(6).collect::<Vec<_>>().join(", "));
        let remedy = nearest(name, names.clone()).map_or_else(first, |near| format!("did you mean `{near}`?"));
        Error::input(subject, format!("there is no electrode `{name}`")).remedy(remedy)
    })
}
