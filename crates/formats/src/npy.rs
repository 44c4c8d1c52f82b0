//! NumPy's `.npy` arrays. They are written little-endian in C order, and read in any order and number type.
//!
//! ```
//! use aldini_formats::npy;
//!
//! let bytes = npy::to_bytes(&[2, 2], &[1.0_f32, 2.0, 3.0, 4.0]);
//! let array = npy::read::<f64>(&bytes)?;
//! assert_eq!((array.shape, array.values), (vec![2, 2], vec![1.0, 2.0, 3.0, 4.0]));
//! # Ok::<(), aldini_formats::FormatError>(())
//! ```

use std::io::{self, Read, Write};
use std::marker::PhantomData;

use crate::error::{FormatError, Result, damaged, invalid, quoted};
use crate::scalar::{ByteOrder, Scalar};

const MAGIC: &[u8] = b"\x93NUMPY";
const LONGEST_HEADER: usize = 1 << 16;
const MOST_AXES: usize = 32;

/// A number type that arrays are read as and written in. Only this crate implements it.
pub trait Element: Copy + Into<f64> + sealed::Sealed {}

mod sealed {
    pub trait Sealed: bytemuck::Pod {
        /// NumPy's name for the type, little-endian.
        const DESCR: &str;
        fn nearest(value: f64) -> Self;
    }
}

macro_rules! elements {
    ($($type:ty: $descr:literal),*) => {$(
        impl Element for $type {}
        impl sealed::Sealed for $type {
            const DESCR: &str = $descr;
            fn nearest(value: f64) -> Self {
                value as Self
            }
        }
    )*};
}
elements!(u8: "|u1", u16: "<u2", u32: "<u4", i32: "<i4", f32: "<f4", f64: "<f8");

/// An array in C order: the last axis runs fastest.
#[derive(Debug, Clone, PartialEq)]
pub struct Array<T> {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The values.
    pub values: Vec<T>,
}

/// Reads a whole array, converting its values to `T`. One that `T` cannot hold exactly is refused.
pub fn read<T: Element>(bytes: &[u8]) -> Result<Array<T>> {
    Reader::new(bytes)?.read_all()
}

/// Writes a whole array, or fails if the values do not fill the shape.
pub fn write<T: Element>(out: &mut impl Write, shape: &[usize], values: &[T]) -> io::Result<()> {
    if shape.iter().product::<usize>() != values.len() {
        let message = format!("{} values do not fill the shape {shape:?}", values.len());
        return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
    }
    write_header::<T>(out, shape)?;
    write_values(out, values)
}

/// The file of a whole array.
///
/// # Panics
/// If the values do not fill the shape.
pub fn to_bytes<T: Element>(shape: &[usize], values: &[T]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(128 + size_of_val(values));
    write(&mut bytes, shape, values).expect("the values fill the shape");
    bytes
}

// The header is written and read here, not by `npyz` or `ndarray-npy`. Neither spells it as NumPy does, so every
// stored array would change its bytes. Both set aside whatever length a file claims for it, and refuse the `(2L, 3L)`
// of Python 2; `npyz` also multiplies the sides unchecked.

/// Starts an array that [`write_values`] then fills, and tells the header's length, a multiple of 64 bytes.
pub fn write_header<T: Element>(out: &mut impl Write, shape: &[usize]) -> io::Result<u64> {
    let sides = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
    let comma = if shape.len() == 1 { "," } else { "" };
    let fields = format!("{{'descr': '{}', 'fortran_order': False, 'shape': ({sides}{comma}), }}", T::DESCR);
    let prefix = MAGIC.len() + 4;
    let total = (prefix + fields.len() + 1).next_multiple_of(64);
    let length = u16::try_from(total - prefix).map_err(io::Error::other)?;
    let padded = format!("{fields:0$}\n", total - prefix - 1);
    out.write_all(&[MAGIC, &[1, 0], &length.to_le_bytes(), padded.as_bytes()].concat())?;
    Ok(total as u64)
}

/// Writes the next values of an array.
pub fn write_values<T: Element>(out: &mut impl Write, values: &[T]) -> io::Result<()> {
    let bytes: &[u8] = bytemuck::cast_slice(values);
    if cfg!(target_endian = "little") {
        return out.write_all(bytes);
    }
    let swapped = bytes.chunks(size_of::<T>()).flat_map(|value| value.iter().rev().copied());
    out.write_all(&swapped.collect::<Vec<_>>())
}

/// Reads an array's header at once, and its values a piece at a time.
#[derive(Debug)]
pub struct Reader<R, T> {
    source: R,
    header: Header,
    unread: usize,
    element: PhantomData<T>,
}

impl<R: Read, T: Element> Reader<R, T> {
    /// Reads the header, and no further.
    pub fn new(mut source: R) -> Result<Self> {
        let header = Header::read(&mut source)?;
        let count = header.shape.iter().try_fold(1_usize, |count, &side| count.checked_mul(side));
        let unread = count.ok_or_else(|| damaged(format!("the shape {:?} is too large to count", header.shape)))?;
        Ok(Self { source, header, unread, element: PhantomData })
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.header.shape
    }

    /// Where in the file the values start.
    pub fn data_offset(&self) -> u64 {
        self.header.length as u64
    }

