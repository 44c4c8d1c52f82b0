//! NIfTI headers. The `nifti` crate parses version 1; what the fields mean is worked out here, for both versions.

use aldini_model::{Affine, WorldPoint};
use nifti::{Endianness, NiftiHeader};

use super::{Layout, TensorHint, no_orientation, rounded_grid, shape_and_frames};
use crate::cursor::Cursor;
use crate::error::{FormatError, Result, damaged, invalid};
use crate::scalar::{ByteOrder, Scalar};
use crate::{Parsed, Space};

const HEADER_1: u32 = 348;
const HEADER_2: u32 = 540;
pub(super) const LONGEST_HEADER: u64 = HEADER_2 as u64;

/// The two transforms of one header differ by rounding, and by any shear, which a qform cannot hold.
const AGREEMENT_MM: f64 = 0.5;

pub(super) fn is_nifti(start: &[u8]) -> bool {
    size_and_order(start).is_some()
}

/// A header begins with its own size.
fn size_and_order(start: &[u8]) -> Option<(u32, ByteOrder)> {
    let &first = start.first_chunk()?;
    let readings = [(u32::from_le_bytes(first), ByteOrder::Little), (u32::from_be_bytes(first), ByteOrder::Big)];
    readings.into_iter().find(|(size, _)| matches!(*size, HEADER_1 | HEADER_2))
}

pub(super) fn layout(start: &[u8]) -> Result<Parsed<Layout>> {
    let fields = match size_and_order(start) {
        Some((HEADER_2, order)) => Fields::version_2(start, order)?,
        _ => Fields::version_1(start)?,
    };
    let axes = fields.dim[1..].get(..fields.dim[0] as usize);
    let (shape, frames) = shape_and_frames(axes.unwrap_or_default())?;
    let Parsed { value: (transform, space), warnings } = fields.voxel_to_world(shape)?;
    if !(0.0..1e12).contains(&fields.vox_offset) {
        return Err(damaged(format!("the header puts the voxels at byte {}", fields.vox_offset)));
    }
    // Some writers leave the offset at 0 in a single file, where the voxels then follow the extension flag.
    let least_offset = if fields.is_pair { 0 } else { u64::from(fields.size) + 4 };
    let is_scaled = fields.scl_slope.is_finite() && fields.scl_slope != 0.0;
    let value = Layout {
        grid: rounded_grid(shape, &transform)?,
        space,
        frames,
        tensor_hint: fields.tensor_hint,
        scalar: scalar(fields.datatype)?,
        order: fields.order,
        offset: least_offset.max(fields.vox_offset as u64),
        is_pair: fields.is_pair,
        slope: if is_scaled { fields.scl_slope } else { 1.0 },
        intercept: if is_scaled && fields.scl_inter.is_finite() { fields.scl_inter } else { 0.0 },
    };
    Ok(Parsed { value, warnings })
}

fn scalar(datatype: i16) -> Result<Scalar> {
    Ok(match datatype {
        2 => Scalar::U8,
        4 => Scalar::I16,
        8 => Scalar::I32,
        16 => Scalar::F32,
        64 => Scalar::F64,
        256 => Scalar::I8,
        512 => Scalar::U16,
        768 => Scalar::U32,
        1024 => Scalar::I64,
        1280 => Scalar::U64,
        _ => {
            let cause = format!("the voxels have NIfTI's type {datatype}, which is not one plain number each");
            return Err(invalid(cause, "save the labels as integers, or the probabilities as 32-bit floats"));
        }
    })
}

fn tensor_hint(intent_code: i32, description: &[u8]) -> Option<TensorHint> {
    const INTENT_SYMMATRIX: i32 = 1005;
    let signed = description.starts_with(b"MRtrix version").then_some(TensorHint::WrittenByMrtrix);
    (intent_code == INTENT_SYMMATRIX).then_some(TensorHint::SymmetricMatrix).or(signed)
}

/// The fields that matter, under the standard's names.
struct Fields {
    size: u32,
    order: ByteOrder,
    is_pair: bool,
    datatype: i16,
    dim: [f64; 8],
    pixdim: [f64; 8],
    vox_offset: f64,
    scl_slope: f64,
    scl_inter: f64,
    qform_code: i32,
    sform_code: i32,
    quatern: [f64; 3],
    qoffset: [f64; 3],
    srow: [[f64; 4]; 3],
    xyzt_units: i32,
    tensor_hint: Option<TensorHint>,
}

impl Fields {
    fn version_1(start: &[u8]) -> Result<Self> {
        let bytes = start.get(..HEADER_1 as usize).ok_or(FormatError::Truncated("header"))?;
        let header = NiftiHeader::from_reader(bytes).map_err(|_| no_orientation("it is Analyze 7.5, not NIfTI"))?;
        Ok(Self {
            size: HEADER_1,
            order: if header.endianness == Endianness::Little { ByteOrder::Little } else { ByteOrder::Big },
            is_pair: header.magic[1] == b'i',
            datatype: header.datatype,
            dim: header.dim.map(f64::from),
            pixdim: header.pixdim.map(f64::from),
            vox_offset: header.vox_offset.into(),
            scl_slope: header.scl_slope.into(),
            scl_inter: header.scl_inter.into(),
            qform_code: header.qform_code.into(),
            sform_code: header.sform_code.into(),
            quatern: [header.quatern_b, header.quatern_c, header.quatern_d].map(f64::from),
            qoffset: [header.quatern_x, header.quatern_y, header.quatern_z].map(f64::from),
            srow: [header.srow_x, header.srow_y, header.srow_z].map(|row| row.map(f64::from)),
            xyzt_units: header.xyzt_units.into(),
            tensor_hint: tensor_hint(header.intent_code.into(), &header.descrip),
        })
    }

