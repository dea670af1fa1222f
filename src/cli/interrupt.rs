//! Ctrl-C and the other signals that ask the program to end. It ends at once, except while it has work to save.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// The exit status after an interrupt.
pub const STATUS: u8 = 130;

static HAS_COME: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static EXITS_AT_ONCE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));

/// The signals of Ctrl-C, of `kill`, of a scheduler's warnings, of the limit on processor time and of a closed terminal.
#[cfg(unix)]
fn signals() -> Vec<i32> {
    use signal_hook::consts::{SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU};
    let mut signals = vec![SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU];
    // `nohup` ignores this signal, so that the render outlives its terminal.
    if !is_ignored(SIGHUP) {
        signals.push(SIGHUP);
    }
    signals
}

#[cfg(not(unix))]
fn signals() -> Vec<i32> {
    vec![SIGINT, SIGTERM]
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: a `sigaction` is plain data, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Installs the handlers. Where one cannot be set, the signal ends the program as it would any other.
pub fn install() {
    for signal in signals() {
        _ = flag::register_conditional_shutdown(signal, STATUS.into(), EXITS_AT_ONCE.clone());
        _ = flag::register(signal, HAS_COME.clone());
    }
    // A write past the limit on file sizes should fail like one to a full disk.
    #[cfg(unix)]
    drop(flag::register(signal_hook::consts::SIGXFSZ, Arc::default()));
}

/// Runs `work`, during which a signal is only noted for [`is_requested`].
///
/// A second signal does not end the program either, because schedulers and `timeout` send theirs twice.
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    EXITS_AT_ONCE.store(false, Ordering::SeqCst);
    let result = work();
    EXITS_AT_ONCE.store(true, Ordering::SeqCst);
    result
}

/// Whether a signal has asked the program to end.
pub fn is_requested() -> bool {
    HAS_COME.load(Ordering::Relaxed)
}
