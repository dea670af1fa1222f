//! Asks the system how much more memory the process may take.

/// The least number of bytes that the machine, the control group and the address-space limit (`ulimit -v`) leave.
#[cfg(target_os = "linux")]
pub fn available() -> Option<u64> {
    use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

    let pid = sysinfo::get_current_pid().ok()?;
    let mut system = System::new().ok()?;
    system.refresh_memory();
    let only_memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, only_memory);
    let process = system.process(pid)?;

    let in_machine = system.available_memory() + system.free_swap();
    // A group's own figure for free memory counts cached files as used, though the kernel drops those on demand.
    let group_limit = process.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory);
    let in_group = group_limit.saturating_sub(process.memory());
    let in_address_space = rlimit::Resource::AS.get_soft().ok()?.saturating_sub(process.virtual_memory());
    Some(in_machine.min(in_group).min(in_address_space))
}

/// Other systems grow their swap space on demand, so their free memory does not tell whether a job will fit.
#[cfg(not(target_os = "linux"))]
pub fn available() -> Option<u64> {
    None
}