    fn version_2(start: &[u8], order: ByteOrder) -> Result<Self> {
        let at = |offset| {
            let mut cursor = Cursor::new(start, order);
            cursor.take(offset).map(|_| cursor)
        };
        let magic = at(4)?.take(4)?;
        if magic != b"n+2\0" && magic != b"ni2\0" {
            return Err(damaged("the NIfTI-2 header lacks its signature"));
        }
        let double = Scalar::F64;
        Ok(Self {
            size: HEADER_2,
            order,
            is_pair: magic[1] == b'i',
            datatype: at(12)?.value(Scalar::I16)? as i16,
            dim: at(16)?.values(Scalar::I64)?,
            pixdim: at(104)?.values(double)?,
            vox_offset: at(168)?.value(Scalar::I64)?,
            scl_slope: at(176)?.value(double)?,
            scl_inter: at(184)?.value(double)?,
            qform_code: at(344)?.i32()?,
            sform_code: at(348)?.i32()?,
            quatern: at(352)?.values(double)?,
            qoffset: at(376)?.values(double)?,
            srow: [at(400)?.values(double)?, at(432)?.values(double)?, at(464)?.values(double)?],
            xyzt_units: at(500)?.i32()?,
            tensor_hint: tensor_hint(at(504)?.i32()?, at(240)?.take(80)?),
        })
    }

    /// The coded transform in mm, and the space that it leads to. The sform wins when both are coded.
    fn voxel_to_world(&self, shape: [usize; 3]) -> Result<Parsed<(Affine, Space)>> {
        let mm_per_unit = match self.xyzt_units & 7 {
            1 => 1e3,
            3 => 1e-3,
            _ => 1.0,
        };
        let usable = |transform: Affine| {
            let in_mm = Affine(transform.0.map(|row| row.map(|entry| entry * mm_per_unit)));
            in_mm.inverse().map(|_| in_mm)
        };
        let sform = usable(Affine(self.srow)).filter(|_| self.sform_code > 0);
        let qform = self.qform().and_then(usable).filter(|_| self.qform_code > 0);
        let [sform_space, qform_space] = [self.sform_code, self.qform_code].map(Space::from_code);
        let mut warnings = Vec::new();
        let value = match (sform, qform) {
            (Some(sform), qform) => {
                let apart_mm = qform.map_or(0.0, |qform| greatest_distance_mm(shape, &sform, &qform));
                if apart_mm > AGREEMENT_MM {
                    warnings.push(format!(
                        "the sform and the qform put voxels up to {apart_mm:.1} mm apart; the sform was used, so check \
                         that electrodes and targets are in its frame"
                    ));
                } else if qform.is_some()
                    && sform_space != qform_space
                    && (sform_space.is_template() || qform_space.is_template())
                {
                    warnings.push(format!(
                        "the sform declares {sform_space} and the qform {qform_space}, though the two are equal; the \
                         sform's code was used"
                    ));
                }
                (sform, sform_space)
            }
            (None, Some(qform)) => {
                if self.sform_code > 0 {
                    warnings.push("the sform is flat or not finite, so the qform was used".into());
                }
                (qform, qform_space)
            }
            (None, None) if self.sform_code > 0 || self.qform_code > 0 => {
                return Err(no_orientation("its coded sform or qform is not a valid transform"));
            }
            (None, None) => return Err(no_orientation("sform_code and qform_code are both 0")),
        };
        Ok(Parsed { value, warnings })
    }

    /// The rotation of the unit quaternion (a, b, c, d) times the voxel's sides, the third of them signed by qfac.
    fn qform(&self) -> Option<Affine> {
        let squared: f64 = self.quatern.iter().map(|part| part * part).sum();
        if squared > 1.001 {
            return None;
        }
        // Near a half turn, the root would magnify the rounding of b, c and d into a visible tilt.
        let (a, scale) = if 1.0 - squared < 4e-7 { (0.0, squared.sqrt()) } else { ((1.0 - squared).sqrt(), 1.0) };
        let [b, c, d] = self.quatern.map(|part| part / scale);
        let rotation = [
            [a * a + b * b - c * c - d * d, 2.0 * (b * c - a * d), 2.0 * (b * d + a * c)],
            [2.0 * (b * c + a * d), a * a + c * c - b * b - d * d, 2.0 * (c * d - a * b)],
            [2.0 * (b * d - a * c), 2.0 * (c * d + a * b), a * a + d * d - b * b - c * c],
        ];
        let qfac = if self.pixdim[0] < 0.0 { -1.0 } else { 1.0 };
        let sides = [self.pixdim[1].abs(), self.pixdim[2].abs(), self.pixdim[3].abs() * qfac];
        Some(Affine(std::array::from_fn(|axis| {
            let [i, j, k] = rotation[axis];
            [i * sides[0], j * sides[1], k * sides[2], self.qoffset[axis]]
        })))
    }
}

/// Two affine maps differ most at a corner of the grid.
fn greatest_distance_mm(shape: [usize; 3], one: &Affine, other: &Affine) -> f64 {
    let corners = (0..8).map(|corner| [0, 1, 2].map(|axis| ((corner >> axis & 1) * (shape[axis] - 1)) as f64));
    corners.map(|voxel| WorldPoint(one.apply(voxel)).distance(WorldPoint(other.apply(voxel)))).fold(0.0, f64::max)
}
