//! Hints to the system and the CPU. None of them changes a result.

use std::ops::Range;

pub const CACHE_LINE: usize = 64;

/// The start of the page that holds an address.
#[cfg(target_os = "linux")]
fn page_start(address: usize) -> *mut libc::c_void {
    // SAFETY: it only reads a setting. On ARM a page may have 4, 16 or 64 kB.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) }.max(1) as usize;
    std::ptr::without_provenance_mut(address - address % page)
}

/// A large buffer comes fresh from the kernel, and a fault for every 4 kB costs more than most
/// casts. Linux can serve 2 MB at a time, but often only on request.
#[inline]
pub fn prefer_huge_pages<T>(values: &mut Vec<T>) {
    #[cfg(target_os = "linux")]
    {
        const WORTHWHILE: usize = 4 << 20;
        let bytes = values.capacity() * size_of::<T>();
        if bytes >= WORTHWHILE {
            // From the page's start, so that a mapping is not split in two and can still be moved.
            let start = page_start(values.as_ptr().addr());
            let length = values.as_ptr().addr() + bytes - start.addr();
            // SAFETY: this advice changes neither contents nor protection, and may be refused.
            unsafe { libc::madvise(start, length, libc::MADV_HUGEPAGE) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = values;
}

/// Whether memory has yet to be given its pages, judged by its middle. Only Linux tells.
pub fn is_fresh<T>(memory: &[T]) -> bool {
    #[cfg(target_os = "linux")]
    if let Some(middle) = memory.get(memory.len() / 2) {
        let page = page_start(std::ptr::from_ref(middle).addr());
        let mut state = 0;
        // SAFETY: it writes one byte for each page, and is asked about one.
        return unsafe { libc::mincore(page, 1, &mut state) } == 0 && state & 1 == 0;
    }
    let _ = memory;
    false
}

/// Gives fresh memory its pages in one call, in place of a fault for each.
pub fn map_pages(addresses: &Range<usize>) {
    #[cfg(target_os = "linux")]
    if !addresses.is_empty() {
        let start = page_start(addresses.start);
        // SAFETY: this advice changes neither contents nor protection, and may be refused.
        unsafe { libc::madvise(start, addresses.end - start.addr(), libc::MADV_POPULATE_WRITE) };
    }
    let _ = addresses;
}

/// Asks for the cache lines of `bytes` bytes from `start`, which need not be valid. Only x86 does
/// so, because the gain has been timed only there.
#[inline(always)]
pub fn prefetch<T>(start: *const T, bytes: usize) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..bytes).step_by(CACHE_LINE) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: SSE is part of x86-64, and a prefetch is a hint that reads nothing and never faults.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(start.wrapping_byte_add(offset).cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (start, bytes);
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn mapping_pages_changes_no_byte() {
        // So large that the allocator takes it from the system, untouched.
        let mut memory = vec![0u8; 256 << 20];
        memory[100] = 7;
        assert!(is_fresh(&memory));
        let start = memory.as_ptr().addr();
        map_pages(&(start + 50..start + 20_000));
        assert_eq!(memory[..30_000].iter().map(|byte| usize::from(*byte)).sum::<usize>(), 7);
        assert!(!is_fresh(&memory[..200]));
    }
}
