//! How much memory the process may still take. Only Linux tells.

use std::fs;
use std::path::Path;

/// The least of what the machine, the control group and the address-space limit leave, in bytes.
pub fn available() -> Option<u64> {
    let kibibytes = |path: &str, label| field(path.as_ref(), label).map(|size| size * 1024);
    let left = |limit: Option<u64>, used| Some(limit?.saturating_sub(kibibytes("/proc/self/status", used)?));
    let swap = kibibytes("/proc/meminfo", "SwapFree:").unwrap_or(0);
    let machine = kibibytes("/proc/meminfo", "MemAvailable:").map(|free| free + swap);
    let memberships = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let cgroup = left(cgroup_limit(&memberships, "/sys/fs/cgroup".as_ref()), "VmRSS:");
    let address_space = left(field("/proc/self/limits".as_ref(), "Max address space"), "VmSize:");
    [machine, cgroup, address_space].into_iter().flatten().min()
}

/// The number after a label that starts a line.
fn field(path: &Path, label: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The least limit of the process's control groups and those above them, in cgroup v1 or v2.
///
/// Each membership is `id:controllers:path`. A container may see its own group as the root, so that counts too.
fn cgroup_limit(memberships: &str, mount: &Path) -> Option<u64> {
    let limit = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let file = match controllers {
            "" => "memory.max",
            _ if controllers.split(',').any(|name| name == "memory") => "memory.limit_in_bytes",
            _ => return None,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| field(&mount.join(controllers).join(group).join(file), "")).min()
    };
    memberships.lines().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_limit_of_either_cgroup_version_counts() {
        let mount = tempfile::tempdir().unwrap();
        for (path, limit) in [
            ("memory/memory.limit_in_bytes", "9223372036854771712"),
            ("memory/slurm/job/memory.limit_in_bytes", "2000"),
            ("memory/slurm/job/step/memory.limit_in_bytes", "3000"),
            ("user/memory.max", "5000"),
            ("user/shell/memory.max", "max"),
        ] {
            let path = mount.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, limit)).unwrap();
        }
        let limit = |memberships| cgroup_limit(memberships, mount.path());
        assert_eq!(limit("5:cpu,cpuacct:/user\n4:memory:/slurm/job/step\n0::/"), Some(2000));
        assert_eq!([limit("0::/user/shell"), limit("0::/other")], [Some(5000), None]);
    }
}
