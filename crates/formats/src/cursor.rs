//! A checked walk through a file that is binary, text or a mixture.

use std::str::FromStr;

use crate::error::{FormatError, Result, damaged};
use crate::limits::Limit;
use crate::scalar::{ByteOrder, Scalar};
use crate::words::{self, Words, array_of};

pub(crate) struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    /// Where the latest line or word starts.
    token: usize,
    pub(crate) order: ByteOrder,
    /// Whether [`value`](Self::value) reads words rather than bytes.
    pub(crate) is_text: bool,
    /// The part of the file being read, for messages.
    pub(crate) part: &'static str,
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(bytes: &'a [u8], order: ByteOrder) -> Self {
        Self { bytes, at: 0, token: 0, order, is_text: false, part: "header" }
    }

    pub(crate) fn text(bytes: &'a [u8]) -> Self {
        Self { is_text: true, ..Self::new(bytes, ByteOrder::Little) }
    }

    pub(crate) fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    #[inline]
    pub(crate) fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let Some(taken) = self.rest().get(..count) else { return Err(FormatError::Truncated(self.part)) };
        self.at += count;
        Ok(taken)
    }

    /// The next number: a word in text, and otherwise a value of this type.
    #[inline]
    pub(crate) fn value(&mut self, scalar: Scalar) -> Result<f64> {
        if self.is_text {
            return if scalar.is_integer() { Ok(self.number::<i64>()? as f64) } else { self.number() };
        }
        let mut found = 0.0;
        scalar.for_each(self.take(scalar.size())?, self.order, |value| found = value);
        Ok(found)
    }

    pub(crate) fn values<const N: usize>(&mut self, scalar: Scalar) -> Result<[f64; N]> {
        array_of(|| self.value(scalar))
    }

    pub(crate) fn i32(&mut self) -> Result<i32> {
        Ok(self.value(Scalar::I32)? as i32)
    }

    /// The next number, which counts or names something and so is not negative.
    #[inline]
    pub(crate) fn whole(&mut self, scalar: Scalar) -> Result<u64> {
        let value = self.value(scalar)?;
        if value == value as u64 as f64 {
            return Ok(value as u64);
        }
        Err(self.placed(damaged(format!("{value} stands where the {} should have a count or an index", self.part))))
    }

    /// A claimed count, if it is within the limit and the rest of the file has `least_bytes` for each item.
    pub(crate) fn plausible(&self, count: u64, limit: Limit, least_bytes: usize) -> Result<usize> {
        let count = limit.check(count)?;
        if count.saturating_mul(least_bytes) > self.rest().len() {
            Err(FormatError::Truncated(self.part))
        } else {
            Ok(count)
        }
    }

    /// The rest of this line. Its ending may be LF, CRLF or CR.
    pub(crate) fn line(&mut self) -> Option<&'a [u8]> {
        let rest = Some(self.rest()).filter(|rest| !rest.is_empty())?;
        let (line, after) =
            rest.split_at(rest.iter().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(rest.len()));
        self.token = self.at;
        self.at += line.len() + if after.starts_with(b"\r\n") { 2 } else { after.len().min(1) };
        Some(line)
    }

    /// The words of the next line that has any before a `#`.
    pub(crate) fn row(&mut self) -> Option<Words<'a>> {
        std::iter::from_fn(|| self.line()).map(Words::before_comment).find(|words| !words.is_empty())
    }

    /// Reads the next row, which must be there, and gives any fault its line.
    pub(crate) fn with_row<T>(&mut self, read: impl FnOnce(&mut Words<'a>) -> Result<T>) -> Result<T> {
        let Some(mut row) = self.row() else { return Err(FormatError::Truncated(self.part)) };
        read(&mut row).map_err(|error| self.placed(error))
    }

    /// The next word, on whichever line it is.
    #[inline]
    pub(crate) fn word(&mut self) -> Option<&'a [u8]> {
        let mut words = Words::new(self.rest());
        let word = words.next()?;
        self.at = self.bytes.len() - words.rest().len();
        self.token = self.at - word.len();
        Some(word)
    }

    #[inline]
    pub(crate) fn number<T: FromStr>(&mut self) -> Result<T> {
        let Some(word) = self.word() else { return Err(FormatError::Truncated(self.part)) };
        words::parse(word).map_err(|error| self.placed(error))
    }

    /// Adds the line of the latest word or row, if this is text.
    pub(crate) fn placed(&self, error: FormatError) -> FormatError {
        let ends = |end: u8| self.bytes[..self.token].iter().filter(|&&byte| byte == end).count();
        if self.is_text { error.at_line(1 + ends(b'\n').max(ends(b'\r'))) } else { error }
    }
}
