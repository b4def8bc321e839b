//! The processors, memory and address space that this process may use.

use std::fs;
use std::path::Path;

pub struct Machine {
    pub processors: usize,
    /// A process that takes more is swapped out, or throttled by its control group.
    pub memory: usize,
    /// With the swap space. A process that takes more is killed.
    pub most_memory: usize,
    /// What `ulimit -v` and `ulimit -d` allow.
    pub address_space: usize,
}

impl Machine {
    pub fn survey() -> Machine {
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let [throttled, killed] = ["memory.high", "memory.max"]
            .map(|file| cgroup_memory(&groups, Path::new("/sys/fs/cgroup"), file));
        let (memory, swap) = memory_and_swap();
        Machine {
            processors: std::thread::available_parallelism().map_or(1, usize::from),
            memory: memory.min(throttled).min(killed),
            most_memory: memory.saturating_add(swap).min(killed),
            address_space: resource_limit(libc::RLIMIT_AS).min(resource_limit(libc::RLIMIT_DATA)),
        }
    }
}

fn memory_and_swap() -> (usize, usize) {
    // SAFETY: zero is a valid `sysinfo`, and it is there to be written.
    let (status, info) = unsafe {
        let mut info = std::mem::zeroed();
        (libc::sysinfo(&mut info), info)
    };
    // On 64-bit Linux the unit is the byte.
    if status == 0 { (info.totalram as usize, info.totalswap as usize) } else { (usize::MAX, 0) }
}

fn resource_limit(resource: libc::__rlimit_resource_t) -> usize {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: `limit` is there to be written.
    unsafe { libc::getrlimit(resource, &mut limit) };
    limit.rlim_cur as usize
}

/// The tightest limit on the process's control groups and their ancestors, in either version. The
/// first version has no `file`s to choose from.
fn cgroup_memory(groups: &str, mount: &Path, file: &str) -> usize {
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (top, file) = match controllers {
            "" => (mount.to_owned(), file),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let read = |group: &Path| fs::read_to_string(top.join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(read).min()
    });
    limits.min().unwrap_or(usize::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_cgroup_limit_on_the_path_counts() {
        let mount = tempfile::tempdir().unwrap();
        let files = [
            ("a/memory.max", "300\n"),
            ("a/b/memory.max", "max\n"),
            ("a/b/memory.high", "250\n"),
            ("a/b/c/memory.max", "500\n"),
            ("memory/old/memory.limit_in_bytes", "200\n"),
        ];
        for (name, text) in files {
            let path = mount.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        assert_eq!(cgroup_memory("0::/a/b/c\n", mount.path(), "memory.max"), 300);
        assert_eq!(cgroup_memory("0::/a/b/c\n", mount.path(), "memory.high"), 250);
        assert_eq!(cgroup_memory("5:cpu:/a\n4:memory:/old\n", mount.path(), "memory.max"), 200);
        assert_eq!(cgroup_memory("0::/\n", mount.path(), "memory.max"), usize::MAX);
    }
}
