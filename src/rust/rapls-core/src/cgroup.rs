//! The memory that Linux's control groups leave this process, as in a container or a cluster's job.

use std::fs::read_to_string;
use std::path::Path;

/// The bytes that the process can still use; `None` without a limit.
pub fn room() -> Option<f64> {
    let memberships = read_to_string("/proc/self/cgroup").ok()?;
    let swap = entry(&read_to_string("/proc/meminfo").ok()?, "SwapFree:").unwrap_or(0.0);
    room_under(Path::new("/sys/fs/cgroup"), &memberships, 1024.0 * swap)
}

fn entry(table: &str, key: &str) -> Option<f64> {
    let mut words = table.split_whitespace().skip_while(|word| *word != key);
    words.nth(1)?.parse().ok()
}

/// The least room in any of the process's groups and their parents, of either version.
fn room_under(root: &Path, memberships: &str, free_swap: f64) -> Option<f64> {
    let rooms = memberships.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let is_unified = controllers.is_empty();
        let mount = root.join(if is_unified { "" } else { "memory" });
        let parents = Path::new(group.trim_start_matches('/')).ancestors();
        let rooms =
            parents.filter_map(move |group| room_in(&mount.join(group), is_unified, free_swap));
        (is_unified || controllers.split(',').any(|name| name == "memory")).then_some(rooms)
    });
    rooms.flatten().reduce(f64::min)
}

fn room_in(group: &Path, is_unified: bool, free_swap: f64) -> Option<f64> {
    let read = |name: &str| read_to_string(group.join(format!("memory.{name}"))).ok();
    let number = |name: &str| read(name)?.trim().parse::<f64>().ok();
    let unused = |limit: &str, usage: &str| Some(number(limit)? - number(usage)?);
    let (memory, swap, prefix) = if is_unified {
        (unused("max", "current")?, unused("swap.max", "swap.current"), "")
    } else {
        let memory = unused("limit_in_bytes", "usage_in_bytes")?;
        let both = unused("memsw.limit_in_bytes", "memsw.usage_in_bytes");
        (memory, both.map(|both| both - memory), "total_")
    };
    // Cached files count as used, and give way.
    let usage = read("stat")?;
    let cached =
        ["active_file", "inactive_file"].map(|kind| entry(&usage, &format!("{prefix}{kind}")));
    Some(
        memory
            + cached.into_iter().flatten().sum::<f64>()
            + swap.map_or(free_swap, |swap| swap.min(free_swap)),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_parent_decides_and_cached_files_give_way() -> std::io::Result<()> {
        let root = std::env::temp_dir().join(format!("rapls-groups-{}", std::process::id()));
        for (group, name, text) in [
            ("job/step", "max", "max"),
            ("job/step", "current", "300"),
            ("job", "max", "1000"),
            ("job", "current", "700"),
            ("job", "stat", "anon 500\ninactive_file 150\nactive_file 50"),
            ("job", "swap.max", "10"),
            ("job", "swap.current", "0"),
            ("memory", "limit_in_bytes", "900"),
            ("memory", "usage_in_bytes", "800"),
            ("memory", "stat", "active_file 1\ntotal_active_file 20"),
        ] {
            std::fs::create_dir_all(root.join(group))?;
            std::fs::write(root.join(group).join(format!("memory.{name}")), text)?;
        }
        let rooms = ["0::/job/step", "3:cpu:/job\n4:memory:/unseen", "0::/other"]
            .map(|memberships| room_under(&root, memberships, 40.0));
        std::fs::remove_dir_all(root)?;
        assert_eq!(rooms, [Some(510.0), Some(160.0), None]);
        Ok(())
    }
}