    /// Fills `values` with the next ones in C order. Only [`read_all`](Self::read_all) takes Fortran order.
    pub fn read_into(&mut self, values: &mut [T]) -> Result<()> {
        if self.header.is_transposed() {
            return Err(invalid("the array is in Fortran order", "save numpy.ascontiguousarray of it"));
        }
        self.fill(values)
    }

    /// Reads the array, none of which may have been read before. Memory grows only as values arrive.
    pub fn read_all(mut self) -> Result<Array<T>> {
        const BATCH: usize = 1 << 18;
        let (count, mut values) = (self.header.shape.iter().product(), Vec::new());
        while values.len() < count {
            let start = values.len();
            if start == values.capacity() {
                values.reserve_exact((count - start).min(start.max(BATCH)));
            }
            values.resize(start + (count - start).min(BATCH), T::zeroed());
            self.fill(&mut values[start..])?;
        }
        if self.header.is_transposed() {
            values = to_c_order(&values, &self.header.shape);
        }
        Ok(Array { shape: self.header.shape, values })
    }

    fn fill(&mut self, values: &mut [T]) -> Result<()> {
        self.unread = self.unread.checked_sub(values.len()).ok_or(FormatError::Truncated("values"))?;
        if self.header.descr == T::DESCR && cfg!(target_endian = "little") {
            let bytes = bytemuck::cast_slice_mut(values);
            return self.source.read_exact(bytes).map_err(|error| FormatError::reading("values", error));
        }
        let (mut next, mut inexact) = (0, None);
        self.header.scalar.stream(&mut self.source, self.header.order, values.len(), "values", |value| {
            values[next] = T::nearest(value);
            let kept: f64 = values[next].into();
            if kept != value && !kept.is_nan() {
                inexact.get_or_insert(value);
            }
            next += 1;
        })?;
        inexact.map_or(Ok(()), |value| {
            let cause = format!("the array holds {value}, which does not fit the type {}", std::any::type_name::<T>());
            Err(invalid(cause, "save it in that type"))
        })
    }
}

/// Reorders values whose first axis runs fastest so that the last does.
pub(crate) fn to_c_order<T: Copy>(values: &[T], shape: &[usize]) -> Vec<T> {
    let source = |mut rest: usize| {
        shape.iter().rev().fold(0, |offset, &side| {
            let index = rest % side;
            rest /= side;
            offset * side + index
        })
    };
    (0..values.len()).map(|offset| values[source(offset)]).collect()
}

#[derive(Debug)]
struct Header {
    descr: String,
    scalar: Scalar,
    order: ByteOrder,
    fortran_order: bool,
    shape: Vec<usize>,
    length: usize,
}

impl Header {
    fn read(source: &mut impl Read) -> Result<Self> {
        let mut next = |count: usize| {
            let mut bytes = vec![0; count];
            source.read_exact(&mut bytes).map(|()| bytes).map_err(|error| FormatError::reading("header", error))
        };
        let width = match next(MAGIC.len() + 2)?.strip_prefix(MAGIC) {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            _ => return Err(invalid("this is not a NumPy .npy file", "write one array with numpy.save")),
        };
        let length = next(width)?.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
        if length > LONGEST_HEADER {
            return Err(damaged(format!("the header claims to be {length} bytes long")));
        }
        let fields = String::from_utf8_lossy(&next(length)?).replace('"', "'").replace(' ', "");
        let between = |start: &str, end: char| Some(fields.split_once(start)?.1.split_once(end)?.0);
        let descr = between("'descr':'", '\'').unwrap_or("a record").to_owned();
        let (scalar, order) = number_type(&descr).ok_or_else(|| {
            invalid(format!("the array holds {}, not plain numbers", quoted(&descr)), "save it as float64")
        })?;
        let sides = between("'shape':(", ')').map(|sides| sides.split_terminator(','));
        let shape = sides.and_then(|sides| sides.map(|side| side.trim_end_matches('L').parse().ok()).collect());
        let shape = shape.filter(|shape: &Vec<usize>| shape.len() <= MOST_AXES);
        let fortran_order = fields.contains("'fortran_order':True");
        match shape {
            Some(shape) if fortran_order || fields.contains("'fortran_order':False") => {
                Ok(Self { descr, scalar, order, fortran_order, shape, length: MAGIC.len() + 2 + width + length })
            }
            _ => Err(damaged("the header gives no shape or no order")),
        }
    }

    fn is_transposed(&self) -> bool {
        self.fortran_order && self.shape.iter().filter(|&&side| side > 1).count() > 1
    }
}

fn number_type(descr: &str) -> Option<(Scalar, ByteOrder)> {
    let (order, name) = match descr.split_at_checked(1)? {
        ("<" | "|", name) => (ByteOrder::Little, name),
        (">", name) => (ByteOrder::Big, name),
        _ => return None,
    };
    let scalar = match name {
        "u1" | "b1" => Scalar::U8,
        "i1" => Scalar::I8,
        "u2" => Scalar::U16,
        "i2" => Scalar::I16,
        "u4" => Scalar::U32,
        "i4" => Scalar::I32,
        "u8" => Scalar::U64,
        "i8" => Scalar::I64,
        "f4" => Scalar::F32,
        "f8" => Scalar::F64,
        _ => return None,
    };
    Some((scalar, order))
}
