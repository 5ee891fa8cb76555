//! Uncompressed volumes on disk as a [`Source`].

use super::failure::read_error;
use super::packed::Packed;
use super::scattered::Scattered;
use super::voxel::Encoding;
use crate::cancel::checkpoint;
use crate::io::source::{Source, Visitor, PANEL_WIDTH};
use crate::memory::reserve;
use crate::Result;
use ndarray::{s, Array2};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// Points that are turned from subject order to point order together: one cache line.
const TILE: usize = 8;

/// Where one subject's voxels are.
pub struct Volume {
    pub path: PathBuf,
    /// The contents of that file, if it is packed.
    pub packed: Option<Arc<Packed>>,
    pub offset: u64,
    pub encoding: Encoding,
}

pub struct FileSource {
    pub volumes: Vec<Volume>,
    /// The voxels in a volume.
    pub width: usize,
    /// The voxels that are used, if not all.
    pub voxels: Option<Vec<u32>>,
    /// The bytes that all threads together may hold of voxels, beside the packed files.
    pub budget: f64,
}

impl Volume {
    /// Reads `count` voxels from `first` on. The file is opened anew each time, because a cohort
    /// can have more files than a process may hold open.
    fn read(&self, first: usize, count: usize, bytes: &mut Vec<u8>) -> Result<()> {
        bytes.resize(count * self.encoding.size(), 0);
        let start = self.start_of(first);
        if let Some(packed) = &self.packed {
            packed.unpack(start, bytes);
            return Ok(());
        }
        let mut read = || {
            let mut file = File::open(&self.path)?;
            file.seek(SeekFrom::Start(start))?;
            file.read_exact(bytes)
        };
        read().map_err(|error| read_error(&self.path, &error))
    }

    fn start_of(&self, voxel: usize) -> u64 {
        self.offset + (voxel * self.encoding.size()) as u64
    }
}

impl FileSource {
    /// The points read at once: what the budget leaves after a panel for each thread.
    fn block_width(&self) -> usize {
        let affordable =
            self.budget / (8 * rayon::current_num_threads() * self.volumes.len()) as f64;
        (affordable as usize).saturating_sub(PANEL_WIDTH + TILE).clamp(2 * TILE, 4096)
    }
}

impl Source for FileSource {
    fn subjects(&self) -> usize {
        self.volumes.len()
    }

    fn points(&self) -> usize {
        self.voxels.as_ref().map_or(self.width, Vec::len)
    }

    fn scan(&self, points: Range<usize>, visit: &mut Visitor<'_>) -> Result<()> {
        let (subjects, width) = (self.subjects(), self.block_width().min(points.len()).max(1));
        reserve((subjects * width) as f64)?;
        let mut tile = vec![0.0; TILE * subjects];
        let (mut bytes, mut block) = (Vec::new(), Array2::<f64>::zeros((0, width + TILE)));
        let mut scattered = Scattered::default();
        let is_packed = self.volumes.iter().any(|volume| volume.packed.is_some());
        let backgrounds: Vec<f64> = self.volumes.iter().map(|own| own.encoding.intercept).collect();
        for first in points.clone().step_by(width) {
            let block_points = first..points.end.min(first + width);
            let voxel =
                |point: usize| self.voxels.as_ref().map_or(point, |voxels| voxels[point] as usize);
            let lowest = block_points.clone().map(voxel).min().unwrap_or(0);
            let positions: Vec<usize> = block_points.map(|point| voxel(point) - lowest).collect();
            let span = positions.iter().max().map_or(0, |highest| highest + 1);
            // A sparse mask can spread a block over the whole volume.
            if 8 * span > bytes.capacity().max(1 << 22) {
                reserve(span as f64)?;
                bytes = Vec::with_capacity(8 * span);
            }
            let mut read: Vec<usize> = (0..subjects).collect();
            if is_packed {
                scattered.begin(&positions, span)?;
                read.retain(|&subject| {
                    checkpoint();
                    let volume @ Volume { packed, encoding, .. } = &self.volumes[subject];
                    let start = volume.start_of(lowest);
                    !packed.as_ref().is_some_and(|own| scattered.add(subject, own, start, encoding))
                });
                scattered.sort();
                tile.chunks_mut(subjects).for_each(|values| values.copy_from_slice(&backgrounds));
            }
            // Rows a power of two apart would compete for the same cache sets.
            if block.nrows() < read.len() {
                block = Array2::zeros((read.len(), width + TILE));
            }
            for (&subject, mut row) in read.iter().zip(block.rows_mut()) {
                // Under a thin mask, one block is as long as all the files.
                checkpoint();
                let volume = &self.volumes[subject];
                volume.read(lowest, span, &mut bytes)?;
                volume.encoding.decode(&bytes, &positions, row.as_slice_mut().unwrap_or_default());
            }
            for start in (0..positions.len()).step_by(TILE) {
                for (subject, row) in
                    read.iter().zip(block.slice(s![.., start..start + TILE]).rows())
                {
                    (0..TILE).for_each(|point| tile[point * subjects + subject] = row[point]);
                }
                for (point, values) in (start..positions.len()).zip(tile.chunks_mut(subjects)) {
                    let entries = scattered.at(point);
                    entries.iter().for_each(|entry| values[entry.subject as usize] = entry.value);
                    visit(first + point, values);
                    for subject in entries.iter().map(|entry| entry.subject as usize) {
                        values[subject] = backgrounds[subject];
                    }
                }
            }
        }
        Ok(())
    }
}
