//! A scratch copy of a file that is mostly zeros, without them. It is a series of runs: where each
//! starts and its length, as little-endian `u64`, and then its bytes.

use super::failure::read_error;
use crate::memory::reserve;
use crate::Result;
use std::ops::Range;
use std::path::Path;

/// Shorter gaps would cost more to skip than to keep.
const WORD: usize = 32;

/// Appends the runs of `bytes`, which stand at `start` in their file, to `packed`.
pub fn pack(bytes: &[u8], start: u64, packed: &mut Vec<u8>) {
    let is_blank = |word: &[u8]| word.iter().fold(0, |bits, byte| bits | byte) == 0;
    let mut at = 0;
    while let Some(blanks) = bytes[at..].chunks(WORD).position(|word| !is_blank(word)) {
        let first = at + WORD * blanks;
        let words = bytes[first..].chunks(WORD).position(is_blank);
        at = words.map_or(bytes.len(), |words| first + WORD * words);
        packed.extend((start + first as u64).to_le_bytes());
        packed.extend(((at - first) as u64).to_le_bytes());
        packed.extend(&bytes[first..at]);
    }
}

/// The bytes of a run's start and length.
const HEAD: usize = 16;

pub struct Packed {
    bytes: Vec<u8>,
    /// Where each run's head is in `bytes`. These add at most a sixth to their size.
    heads: Vec<usize>,
}

/// The start in the whole file, and the contents, of the run whose head is `at` this place.
fn run_at(bytes: &[u8], at: usize) -> Option<(u64, &[u8])> {
    let number = |at: usize| Some(u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?));
    Some((number(at)?, bytes.get(at + HEAD..)?.get(..number(at + 8)? as usize)?))
}

impl Packed {
    pub fn read(path: &Path) -> Result<Self> {
        let failed = |error: std::io::Error| read_error(path, &error);
        reserve(path.metadata().map_err(failed)?.len() as f64 / 4.0)?;
        let (bytes, mut heads, mut at) = (std::fs::read(path).map_err(failed)?, Vec::new(), 0);
        while at < bytes.len() {
            let (_, contents) = run_at(&bytes, at)
                .ok_or_else(|| failed(std::io::ErrorKind::UnexpectedEof.into()))?;
            heads.push(at);
            at += HEAD + contents.len();
        }
        heads.shrink_to_fit();
        Ok(Self { bytes, heads })
    }

    /// The bytes of memory that it holds.
    pub fn size(&self) -> usize {
        self.bytes.len() + size_of_val(self.heads.as_slice())
    }

    /// The runs that meet the `length` bytes from `start`, cut to those: each one's place among
    /// them, and its bytes.
    pub fn within(
        &self,
        start: u64,
        length: usize,
    ) -> impl Iterator<Item = (Range<usize>, &[u8])> + Clone {
        let run = |at: &usize| run_at(&self.bytes, *at).unwrap_or_default();
        let is_before = |(own, contents): (u64, &[u8])| own + contents.len() as u64 <= start;
        let first = self.heads.partition_point(|at| is_before(run(at)));
        let meeting = self.heads[first..]
            .iter()
            .map(run)
            .take_while(move |run| run.0 < start + length as u64);
        meeting.map(move |(own, contents)| {
            let source = &contents[start.saturating_sub(own) as usize..];
            let at = own.saturating_sub(start) as usize;
            let count = source.len().min(length - at);
            (at..at + count, &source[..count])
        })
    }

    /// Fills `target` with the file's bytes from `start`.
    pub fn unpack(&self, start: u64, target: &mut [u8]) {
        target.fill(0);
        for (place, bytes) in self.within(start, target.len()) {
            target[place].copy_from_slice(bytes);
        }
    }
}
