//! Words with measured numbers among them, so that the same words of many subjects become one phrase with ranges.

use std::fmt;

use aldini_report::significant;
use serde_json::Value;

use super::references::Reference;

/// Joins words, numbers, references and other phrases. A JSON value is a setting, and stands as it was written.
macro_rules! phrase {
    ($($part:expr),* $(,)?) => {
        $crate::methods::phrase::Phrase::default()$(.and($part))*
    };
}
pub(super) use phrase;

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Phrase(Vec<Part>);

#[derive(Debug, Clone, PartialEq)]
enum Part {
    Words(String),
    Number([f64; 2], Form),
    Citation(&'static Reference),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// With all of its digits, up to six.
    Plain,
    Digits(usize),
    /// With commas between its thousands.
    Count,
}

impl Form {
    /// A value that is missing shows as a question mark.
    pub fn of(self, value: impl Into<Option<f64>>) -> Phrase {
        value.into().map_or_else(|| "?".into(), |value| Phrase(vec![Part::Number([value; 2], self)]))
    }

    fn write(self, value: f64) -> String {
        let plain = || format!("{value:.5e}").parse::<f64>().unwrap_or(value).to_string().replace('-', "−");
        match self {
            Self::Plain => plain(),
            Self::Digits(digits) => significant(value, digits),
            Self::Count => grouped(value as usize),
        }
    }
}

/// A count with commas between its thousands.
pub(crate) fn grouped(count: usize) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

impl Phrase {
    pub fn and(mut self, more: impl Into<Self>) -> Self {
        self.0.extend(more.into().0);
        self
    }

    /// "a, b and c", with any word before the last.
    pub fn list(items: impl IntoIterator<Item: Into<Self>>, last: &str) -> Self {
        let items: Vec<Self> = items.into_iter().map(Into::into).collect();
        let count = items.len();
        let before = |at: usize| {
            if at == 0 {
                ""
            } else if at + 1 == count {
                last
            } else {
                ", "
            }
        };
        items.into_iter().enumerate().fold(Self::default(), |list, (at, item)| list.and(before(at)).and(item))
    }

    pub fn all(items: impl IntoIterator<Item: Into<Self>>) -> Self {
        Self::list(items, " and ")
    }

    /// Widens the ranges by another phrase's numbers if it has the same words, and says whether it has.
    pub fn absorb(&mut self, other: &Self) -> bool {
        let agree =
            |(own, other): (&Part, &Part)| matches!((own, other), (Part::Number(..), Part::Number(..))) || own == other;
        let is_alike = self.0.len() == other.0.len() && self.0.iter().zip(&other.0).all(agree);
        for pair in self.0.iter_mut().zip(&other.0).filter(|_| is_alike) {
            if let (Part::Number(own, _), Part::Number(other, _)) = pair {
                *own = [own[0].min(other[0]), own[1].max(other[1])];
            }
        }
        is_alike
    }

    pub fn references(&self) -> impl Iterator<Item = &'static Reference> {
        self.0.iter().filter_map(|part| if let Part::Citation(reference) = part { Some(*reference) } else { None })
    }
}

impl fmt::Display for Phrase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|part| match part {
            Part::Words(words) => f.write_str(&words.replace(char::is_control, " ")),
            Part::Citation(reference) => write!(f, " ({})", reference.short),
            Part::Number(range, form) => match range.map(|value| form.write(value)) {
                [low, high] if low == high => f.write_str(&low),
                [low, high] => write!(f, "{low} to {high}"),
            },
        })
    }
}

impl From<String> for Phrase {
    fn from(words: String) -> Self {
        Self(vec![Part::Words(words)])
    }
}

impl From<&str> for Phrase {
    fn from(words: &str) -> Self {
        words.to_owned().into()
    }
}

impl From<&Value> for Phrase {
    fn from(value: &Value) -> Self {
        value.as_str().map_or_else(|| Form::Plain.of(value.as_f64()), Self::from)
    }
}

impl From<&'static Reference> for Phrase {
    fn from(reference: &'static Reference) -> Self {
        Self(vec![Part::Citation(reference)])
    }
}

impl From<Option<Phrase>> for Phrase {
    fn from(phrase: Option<Phrase>) -> Self {
        phrase.unwrap_or_default()
    }
}
