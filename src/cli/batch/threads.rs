//! How many threads a run gets.

use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;
use std::thread;

/// The most that unzip needs for each thread, whatever the file.
pub(crate) const UNZIP_MEMORY_PER_THREAD: u64 = 64 << 20;

/// With more, reading and writing are the limit.
const DEFAULT_CAP: usize = 8;

/// A need so small that it is not worth asking the system.
const ALWAYS_FITS: u64 = 16 << 20;

/// What a machine is taken to have where it cannot be asked.
const ASSUMED_MEMORY: u64 = 4 << 30;

/// The count given to `-T`, or else one thread a core, as far as memory allows.
pub(crate) fn count(asked: Option<u16>, memory_per_thread: u64) -> NonZeroUsize {
    asked
        .and_then(|asked| NonZeroUsize::new(asked.into()))
        .unwrap_or_else(|| {
            let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
            default_count(cores, memory_per_thread, || memory_limit(Path::new("/")))
        })
}

fn default_count(cores: usize, per_thread: u64, memory: impl FnOnce() -> u64) -> NonZeroUsize {
    let mut count = cores.min(DEFAULT_CAP) as u64;
    if count * per_thread > ALWAYS_FITS {
        // A quarter is left for the page cache and the other programs of a pipeline.
        count = count.min(memory() / 4 * 3 / per_thread);
    }
    NonZeroUsize::new(count as usize).unwrap_or(NonZeroUsize::MIN)
}

/// The memory of the machine, or of the container if that is less.
fn memory_limit(root: &Path) -> u64 {
    let read = |name| fs::read_to_string(root.join(name)).unwrap_or_default();
    let machine = machine_memory(&read("proc/meminfo")).unwrap_or(ASSUMED_MEMORY);
    let groups = read("proc/self/cgroup");
    groups
        .lines()
        .filter_map(|line| group_limit(root, line))
        .fold(machine, u64::min)
}

fn machine_memory(meminfo: &str) -> Option<u64> {
    let line = meminfo
        .lines()
        .find_map(|line| line.strip_prefix("MemTotal:"))?;
    let kibibytes: u64 = line.split_whitespace().next()?.parse().ok()?;
    kibibytes.checked_mul(1024)
}

/// The lowest limit on a control group, given as `id:controllers:path`, or on any above it.
fn group_limit(root: &Path, line: &str) -> Option<u64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
    let (mount, file) = match controllers {
        "" => ("sys/fs/cgroup", "memory.max"),
        "memory" => ("sys/fs/cgroup/memory", "memory.limit_in_bytes"),
        _ => return None,
    };
    let limit = |group: &Path| {
        let text = fs::read_to_string(root.join(mount).join(group).join(file)).ok()?;
        text.trim().parse().ok()
    };
    Path::new(group).ancestors().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    const GIB: u64 = 1 << 30;

    #[test]
    fn the_default_is_capped_and_fits_memory() {
        let count = |cores, memory| default_count(cores, GIB / 2, || memory).get();
        assert_eq!(count(2, 64 * GIB), 2);
        assert_eq!(count(64, 64 * GIB), 8);
        assert_eq!(count(64, 2 * GIB), 3);
        assert_eq!(count(64, GIB / 4), 1);
    }

    #[test]
    fn the_lowest_limit_of_machine_and_groups_counts() {
        let root = tempfile::tempdir().unwrap();
        let limit_after = |name: &str, text: &str| {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
            memory_limit(root.path()) / GIB
        };
        assert_eq!(
            limit_after("proc/self/cgroup", "4:memory:/old\n0::/pod/job\n"),
            4
        );
        assert_eq!(limit_after("proc/meminfo", "MemTotal:  16777216 kB\n"), 16);
        assert_eq!(limit_after("sys/fs/cgroup/pod/job/memory.max", "max\n"), 16);
        assert_eq!(
            limit_after("sys/fs/cgroup/pod/memory.max", "2147483648\n"),
            2
        );
        assert_eq!(
            limit_after("sys/fs/cgroup/memory/memory.limit_in_bytes", "1073741824\n"),
            1
        );
    }
}
