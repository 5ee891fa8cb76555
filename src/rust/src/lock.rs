//! Locks that the system gives up when their process dies, however it dies.

use crate::failure::respond;
use crate::handle::Handle;
use crate::read::Fields;
use extendr_api::prelude::*;
use std::fs::{File, OpenOptions};

#[cfg(unix)]
fn lock(path: &str) -> Option<File> {
    use std::os::fd::AsRawFd;
    let file = OpenOptions::new().write(true).open(path).ok()?;
    // SAFETY: the descriptor is open.
    (unsafe { libc::flock(file.as_raw_fd(), libc::LOCK_EX | libc::LOCK_NB) } == 0).then_some(file)
}

#[cfg(windows)]
fn lock(path: &str) -> Option<File> {
    use std::os::windows::fs::OpenOptionsExt;
    OpenOptions::new().write(true).share_mode(0).open(path).ok()
}

/// A `handle` that locks the file at `path`; none if it is locked already, or cannot be.
#[extendr]
fn rs_lock(request: Robj) -> Robj {
    respond(|| {
        let held = lock(Fields::new(&request)?.text("path")?);
        Ok(list!(handle = held.map_or_else(|| ().into(), Handle::holding)))
    })
}

extendr_module! {
    mod lock;
    fn rs_lock;
}
