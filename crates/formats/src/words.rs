//! The words of a text that need not be UTF-8.

use std::str::FromStr;

use crate::error::{Result, damaged, quoted};

#[derive(Clone)]
pub(crate) struct Words<'a>(&'a [u8]);

impl<'a> Words<'a> {
    pub(crate) fn new(text: &'a [u8]) -> Self {
        Self(text)
    }

    pub(crate) fn before_comment(line: &'a [u8]) -> Self {
        Self(line.split(|&byte| byte == b'#').next().unwrap_or_default())
    }

    pub(crate) fn rest(&self) -> &'a [u8] {
        self.0
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.trim_ascii_start().is_empty()
    }

    pub(crate) fn number<T: FromStr>(&mut self) -> Result<T> {
        parse(self.next().ok_or_else(|| damaged("a number is missing"))?)
    }

    pub(crate) fn numbers<T: FromStr + Copy + Default, const N: usize>(&mut self) -> Result<[T; N]> {
        array_of(|| self.number())
    }
}

impl<'a> Iterator for Words<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let text = self.0.trim_ascii_start();
        let (word, rest) = text.split_at(text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len()));
        self.0 = rest;
        (!word.is_empty()).then_some(word)
    }
}

#[inline]
pub(crate) fn parse<T: FromStr>(word: &[u8]) -> Result<T> {
    let number = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
    number.ok_or_else(|| damaged(format!("{} is not the kind of number that belongs here", quoted(word))))
}

/// The next `N` results of `read`.
#[inline]
pub(crate) fn array_of<T: Copy + Default, const N: usize>(mut read: impl FnMut() -> Result<T>) -> Result<[T; N]> {
    let mut values = [T::default(); N];
    for value in &mut values {
        *value = read()?;
    }
    Ok(values)
}
