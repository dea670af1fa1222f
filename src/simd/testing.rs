//! Lets tests run under the floating-point modes that a host program may have set.

/// Runs `work` on threads that treat denormals as zero, as Python modules and audio hosts often ask for.
pub fn with_denormals_flushed<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(2).start_handler(|_| flush_denormals()).build().unwrap().install(work)
}

fn flush_denormals() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: this sets the default MXCSR with flush-to-zero and denormals-are-zero, on a thread of the test's own.
    unsafe {
        std::arch::asm!("ldmxcsr [{}]", in(reg) &0x9fc0_u32);
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: this sets the default FPCR with flush-to-zero, on a thread of the test's own.
    unsafe {
        std::arch::asm!("msr fpcr, {}", in(reg) 1_u64 << 24);
    }
}
