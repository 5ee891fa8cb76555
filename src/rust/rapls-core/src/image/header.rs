//! Reads and checks headers. Nothing is allocated on a header's word.

use super::failure::{file_error, read_error};
use super::geometry::Geometry;
use super::voxel::Encoding;
use crate::Result;
use flate2::read::MultiGzDecoder;
use nifti::{Endianness, NiftiHeader};
use std::fs::File;
use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

const NIFTI_1_SIZE: usize = 348;
const NIFTI_2_SIZE: usize = 540;

/// A checked header.
#[derive(Debug)]
pub struct Header {
    /// The file that holds the voxels, which is another one for a `.hdr`.
    pub data_path: PathBuf,
    pub compressed: bool,
    pub offset: u64,
    /// Three spatial sizes, then the number of volumes.
    pub sizes: [u64; 4],
    pub encoding: Encoding,
    pub geometry: Geometry,
}

/// The fields that both versions of the format have, unchecked.
struct Fields {
    dim: [i64; 8],
    datatype: i16,
    big_endian: bool,
    scaling: [f64; 2],
    offset: f64,
    /// Where the voxels can start at the earliest; zero if they have their own file.
    least_offset: usize,
    geometry: Geometry,
}

impl Header {
    /// Reads the header of a `.nii`, `.hdr` or `.img` file, compressed or not.
    pub fn read(path: &Path) -> Result<Self> {
        let header_path = partner(path, ".img", ".hdr").unwrap_or_else(|| path.to_owned());
        let mut bytes = Vec::new();
        let (file, compressed) = open(&header_path)?;
        let reader: Box<dyn Read> =
            if compressed { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
        reader
            .take(NIFTI_2_SIZE as u64)
            .read_to_end(&mut bytes)
            .map_err(|error| read_error(&header_path, &error))?;
        let not_nifti = "is not a NIfTI file, or is cut off within its header. \
                         Convert other formats to NIfTI first";
        let fields = parse_nifti_2(&bytes)
            .or_else(|| parse_nifti_1(&bytes))
            .ok_or_else(|| file_error(&header_path, not_nifti))?;
        let data_path = match fields.least_offset {
            0 => partner(&header_path, ".hdr", ".img").ok_or_else(|| {
                file_error(path, "holds a header only. Name it .hdr, beside its .img")
            })?,
            _ => header_path,
        };
        let (data, compressed) = open(&data_path)?;
        let length = data.metadata().map_err(|error| read_error(&data_path, &error))?.len();
        fields
            .check(data_path.clone(), compressed, length)
            .map_err(|problem| file_error(&data_path, problem))
    }

    /// Where the voxels end, in bytes once decompressed.
    pub fn end(&self) -> u64 {
        self.offset + self.sizes.iter().product::<u64>() * self.encoding.size() as u64
    }
}

/// Opens a file, and tells from its first bytes whether it is compressed.
fn open(path: &Path) -> Result<(File, bool)> {
    let sniff = || {
        let mut file = File::open(path)?;
        let mut magic = [0; 2];
        file.read_exact(&mut magic)?;
        file.rewind().map(|()| (file, magic == [0x1f, 0x8b]))
    };
    sniff().map_err(|error| read_error(path, &error))
}

/// The other file of a pair, if `path` has the extension `own`.
fn partner(path: &Path, own: &str, other: &str) -> Option<PathBuf> {
    let name = path.to_str()?;
    let name = name.strip_suffix(".gz").unwrap_or(name);
    let plain = match name.strip_suffix(own) {
        Some(stem) => format!("{stem}{other}"),
        None => format!("{}{}", name.strip_suffix(&own.to_uppercase())?, other.to_uppercase()),
    };
    let compressed = PathBuf::from(format!("{plain}.gz"));
    Some(if !Path::new(&plain).exists() && compressed.exists() { compressed } else { plain.into() })
}

fn parse_nifti_1(bytes: &[u8]) -> Option<Fields> {
    let header = NiftiHeader::from_reader(bytes).ok().filter(|header| {
        [header.sizeof_hdr, header.sizeof_hdr.swap_bytes()].contains(&(NIFTI_1_SIZE as i32))
    })?;
    let quaternion = [
        header.quatern_b,
        header.quatern_c,
        header.quatern_d,
        header.quatern_x,
        header.quatern_y,
        header.quatern_z,
    ];
    let rows = [header.srow_x, header.srow_y, header.srow_z];
    Some(Fields {
        dim: header.dim.map(|size| i64::from(size as i16)),
        datatype: header.datatype,
        big_endian: header.endianness == Endianness::Big,
        scaling: [header.scl_slope, header.scl_inter].map(f64::from),
        offset: f64::from(header.vox_offset),
        least_offset: if header.magic[1] == b'+' { NIFTI_1_SIZE + 4 } else { 0 },
        geometry: Geometry {
            qform_code: header.qform_code,
            sform_code: header.sform_code,
            units: header.xyzt_units,
            pixdim: std::array::from_fn(|axis| f64::from(header.pixdim[axis])),
            quaternion: quaternion.map(f64::from),
            rows: std::array::from_fn(|entry| f64::from(rows[entry / 4][entry % 4])),
        },
    })
}

/// The nifti crate knows version 1 only. The numbers here are the standard's byte offsets.
fn parse_nifti_2(bytes: &[u8]) -> Option<Fields> {
    if bytes.len() < NIFTI_2_SIZE || !matches!(&bytes[4..8], b"n+2\0" | b"ni2\0") {
        return None;
    }
    let big_endian = bytes[..4] == (NIFTI_2_SIZE as u32).to_be_bytes();
    let bits = |start: usize, size: usize| {
        let field = bytes[start..start + size].iter();
        let append = |value: u64, byte: &u8| (value << 8) | u64::from(*byte);
        if big_endian {
            field.fold(0, append)
        } else {
            field.rev().fold(0, append)
        }
    };
    let real = |start: usize, index: usize| f64::from_bits(bits(start + 8 * index, 8));
    (bits(0, 4) == NIFTI_2_SIZE as u64).then(|| Fields {
        dim: std::array::from_fn(|index| bits(16 + 8 * index, 8) as i64),
        datatype: bits(12, 2) as i16,
        big_endian,
        scaling: [real(176, 0), real(176, 1)],
        offset: bits(168, 8) as i64 as f64,
        least_offset: if bytes[5] == b'+' { NIFTI_2_SIZE + 4 } else { 0 },
        geometry: Geometry {
            qform_code: bits(344, 4) as i16,
            sform_code: bits(348, 4) as i16,
            units: bits(500, 4) as u8,
            pixdim: std::array::from_fn(|index| real(104, index)),
            quaternion: std::array::from_fn(|index| real(352, index)),
            rows: std::array::from_fn(|index| real(400, index)),
        },
    })
}

impl Fields {
    /// Holds the header's claims against the `length` of the file.
    fn check(
        self,
        data_path: PathBuf,
        compressed: bool,
        length: u64,
    ) -> std::result::Result<Header, String> {
        /// Deflate cannot compress by more than this.
        const MOST_COMPRESSION: f64 = 1032.0;
        let damaged =
            |field: &str| format!("has a damaged header (its {field}). Copy or convert it again");
        let used = self
            .dim
            .get(1..=self.dim[0].clamp(0, 8) as usize)
            .filter(|used| !used.is_empty() && used.iter().all(|size| *size > 0));
        let used = used.ok_or_else(|| damaged("dimensions"))?;
        if used.iter().skip(4).any(|size| *size > 1) {
            return Err("has more than four dimensions. Give one value a voxel".to_owned());
        }
        let sizes: [u64; 4] =
            std::array::from_fn(|axis| used.get(axis).map_or(1, |size| *size as u64));
        let encoding =
            Encoding::new(self.datatype, self.big_endian, self.scaling[0], self.scaling[1])
                .ok_or_else(|| {
                    let kind = match self.datatype {
                        128 | 2304 => "RGB colours".to_owned(),
                        32 | 1792 | 2048 => "complex numbers".to_owned(),
                        code => format!("values of the unsupported type {code}"),
                    };
                    format!(
                        "holds {kind}. Convert it to one integer or floating-point number a voxel"
                    )
                })?;
        if !(self.offset >= 0.0 && self.geometry.affine().iter().all(|entry| entry.is_finite())) {
            return Err(damaged("offset or affine"));
        }
        let offset = self.offset.max(self.least_offset as f64).floor();
        let voxels: f64 = sizes[..3].iter().map(|size| *size as f64).product();
        let claimed = offset + voxels * sizes[3] as f64 * encoding.size() as f64;
        if claimed > length as f64 * if compressed { MOST_COMPRESSION } else { 1.0 } {
            return Err(format!(
                "has {length} bytes, too few for the {claimed:.0} that its header claims. \
                 It is cut off or damaged: copy or download it again"
            ));
        }
        if voxels.max(sizes[3] as f64) > f64::from(i32::MAX) {
            return Err("has more than 2^31 voxels an image. Crop or downsample it".to_owned());
        }
        Ok(Header {
            data_path,
            compressed,
            offset: offset as u64,
            sizes,
            encoding,
            geometry: self.geometry,
        })
    }
}
