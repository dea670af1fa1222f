//! Hints to the memory system: prefetching, and huge pages for large arrays. No hint changes a result.

use std::sync::atomic::AtomicU32;

use bytemuck::Zeroable;

use crate::base::par_extend;

/// Starts to load the cache line at `address`. Any address will do, because a prefetch never faults.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has this instruction, and it reads nothing that the program can see.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: every aarch64 processor has this instruction, and it reads nothing that the program can see.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, preserves_flags, readonly));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

/// A zeroed array, on huge pages if it is large. Faulting in small pages takes longer than most work that fills them.
pub fn large_zeroed<T: Zeroable + Send>(length: usize) -> Vec<T> {
    // For a type with such an alignment the allocator would write the zeros itself, on one thread and to small pages.
    if align_of::<T>() > 16 {
        let mut array = large_with_capacity(length);
        par_extend(&mut array, length, |_| T::zeroed());
        return array;
    }
    let mut array = bytemuck::zeroed_vec(length);
    ask_for_huge_pages(&mut array);
    array
}

/// A [`large_zeroed`] array of numbers that threads share. [`into_plain_numbers`] makes them plain numbers again.
pub fn large_atomics(length: usize) -> Vec<AtomicU32> {
    large_zeroed(length).into_iter().map(AtomicU32::new).collect()
}

/// Turns atomics into plain numbers once the threads have finished, without copying the array.
pub fn into_plain_numbers(numbers: Vec<AtomicU32>) -> Vec<u32> {
    numbers.into_iter().map(AtomicU32::into_inner).collect()
}

/// Cuts an array short or fills it up with zeros. An empty array is allocated by [`large_zeroed`].
pub fn large_resize<T: Zeroable + Send>(array: &mut Vec<T>, length: usize) {
    if array.is_empty() { *array = large_zeroed(length) } else { array.resize_with(length, T::zeroed) }
}

/// An empty array with room for `capacity` items, on huge pages if it is large.
pub fn large_with_capacity<T>(capacity: usize) -> Vec<T> {
    let mut array = Vec::with_capacity(capacity);
    ask_for_huge_pages(&mut array);
    array
}

#[cfg(target_os = "linux")]
fn ask_for_huge_pages<T>(array: &mut Vec<T>) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = array.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = (array.capacity() * size_of::<T>()).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies inside the array's allocation, and this advice leaves its content alone.
        unsafe { libc::madvise(start.add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages<T>(_: &mut Vec<T>) {}

/// Prefetches `LINES` consecutive cache lines, beginning at `start`.
#[inline(always)]
pub fn prefetch_lines<const LINES: usize, T>(start: *const T) {
    for line in 0..LINES {
        prefetch(start.wrapping_byte_add(64 * line));
    }
}
