//! The one call that is made to the C library's allocator, about the buffers that it keeps.

use std::ffi::c_int;

// SAFETY: this is its declaration in `malloc.h`. It takes the allocator's locks, and touches only
// memory that is free, so any thread may call it at any time.
unsafe extern "C" {
    pub safe fn malloc_trim(pad: usize) -> c_int;
}
