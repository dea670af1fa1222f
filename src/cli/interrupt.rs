//! Signals that ask for an end. They end the program at once, except while it has work to save.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

pub const STATUS: u8 = 130;

static HAS_COME: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static EXITS_AT_ONCE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));

/// Beside Ctrl-C and SIGTERM: a closed terminal, the warnings that schedulers send, and the limit on processor time.
#[cfg(unix)]
fn signals() -> impl Iterator<Item = i32> {
    use signal_hook::consts::{SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU};
    // `nohup` asks for the render to outlive its terminal.
    [SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU].into_iter().chain((!is_ignored(SIGHUP)).then_some(SIGHUP))
}

#[cfg(not(unix))]
fn signals() -> impl Iterator<Item = i32> {
    [SIGINT, SIGTERM].into_iter()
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

/// Where a handler cannot be set, the signal ends the program as it would any other.
pub fn install() {
    for signal in signals() {
        _ = flag::register_conditional_shutdown(signal, STATUS.into(), EXITS_AT_ONCE.clone());
        _ = flag::register(signal, HAS_COME.clone());
    }
    // A write past the limit on file sizes should fail like one to a full disk.
    #[cfg(unix)]
    drop(flag::register(signal_hook::consts::SIGXFSZ, Arc::default()));
}

/// Runs `work`, during which a signal is only noted.
/// Schedulers and `timeout` send theirs twice, so a second one is too.
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    EXITS_AT_ONCE.store(false, Ordering::SeqCst);
    let result = work();
    EXITS_AT_ONCE.store(true, Ordering::SeqCst);
    result
}

pub fn has_come() -> bool {
    HAS_COME.load(Ordering::Relaxed)
}
